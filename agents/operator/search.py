"""The operator's search, in which a store's MWh and MW are two more levers:

    min sum(x)  subject to  risk(equilibrium(x)) <= cap,  0 <= x <= limits

One capacity takes a line search. Several take a start, moves along the slopes of prices, and then
a look at what slopes cannot show: other valleys, and jumps in prices.

Stores are alike and may be many, so they start from equal shares and descend (`siting.py`). Other
levers are few and unlike, and may come in steps. Each is first tried alone, which is wanted for
comparison anyway, and outer approximation finds the cheapest mix from all of those trials.
"""

from collections.abc import Generator
from dataclasses import replace

import numpy as np

from nashgrid.agents.fields import Array
from nashgrid.agents.operator.exchange import exchanges
from nashgrid.agents.operator.neighbours import other_durations, other_steps, unused_levers
from nashgrid.agents.operator.outer_approximation import OuterApproximation
from nashgrid.agents.operator.rational_search import rational_search
from nashgrid.agents.operator.ray_search import Ray
from nashgrid.agents.operator.siting import Siting
from nashgrid.agents.operator.trials import STILL, Goal, Search, Trial, relayed

FIRST = 0.25
"""The share of its range at which a lever is first tried, if its slope does not say."""
BACK = 0.99
"""Risk is flat if it would be no higher with this share of each capacity."""
JUMP = 0.1
"""It has jumped if it is then higher by this share of the cut: ten times the average slope."""


def least_cost(goal: Goal, trials: list[Trial], searched: set[int]) -> Search:
    """`trials` is the operator's growing record, which starts with that of nothing."""
    usable, several = goal.limits > 0, len(goal.sites()) > 1
    if goal.mixed:
        if several and len(trials) > 1:  # a guess, or the answer to another cap, is a start
            yield from _mix(goal, trials, nearest_miss=False)
            if goal.met(goal.best(trials)):
                return
        yield from each_alone(goal, trials, searched)
        if several:
            yield from _mix(goal, trials)
    elif usable.sum() > 1:
        yield from Siting(goal, trials).search()
        yield from other_durations(goal, trials)
    elif not (goal.slow and (yield from rational_search(goal, trials))):
        yield from Ray(goal, usable.astype(float), trials).search()


def each_alone(goal: Goal, trials: list[Trial], searched: set[int]) -> Search:
    """Of the sites that are not yet among the `searched`, to which it adds them."""
    for i, site in enumerate(goal.sites()):
        if i not in searched:
            yield from _alone(goal, site, trials)
            searched.add(i)


def only_of(site: Array, trials: list[Trial]) -> list[Trial]:
    """The trials that use no other site."""
    return [trial for trial in trials if not trial.capacity[site == 0].any()]


def _mix(goal: Goal, trials: list[Trial], nearest_miss: bool = True) -> Search:
    yield from OuterApproximation(goal, trials, nearest_miss).search()
    best = goal.best(trials)
    if nearest_miss and not goal.met(best):
        # Levers that do nothing alone, as a plant behind a full line, may do much together.
        sites = goal.sites().sum(0)
        shares = np.where(
            np.isfinite(goal.limits) & ~goal.is_store, goal.limits, goal.scale * sites
        )
        yield from Ray(goal, shares, trials[:1]).search(thorough=False)
        yield from OuterApproximation(goal, trials).search()
    yield from unused_levers(goal, trials)
    yield from other_steps(goal, trials)
    yield from other_durations(goal, trials)
    if (nearest_miss or goal.met(best)) and (yield from _is_flat(goal, trials)):
        yield from Siting(goal, trials).without_slopes()
        if goal.met(goal.best(trials)):
            yield from exchanges(goal, trials)


def _alone(goal: Goal, site: Array, trials: list[Trial]) -> Search:
    own, lone, goal = only_of(site, trials), len(goal.sites()) == 1, goal.only(site > 0)
    if np.isfinite(end := goal.limits.sum()) and not goal.is_store[site > 0].any():
        goal = replace(goal, scale=FIRST * end)

    def kept(trial: Trial) -> Trial:
        if trial not in own:
            own.append(trial)
        return trial

    def search() -> Search:
        if np.count_nonzero(site) == 1:
            yield from Ray(goal, site, own).search(scan=lone)
        else:
            yield from Ray(goal, site, own[:1]).search(thorough=False)
            yield from _mix(goal, own, nearest_miss=lone)

    yield from relayed(search(), np.asarray, kept)


def _is_flat(goal: Goal, trials: list[Trial]) -> Generator[Array, Trial, bool]:
    """Whether risk moves in jumps near the best trial, as at a fixed load. Then slopes mislead."""
    best, span = goal.best(trials), trials[0].value - goal.cap
    if goal.jumps and goal.passed(best, trials[0]):
        return True
    smooth = (best.capacity > 0) & (goal.steps == 0)
    if not smooth.any():
        return best is trials[0]
    less = np.where(smooth, BACK * best.capacity, best.capacity)
    if best.has_slopes(smooth):
        return abs(goal.foreseen(best, less) - best.value) <= STILL * span
    rise = (yield goal.rounded(less)).value - best.value
    return not STILL * span < abs(rise) < JUMP * span
