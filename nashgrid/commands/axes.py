"""The KEY=VALUES of a sweep's options."""

import re
from collections.abc import Iterable, Iterator
from decimal import Decimal
from typing import Any

from nashgrid.agents.errors import InputError
from nashgrid.commands.common import parse_value
from nashgrid.scenarios.studies.sweeps.plan import MOST_POINTS

TARGET_OPTIONS = {"max-std": "max_std", "max-variance": "max_variance", "max": "limit"}
FORMS = "as a,b,c or start:stop:step"
RANGE = "write a range as start:stop:step, such as 0:400:100"


def parse_axes(option: str, texts: Iterable[str] | None) -> dict[str, list[Any]]:
    axes = {}
    for text in texts or ():
        key, equals, values = (part.strip() for part in text.partition("="))
        key = TARGET_OPTIONS.get(key, key)
        try:
            if not (key and equals):
                raise ValueError(f"write KEY=VALUES, with the values {FORMS}")
            if key in axes:
                raise ValueError("this key is given twice. Join its values with commas")
            axes[key] = [value for item in _items(values) for value in _values(item.strip())]
        except ValueError as error:
            raise InputError(f"{option} {text}: {error}.") from None
    return axes


def _items(text: str) -> Iterator[str]:
    """Split at the commas that are outside quotes, lists and tables."""
    depth = start = 0
    for mark in re.finditer(r'"[^"]*"|[\[\]{},]', text):
        depth += (mark[0] in "[{") - (mark[0] in "]}")
        if mark[0] == "," and not depth:
            yield text[start : mark.start()]
            start = mark.end()
    if depth:
        raise ValueError("its brackets do not match")
    yield text[start:]


def _values(item: str) -> list[Any]:
    if not item:
        raise ValueError(f"a value is missing. Give values {FORMS}, or none to remove the key")
    if ":" in item and re.fullmatch(r"[-+\d.:%eE_\s]*", item):
        return _range(item)
    if re.fullmatch(r"[\d.]+%?\s*(\.\.+|to)\s*[\d.]+%?", item):
        raise ValueError(RANGE)
    return [None if item.lower() == "none" else parse_value(item)]


def _range(item: str) -> list[Any]:
    """Counted in decimals, so that 0:0.3:0.1 ends at 0.3 exactly."""
    parts = [parse_value(part) for part in item.split(":")]
    if len(parts) != 3 or not all(type(x) in (int, float) and abs(x) < 1e100 for x in parts):
        raise ValueError(RANGE)
    if 0 < item.count("%") < sum(map(bool, parts)):
        raise ValueError("put % after each number of the range, as in 50%:100%:10%")
    start, stop, step = (Decimal(f"{part:.15g}") for part in parts)
    if not step or (stop - start) / step < 0:
        raise ValueError(f"steps of {parts[2]:g} never lead from {parts[0]:g} to {parts[1]:g}")
    if (count := int((stop - start) / step) + 1) > MOST_POINTS:
        raise ValueError(f"that is over {MOST_POINTS:,} values. Use a larger step")
    kind = int if all(type(part) is int for part in parts) else float
    return [kind(start + index * step) for index in range(count)]
