"""The trust-region subproblem: the capacities that look best near a trial.

    min sum(d) + PENALTY * t
    subject to  risk(supply + slopes @ d) <= aim + t,  |d| <= radius,  t >= 0

Each node and step is a constraint of its own. Cutting planes make it a series of linear programmes.
A capacity that comes in steps moves by whole ones, which are found by branch and bound.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import permutations

import numpy as np
from scipy.optimize import OptimizeResult, linprog

from nashgrid.agents.fields import Array
from nashgrid.agents.operator.trials import Goal, Mask, Trial

MOST_CUTS = 100
"""A round adds a cut for each of so many of the worst nodes and steps."""
MOST_ROUNDS = 12
MEMORY = 6
"""The most trials, besides the centre, whose forecasts count. Each slows every round."""
PENALTY = 1e3
"""So much dearer than any capacity that the cap is met wherever it can be."""
STRETCH = 3
"""The most that one move multiplies or divides a store's duration by."""
CLOSE = 1e-4
"""Risks that differ by less than this share of the cut count as equal."""
NUDGE = 1e-6
"""The step of the differences that give a cut's slope, and the error allowed in a whole number."""
MOST_BRANCHES = 200
"""Branch and bound ends here with the best that it has. A few levers take a dozen."""


@dataclass(frozen=True, eq=False)
class Move:
    capacity: Array
    value: float
    """The risk forecast there."""
    worth: float
    """The capacity that one more unit of the cap would save."""


def best_move(
    goal: Goal,
    centre: Trial,
    aim: float,
    radius: float | Array,
    span: float,
    others: Sequence[Trial] = (),
    traces: bool = True,
) -> Move:
    """Minimise the total within the radius, adding cuts until the forecast risk is at `aim`.

    If that cannot be, minimise the risk. `span` is a typical change in risk. The forecasts of
    the latest `others` count too, since they know of kinks that the centre cannot see.
    """
    size, reach, whole = max(centre.total, goal.scale), radius * goal.reach(), goal.steps > 0
    # The programme's variables are of like size, and count steps where there are any.
    short = ~goal.is_store & (goal.limits > 0) & (goal.limits < size)
    unit = np.where(whole, goal.steps, np.where(short, goal.limits, size))
    least = goal.least(centre.total) if traces else 0.0
    low = np.clip(least - centre.capacity, -reach, 0) / unit
    high = np.minimum(goal.limits - centre.capacity, reach) / unit
    bounds = np.array([[*low, 0], [*high, np.inf]]).T
    costs = np.append(unit / size, PENALTY)
    known = [t for t in others if t is not centre and t.has_slopes(goal.limits > 0)][-MEMORY:]
    seers = [centre, *(t for t in known if agrees(goal, t, centre, span))]

    def excess(step: Array) -> Array:
        risks = [goal.risk(trial.forecast(centre.capacity + step * unit)) for trial in seers]
        return (np.ravel(risks) - aim) / span

    step, worth = np.zeros(low.size), 0.0
    durations = _duration_rows(goal, centre.capacity / size)
    rows, limits = [np.pad(durations, ((0, 0), (0, 1)))], [-durations @ centre.capacity / size]
    here = excess(step)
    for _ in range(MOST_ROUNDS):
        worst = np.argsort(-here)[:MOST_CUTS]
        nudged = [
            (excess(step + nudge) if limit else here)[worst]
            for nudge, limit in zip(NUDGE * np.eye(step.size), goal.limits, strict=True)
        ]
        gradient = (np.transpose(nudged) - here[worst, None]) / NUDGE
        rows.append(np.column_stack([gradient, -np.ones(worst.size)]))
        limits.append(gradient @ step - here[worst])
        a_ub, b_ub = np.vstack(rows), np.concatenate(limits)
        if not (np.isfinite(a_ub).all() and np.isfinite(b_ub).all()):
            break
        if (solution := _minimum(costs, a_ub, b_ub, bounds, np.append(whole, False))) is None:
            break
        step = solution.x[:-1]
        worth = -solution.ineqlin.marginals[len(durations) :].sum() * size / span
        here = excess(step)
        if here.max() <= solution.x[-1] + CLOSE:
            break
    return Move(np.maximum(centre.capacity + step * unit, 0), aim + here.max() * span, worth)


def agrees(goal: Goal, trial: Trial, centre: Trial, span: float) -> bool:
    """A trial that overstates the risk at the centre may overstate it anywhere."""
    return goal.foreseen(trial, centre.capacity) <= centre.value + CLOSE * span


def _minimum(
    costs: Array, a_ub: Array, b_ub: Array, bounds: Array, whole: Mask
) -> OptimizeResult | None:
    """The linear programme's, with some variables whole. Unlike `milp`, it gives multipliers."""
    bounds = bounds.copy()
    bounds[whole] = np.trunc(bounds[whole] * (1 + NUDGE))
    best, waiting = None, [bounds]
    for _ in range(MOST_BRANCHES):
        if not waiting:
            break
        box = waiting.pop()
        found = linprog(costs, a_ub, b_ub, bounds=box)
        if not found.success or (best is not None and found.fun >= best.fun):
            continue
        off = np.where(whole, found.x - found.x.round(), 0)
        if abs(off).max() < NUDGE:
            best = found
            continue
        i = abs(off).argmax()
        below, above = box.copy(), box.copy()
        below[i, 1], above[i, 0] = np.floor(found.x[i]), np.ceil(found.x[i])
        waiting += [above, below] if off[i] > 0 else [below, above]  # the nearer comes first
    return best


def _duration_rows(goal: Goal, capacity: Array) -> Array:
    """`rows @ x <= 0` keeps each store near its duration. While its MWh bind, its MW look free."""
    rows = []
    for site in goal.sites():
        sizes = capacity if (site * capacity).any() else site
        for i, j in permutations(np.flatnonzero(site * sizes), 2):
            rows.append(np.zeros(capacity.size))
            rows[-1][[i, j]] = 1 / sizes[i], -STRETCH / sizes[j]
    return np.reshape(rows, (-1, capacity.size))
