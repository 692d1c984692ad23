"""A short search in a case that is like one whose answer is known, as a draw of it is.

It stays in that answer's valley, and makes the moves of a trust-region descent until none foresees
a saving. Where the slopes do not lead to the cap, the full search takes over.
"""

from collections.abc import Generator

import numpy as np

from nashgrid.agents.fields import Array
from nashgrid.agents.operator.agent import Operator
from nashgrid.agents.operator.outer_approximation import DEARER
from nashgrid.agents.operator.trials import Search, Trial
from nashgrid.agents.operator.trust_region import best_move

SAVING = 0.007
"""The share of the cost below which a saving is not pursued. A range is far wider than that."""
INSIDE = 0.002
"""A move aims inside the cap by this share of the cut, so that it seldom falls just short."""
NEAR = 0.04
"""The share of the cost by which a capacity may move, beyond what the cap is likely to need."""
LESS = 0.9
"""If this share of the answer would seem to do as well, risk is flat there and slopes mislead."""
MOST_MOVES = 10


class Follower(Operator):
    def _plan(self, increment: float | None, guess: Array | None) -> Search:
        follows = guess is not None and increment is None and not self.meets_cap(self.trials[0])
        if not (follows and (yield from self._descend(np.asarray(guess)))):
            yield from super()._plan(increment, guess)

    def _descend(self, guess: Array) -> Generator[Array, Trial, bool]:
        """Says if it found the least. The first trial has a trace of each store, for its slopes."""
        goal, span = self._goal, self.trials[0].value - self._goal.cap
        centre = yield goal.rounded(np.maximum(guess, goal.least(guess.sum())))
        aim, near = goal.cap - INSIDE * span, NEAR
        for _ in range(MOST_MOVES):
            if not centre.has_slopes(goal.limits > 0):
                return False
            radius = centre.total * min(near + 2 * abs(centre.value - aim) / span, 0.5)
            move = best_move(goal, centre, aim, radius, span, self.trials, traces=False)
            best = self.best
            plain = goal.met(best) and not self._goal.traces(best).any()
            if plain and move.capacity.sum() > (1 - SAVING) * best.total:
                return goal.foreseen(best, LESS * best.capacity) > goal.cap
            unbuilt = [site for site in goal.sites() if not move.capacity[site > 0].all()]
            capacity = goal.rounded(move.capacity)
            goal = goal.only(~(goal.is_store & np.any(unbuilt, axis=0)))
            if not goal.limits.any():
                return False
            trial = yield np.minimum(capacity, goal.limits)
            if _merit(trial, aim, span) < _merit(centre, aim, span):
                centre = trial
            else:
                near /= 2
        return False


def _merit(trial: Trial, aim: float, span: float) -> float:
    """Its cost, and about what it would cost to bring its risk to the aim."""
    return trial.total * (1 + DEARER * max(trial.value - aim, 0) / span)
