"""A firm's variables: their bounds, scopes and own costs, and the column that each value has."""

from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any, get_args

import numpy as np

from nashgrid.agents import Firm, Variable
from nashgrid.agents.fields import Array
from nashgrid.agents.investment import HOURS_A_YEAR
from nashgrid.agents.problem import Scope
from nashgrid.market.engine.problem.callbacks import ask_table, fault, per_step
from nashgrid.market.engine.problem.sparse import Index
from nashgrid.market.engine.problem.tree import Tree

ROUNDING = 1e-11  # bounds that cross by no more than this share of their size are equal


@dataclass(frozen=True, eq=False)
class Declared:
    """What `variables()` says. Arrays are (variables, scenarios, steps)."""

    variables: dict[str, Variable]
    """As in the first scenario."""
    lower: Array
    upper: Array
    cost: Array
    """Money per hour for each unit, with its share of the annual cost."""

    @property
    def scopes(self) -> list[Scope]:
        return [v.scope if v.annual_cost is None else "once" for v in self.variables.values()]


def read_variables(views: Sequence[Firm]) -> Declared:
    firm = views[0]
    stated = [ask_table(view, "variables") for view in views]
    names = tuple(stated[0])
    if not names or not all(isinstance(name, str) for name in names):
        problem = "must name a variable in text: a firm with no choice has one with equal bounds"
        raise fault(firm, "variables", problem)
    if any(tuple(other) != names for other in stated):
        raise fault(firm, "variables", "must name the same variables in every scenario")
    tables = [{name: _variable(firm, name, each[name]) for name in names} for each in stated]
    lower, upper, cost = np.zeros((3, len(names), len(views), firm.steps))
    for w, table in enumerate(tables):
        for i, variable in enumerate(table.values()):
            lower[i, w] = _bound(firm, variable.lower, -np.inf)
            upper[i, w] = _bound(firm, variable.upper, np.inf)
            if variable.annual_cost or not isinstance(variable.cost, float) or variable.cost:
                annual = (variable.annual_cost or 0.0) / HOURS_A_YEAR
                cost[i, w] = per_step(firm, "variables", variable.cost) + annual
    if (crossed := lower > upper).any():
        crossed &= np.isclose(lower, upper, ROUNDING, ROUNDING)
        lower[crossed] = upper[crossed]
    if (wrong := (lower > upper) | (lower == np.inf) | (upper == -np.inf)).any():
        at = np.unravel_index(wrong.argmax(), wrong.shape)
        raise fault(
            firm,
            "variables",
            f"bounds {names[at[0]]} from {lower[at]:g} to {upper[at]:g} at step {at[2]}:"
            " no value fits",
        )
    return Declared(tables[0], lower, upper, cost)


def number_columns(scopes: Sequence[Scope], tree: Tree) -> tuple[Index, Index]:
    """The column of each (variable, scenario, step), and the first of those in each column.

    Values that share a column are one decision. That is all there is to non-anticipativity.
    """
    scenarios, steps = tree.shape
    column = np.empty((len(scopes), scenarios, steps), np.intp)
    firsts, count = [], 0
    for i, scope in enumerate(scopes):
        first = tree.first if scope == "tree" else np.arange(steps if scope == "step" else 1)
        column[i] = count + (tree.time if scope == "tree" else first)
        firsts.append(first + i * scenarios * steps)
        count += len(first)
    return column, np.concatenate(firsts)


def _bound(firm: Firm, bound: Any, absent: float) -> Array | float:
    if bound is None:
        return absent
    if type(bound) is float and bound == bound:
        return bound
    return per_step(firm, "variables", bound, infinite=True)


def _variable(firm: Firm, name: str, given: Any) -> Variable:
    if isinstance(given, tuple | list) and len(given) == 2:
        return Variable(*given)
    if not isinstance(given, Variable):
        raise fault(firm, "variables", f"must give {name!r} as (lower, upper), or as a Variable")
    scale, annual = given.scale, given.annual_cost
    if given.scope not in get_args(Scope):
        problem = f"the scope {given.scope!r}: use 'tree', 'step' or 'once'"
    elif scale is not None and not (isinstance(scale, Real) and 0 < scale < np.inf):
        problem = f"the scale {scale!r}: give a number above 0"
    elif annual is not None and not (isinstance(annual, Real) and 0 <= annual < np.inf):
        problem = f"the annual cost {annual!r}: give a number, 0 or more"
    elif annual == 0 and (given.upper is None or np.all(np.isinf(given.upper))):
        problem = "no annual cost and no upper bound, so it could build without end: give either"
    else:
        return given
    raise fault(firm, "variables", f"gave {name!r} {problem}")
