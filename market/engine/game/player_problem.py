"""One player's problem against fixed rivals: its own columns and rows of the game."""

from dataclasses import replace

import numpy as np

from nashgrid.agents.fields import Array
from nashgrid.market.engine.game.assembly import Assembly, Player
from nashgrid.market.engine.game.game import Columns, Game, NonQuadraticCost
from nashgrid.market.engine.game.markets import Markets, Place
from nashgrid.market.engine.problem.sparse import Entries, Index, add_up


class PlayerProblem:
    """`game` has the player's own markets, and a position in each of their zones.

    `market`, `zone` and `position` give each one's number in the whole game. The position is -1
    where the player takes the price. An averse player's game is under the risk weights that the
    whole game's `values` give it.
    """

    def __init__(self, assembly: Assembly, player: Player, values: Array) -> None:
        whole, first = assembly.game, player.columns.start
        places, weight = player.places, assembly.tree.weight
        columns = whole.columns.only(player.columns)
        sales = _within(assembly.trades, player.trades, first)
        if averse := assembly.is_averse(player):
            weight = assembly.weight_of(player, values)
            places = [_weighed(place, assembly.tree.weight, weight) for place in places]
        markets = Markets(places, whole.markets.scale)
        self.market: Index = assembly.trade_market[player.trades]
        self.zone: Index = np.empty(markets.zones, np.intp)
        self.zone[markets.zone] = whole.markets.zone[self.market]
        self.position: Index = np.full(markets.zones, -1)
        for zone, start in player.positions.items():
            span = markets.zone_span[zone]
            self.position[span] = np.arange(start, start + span.stop - span.start)
        zones = set(player.positions)
        self.alone = sum(place.zone in zones for place in whole.markets.places) == len(zones)
        """Whether each zone in which it is strategic is one node."""

        if averse:
            entries = _span(assembly.trades, player.trades)
            paid = whole.paid(values)[entries] * whole.markets.weight[whole.sales.row[entries]]
            sales = sales._replace(value=paid / markets.weight[sales.row])
            columns = _weighed_columns(whole, values).only(player.columns)
        zone_sold = markets.zone[sales.row]
        nonquadratic = {s: assembly.spans[s] for s in player.statements if not s.cost.quadratic}
        self.game = Game(
            markets,
            columns._replace(home=np.searchsorted(self.market, columns.home)),
            _within(whole.limits, player.rows, first),
            whole.slack[player.rows] - first,
            sales,
            np.where(self.position[zone_sold] < 0, -1, zone_sold),
            np.arange(markets.zones),
            np.where(self.position < 0, 0.0, player.conduct),
            [
                NonQuadraticCost(s, s.column + span.columns.start - first, weight)
                for s, span in nonquadratic.items()
            ],
        )

    def by_zone(self, by_market: Array) -> Array:
        markets = self.game.markets
        if markets.zones == markets.size:
            return by_market
        return add_up(markets.zone, by_market, markets.zones)


def _span(entries: Entries, rows: slice) -> slice:
    """Entries come player by player, so bisection finds those of one."""
    return slice(*np.searchsorted(entries.row, [rows.start, rows.stop]))


def _within(entries: Entries, rows: slice, first_column: int) -> Entries:
    return entries.only(_span(entries, rows)).shifted(-rows.start, -first_column)


def _weighed(place: Place, probability: Array, weight: Array) -> Place:
    """The place as it is to a player who gives each slot this weight."""
    time, markets = place.time.ravel(), len(place.weight)
    own, usual = (add_up(time, by_slot.ravel(), markets) for by_slot in (weight, probability))
    return replace(place, weight=place.weight * own / usual)


def _weighed_columns(game: Game, values: Array) -> Columns:
    """The columns as their owners weigh them."""
    assert game.risk is not None
    columns, uses, tilt = game.columns, game.risk.uses, game.risk.tilt(values)
    linear = columns.linear + add_up(uses.column, tilt * uses.linear, len(values))
    floor = game.markets.weight * game.markets.floor
    game.sales._replace(value=game.sales.value - game.paid(values)).add_transposed(linear, floor)
    usual = add_up(uses.column, game.risk.likelihood[uses.cell], len(values))
    factor = 1 + add_up(uses.column, tilt, len(values)) / np.where(usual > 0, usual, 1.0)
    return columns._replace(
        linear=linear, slope=game.weighed(values)[0], weight=columns.weight * factor
    )
