"""Batteries and other stores."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any

import numpy as np
from pydantic import Field
from scipy.optimize import LinearConstraint

from nashgrid.agents.fields import Amount, Array, Efficiency, Newer, Schedule, Series, Share
from nashgrid.agents.firm import both_at_once, netted
from nashgrid.agents.investment import addition, fullest, investment_conflicts, share_of
from nashgrid.agents.newer_keys import newer, newer_given
from nashgrid.agents.plant import Plant, built, held, no_rows, offer_variables, offered
from nashgrid.agents.problem import Limit, Variable, Variables


class StorageFirm(Plant):
    """Moves energy in time. Charge and discharge are measured inside the store."""

    role = "storage"

    energy: Amount = 0.0
    charge_rate: Amount = 0.5
    discharge_rate: Amount = 0.5
    charge_efficiency: Efficiency = 1.0
    discharge_efficiency: Efficiency = 1.0
    cost: Series = 0.0
    initial_level: Share | None = None
    cyclic: bool = False
    candidate: bool = False
    max_energy: Amount | None = None
    power: Newer[Amount | None] = None
    discharge_cost: Newer[Series] = 0.0
    standing_loss: Newer[Annotated[float, Field(ge=0, le=1)]] = 0.0
    energy_cost: Newer[Amount | None] = None
    power_cost: Newer[Amount | None] = None
    max_power: Newer[Amount | None] = None

    @classmethod
    def conflicts(cls, given: Mapping[str, Any]) -> Iterator[str]:
        yield from super().conflicts(given)
        keys = newer_given(cls, given)
        if given.get("cyclic") and given.get("initial_level") is not None:
            yield "a cyclic store chooses its own level: remove `initial_level` or `cyclic`"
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

    def variables(self) -> Variables:
        new = _additions(self)
        key, standing, charge, discharge = _rating(self)
        most = fullest(standing, new.get(f"new_{key}"))
        return {
            "charge": (0.0, share_of(most, charge)),
            "discharge": (0.0, share_of(most, discharge)),
            "level": (0.0, fullest(self.energy, new.get("new_energy"))),  # at the end of the step
            **new,
            **offer_variables(self),
        }

    def limits(self) -> Iterator[LinearConstraint]:
        # level = kept * level before + hours * (charge - discharge)
        kept = (1 - newer(self).standing_loss) ** self.step_hours
        rise = self.each("level") - self.previous("level", self.cyclic) * kept
        inflow = (self.each("charge") - self.each("discharge")) * self.step_hours
        opening = np.zeros(self.steps)
        opening[0] = kept * (self.initial_level or 0.0)
        if opening[0] and "new_energy" in _additions(self):
            inflow = inflow + built(self, "energy", opening)
        yield Limit("state_of_charge", rise - inflow, opening * self.energy, opening * self.energy)

    def coupling_limits(self) -> Iterator[LinearConstraint]:
        new = _additions(self)
        if not new and not offered(self):
            return
        key, standing, charge, discharge = _rating(self)
        more, more_energy = (
            built(self, each) if f"new_{each}" in new else no_rows(self) for each in (key, "energy")
        )
        yield LinearConstraint(self.each("charge") - more * charge, ub=standing * charge)
        yield LinearConstraint(self.each("discharge") - more * discharge, ub=standing * discharge)

        into, out_of = self.charge_efficiency, self.discharge_efficiency
        buying, selling = charge / into, discharge * out_of
        sale = self.each("discharge") * out_of - self.each("charge") / into
        if offered(self, "raise"):  # net sale + raise <= selling power
            yield LinearConstraint(
                sale + held(self, "raise") - more * selling, ub=standing * selling
            )
        if offered(self, "lower"):  # lower - net sale <= buying power
            yield LinearConstraint(held(self, "lower") - sale - more * buying, ub=standing * buying)
        # hours * raise / efficiency <= level <= energy - hours * lower * efficiency
        level = self.each("level")
        yield LinearConstraint(level - held(self, "raise", in_mwh=True) / out_of, lb=0.0)
        filled = level + held(self, "lower", in_mwh=True) * into
        yield LinearConstraint(filled - more_energy, ub=self.energy)
        for market in offered(self, "capacity"):  # sold <= credit * selling power
            firm = newer(self).credit * selling
            yield LinearConstraint(self.each(f"offer_{market}") - more * firm, ub=standing * firm)

    def injections(self, schedule: Schedule) -> Mapping[str, Array]:
        sold = self.discharge_efficiency * schedule["discharge"]
        return {self.node: sold - schedule["charge"] / self.charge_efficiency}

    def costs(self, schedule: Schedule) -> Array:
        sold = self.discharge_efficiency * schedule["discharge"]
        cycled = schedule["charge"] + schedule["discharge"]
        return np.asarray(self.cost * cycled + newer(self).discharge_cost * sold)

    def tidy(self, schedule: Schedule) -> Schedule:
        return netted(schedule, "charge", "discharge")

    def remarks(self, schedule: Schedule) -> Iterator[str]:
        if steps := both_at_once(schedule["charge"], schedule["discharge"]):
            yield (
                f"charges and discharges at once in {steps} of {self.steps} steps: wasting energy"
                " can pay at prices of zero or less, or when it lifts its owner's prices"
            )


def _additions(store: StorageFirm) -> dict[str, Variable]:
    keys, new = newer(store), {}
    if keys.invests and keys.energy_cost is not None:
        most = store.max_energy
        key, _, charge, discharge = _rating(store)
        mw = max(charge / store.charge_efficiency, discharge * store.discharge_efficiency)
        if key == "energy" and keys.max_power is not None and mw:  # its MW grow with its MWh
            most = min(np.inf if most is None else most, keys.max_power / mw)
        new["new_energy"] = addition(store.energy, most, keys.energy_cost)
    if keys.invests and keys.power_cost is not None:
        new["new_power"] = addition(keys.power or 0.0, keys.max_power, keys.power_cost)
    return new


def _rating(store: StorageFirm) -> tuple[str, float, float, float]:
    """The key that sets its MW, its value, and the charge and discharge that a unit gives."""
    keys = newer(store)
    if keys.power is None and not (keys.invests and keys.power_cost is not None):
        return "energy", store.energy, store.charge_rate, store.discharge_rate
    # A candidate of no MWh is not built, so it has no MW to sell, even as capacity.
    power = 0.0 if store.candidate and not store.energy else keys.power or 0.0
    return "power", power, store.charge_efficiency, 1 / store.discharge_efficiency
