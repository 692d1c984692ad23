"""Tries a user's type of firm in a small market that is made to fit it."""

from collections.abc import Mapping
from difflib import get_close_matches
from typing import Any, get_args

import mesa
import numpy as np

from nashgrid.agents import Firm, FirmError
from nashgrid.agents.fields import Mark
from nashgrid.agents.ignored import METHODS
from nashgrid.agents.ours import is_ours
from nashgrid.market.engine.problem.callbacks import fault
from nashgrid.market.engine.problem.firms import make_firm
from nashgrid.market.engine.problem.probes import box, scattered
from nashgrid.market.engine.problem.statement import Statement
from nashgrid.market.engine.problem.tree import Tree
from nashgrid.market.results.result import Result
from nashgrid.market.sizing.candidates import candidates
from nashgrid.market.solve import solve
from nashgrid.scenarios.case.case import Case, build_case
from nashgrid.scenarios.case.schema import firm_keys
from nashgrid.scenarios.runtime.plugins.loading import known_types


def check_firm(
    firm_type: type[Firm], /, *, steps: int | None = None, step_hours: float = 1.0, **keys: Any
) -> Result:
    """Solve one firm of this type, with these keys, by every method that applies to it.

    It faces linear demand at each of its nodes, with prices from below zero to well above its
    costs. Its nodes may be left out, and `steps` defaults to the length of its lists, else 24.
    Raises `FirmError`, which names the method at fault, or `InputError` for a bad key. Returns the
    result, for assertions of your own.
    """
    known_types([firm_type])
    name = firm_type.type_name
    case = _first_case(firm_type, keys, steps, step_hours)
    firm = make_firm(mesa.Model(), case, name, slice(None))
    _check_spelling(firm)
    with np.errstate(all="ignore"):  # what is not finite is named as a fault
        case = _fitted(case, Statement(firm, Tree.of(case), case.nodes))
    if candidates(case):  # sizing starts from an empty store
        _settled(case.with_energy({name: 0.0}), firm, "diagonalization")
    if firm.optimises:
        _settled(case, firm, "newton")
    return _settled(case, firm, "diagonalization")


def _first_case(
    firm_type: type[Firm], keys: Mapping[str, Any], steps: int | None, step_hours: float
) -> Case:
    """A case with the nodes, scenarios and steps that the keys call for."""
    declared = firm_keys(firm_type)
    places = [key for key, note in declared.annotations.items() if _names_nodes(note)]
    given = {key: key for key in places if key not in declared.defaults} | dict(keys)
    named = [(declared.defaults | given)[key] for key in places]
    nodes = [n for value in named if value for n in ([value] if np.ndim(value) == 0 else value)]
    series = [value for key, value in given.items() if key in declared.series]
    tables = [value for value in series if isinstance(value, Mapping)]
    scenarios = list(tables[0]) if tables else ["low", "high"]
    series += [row for table in tables for row in table.values()]
    if steps is None and not any(isinstance(row, list | tuple | np.ndarray) for row in series):
        steps = 24
    document = {
        "step_hours": step_hours,
        "scenarios": {scenario: 1 / len(scenarios) for scenario in scenarios},
        "nodes": {
            str(node): {"demand": "linear", "intercept": 100, "slope": 1}
            for node in nodes or ["node"]
        },
        "firms": {firm_type.type_name: {**given, "type": firm_type.type_name}},
    }
    return build_case(document | ({} if steps is None else {"steps": steps}), None, [firm_type])


def _names_nodes(annotation: Any) -> bool:
    return annotation is Mark.NODE or any(map(_names_nodes, get_args(annotation)))


def _fitted(case: Case, statement: Statement) -> Case:
    """The case with prices on the scale of the firm's costs, and a market that it can move."""
    cost, (low, high) = statement.cost, box(statement.lower, statement.upper)
    near_idle = np.clip(scattered(low, high) / 10, low, high)
    marginal = cost.linear if cost.quadratic else cost.gradient(near_idle)
    price = max(100.0, 2 * float(np.median(abs(marginal))))
    mw = max(float(abs(rate * (high - low)).max()) for rate in statement.rates.values()) or 1.0
    day = 2 * np.pi * (np.arange(case.steps) + 0.5) / case.steps
    levels = price * np.linspace(2, 0.8, len(case.scenarios))[::-1]
    values: dict[str, Any] = {}
    for i, node in enumerate(case.nodes):
        shape = 0.8 - np.cos(day + 2 * i)
        values[f"nodes.{node}.slope"] = price / mw / 2
        values[f"nodes.{node}.intercept"] = {
            scenario: level * shape for scenario, level in zip(case.scenarios, levels, strict=True)
        }
    return case.with_values(values)


def _check_spelling(firm: Firm) -> None:
    """A misspelt override is never called, and so gives a wrong answer without a word."""
    cls = type(firm)
    own = {name for base in cls.__mro__ if base not in Firm.__mro__ for name in vars(base)}
    for name in sorted(own - set(METHODS)):
        if callable(getattr(cls, name)) and not name.startswith("_"):
            for meant in get_close_matches(name, METHODS, 1, cutoff=0.88):
                if is_ours(getattr(cls, meant)):
                    raise fault(firm, name, f"is never called: did you mean {meant}()?")


def _settled(case: Case, firm: Firm, method: str) -> Result:
    result = solve(case, method, max_rounds=100, strict=False)
    if not result.converged:
        raise _unsettled(firm)
    return result


def _unsettled(firm: Firm) -> FirmError:
    if type(firm).best_response is not Firm.best_response:
        problem = "does not settle, though the firm is alone in the market: it must give the same"
        return fault(firm, "best_response", f"{problem} answer, to 7 digits, to the same prices")
    problem = "leaves a problem with no optimum to be found: bound every variable that can lower"
    return fault(firm, "costs", f"{problem} its costs, and keep them smooth and if possible convex")
