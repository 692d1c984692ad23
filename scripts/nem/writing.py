"""The market as a case file, with what varies in a table beside it."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from nashgrid.scenarios.case.case import load_case
from nashgrid.scenarios.case.document import to_toml
from nashgrid.scenarios.runtime.saving.output import CASE, staged, write_text
from scripts.nem.market import Nem, Tables
from scripts.nem.parameters import Parameters

SERIES = "series.csv"
SOURCES = """\
# By region and portfolio, in Australian dollars. No observed price is an input.
# docs/nem-2024.md gives the method, and says how far to believe the prices.
#
# Data, from AEMO: hourly load; wind and solar, estimated from metered energy; each unit's monthly
#   output and curtailment; ratings, minimum loads, planning costs, batteries and line limits.
#   Portfolios are model-labelled from participants' names.
# Data, from CSIRO's GenCost 2024-25 and AEMO: the candidates' costs, here for a year.
# Inferred from monthly output: coal outages, the gas and hydro that is ready, and contracts.
# Assumed: the `price` and `floor` of demand; the rise in gas and standby offers; gas's `minimum`;
#   the share of each store that trades energy, its efficiency and `cost`; a line's `cost`, which
#   stands for its losses.
# Fitted, as 15 numbers to eight months of 2024: `elasticity`, `conduct` and contract cover; coal's
#   `minimum` and `cost_slope`; the share of plant on offer; the value of water; the `cost` of wind
#   and solar; the usable share of each line.
#
# A plant's `cost` and `cost_slope` draw its offers above its `minimum`. They are not its fuel bill.
"""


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
        if not isinstance(value, np.ndarray):
            return value
        value = value.round(5 if column.endswith("slope") else 1) + 0.0  # no -0.0
        if not np.ptp(value):
            return float(value[0])
        columns[column] = value
        return column

    document: dict[str, Any] = {"format": 1, "name": f"nem-{time[0].year}-hourly"}
    market = nem.tables(fitted)
    market["firms"] |= candidates
    for section, tables in market.items():
        document[section] = {
            name: {key: stated(value, f"{name}_{key}") for key, value in table.items()}
            for name, table in tables.items()
        }
    if prices is not None:
        columns |= {f"{region}_price": price.to_numpy() for region, price in prices.items()}
    title = f"# Australia's five regions, hour by hour from {time[0]:%F} to {time[-1]:%F}\n#\n"
    with staged(folder) as stage:
        pd.DataFrame(columns).to_csv(stage / SERIES, index=False, lineterminator="\n")
        write_text(f'{title}{SOURCES}\nseries = "{SERIES}"\n{to_toml(document)}', stage / CASE)
        load_case(stage / CASE)  # what would not open is not left behind
