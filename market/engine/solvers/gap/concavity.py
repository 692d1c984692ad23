"""When a point that meets a player's KKT conditions must be its global optimum.

It must if its costs are convex, and its revenue in each market lies under the tangent there,
wherever the player can reach.
"""

import numpy as np

from nashgrid.agents.fields import Array
from nashgrid.market.engine.game.game import Game
from nashgrid.market.engine.problem.sparse import Mask
from nashgrid.market.engine.solvers.best_response import Plan, benefit
from nashgrid.market.engine.solvers.gap.deviation import Deviation
from nashgrid.market.engine.solvers.gap.pooled import Pooled
from nashgrid.market.engine.solvers.newton.kkt import Conditions


def doubtful_positions(game: Game, at: Conditions) -> Mask:
    """The positions that a quick test does not clear.

    On linear curves revenue is concave. With exponential ones in the zone, it lies under the
    tangent if the mark-up `θ κ (q - h)` is no more than the least of their premiums.
    """
    markets, zone = game.markets, game.position_zone
    if markets.straight or not len(zone):
        return np.zeros(len(zone), bool)
    bound = np.where(markets.positive, at.point.premium, np.inf)
    bound[markets.each([place.demand.unbounded for place in markets.places])] = -np.inf
    least = np.full(markets.zones, np.inf)
    np.minimum.at(least, markets.zone, bound)
    return np.asarray((at.share * at.zone_slope)[zone] * at.exposure > least[zone] * (1 + 1e-8))


def buyers_at_caps(game: Game, at: Conditions) -> Mask:
    """The positions of net buyers whose revenue a price cap may lift above its tangent.

    At the cap each MW costs the cap and no more. That is less than at the margin now if the
    buyer's mark-up `θ P'z (h - q)` passes the room between the zone's prices and their caps.
    """
    markets, caps, zone = game.markets, game.caps, game.position_zone
    if not len(caps.waived):
        return np.zeros(len(zone), bool)
    room = np.full(markets.zones, np.inf)
    np.minimum.at(room, markets.zone[caps.market], caps.premium - at.point.premium[caps.market])
    buying = at.exposure < -1e-6 * at.quantity_scale.mean()
    return np.asarray(buying & (-at.zone_slope[zone] * at.exposure > room[zone]))


def is_global(deviation: Deviation, plan: Plan) -> bool:
    """The exact test. On all our curves, revenue turns from concave to convex at most once."""
    game, terms, markets = deviation.game, deviation.terms, deviation.game.markets
    conduct, rest, hedge = game.conduct * terms.share, terms.rest, terms.hedge

    def concave(premium: Array, sale: Array) -> Mask:
        return np.asarray(conduct * markets.curvature(premium) * (sale - hedge) <= 1 + conduct)

    least, most = game.sales.reach(game.lower, game.upper, markets.size)
    sale = game.sold(plan.values)
    premium = markets.premium(rest + sale)
    marginal = premium - conduct * markets.price_slope(premium) * (sale - hedge)
    if any(isinstance(place.demand, Pooled) for place in markets.places):
        return False
    # An iso-elastic curve ends at zero consumption, which may be within reach.
    dearest = markets.premium(rest + np.maximum(least, sale - 1e9))
    below = concave(dearest, markets.quantity(dearest) - rest)
    far = np.minimum(most, sale + 1e9)
    above = concave(markets.premium(rest + far), far) | (marginal >= 0)
    above |= benefit(markets, conduct, terms, sale, far) <= marginal * (far - sale)
    shedding = deviation.capped & (deviation.share < 1e-9)  # revenue is at most cap times sales
    return bool(((least == most) | shedding | (concave(premium, sale) & below & above)).all())
