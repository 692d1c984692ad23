"""Price caps and least amounts, as more columns of a game.

Under a cap the price is `min(cap, P(Q))`. At that kink there are many equilibria, and we take the
one in which all players in a zone use the same share `s` of their conduct. Each capped market `i`
adds two complementarity conditions: on the conduct `r` that is waived, and on the load `u` that is
shed at the value of lost load.

    0 <= r_i  ⊥  cap_i - P_i                 s = 1 - sum of r_i over the zone
    0 <= u_i  ⊥  cap_i - P_i + s P'z m

So `s` is 1 under the cap, and falls just enough to hold the price at it. The last term, for any
`m > 0`, keeps load from being shed until `s` is 0, and so also keeps `s` from falling below 0.

A market sheds no more than it demands. If it sheds all of that, its price may pass the cap, and the
load that is shed is then what it demands at that higher price. Only there must a bound hold `s`.
"""

from dataclasses import replace

import numpy as np

from nashgrid.agents.fields import Array
from nashgrid.market.engine.game.game import Caps, Columns, Game, join_columns
from nashgrid.market.engine.game.permits import PERMITS
from nashgrid.market.engine.problem.sparse import Entries, Index, Mask, add_up, join

LOOSE = 1.1  # a bound on the sum of `r` that no solution meets. One at 1 would be degenerate.


def with_price_caps(game: Game, cap: Array) -> Game:
    """The game with these caps, which are premiums by market and infinite where there is none."""
    markets = game.markets
    capped = np.isfinite(cap)
    if not capped.any():
        return game
    at_cap = np.where(capped, cap, 1.0)
    load = markets.quantity(at_cap) + markets.gather("extra_load")
    market = np.flatnonzero(capped & (load > 0))
    game, shed = _with_supply(game, market, cap[market], 0.0, np.inf, 1.0)

    strategic = np.zeros(markets.zones, bool)
    strategic[game.position_zone[game.position[game.strategic]]] = True
    waiving = market[strategic[markets.zone[market]]]
    dearest = np.zeros(markets.zones)
    np.maximum.at(dearest, markets.zone[market], abs(cap[market]))
    level = np.maximum(dearest, markets.scale.price)[markets.zone]
    mw = add_up(markets.zone, level / markets.price_slope(level), markets.zones) * strategic
    mw = mw[markets.zone]  # what would move the zone's price by as much as its cap
    game, waived = _with_columns(game, waiving, cap[waiving], 0.0, LOOSE, 1 / mw[waiving])
    game = _with_total_waived(game, waiving, waived)
    delay = mw[market] / 2
    return replace(game, caps=Caps(shed, market, cap[market], load[market], delay, waived, waiving))


def with_free_disposal(game: Game) -> Game:
    """A fixed demand for anything but energy is a least amount: more is taken at a price of 0."""
    markets = game.markets
    least = markets.fixed & markets.each([place.product != "energy" for place in markets.places])
    if not least.any():
        return game
    market = np.flatnonzero(least)
    wanted = (markets.quantity(np.ones(markets.size)) + markets.gather("extra_load"))[market]
    # Where no reserve is wanted, a free variable holds the price at 0.
    permits = markets.each([place.product == PERMITS for place in markets.places])[market]
    lower = np.where((wanted > 0) | permits, 0.0, -np.inf)
    return _with_supply(game, market, markets.floor[market], lower, np.inf, -1.0)[0]


def limit_shedding(game: Game, limited: Mask) -> None:
    """Bound these shed columns by their load, and `s` in their zones by 0."""
    caps, zone = game.caps, game.markets.zone
    game.upper[caps.shed[limited]] = caps.load[limited]
    added = np.arange(caps.shed[-1] + 1, len(game.upper))
    there = np.isin(zone[game.columns.home[added]], zone[caps.market[limited]])
    game.upper[added[there & (game.upper[added] == LOOSE)]] = 1.0


def conduct_share(game: Game, values: Array) -> Array:
    """`s`, by zone."""
    caps, markets = game.caps, game.markets
    return 1 - add_up(markets.zone[caps.waived_market], values[caps.waived], markets.zones)


def priced_out(game: Game, values: Array, premium: Array, demanded: Array) -> tuple[Array, Array]:
    """By shed column, the part of it that a price above the cap has made unwanted.

    Also the share of that market's demand which so no longer answers the price.
    """
    caps = game.caps
    above = (premium[caps.market] > caps.premium) & np.isfinite(game.upper[caps.shed])
    if not above.any():
        return np.zeros(len(above)), np.zeros(len(above))
    share = np.where(above, values[caps.shed] / caps.load, 0.0)
    still_wanted = (demanded + game.markets.gather("extra_load"))[caps.market]
    return share * (caps.load - still_wanted), share


def _with_columns(
    game: Game, market: Index, price: Array, lower: Array | float, upper: float, unit: Array
) -> tuple[Game, Index]:
    ones, weight = np.ones(len(market)), game.markets.weight[market]
    widest, none = upper * ones, 0 * ones
    new = Columns(
        lower * ones, widest, weight * price, none, weight * unit, unit, widest, none, market
    )
    added = len(game.lower) + np.arange(len(market))
    return replace(game, columns=join_columns([game.columns, new])), added


def _with_supply(
    game: Game, market: Index, price: Array, lower: Array | float, upper: float, rate: float
) -> tuple[Game, Index]:
    game, added = _with_columns(game, market, price, lower, upper, np.ones(len(market)))
    sales = join([game.sales, Entries(market, added, np.full(len(market), rate))])
    position = np.concatenate([game.position, np.full(len(market), -1)])
    return replace(game, sales=sales, position=position), added


def _with_total_waived(game: Game, market: Index, waived: Index) -> Game:
    """Where a zone has several capped nodes, the bound on the sum of `r` needs a row."""
    zone = game.markets.zone[market]
    several = np.bincount(zone, minlength=1)[zone] > 1
    _, first, row = np.unique(zone[several], return_index=True, return_inverse=True)
    if not len(first):
        return game
    unit = game.columns.unit[waived[several][first]]
    game, slack = _with_columns(game, market[several][first], 0 * unit, -np.inf, LOOSE, unit)
    game.upper[waived[several]] = np.inf
    rows = [
        Entries(row, waived[several], np.ones(len(row))),
        Entries(np.arange(len(first)), slack, -np.ones(len(first))),
    ]
    limits = join([game.limits, join(rows).shifted(len(game.slack))])
    return replace(game, limits=limits, slack=np.concatenate([game.slack, slack]))
