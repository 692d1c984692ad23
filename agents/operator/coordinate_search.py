"""A line search along one capacity, with the others held:

min x[i]  subject to  risk(x) <= cap
"""

from dataclasses import replace

import numpy as np

from nashgrid.agents.fields import Array
from nashgrid.agents.operator.ray_search import Ray
from nashgrid.agents.operator.trials import Goal, Search, Trial

MANY = 5


def shrink(goal: Goal, start: Trial, i: int, convex: bool) -> Search:
    """The least of capacity `i` that meets the cap, as `start` does.

    If risk is `convex` and a little less will not do, then no less will. If not, scan the way up.
    """
    most = float(start.capacity[i])
    site = goal.sites()[:, i] @ goal.sites() > 0
    alone = Goal(goal.risk, goal.cap, np.array([most]), most, np.atleast_1d(goal.weight(i)))

    def seen(trial: Trial) -> Trial:
        return replace(trial, capacity=trial.capacity[[i]], slopes=trial.slopes[[i]])

    def whole(capacity: Array) -> Array:
        # MW are no use without MWh, nor MWh without MW.
        moved = np.arange(start.capacity.size) == i if capacity.any() else site
        return np.where(moved, capacity, start.capacity)

    known = [seen(start)]
    # Among many sites, a full line search at each would take most of the trials.
    brief = convex or len(goal.sites()) > MANY
    scan = [0, 0.995] if convex else [0, 0.25, 0.5, 0.75, *[0.99] * brief]
    for part, share in enumerate(scan):
        trial = yield whole(alone.rounded(np.array([most * share])))
        if trial.capacity[i] >= most or (goal.met(trial) and not trial.capacity[i]):
            return
        known.insert(part, seen(trial))
        if goal.met(trial):
            break
    else:
        if brief:
            return
    search = Ray(alone, np.ones(1), known).search()
    try:
        capacity = next(search)
        while True:
            capacity = search.send(seen((yield whole(capacity))))
    except StopIteration:
        return
