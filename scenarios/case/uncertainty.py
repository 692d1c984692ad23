"""`[uncertainty]`: a range for each input that the analyst does not know."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from nashgrid.agents.fields import Array
from nashgrid.scenarios.case.document import Document
from nashgrid.scenarios.case.faults import Faults, Key, dotted
from nashgrid.scenarios.case.schema import keys_of

SECTION = "uncertainty"
EXAMPLE = '"firms.gas.cost" = { factor = [0.7, 1.0, 1.6] }'


class UncertaintyKeys:
    """The table of one dotted key under `uncertainty`. All that a `*` matches share one number."""

    factor: list[float] | None = None
    """A range for a factor on the case's own value: two numbers for a uniform range, or three for
    the least, likeliest and most of a triangular one."""
    value: list[float] | None = None
    """A range of the same form for the value itself, in the key's own unit."""


UNCERTAINTY_KEYS = keys_of(UncertaintyKeys)


@dataclass(frozen=True)
class Range:
    kind: str
    """ "factor" or "value"."""
    points: tuple[float, ...]

    def at(self, share: Array) -> Array:
        """The number below which this share of the probability lies."""
        low, high = self.points[0], self.points[-1]
        width = high - low
        if len(self.points) == 2 or not width:
            return low + share * width
        rise, fall = self.points[1] - low, high - self.points[1]
        below = low + np.sqrt(share * width * rise)
        return np.where(share * width < rise, below, high - np.sqrt((1 - share) * width * fall))

    def __str__(self) -> str:
        low, *likeliest, high = (f"{point:,.10g}" for point in self.points)
        times = " times its value" if self.kind == "factor" else ""
        return f"{low} to {high}{times}" + "".join(f", likeliest {point}" for point in likeliest)


def read_uncertainty(document: Document, faults: Faults) -> dict[str, Range]:
    """Each range by its dotted key. Whether the key fits the case is checked when it is drawn."""
    table, ranges = document.get(SECTION), {}
    for path, given in _entries(table if isinstance(table, Mapping) else {}, ()):
        where = (SECTION, *path)
        if not isinstance(given, Mapping):
            faults.add(where, given, f"give a `factor` or a `value`, as in {EXAMPLE}.")
        elif (read := UNCERTAINTY_KEYS.read(given, where, faults)) is not None:
            stated = [Range(kind, tuple(x)) for kind, x in read.items() if x is not None]
            if len(stated) != 1:
                faults.add(where, None, f"give one of `factor` and `value`, as in {EXAMPLE}.")
            elif problem := _problem(stated[0]):
                faults.add((*where, stated[0].kind), stated[0].points, problem)
            else:
                ranges[path[0] if len(path) == 1 else dotted(path)] = stated[0]
    return ranges


def _entries(table: Mapping[str, Any], path: Key) -> Iterator[tuple[Key, Any]]:
    """TOML reads a dotted key that has no quotes as nested tables."""
    for name, entry in table.items():
        inner = entry.values() if isinstance(entry, Mapping) else ()
        if inner and all(isinstance(item, Mapping) for item in inner):
            yield from _entries(entry, (*path, name))
        else:
            yield (*path, name), entry


def _problem(stated: Range) -> str:
    points = stated.points
    if len(points) not in (2, 3):
        return "give two numbers (the least and the most) or three (least, likeliest, most)."
    if list(points) != sorted(points):
        return "put the numbers in rising order, from the least to the most."
    if stated.kind == "factor" and points[0] < 0:
        return "a factor multiplies the value, so 20% less is 0.8. It cannot be negative."
    return ""
