"""A programme that a firm writes itself: its own objective, or further nonlinear constraints."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from scipy.optimize import NonlinearConstraint

from nashgrid.agents.fields import Array
from nashgrid.market.engine.problem.sparse import Index
from nashgrid.market.engine.solvers.nlp.differences import slopes
from nashgrid.market.engine.solvers.nlp.maximise import maximise
from nashgrid.market.engine.solvers.nlp.payoff import Payoff, programme_of
from nashgrid.market.engine.solvers.nlp.programme import Constraint, Objective, Programme

Function = Callable[[Array], Array | float]

BROKEN = 1e-9  # a constraint is broken if mending it takes this share of the variables' size
NO_MOVE = 3e-7  # differences cannot place an optimum more finely, so the last answer stands


def own_optimum(
    payoff: Payoff,
    columns: Index,
    objective: Function | None,
    constraints: Sequence[NonlinearConstraint],
) -> Array:
    """The player's best variables, if only these columns move. The functions take them all."""
    whole, now = programme_of(payoff.game), payoff.now
    free = np.isin(np.arange(len(now)), columns)
    lower, upper = (np.where(free, end, now) for end in (whole.lower, whole.upper))
    programme = replace(whole, lower=lower, upper=upper, whole=True)
    aim: Objective = payoff if objective is None else _Called(objective, programme, payoff)
    # A constraint may be flat at the last answer, as a square is at 0. So there are other starts.
    starts = [now, *(_inside(programme, payoff, share) for share in (0.5, 0.05, 0.95))]
    for start in starts:
        limits = [_read(each, programme, payoff.size, start) for each in constraints]
        best = maximise(programme, aim, start, limits)
        if _breach(programme, limits, best, payoff.size) <= BROKEN:
            stands = _breach(programme, limits, now, payoff.size) <= BROKEN
            return now if stands and (abs(best - now) <= NO_MOVE * payoff.size).all() else best
    raise ValueError(
        "market.optimum() found no schedule within the firm's limits that meets its constraints:"
        " widen them, and see that they are smooth"
    )


def _breach(programme: Programme, limits: Sequence[Constraint], x: Array, size: Array) -> float:
    linear = -programme.room(x, size).min(initial=0)
    return float(max([linear, *(each.breach(x) for each in limits)]))


class _Called:
    """An objective that is known only by its values."""

    def __init__(self, function: Function, programme: Programme, payoff: Payoff) -> None:
        self.size, self._programme = payoff.size, programme
        self._function = _within_bounds(function, programme)
        there = _inside(programme, payoff, 0.3), _inside(programme, payoff, 0.7)
        money = max(abs(self.gradient(x) * self.size).max() for x in there) or 1.0
        self._curvature = money / self.size**2, np.zeros(programme.links.shape[0])

    def value(self, x: Array) -> float:
        return float(self._function(x))

    def gradient(self, x: Array) -> Array:
        return np.asarray(_slopes(self._function, self._programme, x, self.size)[0])

    def curvature(self, x: Array) -> tuple[Array, Array]:
        return self._curvature


def _read(given: NonlinearConstraint, programme: Programme, size: Array, x: Array) -> Constraint:
    """The constraint, with each row scaled so that a move of full size changes it by about 1."""
    function = _within_bounds(given.fun, programme)
    rows = np.atleast_1d(function(x))
    low, high = (
        np.broadcast_to(np.asarray(end, float), rows.shape) for end in (given.lb, given.ub)
    )
    scale = abs(_slopes(function, programme, x, size) * size).max(1)
    for bound in (low, high):
        scale = np.maximum(scale, np.where(np.isfinite(bound), abs(bound) / len(x), 0.0))
    scale = np.where(scale > 0, scale, 1.0)
    return Constraint(
        lambda x: np.asarray(function(x) / scale),
        lambda x: _slopes(function, programme, x, size) / scale[:, None],
        low / scale,
        high / scale,
    )


def _slopes(function: Function, programme: Programme, x: Array, size: Array) -> Array:
    lower, upper = programme.lower, programme.upper
    return slopes(function, np.clip(x, lower, upper), lower, upper, size)


def _within_bounds(function: Function, programme: Programme) -> Function:
    return lambda x: function(np.clip(x, programme.lower, programme.upper))


def _inside(programme: Programme, payoff: Payoff, share: float) -> Array:
    """The point at this share of each range. One with no end reaches as far as its size."""
    ends = (programme.lower, -1), (programme.upper, 1)
    low, high = (np.where(np.isinf(end), payoff.now + way * payoff.size, end) for end, way in ends)
    return np.asarray(low + share * (high - low))
