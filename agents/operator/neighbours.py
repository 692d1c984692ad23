"""Trials beside the best one, in valleys that its slopes do not show.

Risk has several valleys in a store's duration, as it comes to span one more hour of a peak. Nor
does a slope hold over the whole of a lever's step, and a lever's first units may do harm where more
would help. So the best trial is tried with other durations, other steps and the unused levers, for
about the same cost, and outer approximation goes on from any that foresees a saving.
"""

from itertools import product

import numpy as np

from nashgrid.agents.operator.outer_approximation import OuterApproximation
from nashgrid.agents.operator.trials import Goal, Search, Trial

FACTORS = (1.5, 1 / 1.5, 2.25)
"""Of the duration. A descent moves it by less, and a shorter one soon has too few MWh."""
FAIR = 0.3
"""The share of the best cost that is moved to the unused levers."""
LESS = 0.99
"""The share of the best cost that is spent beside another step."""


def other_durations(goal: Goal, trials: list[Trial]) -> Search:
    best = goal.best(trials)
    pairs = [np.flatnonzero(site) for site in goal.sites() if np.count_nonzero(site) == 2]
    built = [pair for pair in pairs if best.capacity[pair].all()]
    if not (built and goal.met(best)):
        return
    for factor in FACTORS:
        capacity = best.capacity.copy()
        for pair in built:  # MWh, then MW
            sizes = capacity[pair] * [factor, 1]
            capacity[pair] = sizes * capacity[pair].sum() / sizes.sum()
        yield goal.rounded(capacity)
    yield from OuterApproximation(goal, trials).search()


def other_steps(goal: Goal, trials: list[Trial]) -> Search:
    """One step less and one more of each lever. Those without steps make up the cost."""
    last, stepped = None, np.flatnonzero(goal.steps)
    while stepped.size and (best := goal.best(trials)) is not last and goal.met(best):
        last, smooth = best, np.where(goal.steps, 0, best.capacity)
        for i, sign in product(stepped, (-1, 1)):
            whole = best.capacity - smooth
            whole[i] += sign * goal.steps[i]
            left = LESS * best.total - whole.sum()
            if left >= 0 and -goal.steps[i] / 2 < whole[i] < goal.limits[i] + goal.steps[i] / 2:
                yield goal.rounded(whole + smooth * left / (smooth.sum() or 1))
        yield from OuterApproximation(goal, trials).search()


def unused_levers(goal: Goal, trials: list[Trial]) -> Search:
    """All in one trial, whose slopes then tell them apart."""
    best = goal.best(trials)
    unused = (best.capacity == 0) & (goal.limits > 0) & (goal.steps == 0) & ~goal.is_store
    if unused.any() and goal.met(best):
        yield goal.rounded((1 - FAIR) * best.capacity + FAIR * best.total * unused / unused.sum())
        yield from OuterApproximation(goal, trials).search()
