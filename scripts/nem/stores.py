"""Each region's batteries as one store, and its pumped hydro as another."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from nashgrid.agents.investment import HOURS_A_YEAR
from nashgrid.market.results.result import Result
from nashgrid.scenarios.case.case import Case
from nashgrid.scenarios.studies.backtesting.periods import Mask
from scripts.nem.data import REGIONS, Data
from scripts.nem.fleet import is_pumped

# Assumed, not fitted.
TRADED = 2 / 3
"""The share of a battery's MWh that trades energy. The rest is held for reserves. Those that were
metered in late 2024 sold about 0.7 of their MWh a day."""
COST = 10
"""$/MWh each way. It exceeds what wasting energy could earn at the offers of wind and solar."""
EFFICIENCY = {"battery": (0.85, 1.0), "pumped_hydro": (0.87, 0.87)}
"""In and out. A battery's MWh are quoted as it delivers them, so its loss falls on charging."""
BATTERIES = tuple(f"{region.lower()}_battery" for region in REGIONS)


def stores(data: Data) -> Iterator[tuple[str, dict[str, Any]]]:
    """A store has one size, so each unit counts by the share of the hours that it served."""
    for fuel, units in (("battery", _batteries(data)), ("pumped_hydro", _pumped(data))):
        for region, (mw, mwh) in units.groupby("region").sum().round().iterrows():
            if mw and mwh:
                size = {"power": float(mw), "energy": float(mwh)}
                yield f"{region.lower()}_{fuel}", store(region, fuel) | size


def store(region: str, fuel: str) -> dict[str, Any]:
    """All the keys of a price-taking store but its size."""
    table = {"type": "storage", "node": region, "fuel": fuel, "conduct": 0.0, "cyclic": True}
    table |= zip(("charge_efficiency", "discharge_efficiency"), EFFICIENCY[fuel], strict=True)
    return table | {"cost": COST}


def with_batteries(case: Case, firms: Mapping[str, Any]) -> Case:
    """The case with the standing batteries among these tables, in place of its own."""
    names = [name for name in BATTERIES if name in firms or name in case.firms]
    return case.with_values({f"firms.{name}": firms.get(name) for name in names})


def battery_revenue(result: Result, hours: Mask | slice = slice(None)) -> float:
    """$ a kW-year: what the standing batteries sell energy for, less what they buy it for."""
    case, money, mw = result.case, 0.0, 0.0
    for name in case.firms.keys() & BATTERIES:
        ((region, sold),) = result.outcomes[name].injections.items()
        paid = sold * result.price[:, list(case.nodes).index(region)]
        money += float(case.probabilities @ paid[:, hours].mean(1))
        mw += case.firms[name].values["power"]
    return HOURS_A_YEAR * money / (1000 * mw) if mw else 0.0


def _sold(data: Data, units: pd.DataFrame) -> pd.DataFrame:
    """By hour and unit, the MWh that it sold a day in that month. NaN if it was not metered."""
    daily = 24 * data.output[units.index]
    return daily.iloc[data.month].set_axis(data.time)


def _batteries(data: Data) -> pd.DataFrame:
    """Before its commercial date, or if it is not listed, a battery counts by what it sold.

    An unlisted code may be a listed battery's new one. So a region's unlisted batteries count only
    for what they sold beyond the MWh of its listed ones that were not metered.
    """
    units = data.batteries
    sold, traded, unlisted = _sold(data, units), TRADED * units["mwh"], units["mwh"].isna()
    serving = pd.DataFrame(data.time.to_numpy()[:, None] >= units["start"].to_numpy())
    serving = serving.set_axis(data.time).set_axis(units.index, axis=1)
    mwh = sold.fillna(0).clip(upper=traded, axis=1).mask(serving, traded, axis=1)
    for _, own in units.groupby("region"):
        new = own.index[unlisted[own.index]]
        missing = mwh[own.index].where(serving & sold.isna(), 0).sum(axis=1)
        beyond = (1 - missing / mwh[new].sum(axis=1)).fillna(0).clip(lower=0)
        mwh[new] = mwh[new].mul(beyond, axis=0)
    hours = (traded / units["mw"]).fillna(2 * TRADED)
    return pd.DataFrame({"region": units["region"], "mw": mwh.mean() / hours, "mwh": mwh.mean()})


def _pumped(data: Data) -> pd.DataFrame:
    """It holds what it sold in a mean day."""
    units = data.units[is_pumped(data.units)]
    sold = _sold(data, units).fillna(0)
    mw = TRADED * units["registered_mw"] * (sold > 0).mean()
    return pd.DataFrame({"region": units["region"], "mw": mw, "mwh": sold.mean()})
