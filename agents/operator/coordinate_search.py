"""A line search along one capacity, with the others held:

min x[i]  subject to  risk(x) <= cap
"""

from dataclasses import replace

import numpy as np

from nashgrid.agents.fields import Array
from nashgrid.agents.operator.ray_search import Ray
from nashgrid.agents.operator.trials import Goal, Search, Trial, relayed

MANY = 5
"""Among more sites, a full line search at each would take most of the trials."""
SCAN = (0, 0.25, 0.5, 0.75)
"""The shares of the capacity that are tried first, where risk may have several valleys."""
BRIEF_SCAN = (*SCAN, 0.99)
CONVEX_SCAN = (0, 0.995)
"""If risk is convex and a little less will not do, then no less will."""


def shrink(goal: Goal, start: Trial, i: int, convex: bool) -> Search:
    """The least of capacity `i` that meets the cap, as `start` does."""
    most = float(start.capacity[i])
    site = goal.sites()[:, i] @ goal.sites() > 0
    alone = Goal(goal.risk, goal.cap, np.array([most]), most, goal.unit[[i]])
    if goal.mixed:
        name, lever = list(goal.levers.items())[i]
        alone = replace(alone, levers={name: lever}, stores=int(goal.is_store[i]))

    def seen(trial: Trial) -> Trial:
        return replace(trial, capacity=trial.capacity[[i]], slopes=trial.slopes[[i]])

    def whole(capacity: Array) -> Array:
        # MW are no use without MWh, nor MWh without MW.
        moved = np.arange(start.capacity.size) == i if capacity.any() else site
        return np.where(moved, capacity, start.capacity)

    known = [seen(start)]
    scan = CONVEX_SCAN if convex else BRIEF_SCAN if len(goal.sites()) > MANY else SCAN
    for share in scan[:1] if goal.steps[i] else scan:
        trial = yield whole(alone.rounded(np.array([most * share])))
        if trial.capacity[i] >= most or (goal.met(trial) and not trial.capacity[i]):
            return
        known.insert(-1, seen(trial))
        if goal.met(trial):
            break
    else:
        if scan is not SCAN and not goal.steps[i]:
            return
    yield from relayed(Ray(alone, np.ones(1), known).search(), whole, seen)
