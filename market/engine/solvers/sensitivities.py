"""How prices change with a store's size or a lever's level, by the implicit function theorem.

While the same bounds bind, the KKT conditions `K(z, e) = 0` fix the equilibrium `z` as a function
of a parameter `e`, and `dz/de = -J⁻¹ dK/de`. One factorisation of the Jacobian serves every
parameter, and `dK/de` is the difference between two games at the same point.
"""

from collections.abc import Collection, Iterator, Sequence
from copy import copy
from dataclasses import dataclass, replace

import mesa
import numpy as np
from numpy.typing import NDArray

from nashgrid.agents.fields import Array
from nashgrid.market.engine.game.assembly import Assembly
from nashgrid.market.engine.problem.adders import read_adders
from nashgrid.market.engine.problem.firms import make_firm
from nashgrid.market.engine.problem.setup import Setup
from nashgrid.market.engine.problem.statement import Statement
from nashgrid.market.engine.solvers.initialisation import open_state
from nashgrid.market.engine.solvers.newton.kkt import conditions
from nashgrid.market.engine.solvers.state import State

POWER = ".power"
ENLARGEMENT = 1e-4
"""The share that is added to a store. Its limits are linear in its size, so any would do."""
AT_BOUND = 1e-7
"""A variable within this share of its natural size of a bound is held there."""
Mask = NDArray[np.bool_]


@dataclass(frozen=True, eq=False)
class Direction:
    """Any change to a case, given by the case a little way along it."""

    name: str
    case: Setup
    length: float
    firms: Collection[str]
    """Those whose own problems it may change."""


def price_derivatives(
    state: State, by: Sequence[str | Direction], nodes: Sequence[str], scenarios: Sequence[str] = ()
) -> dict[str, Array]:
    """(scenarios, nodes, steps), per MWh of "store", per MW of "store.power", or along a direction.

    They are NaN where they are not known. A direction needs the names of the state's `scenarios`.
    """
    sizes = [each for each in by if isinstance(each, str)]
    directions = [each for each in by if isinstance(each, Direction)]
    shape = state.tree.shape[0], len(nodes), state.tree.shape[1]
    found = {name: np.full(shape, np.nan) for name in (*sizes, *(d.name for d in directions))}
    if not by or not all(player.optimises for player in state.players):
        return found
    respond = _Response(state)
    by_name = {s.firm.name: s for s in state.statements}
    by_energy = {by_name[size]: size for size in sizes if size in by_name}
    by_power = {by_name[size.removesuffix(POWER)]: size for size in sizes if size not in by_name}
    for key, asked in (("energy", by_energy), ("power", by_power)):
        for store, extra, moved in _enlarged(state, list(asked), key, nodes):
            found[asked[store]] = respond(moved, *_own(state, store, moved)) / extra
    for direction in directions:
        first = list(direction.case.scenarios).index(scenarios[0])
        moved = _along(state, direction, slice(first, first + len(scenarios)))
        if _same_layout(state, moved):
            found[direction.name] = respond(moved) / direction.length
    return found


class _Response:
    """The change in prices that takes the equilibrium to that of a nearly equal game."""

    def __init__(self, state: State) -> None:
        self.state, self.at = state, state.conditions()
        game, close = state.game, AT_BOUND * self.at.variable_scale
        self.low = state.values <= game.lower + close
        self.high = (state.values >= game.upper - close) & (~self.low | (self.at.gradient < 0))
        self.stepper = state.jacobian.factorise(self.at, self.low | self.high, 0.0, -1e100)

    def __call__(
        self, moved: Assembly, columns: Mask | bool = True, rows: Mask | bool = True
    ) -> Array:
        """Only what differs in these columns and rows counts."""
        at, state, game = self.at, self.state, self.state.game
        there = conditions(moved.game, at.point, moved.terms)
        moves = np.zeros(len(game.lower))
        for bound, old, new in (
            (self.low & columns, game.lower, moved.game.lower),
            (self.high & columns, game.upper, moved.game.upper),
        ):
            moves[bound] = new[bound] - old[bound]
        unmet = replace(
            there,
            limit_excess=rows * (there.limit_excess - at.limit_excess),
            oversupply=there.oversupply - at.oversupply,
        )
        step = self.stepper(unmet, columns * (there.gradient - at.gradient), moves)
        return state.by_slot(step.premium + (moved.markets.floor - state.markets.floor))


def _along(state: State, direction: Direction, batch: slice) -> Assembly:
    case, model = direction.case, mesa.Model()

    def restated(name: str) -> Statement:
        firm, adders = make_firm(model, case, name, batch), read_adders(case, name, batch)
        return Statement(firm, state.tree, case.nodes, adders)

    statements = [
        restated(s.firm.name) if s.firm.name in direction.firms else s for s in state.statements
    ]
    return open_state(case, batch, statements, state.tree, state.accuracy).assembly


def _same_layout(state: State, moved: Assembly) -> bool:
    """A limit that could not bind may have become one that can, for one."""
    return np.array_equal(moved.game.slack, state.game.slack) and (
        len(moved.game.lower) == len(state.game.lower)
    )


def _enlarged(
    state: State, stores: list[Statement], key: str, nodes: Sequence[str]
) -> Iterator[tuple[Statement, float, Assembly]]:
    """Each store, a small addition to its size, and the game with that addition.

    One game serves all of the stores, since each changes only its own part, unless a user's store
    does more.
    """
    larger, extras = {}, {}
    for s in stores:
        firm = copy(s.firm)
        extras[s] = ENLARGEMENT * (getattr(firm, key) or 1.0)
        setattr(firm, key, getattr(firm, key) + extras[s])
        larger[s] = Statement(firm, state.tree, nodes, s.adders)
    alike = [s for s in stores if len(larger[s].rows.lower) == len(s.rows.lower)]
    if not alike:
        return
    statements = [larger[s] if s in alike else s for s in state.statements]
    moved = Assembly(statements, state.markets.places, state.tree, state.assembly.averse)
    if _same_layout(state, moved) and (len(alike) == 1 or _same_terms(state, moved)):
        unowned = slice(state.players[-1].columns.stop, None)
        moved.game.upper[unowned] = state.game.upper[unowned]
        yield from ((s, extras[s], moved) for s in alike)
    elif len(alike) > 1:
        for s in alike:
            yield from _enlarged(state, [s], key, nodes)


def _same_terms(state: State, moved: Assembly) -> bool:
    """Not so if the addition changes what an averse owner earns from the same schedule."""
    pairs = list(zip(state.terms[:2], moved.terms[:2], strict=True))
    if (old := state.game.risk) and (new := moved.game.risk):
        numbers = ((each.fixed_cost, *each.holdings, *each.uses) for each in (old, new))
        pairs += zip(*numbers, strict=True)
    return all(np.array_equal(*pair) for pair in pairs)


def _own(state: State, store: Statement, moved: Assembly) -> tuple[Mask, Mask]:
    """The columns and the rows that the store's size may change."""
    span, game = state.spans[store], state.game
    columns = np.full(len(game.lower), not _same_terms(state, moved))
    rows = np.zeros(len(game.slack), bool)
    columns[span.columns] = columns[game.slack[span.rows]] = rows[span.rows] = True
    return columns, rows
