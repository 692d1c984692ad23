"""The cheapest capacities, continuous or in steps, by outer approximation.

Each trial's slopes forecast the risk elsewhere. Were risk convex, no forecast would overstate it,
and the cheapest capacities that all forecasts allow would be tried until none is cheaper than the
best: the method of Duran and Grossmann. Risk is not convex, so each trial in turn is a centre with
a trust region of its own, and it heeds only those trials that do not overstate the risk at it. The
search ends when no centre foresees a saving.
"""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from nashgrid.agents.fields import Array
from nashgrid.agents.operator.trials import Goal, Search, Trial, lowest
from nashgrid.agents.operator.trust_region import agrees, best_move

SAVING = 2e-3
"""The share of the cost below which a saving is not pursued."""
EASING = 2e-3
"""Likewise the share of the cut, while the cap is out of reach."""
PATIENCE, MORE_PATIENCE = 4, 2
"""It ends after so many trials that save nothing, and so many more for each capacity."""
MOST_TRIALS = 150
GROWTH = 4
"""While the cap is missed, a capacity with no limit may grow to so many times the most tried."""
LEAST_RADIUS = 1e-3
"""A centre whose forecasts fail within this share of the range has no more to tell."""
CLOSE_BY = 0.03
"""The share of the range within which the best trial's own slopes are given a last word."""
DEARER = 2
"""The last of a cut is taken to cost so many times its average, in ranking trials that miss."""
PROBE = 0.02
"""The share of its range by which a capacity is moved to measure its slope."""


class OuterApproximation:
    def __init__(self, goal: Goal, trials: list[Trial], nearest_miss: bool = True) -> None:
        """`trials` is the operator's growing record, which starts with that of nothing.

        With `nearest_miss`, a cap that is out of reach is approached as nearly as it can be.
        """
        self.goal, self.trials, self.nearest_miss = goal, trials, nearest_miss
        self.usable = goal.limits > 0
        self.span, self.aim = trials[0].value - goal.cap, goal.aim(trials[0])
        self.radius: dict[Trial, float] = defaultdict(lambda: 1.0)
        """As a share of each capacity's range. It is 0 once a centre foresees no saving."""
        self.heeded: dict[Trial, list[Trial]] = defaultdict(list)
        self.asked: set[bytes] = set()
        self._look()

    def search(self) -> Search:
        patience, idle = PATIENCE + MORE_PATIENCE * int(self.usable.sum()), 0
        probed: Trial | None = None
        for _ in range(MOST_TRIALS):
            best = self.best
            if idle < patience and (capacity := self._next()) is not None:
                yield capacity
                self._look()
                idle = 0 if self._gains(self.best.total, self.best.value, best) else idle + 1
                continue
            is_new = probed is None or self._gains(best.total, best.value, probed)
            if best.has_slopes(self.usable) or not is_new:
                return
            count, probed, idle = len(self.trials), best, patience // 2
            yield from self._probe(best)
            self._look()
            self.radius.update(dict.fromkeys(self.trials[:count], 0.0) | {best: 1.0})
            self.heeded.clear()

    def _look(self) -> None:
        """Take in the latest trials: the best, and the range in which a better one would lie."""
        goal = self.goal
        self.best = best = goal.best(self.trials)
        self.met = goal.met(best)
        most = max(goal.scale, *(trial.total for trial in self.trials))
        bounded = np.isfinite(goal.limits) & ~goal.is_store
        widest = best.total if self.met else np.where(bounded, np.inf, GROWTH * most)
        self.range = np.minimum(goal.limits, np.maximum(widest, goal.steps))

    def _gains(self, total: float, value: float, on: Trial) -> bool:
        if value <= self.goal.cap:
            return total < (1 - SAVING) * on.total or not self.goal.met(on)
        nearer = value < on.value - EASING * self.span
        return self.nearest_miss and nearer and not self.goal.met(on)

    def _next(self) -> Array | None:
        """From the most promising centre that foresees a saving."""
        for centre in sorted(self.trials, key=self._merit):
            while self.radius[centre] > LEAST_RADIUS:
                if (capacity := self._move(centre)) is not None:
                    self.asked.add(capacity.tobytes())
                    return capacity
        return None

    def _merit(self, trial: Trial) -> float:
        missed = max(trial.value - self.goal.cap, 0) / self.span
        return trial.total + DEARER * self.best.total * missed if self.met else missed

    def _move(self, centre: Trial) -> Array | None:
        """Capacities that are worth a trial. Else it narrows what the centre may foresee."""
        goal = replace(self.goal, scale=self.best.total if self.met else self.goal.scale)
        here, heeded = self._with_slopes(centre), self.heeded[centre]
        reach = self.radius[centre] * self.range / np.where(self.usable, goal.reach(), 1)
        others = [self._with_slopes(trial) for trial in heeded]
        move = best_move(goal, here, self.aim, reach, self.span, others, traces=False)
        if not self._gains(float(move.capacity.sum()), move.value, self.best):
            # A far trial may bar the way from the best in error, so look close by without it.
            again = heeded and centre is self.best and self.radius[centre] > CLOSE_BY
            self.radius[centre] = CLOSE_BY if again else 0.0
            heeded.clear()
            return None
        capacity = goal.rounded(move.capacity)
        nearest = min(self.trials, key=lambda trial: self._distance(trial.capacity, capacity))
        witness, new = self._with_slopes(nearest), capacity.tobytes() not in self.asked
        foreseen = goal.foreseen(witness, capacity)
        level = goal.cap if move.value <= goal.cap else lowest(self.trials) - EASING * self.span
        if new and foreseen <= level and self._distance(nearest.capacity, capacity):
            return capacity
        if nearest not in (centre, *heeded) and agrees(goal, witness, here, self.span):
            heeded.append(nearest)
        else:
            length = self._distance(centre.capacity, capacity, np.inf)
            self.radius[centre] = min(self.radius[centre], length) / 2
        return None

    def _distance(self, one: Array, other: Array, norm: float = 2) -> float:
        return float(np.linalg.norm((one - other)[self.usable] / self.range[self.usable], norm))

    def _with_slopes(self, trial: Trial) -> Trial:
        """Where the market gave none, by least squares from the other trials, nearest first."""
        unknown = self.usable & ~trial.sloped
        if not unknown.any():
            return trial
        slopes = trial.slopes.copy()
        slopes[unknown] = 0.0
        if others := [t for t in self.trials if (t.capacity != trial.capacity)[unknown].any()]:
            away = np.array([t.capacity - trial.capacity for t in others])[:, unknown]
            unforeseen = np.array([(t.supply - trial.forecast(t.capacity)).ravel() for t in others])
            # The error of a straight line grows with the square of the distance.
            weight = np.array([[self._distance(t.capacity, trial.capacity) ** -2] for t in others])
            fit = np.linalg.pinv(weight * away / self.range[unknown]) @ (weight * unforeseen)
            slopes[unknown] = (fit / self.range[unknown, None]).reshape(-1, *slopes.shape[1:])
        return replace(trial, slopes=slopes)

    def _probe(self, trial: Trial) -> Search:
        """Trials beside one whose slopes are missing, from which they are then estimated."""
        goal, unknown = self.goal, self.usable & ~trial.sloped
        lengths = np.maximum(PROBE * self.range, goal.steps)
        lengths = np.where(trial.capacity + lengths <= goal.limits, lengths, -lengths)
        unbuilt = [
            site * PROBE * self.range[site > 0].min()
            for site in goal.sites()
            if goal.is_store[site > 0].all() and not (site * trial.capacity).any()
        ]
        moves = [*unbuilt, *np.diag(lengths)[unknown & (sum(unbuilt) == 0)]]
        if unbuilt and any(each.sloped.any() for each in self.trials):
            moves[: len(unbuilt)] = [sum(unbuilt)]  # once built, each has its derivative
        for move in moves:
            yield goal.rounded(trial.capacity + move)
