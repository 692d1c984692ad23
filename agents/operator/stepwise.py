"""The paper's search: add a fixed amount of storage at a time, until the cap is met."""

import numpy as np

from nashgrid.agents.operator.ray_search import Ray
from nashgrid.agents.operator.trials import Goal, Search, Trial

MOST_STEPS = 2000
DECIMALS = 9
"""Of a sum of steps, so that three of 0.1 MWh are 0.3."""


def stepwise(goal: Goal, zero: Trial, increment: float) -> Search:
    """Give each increment to the candidate where it does most, then narrow the last one."""

    def shortfall(trial: Trial) -> tuple[bool, float]:
        excess = np.maximum(goal.risk(trial.supply) - goal.cap, 0)
        return not goal.met(trial), float((excess**2).sum())

    here, path = zero, [zero]
    for _ in range(MOST_STEPS):
        options = []
        for i in np.flatnonzero(here.capacity < goal.limits):
            capacity = here.capacity.copy()
            capacity[i] = min(round(capacity[i] + increment, DECIMALS), goal.limits[i])
            options.append((yield capacity))
        options = [trial for trial in options if not goal.settled(here, trial) or goal.met(trial)]
        if not options:
            return
        here = min(options, key=shortfall)
        path.append(here)
        if goal.met(here):
            known = path if np.count_nonzero(here.capacity) == 1 else [zero, here]
            yield from Ray(goal, here.capacity, known).search()
            return
