"""The set of prices that support an equilibrium's quantities.

With the quantities held, so are the prices on sloped curves, the conjectures and the share `s`. The
conditions of `newton/kkt.py` are then linear in the other prices `p` and the multipliers `λ`:

    F + Aᵀ dλ - Sᵀ w dp     = 0 between a column's bounds, >= 0 at its lower and <= 0 at its upper

Nearly always the equalities alone fix every price, and one factorisation of the Jacobian shows it.
Otherwise only the unknowns that they leave free are kept, with the conditions that hold them.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.sparse import block_array, csr_array, diags_array
from scipy.sparse.csgraph import connected_components

from nashgrid.agents.fields import Array
from nashgrid.market.engine.problem.sparse import Entries, Index, Mask, join, largest
from nashgrid.market.engine.solvers.newton.jacobian import REGULARISATION
from nashgrid.market.engine.solvers.newton.kkt import Conditions, Point, price_terms
from nashgrid.market.engine.solvers.state import State

AT_BOUND = 30  # a column this many times the solver's accuracy from a bound is on it
FREE = 1e-8  # an unknown is free if inverse iteration leaves it this much of its natural size
ITERATIONS = 3
NO_ROOM = 1e-10  # a range this narrow, in natural sizes, is rounding


class Polyhedron(NamedTuple):
    """`lower <= y <= upper` and `low <= rows @ y <= high`. It holds `y = 0`."""

    lower: Array
    upper: Array
    rows: csr_array
    low: Array
    high: Array

    def only(self, keep: Mask) -> Polyhedron:
        """With the other unknowns held at 0. A row of one term becomes a bound."""
        rows = self.rows[:, keep]
        terms = np.diff(rows.indptr)
        lone = rows[terms == 1]
        ends = self.low[terms == 1] / lone.data, self.high[terms == 1] / lone.data
        lower, upper = self.lower[keep], self.upper[keep]
        np.maximum.at(lower, lone.indices, np.minimum(*ends))
        np.minimum.at(upper, lone.indices, np.maximum(*ends))
        return Polyhedron(lower, upper, rows[terms > 1], self.low[terms > 1], self.high[terms > 1])

    def around(self, y: Array) -> Polyhedron:
        """The same set, measured from one of its points."""
        level = self.rows @ y
        low, high = np.minimum(self.low - level, 0), np.maximum(self.high - level, 0)
        equal = self.low == self.high
        low[equal] = high[equal] = 0.0
        lower, upper = np.minimum(self.lower - y, 0), np.maximum(self.upper - y, 0)
        return Polyhedron(lower, upper, self.rows, low, high)

    def groups(self) -> Index:
        """By unknown, a number that it shares with all that rows tie it to."""
        graph = block_array([[None, self.rows.T], [self.rows, None]])
        return np.asarray(
            connected_components(graph, directed=False)[1][: len(self.lower)], np.intp
        )


@dataclass(frozen=True, eq=False)
class ValidPrices:
    """The moves `y` of some prices and multipliers that keep a point an equilibrium."""

    point: Point
    moves: Polyhedron
    unknown: Index
    """By `y`: its limit's row, or else its market plus the number of rows."""
    unit: Array
    """By `y`, its natural size."""

    @property
    def market(self) -> Index:
        """By `y`, its market, or a negative number for a multiplier."""
        return self.unknown - len(self.point.duals)

    def at(self, y: Array) -> Point:
        values, duals, premium = self.point
        unknowns = np.concatenate([duals, premium])
        unknowns[self.unknown] += y * self.unit
        return Point(values, unknowns[: len(duals)], unknowns[len(duals) :])

    def moved(self, y: Array) -> ValidPrices:
        return replace(self, point=self.at(y), moves=self.moves.around(y))

    def only(self, keep: Mask) -> ValidPrices:
        return ValidPrices(self.point, self.moves.only(keep), self.unknown[keep], self.unit[keep])

    def tied_to(self, chosen: Mask) -> ValidPrices:
        """Without the unknowns that have no bearing on the chosen ones."""
        groups = self.moves.groups()
        return self.only(np.isin(groups, groups[chosen]))


def valid_prices(state: State, at: Conditions) -> ValidPrices | None:
    """The prices that support the quantities of this equilibrium. None if they are unique."""
    game, markets, values = state.game, state.markets, at.point.values
    low, high = at_bounds(state, at)
    for player in state.players:
        if not player.optimises:  # a rule's quantities ask nothing of the prices
            low[player.columns] = high[player.columns] = True
    held = low | high
    held[game.caps.waived] = True
    if game.risk:
        held[game.risk.columns] = True
    free = _free_unknowns(state, at, held)
    limits = len(game.slack)
    if not free[limits:].any():
        return None

    typical, slack = markets.typical_price, game.columns.only(game.slack)
    unit = np.concatenate([slack.weight * typical[slack.home] / slack.unit, typical])[free]
    unknown, column, value = _terms(state, at, free)
    rows = csr_array((value * unit[unknown], (column, unknown)), shape=(len(values), len(unit)))
    rows.eliminate_zeros()
    used = (np.diff(rows.indptr) > 0) & ~(low & high)
    rows, gradient = rows[used], at.gradient[used]
    size = largest(rows.tocoo().row.astype(np.intp), abs(rows.data), len(gradient))
    # Whatever error is left in `F` may stay, so that the present point is valid.
    least = np.where(high[used], -np.inf, np.where(low[used], -np.maximum(gradient, 0), 0.0))
    most = np.where(low[used], np.inf, np.where(high[used], -np.minimum(gradient, 0), 0.0))
    anything = np.full(len(unit), np.inf)
    moves = Polyhedron(
        -anything, anything, csr_array(diags_array(1 / size) @ rows), least / size, most / size
    )
    valid = ValidPrices(at.point, moves, np.flatnonzero(free), unit).only(anything > 0)
    while not (room := valid.moves.upper - valid.moves.lower > NO_ROOM).all():
        valid = valid.only(room)
    return valid.tied_to(valid.market >= 0) if (valid.market >= 0).any() else None


def at_bounds(state: State, at: Conditions) -> tuple[Mask, Mask]:
    """By column, whether it is on its lower bound, and on its upper one."""
    game, values = state.game, at.point.values
    close = AT_BOUND * state.accuracy * at.quantity_scale[game.columns.home] * game.columns.unit
    return values <= game.lower + close, values >= game.upper - close


def _terms(state: State, at: Conditions, free: Mask) -> Entries:
    """By free unknown and column, the derivative of `F`."""
    game, weight, limits = state.game, state.markets.weight, len(state.game.slack)
    paid = price_terms(game, at)
    paid = Entries(paid.row + limits, paid.column, -weight[paid.row] * paid.value)
    row, column, value = join([part.only(free[part.row]) for part in (game.limits, paid)])
    return Entries((np.cumsum(free) - 1)[row], column, value)


def _free_unknowns(state: State, at: Conditions, held: Mask) -> Mask:
    """By limit and then by market, whether the equalities leave its multiplier free.

    Such moves are the null space of the Newton system, where only its regularisation resists. So
    inverse iteration keeps that part of a random vector, and all but removes the rest.
    """
    game, fixed = state.game, state.markets.fixed
    curvature = at.gradient_scale / at.variable_scale
    stepper = state.jacobian.factorise(at, held, curvature, 0.0)
    random = np.random.default_rng(0)
    duals, prices = 1 + random.random(len(game.slack)), fixed * (1 + random.random(len(fixed)))
    none = np.zeros(len(held))
    for _ in range(ITERATIONS):
        unmet = replace(
            at,
            limit_excess=REGULARISATION * at.variable_scale[game.slack] * duals,
            oversupply=REGULARISATION * at.quantity_scale * prices,
        )
        step = stepper(unmet, none, None)
        duals = step.duals / at.gradient_scale[game.slack]
        prices = -step.premium / at.price_scale * fixed
        if (abs(prices) <= FREE).all():
            break
    return ~(abs(np.concatenate([duals, prices])) <= FREE) & np.append(
        np.ones(len(duals), bool), fixed
    )
