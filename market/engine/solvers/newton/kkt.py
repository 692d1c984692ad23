"""The Karush-Kuhn-Tucker (KKT) conditions of a game: a mixed complementarity problem (MCP).

The unknowns are the variables `x`, the limits' multipliers `λ` and the prices `p`. With `S` the
sales by market, `Z` the net sales by position, `h` the contracts less fixed injections, `A` the
limits, `θ` the conduct and `w` the markets' weights, the gradient of each player's Lagrangian is
marginal cost less marginal revenue:

    F = ∇c(x) - Sᵀ w p + Zᵀ w θ κ (Z x - h) + Aᵀ λ

where `κ = s P'z` is the fall in a zone's price that a player expects of one more MW. An equilibrium
has

    lower <= x <= upper  ⊥  F       F is 0 unless a bound holds x, and then points against it
    A x = 0                         the slacks carry the limits' bounds
    rest + S x = Q(p)               markets clear

This is the Nash-Cournot model of Hobbs (2001), with a conduct parameter. Price caps add columns
that no player owns, which set `s`: `market.engine.game.price_cap` gives their rows of `F`. So do
owners that are averse to risk, whose terms are in `market.engine.game.risk`.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from nashgrid.agents.fields import Array
from nashgrid.market.engine.game.game import Columns, Game, Terms
from nashgrid.market.engine.game.price_cap import conduct_share, priced_out
from nashgrid.market.engine.game.risk import Profits, Risk
from nashgrid.market.engine.game.segments import follow_segments
from nashgrid.market.engine.problem.compiled import compiled
from nashgrid.market.engine.problem.sparse import Entries, Index, add_up, join

LEAST_STAKE = 1e-3  # the share of its market's turnover that sets the scale of an idle owner


class Point(NamedTuple):
    values: Array
    duals: Array
    premium: Array


@dataclass(frozen=True, eq=False)
class Conditions:
    """The conditions evaluated at a point."""

    point: Point
    terms: Terms
    gradient: Array
    """`F`, by column."""
    limit_excess: Array
    oversupply: Array
    price_slope: Array
    """By market, `P'` as a positive number."""
    response: Array
    """By market, the MW by which demand falls for each unit of price."""
    zone_slope: Array
    share: Array
    """`s`, by zone."""
    exposure: Array
    """By position, `θ (Z x - h)`."""
    price_scale: Array
    """By market, the natural size of its price."""
    quantity_scale: Array
    """By market, the natural size of its quantity."""
    gradient_scale: Array
    """By column, the natural size of `F`."""
    variable_scale: Array
    """By column, its natural size."""
    market_error: Array
    error: float
    """The natural residual `|x - clip(x - F)|`, or the worst imbalance, in natural sizes."""
    profits: Profits | None = None
    """Those of the averse owners, if there are any."""

    @property
    def projected(self) -> Array:
        """`x - F` in natural sizes. It lies beyond a bound where that bound binds."""
        return np.asarray(
            self.point.values - self.gradient * self.variable_scale / self.gradient_scale
        )


def conditions(game: Game, point: Point, terms: Terms) -> Conditions:
    values, duals, premium = point
    markets, caps = game.markets, game.caps
    demanded, price_slope = markets.quantity(premium), markets.price_slope(premium)
    consumption, response = terms.rest + game.sold(values), 1 / price_slope
    zone_slope = markets.zone_slope(price_slope, terms.elsewhere)
    share = terms.share * conduct_share(game, values)
    conjecture = game.zone_weight * share * zone_slope
    exposure = game.conduct * game.open_positions(values, terms)

    gradient = game.marginal_cost(values)
    game.sales.add_transposed(gradient, -markets.weight * premium)
    game.positions.add_transposed(gradient, conjecture[game.position_zone] * exposure)
    game.limits.add_transposed(gradient, duals)
    limit_excess = game.limits.times(values, len(duals))
    if len(caps.shed):
        gradient[caps.shed] += conjecture[markets.zone[caps.market]] * caps.delay
        gradient[caps.waived] -= (markets.weight * premium)[caps.waived_market]
        unwanted, shed_share = priced_out(game, values, premium, demanded)
        consumption[caps.market] -= unwanted
        response[caps.market] *= np.maximum(1 - shed_share, 0)

    oversupply = consumption - demanded
    follow_segments(markets, premium, consumption, oversupply, response)
    level, mw = markets.scales(premium, demanded)
    market_error = abs(markets.premium(consumption) - premium) / level
    if markets.any_fixed:
        market_error = np.where(markets.fixed, abs(oversupply) / mw, market_error)
    money, size = _sizes(game.columns, level, mw)
    profits = None
    if risk := game.risk:
        markup = np.append((share * zone_slope)[game.position_zone] * exposure, 0.0)[game.position]
        profits = risk.at(values, markets.floor + premium, markup)
        gradient += add_up(risk.uses.column, risk.tilt(values) * profits.marginal_loss, len(values))
        gradient[risk.columns] += risk.likelihood * profits.profit
        gradient[risk.columns] += terms.stiffness * (values[risk.columns] - terms.anchor)
        _size_weights(game, risk, profits, level * mw, money, size)
    error = _natural_residual(game.lower, game.upper, values, gradient, money, size)
    error = max(error, _worst(limit_excess, size, game.slack), market_error.max())
    return Conditions(
        point,
        terms,
        gradient,
        limit_excess,
        oversupply,
        price_slope,
        response,
        zone_slope,
        share,
        exposure,
        level,
        mw,
        money,
        size,
        market_error,
        float(error) if np.isfinite(market_error.sum()) else np.inf,
        profits,
    )


def column_errors(game: Game, at: Conditions) -> Array:
    """The natural residual by column. A limit's excess counts against its slack."""
    errors = abs(game.within_bounds(at.projected) - at.point.values)
    errors[game.slack] = np.maximum(errors[game.slack], abs(at.limit_excess))
    return np.asarray(errors / at.variable_scale)


def price_terms(game: Game, at: Conditions) -> Entries:
    """By market and column, `-dF/dp` over the market's weight, with the conjectures held."""
    caps = game.caps
    parts = [
        game.sales._replace(value=game.paid(at.point.values)),
        Entries(caps.waived_market, caps.waived, np.ones(len(caps.waived))),
    ]
    if game.risk and at.profits:
        cell, market, _ = game.risk.holdings
        earned = game.risk.likelihood[cell] * at.profits.held / game.markets.weight[market]
        parts.append(Entries(market, game.risk.columns.start + cell, -earned))
    return join(parts)


def advance(game: Game, point: Point, step: Point, length: float) -> Point:
    return Point(
        point.values + length * step.values,
        point.duals + length * step.duals,
        game.markets.moved(point.premium, length * step.premium),
    )


def _sizes(columns: Columns, level: Array, mw: Array) -> tuple[Array, Array]:
    *_, weight, unit, widest, least_money, home = columns
    return _natural_sizes(weight, unit, widest, least_money, home, level, mw)


def _size_weights(
    game: Game, risk: Risk, profits: Profits, turnover: Array, money: Array, size: Array
) -> None:
    """An error in an owner's risk weights is measured against the money that it handles."""
    own = game.columns.only(risk.columns)
    stake = risk.likelihood * profits.gross + LEAST_STAKE * own.weight * turnover[own.home]
    stake, slack = risk.by_owner(stake).sum(1), game.slack[risk.rows]
    money[risk.columns], money[slack] = np.outer(stake, risk.probability).ravel(), stake
    size[risk.columns] = size[slack] = 1.0


@compiled
def _natural_sizes(
    weight: Array, unit: Array, widest: Array, least: Array, home: Index, level: Array, mw: Array
) -> tuple[Array, Array]:
    money, size = np.empty(len(home)), np.empty(len(home))
    for j in range(len(home)):
        money[j] = weight[j] * level[home[j]] / unit[j] + least[j]
        whole = mw[home[j]] * unit[j]
        size[j] = min(whole, max(widest[j], 1e-3 * whole))  # a speck of a plant moves nothing
    return money, size


@compiled
def _natural_residual(
    lower: Array, upper: Array, values: Array, gradient: Array, money: Array, size: Array
) -> float:
    worst = 0.0
    for j in range(len(values)):
        move = -gradient[j] * size[j] / money[j]
        if np.isnan(move + values[j]):
            return np.inf
        worst = max(
            worst, abs(min(max(move, lower[j] - values[j]), upper[j] - values[j])) / size[j]
        )
    return worst


@compiled
def _worst(excess: Array, size: Array, slack: Index) -> float:
    worst = 0.0
    for i in range(len(excess)):
        worst = max(worst, abs(excess[i]) / size[slack[i]])
    return worst
