"""Where the central path begins: `lower < x < upper`, `λ = 0`, and `p` at a typical cost."""

import numpy as np

from nashgrid.agents.fields import Array
from nashgrid.market.engine.game.game import Game, Terms
from nashgrid.market.engine.solvers.newton.kkt import Point


def initial_point(game: Game, terms: Terms, near: Array | None) -> Point:
    """A point inside the bounds, with prices near the firms' costs."""
    markets, columns, caps = game.markets, game.columns, game.caps
    idle = game.within_bounds(np.zeros(len(game.lower)))
    cost = _typical_cost(game, idle)
    typical = markets.typical_price * cost / markets.scale.price
    demanded = markets.quantity(typical)
    span = (abs(demanded) + markets.scales(typical, 0 * demanded)[1])[columns.home] * columns.unit
    span *= _headroom(game)
    span[caps.waived] = 0.1 / np.bincount(markets.zone)[markets.zone[caps.waived_market]]
    if game.risk:  # averse owners begin neutral
        span[game.risk.columns] = 0.0
    low, high = np.maximum(game.lower, idle - span), np.minimum(game.upper, idle + span)
    margin = 0.05 * (high - low)
    values = (low + high) / 2 if near is None else np.clip(near, low + margin, high - margin)
    values[caps.shed] = margin[caps.shed]
    if game.nonquadratic:
        values = _off_steep_costs(game, values, idle, 1e3 * cost)
    least, most = game.sales.reach(low, high, markets.size)
    dearest, cheapest = markets.premium(terms.rest + least), markets.premium(terms.rest + most)
    premium = np.minimum(np.maximum(typical, cheapest), dearest)
    # Nothing sets the price where nothing can trade, so it stays at zero.
    premium = np.where(markets.fixed, (least < most) * typical - markets.floor, premium)
    return Point(values, np.zeros(len(game.slack)), premium)


def _headroom(game: Game) -> Array | float:
    """What is built once may be far larger than an hour's load, as a seasonal store is.

    The path creeps if it starts below the answer, so the longer the horizon, the higher it starts.
    But it also creeps from a flood of sales onto a demand curve.
    """
    steps = float(game.columns.weight.max())  # for which one decision stands
    if steps <= 10 or game.markets.fixed.all():
        return max(steps / 10, 1.0)
    sells = np.bincount(game.sales.column, minlength=len(game.lower)) > 0
    return np.where(sells, 1.0, (steps / 10) ** 0.5)


def _typical_cost(game: Game, idle: Array) -> float:
    markets = game.markets
    if markets.fixed.all():  # with no curve, only the caps hold prices where supply is short
        caps = game.caps.premium / markets.typical_price[game.caps.market]
        return float(markets.scale.price * max(1.0, caps.max(initial=0) / 30))
    if markets.any_fixed:
        return markets.scale.price
    first = idle.copy()
    # Such a cost's slope at a bound may be 0 or infinite.
    for statement, column, _ in game.nonquadratic:
        inset = 1e-3 * statement.cost.width
        first[column] = np.clip(
            idle[column], game.lower[column] + inset, game.upper[column] - inset
        )
    costs = _cost_per_mw(game, first)
    firms = np.delete(costs, np.concatenate([game.caps.shed, game.caps.waived]))
    costs = firms if firms.any() else costs
    return float(costs[costs > 0].mean()) if costs.any() else 1.0


def _cost_per_mw(game: Game, values: Array) -> Array:
    return np.asarray(abs(game.marginal_cost(values)) * game.columns.unit / game.columns.weight)


def _off_steep_costs(game: Game, values: Array, idle: Array, dear: float) -> Array:
    """Newton's method climbs down an exponential cost by only one e-fold a step, so start lower."""
    for _ in range(20):
        halfway = (values + idle) / 2
        steep = _cost_per_mw(game, values) > np.clip(30 * _cost_per_mw(game, halfway), dear, 1e30)
        if not steep.any():
            break
        values = np.where(steep, halfway, values)
    return values
