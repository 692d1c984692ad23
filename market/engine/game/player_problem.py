"""One player's problem against fixed rivals: its own columns and rows of the game."""

import numpy as np

from nashgrid.agents.fields import Array
from nashgrid.market.engine.game.assembly import Assembly, Player
from nashgrid.market.engine.game.game import Game, NonQuadraticCost
from nashgrid.market.engine.game.markets import Markets
from nashgrid.market.engine.problem.sparse import Entries, Index, add_up


class PlayerProblem:
    """`game` has the player's own markets, and a position in each of their zones.

    `market`, `zone` and `position` give each one's number in the whole game. The position is -1
    where the player takes the price.
    """

    def __init__(self, assembly: Assembly, player: Player) -> None:
        whole, first = assembly.game, player.columns.start
        markets = Markets(player.places, whole.markets.scale)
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

        columns = whole.columns.only(player.columns)
        sales = _within(assembly.trades, player.trades, first)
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
                NonQuadraticCost(s, s.column + span.columns.start - first, assembly.tree.weight)
                for s, span in nonquadratic.items()
            ],
        )

    def by_zone(self, by_market: Array) -> Array:
        markets = self.game.markets
        if markets.zones == markets.size:
            return by_market
        return add_up(markets.zone, by_market, markets.zones)


def _within(entries: Entries, rows: slice, first_column: int) -> Entries:
    """Entries come player by player, so bisection finds those of one."""
    own = slice(*np.searchsorted(entries.row, [rows.start, rows.stop]))
    return entries.only(own).shifted(-rows.start, -first_column)
