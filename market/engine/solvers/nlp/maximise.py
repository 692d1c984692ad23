"""Solves a programme with `scipy.optimize.minimize`.

L-BFGS-B takes the variables that have only bounds, and SLSQP each block with limits. Three things
give them seven digits in a few iterations, and nine once the rounds have nearly settled.

- Both begin with a unit Hessian. So they work in variables `y`, with `x = x0 + T y`, in which the
  objective's curvature is about 1. `T` spans only the moves that keep the equalities.
- Near an optimum a move `d` gains about `d²`, which is lost in the rounding of `f`. So a small
  move's gain is taken from the gradients at its ends, by the trapezium rule.
- Rounding across a limit that binds is worth more than such a gain too. So after a tiny move, a
  last run holds those limits as equalities.
"""

from collections.abc import Callable, Sequence
from functools import cache, partial
from itertools import compress

import numpy as np
from scipy import optimize
from scipy.linalg import qr, solve_triangular
from scipy.optimize import Bounds, NonlinearConstraint

from nashgrid.agents.fields import Array
from nashgrid.market.engine.problem.sparse import Index, Mask
from nashgrid.market.engine.solvers.nlp.programme import Block, Constraint, Objective, Programme

# These are shares of each variable's size.
LARGE_MOVE = 0.03  # a curve bends over this much, so the variables are scaled afresh
SMALL_MOVE = 1e-4  # the trapezium rule is then right to the last digit that matters
TINY_MOVE = 3e-6  # SLSQP is right to about a tenth of this
ACCURACY = 1e-10
BINDS = 1e-10  # a limit this near is taken to bind
ROUNDING = 1e-14

OUT_OF_REACH = 10  # first steps. Bounds this far off are left out, unless the answer breaks one.
RESTARTS = 6
ITERATIONS = 60
LEAST_GAIN = 1e-13  # SLSQP stops at this share of the gain from a move of full size


def maximise(
    programme: Programme, objective: Objective, start: Array, further: Sequence[Constraint] = ()
) -> Array:
    """A local maximum, from a start that need not keep the limits."""
    start = np.clip(start, programme.lower, programme.upper)
    # Limits that do not bind at the start are not likely to at the end, so it first ignores them.
    room = programme.room(start, objective.size)
    easy = [not further and (room[block.rows] > BINDS).all() for block in programme.blocks]
    columns = [block.columns for block in compress(programme.blocks, easy)]
    loose, x = np.concatenate([programme.loose, *columns]), start.copy()
    if len(loose):
        x = _settled(partial(_within_bounds, programme, objective, loose), x, objective.size)
        room = programme.room(x, objective.size)
    for block, dense, tried in zip(programme.blocks, programme.dense, easy, strict=True):
        if tried and (room[block.rows] >= 0).all():
            continue
        x[block.columns] = start[block.columns]
        limited = _Limited(programme, objective, block, *dense, further)
        if not (further or tried):
            # The same limits are likely to bind again, which leaves few directions to search.
            last, x = x, limited.solve(x, on_face=True)
            if limited.error(x) <= ACCURACY + 1e-6 * (abs(x - last) / objective.size).max():
                continue
        last, x = x, _settled(limited.solve, x, objective.size)
        if not further and (abs(x - last) <= TINY_MOVE * objective.size).all():
            x = limited.solve(x, on_face=True)
    return x


def _settled(run: Callable[[Array], Array], x: Array, size: Array) -> Array:
    for _ in range(RESTARTS):
        last, x = x, run(x)
        if (abs(x - last) <= LARGE_MOVE * size).all():
            break
    return x


def _gain_from(
    objective: Objective, start: Array, slope: Array, columns: Index
) -> Callable[[Array], tuple[float, Array]]:
    """The gain and the gradient, after a move of these variables. `slope` is that at the start."""
    small, level = SMALL_MOVE * objective.size[columns], cache(lambda: objective.value(start))

    def gain(move: Array) -> tuple[float, Array]:
        if not move.any():
            return 0.0, slope
        x = start.copy()
        x[columns] += move
        gradient = objective.gradient(x)[columns]
        if (abs(move) <= small).all():
            return float((slope + gradient) @ move / 2), gradient
        return objective.value(x) - level(), gradient

    return gain


def _within_bounds(programme: Programme, objective: Objective, columns: Index, x: Array) -> Array:
    """Variables that a bound holds are left out, until the others' moves set them free."""
    moving = np.zeros(len(columns), bool)
    while True:
        slope = objective.gradient(x)[columns]
        ahead = np.where(slope > 0, programme.upper[columns], programme.lower[columns])
        if not (freed := (x[columns] != ahead) & ~moving).any():
            return x
        moving |= freed
        x = _l_bfgs_b(programme, objective, columns[moving], x, slope[moving])
        if moving.all():
            return x


def _l_bfgs_b(
    programme: Programme, objective: Objective, columns: Index, start: Array, slope: Array
) -> Array:
    size = objective.size[columns]
    own, shared = objective.curvature(start)
    # Where the objective is all but straight, the first step is one of full size.
    curvature = np.maximum((own + programme.squared_links @ shared)[columns], abs(slope) / size)
    down, up = (end[columns] - start[columns] for end in (programme.lower, programme.upper))
    money = (curvature * size**2).max()
    scale, gain = np.sqrt(money / curvature), _gain_from(objective, start, slope, columns)
    least = ACCURACY * max((size / scale).min(), 1e-3)
    # In units of the first step, the gain that is left is about 1, however near it starts.
    step = float(np.linalg.norm(np.clip(slope / curvature, down, up) / scale))
    if step <= least:
        return start
    scale, money = scale * step, money * step**2

    def loss(y: Array) -> tuple[float, Array]:
        value, gradient = gain(scale * y)
        return -value / money, -gradient * scale / money

    options = {"ftol": 1e-10, "gtol": max(least / step, 1e-6), "maxiter": ITERATIONS}
    run = partial(optimize.minimize, loss, 0 * scale, jac=True, method="L-BFGS-B", options=options)
    low, high = down / scale, up / scale
    # scipy reads bounds one by one, which is a good part of a short run.
    y = run().x if np.minimum(-low, high).min() > OUT_OF_REACH else np.full(len(low), np.inf)
    if not ((low <= y) & (y <= high) & np.isfinite(y)).all():
        y = run(bounds=Bounds(low, high)).x
    return _moved(programme, start, columns, scale * y, size)


class _Limited:
    """One block, with its bounds and its rows as one table of limits of unit length."""

    def __init__(
        self,
        programme: Programme,
        objective: Objective,
        block: Block,
        rows: Array,
        links: Array,
        further: Sequence[Constraint],
    ) -> None:
        self.programme, self.objective, self.block = programme, objective, block
        self.further, self.size = further, objective.size[block.columns]
        self.links, limits = links * self.size, np.vstack([np.diag(self.size), rows * self.size])
        self.length = np.maximum(np.linalg.norm(limits, axis=1), 1e-300)
        self.limits = limits / self.length[:, None]
        self._money = 0.0
        self.low = np.append(programme.lower[block.columns], programme.low[block.rows])
        self.high = np.append(programme.upper[block.columns], programme.high[block.rows])

    def solve(self, start: Array, on_face: bool = False) -> Array:
        """One run of SLSQP. `on_face` holds the limits that bind at the start."""
        columns, size = self.block.columns, self.size
        down, up = self._room(start)
        held = self.low == self.high
        if on_face:
            held = held | (down > -BINDS) | (up < BINDS)
        shift, basis = _solutions(self.limits[held], np.clip(0, down, up)[held])
        origin = start.copy()
        origin[columns] += size * shift
        if not basis.size:
            return _moved(self.programme, start, columns, size * shift, size)

        slope = self.objective.gradient(origin)[columns]
        basis, money = self._scaled(basis, origin, slope)
        self._money, enough = money, LEAST_GAIN
        if on_face:  # the gain that is left may be tiny, so measure in units of it
            left = float(np.linalg.norm((size * slope) @ basis)) / money
            if left < ACCURACY / 100:
                return _moved(self.programme, start, columns, size * shift, size)
            basis, money = basis * min(left, 1), money * min(left, 1) ** 2
            enough = max(enough, (ACCURACY / 10 / left) ** 2)
        moves, gain = size[:, None] * basis, _gain_from(self.objective, origin, slope, columns)
        room = [(end - self.limits @ shift)[~held] for end in (down, up)]
        constraints = [_linear(self.limits[~held] @ basis, *room)]
        for each in self.further:
            constraints += _nonlinear(each, origin, columns, moves)

        def loss(y: Array) -> tuple[float, Array]:
            value, gradient = gain(moves @ y)
            return -value / money, -gradient @ moves / money

        options = {"ftol": enough, "maxiter": ITERATIONS}
        y = np.zeros(basis.shape[1])
        y = optimize.minimize(
            loss, y, jac=True, method="SLSQP", constraints=constraints, options=options
        ).x
        move = shift + basis @ y
        # A run that fails may end anywhere.
        before, after = (np.maximum(down - at, at - up).max() for at in (0, self.limits @ move))
        if not after <= max(before, BINDS):
            return start
        return _moved(self.programme, start, columns, size * move, size)

    def error(self, x: Array) -> float:
        """How much of the gradient no multipliers of the binding limits can balance."""
        down, up = self._room(x)
        if max(down.max(), -up.min()) > BINDS:
            return np.inf
        normals = np.vstack([self.limits[up < BINDS], -self.limits[down > -BINDS]])
        slope = self.size * self.objective.gradient(x)[self.block.columns]
        try:
            left = optimize.nnls(normals.T, slope)[1] if len(normals) else np.linalg.norm(slope)
        except RuntimeError, ValueError:  # it did not settle, or the gradient overflowed
            return np.inf
        return float(left / (self._money or abs(slope).max() or 1.0))

    def _room(self, x: Array) -> tuple[Array, Array]:
        """How far each limit's level may fall and rise."""
        level = np.concatenate([x[self.block.columns], (self.programme.rows @ x)[self.block.rows]])
        return (self.low - level) / self.length, (self.high - level) / self.length

    def _scaled(self, basis: Array, x: Array, slope: Array) -> tuple[Array, float]:
        """Directions in which the curvature is 1, when the objective is in units of this money."""
        own, shared = self.objective.curvature(x)
        own = np.maximum(own[self.block.columns] * self.size**2, 1e-3 * abs(slope) * self.size)
        shared = shared[self.block.links]
        diagonal = own + shared @ self.links**2
        money = float(diagonal.max())
        own = np.maximum(own, 1e-8 * money)
        root = np.vstack(
            [np.sqrt(own)[:, None] * basis, np.sqrt(shared)[:, None] * self.links @ basis]
        )
        factor = np.linalg.qr(root / np.sqrt(money), mode="r")
        return solve_triangular(factor, basis.T, trans="T", check_finite=False).T, money


def _solutions(rows: Array, target: Array) -> tuple[Array, Array]:
    """The least `x` with `rows @ x = target`, and a basis of the moves that keep it so."""
    if not len(rows):
        return np.zeros(rows.shape[1]), np.eye(rows.shape[1])
    q, r, order = qr(rows.T, pivoting=True, check_finite=False)
    rank = int((abs(np.diag(r)) > 1e-10).sum())
    if not rank:
        return np.zeros(len(q)), q
    along = solve_triangular(r[:rank, :rank], target[order[:rank]], trans="T", check_finite=False)
    return q[:, :rank] @ along, q[:, rank:]


def _linear(rows: Array, down: Array, up: Array) -> dict[str, object]:
    """`down <= rows @ y <= up`, for SLSQP. What only rounding breaks at 0 counts as kept."""
    matrix, room = np.vstack([rows, -rows]), np.append(-down, up)
    room = np.where(room > -BINDS, np.maximum(room, ROUNDING), room)
    length = np.linalg.norm(matrix, axis=1)
    keep = np.isfinite(room) & (length > 1e-10 * length.max(initial=0))
    matrix, room = matrix[keep] / length[keep, None], room[keep] / length[keep]
    near = room < 1e6  # SLSQP loses digits to a limit that is far out of reach
    matrix, room = matrix[near], room[near]
    return {"type": "ineq", "fun": lambda y: room + matrix @ y, "jac": lambda _: matrix}


def _nonlinear(
    limit: Constraint, origin: Array, columns: Index, moves: Array
) -> list[NonlinearConstraint]:
    """The same in `y`. SLSQP wants its equalities apart."""

    def point(y: Array) -> Array:
        x = origin.copy()
        x[columns] += moves @ y
        return x

    def part(rows: Mask) -> NonlinearConstraint:
        return NonlinearConstraint(
            lambda y: limit.value(point(y))[rows],
            limit.low[rows],
            limit.high[rows],
            lambda y: limit.jacobian(point(y))[rows][:, columns] @ moves,
        )

    equal, bounded = limit.low == limit.high, np.isfinite(limit.low) | np.isfinite(limit.high)
    return [part(rows) for rows in (equal, bounded & ~equal) if rows.any()]


def _moved(programme: Programme, start: Array, columns: Index, move: Array, size: Array) -> Array:
    """The point after a move. What ends within rounding of a bound is put on it."""
    x, there = start.copy(), start[columns] + move
    lower, upper = programme.lower[columns], programme.upper[columns]
    near = 100 * ROUNDING * size
    x[columns] = np.where(there < lower + near, lower, np.where(there > upper - near, upper, there))
    return x if np.isfinite(x).all() else start
