"""Builds the game of all players from the firms' statements."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from nashgrid.agents import InputError
from nashgrid.agents.fields import Array
from nashgrid.market.engine.game.aversion import Member, with_risk_weights
from nashgrid.market.engine.game.game import Columns, Game, NonQuadraticCost, Terms, join_columns
from nashgrid.market.engine.game.kirchhoff import is_ac_line, voltage_law
from nashgrid.market.engine.game.markets import Markets, Place, Scale
from nashgrid.market.engine.game.permits import PERMITS, permit_sales
from nashgrid.market.engine.game.price_cap import with_free_disposal, with_price_caps
from nashgrid.market.engine.problem.callbacks import fault
from nashgrid.market.engine.problem.constraints import Rows
from nashgrid.market.engine.problem.setup import Aversion
from nashgrid.market.engine.problem.sparse import NO_INDEX, Entries, Index, join
from nashgrid.market.engine.problem.statement import Statement
from nashgrid.market.engine.problem.tree import Tree

SYSTEM_OPERATOR = "the system\N{NO-BREAK SPACE}operator"
NO_RANGE = 1e-11  # bounds this close, as a share of their size, differ only by rounding


@dataclass(eq=False)
class Player:
    """Firms that are run for one objective, and where their numbers lie in the game."""

    owner: str
    statements: list[Statement] = field(default_factory=list)
    places: list[Place] = field(default_factory=list)
    positions: dict[tuple[str, str], int] = field(default_factory=dict)
    """By zone in which it is strategic, the first of its owner's positions."""
    columns: slice = field(init=False)
    rows: slice = field(init=False)
    trades: slice = field(init=False)
    """A *trade* is its net sale in one market. They follow the order of `places`."""

    @property
    def conduct(self) -> float:
        return self.statements[0].conduct

    @property
    def optimises(self) -> bool:
        return self.statements[0].firm.optimises


class Span(NamedTuple):
    """Where one firm's columns and rows lie."""

    columns: slice
    rows: slice


class Assembly:
    """Each player's columns are its firms' variables, then the slacks of its limits."""

    def __init__(
        self,
        statements: Sequence[Statement],
        places: Sequence[Place],
        tree: Tree,
        averse: Mapping[str, Aversion] | None = None,
    ) -> None:
        self.averse = averse or {}
        """The owners that act by weights of their own. The tree must then be of one part."""
        self.tree, self.place = tree, {place.name: place for place in places}
        zoned = len({place.zone for place in places}) < len(places)
        self.is_grid = zoned or any(map(is_ac_line, statements))
        self.markets = Markets(places, _scale(statements, places, self.is_grid))
        self.players = _players(statements)
        self.spans: dict[Statement, Span] = {}
        self._sloped = {place.zone for place in places if place.sloped}
        self._rest = -self.markets.gather("extra_load")
        self._owned: dict[tuple[str, tuple[str, str]], tuple[int, Array, float]] = {}
        self._columns: list[Columns] = []
        self._limits: list[Entries] = []
        self._sales: list[Entries] = []
        self._shifts: list[tuple[int, int, bool]] = []
        self._slacks: list[Index] = [NO_INDEX]
        self._width = self._rows = self._trades = self._positions = 0
        for player in self.players:
            self._add_player(player)
        self._finish()

    def is_averse(self, player: Player) -> bool:
        return player.optimises and player.owner in self.averse

    def weight_of(self, player: Player, values: Array) -> Array:
        """(scenarios, steps): `tree.weight`, or the player's own if it is averse to risk."""
        if self.game.risk is None or not self.is_averse(player):
            return self.tree.weight
        weights = self.game.risk.weights(values)[list(self.averse).index(player.owner)]
        return np.broadcast_to(weights[:, None], self.tree.shape)

    def _add_player(self, player: Player) -> None:
        first, first_row, first_trade = self._width, self._rows, self._trades
        names = {name for s in player.statements for name in (*s.rates, *s.adders.permits)}
        player.places = sorted(map(self.place.__getitem__, names), key=self._order)
        trades = {}
        for place in player.places:
            trades[place.name] = self._trades
            self._trades += len(place.weight)
            self._open_position(player, place)
        blocks, starts = [], []
        for s in player.statements:
            starts.append(self._width)
            blocks.append(self._add_variables(s))
            for name in s.rates:
                self._add_sales(player, s, self.place[name], starts[-1], trades[name])
            for name in s.adders.permits:
                self._add_permits(s, self.place[name], starts[-1], trades[name])
        for s, start, block in zip(player.statements, starts, blocks, strict=True):
            rows = self._add_rows(s.rows, start, block)
            if len(s.sum_time):
                weight = self.place[s.nodes[0]].weight[s.sum_time]
                self._columns[-1].slope[-len(weight) :] = weight * s.sum_slope
            self.spans[s] = Span(slice(start, start + len(s.first)), rows)
        if player.owner == SYSTEM_OPERATOR:
            law = voltage_law(player.statements, [start - first for start in starts], self.tree)
            self._add_rows(law, first, join_columns(blocks))
        player.columns, player.rows = slice(first, self._width), slice(first_row, self._rows)
        player.trades = slice(first_trade, self._trades)

    def _order(self, place: Place) -> int:
        return int(self.markets.span[place.name].start)

    def _open_position(self, player: Player, place: Place) -> None:
        if not player.conduct or (place.zone not in self._sloped and place.product != "energy"):
            return
        if place.zone not in self._sloped:
            name = next(s.firm.name for s in player.statements if place.name in s.rates)
            raise InputError(no_slope(name, place.name))
        if (key := (player.owner, place.zone)) not in self._owned:
            self._owned[key] = self._positions, np.zeros(len(place.weight)), player.conduct
            self._positions += len(place.weight)
        player.positions[place.zone] = self._owned[key][0]

    def _add_variables(self, s: Statement) -> Columns:
        slots, home = s.column[0].size, self.place[s.nodes[0]]
        probability = np.broadcast_to(self.tree.weight, s.column.shape)
        weight, linear = s.summed(probability), s.linear
        lower, upper, unit = s.columns_of(s.lower), s.columns_of(s.upper), s.column_unit
        upper = _without_rounding(lower, upper, unit)
        widest = ((upper - lower) / unit).max() or 1.0
        dearest = 1e-4 * (abs(linear).max((1, 2)) * s.unit).max()
        block = Columns(
            lower,
            upper,
            s.summed(linear * probability),
            s.summed(s.slope * probability),
            weight,
            unit,
            widest * unit,
            dearest * weight / unit,
            self._order(home) + home.time.ravel()[s.first % slots],
        )
        self._columns.append(block)
        self._width += len(lower)
        return block

    def _add_sales(
        self, player: Player, s: Statement, place: Place, start: int, trade: int
    ) -> None:
        span, count = self.markets.span[place.name], len(s.names)
        rate = s.rates[place.name].reshape(count, -1)[:, place.first]
        variable, time = np.nonzero(rate)
        if place.product != "energy":
            _check_offer(s, place, variable)
        column = s.column.reshape(count, -1)[variable, place.first[time]]
        self._sales.append(Entries(time + span.start, column + start, rate[variable, time]))
        position = player.positions.get(place.zone)
        self._shifts.append((trade - span.start, (position or 0) - span.start, position is None))
        fixed = s.fixed[place.name].ravel()[place.first]
        self._rest[span] += fixed
        if position is not None:
            hedge = self._owned[player.owner, place.zone][1]
            hedge -= fixed
            if place.name in s.contracts:
                hedge += s.contracts[place.name].ravel()[place.first]

    def _add_permits(self, s: Statement, place: Place, start: int, trade: int) -> None:
        span, (sales, fixed) = self.markets.span[place.name], permit_sales(s, place, self.tree)
        self._sales.append(sales.shifted(span.start, start))
        self._shifts.append((trade - span.start, 0, True))
        self._rest[span] += fixed

    def _add_rows(self, rows: Rows, start: int, block: Columns) -> slice:
        count, (row, column, _) = len(rows.lower), rows.entries
        added = slice(self._rows, self._rows + count)
        if not count:
            return added
        # A slack takes its scale from the variable in its row that stands for the fewest slots.
        like = np.empty(count, np.intp)
        order = np.argsort(-block.weight[column], kind="stable")
        like[row[order]] = column[order]
        unit, none, slack = block.unit[like], np.zeros(count), self._width + np.arange(count)
        widest, least_money = block.widest[like] / unit, block.least_money[like] * unit
        scales = block.weight[like], none + 1, widest, least_money, block.home[like]
        upper = _without_rounding(rows.lower, rows.upper, none + 1)
        self._columns.append(Columns(rows.lower, upper, none, np.zeros(count), *scales))
        self._limits.append(rows.entries.shifted(self._rows, start))
        self._limits.append(Entries(self._rows + np.arange(count), slack, none - 1))
        self._slacks.append(slack)
        self._width += count
        self._rows += count
        return added

    def _finish(self) -> None:
        markets, sales, columns = self.markets, join(self._sales), join_columns(self._columns)
        counts = [len(part.row) for part in self._sales]
        shifts = zip(*self._shifts, strict=True)
        to_trade, to_position, taker = (np.repeat(shift, counts) for shift in shifts)
        self.trades = Entries(sales.row + to_trade, sales.column, sales.value)
        everywhere, zones = np.arange(markets.size), np.arange(markets.zones)
        self.trade_market: Index = np.concatenate(
            [everywhere[markets.span[place.name]] for each in self.players for place in each.places]
        )
        sales.add_transposed(columns.linear, -markets.weight * markets.floor)
        hedges = [hedge for _, hedge, _ in self._owned.values()]
        conducts = [conduct for *_, conduct in self._owned.values()]
        game = Game(
            markets,
            columns,
            join(self._limits),
            np.concatenate(self._slacks),
            sales,
            np.where(taker, -1, sales.row + to_position),
            np.concatenate([NO_INDEX, *(zones[markets.zone_span[z]] for _, z in self._owned)]),
            np.repeat(np.array(conducts, float), np.array([len(h) for h in hedges], np.intp)),
            [
                NonQuadraticCost(s, s.column + span.columns.start, self.tree.weight)
                for s, span in self.spans.items()
                if not s.cost.quadratic
            ],
        )
        if self.averse:
            game = with_risk_weights(game, self.averse, self._members(game), self.tree)
        self.game = with_price_caps(with_free_disposal(game), markets.gather("cap"))
        self.terms = Terms(self._rest, np.concatenate([np.zeros(0), *hedges]))
        del self._columns, self._limits, self._sales, self._slacks

    def _members(self, game: Game) -> list[Member]:
        owners = list(self.averse)
        return [
            Member(s, owners.index(s.owner), span.columns.start, game.slack[span.rows])
            for s, span in self.spans.items()
            if s.owner in owners
        ]


def no_slope(firm: str, node: str) -> str:
    return (
        f"The firm {firm!r} is strategic, but no demand in the zone of node {node!r} answers the"
        ' price, so it could raise the price without end. Set its `conduct` to "regulated", give'
        " that node a `zone` that it shares with a sloped demand curve, or give it such a curve."
    )


def _without_rounding(lower: Array, upper: Array, unit: Array) -> Array:
    """The upper bounds, set to the lower ones where no interior point would fit between them."""
    size = abs(lower / unit)
    noise = NO_RANGE * np.maximum(np.where(np.isfinite(size), size, 0.0), 1e-3) * unit
    return np.where(upper - lower <= noise, lower, upper)


def _players(statements: Sequence[Statement]) -> list[Player]:
    players: dict[tuple[str, str | None], Player] = {}
    for s in statements:
        owner = SYSTEM_OPERATOR if is_ac_line(s) else s.owner
        # A firm that follows a rule does so on its own, whoever owns it.
        key = owner, None if s.firm.optimises else s.firm.name
        players.setdefault(key, Player(owner)).statements.append(s)
    return list(players.values())


def _check_offer(s: Statement, place: Place, variables: Index) -> None:
    served = s.firm.other_markets[place.name].nodes
    if not any(node in served for node in s.nodes):
        problem = f"offers to {place.name!r} from outside it: add {s.nodes[0]!r} to its `nodes`"
        raise fault(s.firm, "market_offers", problem)
    if place.product == "capacity" and any(s.scopes[i] != "once" for i in variables):
        problem = f"must sell in {place.name!r} through a Variable whose scope is 'once'"
        raise fault(s.firm, "market_offers", problem)


def _scale(statements: Sequence[Statement], places: Sequence[Place], grid: bool) -> Scale:
    """The median of the firms' costs, and the mean load or else the median range."""
    permits = any(place.product == PERMITS for place in places)
    places = [place for place in places if place.product != PERMITS]  # their amounts are no MW
    own_mw = not permits and not grid and all(place.sloped for place in places)
    if own_mw and all(np.isinf(place.cap).all() for place in places):
        return Scale(1.0, 0.0)  # the curves give every scale
    costs = np.concatenate([abs(s.linear).max((1, 2)) * s.unit for s in statements])
    price = 1.0
    if costs.any():  # token costs, such as wind is given to break ties, say nothing of prices
        price = float(np.median(costs[costs > costs[costs > 0].mean() / 100]))
    if own_mw:
        return Scale(price, 0.0)
    loads = np.array(
        [abs(p.demand.quantity(np.full_like(p.floor, price)) + p.extra_load).mean() for p in places]
    )
    if loads.any():
        return Scale(price, float(loads[loads > 0].mean()))
    ranges = np.concatenate([(s.upper - s.lower).max((1, 2)) / s.unit for s in statements])
    ranges = ranges[np.isfinite(ranges) & (ranges > 0)]
    return Scale(price, float(np.median(ranges)) if len(ranges) else 1.0)
