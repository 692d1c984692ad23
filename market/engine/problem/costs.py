"""Derivatives of a firm's costs, by calling them. Values are (variables, scenarios, steps)."""

import warnings
from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property
from numbers import Real

import numpy as np

from nashgrid.agents import Firm, FirmError
from nashgrid.agents.fields import Array
from nashgrid.agents.ours import is_ours
from nashgrid.market.engine.problem.callbacks import ask, fault, per_step, schedules
from nashgrid.market.engine.problem.probes import (
    PROBE_WIDTH,
    axes,
    box,
    find_break,
    scattered,
    spread,
)

ROUNDING = 1e-12
FAR = 1e6  # MW; a variable with no bound is tried this far out
REMEDIES = {
    "kink": "give each straight piece a variable of its own, and inject their sum",
    "jump": "spread the lump over the output, or switch on and off by a rule in best_response()",
}


class Cost:
    """A firm's costs. If `quadratic`, each variable's marginal cost is `linear + slope * value`."""

    def __init__(
        self,
        views: Sequence[Firm],
        names: Sequence[str],
        lower: Array,
        upper: Array,
        alike: bool = False,
    ) -> None:
        self.views, self.names, self.lower, self.upper = views, names, lower, upper
        self.width = np.minimum(upper - lower, PROBE_WIDTH)
        self._divisor = np.where(self.width > 0, self.width, 1.0)
        self.linear: Array
        self.slope: Array
        self.quadratic: bool
        if alike:  # the first scenario speaks for all
            one = Cost(views[:1], names, lower[:, :1], upper[:, :1])
            self.linear, self.slope = (np.repeat(a, len(views), 1) for a in (one.linear, one.slope))
            self.quadratic = one.quadratic
            return
        self.linear, self.slope, self.quadratic = self._fit_quadratic()
        if not self.quadratic:
            self._check_steps_are_apart()
            if views[0].optimises:
                self._check_smooth()
            self.linear, self.slope = np.zeros_like(lower), np.zeros_like(lower)

    def __call__(self, values: Array) -> Array:
        """Money per hour, by scenario and step."""
        rates = []
        for firm, schedule in zip(self.views, schedules(self.names, values), strict=True):
            rate = ask(firm, "costs", schedule)
            if type(rate) is not np.ndarray and isinstance(rate, Real) and rate and firm.steps > 1:
                raise fault(firm, "costs", "gave one number: give the cost of each step, unsummed")
            rates.append(per_step(firm, "costs", rate, at=schedule))
        return np.array(rates)

    def rise(self, start: Array, end: Array) -> Array:
        """How much more the second schedule costs than the first."""
        if self.quadratic:
            return np.asarray(
                ((self.linear + self.slope * (start + end) / 2) * (end - start)).sum(0)
            )
        return self(end) - self(start)

    def gradient(self, values: Array) -> Array:
        values = np.clip(values, *self._safe)
        exact = self._complex_step(values) if self._analytic else None
        return self._differences(values) if exact is None else exact

    def hessian(self, values: Array) -> Array:
        """(variables, variables, scenarios, steps)"""
        values = np.clip(values, *self._safe)
        size = np.clip(1e-5 * abs(values), 1e-7 * self._divisor, 1e-2 * self._divisor)
        size = np.where(values + size > self._safe[1], -size, size)
        here = self.gradient(values)
        return np.array(
            [(self.gradient(values + move) - here) / size[i] for i, move in enumerate(axes(size))]
        )

    @cached_property
    def convex(self) -> bool:
        """Whether the costs are known to be convex. Only a quadratic's form can prove it."""
        return self.quadratic and bool((self.slope >= 0).all())

    def _fit_quadratic(self) -> tuple[Array, Array, bool]:
        if type(self.views[0]).costs is Firm.costs:  # it has none
            return np.zeros(self.lower.shape), np.zeros(self.lower.shape), True
        base = np.minimum(np.maximum(self.lower, 0), self.upper - self.width)
        start = self(base)
        half, full, moves = *np.empty((2, *base.shape)), axes(self.width)
        for i in range(len(base)):
            half[i], full[i] = self(base + moves[i] / 2), self(base + moves[i])
        bulge = full - 2 * half + start
        bulge[abs(bulge) <= ROUNDING * (abs(full) + abs(start))] = 0
        slope = 4 * bulge / self._divisor**2
        linear = (full - start) / self._divisor - slope * (base + self.width / 2)
        if is_ours(type(self.views[0])):
            return linear, slope, True

        def fits(values: Array) -> bool:
            terms = (linear + slope * (base + values) / 2) * (values - base)
            miss = self(values) - start - terms.sum(0)
            return bool((abs(miss) <= 100 * ROUNDING * (abs(terms).sum(0) + abs(start))).all())

        probes = [*spread(self.lower, self.upper), *box(self.lower, self.upper)]
        quadratic = all(map(fits, probes))
        if quadratic and np.isinf(self.upper - self.lower).any():
            quadratic = False
            with suppress(FirmError):  # so far out, a formula may overflow
                quadratic = all(map(fits, box(self.lower, self.upper, FAR)))
        return linear, slope, quadratic

    def _check_steps_are_apart(self) -> None:
        inside = scattered(self.lower, self.upper)
        here, steps = self(inside), np.arange(inside.shape[-1])
        # Any two steps differ in some bit of their number.
        for bit in range(int(steps[-1]).bit_length()):
            for moved in (steps >> bit & 1 == 0, steps >> bit & 1 == 1):
                there = self(np.where(moved, np.maximum(inside - self.width, self.lower), inside))
                if not np.allclose(there[:, ~moved], here[:, ~moved], rtol=1e-10, atol=0):
                    raise fault(
                        self.views[0],
                        "costs",
                        "makes one step's cost depend on another step: add a variable for that"
                        " quantity, tie it to the others in limits(), and put the cost on it",
                    )

    def _check_smooth(self) -> None:
        inside, (low, high) = scattered(self.lower, self.upper), box(self.lower, self.upper)
        # Over a very wide range, any bend would look like a kink.
        idle = np.clip(0, low, high)
        low, high = (
            np.clip(end, idle - 10 * PROBE_WIDTH, idle + 10 * PROBE_WIDTH) for end in (low, high)
        )
        for i, name in enumerate(self.names):

            def along(value: Array, i: int = i) -> Array:
                return self(np.concatenate([inside[:i], [value], inside[i + 1 :]]))

            if found := find_break(along, low[i], high[i]):
                kind, place, step = found
                raise fault(
                    self.views[0],
                    "costs",
                    f"has a {kind} near {name} = {place:g} at step {step}, and must be smooth:"
                    f" {REMEDIES[kind]}",
                )

    @cached_property
    def _safe(self) -> tuple[Array, Array]:
        """The bounds, with infinite ones brought in if the costs would overflow on the way."""
        for width in FAR / 2.0 ** np.arange(10):
            ends = box(self.lower, self.upper, width)
            with suppress(FirmError):
                if all(abs(self(end)).max() < 1e100 for end in ends):
                    return (self.lower, self.upper) if width == FAR else ends
        return box(self.lower, self.upper)

    @cached_property
    def _analytic(self) -> bool:
        """Whether a complex step, which is exact, works. It does not with `abs` or `hypot`."""
        low, high = box(self.lower, self.upper)
        for values in (*spread(low, high), low + 0.01 * (high - low), high - 0.01 * (high - low)):
            with warnings.catch_warnings():
                warnings.simplefilter("error")
                exact = self._complex_step(values)
            near = self._differences(values)
            if exact is None or (abs(exact - near) > 1e-6 * abs(near).max()).any():
                return False
        return True

    def _complex_step(self, values: Array) -> Array | None:
        try:
            rates = [
                firm.costs(schedule)
                for move in axes(np.ones_like(values))
                for firm, schedule in zip(
                    self.views, schedules(self.names, values + 1e-30j * move), strict=True
                )
            ]
            slopes = np.where(self.width > 0, np.imag(rates).reshape(values.shape) * 1e30, 0.0)
        except Exception:  # the firm's code may refuse complex numbers in any way
            return None
        return slopes if np.isfinite(slopes).all() else None

    def _differences(self, values: Array) -> Array:
        """The slope of a parabola through three close points, all within the bounds."""
        # Formulas bend most near zero, and a bound may lie far beyond the market.
        steps = 1e-4 * np.clip(abs(values), 1e-4 * self._divisor, self._divisor)
        size = steps * (self.width > 0)
        shift = np.clip(values, self.lower + size, self.upper - size) - values
        slopes = []
        for i, (move, offset) in enumerate(zip(axes(size), axes(shift), strict=True)):
            below, at, above = (
                self(np.clip(values + offset + side * move, self.lower, self.upper))
                for side in (-1, 0, 1)
            )
            bend = (above - 2 * at + below) * shift[i] / steps[i]
            slopes.append(((above - below) / 2 - bend) / steps[i])
        return np.array(slopes)
