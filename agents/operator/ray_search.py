"""The least capacity that meets the cap, with the candidates' shares fixed.

Risk is not monotone in capacity, so the search works up from 0. Each trial forecasts the supply at
other capacities, and so the risk at every node and step. The next trial goes where the forecast
first meets the cap, even if that lies between two trials that both miss it.
"""

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from nashgrid.agents.fields import Array
from nashgrid.agents.operator.trials import (
    NUDGE,
    STILL,
    Goal,
    Search,
    Trial,
    hair,
    lowest,
    total_was_tried,
)

MOST_TRIALS = 80
REACH = 20
"""The most that one trial multiplies the capacity by."""
GAPS = 12
"""Before the cap is called out of reach, no gap between trials is over this part of the range."""
RUNAWAY, ENDLESS = 1e3, 1e9
"""Growth ends once risk is so many times its first size, or capacity so many times the scale."""
FAR = 1.5
"""A trial must be so many times the one before, for no change between them to mean it is idle."""
OVERSHOOT, LEAST_GROWTH, BLIND_GROWTH, MOST_GROWTH = 1.5, 0.2, 2.0, 3.0
"""Where no forecast meets the cap, go so many times as far as the slope says, since it flattens.
The growth, as a multiple of the capacity, lies within these bounds, and is blind with no slope."""
SLOW = 0.7
"""A trial that left this share of the excess was too hopeful, so the next stride is doubled."""
VALLEY_WIDTH, VALLEY_DEPTH = 0.15, 0.4
"""A gap narrower than this share hides no valley, nor one deeper than this times width and cut."""
LOWEST_WIDTH = 0.02
"""The share of the capacity to which the lowest point of a risk that misses the cap is pinned."""
PLATEAU = 0.05
"""A trial is on a plateau if its slope accounts for under this share of its fall past the cap."""
FINE, PAST, CLEAR, NEAR_END, SHORT = 0.02, 0.1, 0.3, 0.6, 0.8
"""Shares of the tolerance. A forecast's crossing is found to FINE, and a trial goes PAST it, but
CLEAR of other trials. One that is NEAR_END of the bracket goes SHORT of it, which closes it."""
SAMPLES, ROOT_SAMPLES = 17, 9
"""The points at which a forecast is read, since it may cross the cap more than once."""
RECENT = 4
"""If the moves among so many trials do not halve every second time, bisection is quicker."""

Forecast = Callable[[float], float]


class Ray:
    """Capacities in fixed shares, each held at its limit once it gets there, by their total."""

    def __init__(self, goal: Goal, shares: Array, known: list[Trial]) -> None:
        """`known` are trials on this ray, starting with that of no storage."""
        self.goal = goal
        self.shares = shares / shares.sum()
        self.end = float(goal.limits[shares > 0].sum())
        self.step = float(goal.steps[shares > 0].min())
        """If every capacity on it comes in steps, the least of them."""
        self.trials = list(known)
        self._scans: dict[tuple[Trial, Trial], tuple[Array, Array]] = {}

    def search(self, thorough: bool = True, scan: bool = True) -> Search:
        """Unless `thorough`, stop once the cap is met or prices settle.

        With `scan`, look all along the ray before the cap is called out of reach.
        """
        for _ in range(MOST_TRIALS):
            met = any(map(self.goal.met, self.trials))
            if met and not thorough:
                return
            total = self._first_crossing(self.goal.cap)
            if total is None and not met:
                total = self._grow()
            if total is None and not met and thorough and scan:
                total = self._widest_gap() or self._lowest_point()
            if total is None:
                return
            # Of the steps on either side, the higher is the likelier to meet the cap.
            either = (self._capacity(total + half) for half in (self.step / 2, -self.step / 2))
            untried = (
                c for c in map(self.goal.rounded, either) if not total_was_tried(c, self.trials)
            )
            if (capacity := next(untried, None)) is None:
                return
            self.trials.append((yield capacity))

    # Where to look next

    def _first_crossing(self, level: float) -> float | None:
        """The first place between trials where risk may fall to the level, until it is pinned."""
        for low, high in pairwise(self._ordered()):
            close = self.goal.tolerance(high.total)
            if high.value <= level:
                pinned = high.total - low.total <= close or self._adjoin(low, high)
                return None if pinned else self._narrow(low, high, level, close)
            if self._adjoin(low, high):
                continue
            if (dip := self._dip(low, high, level)) is not None:
                return dip
            if self._has_valley(low, high, level):
                return (low.total + high.total) / 2
        return None

    def _adjoin(self, low: Trial, high: Trial) -> bool:
        """Whether no step lies between two trials."""
        return bool(self.step and round((high.total - low.total) / self.step) <= 1)

    def _has_valley(self, low: Trial, high: Trial, level: float) -> bool:
        """Whether risk turns upwards between two trials, near enough to the level to look."""
        width = (high.total - low.total) / max(high.total, self.goal.scale)
        above = min(low.value, high.value) - level
        if width < VALLEY_WIDTH or above > VALLEY_DEPTH * width * (self.trials[0].value - level):
            return False
        margin = hair(self.trials)
        rises = [self._tangent(t)((1 + NUDGE) * t.total) > t.value + margin for t in (low, high)]
        return not rises[0] and (rises[1] or high.value > low.value + margin)

    def _narrow(self, low: Trial, high: Trial, level: float, close: float) -> float:
        """Aim just past the crossing, then just short of it. Bisect when that is slow."""
        root = self._root(low, high, level)
        total = max(root + PAST * close, low.total + CLEAR * close)
        if total > high.total - NEAR_END * close:
            total = high.total - SHORT * close
        recent = [trial.total for trial in self.trials[-RECENT:]]
        moves = np.abs(np.diff([*recent, total]))
        if len(moves) == RECENT and (moves[2:] > moves[:-2] / 2).all():
            return (low.total + high.total) / 2
        return max(total, low.total + min(CLEAR * close, (high.total - low.total) / 2))

    def _root(self, low: Trial, high: Trial, level: float) -> float:
        totals = np.linspace(low.total, high.total, ROOT_SAMPLES)
        if self._tangent(high)(low.total) > high.value + PLATEAU * (level - high.value):
            return self._crossing(self._between(low, high), totals, level) or high.total
        # The larger trial is on a plateau, and cannot tell where that began.
        middle = float(np.sqrt(low.total * high.total)) or high.total / 2
        root = self._crossing(self._tangent(low), totals, level) or middle
        return min(root, middle) if high.total > 2 * low.total else root

    def _dip(self, low: Trial, high: Trial, level: float) -> float | None:
        """Where risk may reach the level between two trials that are both above it."""
        if high.total - low.total <= self.goal.tolerance(max(high.total, self.goal.scale)):
            return None
        if (low, high) not in self._scans:
            totals = np.linspace(low.total, high.total, SAMPLES)[1:-1]
            forecast = self._between(low, high)
            self._scans[low, high] = totals, np.array([forecast(total) for total in totals])
        totals, values = self._scans[low, high]
        if not (values <= level).any():
            return None
        margin = CLEAR * self.goal.tolerance(high.total)
        return float(np.clip(totals[values.argmin()], low.total + margin, high.total - margin))

    def _grow(self) -> float | None:
        """Beyond the largest trial, unless that is at the limit or prices have settled."""
        *smaller, last = self._ordered()
        if last.total >= self.end * (1 - STILL**2):
            return None
        if not smaller:
            return self._first()
        before, zero, cap = smaller[-1], smaller[0], self.goal.cap
        far = last.total >= FAR * before.total > 0
        runaway = last.value > zero.value + RUNAWAY * (abs(zero.value) + abs(cap))
        idle = far and self.goal.settled(before, last)
        if idle and np.isfinite(self.end) and not self.goal.is_store[self.shares > 0].all():
            return self.end  # a plant that only displaces another leaves no sign that it runs
        if runaway or idle or last.total > ENDLESS * self.goal.scale:
            return None
        forecast = self._tangent(last)
        total = self._crossing(forecast, last.total * np.geomspace(1, REACH, SAMPLES), cap)
        if total is None:
            fall = (last.value - forecast((1 + NUDGE) * last.total)) / NUDGE
            growth = OVERSHOOT * (last.value - cap) / fall if fall > 0 else BLIND_GROWTH
            growth = float(np.clip(growth, LEAST_GROWTH, MOST_GROWTH))
            return min(last.total * (1 + growth), self.end)
        if before.value > last.value > cap + SLOW * (before.value - cap):
            total = max(total, last.total + 2 * (last.total - before.total))
        close = self.goal.tolerance(total)
        return min(max(total + PAST * close, last.total + close / 2), self.end)

    def _first(self) -> float:
        """Where the slope at 0 points, which a lever has and a store has not."""
        zero, modest = self.trials[0], min(self.goal.scale, self.end / 2)
        if not zero.has_slopes(self.shares > 0):
            return modest
        end = self.end if np.isfinite(self.end) else REACH * modest
        totals = np.linspace(0, end, SAMPLES)
        return self._crossing(self._tangent(zero), totals, self.goal.aim(zero)) or end / 2

    def _widest_gap(self) -> float | None:
        """The middle of a wide stretch that no trial has seen."""
        gaps = [pair for pair in self._open_gaps() if not self.goal.settled(*pair)]
        for low, high in gaps:
            wide = high.total - low.total > gaps[-1][1].total / GAPS
            if wide or high.total > 2 * max(low.total, self.goal.scale):
                return (low.total + high.total) / 2
        return None

    def _lowest_point(self) -> float | None:
        """Look for a lower risk than any so far, then for the least capacity that gives it."""
        floor, margin = lowest(self.trials), hair(self.trials)
        best = self.goal.best(self.trials)
        for low, high in self._open_gaps():
            if (dip := self._dip(low, high, floor - margin)) is not None:
                return dip
        for low, high in self._open_gaps():
            wide = high.total - low.total > LOWEST_WIDTH * max(high.total, self.goal.scale)
            if best in (low, high) and wide and not self.goal.settled(low, high):
                return (low.total + high.total) / 2
        return None

    # Forecasts

    def _tangent(self, trial: Trial) -> Forecast:
        slope = self._slope(trial)
        return lambda total: self._risk(trial.supply + slope * (total - trial.total))

    def _between(self, low: Trial, high: Trial) -> Forecast:
        """Supply follows the two tangents where they meet between the trials, else a cubic."""
        width, chord = high.total - low.total, high.supply - low.supply
        start, end = (self._slope(t) * width - chord for t in (low, high))
        if not low.total:
            start = -end
        bowed = start * end < 0

        def forecast(total: float) -> float:
            u = (total - low.total) / width
            cubic = u * (1 - u) * ((1 - u) * start - u * end)
            tangents = np.sign(start) * np.minimum(u * abs(start), (1 - u) * abs(end))
            return self._risk(low.supply + u * chord + np.where(bowed, tangents, cubic))

        return forecast

    def _slope(self, trial: Trial) -> Array:
        """The derivative of supply by the total: the market's, where it gave one."""
        growing = (self.shares > 0) & (trial.capacity < self.goal.limits)
        weights = self.shares * (growing if growing.any() else 1)
        used = weights > 0
        slope = np.tensordot(weights[used] / weights.sum(), trial.slopes[used], 1)
        if len(self.trials) == 1:
            return np.asarray(np.nan_to_num(slope))
        return np.where(np.isnan(slope), self._estimate(trial), slope)

    def _estimate(self, trial: Trial) -> Array:
        """The same derivative, from the trials on either side."""
        ordered = self._ordered()
        at = ordered.index(trial)
        first = max(at - 1, 0)
        near = ordered[first : at + 2]
        slopes = np.gradient([t.supply for t in near], [t.total for t in near], axis=0)
        return np.asarray(slopes[at - first])

    def _risk(self, supply: Array) -> float:
        return float(self.goal.risk(supply).max())

    def _ordered(self) -> list[Trial]:
        return sorted(self.trials, key=lambda trial: trial.total)

    def _open_gaps(self) -> list[tuple[Trial, Trial]]:
        return [pair for pair in pairwise(self._ordered()) if not self._adjoin(*pair)]

    def _capacity(self, total: float) -> Array:
        capacity, free = np.zeros_like(self.shares), self.shares > 0
        while free.any():
            capacity[free] = (
                (total - capacity[~free].sum()) * self.shares[free] / self.shares[free].sum()
            )
            full = free & (capacity >= self.goal.limits)
            if not full.any():
                break
            capacity[full], free = self.goal.limits[full], free & ~full
        return np.asarray(capacity)

    def _crossing(self, forecast: Forecast, totals: Array, level: float) -> float | None:
        """The first total at which the forecast is down to the level. It may stay there."""
        for low, high in pairwise(totals):
            if forecast(high) <= level:
                while high - low > FINE * self.goal.tolerance(totals[-1] / REACH):
                    middle = (low + high) / 2
                    low, high = (low, middle) if forecast(middle) <= level else (middle, high)
                return float(high)
        return None
