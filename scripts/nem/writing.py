"""The market as a case file, with what varies in a table beside it."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from nashgrid.scenarios.case.case import load_case
from nashgrid.scenarios.case.document import to_toml
from nashgrid.scenarios.runtime.saving.output import CASE, staged, write_text
from scripts.nem.candidates import rivals
from scripts.nem.market import Nem, Tables
from scripts.nem.parameters import BOUNDS, Parameters, read_refits

SERIES = "series.csv"
SAMPLES = 4
"""Of outages. Each costs a solve of the whole horizon."""
SOURCES = f"""\
# By station and owner, in Australian dollars. No observed electricity price is an input.
# docs/nem.md gives the method, and says how far to believe the prices.
#
# Data, from AEMO: hourly load; wind and solar, estimated from metered energy; each unit's monthly
#   output and curtailment; ratings, heat rates, planning costs, forced outages, batteries, line
#   limits and the Sydney gas price. Owners are model-labelled from participants' names.
# Data, from CSIRO's GenCost 2024-25, AEMO and the AER: the costs of what could be built.
# Inferred from monthly output: coal's planned outages, hydro's `inflow`, and contracts.
# Assumed: the `price` and `floor` of demand; contract cover; gas's `minimum`; each `reservoir`; the
#   share of each store that trades energy, its efficiency and `cost`; the outages of lines, and
#   their `cost`, which stands for losses.
# Fitted, as {len(BOUNDS)} numbers to eight months of 2024: `elasticity`, `conduct`, every offer,
#   coal's `minimum`, the `availability` of peakers and hydro, and the usable share of each line.
#
# A plant's `cost` and `heat_rate` are its real costs. Its offers are in no account.
"""
CAVEATS = [
    "This case was fitted to prices of eight months of 2024. It explains a year whose load, weather"
    " and monthly output are known, and is no forecast. On later months it missed Tasmania's price"
    " by half.",
    "Its spikes are poorly known, so do not price caps or judge reliability with it. A store that"
    " foresees them earns more than a real one: take revenue from a rolling horizon on all hours.",
    "Take the direction of a merger's or a closure's effect from it, and not the size. Prices"
    " cannot tell conduct from offers, and no plant enters or becomes ready when prices rise.",
]
ASSUMED_RANGES = {
    "fuels.gas.price": [0.87, 1, 1.27],  # 2024's cheapest and dearest months, over its mean
    "firms.*.conduct": [0.5, 1, 3],  # the fit cannot tell it from offers
}


def write_case(
    nem: Nem,
    fitted: Parameters,
    candidates: Tables,
    folder: Path,
    prices: pd.DataFrame | None = None,
) -> None:
    """Observed `prices` go beside the inputs, for plots and backtests. No key reads them."""
    time = nem.data.time
    columns: dict[str, Any] = {"time": time.strftime("%Y-%m-%d %H:%M")}

    def stated(value: Any, column: str) -> Any:
        if isinstance(value, float):
            return float(f"{value:.6g}")
        if not isinstance(value, np.ndarray):
            return value
        value = value.round(5 if column.endswith("slope") else 2) + 0.0  # no -0.0
        if not np.ptp(value):
            return float(value[0])
        columns[column] = value
        return column

    document: dict[str, Any] = {"format": 1, "name": f"nem-{time[0].year}-hourly"}
    document |= {"caveats": CAVEATS, "outage_samples": SAMPLES}
    market = nem.tables(fitted)
    if candidates:
        new = rivals()
        market |= new | {"firms": market["firms"] | candidates | new["firms"]}
    for section, tables in market.items():
        document[section] = {
            name: {key: stated(value, f"{name}_{key}") for key, value in table.items()}
            for name, table in tables.items()
        }
    document["uncertainty"] = _uncertainty(fitted, market["firms"])
    if prices is not None:
        columns |= {f"{region}_price": price.to_numpy() for region, price in prices.items()}
    title = f"# Australia's five regions, hour by hour from {time[0]:%F} to {time[-1]:%F}\n#\n"
    with staged(folder) as stage:
        pd.DataFrame(columns).to_csv(stage / SERIES, index=False, lineterminator="\n")
        write_text(f'{title}{SOURCES}\nseries = "{SERIES}"\n{to_toml(document)}', stage / CASE)
        load_case(stage / CASE)  # what would not open is not left behind


def _uncertainty(fitted: Parameters, firms: Tables) -> Tables:
    """Triangular, with the fitted value as the likeliest."""
    keys = {"elasticity": "nodes.*.elasticity"}
    if "sa_vic" in firms:
        keys["line_share"] = "firms.sa_vic.reverse_capacity"
    ranges = {}
    for name, key in keys.items():
        low, high = (round(end / getattr(fitted, name), 2) for end in read_refits()[name])
        ranges[key] = [min(low, 1), 1, max(high, 1)]
    return {key: {"factor": points} for key, points in (ranges | ASSUMED_RANGES).items()}
