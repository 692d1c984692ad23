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
        if width < 0.15 or above > 0.4 * width * (self.trials[0].value - level):
            return False
        margin = hair(self.trials)
        rises = [self._tangent(t)(1.01 * t.total) > t.value + margin for t in (low, high)]
        return not rises[0] and (rises[1] or high.value > low.value + margin)

    def _narrow(self, low: Trial, high: Trial, level: float, close: float) -> float:
        """Aim just past the crossing, then just short of it. Bisect when that is slow."""
        root = self._root(low, high, level)
        total = max(root + 0.1 * close, low.total + 0.3 * close)
        if total > high.total - 0.6 * close:
            total = high.total - 0.8 * close
        recent = [trial.total for trial in self.trials[-4:]]
        moves = np.abs(np.diff([*recent, total]))
        if len(moves) == 4 and moves[3] > moves[1] / 2 and moves[2] > moves[0] / 2:
            return (low.total + high.total) / 2
        return max(total, low.total + min(0.3 * close, (high.total - low.total) / 2))

    def _root(self, low: Trial, high: Trial, level: float) -> float:
        totals = np.linspace(low.total, high.total, 9)
        if self._tangent(high)(low.total) > high.value + 0.05 * (level - high.value):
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
            totals = np.linspace(low.total, high.total, 17)[1:-1]
            forecast = self._between(low, high)
            self._scans[low, high] = totals, np.array([forecast(total) for total in totals])
        totals, values = self._scans[low, high]
        if not (values <= level).any():
            return None
        margin = 0.3 * self.goal.tolerance(high.total)
        return float(np.clip(totals[values.argmin()], low.total + margin, high.total - margin))

    def _grow(self) -> float | None:
        """Beyond the largest trial, unless that is at the limit or prices have settled."""
        *smaller, last = self._ordered()
        if last.total >= self.end * (1 - 1e-12):
            return None
        if not smaller:
            return self._first()
        before, zero, cap = smaller[-1], smaller[0], self.goal.cap
        far = last.total >= 1.5 * before.total > 0
        runaway = last.value > zero.value + 1e3 * (abs(zero.value) + abs(cap))
        idle = far and self.goal.settled(before, last)
        if idle and np.isfinite(self.end) and not self.goal.is_store[self.shares > 0].all():
            return self.end  # a plant that only displaces another leaves no sign that it runs
        if runaway or idle or last.total > 1e9 * self.goal.scale:
            return None
        forecast = self._tangent(last)
        total = self._crossing(forecast, last.total * np.geomspace(1, REACH, 17), cap)
        if total is None:
            fall = 100 * (last.value - forecast(1.01 * last.total))
            growth = 1.5 * (last.value - cap) / fall if fall > 0 else 2
            return min(last.total * (1 + float(np.clip(growth, 0.2, 3))), self.end)
        if before.value > last.value > cap + 0.7 * (before.value - cap):
            total = max(total, 3 * last.total - 2 * before.total)  # it has proved too hopeful
        close = self.goal.tolerance(total)
        return min(max(total + 0.1 * close, last.total + 0.5 * close), self.end)

    def _first(self) -> float:
        """Where the slope at 0 points, which a lever has and a store has not."""
        zero, modest = self.trials[0], min(self.goal.scale, self.end / 2)
        if not zero.has_slopes(self.shares > 0):
            return modest
        end = self.end if np.isfinite(self.end) else REACH * modest
        totals = np.linspace(0, end, 17)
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
            wide = high.total - low.total > 0.02 * max(high.total, self.goal.scale)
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
                while high - low > 0.02 * self.goal.tolerance(totals[-1] / REACH):
                    middle = (low + high) / 2
                    low, high = (low, middle) if forecast(middle) <= level else (middle, high)
                return float(high)
        return None
