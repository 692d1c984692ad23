"""The points of a sweep, and the case that each stands for."""

import json
import math
import random
import re
from collections.abc import Iterable, Mapping, Set
from dataclasses import dataclass
from itertools import islice
from numbers import Integral
from typing import Any

from pydantic_core import to_jsonable_python

from nashgrid.agents.errors import InputError
from nashgrid.scenarios.case.case import Case
from nashgrid.scenarios.case.document import changed, copied
from nashgrid.scenarios.case.faults import Faults
from nashgrid.scenarios.studies.sweeps.scaling import scaled
from nashgrid.scenarios.studies.sweeps.wind import Weather

MOST_POINTS = 1_000_000
PROBES = 100
TARGETS = ("reduce", "max_std", "max_variance", "limit")
"""The arguments of `size` that state a target. They may be varied like keys of the case."""
DRAW = "draw"
FACTOR = " (factor)"


@dataclass(frozen=True, eq=False)
class Plan:
    """Every combination of the axes' values, numbered with the last axis changing fastest."""

    base: Case
    axes: Mapping[str, tuple[Any, ...]]
    """By the name of their column."""
    weather: Weather | None

    @property
    def title(self) -> str:
        return self.base.name

    @property
    def keys(self) -> tuple[str, ...]:
        return tuple(self.axes)

    def __len__(self) -> int:
        return math.prod(map(len, self.axes.values()))

    def values(self, point: int) -> dict[str, Any]:
        found = {}
        for name, values in reversed(list(self.axes.items())):
            point, place = divmod(point, len(values))
            found[name] = values[place]
        return dict(reversed(found.items()))

    def name(self, point: int) -> str:
        """What tells the point from others, in this grid or in a wider one."""
        return as_text(list(self.values(point).values()))

    def target(self, point: int) -> dict[str, Any]:
        return {name: value for name, value in self.values(point).items() if name in TARGETS}

    def case(self, point: int) -> Case:
        """Values are set, then scaled, and then the wind is drawn."""
        settings: dict[str, Any] = {}
        factors, values = [], self.values(point)
        for name, value in values.items():
            if name.endswith(FACTOR):
                factors += [(key, value) for key in keys_of(name)]
            elif name not in (*TARGETS, DRAW):
                settings |= dict.fromkeys(keys_of(name), value)
        settings = {key: x for key, x in settings.items() if x is not None or self._holds(key)}
        for key, value in settings.items():
            if key.startswith("series.") and type(value) in (int, float):
                settings[key] = [value] * self.base.steps
        case = self.base.with_values(settings) if settings else self.base
        for key, factor in factors:
            case = scaled(case, key, factor)
        return self.weather.drawn(case, values[DRAW]) if self.weather else case

    def _holds(self, key: str) -> bool:
        """Whether there is anything to remove. If not, None leaves the case as it is."""
        faults = Faults({})
        changed(self.base.source.document, {key: None}, faults)
        return not faults.messages

    def probes(self) -> list[int]:
        """The first point, and a fair sample of the rest."""
        return [0, *random.Random(0).sample(range(1, len(self)), min(PROBES, len(self) - 1))]


def make_plan(
    case: Case,
    vary: Mapping[str, Iterable[Any]] | None,
    scale: Mapping[str, Iterable[float]] | None,
    draws: int | None,
    weather: Weather,
) -> Plan:
    if not isinstance(case, Case):
        raise InputError(f"sweep() needs a case, not {case!r:.60}: open it with load_case() first")
    axes, factors = _axes("vary", vary), _axes("scale", scale)
    for key, values in factors.items():
        if key in TARGETS or not all(type(x) in (int, float) and math.isfinite(x) for x in values):
            raise InputError(f"{key}: scale a key of the case by numbers, as 0.8, 1 and 1.2.")
        axes[key + FACTOR] = values
    if DRAW in axes:
        raise InputError("`draw` is not a key of the case. Ask for a number of draws instead.")
    if draws is not None:
        if not (isinstance(draws, Integral) and 1 <= draws <= MOST_POINTS):
            raise InputError(f"draws = {draws!r}: give a whole number from 1 to {MOST_POINTS:,}.")
        axes[DRAW] = tuple(range(draws))
    elif weather != Weather():
        raise InputError("A seed and the wind's settings are for draws: give a number of draws.")
    if not axes:
        raise InputError("There is nothing to sweep. Give --vary, --scale or --draws.")
    if (count := math.prod(map(len, axes.values()))) > MOST_POINTS:
        raise InputError(f"That is {count:,} points. Use fewer values: {MOST_POINTS:,} at most.")
    # Built again, so that its document holds whatever sizing has changed.
    return Plan(case.with_values({}), axes, None if draws is None else weather)


def keys_of(axis: str) -> list[str]:
    """The dotted keys that move together along an axis."""
    return [key.strip() for key in re.findall(r'(?:"[^"]*"|[^,])+', axis.removesuffix(FACTOR))]


def as_text(value: Any) -> str:
    """The value as JSON, alike for 100 and 100.0."""
    text = json.dumps(to_jsonable_python(value, fallback=lambda array: array.tolist()))
    return json.dumps(json.loads(text, parse_float=_whole), ensure_ascii=False)


def _whole(text: str) -> float:
    return int(number) if (number := float(text)).is_integer() else number


def _axes(argument: str, given: Mapping[str, Iterable[Any]] | None) -> dict[str, tuple[Any, ...]]:
    example = '{"firms.gas.cost": [60, 80]}'
    if not isinstance(given, Mapping | None):
        raise InputError(f"`{argument}` must be a dictionary, such as {example}.")
    axes = {}
    for key, values in (given or {}).items():
        if not (isinstance(key, str) and key.strip(" ,")):
            raise InputError(f"{key!r} is not a dotted key, as in {example}.")
        if isinstance(values, str | bytes | Mapping | Set) or not isinstance(values, Iterable):
            raise InputError(f"{key} = {values!r:.60}: give a list of values, as in {example}.")
        try:
            distinct = {as_text(x): x for x in map(copied, islice(values, MOST_POINTS + 1))}
        except AttributeError, TypeError, ValueError:
            raise InputError(f"{key}: give values that a case file could hold.") from None
        if not distinct:
            raise InputError(f"{key} has no values. Give at least one.")
        axes[key.strip()] = tuple(distinct.values())
    return axes
