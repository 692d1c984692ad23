"""How prices change with a store's size, by the implicit function theorem.

While the same bounds bind, the KKT conditions `K(z, e) = 0` fix the equilibrium `z` as a function
of a size `e`, and `dz/de = -J⁻¹ dK/de`. One factorisation of the Jacobian serves every store.
"""

from collections.abc import Iterator, Sequence
from copy import copy
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from nashgrid.agents.fields import Array
from nashgrid.market.engine.game.assembly import Assembly
from nashgrid.market.engine.problem.statement import Statement
from nashgrid.market.engine.solvers.newton.kkt import conditions
from nashgrid.market.engine.solvers.state import State

POWER = ".power"
Mask = NDArray[np.bool_]


def price_derivatives(state: State, sizes: Sequence[str], nodes: Sequence[str]) -> dict[str, Array]:
    """(scenarios, nodes, steps), per MWh of "store" or per MW of "store.power". NaN if unknown."""
    game, tree = state.game, state.tree
    found = {size: np.full((tree.shape[0], len(nodes), tree.shape[1]), np.nan) for size in sizes}
    if not sizes or not all(player.optimises for player in state.players):
        return found
    at = state.conditions()
    close = 1e-7 * at.variable_scale
    low, high = state.values <= game.lower + close, state.values >= game.upper - close
    high &= ~low | (at.gradient < 0)
    stepper = state.jacobian.factorise(at, low | high, 0.0, -1e100)
    by_name = {s.firm.name: s for s in state.statements}
    by_energy = {by_name[size]: size for size in sizes if size in by_name}
    by_power = {by_name[size.removesuffix(POWER)]: size for size in sizes if size not in by_name}

    for key, asked in (("energy", by_energy), ("power", by_power)):
        for store, extra, moved in _enlarged(state, list(asked), key, nodes):
            there = conditions(moved.game, at.point, moved.terms)
            columns, rows = _own(state, store, moved)
            moves = np.zeros(len(low))
            for bound, old, new in (
                (low & columns, game.lower, moved.game.lower),
                (high & columns, game.upper, moved.game.upper),
            ):
                moves[bound] = new[bound] - old[bound]
            unmet = replace(
                there,
                limit_excess=rows * (there.limit_excess - at.limit_excess),
                oversupply=there.oversupply - at.oversupply,
            )
            step = stepper(unmet, columns * (there.gradient - at.gradient), moves)
            found[asked[store]] = state.by_slot(step.premium) / extra
    return found


def _enlarged(
    state: State, stores: list[Statement], key: str, nodes: Sequence[str]
) -> Iterator[tuple[Statement, float, Assembly]]:
    """Each store, a small addition to its size, and the game with that addition.

    A store's bounds and limits are linear in its size, so the difference is exact. One game serves
    all of the stores, since each changes only its own part, unless a user's store does more.
    """
    larger, extras = {}, {}
    for s in stores:
        firm = copy(s.firm)
        extras[s] = 1e-4 * (getattr(firm, key) or 1.0)
        setattr(firm, key, getattr(firm, key) + extras[s])
        larger[s] = Statement(firm, state.tree, nodes, s.adders)
    alike = [s for s in stores if len(larger[s].rows.lower) == len(s.rows.lower)]
    if not alike:
        return
    statements = [larger[s] if s in alike else s for s in state.statements]
    moved = Assembly(statements, state.markets.places, state.tree)
    if len(moved.game.lower) == len(state.game.lower) and (
        len(alike) == 1 or _same_terms(state, moved)
    ):
        unowned = slice(state.players[-1].columns.stop, None)
        moved.game.upper[unowned] = state.game.upper[unowned]
        yield from ((s, extras[s], moved) for s in alike)
    elif len(alike) > 1:
        for s in alike:
            yield from _enlarged(state, [s], key, nodes)


def _same_terms(state: State, moved: Assembly) -> bool:
    return all(map(np.array_equal, state.terms[:2], moved.terms[:2]))


def _own(state: State, store: Statement, moved: Assembly) -> tuple[Mask, Mask]:
    """The columns and the rows that the store's size may change."""
    span, game = state.spans[store], state.game
    columns = np.full(len(game.lower), not _same_terms(state, moved))
    rows = np.zeros(len(game.slack), bool)
    columns[span.columns] = columns[game.slack[span.rows]] = rows[span.rows] = True
    return columns, rows
