"""Owners that are averse to risk, each of which acts by weights of its own over the scenarios.

An owner with the profit `π_s` in scenario `s`, of probability `p_s`, values it at

    (1 - w) E[π] + w CVaR(π)  =  least of  Σ p_s (1 + e_s) π_s
                                 over      -w <= e_s <= w / tail - w,   Σ p_s e_s = 0

So it acts as a neutral owner would under the *risk weights* `p_s (1 + e_s)`, which must themselves
be the worst for it. Each `e_s` is a column of the game, and the sum is a limit with the
multiplier `λ`. With `g_s` its marginal cost less its marginal revenue in scenario `s`, the
conditions of `newton/kkt.py` gain

    F  +=  Σ p_s e_s g_s            in the owner's columns
    F   =  p_s (π_s + λ)            in the column of e_s

`-λ` is the value at risk. Scenarios that tie at it have an `e_s` between its bounds, which no
ranking would give. Money is summed over the steps, for each hour of a step.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from nashgrid.agents.fields import Array
from nashgrid.market.engine.problem.setup import Aversion
from nashgrid.market.engine.problem.sparse import Entries, Index, Mask, add_up
from nashgrid.market.engine.problem.statement import Statement

TIED = 1e-10  # profits that differ by this share of the largest are equal but for rounding


class Uses(NamedTuple):
    """A *use* is one of an owner's columns in one scenario. Costs are summed over its steps."""

    cell: Index
    """The owner and the scenario, numbered as the weights are."""
    column: Index
    steered: Mask
    """Whether the owner decides it. It does not where a rule or the system operator does."""
    linear: Array
    slope: Array
    """The marginal cost by which it acts is `linear + slope * value`."""
    real_linear: Array
    real_slope: Array
    """The same without its offers."""


class Sales(NamedTuple):
    """What each use sells in each market. A *holding* is a cell's net sale in one market."""

    use: Index
    holding: Index
    rate: Array
    entry: Index
    """The entry of the game's `sales` that it is a part of."""


class Curved(NamedTuple):
    """An averse owner's firm whose costs are not quadratic."""

    statement: Statement
    owner: int
    use: Index
    """(variables, scenarios, steps)"""


class Profits(NamedTuple):
    """The averse owners' accounts at a point."""

    profit: Array
    """By cell, less the strikes of contracts, which are the same in every scenario."""
    gross: Array
    """By cell, all the money that comes in or goes out."""
    held: Array
    """By holding, the MW."""
    marginal_profit: Array
    """By use, at the present prices."""
    marginal_loss: Array
    """By use, `g`. It is 0 where the owner does not decide."""


@dataclass(frozen=True, eq=False)
class Risk:
    """The averse owners in a game. A *cell* is one of them in one scenario."""

    owners: Mapping[str, Aversion]
    probability: Array
    """By scenario."""
    columns: slice
    """Those of `e`, by cell."""
    rows: slice
    """Those of the limits on its sums, by owner."""
    uses: Uses
    sales: Sales
    holdings: Entries
    """The cell, the market, and the MW that it sells there whatever it does, less contracts."""
    fixed_cost: Array
    """By cell."""
    curved: Sequence[Curved]

    @cached_property
    def likelihood(self) -> Array:
        """By cell."""
        return np.tile(self.probability, len(self.owners))

    def by_owner(self, by_cell: Array) -> Array:
        return by_cell.reshape(len(self.owners), -1)

    def weights(self, values: Array) -> Array:
        """(owners, scenarios): the probabilities by which each acts."""
        return self.by_owner(self.likelihood * (1 + values[self.columns]))

    def tilt(self, values: Array) -> Array:
        """By use, `p e`: by how much its owner's weight on it exceeds its probability."""
        by_cell = self.likelihood * values[self.columns]
        return np.asarray(by_cell[self.uses.cell] * self.uses.steered)

    def at(self, values: Array, price: Array, markup: Array) -> Profits:
        """`price` is by market, and `markup` by entry of the game's `sales`."""
        uses, (use, holding, rate, entry) = self.uses, self.sales
        (cell, market, fixed), cells = self.holdings, len(self.fixed_cost)
        x = values[uses.column]
        held = fixed + add_up(holding, rate * x[use], len(fixed))
        takings = held * price[market]
        spent = (uses.real_linear + uses.real_slope * x / 2) * x
        cost = self.fixed_cost + add_up(uses.cell, spent, cells)
        margin = add_up(use, rate * price[market][holding], len(x))
        for s, owner, own in self.curved:
            schedule = np.clip(x[own], s.lower, s.upper)
            self.by_owner(cost)[owner] += s.cost(schedule).sum(1)
            margin -= add_up(own.ravel(), s.cost.gradient(schedule).ravel(), len(x))
        loss = uses.linear + uses.slope * x - margin + add_up(use, rate * markup[entry], len(x))
        return Profits(
            add_up(cell, takings, cells) - cost,
            add_up(cell, abs(takings), cells) + abs(cost),
            held,
            margin - uses.real_linear - uses.real_slope * x,
            loss * uses.steered,
        )

    def worst_weights(self, profit: Array) -> Array:
        """(owners, scenarios): those that a ranking of these profits, by cell, gives."""
        pairs = zip(self.owners.values(), self.by_owner(profit), strict=True)
        return np.array([worst_weights(each, self.probability, own) for each, own in pairs])

    def overvaluation(self, values: Array, profit: Array) -> Array:
        """By owner, by how much its present weights put its profit above its true value to it."""
        profit = self.by_owner(profit) - self.by_owner(profit).mean(1, keepdims=True)
        excess = ((self.weights(values) - self.worst_weights(profit.ravel())) * profit).sum(1)
        return np.asarray(np.maximum(excess, 0.0))


def worst_weights(aversion: Aversion, probability: Array, profit: Array) -> Array:
    """The risk weights that give these profits their least mean. Those that tie share alike."""
    order = np.argsort(profit)
    rises = np.diff(profit[order], prepend=-np.inf) > TIED * abs(profit).max()
    rank = np.empty(len(order), np.intp)
    rank[order] = np.maximum(np.cumsum(rises) - 1, 0)
    mass = np.bincount(rank, probability)
    in_tail = np.clip(aversion.tail - (np.cumsum(mass) - mass), 0, mass)
    share = (in_tail / np.where(mass > 0, mass, 1.0))[rank]
    return np.asarray(probability * (1 - aversion.weight + aversion.weight * share / aversion.tail))
