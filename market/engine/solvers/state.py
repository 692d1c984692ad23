"""The game, and the quantities and multipliers that a solve has reached."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from nashgrid.agents.fields import Array
from nashgrid.market.engine.game.assembly import Assembly, Player
from nashgrid.market.engine.game.markets import Place
from nashgrid.market.engine.game.player_problem import PlayerProblem
from nashgrid.market.engine.game.price_cap import conduct_share, priced_out
from nashgrid.market.engine.problem.setup import Aversion
from nashgrid.market.engine.problem.sparse import Entries, Index, add_up, join, largest
from nashgrid.market.engine.problem.statement import Statement
from nashgrid.market.engine.problem.tree import Tree
from nashgrid.market.engine.solvers.newton.jacobian import Jacobian
from nashgrid.market.engine.solvers.newton.kkt import Conditions, Point, conditions


@dataclass(frozen=True, eq=False)
class Aggregates:
    """All that a player needs to know of its rivals."""

    consumption: Array
    """By market, with the load that is shed."""
    open_positions: Array
    """By position, and then a 0 for the position -1."""
    share: Array
    """By zone, the share of their conduct that players use."""


class State:
    """`values` and `duals` are laid out as in `game`."""

    def __init__(
        self,
        statements: Sequence[Statement],
        places: Sequence[Place],
        tree: Tree,
        accuracy: float,
        averse: Mapping[str, Aversion] | None = None,
    ) -> None:
        self.statements, self.tree, self.accuracy = statements, tree, accuracy
        self.assembly = assembly = Assembly(statements, places, tree, averse)
        self.game, self.terms, self.markets = assembly.game, assembly.terms, assembly.markets
        self.players, self.spans = assembly.players, assembly.spans
        self.player_of = {s.firm.name: each for each in self.players for s in each.statements}
        self.values = self.game.within_bounds(np.zeros(len(self.game.lower)))
        self.duals = np.zeros(len(self.game.slack))
        self.balance_price = -self.markets.floor
        """The premium at which Newton's method last cleared each market. Fixed demand takes it."""
        self.unwanted = np.zeros(len(self.game.caps.shed))
        """By shed column, what a price above the cap has taken off it."""
        self.other_premiums: list[Array] = []
        """The extremes of the other premiums that support an equilibrium, if there are any."""
        self.arbitrary = False
        """Whether there are, and the rule for choosing among them could not be followed."""
        self._problems: dict[Player, PlayerProblem] = {}
        self._weighed_by = np.zeros(0)

    @cached_property
    def jacobian(self) -> Jacobian:
        return Jacobian(self.game)

    def problem_of(self, player: Player) -> PlayerProblem:
        """That of an averse player is made anew whenever the risk weights have moved."""
        risk = self.game.risk
        if risk and not np.array_equal(self.values[risk.columns], self._weighed_by):
            self._weighed_by = self.values[risk.columns].copy()
            for each in filter(self.assembly.is_averse, self.players):
                self._problems.pop(each, None)
        if player not in self._problems:
            self._problems[player] = PlayerProblem(self.assembly, player, self.values)
        return self._problems[player]

    def weight_of(self, statement: Statement) -> Array:
        """(scenarios, steps): the probability by which the firm acts, given its part."""
        return self.assembly.weight_of(self.player_of[statement.firm.name], self.values)

    def schedule(self, statement: Statement) -> Array:
        """One firm's values, as (variables, scenarios, steps)."""
        return np.asarray(self.values[self.spans[statement].columns][statement.column])

    def set_schedule(self, statement: Statement, schedule: Array) -> None:
        self.values[self.spans[statement].columns] = statement.columns_of(schedule)

    def take(self, point: Point) -> None:
        game = self.game
        self.values, self.duals = game.within_bounds(point.values), point.duals.copy()
        self.balance_price = point.premium
        if len(game.caps.shed):
            demanded = self.markets.quantity(point.premium)
            self.unwanted = priced_out(game, self.values, point.premium, demanded)[0]

    def consumption(self, values: Array) -> Array:
        consumption = self.terms.rest + self.game.sold(values)
        consumption[self.game.caps.market] -= self.unwanted
        return consumption

    def shed(self) -> Array:
        """By market, the load that is shed."""
        shed, caps = np.zeros(self.markets.size), self.game.caps
        shed[caps.market] = self.values[caps.shed] - self.unwanted
        return shed

    def premium(self, consumption: Array) -> Array:
        premium = self.markets.premium(consumption)
        if self.markets.any_fixed:
            return np.where(self.markets.fixed, self.balance_price, premium)
        return premium

    def point(self) -> Point:
        """The present values, and the prices that they bring about."""
        return Point(self.values, self.duals, self.premium(self.consumption(self.values)))

    def conditions(self) -> Conditions:
        return conditions(self.game, self.point(), self.terms)

    def aggregates(self, values: Array) -> Aggregates:
        open_positions = np.append(self.game.open_positions(values, self.terms), 0.0)
        return Aggregates(
            self.consumption(values), open_positions, conduct_share(self.game, values)
        )

    def trades(self, values: Array) -> Array:
        """Each player's net sale in each of its markets."""
        return self.assembly.trades.times(values, len(self.assembly.trade_market))

    def importance(self, trades: Array, consumption: Array, premium: Array) -> Array:
        """By market, what a move of one MW counts for, as a share of the market.

        It is the larger of the shares by which it changes the price and the volume traded. Hours
        in which power is all but free count for less, since no firm cares what it does in them.
        """
        markets = self.markets
        level, mw = markets.scales(premium, consumption)
        volume = add_up(self.assembly.trade_market, abs(trades), markets.size)
        volume += abs(consumption) + 1e-3 * mw
        importance = np.maximum(markets.price_slope(premium), abs(premium) / volume) / level
        return np.where(markets.fixed, 1 / mw, importance)

    @cached_property
    def trade_part(self) -> Index:
        return np.asarray(self.markets.part[self.assembly.trade_market])

    def largest_by_scenario(self, by_trade: Array) -> Array:
        """The largest value in each scenario, or in any that shares decisions with it."""
        return largest(self.trade_part, by_trade, self.tree.parts)[self.tree.part]

    def by_slot(self, by_market: Array, product: str = "energy") -> Array:
        """(scenarios, places, steps), for the nodes or for the places of another product."""
        places = [place for place in self.markets.places if place.product == product]
        tables = [by_market[self.markets.span[place.name]][place.time] for place in places]
        return np.stack(tables, axis=1)

    def quantities(self) -> Array:
        """(firms, scenarios, steps): MW injected at the last node that each firm names."""
        entries, fixed = self._last_ends
        return fixed + entries.times(self.values, fixed.size).reshape(fixed.shape)

    @contextmanager
    def holding(self, players: Sequence[Player]) -> Iterator[None]:
        """Fix these players' variables where they are."""
        game, spans = self.game, [player.columns for player in players]
        bounds = [(game.lower[span].copy(), game.upper[span].copy()) for span in spans]
        values = game.with_level_slacks(self.values)
        for span in spans:
            game.lower[span] = game.upper[span] = values[span]
        try:
            yield
        finally:
            for span, (lower, upper) in zip(spans, bounds, strict=True):
                game.lower[span], game.upper[span] = lower, upper

    @cached_property
    def _last_ends(self) -> tuple[Entries, Array]:
        parts, slots = [], self.tree.time.size
        for i, s in enumerate(self.statements):
            rate = s.rates[s.nodes[-1]].ravel()
            used = np.flatnonzero(rate)
            column = s.column.ravel()[used] + self.spans[s].columns.start
            parts.append(Entries(i * slots + used % slots, column, rate[used]))
        return join(parts), np.array([s.fixed[s.nodes[-1]] for s in self.statements])
