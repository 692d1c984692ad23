"""Tables of observed prices, in the two forms that Newton's method needs.

Near the answer, a step follows the segment that the quantity lies on. Further off, such steps would
leap from kink to kink. So the central path is that of a wider game, in which the market is a fixed
balance and each segment `k` is a column `y` that no player owns:

    0 <= y_k <= width_k  ⊥  p - (P_k - slope_k y_k)            rest + S x - Σ y_k = constant

The prices `P_k` fall, so the segments fill in order. Firms still expect the table's mean slope.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from nashgrid.agents.fields import Array
from nashgrid.market.engine.game.game import Columns, Game, Terms, join_columns
from nashgrid.market.engine.game.markets import Markets, Place, Scale
from nashgrid.market.engine.problem.demand import Fixed
from nashgrid.market.engine.problem.observed import Observed
from nashgrid.market.engine.problem.sparse import Entries, Index, add_up, join


def tables(markets: Markets) -> Iterator[tuple[Place, Observed, slice]]:
    for place in markets.observed:
        assert isinstance(place.demand, Observed)
        yield place, place.demand, markets.span[place.name]


def follow_segments(
    markets: Markets, premium: Array, consumption: Array, oversupply: Array, response: Array
) -> None:
    """Set each table's oversupply and response from the segment that its consumption lies on."""
    for _, table, span in tables(markets):
        on_table, slope = table.tangent(consumption[span])
        response[span] = 1 / np.maximum(slope, table.least_slope)
        oversupply[span] = (premium[span] - on_table) * response[span]


def with_segments(game: Game, terms: Terms, near: Array | None) -> tuple[Game, Terms, Array | None]:
    """The wider game, its terms, and a start. Its first columns are those of `game`."""
    markets = game.markets
    least, most = (terms.rest + mw for mw in game.sales.reach(game.lower, game.upper, markets.size))
    places, response = {place.name: place for place in markets.places}, np.zeros(markets.size)
    added, prices, widths = [], [], []
    for place, table, span in tables(markets):
        columns, constant = _segments(place, table, least[span], most[span], span.start)
        places[place.name] = replace(place, demand=Fixed(constant))
        response[span] = 1 / table.mean_slope
        added.append(columns)
        prices.append(abs(table.premium(0 * constant)).mean())
        widths.append(np.minimum(most[span] - least[span], table.reach).mean())
    new = join_columns(added)
    count = len(new.home)
    sales = Entries(new.home, len(game.lower) + np.arange(count), -np.ones(count))
    scale = Scale(max(markets.scale.price, *prices), max(markets.scale.mw, *widths) or 1.0)
    wider = replace(
        game,
        markets=Markets(list(places.values()), scale),
        columns=join_columns([game.columns, new]),
        sales=join([game.sales, sales]),
        position=np.concatenate([game.position, np.full(count, -1)]),
    )
    elsewhere = terms.elsewhere + add_up(markets.zone, response, markets.zones)
    start = None if near is None else np.concatenate([near, np.zeros(count)])
    return wider, terms._replace(elsewhere=elsewhere), start


def _segments(
    place: Place, table: Observed, least: Array, most: Array, first_market: int
) -> tuple[Columns, Array]:
    """A column for each segment that the firms can reach, and the quantity if all are zero.

    The outermost two need no outer bound. So the first is measured back from its upper end.
    """
    points = table.shifts.shape[-1]
    first, last = table.segment(least)[:, None], table.segment(most)[:, None]
    number = np.arange(points + 1)
    # A segment that goes on at the slope of the one before needs no column of its own.
    bends = np.diff(table.slopes, prepend=np.nan) != 0
    market, segment = np.nonzero((number == first) | (bends & (first < number) & (number <= last)))
    opens: Index = np.diff(market, prepend=-1) != 0
    closes: Index = np.roll(opens, -1)
    start = table.shifts[market, np.maximum(segment - 1, 0)]
    end = np.where(closes, np.inf, np.roll(start, -1))
    point = np.where(opens & ~closes, np.roll(segment, -1), segment)
    point = np.maximum(point - 1, 0)
    anchor = table.shifts[market, point]
    weight, ones = place.weight[market], np.ones(len(market))
    columns = Columns(
        np.where(opens, -np.inf, 0.0),
        end - anchor,
        -weight * table.premiums[market, point],
        weight * table.slopes[market, segment],
        weight,
        ones,
        table.reach[market],
        0 * ones,
        first_market + market,
    )
    return columns, anchor[opens]
