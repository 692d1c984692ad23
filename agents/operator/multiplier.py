"""The cap's shadow price: what the operator would save if the cap were one unit higher."""

import numpy as np

from nashgrid.agents.operator.trials import Goal, Trial
from nashgrid.agents.operator.trust_region import best_move

LESS = 1e-3
"""The share that is taken off every capacity to read the slope of risk."""
NEAR = 0.1
"""Trials within this share of the total know of the kinks beside the best."""
RADIUS = 0.02
"""The share of the total within which the linear programme gives the multiplier."""
STEEPEST = 100
"""A saving of more than so many times the average is a flat stretch, and no slope."""


def marginal_capacity(goal: Goal, trials: list[Trial]) -> float | None:
    """It is not known if the cap is missed, or if only a whole step or jump could be saved."""
    best, zero = goal.best(trials), trials[0]
    if not goal.met(best):
        return None
    if best is zero:
        return 0.0
    if goal.passed(best, zero):
        return None
    smooth = np.where(goal.steps, 0, best.capacity)
    if not smooth.any():
        return None
    if best.has_slopes(smooth > 0):
        span = zero.value - goal.cap
        if goal.mixed or len(goal.sites()) < np.count_nonzero(goal.limits):
            # The best mix lies at a kink, where either of its parts looks free. Keep to it.
            free = np.where(goal.mixed & (smooth >= goal.limits), 0, smooth)
            less = LESS * (free if free.any() else smooth)
            rise = goal.foreseen(best, best.capacity - less) - best.value
            worth = less.sum() / rise if rise > 0 else 0.0
        else:
            near = [t for t in trials if abs(t.capacity - best.capacity).max() < NEAR * best.total]
            others = near if np.count_nonzero(best.capacity) > 1 else []
            worth = best_move(goal, best, goal.cap, RADIUS * best.total, span, others).worth
        if 0 < worth < STEEPEST * best.total / span:
            return float(worth)
    short = (t for t in trials if t.total < best.total and not goal.met(t))
    nearest = min(short, key=lambda trial: np.abs(trial.capacity - best.capacity).sum())
    return (best.total - nearest.total) / (nearest.value - best.value)
