"""The trust-region subproblem: the capacities that look best near a trial.

    min sum(d) + PENALTY * t
    subject to  risk(supply + slopes @ d) <= aim + t,  |d| <= radius,  t >= 0

Each node and step is a constraint of its own. Cutting planes make it a series of linear programmes.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import permutations

import numpy as np
from scipy.optimize import linprog

from nashgrid.agents.fields import Array
from nashgrid.agents.operator.trials import Goal, Trial

MOST_CUTS = 100
MEMORY = 6
PENALTY = 1e3
STRETCH = 3
"""The most that one move multiplies or divides a store's duration by."""


@dataclass(frozen=True, eq=False)
class Move:
    capacity: Array
    value: float
    """The risk forecast there."""
    worth: float
    """The MWh that one more unit of the cap would save."""


def best_move(
    goal: Goal, centre: Trial, aim: float, radius: float, span: float, others: Sequence[Trial] = ()
) -> Move:
    """Minimise the total within the radius, adding cuts until the forecast risk is at `aim`.

    If that cannot be, minimise the risk. `span` is a typical change in risk. The forecasts of
    the latest `others` count too, since they know of kinks that the centre cannot see.
    """
    size = max(centre.total, goal.scale)
    reach = radius * goal.reach()
    low = np.clip(goal.least(centre.total) - centre.capacity, -reach, 0) / size
    high = np.minimum(goal.limits - centre.capacity, reach) / size
    costs, bounds = [*np.ones(low.size), PENALTY], [*zip(low, high, strict=True), (0, None)]
    # One that overstates the risk at the centre may overstate it anywhere.
    ceiling = centre.value + 1e-4 * span
    known = [t for t in others if t is not centre and t.has_slopes(goal.limits > 0)][-MEMORY:]
    seers = [centre, *(t for t in known if goal.risk(t.forecast(centre.capacity)).max() <= ceiling)]

    def excess(step: Array) -> Array:
        risks = [goal.risk(trial.forecast(centre.capacity + step * size)) for trial in seers]
        return (np.ravel(risks) - aim) / span

    step, worth, durations = np.zeros(low.size), 0.0, _duration_rows(goal, centre.capacity / size)
    rows, limits = [np.pad(durations, ((0, 0), (0, 1)))], [-durations @ centre.capacity / size]
    here = excess(step)
    for _ in range(12):
        worst = np.argsort(-here)[:MOST_CUTS]
        nudged = [excess(step + nudge)[worst] for nudge in 1e-6 * np.eye(step.size)]
        gradient = (np.transpose(nudged) - here[worst, None]) / 1e-6
        rows.append(np.column_stack([gradient, -np.ones(worst.size)]))
        limits.append(gradient @ step - here[worst])
        a_ub, b_ub = np.vstack(rows), np.concatenate(limits)
        if not (np.isfinite(a_ub).all() and np.isfinite(b_ub).all()):
            break
        solution = linprog(costs, a_ub, b_ub, bounds=bounds)
        if not solution.success:
            break
        step, worth = (
            solution.x[:-1],
            -solution.ineqlin.marginals[len(durations) :].sum() * size / span,
        )
        here = excess(step)
        if here.max() <= solution.x[-1] + 1e-4:
            break
    return Move(np.maximum(centre.capacity + step * size, 0), aim + here.max() * span, worth)


def _duration_rows(goal: Goal, capacity: Array) -> Array:
    """`rows @ x <= 0` keeps each store near its duration. While its MWh bind, its MW look free."""
    rows = []
    for site in goal.sites():
        for i, j in permutations(np.flatnonzero(site * capacity), 2):
            rows.append(np.zeros(capacity.size))
            rows[-1][[i, j]] = 1 / capacity[i], -STRETCH / capacity[j]
    return np.reshape(rows, (-1, capacity.size))
