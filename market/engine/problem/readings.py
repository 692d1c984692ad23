"""Firms' statements, kept from one case for others that are like it, as draws of it are.

Reading the firms is much of a small market's solve. A built-in firm's statement depends only on its
keys, so it serves again while they stay the same, and needs only new costs if those alone change.
"""

from collections.abc import Mapping, Sequence
from copy import copy
from typing import Any

import numpy as np

from nashgrid.agents import Firm
from nashgrid.agents.fields import Array
from nashgrid.agents.ours import is_ours
from nashgrid.market.engine.problem.adders import AdderKeys, Adders, read_adders
from nashgrid.market.engine.problem.callbacks import in_scenarios
from nashgrid.market.engine.problem.costs import Cost
from nashgrid.market.engine.problem.setup import Setup
from nashgrid.market.engine.problem.statement import Statement
from nashgrid.market.engine.problem.tree import Tree

COSTS = frozenset({"cost", "cost_slope", "discharge_cost"})
"""The keys that the built-in firms use only in `costs()`."""
ADDERS = frozenset(AdderKeys.__annotations__)
MOST_KEPT = 200_000
"""Firms times steps times scenarios. Beyond that, reading is quick beside solving."""


class Readings(dict[str, Mapping[str, Array]]):
    """Schedules to start from, which also keep the statements of the first case that uses them."""

    def __init__(self, schedules: Mapping[str, Mapping[str, Array]]) -> None:
        super().__init__(schedules)
        self._kept: dict[tuple[int, int], tuple[Setup, dict[str, Statement]]] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        """An agent would take its whole model along."""
        return Readings, (dict(self),)

    def statements(self, case: Setup, batch: slice, firms: Sequence[Firm]) -> list[Statement]:
        """Those of these agents. There are none if any is of a user's type, which may learn."""
        size = len(firms) * case.steps * len(case.scenarios)
        if size > MOST_KEPT or not all(is_ours(type(firm)) for firm in firms):
            return []
        tree, key = Tree.of(case, batch), (batch.start, batch.stop)
        first, kept = self._kept.get(key, (case, {}))
        kept, found = kept if _alike(first, case) else {}, {}
        for firm in firms:
            name, adders = firm.name, read_adders(case, firm.name, batch)
            if name in kept and (changed := _changes(first, case, name)) <= COSTS:
                found[name] = _again(kept[name], firm, tree, adders, bool(changed))
            else:
                found[name] = Statement(firm, tree, case.nodes, adders)
        self._kept.setdefault(key, (case, found))
        return list(found.values())


def _again(old: Statement, firm: Firm, tree: Tree, adders: Adders, new_costs: bool) -> Statement:
    s = copy(old)
    s.firm, s.adders = firm, adders
    if new_costs:
        s.views = in_scenarios(firm, tree.shape[0])
        alike = len(s.views) > 1 and s.views[0] is s.views[-1]
        s.cost = Cost(s.views, s.names, s.lower, s.upper, alike)
    if new_costs or adders is not old.adders:
        s._finish(tree)
    return s


def _alike(one: Setup, other: Setup) -> bool:
    """In all that a firm sees of the case, besides its own keys."""

    def seen(case: Setup) -> tuple[Any, ...]:
        markets = [(name, m.product, m.hours, m.nodes) for name, m in case.markets.items()]
        names = list(case.firms), list(case.nodes), list(case.scenarios)
        return case.steps, case.step_hours, case.branches, markets, names

    return seen(one) == seen(other)


def _changes(one: Setup, other: Setup, name: str) -> set[str]:
    """The keys in which a firm differs, but for those that the market applies from outside."""
    old, new = (
        {"type": case.firms[name].cls, "in service": _in_service(case, name)}
        | dict(case.firms[name].values)
        for case in (one, other)
    )
    return {
        # A line with no `cost` has other variables than one with a cost of 0.
        key if old.get(key) is not None and new.get(key) is not None else "type"
        for key in (old.keys() | new.keys()) - ADDERS
        if not _same(old.get(key), new.get(key))
    }


def _in_service(case: Setup, name: str) -> Array | None:
    outage = case.outages.firms.get(name) if case.outages else None
    return None if outage is None else outage.in_service


def _same(one: Any, other: Any) -> bool:
    if one is other:
        return True
    if isinstance(one, np.ndarray) and isinstance(other, np.ndarray):
        return one.shape == other.shape and one.tobytes() == other.tobytes()
    if isinstance(one, dict) and isinstance(other, dict):
        return one.keys() == other.keys() and all(_same(one[key], other[key]) for key in one)
    return type(one) is type(other) and bool(one == other)
