"""A pattern search that needs no slopes, for risk that moves in jumps, as at a fixed load.

Spending is moved from one site to another, less a small saving. If the cap still holds, line
searches take away all that it can spare. When no pair gains, the amounts that are moved shrink.
"""

from collections.abc import Iterator
from itertools import product

import numpy as np

from nashgrid.agents.fields import Array
from nashgrid.agents.operator.coordinate_search import shrink
from nashgrid.agents.operator.trials import Goal, Search, Trial

SHARES = (1.0, 0.3, 0.1)
"""Of a site's spending, that are moved in turn."""
SAVING = 0.005
"""The share of the total that an exchange must save."""
MOST_EXCHANGES = 8
"""Each that succeeds is followed by line searches, of a dozen trials each."""


def exchanges(goal: Goal, trials: list[Trial]) -> Search:
    """From the best of the operator's `trials`, which meets the cap."""
    for _ in range(MOST_EXCHANGES):
        best = goal.best(trials)
        for capacity in _exchanged(goal, best):
            if goal.met((yield capacity)):
                break
        else:
            return
        for i in np.argsort(capacity - best.capacity):  # first the one that gave
            if (now := goal.best(trials)).capacity[i]:
                yield from shrink(goal, now, int(i), convex=True)


def _exchanged(goal: Goal, best: Trial) -> Iterator[Array]:
    saving, sites = SAVING * best.total, goal.sites()
    held = (sites > 0) * best.capacity
    # A store that is built keeps its duration.
    ways = np.array([x / x.sum() if x.any() else s for x, s in zip(held, sites, strict=True)])
    steps = sites @ goal.steps
    for share, giver in product(SHARES, np.flatnonzero(held.any(1))):
        others = [i for i in range(len(sites)) if i != giver]
        smooth = [i for i in others if not steps[i]]
        # Two that do nothing apart, as plants at two nodes that both shed load, may do it together.
        for takers in [[i] for i in others] + ([smooth] if len(smooth) > 1 else []):
            way = ways[takers].mean(0)
            room = ((goal.limits - best.capacity)[way > 0] / way[way > 0]).min()
            less = _whole(min(share * held[giver].sum(), room + saving), steps[giver], np.ceil)
            more = _whole(min(less - saving, room), steps[takers[0]], np.floor)
            if more > 0:
                less = _whole(more + saving, steps[giver], np.ceil)
                yield goal.rounded(best.capacity - less * ways[giver] + more * way)


def _whole(amount: float, step: float, way: np.ufunc) -> float:
    return float(step * way(round(amount / step, 9))) if step else amount
