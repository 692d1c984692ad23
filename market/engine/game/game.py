"""A game as arrays. The same form holds all players together, or one against fixed rivals."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from nashgrid.agents.fields import Array
from nashgrid.market.engine.game.markets import Markets
from nashgrid.market.engine.game.risk import Risk
from nashgrid.market.engine.problem.sparse import NO_INDEX, Entries, Index, Mask, add_up
from nashgrid.market.engine.problem.statement import Statement


class Columns(NamedTuple):
    """Every decision, and a slack for every limit. Money is expected, and by the hour."""

    lower: Array
    upper: Array
    linear: Array
    """The marginal cost at zero, less what it earns at the markets' floors."""
    slope: Array
    """How fast the marginal cost rises."""
    weight: Array
    """The probability of the slots that it stands for, summed."""
    unit: Array
    """How much of it matters as much as one MW."""
    widest: Array
    """The widest range of its firm's variables, in its own unit."""
    least_money: Array
    """Below this, an error in its marginal profit is rounding."""
    home: Index
    """The market whose price sets its scale."""

    def only(self, span: slice | Index) -> Columns:
        return Columns._make(array[span] for array in self)


def join_columns(parts: Sequence[Columns]) -> Columns:
    return Columns._make(map(np.concatenate, zip(*parts, strict=True)))


class NonQuadraticCost(NamedTuple):
    """A firm whose costs are not quadratic, and so are called at every iteration."""

    statement: Statement
    column: Index
    """(variables, scenarios, steps)"""
    weight: Array
    """(scenarios, steps)"""


@dataclass(frozen=True, eq=False)
class Caps:
    """The columns that price caps add. See `price_cap.py`."""

    shed: Index = field(default_factory=lambda: NO_INDEX)
    market: Index = field(default_factory=lambda: NO_INDEX)
    """By shed column, as are the next three."""
    premium: Array = field(default_factory=lambda: np.zeros(0))
    load: Array = field(default_factory=lambda: np.zeros(0))
    """What the market demands at its cap."""
    delay: Array = field(default_factory=lambda: np.zeros(0))
    """The MW that keep load from being shed until firms have waived all their conduct."""
    waived: Index = field(default_factory=lambda: NO_INDEX)
    waived_market: Index = field(default_factory=lambda: NO_INDEX)


class Terms(NamedTuple):
    """What the players take as given."""

    rest: Array
    """By market: consumption if all their variables were zero."""
    hedge: Array
    """By position: the sales at which its owner is indifferent to the price."""
    share: Array | float = 1.0
    """By zone: the share of their conduct that players use."""
    elsewhere: Array | float = 0.0
    """By zone: the sum of `1 / P'` over its nodes that are not in this game."""
    anchor: Array | float = 0.0
    stiffness: Array | float = 0.0
    """By risk weight: a proximal term, which holds it near its anchor on the way to the answer."""


@dataclass(frozen=True, eq=False)
class Game:
    """A *position* is one strategic owner's net sale in one zone at one time."""

    markets: Markets
    columns: Columns
    limits: Entries
    """`limits @ values = 0`. Each row has a slack, whose bounds are the limit's."""
    slack: Index
    sales: Entries
    """By market, the MW that the values sell."""
    position: Index
    """By entry of `sales`, the position that it counts in, or -1."""
    position_zone: Index
    conduct: Array
    """By position."""
    nonquadratic: Sequence[NonQuadraticCost] = ()
    caps: Caps = field(default_factory=Caps)
    risk: Risk | None = None
    """The averse owners, if any. All else here is as a neutral owner sees it."""

    @property
    def lower(self) -> Array:
        return self.columns.lower

    @property
    def upper(self) -> Array:
        return self.columns.upper

    @cached_property
    def strategic(self) -> Mask:
        """By entry of `sales`."""
        return self.position >= 0

    @cached_property
    def positions(self) -> Entries:
        return Entries(self.position, self.sales.column, self.sales.value).only(self.strategic)

    @cached_property
    def zone_weight(self) -> Array:
        weight = np.zeros(self.markets.zones)
        weight[self.markets.zone] = self.markets.weight
        return weight

    @cached_property
    def column_part(self) -> Index:
        return np.asarray(self.markets.part[self.columns.home])

    def sold(self, values: Array) -> Array:
        return self.sales.times(values, self.markets.size)

    def open_positions(self, values: Array, terms: Terms) -> Array:
        """Net sales less contracts."""
        return self.positions.times(values, len(self.conduct)) - terms.hedge

    def marginal_cost(self, values: Array) -> Array:
        """Measured from the floor price."""
        marginal = self.columns.slope * values
        marginal += self.columns.linear
        for statement, column, weight in self.nonquadratic:
            gradient = statement.cost.gradient(values[column]) * weight
            np.add.at(marginal, column.ravel(), gradient.ravel())
        return marginal

    def paid(self, values: Array) -> Array:
        """By entry of `sales`, its MW as their seller weighs them. Only an averse one's differ."""
        if self.risk is None:
            return self.sales.value
        use, _, rate, entry = self.risk.sales
        tilt = add_up(entry, self.risk.tilt(values)[use] * rate, len(self.position))
        return np.asarray(self.sales.value + tilt / self.markets.weight[self.sales.row])

    def weighed(self, values: Array) -> tuple[Array, Sequence[NonQuadraticCost]]:
        """`columns.slope` and `nonquadratic`, as their owners weigh them."""
        if (risk := self.risk) is None:
            return self.columns.slope, self.nonquadratic
        tilt = risk.tilt(values)
        slope = self.columns.slope + add_up(risk.uses.column, tilt * risk.uses.slope, len(values))
        tilted = {s: tilt[use[0]] for s, _, use in risk.curved}
        return slope, [
            cost._replace(weight=cost.weight + tilted.get(cost.statement, 0.0))
            for cost in self.nonquadratic
        ]

    def within_bounds(self, values: Array) -> Array:
        bounded = np.maximum(values, self.lower)
        return np.asarray(np.minimum(bounded, self.upper, out=bounded))

    def with_level_slacks(self, values: Array) -> Array:
        """The values within their bounds, and the slacks in line with them."""
        values = self.within_bounds(values)
        values[self.slack] += self.limits.times(values, len(self.slack))
        return self.within_bounds(values)
