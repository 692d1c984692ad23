"""A fleet's heat rates and the prices of its fuels, as the `heat_rate` and `fuels` of a case."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from nashgrid.agents.errors import InputError
from nashgrid.agents.fields import Array
from nashgrid.scenarios.data.calibration.fleet.headings import bare, unit_of
from nashgrid.scenarios.data.history.hints import Log, listed
from nashgrid.scenarios.data.history.units import price_unit
from nashgrid.scenarios.data.tables import Table

GJ_IN = {"GJ": 1.0, "MMBtu": 1.055056, "MWh": 3.6, "therm": 0.1055056, "Gcal": 4.1868}
# A heat rate's heading, and so many of which unit it counts for each MWh.
HEAT_UNITS = (
    (r"mm ?btu[ /_]*(per)?[ _]?mwh|mbtu[ /_]*(per)?[ _]?mwh", 1.0, "MMBtu"),
    (r"(?<!m)btu[ /_]*(per)?[ _]?kwh", 1e-3, "MMBtu"),
    (r"gj[ /_]*(per)?[ _]?mwh|mj[ /_]*(per)?[ _]?kwh", 1.0, "GJ"),
    (r"kj[ /_]*(per)?[ _]?kwh|mj[ /_]*(per)?[ _]?mwh|gj[ /_]*(per)?[ _]?gwh", 1e-3, "GJ"),
    (r"kcal[ /_]*(per)?[ _]?kwh", 1e-3, "Gcal"),
    (r"[km]wh[ _]?(th|t|fuel)?/[km]wh", 1.0, "MWh"),
)
COLUMNS = {
    "heat_rate": "(average|avg|fullload|net|gross|hhv|lhv)?heatrate.*",
    "efficiency": "(thermal|electric(al)?|net|fuel)?efficiency(pct)?|wirkungsgrad",
    "vom": "v(ar(iable)?)?o(and)?m(costs?)?|variableopex|nonfuelcosts?",
}
MOST_A_MWH = 100
"""No plant burns more GJ or MMBtu for a MWh. A larger heat rate is in kJ or Btu for each kWh."""


@dataclass(frozen=True)
class FuelPrice:
    price: float
    unit: str
    """Of fuel. Blank if it is that of the heat rates."""


def read_prices(given: Mapping[str, float | str]) -> dict[str, FuelPrice]:
    """Each is a number, or text such as "12/GJ"."""
    units, prices = {unit.lower(): unit for unit in GJ_IN}, {}
    for fuel, value in given.items():
        number, _, unit = (part.strip() for part in str(value).partition("/"))
        try:
            price = float(number)
        except ValueError:
            price = math.nan
        if not math.isfinite(price) or (unit and unit.lower() not in units):
            raise InputError(
                f"--fuel-price {fuel}={value}: give a number, as in {fuel}=12 or {fuel}=12/GJ. The"
                f" units are {listed(list(GJ_IN))}."
            )
        prices[fuel] = FuelPrice(price, units.get(unit.lower(), ""))
    return prices


class Burning:
    """What one table says of the fuel that each of its rows burns."""

    def __init__(
        self, table: Table, named: Mapping[str, str], prices: Mapping[str, FuelPrice], log: Log
    ) -> None:
        self.table, self.prices, self.log = table, prices, log
        found = {key: named.get(key) or _column(table, key, bool(prices)) for key in COLUMNS}
        self.column = found["heat_rate"] or found["efficiency"]
        self.columns = [c for c in (self.column, found["vom"]) if c and self.column and prices]
        """Those that are read."""
        if self.column and not prices and found["heat_rate"]:
            log.note(
                f"{table.source}: to cost plants by {self.column!r}, give each fuel a price, as in"
                " --fuel-price gas=12"
            )
        self.rates, self.unit = np.full(len(table), np.nan), ""
        self.vom = np.full(len(table), np.nan)
        if self.column and prices:
            self.rates, self.unit = (_heat_rates if found["heat_rate"] else _from_efficiency)(
                table, self.column
            )
            if vom := found["vom"]:
                heading = f"{vom} {table.units.get(vom, '')}"
                self.vom = table.numbers(vom) * price_unit(heading).factor

    def keys(self, row: int, fuel: str, keys: dict[str, Any], cost_column: str) -> dict[str, Any]:
        """A plant's keys with its fuel costed apart, if it has a heat rate."""
        if not (rate := float(self.rates[row])) > 0:
            return keys
        price, source = self.prices[fuel], self.table.source
        if price.unit and self.unit:
            rate *= GJ_IN[self.unit] / GJ_IN[price.unit]
        if unit := price.unit or self.unit:
            self.log.note(f"{fuel} costs {price.price:g} for each {unit}")
        if not self.unit:
            self.log.warn(
                f"{source}: {self.column!r} states no unit, so it was taken to count the unit that"
                " each fuel is priced in. If not, write it in the heading, as (GJ/MWh)."
            )
        other = float(self.vom[row])
        if math.isnan(other) and bare(cost_column) == "cost" and "cost" in keys:
            other = keys["cost"]
            self.log.note(f"{source}: the cost of fuel is added to {cost_column!r}")
        elif "cost" in keys:
            self.log.note(
                f"{source}: {cost_column!r} already holds fuel, so where a fuel has a price it"
                " gives way to the heat rate and any column of variable O&M"
            )
        cost = 0.0 if isinstance(other, float) and math.isnan(other) else other
        return keys | {"fuel": fuel, "heat_rate": float(f"{rate:.8g}"), "cost": cost}


def fuel_tables(
    prices: Mapping[str, FuelPrice], firms: Mapping[str, Mapping[str, Any]]
) -> dict[str, dict[str, float]]:
    burnt = {keys.get("fuel") for keys in firms.values() if "heat_rate" in keys}
    if idle := [fuel for fuel in prices if fuel not in burnt]:
        raise InputError(
            f"--fuel-price {idle[0]}: no plant has both that word in its fuel and a heat rate or an"
            ' efficiency. Name their column, as in --fleet-column "heat_rate=HEADING", or price'
            " these plants for each MWh with --cost."
        )
    return {fuel: {"price": price.price} for fuel, price in prices.items()}


def _column(table: Table, key: str, needed: bool) -> str | None:
    found = [
        column
        for column in table.columns
        if re.fullmatch(COLUMNS[key], bare(column)) and not column.startswith("#")
        if table.is_numeric(column)
    ]
    if len(found) > 1 and needed and key == "heat_rate":
        raise InputError(
            f"{table.source}: `heat_rate` could be {listed([*map(repr, found)])}. Pick one, as in"
            f' --fleet-column "heat_rate={found[0]}".'
        )
    return next(iter(found), None)


def _heat_rates(table: Table, column: str) -> tuple[Array, str]:
    """For each MWh, and the unit of fuel."""
    rates, heading = table.numbers(column), f"{column} {table.units.get(column, '')}".lower()
    for pattern, scale, unit in HEAT_UNITS:
        if re.search(pattern, heading):
            _check(table, column, rates * scale > MOST_A_MWH, "is too high for the heading's unit")
            return rates * scale, unit
    return np.where(rates > MOST_A_MWH, rates / 1000, rates), ""


def _from_efficiency(table: Table, column: str) -> tuple[Array, str]:
    share = table.numbers(column)
    signed = "%" in "".join(table.texts(column))
    if not signed and (unit_of(table, column).text == "%" or (share > 1).any()):
        share = share / 100
    _check(table, column, (share > 1) | ((share > 0) & (share < 0.05)), "is no plant's efficiency")
    return 1 / np.where(share > 0, share, np.nan), "MWh"


def _check(table: Table, column: str, wrong: Any, problem: str) -> None:
    if wrong.any():
        raise InputError(table.fault(column, int(wrong.argmax()), problem))
