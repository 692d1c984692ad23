"""A pivotal seller's second peak of profit: withholding until the price meets its cap.

On iso-elastic demand that peak is too narrow for a restart to find. So each curve gives way to a
straight line, which makes the problem concave. Where the peak may be the higher, the line falls
from the cap's kink so steeply that selling more does not pay. Elsewhere it is the present tangent.
"""

from dataclasses import replace

import numpy as np

from nashgrid.agents.fields import Array
from nashgrid.market.engine.game.markets import Markets
from nashgrid.market.engine.game.price_cap import with_price_caps
from nashgrid.market.engine.problem.demand import Linear
from nashgrid.market.engine.problem.sparse import Mask
from nashgrid.market.engine.solvers.best_response import BestResponse, Plan, benefit
from nashgrid.market.engine.solvers.gap.deviation import Deviation


def is_pivotal(deviation: Deviation) -> bool:
    """Whether it can cut consumption to nothing and still sell, with no cap too low for that."""
    game, terms, markets = deviation.game, deviation.terms, deviation.game.markets
    least, _ = game.sales.reach(game.lower, game.upper, markets.size)
    unbounded = markets.each([place.demand.unbounded for place in markets.places])
    corners = unbounded & (terms.rest + least <= 0) & (terms.rest + terms.hedge < 0)
    may_pay = ~deviation.capped | _kinks(deviation, deviation.now)[0]
    return bool((corners & may_pay & (game.conduct > 0)).any())


def withholding(deviation: Deviation, plan: Plan) -> list[Plan]:
    """The best plan that lifts the price to its cap, if anywhere that may do better than `plan`."""
    pays, premium, kink = _kinks(deviation, plan)
    if not pays.any():
        return []
    game, terms = deviation.game, deviation.terms
    cap = np.where(deviation.capped, deviation.cap, np.inf)
    steep = 2 * cap / np.where(pays, game.conduct * (kink - terms.hedge), 1.0)
    slope = np.where(pays, steep, game.markets.price_slope(premium))
    lines = _lines(game.markets, np.where(pays, cap, premium), slope)
    straight = with_price_caps(replace(game, markets=lines), cap)
    solver = BestResponse(straight, deviation.player.statements, deviation.state.accuracy)
    found, width = solver.afresh(terms), deviation.width
    return [found._replace(values=np.concatenate([found.values[:width], plan.values[width:]]))]


def _kinks(deviation: Deviation, plan: Plan) -> tuple[Mask, Array, Array]:
    """By market: whether the kink may pay more than `plan`, the premium, and the kink's sale."""
    game, terms, markets = deviation.game, deviation.terms, deviation.game.markets
    sale, conduct = game.sold(plan.values), game.conduct * terms.share
    premium = markets.premium(terms.rest + sale)
    cap = np.where(deviation.capped, deviation.cap, premium)
    premium, kink = np.minimum(premium, cap), markets.quantity(cap) - terms.rest
    least, _ = game.sales.reach(game.lower, game.upper, markets.size)
    within_reach = (premium < cap - 1e-6 * abs(cap)) & (np.maximum(least, terms.hedge) < kink)
    # At an optimum, each MW withheld saves no more in costs than its marginal revenue.
    marginal = premium - conduct * markets.price_slope(premium) * (sale - terms.hedge)
    pays = benefit(markets, conduct, terms, sale, kink) > marginal * (kink - sale)
    return within_reach & pays, premium, kink


def _lines(markets: Markets, premium: Array, slope: Array) -> Markets:
    """Straight curves with these slopes, that meet the true ones at these premiums."""
    intercept, span = premium + slope * markets.quantity(premium), markets.span
    places = [
        replace(place, demand=Linear(intercept[span[place.name]], slope[span[place.name]]))
        for place in markets.places
    ]
    return Markets(places, markets.scale)
