"""The operator, who adds storage until price risk is down to a cap."""

from collections.abc import Callable, Sequence

import mesa
import numpy as np

from nashgrid.agents.fields import Array
from nashgrid.agents.operator.rational_search import rational_search
from nashgrid.agents.operator.ray_search import Ray
from nashgrid.agents.operator.siting import Siting
from nashgrid.agents.operator.trials import Goal, Search, Trial
from nashgrid.agents.operator.trust_region import best_move

MOST_STEPS = 2000


class Operator(mesa.Agent):  # type: ignore[misc]
    """Each `step()` tries one set of capacities, until the operator is `done`."""

    def __init__(
        self,
        model: mesa.Model,
        goal: Goal,
        clear: Callable[[Array], Trial],
        zero: Trial,
        increment: float | None = None,
        known: Sequence[Trial] = (),
    ) -> None:
        """`clear` finds the equilibrium for any capacities, and `zero` is that with none.

        With an `increment`, capacity rises by so much at a time. The `known` trials are those
        of a search for another cap.
        """
        super().__init__(model)
        self.goal = goal
        self.clear = clear
        self.trials = [zero, *known]
        self._search = self._plan(increment)
        self._next: Array | None = None
        self._advance(None)

    @property
    def done(self) -> bool:
        return self._next is None

    @property
    def best(self) -> Trial:
        return self.goal.best(self.trials)

    def step(self) -> None:
        if self._next is None:
            return
        self.trials.append(self.clear(self._next))
        self._advance(self.trials[-1])

    def _advance(self, last: Trial | None) -> None:
        """Ask the search for capacities that have not been tried."""
        known = {trial.capacity.tobytes(): trial for trial in self.trials}
        try:
            self._next = self._search.send(last) if last else next(self._search)
            while trial := known.get(self._next.tobytes()):
                self._next = self._search.send(trial)
        except StopIteration:
            self._next = None

    def marginal_storage(self) -> float | None:
        """The capacity that a cap one unit higher would save, if the cap is met."""
        best, zero = self.best, self.trials[0]
        if not self.goal.met(best):
            return None
        if best is zero:
            return 0.0
        if best.has_slopes(best.capacity > 0):
            span = zero.value - self.goal.cap
            if len(self.goal.sites()) < np.count_nonzero(self.goal.limits):
                # The best duration lies at a kink, where either MW or MWh look free. Keep to it.
                rise = self.goal.risk(best.forecast(0.999 * best.capacity)).max() - best.value
                worth = 0.001 * best.total / rise if rise > 0 else 0.0
            else:
                near = [
                    t
                    for t in self.trials
                    if abs(t.capacity - best.capacity).max() < best.total / 10
                ]
                others = near if np.count_nonzero(best.capacity) > 1 else []
                worth = best_move(
                    self.goal, best, self.goal.cap, best.total / 50, span, others
                ).worth
            if 0 < worth < 100 * best.total / span:
                return float(worth)
        short = (t for t in self.trials if t.total < best.total and not self.goal.met(t))
        nearest = min(short, key=lambda trial: np.abs(trial.capacity - best.capacity).sum())
        return (best.total - nearest.total) / (nearest.value - best.value)

    def _plan(self, increment: float | None) -> Search:
        goal, zero, usable = self.goal, self.trials[0], self.goal.limits > 0
        if goal.met(zero) or not usable.any():
            return
        if increment is not None:
            yield from self._stepwise(increment)
        elif usable.sum() == 1:
            if not (goal.slow and (yield from rational_search(goal, self.trials))):
                yield from Ray(goal, usable.astype(float), self.trials).search()
        else:
            yield from Siting(goal, self.trials).search()

    def _stepwise(self, increment: float) -> Search:
        """Give each increment to the candidate where it does most, then narrow the last one."""
        goal, zero = self.goal, self.trials[0]
        here, path = zero, [zero]
        for _ in range(MOST_STEPS):
            options = []
            for i in np.flatnonzero(here.capacity < goal.limits):
                capacity = here.capacity.copy()
                capacity[i] = min(round(capacity[i] + increment, 9), goal.limits[i])
                options.append((yield capacity))
            options = [
                trial for trial in options if not goal.settled(here, trial) or goal.met(trial)
            ]
            if not options:
                return
            here = min(options, key=self._shortfall)
            path.append(here)
            if goal.met(here):
                known = path if np.count_nonzero(here.capacity) == 1 else [zero, here]
                yield from Ray(goal, here.capacity, known).search()
                return

    def _shortfall(self, trial: Trial) -> tuple[bool, float]:
        excess = np.maximum(self.goal.risk(trial.supply) - self.goal.cap, 0)
        return not self.goal.met(trial), float((excess**2).sum())
