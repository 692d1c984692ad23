"""Changes everything in a case that varies by scenario and step, wherever it is held."""

from collections.abc import Callable, Mapping
from dataclasses import fields, is_dataclass, replace
from operator import attrgetter, itemgetter
from typing import Any, cast

import numpy as np

from nashgrid.agents.fields import Array
from nashgrid.market.engine.problem.setup import FirmSpec, Setup
from nashgrid.market.engine.problem.sparse import Index

SHAPE = ("scenarios", "steps", "times", "branches", "outages", "rolling")
"""The fields of a `Setup` that lay out its scenarios and steps."""


def map_series[T](change: Callable[..., Array], shape: tuple[int, int], first: T, *others: T) -> T:
    """`first`, with each array of this (scenarios, steps) replaced by `change` of it.

    `change` is also given the array at the same place in each of the `others`.
    """

    def inside(part: Any, pick: Callable[[Any], Any]) -> Any:
        return map_series(change, shape, part, *map(pick, others))

    if isinstance(first, np.ndarray):
        return cast(T, change(first, *others) if first.shape[:2] == shape else first)
    if isinstance(first, Mapping):
        return cast(T, {key: inside(v, itemgetter(key)) for key, v in first.items()})
    if isinstance(first, tuple):
        items = [inside(item, itemgetter(i)) for i, item in enumerate(first)]
        return cast(T, getattr(first, "_make", tuple)(items))
    if isinstance(first, FirmSpec):  # a user's key may hold anything
        arrays = {key: v for key, v in first.values.items() if isinstance(v, np.ndarray)}
        return replace(first, values={**first.values, **inside(arrays, attrgetter("values"))})
    if not is_dataclass(first) or isinstance(first, type):
        return first
    names = [field.name for field in fields(Setup if isinstance(first, Setup) else first)]
    names = [name for name in names if not isinstance(first, Setup) or name not in SHAPE]
    parts = {n: inside(getattr(first, n), attrgetter(n)) for n in names}
    return replace(first, **parts)


def in_rows[SetupT: Setup](case: SetupT, rows: Index, scenarios: Mapping[str, float]) -> SetupT:
    """The case with these scenarios, each of which has the inputs of the one in its row."""
    shape = len(case.scenarios), case.steps
    return replace(map_series(lambda a: rows_of(a, rows), shape, case), scenarios=scenarios)


def rows_of(series: Array, rows: Index) -> Array:
    """What is alike in every scenario, or at every step, still takes no memory."""
    least = series[:, :1] if not series.strides[1] else series
    least = least[:1] if len(series) == 1 or not series.strides[0] else least[rows]
    return np.broadcast_to(least, (len(rows), *series.shape[1:]))
