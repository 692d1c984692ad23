"""The storage that an operator could build in South Australia, with its cost a year."""

from pathlib import Path
from typing import Any

from nashgrid.agents.errors import InputError
from nashgrid.agents.investment import annuity
from scripts.nem import stores
from scripts.nem.data import read_columns
from scripts.nem.market import Tables

HOURS = {"battery": 4, "pumped_hydro": 24}
"""The rows that are used. A battery's gives its cells and its plant apart, for any duration."""
TERMS = ["economic_life_years", "wacc_pct", "fom_per_kw_year"]
CAPITAL = {
    "battery": ["cells_per_kwh", "balance_of_plant_per_kw"],
    "pumped_hydro": ["total_per_kw"],
}


def candidates(folder: Path, year: int) -> Tables:
    """At the costs of the nearest year. Without storage_costs.csv there are none."""
    path = folder / "storage_costs.csv"
    if not path.exists():
        return {}
    numbers = ["hours", "year", *TERMS, *CAPITAL["battery"], *CAPITAL["pumped_hydro"]]
    costs, tables = read_columns(path, ["technology"], numbers), {}
    for fuel, hours in HOURS.items():
        rows = costs[(costs["technology"] == fuel) & (costs["hours"] == hours)]
        rows = rows.dropna(subset=["year", *TERMS, *CAPITAL[fuel]])
        if rows.empty:
            raise InputError(
                f"{path} has no full row for {fuel} of {hours} hours. Add one, or remove the file"
                " for a case without candidates."
            )
        row = rows.loc[abs(rows["year"] - year).idxmin()]
        yearly = 1000 * annuity(row["wacc_pct"] / 100, row["economic_life_years"])
        upkeep = 1000 * row["fom_per_kw_year"]
        table: dict[str, Any] = stores.store("SA", fuel) | {"candidate": True}
        if fuel == "battery":
            table["energy_cost"] = round(yearly * row["cells_per_kwh"])
            table["power_cost"] = round(yearly * row["balance_of_plant_per_kw"] + upkeep)
        else:
            table["energy_cost"] = round((yearly * row["total_per_kw"] + upkeep) / hours)
            table["charge_rate"] = table["discharge_rate"] = round(1 / hours, 5)
        tables[f"new_{fuel}"] = table
    return tables
