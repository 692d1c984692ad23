"""A store's investment and offers. Each size below includes what is built.

net sale + raise <= selling power
lower - net sale <= buying power
level - hours * raise / discharge_efficiency >= min_level * energy
level + hours * lower * charge_efficiency    <= max_level * energy
capacity sold <= credit * selling power
capacity sold <= credit * discharge_efficiency * energy / hours
"""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import LinearConstraint

from nashgrid.agents.assets.plant import Plant, held, offer_variables, offered
from nashgrid.agents.assets.size import Size, investment_conflicts
from nashgrid.agents.fields import Amount, Newer
from nashgrid.agents.newer_keys import newer, newer_given
from nashgrid.agents.problem import Variables


class StorageAsset(Plant):
    candidate: bool = False
    """If true, the operator chooses its size. This excludes `invests`."""
    energy_cost: Newer[Amount | None] = None
    """Each MWh that it or the operator builds costs this much a year."""
    power_cost: Newer[Amount | None] = None
    """Each MW that is built costs this much a year. Its MW are then chosen apart from its MWh,
    which excludes the two rates."""
    max_energy: Amount | None = None
    """Investment or sizing may bring it to at most these MWh."""
    max_power: Newer[Amount | None] = None
    """Investment or sizing may bring it to at most these MW."""

    @classmethod
    def conflicts(cls, given: Mapping[str, Any]) -> Iterator[str]:
        yield from super().conflicts(given)
        keys = newer_given(cls, given)
        grows = given.get("candidate") or (keys.get("invests") and "energy_cost" in keys)
        if "energy" not in given and not grows and not cls.energy:
            yield "give its `energy` in MWh, or set `candidate = true` to have it sized"
        rates = [key for key in ("charge_rate", "discharge_rate") if key in given]
        if rates and (power := [key for key in ("power", "power_cost") if key in keys]):
            yield f"`{power[0]}` and `{rates[0]}` both set its MW: remove one of them"
        if given.get("candidate") and keys.get("invests"):
            yield "the operator sizes a candidate: remove `candidate` or `invests`"
        if "power_cost" not in keys and keys.get("power", 0) > keys.get("max_power", np.inf):
            yield "its `power` is above its `max_power`: lower the one, or raise the other"
        sizes = {key: given.get(key) for key in ("energy", "max_energy")}
        yield from investment_conflicts(keys | sizes, "energy", "power")

    def coupling_limits(self) -> Iterator[LinearConstraint]:
        yield from store_coupling(self, min_level=0.0, max_level=1.0)


class Sizes(NamedTuple):
    energy: Size
    rating: Size
    """The size that sets its MW: its `power`, or else its `energy`."""
    charge: float
    discharge: float
    """The MW inside the store for each unit of the rating."""


def sizes_of(store: Plant) -> Sizes:
    keys, into, out_of = newer(store), store.charge_efficiency, store.discharge_efficiency
    if keys.power is None and not (keys.invests and keys.power_cost is not None):
        most = store.max_energy
        if keys.invests and keys.max_power is not None:  # its MW grow with its MWh
            mw = max(store.charge_rate / into, store.discharge_rate * out_of)
            most = min(np.inf if most is None else most, keys.max_power / mw) if mw else most
        energy = Size.of(store, "energy", store.energy, most)
        return Sizes(energy, energy, store.charge_rate, store.discharge_rate)
    # A candidate of no MWh is not built, so it has no MW to sell, even as capacity.
    power = 0.0 if store.candidate and not store.energy else keys.power or 0.0
    energy = Size.of(store, "energy", store.energy, store.max_energy)
    return Sizes(energy, Size.of(store, "power", power, keys.max_power), into, 1 / out_of)


def asset_variables(store: Plant) -> Variables:
    """What it builds and what it offers."""
    energy, rating, *_ = sizes_of(store)
    return {**energy.variables, **rating.variables, **offer_variables(store)}


def store_coupling(store: Plant, min_level: Any, max_level: Any) -> Iterator[LinearConstraint]:
    if not asset_variables(store):
        return
    energy, rating, charge, discharge = sizes_of(store)
    yield rating.ceiling(store.each("charge"), charge)
    yield rating.ceiling(store.each("discharge"), discharge)

    into, out_of = store.charge_efficiency, store.discharge_efficiency
    buying, selling = charge / into, discharge * out_of
    sale = store.each("discharge") * out_of - store.each("charge") / into
    if offered(store, "raise"):
        yield rating.ceiling(sale + held(store, "raise"), selling)
    if offered(store, "lower"):
        yield rating.ceiling(held(store, "lower") - sale, buying)
    level = store.each("level")
    yield energy.floor(level - held(store, "raise", in_mwh=True) / out_of, min_level)
    yield energy.ceiling(level + held(store, "lower", in_mwh=True) * into, max_level)
    for market in offered(store, "capacity"):
        sold, credit = store.each(f"offer_{market}"), newer(store).credit
        yield rating.ceiling(sold, credit * selling)
        if hours := store.other_markets[market].hours:
            yield energy.ceiling(sold, credit * out_of / hours)
