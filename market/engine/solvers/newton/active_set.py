"""A primal-dual active-set method, for a point that is already near the answer.

The bounds that `x - F` lies beyond are guessed to bind. A Newton step puts those variables on their
bounds and solves `F = 0` for the others, and the guess is made again. This is semismooth Newton on
the natural residual `x - clip(x - F)` (Hintermüller, Ito and Kunisch, 2002).
"""

from collections.abc import Callable

import numpy as np

from nashgrid.market.engine.solvers.newton.jacobian import Jacobian, clamp
from nashgrid.market.engine.solvers.newton.kkt import Conditions, advance, conditions

Watcher = Callable[[Conditions], None]


def active_set(
    jacobian: Jacobian,
    at: Conditions,
    accuracy: float,
    tries: int,
    watch: Watcher | None = None,
    worst: float = np.inf,
    bias: float = 1.0,
) -> Conditions:
    """Returns the best point that it met. It gives up once the error reaches `worst`.

    Where costs all but tie, `F` is too small to show which bounds bind. A `bias` magnifies it in
    the guess, and adds a proximal term that keeps the other variables from wandering.
    """
    game, best = jacobian.game, at
    for _ in range(tries):
        if not accuracy < at.error < worst:
            break
        projected = at.point.values + (at.projected - at.point.values) * bias
        bounded = game.within_bounds(projected)
        held = (bounded != projected) | (game.lower == game.upper)
        proximal = 0.0 if bias == 1 else at.gradient_scale / at.variable_scale / bias**2
        stepper = jacobian.factorise(at, held, proximal, clamp(at))
        step = stepper(at, at.gradient, held * (bounded - at.point.values))
        at = conditions(game, advance(game, at.point, step, 1.0), at.terms)
        if at.error < best.error:
            best = at
        if watch:
            watch(at)
    return best
