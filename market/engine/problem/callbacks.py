"""Calls a firm's own methods, and blames the right one when an answer is wrong."""

import copy
import math
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from traceback import walk_tb
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from nashgrid.agents import Firm, FirmError, Schedule
from nashgrid.agents.fields import Array

TABLES = "_not_series"
"""The attribute in which a firm lists its arrays that only happen to be (scenarios, steps)."""


def fault(firm: Firm, method: str, problem: str) -> FirmError:
    return FirmError(f"firm {firm.name!r}: {type(firm).__name__}.{method}() {problem}")


def in_scenarios(firm: Firm, scenarios: int) -> list[Firm]:
    """For each scenario, a copy of the firm whose series have one number a step.

    If it is alike in them all, they are one object.
    """
    tables = getattr(firm, TABLES, ())
    series = {
        key: value
        for key, value in vars(firm).items()
        if isinstance(value, np.ndarray) and value.shape == (scenarios, firm.steps)
        if key not in tables
    }
    alike = scenarios == 1 or all(not v.strides[0] or (v == v[0]).all() for v in series.values())
    views = [copy.copy(firm) for _ in range(1 if alike else scenarios)]
    for w, view in enumerate(views):
        view.__dict__.update({key: value[w] for key, value in series.items()})
    return views * scenarios if alike else views


def same_keys(one: Firm, other: Firm) -> bool:
    theirs = vars(other)
    return one is other or all(
        value is theirs.get(key)
        or (isinstance(value, np.ndarray) and np.array_equal(value, theirs.get(key, ())))
        for key, value in vars(one).items()
    )


def ask(firm: Firm, method: str, *arguments: Any) -> Any:
    """The method's answer; a list, if it yields."""
    try:
        answer = getattr(firm, method)(*arguments)
        if type(answer) in (dict, np.ndarray):  # asking an abstract class is slow
            return answer
        return list(answer) if isinstance(answer, Iterator) else answer
    except FirmError:
        raise
    except Exception as error:
        problem = f"raised {type(error).__name__}: {error}{_line_of(error, firm)}"
        raise fault(firm, method, problem) from error


def _line_of(error: Exception, firm: Firm) -> str:
    """The last line of the firm's own file that the error passed through."""
    lines = [
        f" ({Path(frame.f_code.co_filename).name}, line {line})"
        for frame, line in walk_tb(error.__traceback__)
        if frame.f_globals.get("__name__") == type(firm).__module__
    ]
    return lines[-1] if lines else ""


def ask_table(firm: Firm, method: str, *arguments: Any) -> Mapping[str, Any]:
    answer = ask(firm, method, *arguments)
    if type(answer) is not dict and not isinstance(answer, Mapping):
        raise fault(firm, method, f"returned {type(answer).__name__}: return a dict by name")
    return answer


def ask_list[T](firm: Firm, method: str, kind: type[T], *arguments: Any) -> list[T]:
    """What a method yields. It may also return a list, one item or nothing."""
    answer = ask(firm, method, *arguments)
    items = answer if isinstance(answer, list | tuple) else [] if answer is None else [answer]
    for item in items:
        if not isinstance(item, kind):
            raise fault(firm, method, f"gave {type(item).__name__}: yield {kind.__name__} objects")
    return list(items)


def per_step(
    firm: Firm, method: str, value: Any, infinite: bool = False, at: Schedule | None = None
) -> Array:
    """One number, or one a step, as an array. `at` is the schedule that the method was given."""
    if type(value) is float and math.isfinite(value):
        return np.full(firm.steps, value)
    usual = type(value) is np.ndarray and value.dtype == float and value.shape == (firm.steps,)
    if usual and math.isfinite(value.sum()):
        return cast(Array, value)
    try:
        if value is None or np.iscomplexobj(value):
            raise TypeError
        array = np.asarray(value, dtype=float)
    except (TypeError, ValueError) as error:
        raise fault(firm, method, f"gave {value!r:.60} where real numbers are needed") from error
    if array.shape != (firm.steps,):
        if array.ndim:
            raise fault(
                firm, method, f"gave shape {array.shape}: give one number a step ({firm.steps})"
            )
        array = np.full(firm.steps, array)
    good = array == array if infinite else np.isfinite(array)
    if not good.all():
        step = int(good.argmin())
        given = "".join(f", {name} = {values[step]:g}" for name, values in (at or {}).items())
        remedy = "give a finite number" + (" everywhere within the bounds" if at else "")
        raise fault(firm, method, f"gave {array[step]} at step {step}{given}: {remedy}")
    return array


def schedules(names: Sequence[str], values: NDArray[Any]) -> list[dict[str, Any]]:
    """Values of shape (variables, scenarios, steps), as one schedule a scenario."""
    frozen = values.view()
    frozen.flags.writeable = False
    return [{name: frozen[i, w] for i, name in enumerate(names)} for w in range(values.shape[1])]


def read_schedule(firm: Firm, method: str, names: Sequence[str], *arguments: Any) -> Array:
    """The schedule that a method returns, as (variables, steps)."""
    answer = ask_table(firm, method, *arguments)
    if set(answer) != set(names):
        raise fault(firm, method, f"returned {list(answer)}: return the variables {list(names)}")
    return np.array([per_step(firm, method, answer[name]) for name in names])
