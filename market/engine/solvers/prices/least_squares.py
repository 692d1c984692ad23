"""Of the prices that support an equilibrium, the ones that are reported.

    minimise  sum of probability * price²

first over the prices of nodes and reserves, and then, with those held, over the prices of capacity
and permits. The objective is strictly convex in them, so the answer does not depend on where a
solver stopped, or on the order of the firms.
"""

import numpy as np

from nashgrid.agents.fields import Array
from nashgrid.market.engine.game.game import Columns, Game, Terms
from nashgrid.market.engine.game.markets import Markets, Place, Scale
from nashgrid.market.engine.game.permits import PERMITS
from nashgrid.market.engine.problem.demand import Fixed
from nashgrid.market.engine.problem.sparse import NO_ENTRIES, NO_INDEX, Entries, join, largest
from nashgrid.market.engine.solvers.newton.interior_point import interior_point
from nashgrid.market.engine.solvers.newton.jacobian import Jacobian
from nashgrid.market.engine.solvers.prices.valid import Polyhedron, ValidPrices

ACCURACY, GOOD_ENOUGH = 1e-12, 1e-9
LEAST_WEIGHT = 1e-4  # errors in less likely prices are measured as if they were this likely


def least_squares(valid: ValidPrices, markets: Markets) -> ValidPrices | None:
    """The same set, seen from the chosen prices. None if they were not found."""
    market = np.maximum(valid.market, 0)
    is_price = valid.market >= 0
    later = markets.each([p.product in ("capacity", PERMITS) for p in markets.places])[market]
    # A capacity market's weight is the horizon's share of a year, and no probability.
    certain = markets.each([place.product == "capacity" for place in markets.places])
    lot = markets.each([place.lot for place in markets.places])
    weight = (np.where(certain, 1.0, markets.weight) / lot**2)[market] * valid.unit**2
    open_ = np.ones(len(market), bool)
    for chosen in (is_price & ~later, is_price & later):
        if not chosen.any():
            continue
        price = is_price * (markets.floor + valid.point.premium)[market] / valid.unit
        found = nearest(valid.moves.only(open_), -price[open_], (weight * chosen)[open_])
        if found is None:
            return None
        y = np.zeros(len(market))
        y[open_] = found
        valid, open_ = valid.moved(y), open_ & ~chosen
    return valid


def nearest(moves: Polyhedron, goal: Array, weight: Array) -> Array | None:
    """The point that minimises `sum of weight * (y - goal)²`. Some weights may be 0."""
    y = np.where(weight > 0, np.clip(goal, moves.lower, moves.upper), 0.0)
    level, groups = moves.rows @ y, moves.groups()
    broken = (level < moves.low) | (level > moves.high)
    if not (hard := np.isin(groups, groups[moves.rows[broken].indices])).any():
        return y
    # Each group is a problem of its own, so each may have its own scales.
    count = int(groups.max()) + 1
    size = np.maximum(largest(groups, abs(goal), count), 1.0)[groups]
    weight = weight / np.maximum(largest(groups, weight, count), 1e-300)[groups]
    game = _as_game(moves.only(hard), goal[hard], weight[hard], size[hard])
    at = interior_point(Jacobian(game), Terms(np.zeros(1), np.zeros(0)), ACCURACY)
    y[hard] = game.within_bounds(at.point.values)[: hard.sum()] * size[hard]
    return y if at.error <= GOOD_ENOUGH else None


def _as_game(moves: Polyhedron, goal: Array, weight: Array, size: Array) -> Game:
    """The quadratic programme in `y / size`, as a player with costs and limits but no sales."""
    rows, count = moves.rows.tocoo(), len(moves.low)
    row_size, slack = size[moves.rows.indices[moves.rows.indptr[:-1]]], len(size) + np.arange(count)
    none, ones = np.zeros(count), np.ones(len(size) + count)
    columns = Columns(
        lower=np.append(moves.lower / size, moves.low / row_size),
        upper=np.append(moves.upper / size, moves.high / row_size),
        linear=np.append(-weight * goal / size, none),
        slope=np.append(weight, none),
        weight=np.append(np.where(weight > 0, np.maximum(weight, LEAST_WEIGHT), 1.0), none + 1),
        unit=ones,
        widest=ones,
        least_money=0 * ones,
        home=np.zeros(len(ones), np.intp),
    )
    terms = Entries(rows.row.astype(np.intp), rows.col.astype(np.intp), rows.data)
    limits = join([terms, Entries(np.arange(count), slack, none - 1)])
    zero, first = np.zeros(1), np.zeros(1, np.intp)
    idle = Place(
        "", "", ("", ""), Fixed(zero), zero, zero, zero + np.inf, zero + 1, first, first, first, 1.0
    )
    markets = Markets([idle], Scale(1.0, 1.0))
    return Game(markets, columns, limits, slack, NO_ENTRIES, NO_INDEX, NO_INDEX, np.zeros(0))
