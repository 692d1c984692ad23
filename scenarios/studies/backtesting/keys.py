"""The keys of a case that are fitted, each by value or by a factor, within bounds."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from nashgrid.agents.errors import InputError
from nashgrid.scenarios.case.case import Case
from nashgrid.scenarios.case.dimensions import Dimensions, compact, is_number
from nashgrid.scenarios.case.document import Document, changed
from nashgrid.scenarios.case.faults import Faults, Key, Refusal, dotted
from nashgrid.scenarios.case.firms import takes_key
from nashgrid.scenarios.case.schema import NODE_KEYS, firm_keys
from nashgrid.scenarios.studies.backtesting.observed import as_written

type Bounds = Mapping[str, Sequence[float]]
"""The least and the most, by key."""

CONDUCT = "conduct"


@dataclass(frozen=True)
class FittedKey:
    """One number to fit. With `*` it sets or scales many keys alike."""

    key: str
    by_factor: bool
    low: float
    high: float
    paths: tuple[Key, ...]

    def at(self, share: float) -> float:
        """The number that lies this share of the way between the bounds."""
        if self.logarithmic:
            number = self.low * (self.high / self.low) ** share
        else:
            number = self.low + share * (self.high - self.low)
        return min(max(float(f"{number:.6g}"), self.low), self.high)

    def start(self, case: Case) -> float:
        """The share at which the case is most nearly as it was given."""
        number = 1.0
        if not self.by_factor:
            own = [value for value in _values(case, self.paths).values() if value is not None]
            if not own:
                return 0.5
            number = float(np.mean([np.mean(value) for value in own]))
        number = min(max(number, self.low), self.high)
        if self.logarithmic:
            return math.log(number / self.low) / math.log(self.high / self.low)
        return (number - self.low) / (self.high - self.low)

    @property
    def logarithmic(self) -> bool:
        return 0 < 10 * self.low <= self.high


def read_keys(case: Case, fit: Bounds, factors: Bounds) -> list[FittedKey]:
    """The keys, each checked by building the case at both of its bounds."""
    keys, taken = [], dict[Key, str]()
    for by_factor, table in ((False, fit), (True, factors)):
        for text, bounds in table.items():
            key = FittedKey(text, by_factor, *read_bounds(text, bounds), _paths(case, text))
            for path in key.paths:
                if path in taken:
                    raise InputError(
                        f"{taken[path]} and {text} would both fit {dotted(path)}. Drop one."
                    )
                taken[path] = text
            if by_factor and not any(map(np.any, _values(case, key.paths).values())):
                raise InputError(f"{text} holds no number but 0 to scale. Fit it by value.")
            for bound in (key.low, key.high):
                try:
                    with_numbers(case, [key], [bound])
                except InputError as error:
                    first = f"{text} cannot be fitted as far as {bound:g}. Change the key or bound."
                    raise InputError(first, *error.faults[:5]) from None
            keys.append(key)
    return keys


def read_bounds(name: str, bounds: Any) -> tuple[float, float]:
    pair = list(bounds) if isinstance(bounds, list | tuple | np.ndarray) else []
    if len(pair) != 2 or not all(map(is_number, pair)) or not -np.inf < pair[0] < pair[1] < np.inf:
        raise InputError(f"{name} has the bounds {bounds!r}. Give two numbers, the lower first.")
    return float(pair[0]), float(pair[1])


def with_numbers(case: Case, keys: Sequence[FittedKey], numbers: Sequence[float]) -> Case:
    """The case with each key set to its number, or scaled by it."""
    scaled = _values(case, [path for key in keys if key.by_factor for path in key.paths])
    values = {
        ".".join(f'"{part}"' if at else part for at, part in enumerate(path)): number * value
        for key, number in zip(keys, numbers, strict=True)
        for path in key.paths
        if (value := scaled.get(path, 1.0)) is not None
    }
    return case.with_drawn(values) if values else case


def _paths(case: Case, text: str) -> tuple[Key, ...]:
    faults = Faults({})
    changed(case.source.document, {str(text): 1}, faults, partial(takes_key, case.source.types))
    faults.raise_any()
    return tuple(sorted(faults.changed))


def _values(case: Case, paths: Sequence[Key]) -> dict[Key, Any]:
    """As they are written, before any lever or outage has changed them."""
    plain = as_written(case) if paths else case
    return {path: _value(plain, case.source.document, path) for path in paths}


def _value(case: Case, document: Document, path: Key) -> Any:
    """The number or numbers at a path, a default included. None if there are none."""
    section, *rest = path
    value: Any = document
    if section == "firms" and len(rest) > 1 and rest[0] in case.firms:
        firm = case.firms[rest[0]]
        value, path = firm.values.get(firm_keys(firm.cls).attributes.get(rest[1], "")), path[3:]
    for part in path:
        if isinstance(value, Mapping):
            value = value.get(part, NODE_KEYS.defaults.get(part) if section == "nodes" else None)
        elif isinstance(value, np.ndarray) and value.ndim == 2 and part in case.scenarios:
            value = value[list(case.scenarios).index(part)]
        elif part not in case.scenarios:
            return None
    if isinstance(value, str | Mapping) and section != "firms":
        dimensions = Dimensions(case.steps, list(case.scenarios), [], case.source.columns)
        try:
            value = dimensions.spread(value, {})
        except Refusal:
            return None
    if isinstance(value, np.ndarray) and value.ndim == 2:
        rows = compact(value)
        return rows.item() if rows.size == 1 else rows[0] if len(rows) == 1 else value
    return value if is_number(value) or isinstance(value, np.ndarray) else None
