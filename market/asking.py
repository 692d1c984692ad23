"""Calls a firm's own methods, and blames the right one when an answer is wrong."""

import copy
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from agents import Firm, FirmError
from agents.fields import Array


def fault(firm: Firm, method: str, problem: str) -> FirmError:
    return FirmError(f"firm {firm.name!r}: {type(firm).__name__}.{method}() {problem}")


def in_scenario(firm: Firm, index: int) -> Firm:
    """A copy of the firm whose series have one number a step."""
    view = copy.copy(firm)
    for key, value in vars(firm).items():
        if isinstance(value, np.ndarray) and value.shape[1:] == (firm.steps,):
            setattr(view, key, value[index])
    return view


def ask(firm: Firm, method: str, *arguments: Any) -> Any:
    """The method's answer; a list, if it yields."""
    try:
        answer = getattr(firm, method)(*arguments)
        return list(answer) if isinstance(answer, Iterator) else answer
    except FirmError:
        raise
    except Exception as error:
        raise fault(firm, method, f"raised {type(error).__name__}: {error}") from error


def ask_table(firm: Firm, method: str, *arguments: Any) -> Mapping[str, Any]:
    answer = ask(firm, method, *arguments)
    if not isinstance(answer, Mapping):
        raise fault(firm, method, f"returned {type(answer).__name__}: return a dict by name")
    return answer


def per_step(firm: Firm, method: str, value: Any, infinite: bool = False) -> Array:
    """One number, or one a step, as an array."""
    try:
        array = np.asarray(value, dtype=float)
    except (TypeError, ValueError) as error:
        raise fault(firm, method, f"gave {value!r:.60} where numbers are needed") from error
    if array.shape != (firm.steps,):
        if array.ndim:
            raise fault(
                firm, method, f"gave shape {array.shape}: give one number a step ({firm.steps})"
            )
        array = np.full(firm.steps, array)
    good = array == array if infinite else np.isfinite(array)
    if not good.all():
        step = int(good.argmin())
        raise fault(firm, method, f"gave {array[step]} at step {step}: give a finite number")
    return array


def schedules(names: Sequence[str], values: NDArray[Any]) -> list[dict[str, Any]]:
    """Values of shape (variables, scenarios, steps), as one schedule a scenario."""
    frozen = values.view()
    frozen.flags.writeable = False
    return [dict(zip(names, frozen[:, w], strict=True)) for w in range(values.shape[1])]


def read_schedule(firm: Firm, method: str, names: Sequence[str], *arguments: Any) -> Array:
    """The schedule that a method returns, as (variables, steps)."""
    answer = ask_table(firm, method, *arguments)
    if set(answer) != set(names):
        raise fault(firm, method, f"returned {list(answer)}: return the variables {list(names)}")
    return np.array([per_step(firm, method, answer[name]) for name in names])
