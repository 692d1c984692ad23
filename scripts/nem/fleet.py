"""Units grouped into stations, with what each month's output says of their state."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from nashgrid.agents.fields import Array
from scripts.nem.data import USUAL_GAS, Data

LARGE = 400
"""A station of this many MW is a firm, and a portfolio of as many is an owner."""
PEAKER = 150
"""Gas and oil plant whose planning cost is above this many $/MWh runs only at peaks."""
USUAL_COST = {"black_coal": 35.0, "brown_coal": 15.0, "gas": 200.0, "liquid": 500.0, "hydro": 8.6}
"""$/MWh of a unit that has none in the list. These are also the fuels that are dispatched."""
USUAL_VOM = 12.6
"""$/MWh of a gas turbine's upkeep, and `USUAL_TRANSPORT` the $/GJ in its planning cost beyond the
hub's price. They give a heat rate to a unit that has only a planning cost."""
USUAL_TRANSPORT = 5.0
USUAL_MINIMUM = 0.4
UNRATED_USE = 0.7
"""The capacity factor in its best month of a unit that has no rating."""
FORCED = {
    "black_coal": (0.065, 170.0),
    "brown_coal": (0.0775, 90.0),
    "gas": (0.065, 50.0),
    "hydro": (0.051, 38.0),
}
"""By fuel, the share of time in full forced outage and the hours to repair, for 2023-24, from
AEMO's 2024 ISP workbook. Black coal's lie between NSW's and QLD's, and gas's between its kinds'."""
SOUTH, NORTH = ("SA", "VIC", "TAS"), ("NSW", "QLD")


@dataclass(frozen=True, eq=False)
class Plant:
    """A station, or one owner's small stations of one kind in one region. Arrays are by hour."""

    name: str
    region: str
    owner: str | None
    fuel: str
    peaker: bool
    units: int
    cost: float
    """$/MWh, without gas."""
    heat_rate: float
    """GJ of gas for each MWh."""
    capacity: Array
    """MW: the seasonal rating of the units that are in service, but for forced outages."""
    minimum: Array
    output: Array
    """The month's mean MW."""


def plants(data: Data) -> list[Plant]:
    units = _dispatched(data)
    in_service = _but_for_forced(units, _in_service(units, data.output[units.index]))
    month, found = data.month, []
    for name, group in units.groupby("name"):
        share, first = in_service[group.index], group.iloc[0]
        summer, winter, minimum = (
            (share @ group[key]).to_numpy()[month]
            for key in ("summer_mw", "winter_mw", "min_stable_mw")
        )
        # Coal runs on all days, and loses its rating only on the few hottest.
        coal = first["fuel"].endswith("coal")
        capacity = winter if coal else np.where(data.summer, summer, winter)
        output = np.minimum(data.output[group.index].sum(axis=1).to_numpy()[month], capacity)
        cost, heat_rate = np.average(group[["cost", "heat_rate"]], 0, group["winter_mw"]).round(2)
        if capacity.any():
            kind = first["region"], first["owner"] or None, first["fuel"], bool(first["peaker"])
            costs = float(cost), float(heat_rate)
            found.append(Plant(name, *kind, len(group), *costs, capacity, minimum, output))
    return found


def half_of(region: str) -> tuple[str, ...]:
    """The market parts most often between VIC and NSW."""
    return SOUTH if region in SOUTH else NORTH


def is_pumped(units: pd.DataFrame) -> pd.Series:
    return units["technology"].fillna("").str.contains("pump")


def _dispatched(data: Data) -> pd.DataFrame:
    """The metered coal, gas, oil and hydro units, with their blanks filled and a firm's name."""
    units = data.units[data.units["fuel"].isin(USUAL_COST) & ~is_pumped(data.units)]
    output = data.output[units.index]
    mothballed = (units["summer_mw"] == 0) & (units["winter_mw"] == 0) & ~output.any()
    rating = units["registered_mw"].where(units["registered_mw"] > 0, output.max() / UNRATED_USE)
    kept = output.notna().any() & ~mothballed & (rating > 0)
    units, rating = units[kept].copy(), rating[kept]
    for season in ("summer_mw", "winter_mw"):  # 0 is a planned outage of some other year
        units[season] = units[season].where(units[season] > 0, rating)
    units["min_stable_mw"] = units["min_stable_mw"].fillna(USUAL_MINIMUM * rating)

    gas, planned = units["fuel"] == "gas", units["cost"].fillna(units["fuel"].map(USUAL_COST))
    vom = units["vom"].fillna(USUAL_VOM)
    implied = (planned - vom).clip(lower=1) / (USUAL_GAS + USUAL_TRANSPORT)
    units["heat_rate"] = units["heat_rate_gj_mwh"].fillna(implied).where(gas, 0.0)
    units["cost"] = vom.where(gas, planned)
    units["peaker"] = (units["fuel"] == "liquid") | (gas & (planned > PEAKER))
    units["owner"] = units["portfolio"].where(
        rating.groupby(units["portfolio"]).transform("sum") >= LARGE, ""
    )
    return units.assign(name=_names(units, rating))


def _names(units: pd.DataFrame, rating: pd.Series) -> pd.Series:
    """A large station's own. A group of small ones is named for its region, owner and kind."""
    station = units["station"].str.replace(
        r"(?i)\W*\b(power|gas turbine|energy facility|nett off)\b.*|['\"]", "", regex=True
    )
    station = station.where(station != "", units["station"])
    keys = [units[key] for key in ("region", "owner", "fuel")]
    kind = units["fuel"].mask(units["peaker"] & (units["fuel"] == "gas"), "peakers")
    group = units["region"] + " " + units["owner"].replace("", "small") + " " + kind
    group = group.mask(rating.groupby([station, *keys]).transform("sum") >= LARGE, station)
    name = group.mask(station.groupby(group).transform("nunique") == 1, station)
    # One name must not join two regions, owners or fuels.
    mixed = pd.concat(keys, axis=1).groupby(name).transform("nunique").max(axis=1) > 1
    name = name.mask(mixed, name + " " + keys[0] + " " + keys[1] + " " + keys[2])
    return name.map(lambda text: re.sub(r"\W+", "_", text.lower()).strip("_"))


def _in_service(units: pd.DataFrame, output: pd.DataFrame) -> pd.DataFrame:
    """The share of each month for which each unit could run.

    No file lists outages. A coal unit that made less than the best of its station is taken to have
    been out for that share of the month. Where the whole station made little, the measure is the
    region's other units. Other plant is out only in a month when it made nothing, and peakers,
    which often make nothing, only when they are not metered.
    """
    share = ((output > 0) | (output.notna() & units["peaker"])).astype(float)
    coal = units[units["fuel"].str.endswith("coal")]
    factor = (output[coal.index].fillna(0) / coal["winter_mw"]).T
    station = factor.groupby(coal["station"]).transform("max")
    region = factor.where(factor > 0.2).groupby(coal["region"]).transform("quantile", 0.6)
    running = np.maximum(station, 0.75 * region.fillna(0.7))
    share[coal.index] = (factor / running).clip(upper=1).T
    return share


def _but_for_forced(units: pd.DataFrame, share: pd.DataFrame) -> pd.DataFrame:
    """Coal's shares without the forced outages, which are sampled and must not count twice.

    Each region's units that were out for part of a month get back the same part of that time, such
    that sampling takes as many MWh away again.
    """
    share = share.copy()
    for _, coal in units[units["fuel"].str.endswith("coal")].groupby(["region", "fuel"]):
        own, rate = share[coal.index], FORCED[coal["fuel"].iloc[0]][0]
        out = (1 - own).where(own > 0, 0.0)
        wanted = (own @ coal["winter_mw"]) * rate / (1 - rate)
        part = (wanted / (out @ coal["winter_mw"])).fillna(0).clip(upper=1)
        share[coal.index] = own + out.mul(part, axis=0)
    return share
