"""The `rolling` table of a case file, and its forecasts."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import reduce
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from nashgrid.agents.errors import InputError
from nashgrid.market.engine.problem.rolling import Forecast, Rolling
from nashgrid.market.engine.problem.setup import Setup
from nashgrid.scenarios.case.dimensions import Dimensions
from nashgrid.scenarios.case.document import Document, Takes, changed
from nashgrid.scenarios.case.faults import Faults, Key, dotted, suggestion
from nashgrid.scenarios.case.products import PRODUCT_KEYS
from nashgrid.scenarios.case.schema import NODE_KEYS, firm_keys, keys_of

PERSISTENCE = "persistence"
HOURS_A_DAY = 24
FIELDS = {"nodes": "nodes", "reserves": "markets", "fuels": "fuels", "caps": "caps"}
"""Where a `Setup` holds each section but the firms."""


class RollingKeys:
    """The table `rolling`."""

    window: Annotated[float, Field(gt=0, le=1e9)] = 48.0
    """The hours that each equilibrium looks ahead."""
    keep: Annotated[float, Field(gt=0, le=1e9)] = 24.0
    """The first hours of each window, which have the true inputs, and whose decisions stand."""
    end: Literal["plan", "free"] = "plan"
    """Whether what is left at a window's end has the value that the plan gives it, or none."""
    forecast: dict[str, Any] | None = None
    """By dotted key, the value that is expected, or `"persistence"`. Other keys are foreseen."""


ROLLING_KEYS = keys_of(RollingKeys)


def with_rolling[SetupT: Setup](
    case: SetupT,
    document: Document,
    faults: Faults,
    takes: Takes,
    checked: Callable[[Document], Setup],
) -> SetupT:
    """The case with its rolling horizon. `checked` builds a document, here one with forecasts."""
    if document.get("rolling") is None:
        return case
    values = ROLLING_KEYS.read(document["rolling"], ("rolling",), faults)
    faults.raise_any()
    assert values is not None
    window, keep = (
        _steps(values[key], case, ("rolling", key), faults) for key in ("window", "keep")
    )
    if values["keep"] > values["window"]:
        problem = f"more than the `window` of {values['window']:g} hours. Keep no more than that."
        faults.add(("rolling", "keep"), values["keep"], problem)
    if document.get("risk_aversion") and _decides_blind(case):
        faults.add(
            ("rolling",),
            None,
            "an owner in `risk_aversion` weighs scenarios by its profit over the whole horizon,"
            " which a window that has `branches` or a firm that `commits` cannot know. Remove one.",
        )
    given = dict(_forecast_keys(case, document, values["forecast"] or {}, faults, takes))
    period = window
    if any(map(_persists, given.values())):
        period = _steps(HOURS_A_DAY, case, ("rolling", "forecast"), faults)
    faults.raise_any()
    days = max(math.ceil((min(window, case.steps) - keep) / period), 1)
    forecasts = tuple(
        _forecast(case, document, given, period, ahead + 1, checked) for ahead in range(days)
    )
    return replace(case, rolling=Rolling(window, keep, values["end"] == "plan", forecasts, period))


def _steps(hours: float, case: Setup, key: Key, faults: Faults) -> int:
    steps = hours / case.step_hours
    if abs(steps - round(steps)) > 1e-3 * min(steps, 1):  # five minutes may be written 0.083333
        whole = f"{hours:g} hours are not a whole number of steps of {case.step_hours:g} hours."
        if key[-1] == "forecast":
            faults.add(key, PERSISTENCE, f"{whole} Give the forecast as a series.")
        else:
            faults.add(key, hours, f"{whole} Try {max(round(steps), 1) * case.step_hours:g}.")
    return max(round(steps), 1)


def _decides_blind(case: Setup) -> bool:
    return bool(case.branches) or any(firm.key("commits") for firm in case.firms.values())


def _persists(value: Any) -> bool:
    return isinstance(value, str) and value == PERSISTENCE


def _forecast_keys(
    case: Setup, document: Document, forecast: Mapping[str, Any], faults: Faults, takes: Takes
) -> Iterator[tuple[Key, Any]]:
    """Each key that has a forecast, with every `*` spelt out."""
    for text, value in _flattened(forecast):
        where, found = ("rolling", "forecast", text), Faults({})
        changed(document, {text: 0}, found, takes if text.startswith("firms.") else None)
        if found.messages:
            faults.add(where, None, "; ".join(found.messages))
            continue
        keys = sorted(found.changed)
        able = [key for key in keys if len(key) == 3 and key[2] in _varying(case, document, key)]
        if not able:
            hint = suggestion(keys[0][-1], _varying(case, document, keys[0]), "keys that vary")
            faults.add(where, None, f"only a key that may vary by step has a forecast. {hint}")
        elif _persists(value) and not (able := [k for k in able if k[2] in document[k[0]][k[1]]]):
            faults.add(where, value, "the case gives this key no value to persist. Give it one.")
        yield from ((key, value) for key in able)


def _flattened(table: Mapping[str, Any], above: tuple[str, ...] = ()) -> Iterator[tuple[str, Any]]:
    """A dotted key without quotes, as `--set` also gives it, arrives as tables in tables."""
    for name, value in table.items():
        if isinstance(value, Mapping) and len(above) < 2 and (above or "." not in name):
            yield from _flattened(value, (*above, name))
        else:
            yield ".".join([*above, name]), value


def _varying(case: Setup, document: Document, key: Key) -> set[str]:
    section, name = (*key, "")[:2]
    if not isinstance(document.get(section), Mapping) or name not in document[section]:
        return set()
    if section == "firms":
        return firm_keys(case.firms[name].cls).series
    if section in ("fuels", "caps"):
        return {"price"}.intersection(document[section][name])
    known = {"nodes": NODE_KEYS.series | {"prices"}, "reserves": PRODUCT_KEYS["reserves"].series}
    return known.get(section, set())


def _forecast(
    case: Setup,
    document: Document,
    given: Mapping[Key, Any],
    day: int,
    days: int,
    checked: Callable[[Document], Setup],
) -> Forecast:
    """What is expected of a step whose time of day was last seen so many days before it."""
    if not given:
        return {}
    columns = document.get("series", {})
    dimensions = Dimensions(case.steps, list(case.scenarios), list(case.nodes), columns)
    steps = np.arange(case.steps)
    seen = np.where(steps >= days * day, steps - days * day, steps % day)
    values = {}
    for key, value in given.items():
        if _persists(value):
            truth = reduce(dict.__getitem__, key, document)
            rows = [dimensions.spread(row, {})[:, seen] for row in _series_in(key, truth)]
            value = rows if key[2] == "prices" else rows[0]
        values[dotted(key)] = value
    try:
        expected = checked(changed(document | {"steps": case.steps}, values, Faults({})))
    except InputError as error:
        raise InputError(*(f"In `rolling.forecast`, {fault}" for fault in error.faults)) from None
    found: dict[str, dict[str, Any]] = {}
    for section, name, key_name in given:
        if section == "firms":
            attribute = firm_keys(case.firms[name].cls).attributes[key_name]
            series = found.setdefault("firms", {}).setdefault(name, {})
            series[attribute] = expected.firms[name].values[attribute]
        else:
            field = FIELDS[section]
            found.setdefault(field, {})[name] = getattr(expected, field)[name]
    return found


def _series_in(key: Key, value: Any) -> list[Any]:
    """A table of observed prices is a list of series."""
    return list(value) if key[2] == "prices" else [value]
