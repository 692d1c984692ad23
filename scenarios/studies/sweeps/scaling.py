"""Multiplying a case's values, so that firms which differ keep their proportions."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from nashgrid.agents.errors import InputError
from nashgrid.scenarios.case.case import Case
from nashgrid.scenarios.case.document import Document, changed
from nashgrid.scenarios.case.faults import Faults, Key, dotted, shown
from nashgrid.scenarios.case.schema import firm_keys

_HERE = object()


def scaled(case: Case, text: str, factor: float) -> Case:
    """The case with every value that a dotted key matches multiplied. Unset ones stay unset."""
    return case.with_values(scaled_values(case, case.source.document, text, factor))


def scaled_values(case: Case, document: Document, text: str, factor: float) -> dict[str, Any]:
    """Those values by key, taken from the case's document or from one that changes it."""
    values = {
        dotted(key): _times(value, factor, key, case, document)
        for key, value in stated_values(case, document, text).items()
        if value is not None
    }
    if not values:
        raise InputError(f"{text}: the case has no value there to scale. Check the key, or set it.")
    return values


def stated_values(case: Case, document: Document, text: str) -> dict[Key, Any]:
    """The value, or else the default, at each key that a dotted key matches."""
    faults = Faults({})
    marked = changed(document, {text: _HERE}, faults)
    if faults.messages:
        raise InputError(*(fault.replace(f" = {shown(_HERE)}", "") for fault in faults.messages))
    return {key: _value(case, document, key) for key in _marks(marked)}


def _marks(table: Mapping[str, Any]) -> Iterator[Key]:
    for name, value in table.items():
        if value is _HERE:
            yield (name,)
        elif isinstance(value, Mapping):
            yield from ((name, *key) for key in _marks(value))


def _value(case: Case, document: Document, key: Key) -> Any:
    value: Any = document
    for depth, part in enumerate(key):
        if not isinstance(value, Mapping):  # one value stands for every scenario
            return value if part in document.get("scenarios", ["base"]) else None
        if depth == 2 and key[0] == "firms":
            value = {**firm_keys(case.firms[key[1]].cls).defaults, **value}
        elif depth == 2 and key[0] == "reserves":
            value = {"hours": case.markets[key[1]].hours, **value}
        value = value.get(part)
    return value


def _times(value: Any, factor: float, key: Key, case: Case, document: Document) -> Any:
    if isinstance(value, Mapping):
        return {name: _times(item, factor, key, case, document) for name, item in value.items()}
    if isinstance(value, list):  # a table's `prices`, which are a series for each shift
        return [_times(item, factor, key, case, document) for item in value]
    if isinstance(value, str):
        if key[-1] == "conduct":
            value = case.firms[key[1]].values["conduct"]
        else:
            value = document.get("series", {}).get(value, value)
    if isinstance(value, bool) or not isinstance(value, int | float | np.ndarray):
        raise InputError(f"{dotted(key)} = {shown(value)}: only numbers can be scaled.")
    return value * factor
