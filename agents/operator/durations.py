"""Risk has several valleys in a store's duration, as it comes to span one more hour of a peak.

So the best stores are tried at other durations, for the same cost, and outer approximation goes on
from any that foresees a saving.
"""

import numpy as np

from nashgrid.agents.operator.outer_approximation import OuterApproximation
from nashgrid.agents.operator.trials import Goal, Search, Trial

FACTORS = (1.5, 1 / 1.5, 2.25)
"""Of the duration. A descent moves it by less, and a shorter one soon has too few MWh."""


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
