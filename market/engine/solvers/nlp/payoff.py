"""A player's payoff against its residual demand, with its exact gradient.

With `rest`, its rivals' supply, fixed, a player of conduct `θ` and contracts `h` sells `q` for

    θ P(rest + q) (q - h)  +  (1 - θ) ∫ P(rest + q) dq  -  cost

In a zone of several nodes it expects the present slope `κ` of the zone's prices, on its net sale
`z` there. Its payoff is then

    ∫ P(rest + q) dq  -  θ κ (z - h)² / 2  -  cost
"""

from dataclasses import replace

import numpy as np
from scipy.sparse import vstack

from nashgrid.agents.fields import Array
from nashgrid.market.engine.game.game import Game, Terms
from nashgrid.market.engine.solvers.best_response import Plan, benefit
from nashgrid.market.engine.solvers.newton.kkt import Point, conditions
from nashgrid.market.engine.solvers.nlp.maximise import maximise
from nashgrid.market.engine.solvers.nlp.programme import Programme

LEAST_CURVATURE = 1e-4  # as a share of each variable's natural one. A straight payoff has none.
NOTHING = 1e-6  # as a share of what is consumed at a premium of 1


class Payoff:
    """In the game of one player, from its plan `now`. The variables leave out the slacks.

    Money is expected, and for each hour of a step. `cap` is by market, if prices have any.
    """

    def __init__(self, game: Game, terms: Terms, now: Array, cap: Array | None = None) -> None:
        self.game, self.terms, self.cap = game, terms, cap
        self.now, markets = now[: len(game.lower) - len(game.slack)], game.markets
        self._quadratic = replace(game, nonquadratic=()) if game.nonquadratic else game
        self._slacks = np.zeros(len(game.slack))
        # An offer's slope may lie on the slack of a row that sums a firm's injection.
        self._sums = game.limits.only(game.columns.slope[game.slack][game.limits.row] > 0)
        self._old = now = self._padded(self.now)
        self._sales = game.sold(now)
        premium = markets.premium(terms.rest + self._sales)
        at = conditions(game, Point(now, self._slacks, premium), terms)
        self.size = at.variable_scale[: len(self.now)]
        self._least = LEAST_CURVATURE * at.gradient_scale / at.variable_scale
        self._conduct = game.conduct * terms.share
        zoned = markets.zones < markets.size or np.any(terms.elsewhere)
        self._zone_slope = at.zone_slope if zoned else None

    def value(self, x: Array) -> float:
        game, terms, markets = self.game, self.terms, self.game.markets
        old, new = self._old, self._padded(x)
        sales = game.sold(new)
        if self._zone_slope is None:
            earned = markets.weight @ benefit(
                markets, self._conduct, terms, self._sales, sales, self.cap
            )
        else:
            earned = markets.weight @ markets.area(terms.rest + self._sales, terms.rest + sales)
            before, after = (game.open_positions(values, terms) ** 2 for values in (old, new))
            earned -= (game.zone_weight * self._conduct * self._zone_slope) @ (after - before) / 2
        spent = self._quadratic.marginal_cost((old + new) / 2) @ (new - old)
        for statement, column, weight in game.nonquadratic:
            # scipy may step past a bound by a rounding error, where a firm's costs need not exist.
            ends = (game.within_bounds(values)[column] for values in (old, new))
            spent += (statement.cost.rise(*ends) * weight).sum()
        return float(earned - spent)

    def gradient(self, x: Array) -> Array:
        game, values = self.game, self._padded(x)
        premium, slope = self._curve(values)
        gradient = -game.marginal_cost(values)
        game.sales.add_transposed(gradient, game.markets.weight * premium)
        markup = self._conduct * slope * game.open_positions(values, self.terms)
        game.positions.add_transposed(gradient, -game.zone_weight * markup)
        if len(self._sums.row):
            self._sums.add_transposed(gradient, gradient[game.slack])
        return gradient[: len(x)]

    def curvature(self, x: Array) -> tuple[Array, Array]:
        game, markets, values = self.game, self.game.markets, self._padded(x)
        premium, slope = self._curve(values)
        own = np.maximum(game.columns.slope, self._least)
        for statement, column, weight in game.nonquadratic:
            bend = np.einsum("iist->ist", statement.cost.hessian(values[column])) * weight
            np.add.at(own, column.ravel(), np.maximum(bend, 0).ravel())
        by_market = markets.weight * markets.price_slope(premium)
        by_zone = game.zone_weight * self._conduct * slope
        if self._zone_slope is None and not markets.straight:
            # The slope falls as it sells more. Far out, that would leave no curvature.
            falls = markets.curvature(premium) * game.open_positions(values, self.terms)
            by_market *= np.clip(1 - self._conduct * falls, 0.1, 10)
        return own[: len(x)], np.append(by_market, by_zone)

    def _curve(self, values: Array) -> tuple[Array, Array]:
        """The premium by market, and the slope that it expects by zone."""
        markets = self.game.markets
        premium = markets.premium(self.terms.rest + self.game.sold(values))
        slope = markets.price_slope(premium) if self._zone_slope is None else self._zone_slope
        if self.cap is None:
            return premium, slope
        return np.minimum(premium, self.cap), np.where(premium > self.cap, 0.0, slope)

    def _padded(self, x: Array) -> Array:
        values = np.concatenate([x, self._slacks])
        if len(self._sums.row):
            values[len(x) :] = self._sums.times(values, len(self._slacks))
        return values


def programme_of(game: Game) -> Programme:
    """The bounds and limits in the game of one player."""
    width, count = len(game.lower), len(game.lower) - len(game.slack)
    sums = (game.sales, game.markets.size), (game.positions, game.markets.zones)
    links = vstack([entries.matrix(rows, width) for entries, rows in sums], format="csr")
    return Programme(
        game.lower[:count],
        game.upper[:count],
        game.limits.matrix(len(game.slack), width)[:, :count],
        game.lower[game.slack],
        game.upper[game.slack],
        links[:, :count],
    )


class ScipyResponse:
    """Maximises the payoff in the game of one player."""

    def __init__(self, game: Game) -> None:
        self.game, self.programme = game, programme_of(game)

    def optimum(self, terms: Terms, last: Plan) -> Plan:
        """scipy gives no multipliers, so the plan keeps the last ones."""
        payoff = Payoff(self.game, terms, last.values)
        best = maximise(self.programme, payoff, payoff.now)
        values = np.append(best, self.programme.rows @ best)
        return Plan(self.game.within_bounds(values), last.duals)

    def runs_off_the_curve(self, terms: Terms, plan: Plan) -> bool:
        """Iso-elastic demand ends where nothing is consumed. No gradient leads back from there."""
        markets = self.game.markets
        if not any(unbounded := [place.demand.unbounded for place in markets.places]):
            return False
        consumed = terms.rest + self.game.sold(plan.values)
        usual = markets.quantity(np.ones(markets.size))
        return bool((consumed <= NOTHING * usual)[markets.each(unbounded)].any())
