"""Units grouped into plants, with what each month's output says of their state."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from nashgrid.agents.fields import Array
from scripts.nem.data import Data

LARGE = 800
"""A portfolio with this many MW of coal, gas and hydro is strategic."""
COST_BANDS = {"gas": 150, "peaker": 300, "diesel": np.inf}
"""Gas and oil plants are named by the $/MWh that their cost is under."""
USUAL_COST = {"black_coal": 35.0, "brown_coal": 15.0, "gas": 200.0, "liquid": 500.0, "hydro": 0.0}
"""$/MWh of a unit that has none in the list. These are also the fuels that are dispatched."""
USUAL_MINIMUM = 0.4
UNRATED_USE = 0.7
"""The capacity factor in its best month of a unit that has no rating."""
SOUTH, NORTH = ("SA", "VIC", "TAS"), ("NSW", "QLD")


@dataclass(frozen=True, eq=False)
class Plant:
    """One portfolio's units of one kind in one region. Arrays are MW by hour."""

    name: str
    region: str
    owner: str | None
    fuel: str
    cost: float
    capacity: Array
    """The seasonal rating of the units in service."""
    minimum: Array
    output: Array
    """The month's mean."""


def plants(data: Data) -> list[Plant]:
    units = _dispatched(data)
    in_service = _in_service(units, data.output[units.index])
    month, found = data.month, []
    for (name, region, owner, fuel), group in units.groupby(["name", "region", "owner", "fuel"]):
        share = in_service[group.index]
        summer, winter, minimum = (
            (share @ group[key]).to_numpy()[month]
            for key in ("summer_mw", "winter_mw", "min_stable_mw")
        )
        # Coal runs on all days, and loses its rating only on the few hottest.
        capacity = winter if fuel.endswith("coal") else np.where(data.summer, summer, winter)
        output = np.minimum(data.output[group.index].sum(axis=1).to_numpy()[month], capacity)
        cost = float(np.average(group["cost"], weights=group["winter_mw"]))
        if capacity.any():
            found.append(Plant(name, region, owner or None, fuel, cost, capacity, minimum, output))
    return found


def half_of(region: str) -> tuple[str, ...]:
    """The market parts most often between VIC and NSW."""
    return SOUTH if region in SOUTH else NORTH


def gas_use(data: Data, region: str) -> Array:
    """By hour, the month's capacity factor of gas and oil in the region's half of the market."""
    units = _dispatched(data)
    units = units[units["region"].isin(half_of(region)) & units["fuel"].isin(["gas", "liquid"])]
    use = data.output[units.index].sum(axis=1) / max(units["winter_mw"].sum(), 1)
    return np.asarray(use.to_numpy()[data.month])


def is_pumped(units: pd.DataFrame) -> pd.Series:
    return units["technology"].fillna("").str.contains("pump")


def _dispatched(data: Data) -> pd.DataFrame:
    """The metered coal, gas, oil and hydro units, with their blanks filled and a plant's name."""
    units = data.units[data.units["fuel"].isin(USUAL_COST) & ~is_pumped(data.units)]
    output = data.output[units.index]
    mothballed = (units["summer_mw"] == 0) & (units["winter_mw"] == 0) & ~output.any()
    rating = units["registered_mw"].where(units["registered_mw"] > 0, output.max() / UNRATED_USE)
    kept = output.notna().any() & ~mothballed & (rating > 0)
    units, rating = units[kept].copy(), rating[kept]
    for season in ("summer_mw", "winter_mw"):  # 0 is a planned outage of some other year
        units[season] = units[season].where(units[season] > 0, rating)
    units["min_stable_mw"] = units["min_stable_mw"].fillna(USUAL_MINIMUM * rating)
    units["cost"] = units["cost"].fillna(units["fuel"].map(USUAL_COST))

    size = rating.groupby(units["portfolio"]).transform("sum")
    units["owner"] = units["portfolio"].where(size >= LARGE, "")
    bands = pd.cut(units["cost"], [-np.inf, *COST_BANDS.values()], labels=list(COST_BANDS))
    kind = units["fuel"].where(~units["fuel"].isin(["gas", "liquid"]), bands.astype(str))
    units["fuel"] = kind.replace({"peaker": "gas", "diesel": "liquid"})
    words = units["region"] + " " + units["owner"].replace("", "other") + " " + kind
    return units.assign(name=[re.sub(r"\W+", "_", text.lower()) for text in words])


def _in_service(units: pd.DataFrame, output: pd.DataFrame) -> pd.DataFrame:
    """The share of each month for which each unit could run.

    No file lists outages. A coal unit that made less than the best of its station is taken to have
    been out for that share of the month. Where the whole station made little, the measure is the
    region's other units. Other plant is out only in a month when it made nothing, and peakers,
    which often make nothing, only when they are not metered.
    """
    share = ((output > 0) | (output.notna() & (units["cost"] >= COST_BANDS["gas"]))).astype(float)
    coal = units[units["fuel"].str.endswith("coal")]
    factor = (output[coal.index].fillna(0) / coal["winter_mw"]).T
    station = factor.groupby(coal["station"]).transform("max")
    region = factor.where(factor > 0.2).groupby(coal["region"]).transform("quantile", 0.6)
    running = np.maximum(station, 0.75 * region.fillna(0.7))
    share[coal.index] = (factor / running).clip(upper=1).T
    return share
