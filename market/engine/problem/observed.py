"""The residual demand that a real auction leaves to a newcomer: `demand = "table"`.

The quantity is the *shift*: the MW that the case's firms sell into the auction, less `extra_load`.
It is negative when they buy. The price `P` runs straight between the table's points, and beyond
its ends at the mean slope of that side.

Real curves have flat stretches and steep steps, which no firm can foresee. So a strategic firm
expects the mean slope `m` over an arc, and with sales `q` and contracts `h` it maximises

    ∫ P dq  -  θ m (q - h)² / 2  -  cost              m = (P(-arc) - P(arc)) / (2 arc)
"""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from nashgrid.agents.fields import Array
from nashgrid.market.engine.problem.demand import Demand, Linear

# Solvers divide by slopes. So a flat stretch is given this share of the dearest price over the
# table's width, which moves no price by more than their accuracy.
NEARLY_FLAT = 1e-10


@dataclass(frozen=True, eq=False)
class Observed(Demand):
    """The first three arrays have one more axis, last, along the table."""

    positive = False

    shifts: Array
    premiums: Array
    slopes: Array
    """Of each segment. The first and the last lie beyond the table's ends."""
    mean_slope: Array
    load: Array
    """The MW that cleared in the auction. NaN if that is not known."""

    @classmethod
    def of(cls, shifts: Array, premiums: Array, arc: float, load: Array) -> Self:
        """`shifts` ascend, and have 0 and both signs."""
        at_zero = premiums[..., [int(np.searchsorted(shifts, 0))]]
        ends = (at_zero - premiums[..., [0, -1]]) / shifts[[0, -1]]
        inner = -np.diff(premiums) / np.diff(shifts)
        slopes = np.concatenate([ends[..., :1], inner, ends[..., 1:]], axis=-1)
        parts = np.broadcast_to(shifts, premiums.shape), premiums, slopes
        curve, span = cls(*parts, load, load), np.full(load.shape, arc)
        mean = (curve.premium(-span) - curve.premium(span)) / (2 * arc)
        return cls(*parts, np.maximum(mean, curve.least_slope), load)

    @classmethod
    def through(cls, premium: Array, load: Array, elasticity: Array) -> Self:
        raise NotImplementedError

    @property
    def reach(self) -> Array:
        """The largest shift."""
        return np.maximum(-self.shifts[..., 0], self.shifts[..., -1])

    @property
    def dearest(self) -> Array:
        """The premium that is furthest from zero, or 1 if all are zero."""
        size = np.maximum(abs(self.premiums[..., 0]), abs(self.premiums[..., -1]))
        return np.where(size > 0, size, 1.0)

    @property
    def scales(self) -> tuple[Array, Array]:
        """A natural price and MW. A slope gives neither, since a table may be flat."""
        return self.dearest, self.reach

    @property
    def least_slope(self) -> Array:
        return np.asarray(NEARLY_FLAT * self.dearest / self.reach)

    def segment(self, quantity: Array) -> Any:
        """The number of the segment that a quantity lies on."""
        return (self.shifts < quantity[..., None]).sum(-1)

    def tangent(self, quantity: Array) -> tuple[Array, Array]:
        """The premium at a quantity, and the slope of the table there."""
        segment = self.segment(quantity)[..., None]
        point = np.minimum(segment, self.shifts.shape[-1] - 1)
        shift, premium = (np.take_along_axis(a, point, -1) for a in (self.shifts, self.premiums))
        slope = np.take_along_axis(self.slopes, segment, -1)[..., 0]
        return premium[..., 0] - slope * (quantity - shift[..., 0]), slope

    def premium(self, quantity: Array) -> Array:
        return self.tangent(quantity)[0]

    def quantity(self, premium: Array) -> Array:
        """The least shift, within the table, at which the price is no higher."""
        above = (self.premiums > premium[..., None]).sum(-1, keepdims=True)
        point = np.minimum(above, self.shifts.shape[-1] - 1)
        shift, there = (np.take_along_axis(a, point, -1) for a in (self.shifts, self.premiums))
        slope = np.maximum(np.take_along_axis(self.slopes, point, -1)[..., 0], self.least_slope)
        found = shift[..., 0] - (premium - there[..., 0]) / slope
        return np.asarray(np.clip(found, self.shifts[..., 0], self.shifts[..., -1]))

    def price_slope(self, premium: Array) -> Array:
        return self.mean_slope

    def curvature(self, premium: Array) -> Array:
        return np.zeros_like(premium)

    def area(self, start: Array, end: Array) -> Array:
        far = np.full((*self.load.shape, 1), np.inf)
        low, high = np.concatenate([-far, self.shifts], -1), np.concatenate([self.shifts, far], -1)
        first, last = (np.clip(mw[..., None], low, high) for mw in (start, end))
        shift, premium = (
            np.concatenate([a, a[..., -1:]], -1) for a in (self.shifts, self.premiums)
        )
        middle = premium - self.slopes * ((first + last) / 2 - shift)
        return np.asarray((middle * (last - first)).sum(-1))

    def revenue(self, quantity: Array, exposed: Array) -> Array:
        return self.area(quantity - exposed, quantity) - self.mean_slope * exposed**2 / 2

    def volume(self, quantity: Array) -> Array:
        return np.where(np.isnan(self.load), self.reach, self.load)

    def expected(self, premium: Array) -> Demand:
        return Linear(premium + self.mean_slope * self.quantity(premium), self.mean_slope)

    def select(self, scenarios: slice, slots: Any) -> Self:
        arrays = (value[scenarios] for value in vars(self).values())
        return type(self)(*(array.reshape(-1, *array.shape[2:])[slots] for array in arrays))
