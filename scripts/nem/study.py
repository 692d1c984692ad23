"""What would cut South Australia's spread by 30%: python -m scripts.nem.study DATA --out DIR

It sizes the bundled case with the batteries of 2024 and of March 2026. Then it takes the first
answer's revenue from a rolling horizon on all the hours of DATA.
"""

from pathlib import Path
from typing import Any

import pandas as pd

import nashgrid as ng
from nashgrid.agents.investment import HOURS_A_YEAR
from nashgrid.market.results.result import Result
from nashgrid.market.results.risk import find_measure
from nashgrid.market.sizing.result import Sizing
from nashgrid.scenarios.case.case import Case
from nashgrid.scenarios.runtime.saving.output import staged, write_csv
from scripts.nem import stores
from scripts.nem.arguments import run
from scripts.nem.candidates import candidates
from scripts.nem.market import Nem
from scripts.nem.score import hourly_case

TARGET: dict[str, Any] = {"measure": "daily_spread", "nodes": ["SA"], "reduce": 0.3}
DRAWS = 16
MARCH_2026 = {"SA": (949, 1030), "VIC": (1573, 2221), "NSW": (1054, 2074), "QLD": (1949, 2573)}
"""By region, the MW and the traded MWh that `python -m scripts.nem` gives for that month."""
ROLLING = {
    "keep": 4,
    "window": 24,
    "forecast": {"firms.*_wind.capacity": "persistence", "nodes.*.extra_load": "persistence"},
}
RESERVOIR = ("reservoir", "inflow", "cyclic")


def sized() -> dict[str, Sizing]:
    case = ng.load_case("nem")
    later = {
        f"{region.lower()}_battery": stores.store(region, "battery") | {"power": mw, "energy": mwh}
        for region, (mw, mwh) in MARCH_2026.items()
    }
    return {
        "2024": ng.size(case, **TARGET, ranges=DRAWS, jobs=1),
        "2026": ng.size(stores.with_batteries(case, later), **TARGET),
    }


def gains(sizing: Sizing) -> pd.Series:
    """$m a year. What consumers gain beyond welfare is a transfer from owners."""
    change = sizing.gains.set_index(["kind", "name"])["change"]
    at_home = [
        name
        for name, firm in sizing.before.case.firms.items()
        if firm.key("node") == "SA" and not name.startswith("new_")
    ]
    before, after = (_profits(result)[at_home].sum() for result in (sizing.before, sizing.result))
    figures = {
        "SA's consumers": change["node", "SA"],
        "all consumers": change["node"].sum(),
        "SA's standing plant": after - before,
        "all owners, with what is built": change["owner"].sum(),
        "welfare before the cost": change.iloc[-1] - change.iloc[-2],
        "welfare": change.iloc[-1],
    }
    return pd.Series(figures) / 1e6


def on_all_hours(nem: Nem, data: Path, sizing: Sizing) -> pd.DataFrame:
    """What was chosen, in the hourly year: foreseen, and on a rolling horizon."""
    case = hourly_case(nem, candidates(data, nem.data.time[0].year))
    built = {
        f"firms.new_battery.{key}": sizing.result.case.firms["new_battery"].values[key]
        for key in ("energy", "power")
    }
    built |= {f"levers.{name}.level": sizing.levels[name] for name in case.levers}
    case = case.with_values(built)
    foreseen = ng.solve(case)
    rolling = ng.solve(with_water_priced(case, foreseen).with_values({"rolling": ROLLING}))
    spread = find_measure(case, "daily_spread", ["SA"])
    return pd.DataFrame(
        {
            name: {
                "SA's spread": spread.cells(result.price).max(),
                "new battery's profit, $m": _profits(result)["new_battery"] / 1e6,
                "standing batteries, $ a kW": stores.battery_revenue(result),
            }
            for name, result in (("foreseen", foreseen), ("rolling", rolling))
        }
    )


def with_water_priced(case: Case, foreseen: Result) -> Case:
    """The case with each reservoir's water at its value in this result, and no limit on it.

    A window holds water's value at the plan's, which expects no outage. So reservoirs would run
    dry and refill on the last day, and a battery would earn from spikes that no owner would allow.
    """
    values = {}
    for name, table in case.document()["firms"].items():
        if table["type"] == "hydro":
            water = foreseen.outcomes[name].shadow_prices["water"]
            adder = case.probabilities @ (case.firms[name].values["offer_adder"] + water)
            kept = {key: value for key, value in table.items() if key not in RESERVOIR}
            values[f"firms.{name}"] = kept | {"type": "classical", "offer_adder": adder}
    return case.with_values(values)


def _profits(result: Result) -> pd.Series:
    """A year's, by firm, before any capital cost."""
    case = result.case
    return result.firms.set_index("firm")["profit"] * HOURS_A_YEAR / (case.steps * case.step_hours)


def study(nem: Nem, data: Path, out: Path) -> None:
    sizings = sized()
    tables = {f"levers_{name}": sizing.levers for name, sizing in sizings.items()}
    tables["gains"] = pd.DataFrame({name: gains(s) for name, s in sizings.items()}).reset_index()
    print(*(sizing.answer for sizing in sizings.values()), sep="\n")
    print(tables["gains"].round().to_string(index=False), flush=True)
    tables |= {"ranges": sizings["2024"].ranges, "drivers": sizings["2024"].drivers}
    tables["hourly"] = on_all_hours(nem, data, sizings["2024"]).reset_index()
    with staged(out) as stage:
        for name, table in tables.items():
            write_csv(table, stage / f"{name}.csv")
    print(tables["hourly"].round(1).to_string(index=False), f"Wrote {out}", sep="\n")


if __name__ == "__main__":
    run(study, __doc__, None)
