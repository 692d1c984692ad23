"""A primal-dual interior-point method on a game's KKT conditions.

Each bound has a slack `t > 0`, its distance from the variable, and a multiplier `z > 0`. The
method follows the central path

    F(x) - z_lower + z_upper = 0          t z = μ ω

as the barrier `μ` falls to 0, where `ω` is each product's first value. Eliminating `dz` adds
`z / t` to the Jacobian's diagonal. Each iteration factorises that once, for a predictor step to
`μ = 0` and a corrector (Mehrotra, 1992), and for more correctors if the step is short (Gondzio,
1996). The active-set method then puts variables exactly on their bounds.
"""

from collections.abc import Iterator

import numpy as np

from nashgrid.agents.fields import Array
from nashgrid.market.engine.game.game import Terms
from nashgrid.market.engine.game.segments import with_segments
from nashgrid.market.engine.problem.compiled import compiled
from nashgrid.market.engine.problem.sparse import Index
from nashgrid.market.engine.solvers.newton.active_set import Watcher, active_set
from nashgrid.market.engine.solvers.newton.initial_point import initial_point
from nashgrid.market.engine.solvers.newton.jacobian import Jacobian, clamp
from nashgrid.market.engine.solvers.newton.kkt import Conditions, advance, conditions

MAX_ITERATIONS = 250
CORRECTORS = 2
PATIENCE = 10  # iterations in which the barrier must halve. Large problems have more.


def interior_point(
    jacobian: Jacobian,
    terms: Terms,
    accuracy: float,
    near: Array | None = None,
    watch: Watcher | None = None,
) -> Conditions:
    """Returns the best point that it met."""
    # The more variables there are, the nearer it must be for all to be guessed right.
    best, near_enough = None, min(1e-2, 30 / len(jacobian.game.lower))
    for cautious in (False, True):
        finish_below = 1e-7
        for at, barrier in _path(jacobian, terms, near, cautious):
            if watch and best:  # the first point is a guess, not a step
                watch(at)
            if barrier < finish_below and at.error < near_enough:
                failed_before = finish_below < 1e-7
                bias = 1e3 if failed_before and at.error < 1e-4 else 1.0
                at = active_set(jacobian, at, accuracy, 7, watch, 10, bias)
                finish_below = barrier * 1e-3
            if best is None or at.error < best.error:
                best = at
            if best.error <= accuracy:
                return best
        if best and best.error <= 10 * accuracy:  # rounding would stop cautious steps there too
            break
    assert best is not None
    return best


def _path(
    jacobian: Jacobian, terms: Terms, near: Array | None, cautious: bool
) -> Iterator[tuple[Conditions, float]]:
    """The central path. With kinks in demand, it is that of a game which has columns for them."""
    game = jacobian.game
    if not game.markets.observed:
        yield from _central_path(jacobian, terms, near, cautious)
        return
    wider, its_terms, near = with_segments(game, terms, near)
    for at, barrier in _central_path(Jacobian(wider), its_terms, near, cautious):
        point = at.point._replace(values=at.point.values[: len(game.lower)])
        yield conditions(game, point, terms), barrier


def _central_path(
    jacobian: Jacobian, terms: Terms, near: Array | None, cautious: bool
) -> Iterator[tuple[Conditions, float]]:
    """Each point and its `μ`, until that stalls. `cautious` steps are shorter and more central."""
    game = jacobian.game
    fixed = game.lower == game.upper
    column, side = np.nonzero(np.isfinite([game.lower, game.upper]).T & ~fixed[:, None])
    column, sign = column.copy(), np.where(side, -1.0, 1.0)
    at = conditions(game, initial_point(game, terms, near), terms)
    slack = sign * (
        at.point.values[column] - np.where(side, game.upper[column], game.lower[column])
    )
    multiplier = np.maximum(sign * at.gradient[column], 0) + at.gradient_scale[column]
    # A bound of 1e9 that stands for none must not outweigh the others.
    reach = abs(at.point.values) + at.quantity_scale[game.columns.home] * game.columns.unit
    multiplier *= np.minimum(10 * reach[column] / slack, 1.0)
    if len(column):  # a small plant with a small product would hug its bounds, and block each step
        # Unless cautious, it also holds the caps' `s` back until the rest has nearly settled.
        weight = game.columns.weight if cautious else game.markets.weight[game.columns.home]
        weight = np.maximum(game.columns.weight, weight)[column]
        usual = np.sort((slack * multiplier / weight)[:: 1 + len(column) // 5000])
        multiplier = np.maximum(multiplier, usual[int(0.9 * len(usual))] * weight / slack)
    bounds, first = (column, sign, slack, multiplier), slack * multiplier
    path, patience = [], PATIENCE * (3 if cautious or len(fixed) > 50_000 else 1)

    barrier = 1.0 if len(column) else 0.0
    for _ in range(MAX_ITERATIONS):
        yield at, barrier
        path.append(barrier)
        stalled = len(path) > patience and barrier > path[-1 - patience] / 2
        if stalled or not np.isfinite(at.error) or (barrier < 1e-40 and len(column)):
            return
        stepper = jacobian.factorise(at, fixed, _diagonal(*bounds, len(fixed)), clamp(at))
        predictor = stepper(at, at.gradient, None).values
        centring = min(_predicted(*bounds, first, predictor) / (barrier or 1.0), 1) ** 3
        # A barrier that runs ahead of the error pins variables to the wrong bounds.
        goal = max(centring * barrier, min(0.3 * barrier, 1e-5 * min(at.error, 1) ** 2))

        if cautious:
            goal, predictor = max(goal, 0.2 * barrier), 0 * predictor
        gradient = at.gradient.copy()
        target = _mehrotra(*bounds, first, goal, predictor, gradient)
        step = stepper(at, gradient, None)
        length = _longest(*bounds, step.values, target)
        for _ in range(CORRECTORS):
            if length > 0.6:
                break
            trial = min(1.5 * length + 0.2, 1.0)
            centred = _gondzio(*bounds, first, goal, step.values, target, trial, gradient)
            other = stepper(at, gradient, None)
            if (longer := _longest(*bounds, other.values, centred)) < 1.01 * length:
                break
            step, target, length = other, centred, longer
        del stepper  # its factors are the largest thing in memory
        length = min(0.9 * length, 0.8) if cautious else min(0.995 * length, 1.0)
        barrier = _move(*bounds, first, step.values, target, length)
        at = conditions(game, advance(game, at.point, step, length), terms)


# In these loops `dt = sign * dx`, and `dz = target - z - z dt / t` aims at `t z = t * target`.


@compiled
def _diagonal(column: Index, sign: Array, t: Array, z: Array, size: int) -> Array:
    diagonal = np.zeros(size)
    for i in range(len(column)):
        diagonal[column[i]] += z[i] / t[i]
    return diagonal


@compiled
def _longest(column: Index, sign: Array, t: Array, z: Array, dx: Array, target: Array) -> float:
    """The step at which the first slack or multiplier would reach zero."""
    fastest = 1e-30
    for i in range(len(column)):
        growth = sign[i] * dx[column[i]] / t[i]
        fastest = max(fastest, -growth, 1 + growth - target[i] / z[i])
    return 1 / fastest


@compiled
def _predicted(column: Index, sign: Array, t: Array, z: Array, first: Array, dx: Array) -> float:
    """`μ` after the longest step along the predictor, whose targets are 0."""
    fastest, linear, square = 1.0, 0.0, 0.0
    for i in range(len(column)):
        growth, product = sign[i] * dx[column[i]] / t[i], t[i] * z[i] / first[i]
        fastest = max(fastest, -growth, 1 + growth)
        linear += product
        square += product * growth * (1 + growth)
    return max(linear * (1 - 1 / fastest) - square / fastest**2, 0.0) / max(len(column), 1)


@compiled
def _mehrotra(
    column: Index,
    sign: Array,
    t: Array,
    z: Array,
    first: Array,
    goal: float,
    dx: Array,
    gradient: Array,
) -> Array:
    """The targets that make up for the predictor's `dt dz`. They enter the gradient."""
    target = np.empty(len(column))
    for i in range(len(column)):
        dt = sign[i] * dx[column[i]]
        target[i] = (goal * first[i] + dt * z[i] * (1 + dt / t[i])) / t[i]
        gradient[column[i]] -= sign[i] * target[i]
    return target


@compiled
def _gondzio(
    column: Index,
    sign: Array,
    t: Array,
    z: Array,
    first: Array,
    goal: float,
    dx: Array,
    target: Array,
    by: float,
    gradient: Array,
) -> Array:
    """Targets that bring each product, after a longer step, within a factor of 10 of the goal."""
    centred = np.empty(len(column))
    for i in range(len(column)):
        dt, wanted = sign[i] * dx[column[i]], goal * first[i]
        product = (t[i] + by * dt) * (z[i] + by * (target[i] - z[i] - z[i] * dt / t[i]))
        change = max(min(max(product, wanted / 10), 10 * wanted) - product, -10 * wanted) / t[i]
        centred[i] = target[i] + change
        gradient[column[i]] -= sign[i] * change
    return centred


@compiled
def _move(
    column: Index,
    sign: Array,
    t: Array,
    z: Array,
    first: Array,
    dx: Array,
    target: Array,
    by: float,
) -> float:
    """Take a step of this length. Returns the new `μ`."""
    total = 0.0
    for i in range(len(column)):
        dt = sign[i] * dx[column[i]]
        z[i] += by * (target[i] - z[i] - z[i] * dt / t[i])
        t[i] += by * dt
        total += t[i] * z[i] / first[i]
    return total / max(len(column), 1)
