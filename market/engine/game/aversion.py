"""Adds the averse owners' risk weights to a game. `risk.py` gives their conditions."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from nashgrid.agents.fields import Array
from nashgrid.agents.investment import HOURS_A_YEAR
from nashgrid.market.engine.game.game import Columns, Game, join_columns
from nashgrid.market.engine.game.kirchhoff import is_ac_line
from nashgrid.market.engine.game.markets import Markets, Place
from nashgrid.market.engine.game.risk import Curved, Risk, Sales, Uses
from nashgrid.market.engine.problem.callbacks import fault
from nashgrid.market.engine.problem.setup import Aversion
from nashgrid.market.engine.problem.sparse import Entries, Index, add_up, join
from nashgrid.market.engine.problem.statement import Statement
from nashgrid.market.engine.problem.tree import Tree


class Member(NamedTuple):
    """A firm of an averse owner, and where its numbers lie in the game."""

    statement: Statement
    owner: int
    first_column: int
    slacks: Index


def swayed(averse: Mapping[str, Aversion], statements: Sequence[Statement]) -> dict[str, Aversion]:
    """The averse owners that decide something before they know the scenario.

    Any other does its best in each scenario, whatever weight it gives it.
    """
    blind = {s.owner for s in statements if s.owner in averse and _steered(s) and _is_blind(s)}
    return {owner: aversion for owner, aversion in averse.items() if owner in blind}


def with_risk_weights(
    game: Game, owners: Mapping[str, Aversion], members: Sequence[Member], tree: Tree
) -> Game:
    """The game with a column for each owner and scenario, and a limit on each owner's sum."""
    probability, width, count = tree.weight[:, 0], len(game.lower), len(owners)
    cells, markets = count * len(probability), game.markets
    terms = [each for member in members for each in _cost_terms(member, tree)]
    cell, column, steered, *costs = map(np.concatenate, zip(*terms, strict=True))
    keys, first, use = np.unique(cell * width + column, return_index=True, return_inverse=True)
    sums = (add_up(use, cost, len(keys)) for cost in costs)
    uses = Uses(cell[first], column[first], steered[first], *sums)

    def uses_of(member: Member) -> Index:
        own = member.statement.column + member.first_column
        return np.searchsorted(keys, _cells(member, tree) * width + own)

    sales, holdings = _sales(game, members, [uses_of(member) for member in members], uses, tree)
    fixed_cost = np.zeros((count, len(probability)))
    for member in members:
        fixed_cost[member.owner] += _fixed_cost(member.statement)
    risk = Risk(
        owners,
        probability,
        slice(width, width + cells),
        slice(len(game.slack), len(game.slack) + count),
        uses,
        sales,
        holdings,
        fixed_cost.ravel(),
        [
            Curved(m.statement, m.owner, uses_of(m))
            for m in members
            if not m.statement.cost.quadratic
        ],
    )
    homes = {m.owner: _markets(markets, m.statement.nodes[0])[:, 0] for m in members}
    home = np.array([homes[owner] for owner in range(count)])
    slack, own = width + cells + np.arange(count), np.arange(cells)
    rows = [
        Entries(own // len(probability), width + own, risk.likelihood),
        Entries(np.arange(count), slack, -np.ones(count)),
    ]
    return replace(
        game,
        columns=join_columns([game.columns, _columns(risk, home, markets, tree.shape[1])]),
        limits=join([game.limits, join(rows).shifted(len(game.slack))]),
        slack=np.concatenate([game.slack, slack]),
        risk=risk,
    )


def _columns(risk: Risk, home: Index, markets: Markets, steps: int) -> Columns:
    """Those of `e`, and then the slacks of its sums, which are fixed at 0."""
    weight, tail = (np.array(each)[:, None] for each in zip(*risk.owners.values(), strict=True))
    # No weight can pass 1. A bound of twice that keeps a very thin tail within scale.
    most = weight / np.maximum(tail, risk.probability / 2) - weight
    slacks = np.zeros(len(weight))
    lower, upper = (np.append(bound, slacks) for bound in np.broadcast_arrays(-weight, most))
    none, ones = 0 * lower, np.ones(len(lower))
    slots, unit = steps * np.append(risk.likelihood, slacks + 1), ones / (markets.scale.mw or 1.0)
    return Columns(lower, upper, none, none, slots, unit, ones, none, np.append(home, home[:, 0]))


def _steered(s: Statement) -> bool:
    return s.firm.optimises and not is_ac_line(s)


def _is_blind(s: Statement) -> bool:
    shared = (np.diff(np.sort(s.column, axis=1), axis=1) == 0).any(1) if s.shared else False
    return bool((shared & (s.lower < s.upper).any(1)).any())


def _cells(member: Member, tree: Tree) -> Index:
    """(scenarios, steps)"""
    scenarios = tree.shape[0]
    return np.broadcast_to(member.owner * scenarios + np.arange(scenarios)[:, None], tree.shape)


def _markets(markets: Markets, place: str) -> Index:
    """(scenarios, steps)"""
    return np.asarray(_place(markets, place).time + markets.span[place].start)


def _place(markets: Markets, name: str) -> Place:
    return next(place for place in markets.places if place.name == name)


def _cost_terms(member: Member, tree: Tree) -> Iterator[list[Array]]:
    """The fields of `Uses`, for each variable in each slot."""
    s, cell = member.statement, _cells(member, tree)
    real = s.cost.linear + s.unit_cost + (s.adders.fuel + s.adders.tax) * s.net_rate
    fields = cell, s.column + member.first_column, _steered(s), s.linear, s.slope, real
    yield [each.ravel() for each in np.broadcast_arrays(*fields, s.cost.slope)]
    if len(s.sum_time):  # an offer's slope lies on the slacks of its last rows
        slack, slope = np.full(len(tree.first), -1), np.zeros(len(tree.first))
        slack[s.sum_time], slope[s.sum_time] = member.slacks[-len(s.sum_time) :], s.sum_slope
        there = slack[tree.time] >= 0
        sums = cell, slack[tree.time], _steered(s), 0.0, slope[tree.time], 0.0, 0.0
        yield [each[there] for each in np.broadcast_arrays(*sums)]


def _fixed_cost(s: Statement) -> Array:
    """By scenario, what it pays whatever it does."""
    cost = (s.adders.fuel + s.adders.tax) * s.net_fixed
    if s.cost.quadratic:
        idle = np.clip(0.0, s.lower, s.upper)
        cost = cost + s.cost(idle) - s.cost.rise(0 * idle, idle)
    return np.asarray(cost.sum(1))


def _sales(
    game: Game, members: Sequence[Member], uses_of: Sequence[Index], uses: Uses, tree: Tree
) -> tuple[Sales, Entries]:
    markets, width = game.markets, len(game.lower)
    variable, fixed = [], []
    for member, use in zip(members, uses_of, strict=True):
        for name, rate, mw in _trades(member.statement, markets):
            holding = _cells(member, tree) * markets.size + _markets(markets, name)
            sold = rate != 0
            variable.append(Entries(np.broadcast_to(holding, use.shape), use, rate).only(sold))
            fixed.append((holding.ravel(), mw.ravel()))
    holdings, mw = map(np.concatenate, zip(*fixed, strict=True))
    keys, where = np.unique(holdings, return_inverse=True)
    holding, use, rate = join(variable)
    listed = game.sales.row * width + game.sales.column
    order = np.argsort(listed)
    wanted = holding % markets.size * width + uses.column[use]
    entry = order[np.searchsorted(listed, wanted, sorter=order)]
    return (
        Sales(use, np.searchsorted(keys, holding), rate, entry),
        Entries(keys // markets.size, keys % markets.size, add_up(where, mw, len(keys))),
    )


def _trades(s: Statement, markets: Markets) -> Iterator[tuple[str, Array, Array]]:
    """By place, what each variable sells in each slot, and what is fixed, less contracts."""
    for name, rate in s.rates.items():
        place, contract = _place(markets, name), s.contracts.get(name, np.zeros((1, 1)))
        if (contract != contract[:1]).any():
            problem = (
                f"differ by scenario, but {s.owner!r} is averse to risk, and so must sign them"
                " before it knows the scenario: make them the same in all"
            )
            raise fault(s.firm, "contracts", problem)
        hourly = 1 / HOURS_A_YEAR if place.product == "capacity" else 1.0
        slot = place.first[place.time]  # the one that speaks for its market
        rate, fixed = rate.reshape(len(rate), -1)[:, slot], s.fixed[name].ravel()[slot]
        yield name, rate * hourly, (fixed - contract) * hourly
    for name, permits in s.adders.permits.items():
        sold = -permits / _place(markets, name).lot
        yield name, sold * s.net_rate, sold * s.net_fixed
