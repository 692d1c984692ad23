"""How far other valid prices lie from the reported ones, by linear programming."""

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from nashgrid.agents.fields import Array
from nashgrid.market.engine.game.markets import Markets
from nashgrid.market.engine.problem.sparse import Mask
from nashgrid.market.engine.solvers.prices.valid import Polyhedron, ValidPrices

FAR = 1e7  # natural sizes. Where there is no optimum, a move of half this has no limit.
BARELY = 1e-6  # the weight of a node that the headline leaves out


def extremes(valid: ValidPrices, markets: Markets, headline: Mask) -> list[Array]:
    """The valid premiums with the lowest mean, the highest mean and the highest peak found.

    `headline` says which markets count. A price that has no limit is infinite.
    """
    nodal = markets.each([place.product == "energy" for place in markets.places])
    market, moves = np.maximum(valid.market, 0), valid.moves
    is_node = (valid.market >= 0) & nodal[market]
    counts, groups = is_node & headline[market], moves.groups()
    mean = is_node * np.where(counts, 1.0, BARELY) * markets.weight[market]
    # In each group, the price that its own bounds allow to go highest.
    ceiling = np.where(counts, valid.point.premium[market] / valid.unit + moves.upper, -np.inf)
    order = np.lexsort((-mean, -ceiling, groups))
    peak = np.zeros(len(market))
    peak[order[np.diff(groups[order], prepend=-1) != 0]] = 1.0
    tied = np.bincount(groups)[groups] > 1
    solved = tied & np.isin(groups, groups[counts])
    found = []
    for gain in (-mean, mean, peak * is_node):
        y = np.where(gain > 0, moves.upper, moves.lower)
        y[tied | (gain == 0)] = 0.0
        if solved.any():
            y[solved] = _farthest(moves.only(solved), gain[solved])
        found.append(valid.at(y).premium)
    return found


def _farthest(moves: Polyhedron, gain: Array) -> Array:
    rows = LinearConstraint(moves.rows, moves.low, moves.high)
    for far in (np.inf, FAR):
        box = Bounds(np.maximum(moves.lower, -far), np.minimum(moves.upper, far))
        if (y := milp(-gain, constraints=rows, bounds=box).x) is not None:
            y[y * np.sign(gain) > far / 2] *= np.inf
            return np.asarray(y)
    return np.zeros(len(gain))
