"""Notices what has been changed in a market's agents, and checks it."""

import inspect
from annotationlib import Format
from collections.abc import Iterable, Sequence
from copy import copy
from difflib import get_close_matches
from typing import Any

import numpy as np

from nashgrid.agents import Firm, InputError
from nashgrid.agents.ours import is_ours
from nashgrid.market.engine.problem.firms import firm_values
from nashgrid.market.engine.problem.setup import Setup
from nashgrid.market.engine.problem.statement import Statement

SETTLED = (
    "name",
    "steps",
    "step_hours",
    "model",
    "other_markets",
    "type_name",
    "role",
    "optimises",
)
MUTABLE = (list, dict, set)
REMEDY = "Change the case with `with_values`, and make a new Market of it."


class Changes:
    """Keeps each firm's attributes as they were when its problem was last read."""

    def __init__(self, firms: Sequence[Firm]) -> None:
        self.firms = firms
        self._seen = {firm.name: _snapshot(firm) for firm in firms}
        self._names = {firm: firm.name for firm in firms}

    def check_members(self, agents: Iterable[Any]) -> None:
        present = {agent for agent in agents if isinstance(agent, Firm)}
        if present != self._names.keys():
            raise InputError(f"A firm was added to a Market, or removed from it. {REMEDY}")

    def apply(
        self, case: Setup, scenarios: slice, firms: Iterable[Firm]
    ) -> tuple[Setup, list[str]]:
        """The case with these firms' new keys, and the firms whose problem must be read again."""
        changed = {
            self._names[firm]: (firm, keys) for firm in firms if (keys := self.changed(firm))
        }
        declared = {
            name: {key: getattr(firm, key, None) for key in keys if key in case.firms[name].values}
            for name, (firm, keys) in changed.items()
        }
        if any(declared.values()):
            steps, case = case.steps, case.with_firm_keys(declared)
            if case.steps != steps:
                keys = [f"{name}.{key}" for name, new in declared.items() for key in new]
                raise InputError(
                    f"The change to {', '.join(keys)} has {case.steps} steps, and the Market has"
                    f" {steps}. {REMEDY}"
                )
        for name, (firm, _) in changed.items():
            checked = firm_values(case.firms[name], scenarios)
            firm.__dict__.update({key: checked[key] for key in declared[name]})
            self._seen[name] = _snapshot(firm)
        return case, list(changed)

    def changed(self, firm: Firm) -> list[str]:
        name, now = self._names[firm], vars(firm)
        seen = self._seen[name]
        keys = [
            k for k in {**seen, **now} if k not in now or k not in seen or _differ(now[k], seen[k])
        ]
        for key in keys:
            if key in SETTLED or inspect.isroutine(getattr(type(firm), key, None)):
                raise InputError(f"firm {name!r}: `{key}` cannot change in a Market. {REMEDY}")
            ours = is_ours(type(firm))
            if ours and key not in seen and (meant := get_close_matches(key, seen, 1, 0.8)):
                raise InputError(f"firm {name!r} has no key `{key}`. Did you mean `{meant[0]}`?")
        return keys


def takes_own_turn(cls: type[Firm]) -> bool:
    """Whether it overrides `step`. A method of that name which needs arguments is no override."""
    if cls.step is Firm.step:
        return False
    try:
        inspect.signature(cls.step, annotation_format=Format.FORWARDREF).bind(None)
    except TypeError, ValueError:
        return False
    return True


def has_learnt(before: Statement, after: Statement) -> bool:
    """Whether a change to a firm may change its answer. Keeping a diary does not."""
    if not (after.firm.optimises and after.cost.quadratic):
        return True
    old, new = _numbers(before), _numbers(after)
    return len(old) != len(new) or not all(map(np.array_equal, old, new, strict=True))


def _numbers(s: Statement) -> list[Any]:
    tables = [array for table in (s.fixed, s.rates, s.contracts) for array in table.values()]
    costs = s.linear, s.slope, s.sum_slope
    return [s.conduct, s.lower, s.upper, *costs, *s.rows.entries, *s.rows[1:], *tables]


def _snapshot(firm: Firm) -> dict[str, Any]:
    return {key: copy(value) if _is_mutable(value) else value for key, value in vars(firm).items()}


def _is_mutable(value: Any) -> bool:
    return value.flags.writeable if isinstance(value, np.ndarray) else isinstance(value, MUTABLE)


def _differ(now: Any, seen: Any) -> bool:
    if now is seen:
        return False
    if isinstance(now, np.ndarray) or isinstance(seen, np.ndarray):
        return not np.array_equal(now, seen)
    try:
        return bool(now != seen)
    except TypeError, ValueError:  # such as a list of arrays
        return True
