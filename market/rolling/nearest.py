"""Finds the equilibrium of a window that is nearest the plan.

A store whose end is priced is often indifferent, so a window has many equilibria. A small cost
`ε |x - plan|² / 2` picks the nearest (Tikhonov's regularisation). Newton's method then takes that
cost away again, by the least step, so that the answer is an equilibrium of the window itself.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import block_array, eye_array

from nashgrid.agents.fields import Array
from nashgrid.market.engine.core import Engine
from nashgrid.market.engine.problem.constraints import Rows
from nashgrid.market.engine.problem.sparse import NO_INDEX, Index
from nashgrid.market.engine.solvers.joint import refine, solve_jointly
from nashgrid.market.engine.solvers.state import State
from nashgrid.market.engine.solvers.ties import find_ties
from nashgrid.market.methods import run
from nashgrid.market.rolling.statement import WindowStatement

PULL = 1e-5  # ε, as a share of a typical price for a typical MW
BREACH = 1e4  # how much worse it is to break a limit than to miss the end of a cycle


def settle(
    engine: Engine, statements: Sequence[WindowStatement], method: str, closes: bool
) -> None:
    """The engine's state is at the plan. If the window `closes` them, cycles end as they began."""
    state = engine.state
    planned = state.values.copy()
    ends = _ends(state, statements) if closes else NO_INDEX
    by_newton = method != "diagonalization" and all(each.optimises for each in state.players)
    keeps_limits = abs(state.game.limits.times(planned, len(state.duals))).max(initial=0) < 1e-9
    mended = not keeps_limits and (len(ends) > 0 or not by_newton)
    bounds = state.game.lower.copy(), state.game.upper.copy()
    state.game.lower[ends] = state.game.upper[ends] = planned[ends]
    if mended:
        _give_way(state, ends, planned, bounds)
    if mended or len(ends):
        _restate(engine)
    if by_newton and not _nearest(engine, planned):
        if not mended:
            _give_way(state, ends, planned, bounds)
            _restate(engine)
        if not mended and _nearest(engine, planned):
            return
        state.values = state.game.with_level_slacks(planned)
    if not engine.converged:
        run(engine, method, from_start=False)


def _nearest(engine: Engine, planned: Array) -> bool:
    state = engine.state
    at = state.conditions()
    if not at.error <= state.accuracy:
        with _pulled(state, planned):
            if not solve_jointly(state, None):
                return False
        refine(state)
    engine.confirm()
    return engine.converged


@contextmanager
def _pulled(state: State, planned: Array) -> Iterator[None]:
    game, markets = state.game, state.markets
    columns, premium = game.columns, state.balance_price
    price, mw = markets.scales(premium, markets.quantity(premium))
    pull = PULL * np.median(price) / np.median(mw) * columns.weight / columns.unit**2
    pull[game.slack] = pull[state.players[-1].columns.stop :] = 0.0
    linear, slope = columns.linear.copy(), columns.slope.copy()
    columns.linear[:], columns.slope[:] = linear - pull * planned, slope + pull
    try:
        yield
    finally:
        columns.linear[:], columns.slope[:] = linear, slope


def _ends(state: State, statements: Sequence[WindowStatement]) -> Index:
    ends = [state.spans[s].columns.start + s.column.ravel()[s.ends()] for s in statements]
    return np.unique(np.concatenate(ends))


def _give_way(state: State, ends: Index, planned: Array, bounds: tuple[Array, Array]) -> None:
    """Widen the ends of cycles, and failing that the firms' limits, as little as will do.

    minimise  |miss| + BREACH |breach|     subject to  x[ends] + miss = plan,  A x + breach = 0
    """
    game, markets = state.game, state.markets
    width, count, fixed = len(planned), len(game.slack), np.flatnonzero(markets.fixed)
    soft = np.zeros(count, bool)
    for span in state.spans.values():
        soft[span.rows] = True
    matrix = block_array(
        [[eye_array(width, format="csr")[ends]], [game.limits.matrix(count, width)]], format="csr"
    )
    giving = np.append(np.arange(len(ends)), len(ends) + np.flatnonzero(soft))
    give = eye_array(matrix.shape[0], format="csc")[:, giving]
    sales = game.sales.matrix(markets.size, width)[fixed]
    load = (markets.quantity(np.ones(markets.size)) - state.terms.rest)[fixed]
    wanted = np.concatenate([planned[ends], np.zeros(count), load])
    cost = np.append(1 / game.columns.unit[ends], np.full(soft.sum(), BREACH))
    none, unlimited = np.zeros(2 * len(cost)), np.full(2 * len(cost), np.inf)
    upper = bounds[1].copy()
    upper[game.caps.shed] = game.caps.load
    found = milp(
        np.concatenate([np.zeros(width), cost, cost]),
        constraints=LinearConstraint(
            block_array([[matrix, give, -give], [sales, None, None]]), wanted, wanted
        ),
        bounds=Bounds(np.append(bounds[0], none), np.append(upper, unlimited)),
    )
    if found.x is None:  # a fixed load cannot be met, and the solve will say where
        return
    column, gives = np.append(ends, game.slack[soft]), np.subtract(*found.x[width:].reshape(2, -1))
    lower, upper = game.lower[column], game.upper[column]
    level = found.x[column]
    level[len(ends) :] -= gives[len(ends) :]
    # An equation stays one, since a sliver of room would stall the interior-point method.
    equal, moved = lower == upper, gives != 0
    game.lower[column] = np.where(moved & (equal | (level < lower)), level, lower)
    game.upper[column] = np.where(moved & (equal | (level > upper)), level, upper)


def _restate(engine: Engine) -> None:
    """Bring the statements into line with bounds that have been changed in the game."""
    state, game = engine.state, engine.state.game
    for s, (columns, rows) in state.spans.items():
        s.lower, s.upper = game.lower[columns][s.column], game.upper[columns][s.column]
        s.rows = Rows(s.rows.entries, game.lower[game.slack[rows]], game.upper[game.slack[rows]])
    state.values = game.with_level_slacks(state.values)
    engine.rounds.ties = find_ties(state)
