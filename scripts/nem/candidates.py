"""What an operator could build for South Australia, with its cost a year."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from nashgrid.agents.errors import InputError
from nashgrid.agents.investment import annuity
from scripts.nem import stores
from scripts.nem.data import read_columns
from scripts.nem.market import LINE_COST, Tables

HOURS = {"battery": 4, "pumped_hydro": 24}
"""The rows that are used. A battery's gives its cells and its plant apart, for any duration."""
TERMS = ["economic_life_years", "wacc_pct", "fom_per_kw_year"]
CAPITAL = {
    "battery": ["cells_per_kwh", "balance_of_plant_per_kw"],
    "pumped_hydro": ["total_per_kw"],
}
LINK_MW = 800
LINK_COST = 2.28e9 / LINK_MW * annuity(0.07, 50)
"""$ a MW-year: what the AER approved in 2021 for Project EnergyConnect, from SA to NSW, at the 2024
ISP's cost of capital. The life is assumed."""
PEAKER_COST = 1000 * (1302 * annuity(0.08, 25) + 14.1)
"""$ a MW-year: an open-cycle turbine in the draft of GenCost 2024-25, for 2030, with its upkeep.
The life and the cost of capital are assumed."""
PEAKER = {"cost": 8.1, "heat_rate": 11.2}
"""The same source's upkeep for each MWh, and the heat rate of Mortlake and Uranquinty."""


def candidates(folder: Path, year: int) -> Tables:
    """Stores at the costs of the nearest year. Without storage_costs.csv there are none."""
    path = folder / "storage_costs.csv"
    if not path.exists():
        return {}
    numbers = ["hours", "year", *TERMS, *CAPITAL["battery"], *CAPITAL["pumped_hydro"]]
    costs, tables = read_columns(path, ["technology"], numbers), {}
    for fuel, hours in HOURS.items():
        own = costs[costs["technology"] == fuel]
        rows = own[own["hours"] == hours].dropna(subset=["year", *TERMS, *CAPITAL[fuel]])
        if rows.empty:
            raise InputError(
                f"{path} has no full row for {fuel} of {hours} hours. Add one, or remove the file"
                " for a case without candidates."
            )
        row = rows.loc[abs(rows["year"] - year).idxmin()]
        yearly = annuity(row["wacc_pct"] / 100, row["economic_life_years"])
        table: dict[str, Any] = stores.store("SA", fuel) | {"candidate": True}
        # Costs are quoted for each kWh that is delivered, and `energy` is what is held.
        delivered = table["discharge_efficiency"]
        if fuel == "battery":
            by_kwh, by_kw = _upkeep(own[own["year"] == row["year"]])
            table["energy_cost"] = round(
                1000 * delivered * (yearly * row["cells_per_kwh"] + by_kwh)
            )
            table["power_cost"] = round(1000 * (yearly * row["balance_of_plant_per_kw"] + by_kw))
        else:
            by_kw = yearly * row["total_per_kw"] + row["fom_per_kw_year"]
            table["energy_cost"] = round(1000 * delivered * by_kw / hours)
            table["charge_rate"] = table["discharge_rate"] = round(1 / hours, 5)
        tables[f"new_{fuel}"] = table
    return tables


def rivals() -> dict[str, Tables]:
    """A link and a peaker of no size, and the levers that build them."""
    link = {"type": "transmission", "from": "SA", "to": "NSW", "cost": LINE_COST}
    peaker = {"type": "classical", "node": "SA", "fuel": "gas", "conduct": 0.0, **PEAKER}
    both_ways = {"firms.new_link.capacity": 1, "firms.new_link.reverse_capacity": 1}
    return {
        "firms": {
            "new_link": link | {"capacity": 0.0, "reverse_capacity": 0.0},
            "new_peaker": peaker | {"capacity": 0.0},
        },
        "levers": {
            "link": {
                "moves": both_ways,
                "max": LINK_MW,
                "cost": round(LINK_COST, -3),
                "unit": "MW",
            },
            "peaker": {
                "moves": {"firms.new_peaker.capacity": 1},
                "max": 1500,
                "cost": round(PEAKER_COST, -3),
                "unit": "MW",
            },
        },
    }


def _upkeep(rows: pd.DataFrame) -> tuple[float, float]:
    """$ a year for each kWh and each kW: the straight line through the upkeep of each duration."""
    upkeep = rows.groupby("hours")["fom_per_kw_year"].mean().dropna()
    if len(upkeep) < 2:
        return 0.0, float(upkeep.iloc[0])
    by_kwh, by_kw = np.polyfit(upkeep.index, upkeep, 1)
    return float(by_kwh), float(by_kw)
