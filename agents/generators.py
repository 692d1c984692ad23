"""Wind and solar farms, classical power stations and hydro."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any

import numpy as np
from pydantic import Field
from scipy.optimize import LinearConstraint

from nashgrid.agents.assets.generating import (
    GeneratingAsset,
    generator_coupling,
    least_output,
    water_for_reserves,
    with_asset_variables,
)
from nashgrid.agents.assets.size import capacity_of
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
from nashgrid.agents.investment import share_of
from nashgrid.agents.levels import check_water
from nashgrid.agents.newer_keys import newer
from nashgrid.agents.problem import Limit, Variables


class Generator(GeneratingAsset):
    """Sells any output from its minimum up to what is available.

    minimum <= output <= availability * capacity
    """

    capacity: AmountSeries
    """It can produce at most these MW. One that invests may leave this out, for 0."""
    availability: ShareSeries = 1.0
    """This share of its capacity can run."""
    cost: Series = 0.0
    """It pays this for each MWh. A subsidy makes it negative."""
    minimum: Newer[Series] = 0.0
    """It always produces these MW, or all of its standing capacity that is available if that is
    less. Below 0, it may draw power."""

    def variables(self) -> Variables:
        available = self.capacity * self.availability
        least = np.minimum(newer(self).minimum, available)
        return with_asset_variables(self, output=(least, available))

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
    """A generator with rising marginal cost and ramp limits.

    marginal cost = cost + cost_slope * output
    -ramp_down <= (output - output before) / hours <= ramp_up
    """

    role = "classical"

    cost_slope: AmountSeries = 0.0
    """Its marginal cost rises by this much a MWh for each MW of output."""
    ramp_up: Amount | None = None
    """Its output may rise by at most these MW in an hour."""
    ramp_down: Amount | None = None
    """Its output may fall by at most these MW in an hour."""

    def limits(self) -> Iterator[LinearConstraint]:
        if self.ramp_up is None and self.ramp_down is None:
            return
        up, down = (np.inf if ramp is None else ramp for ramp in (self.ramp_up, self.ramp_down))
        rise = (self.each("output") - self.previous("output"))[1:]
        yield LinearConstraint(rise, -down * self.step_hours, up * self.step_hours)

    def costs(self, schedule: Schedule) -> Array:
        return np.asarray(super().costs(schedule) + self.cost_slope * schedule["output"] ** 2 / 2)


class MustRunFirm(ClassicalFirm):
    """A classical firm whose least output grows with what it builds.

    minimum + min_share * capacity <= output
    """

    min_share: Annotated[Series, Field(ge=-1, le=1)]
    """It always produces this share of its capacity, with what it builds, on top of `minimum`,
    as far as that is available. Below 0, it may draw that share."""

    def variables(self) -> Variables:
        capacity = capacity_of(self)
        more_drawn = share_of(capacity.room, np.minimum(self.min_share, 0))
        least = least_output(self, self.min_share) + more_drawn
        return {**super().variables(), "output": (least, capacity.most(self.availability))}

    def coupling_limits(self) -> Iterator[LinearConstraint]:
        yield from generator_coupling(self, self.min_share)


class HydroFirm(ClassicalFirm):
    """A classical firm that draws on a reservoir. Water is counted in the MWh that it makes.

    level = level before + hours * (inflow - output - spill)
    0 <= level <= reservoir
    """

    inflow: AmountSeries = 0.0
    """Water arrives at this rate, in MW. What it cannot keep or use, it spills at no cost."""
    reservoir: Amount
    """It holds at most these MWh. A run-of-river plant has 0."""
    initial_level: Share | None = None
    """It starts with this share of its reservoir. Otherwise it starts empty."""
    cyclic: bool = False
    """If true, it ends at the level where it starts, which it chooses. This excludes
    `initial_level`."""

    @classmethod
    def conflicts(cls, given: Mapping[str, Any]) -> Iterator[str]:
        yield from super().conflicts(given)
        if given.get("cyclic") and given.get("initial_level") is not None:
            yield "a cyclic reservoir chooses its own level: remove `initial_level` or `cyclic`"

    def variables(self) -> Variables:
        return {**super().variables(), "spill": (0.0, None), "level": (0.0, self.reservoir)}

    def limits(self) -> Iterator[LinearConstraint]:
        yield from super().limits()
        rise = self.each("level") - self.previous("level", self.cyclic)
        outflow = (self.each("output") + self.each("spill")) * self.step_hours
        arriving = np.full(self.steps, self.inflow * self.step_hours)
        arriving[0] += (self.initial_level or 0.0) * self.reservoir
        check_water(self)
        yield Limit("water", rise + outflow, arriving, arriving)

    def coupling_limits(self) -> Iterator[LinearConstraint]:
        yield from super().coupling_limits()
        yield from water_for_reserves(self)
