"""Each kind of control, as plain data with what it does."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from nashgrid.agents.errors import InputError
from nashgrid.app.numbers import typed, written


@dataclass(frozen=True)
class Control:
    label: str
    act: Callable[[Any], None]
    """It is given the text, the choice or the tick, and may raise an InputError."""
    look: Mapping[str, Any] = field(default_factory=dict)
    """What control.vue draws it from."""
    enter: Callable[[], None] | None = None
    key: str = ""
    """It stands in for a label that changes, so that the page keeps what is being typed."""


def dial(
    label: str,
    unit: str,
    value: float | None,
    on_value: Callable[[float], None],
    top: float,
    *,
    step: float | None = None,
    least: float = 0,
    most: float = math.inf,
    remark: str = "",
    idle: str = "",
) -> Control:
    """A slider up to `top`, and a box for any value up to `most`. `idle` says why it is off."""

    def act(text: str) -> None:
        number = typed(text, unit)
        if number is None or not least <= number <= most:
            ends = f" from {written(least)}" if math.isfinite(least) else ""
            ends += f" to {written(most)}" if math.isfinite(most) else ""
            raise InputError(f"Give a number{ends}.")
        on_value(number)

    value = value or 0.0
    look = {"kind": "dial", "unit": unit, "value": written(value), "position": value}
    look |= {"top": max(top, value), "step": step or top / 100}
    return Control(label, act, look | {"remark": idle or remark, "off": bool(idle)})


def menu(
    label: str, items: Mapping[Any, str], value: Any, on_value: Callable[[Any], None]
) -> Control:
    """`items` gives the words for each value."""
    values = {words: item for item, words in items.items()}
    look = {"kind": "menu", "items": list(values), "value": items.get(value, "")}
    return Control(label, lambda words: on_value(values.get(words, value)), look)


def box(
    label: str, value: str, on_value: Callable[[str], None], enter: Callable[[], None] | None = None
) -> Control:
    return Control(label, on_value, {"kind": "box", "value": value}, enter)


def tick(label: str, value: bool, on_value: Callable[[bool], None]) -> Control:
    return Control(label, on_value, {"kind": "tick", "value": value})


def button(label: str, press: Callable[[], None], off: bool = False, main: bool = False) -> Control:
    return Control(label, lambda _: press(), {"kind": "button", "off": off, "main": main})
