"""A short search in a case that is like one whose answer is known, as a draw of it is.

It keeps that answer's proportions, and scales it until it just meets the cap. Near an optimum the
cost hardly depends on the proportions, so little is lost. If another site has become clearly
the better buy, or if the slopes do not lead to the cap, the full search takes over.
"""

from collections.abc import Generator

import numpy as np
from scipy.optimize import brentq

from nashgrid.agents.fields import Array
from nashgrid.agents.operator.agent import Operator
from nashgrid.agents.operator.trials import Goal, Search, Trial

CLOSE = 0.01
"""The share of the cost below which a saving is not pursued. A range is far wider than that."""
SHIFT = 0.1
"""The share of the cost that is moved from one site to another, to compare them."""
BETTER = 1.15
"""A site is clearly the better buy if the same money does so many times as much there."""
REACH = 3
"""The most that one trial multiplies or divides the capacities by."""
MOST_TRIALS = 6


class Follower(Operator):
    def _plan(self, increment: float | None, guess: Array | None) -> Search:
        follows = guess is not None and increment is None and not self.meets_cap(self.trials[0])
        if not (follows and (yield from self._scale(np.asarray(guess)))):
            yield from super()._plan(increment, None if len(self.trials) > 1 else guess)

    def _scale(self, guess: Array) -> Generator[Array, Trial, bool]:
        """Says if it found the least. The first trial has a trace of each store, for its slopes."""
        goal = self._goal
        trial = yield goal.rounded(np.maximum(guess, goal.least(guess.sum())))
        if not (guess.any() and trial.has_slopes(goal.limits > 0)):
            return False
        if (yield from _would_shift(goal, trial, guess)):
            return False
        capacity = np.minimum(guess, goal.limits)
        for _ in range(MOST_TRIALS):
            if not trial.has_slopes(guess > 0) or (least := _least(goal, trial, capacity)) is None:
                return False
            plain = goal.met(trial) and not goal.traces(trial).any()
            if plain and least.sum() > (1 - CLOSE) * trial.total:
                return True
            capacity = goal.rounded(_scaled(goal, least, 1 + CLOSE / 2))
            trial = yield capacity
        return False


def _scaled(goal: Goal, capacity: Array, factor: float) -> Array:
    """What comes in steps stays as it is."""
    return np.where(goal.steps > 0, capacity, np.minimum(factor * capacity, goal.limits))


def _least(goal: Goal, trial: Trial, capacity: Array) -> Array | None:
    """The multiple of these capacities at which the trial's slopes foresee the cap."""

    def excess(factor: float) -> float:
        return goal.foreseen(trial, _scaled(goal, capacity, factor)) - goal.cap

    ends = (1.0, REACH) if excess(1) > 0 else (1 / REACH, 1.0)
    if not excess(ends[0]) > 0 >= excess(ends[1]):
        return None
    return _scaled(goal, capacity, brentq(excess, *ends, xtol=CLOSE / 20))


def _would_shift(goal: Goal, trial: Trial, guess: Array) -> Generator[Array, Trial, bool]:
    """Whether money from one site does clearly more at another. It tries what slopes suggest."""
    budget, moves = SHIFT * trial.total, []
    for site in goal.sites():
        held = guess * (site > 0)
        move = budget * (held / held.sum() if held.any() else site)
        moves += [np.minimum(move, goal.limits - trial.capacity), -np.minimum(move, held)]

    def effect(move: Array) -> float:
        """The fall in risk for each unit of cost that is added, or the rise for each taken."""
        return float((trial.value - goal.foreseen(trial, trial.capacity + move)) / move.sum())

    more = max((move for move in moves if move.sum() > 0), key=effect, default=None)
    less = min((move for move in moves if move.sum() < 0), key=effect)
    if more is None or effect(more) <= BETTER * effect(less):
        return False
    shifted = yield goal.rounded(trial.capacity + more + less)
    worth = effect(less)
    fall = trial.value - shifted.value - worth * (shifted.total - trial.total)
    return bool(fall > (BETTER - 1) * worth * min(more.sum(), -less.sum()))
