"""Shares output fairly among plants that the market cannot tell apart."""

from collections.abc import Hashable

import numpy as np

from nashgrid.market.engine.game.kirchhoff import is_ac_line
from nashgrid.market.engine.problem.statement import Statement
from nashgrid.market.engine.solvers.state import State


def find_ties(state: State) -> list[list[Statement]]:
    groups: dict[Hashable, list[Statement]] = {}
    for s in state.statements:
        if s.firm.optimises and s.cost.convex and (s.firm.owner or not s.conduct):
            # What an averse owner decides before the scenario is known, it weighs its own way.
            averse = s.owner if s.shared and s.owner in state.assembly.averse else None
            groups.setdefault((_outline(s), averse), []).append(s)
    ties: dict[Hashable, list[Statement]] = {}
    for outline, group in groups.items():
        for s in group if len(group) > 1 else ():
            if np.isfinite(s.upper - s.lower).all() and not is_ac_line(s):
                ties.setdefault((outline, _numbers(s)), []).append(s)
    return [group for group in ties.values() if len(group) > 1]


def share_ties(state: State, ties: list[list[Statement]]) -> None:
    """Run each group at one share of their ranges. No price or cost changes."""
    for group in ties:
        used = np.sum([state.schedule(s) - s.lower for s in group], axis=0)
        width = np.sum([s.upper - s.lower for s in group], axis=0)
        share = np.divide(used, width, out=np.zeros_like(used), where=width > 0)
        for s in group:
            state.set_schedule(s, s.lower + share * (s.upper - s.lower))
    state.values = state.game.with_level_slacks(state.values)


def _outline(s: Statement) -> Hashable:
    """What tied plants have in common, and is quick to compare."""
    owner = s.firm.owner if s.conduct else None
    permits = tuple(s.adders.permits.items())
    return owner, tuple(s.rates), tuple(s.scopes), permits, round(float(s.linear[0, 0, 0]), 10)


def _numbers(s: Statement) -> Hashable:
    numbers = [*s.rates.values(), s.linear.round(10) + 0.0, s.slope.round(14) + 0.0, s.sum_slope]
    if len(s.rows.lower) or s.slope.any():
        (row, column, value), low, high = s.rows
        numbers += [s.lower, s.upper, row.astype(float), column.astype(float), value, low, high]
    return tuple(array.tobytes() for array in numbers)
