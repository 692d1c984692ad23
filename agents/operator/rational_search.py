"""A line search in few trials, for one capacity in a market that is slow to solve.

Over a long horizon, risk falls smoothly and ever more slowly. So each trial fits

    risk(x + d) = risk(x) + slope * d / (1 + bend * d)

to its own slope and to the nearest other trial, and the next goes to where that meets the cap.
"""

from collections.abc import Generator

import numpy as np

from nashgrid.agents.fields import Array
from nashgrid.agents.operator.trials import Goal, Trial

MOST_TRIALS = 6
REACH = 8
"""The most that one trial multiplies the capacity by."""
NUDGE = 1e-5
"""The share that is taken off the capacity to read the slope of risk."""
BENT, STRAIGHT = 5, 0.1
"""The fit is not trusted if tangent and chord differ by a factor of BENT, and it can end the search
only if they agree to the share STRAIGHT."""
ENOUGH = 0.9
"""The share of the tolerance within which the fit ends the search. Trials aim at half of that."""


def rational_search(goal: Goal, trials: list[Trial]) -> Generator[Array, Trial, bool]:
    """Says if it found the least capacity. `trials` is the operator's growing record."""
    usable = goal.limits > 0
    if len(trials) == 1:
        yield goal.rounded(np.minimum(goal.scale, goal.limits / 2))
    for _ in range(MOST_TRIALS):
        last = min(trials[1:], key=lambda trial: abs(trial.value - goal.cap))
        other = min((t for t in trials if t is not last), key=lambda t: abs(t.total - last.total))
        if not last.has_slopes(usable) or other.value == last.value:
            return False
        rise = goal.risk(last.forecast((1 - NUDGE) * last.capacity)).max() - last.value
        slope, away = -rise / (NUDGE * last.total), other.total - last.total
        ratio = slope * away / (other.value - last.value)  # of the tangent to the chord
        short = goal.cap - last.value
        rate = slope - short * (ratio - 1) / away
        if not (slope < 0 and 1 / BENT < ratio < BENT):
            return False
        root, close = last.total + short / rate if rate < 0 else np.inf, goal.tolerance(last.total)
        if goal.met(last) and last.total - root < ENOUGH * close and abs(ratio - 1) < STRAIGHT:
            return last is goal.best(trials)
        total = min(root + ENOUGH / 2 * close, REACH * last.total, goal.limits.sum())
        low = max(trial.total for trial in trials if not goal.met(trial))
        high = min((trial.total for trial in trials if goal.met(trial)), default=np.inf)
        if not low < total < high:
            return False
        yield goal.rounded(np.where(usable, total, 0.0))
    return False
