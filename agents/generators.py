"""Wind and solar farms, classical power stations and hydro."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from scipy.optimize import LinearConstraint

from nashgrid.agents.errors import FirmError
from nashgrid.agents.fields import (
    Amount,
    AmountSeries,
    Array,
    Newer,
    Schedule,
    Series,
    Share,
    ShareSeries,
)
from nashgrid.agents.investment import addition, fullest, investment_conflicts, share_of
from nashgrid.agents.newer_keys import newer, newer_given
from nashgrid.agents.plant import Plant, built, held, no_rows, offer_variables, offered
from nashgrid.agents.problem import Limit, Variables


class Generator(Plant):
    """Sells any output from its minimum up to what is available."""

    capacity: AmountSeries
    availability: ShareSeries = 1.0
    cost: Series = 0.0
    minimum: Newer[Series] = 0.0
    capacity_cost: Newer[Amount | None] = None
    max_capacity: Newer[Amount | None] = None

    @classmethod
    def implied_keys(cls, given: Mapping[str, Any]) -> Mapping[str, float]:
        return {"capacity": 0.0} if newer_given(cls, given).get("invests") else {}

    @classmethod
    def conflicts(cls, given: Mapping[str, Any]) -> Iterator[str]:
        yield from super().conflicts(given)
        standing = {"capacity": given.get("capacity")}
        yield from investment_conflicts(newer_given(cls, given) | standing, "capacity")

    def variables(self) -> Variables:
        keys, available = newer(self), self.capacity * self.availability
        least = np.minimum(keys.minimum, available)
        if not keys.invests:
            return {"output": (least, available), **offer_variables(self)}
        new = addition(self.capacity, keys.max_capacity, keys.capacity_cost)
        most = share_of(fullest(self.capacity, new), self.availability)
        return {"output": (least, most), "new_capacity": new, **offer_variables(self)}

    def coupling_limits(self) -> Iterator[LinearConstraint]:
        keys = newer(self)
        if not keys.invests and not offered(self):
            return

        def added(share: Any) -> Any:
            return built(self, "capacity", share) if keys.invests else no_rows(self)

        output, available = self.each("output"), self.capacity * self.availability
        # output + raise <= availability * (capacity + new)
        used = output + held(self, "raise") - added(self.availability)
        yield LinearConstraint(used, ub=available)
        # output - lower >= minimum
        yield LinearConstraint(output - held(self, "lower"), lb=np.minimum(keys.minimum, available))
        for market in offered(self, "capacity"):  # sold <= credit * (capacity + new)
            sold = self.each(f"offer_{market}") - added(keys.credit)
            yield LinearConstraint(sold, ub=keys.credit * self.capacity)

    def injections(self, schedule: Schedule) -> Mapping[str, Array]:
        return {self.node: schedule["output"]}

    def costs(self, schedule: Schedule) -> Array:
        return np.asarray(self.cost * schedule["output"])


class WindFirm(Generator):
    """A generator whose unused output counts as curtailed."""

    role = "wind"


class SolarFirm(WindFirm):
    """A wind firm by another name."""


class ClassicalFirm(Generator):
    """A generator with rising marginal cost and ramp limits in MW per hour."""

    role = "classical"

    cost_slope: AmountSeries = 0.0
    ramp_up: Amount | None = None
    ramp_down: Amount | None = None

    def limits(self) -> Iterator[LinearConstraint]:
        if self.ramp_up is None and self.ramp_down is None:
            return
        up, down = (np.inf if ramp is None else ramp for ramp in (self.ramp_up, self.ramp_down))
        rise = (self.each("output") - self.previous("output"))[1:]
        yield LinearConstraint(rise, -down * self.step_hours, up * self.step_hours)

    def costs(self, schedule: Schedule) -> Array:
        return np.asarray(super().costs(schedule) + self.cost_slope * schedule["output"] ** 2 / 2)


class HydroFirm(ClassicalFirm):
    """A classical firm that draws on a reservoir. Water is counted in the MWh that it makes."""

    inflow: AmountSeries = 0.0
    reservoir: Amount
    initial_level: Share | None = None
    cyclic: bool = False

    @classmethod
    def conflicts(cls, given: Mapping[str, Any]) -> Iterator[str]:
        yield from super().conflicts(given)
        if given.get("cyclic") and given.get("initial_level") is not None:
            yield "a cyclic reservoir chooses its own level: remove `initial_level` or `cyclic`"

    def variables(self) -> Variables:
        return {**super().variables(), "spill": (0.0, None), "level": (0.0, self.reservoir)}

    def limits(self) -> Iterator[LinearConstraint]:
        yield from super().limits()
        # level - level before + hours * (output + spill) = hours * inflow
        rise = self.each("level") - self.previous("level", self.cyclic)
        outflow = (self.each("output") + self.each("spill")) * self.step_hours
        arriving = np.full(self.steps, self.inflow * self.step_hours)
        arriving[0] += (self.initial_level or 0.0) * self.reservoir
        self._check_water()
        yield Limit("water", rise + outflow, arriving, arriving)

    def _check_water(self) -> None:
        """Refuse a `minimum` that would empty the reservoir, even if it never made more."""
        least = np.minimum(newer(self).minimum, self.capacity * self.availability)
        gain = np.broadcast_to(self.inflow - least, self.steps) * self.step_hours
        level = self.reservoir * (1.0 if self.cyclic else self.initial_level or 0.0)
        # A cyclic reservoir must also get through a second round, from the level that it ends at.
        risen = np.tile(gain, 1 + self.cyclic).cumsum()
        spilt = np.maximum.accumulate(np.maximum(level + risen - self.reservoir, 0))
        noise = 1e-6 * (1 + abs(least).sum() * self.step_hours)
        dry = level + risen - spilt < -noise
        if dry.any() or (self.cyclic and gain.sum() < -noise):
            when = "over the cycle" if self.cyclic else f"at step {dry.argmax()}"
            raise FirmError(
                f"firm {self.name!r}: it runs out of water for its `minimum` {when}. Lower"
                " `minimum`, or raise `inflow`, `reservoir` or `initial_level`."
            )
