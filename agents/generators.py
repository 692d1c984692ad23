"""Wind farms and classical power stations."""

from collections.abc import Iterator, Mapping

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import LinearConstraint

from agents.fields import Amount, AmountSeries, Array, Schedule, Series, ShareSeries
from agents.firm import LocalFirm


class Generator(LocalFirm):
    """Sells any output up to what is available."""

    capacity: AmountSeries
    availability: ShareSeries = 1.0
    cost: Series = 0.0

    def variables(self) -> Mapping[str, tuple[ArrayLike, ArrayLike]]:
        return {"output": (0.0, self.capacity * self.availability)}

    def injections(self, schedule: Schedule) -> Mapping[str, Array]:
        return {self.node: schedule["output"]}

    def costs(self, schedule: Schedule) -> Array:
        return np.asarray(self.cost * schedule["output"])


class WindFirm(Generator):
    """A generator whose unused output counts as curtailed."""

    role = "wind"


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
