"""Derivatives of a firm's costs, found by calling them. Values are (variables, scenarios, steps)."""

import warnings
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from agents import Firm
from agents.fields import Array
from market.asking import ask, fault, per_step, schedules

PROBE_WIDTH = 1e3  # MW; a wider probe would lose the linear term's digits
ROUNDING = 1e-12


def scattered(lower: Array, upper: Array) -> Array:
    """A point inside the bounds that has no pattern for a formula to match by luck."""
    low = np.where(np.isfinite(lower), lower, np.minimum(upper, 0) - PROBE_WIDTH)
    high = np.where(np.isfinite(upper), upper, np.maximum(lower, 0) + PROBE_WIDTH)
    golden = np.arange(1, lower.size + 1).reshape(lower.shape) * 0.6180339887 % 1
    return np.asarray(low + (0.05 + 0.9 * golden) * (high - low))


class Cost:
    """A firm's costs. If `quadratic`, each variable's marginal cost is `linear + slope * value`."""

    def __init__(
        self, views: Sequence[Firm], names: Sequence[str], lower: Array, upper: Array
    ) -> None:
        self.views, self.names, self.lower, self.upper = views, names, lower, upper
        self.width = np.minimum(upper - lower, PROBE_WIDTH)
        self._divisor = np.where(self.width > 0, self.width, 1.0)
        self.linear, self.slope, self.quadratic = self._fit_quadratic()
        if not self.quadratic:
            self._check_steps_are_apart()
            self.linear, self.slope = np.zeros_like(lower), np.zeros_like(lower)

    def __call__(self, values: Array) -> Array:
        """Money per hour, by scenario and step."""
        rates = []
        for firm, schedule in zip(self.views, schedules(self.names, values), strict=True):
            rate = ask(firm, "costs", schedule)
            if np.ndim(rate) == 0 and rate and firm.steps > 1:
                raise fault(firm, "costs", "gave one number: give the cost of each step, unsummed")
            rates.append(per_step(firm, "costs", rate))
        return np.array(rates)

    def rise(self, start: Array, end: Array) -> Array:
        """How much more the second schedule costs than the first."""
        if self.quadratic:
            return np.asarray(
                ((self.linear + self.slope * (start + end) / 2) * (end - start)).sum(0)
            )
        return self(end) - self(start)

    def gradient(self, values: Array) -> Array:
        values = np.clip(values, self.lower, self.upper)
        return self._complex_step(values) if self._analytic else self._differences(values)

    def hessian(self, values: Array) -> Array:
        """(variables, variables, scenarios, steps)"""
        values = np.clip(values, self.lower, self.upper)
        size = np.clip(1e-5 * abs(values), 1e-7 * self._divisor, 1e-2 * self._divisor)
        size = np.where(values + size > self.upper, -size, size)
        here = self.gradient(values)
        return np.array(
            [(self.gradient(values + move) - here) / size[i] for i, move in enumerate(_axes(size))]
        )

    @cached_property
    def convex(self) -> bool:
        """Whether the costs are known to be convex. Only a quadratic's form can prove it."""
        return self.quadratic and bool((self.slope >= 0).all())

    def _fit_quadratic(self) -> tuple[Array, Array, bool]:
        base = np.minimum(np.maximum(self.lower, 0), self.upper - self.width)
        start = self(base)
        moves = _axes(self.width)
        half = np.array([self(base + move / 2) for move in moves])
        full = np.array([self(base + move) for move in moves])
        bulge = full - 2 * half + start
        bulge[abs(bulge) <= ROUNDING * (abs(full) + abs(start))] = 0
        slope = 4 * bulge / self._divisor**2
        linear = (full - start) / self._divisor - slope * (base + self.width / 2)

        def fits(values: Array) -> bool:
            terms = (linear + slope * (base + values) / 2) * (values - base)
            miss = self(values) - start - terms.sum(0)
            return bool((abs(miss) <= 100 * ROUNDING * (abs(terms).sum(0) + abs(start))).all())

        inside = scattered(self.lower, self.upper)
        ends = [self.upper] + ([self.lower] if (self.lower < base).any() else [])
        probes = [inside, *(np.where(np.isfinite(end), end, inside) for end in ends)]
        return linear, slope, all(map(fits, probes))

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

    @cached_property
    def _analytic(self) -> bool:
        """Whether a complex step, which is exact, works. It does not with `abs` or `interp`."""
        inside = scattered(self.lower, self.upper)
        near = self._differences(inside)
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            try:
                miss = self._complex_step(inside) - near
            except Exception:  # the firm's code may refuse complex numbers in any way
                return False
        return bool(abs(miss).max() <= 1e-6 * abs(near).max())

    def _complex_step(self, values: Array) -> Array:
        rates = [
            firm.costs(schedule)
            for move in _axes(np.ones_like(values))
            for firm, schedule in zip(
                self.views, schedules(self.names, values + 1e-30j * move), strict=True
            )
        ]
        return np.asarray(np.imag(rates).reshape(values.shape) * 1e30 * (self.width > 0))

    def _differences(self, values: Array) -> Array:
        """The slope of a parabola through three close points, all within the bounds."""
        size = 1e-4 * self.width
        shift = np.clip(values, self.lower + size, self.upper - size) - values
        slopes = []
        for i, (move, offset) in enumerate(zip(_axes(size), _axes(shift), strict=True)):
            below, at, above = (
                self(np.clip(values + offset + side * move, self.lower, self.upper))
                for side in (-1, 0, 1)
            )
            step = 1e-4 * self._divisor[i]
            slopes.append(((above - below) / 2 - (above - 2 * at + below) * shift[i] / step) / step)
        return np.array(slopes)


def _axes(size: Array) -> Array:
    """For each variable, a move of that variable alone."""
    return np.asarray(np.eye(len(size))[:, :, None, None] * size)
