"""Maximises a payoff from its values alone, by separable programming with scipy's HiGHS.

The payoff is a sum of terms, each a function of one sum of variables in one slot. Each is replaced
by its chords between points that crowd towards the present schedule, which leaves a linear
programme of any size. Its answer is the next schedule. No gradient is needed, and a kink, such as
a price cap's, is followed exactly. A chord lies under a concave term, so each step gains.

A player that is averse to risk maximises, over its value `V` in each scenario,

    (1 - weight) E[V]  +  weight (η - E[max(η - V, 0)] / tail)

which at the best `η` holds the mean of its worst scenarios (Rockafellar and Uryasev, 2000).
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import block_array, block_diag, csr_array, eye_array, hstack, kron, vstack

from nashgrid.agents.fields import Array

# The shortest chord is 6e-5 of a term's reach, so a gain of 4e-9 of its size may be missed.
POINTS = np.logspace(-6, 0, 7, base=5, dtype=np.float64)
STEPS = 100
STEEPEST = 1e8  # times the usual price. A curve may rise without bound, and HiGHS takes no such.
STRAIGHT = 1e-9  # slopes that differ by less than this share are one
BREACH = 1e-6  # of the variables' sizes: ten times what the solvers allow themselves


class Term(NamedTuple):
    """Arrays are by slot."""

    sums: csr_array
    """(slots, variables)"""
    rise: Callable[[Array], Array]
    """The money an hour that a move of the sums adds."""
    down: Array
    up: Array
    """How far they may move in one step. It is infinite if `rise` is known to be a line."""


@dataclass(frozen=True, eq=False)
class Problem:
    lower: Array
    upper: Array
    limits: LinearConstraint
    size: Array
    """By variable, how much of it is a lot."""
    terms: Callable[[Array], Sequence[Term]]
    """Those around a point."""
    values: Callable[[Array], Array]
    """The payoff in each scenario."""
    probability: Array
    hours: float
    price: float
    """A usual one, which is the unit of money in the programme."""
    weight: float = 0.0
    tail: float = 1.0

    def room(self, x: Array) -> tuple[Array, Array]:
        """How far each row may fall and rise. What only rounding breaks counts as kept."""
        level, noise = self.limits.A @ x, BREACH * (abs(self.limits.A) @ self.size)
        down, up = self.limits.lb - level, self.limits.ub - level
        kept = (down <= noise) & (up >= -noise)
        return np.where(kept, np.minimum(down, 0), down), np.where(kept, np.maximum(up, 0), up)

    def allows(self, x: Array) -> bool:
        down, up = self.room(x)
        outside = np.maximum(self.lower - x, x - self.upper) > BREACH * self.size
        return not (outside.any() or (down > 0).any() or (up < 0).any())

    def payoff(self, x: Array) -> float:
        values = self.values(x)
        order = np.argsort(values)
        worst = np.diff(np.minimum(self.probability[order].cumsum(), self.tail), prepend=0)
        mean, in_tail = self.probability @ values, worst @ values[order] / self.tail
        return float((1 - self.weight) * mean + self.weight * in_tail)


def best_payoff(problem: Problem, x: Array, negligible: float) -> float:
    """The maximum that lies uphill of `x`. NaN if no schedule near it keeps the limits."""
    best = -np.inf  # `x` may break a limit, so the first step is always taken
    first, points = problem.payoff(x), POINTS
    for _ in range(STEPS):
        if (move := _step(problem, x, points)) is None:
            break
        for length in 0.5 ** np.arange(12):
            trial = np.clip(x + length * move, problem.lower, problem.upper)
            if (value := problem.payoff(trial)) > best:
                break
        before = best if np.isfinite(best) else first
        x, best = trial, max(best, value)
        if abs(best - before) > negligible:
            continue
        if abs(best - first) <= negligible or points is not POINTS:
            break
        points = POINTS / 100  # it has found a gain, which may end at a kink between two points
    return best if np.isfinite(best) else np.nan


def _step(problem: Problem, x: Array, points: Array) -> Array | None:
    """The best move under the chords. The columns are the move, and then each chord's part."""
    scenarios, sums, parts, slopes = len(problem.probability), [], [], []
    lower, upper = [problem.lower - x], [problem.upper - x]
    by_move = csr_array((scenarios, len(x)))
    for term in problem.terms(x):
        slots = len(term.up)
        total = kron(eye_array(scenarios), np.ones((1, slots // scenarios)), "csr")
        if np.isinf(term.up).all():
            by_move += total.multiply(term.rise(np.ones(slots))) @ term.sums
            continue
        low, high, slope = _chords(term, points)
        chord, slot = np.nonzero(low < high)
        part = csr_array((np.ones(len(slot)), (slot, np.arange(len(slot)))), (slots, len(slot)))
        sums.append(term.sums)
        parts.append(-part)
        slopes.append((total @ part).multiply(slope[chord, slot]))
        lower.append(low[chord, slot])
        upper.append(high[chord, slot])
    gains = hstack([by_move, *slopes], "csr")
    money = problem.price
    gains.data = np.clip(gains.data / money, -STEEPEST, STEEPEST)

    none = np.zeros(sum(each.shape[0] for each in sums))
    rows = block_array([[problem.limits.A, None], [vstack(sums), block_diag(parts)]], format="csr")
    low, high = (np.append(end, none) for end in problem.room(x))
    gain = (1 - problem.weight) * (problem.probability @ gains)
    if problem.weight:  # the last columns are η, and each scenario's shortfall from it
        values = problem.values(x)
        last = hstack([csr_array(-np.ones((scenarios, 1))), eye_array(scenarios)])
        rows = block_array([[rows, None], [gains, last]], format="csr")
        low = np.append(low, (values.min() - values) / problem.hours / money)
        high = np.append(high, np.full(scenarios, np.inf))
        gain = np.append(gain, problem.weight * np.append(1, -problem.probability / problem.tail))
        lower.append(np.append(-np.inf, np.zeros(scenarios)))
        upper.append(np.full(scenarios + 1, np.inf))
    bounds = Bounds(np.concatenate(lower), np.concatenate(upper))
    found = milp(-gain * scenarios, constraints=LinearConstraint(rows, low, high), bounds=bounds).x
    return None if found is None else np.asarray(found[: len(x)])


def _chords(term: Term, shares: Array) -> tuple[Array, Array, Array]:
    """By chord and slot, the bounds on its part of the move, and its slope."""
    reach, sides = np.maximum(term.up, -term.down), []
    for sign, end in ((1, term.up), (-1, -term.down)):
        points = sign * np.minimum(shares[:, None] * reach, end)
        width = np.diff(points, axis=0, prepend=0)
        rise = np.diff([term.rise(point) for point in points], axis=0, prepend=0)
        # The slope of a sliver next to a bound is only rounding.
        known = abs(width) > 1e-3 * shares[0] * reach
        sides.append((width * known, np.where(known, rise / width, np.nan)))
    (up, ahead), (down, behind) = sides
    # Where a term bends upwards, its worse slope stands in, so that no gain is imagined. At a cap
    # that holds a net buyer to some share of its conduct, as the model does.
    ahead, behind = np.fmin(ahead, behind[0]), np.fmax(behind, ahead[0])
    slope = np.nan_to_num(np.vstack([np.fmin.accumulate(ahead), np.fmax.accumulate(behind)]))
    low, high = np.vstack([0 * up, down]), np.vstack([up, 0 * down])
    # A straight stretch needs only one chord.
    straight = np.ptp(slope, axis=0) <= STRAIGHT * abs(slope).max(0)
    for ends in (low, high):
        ends[0, straight], ends[1:, straight] = ends[:, straight].sum(0), 0.0
    return low, high, slope
