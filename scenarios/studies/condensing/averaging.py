"""A case whose scenarios are means of a long case's days."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from nashgrid.agents.errors import InputError
from nashgrid.agents.fields import Array
from nashgrid.scenarios.case.case import Case, build_case
from nashgrid.scenarios.case.dimensions import Dimensions
from nashgrid.scenarios.case.document import Document
from nashgrid.scenarios.case.faults import shown
from nashgrid.scenarios.case.firms import restated
from nashgrid.scenarios.case.schema import NODE_KEYS, firm_keys
from nashgrid.scenarios.studies.condensing.days import Days, Members

PRICED = ("nodes", "reserves", "capacity_markets", "fuels", "caps")
"""The sections whose keys that vary are all keys of a demand curve, such as `price`."""
OF_THE_HORIZON = (
    *("steps", "series", "scenarios", "branches", "decimal", "day_first"),
    *("outages", "outage_samples", "rolling"),
)
DIGITS = 6


@dataclass(frozen=True, eq=False)
class Daily:
    """Stands in a document for a value that varies: (days, steps of a day)."""

    values: Array


def by_day(case: Case, days: Days) -> Document:
    """The case's document, with a `Daily` for each value that varies.

    A firm's sampled outages go into its `availability`. Levers' levels stay in their own tables.
    """
    document = case.source.document
    if any(lever.level for lever in case.levers.values()):
        case = case.with_levels(dict.fromkeys(case.levers, 0.0))
    names = list(document.get("scenarios", ["base"]))
    dimensions = Dimensions(case.steps, names, list(case.nodes), case.source.columns)
    origin = case.outages.origin if case.outages else np.arange(len(names))

    def daily(value: Any) -> Any:
        if isinstance(value, np.ndarray):
            return Daily(days.of(value)) if np.ptp(value) else float(value.flat[0])
        if isinstance(value, Mapping):
            return {key: daily(inner) for key, inner in value.items()}
        return [daily(inner) for inner in value] if isinstance(value, list | tuple) else value

    def in_days(key: str, value: Any) -> Any:
        if key == "prices":  # a table of observed prices is a list of series
            return [in_days("price", row) for row in value]
        return daily(dimensions.spread(value, {})[origin]) if key in NODE_KEYS.series else value

    new = {key: value for key, value in document.items() if key not in OF_THE_HORIZON}
    for section in document.keys() & PRICED:
        new[section] = {
            name: {key: in_days(key, value) for key, value in table.items()}
            for name, table in document[section].items()
        }
    new["firms"] = {}
    for name, firm in case.firms.items():
        table = restated(firm, document["firms"].get(name), case.stated.get(name), names)
        outage = case.outages.firms.get(name) if case.outages else None
        for key, attribute in firm_keys(firm.cls).attributes.items():
            given = key in table or (outage is not None and attribute == outage.key)
            if given and _holds_series(firm.values.get(attribute)):
                table[key] = daily(firm.values[attribute])
            elif _length(own := table.get(key)) == case.steps != days.steps.shape[1]:
                raise InputError(
                    f"firms.{name}.{key} = {shown(own)}: one value a step, but not a series, so it"
                    f" cannot be cut into days. Declare it in {firm.cls.__name__} as `Series`."
                )
        new["firms"][name] = table
    return new | {"steps": days.steps.shape[1]}


def averaged(
    case: Case, document: Document, days: Days, members: Mapping[str, Members], weights: Array
) -> Case:
    """The case with one scenario for each set of days."""

    def mean(value: Any) -> Any:
        if isinstance(value, Daily):
            rows = {name: _row(days.mean(value.values, own)) for name, own in members.items()}
            first = next(iter(rows.values()))
            return first if all(row == first for row in rows.values()) else rows
        if isinstance(value, Mapping):
            return {key: mean(inner) for key, inner in value.items()}
        return [mean(inner) for inner in value] if isinstance(value, list) else value

    shares = (float(f"{share:.9g}") for share in weights / weights.sum())
    scenarios = {"scenarios": dict(zip(members, shares, strict=True))}
    types = {firm.cls for firm in case.firms.values()}
    return build_case(mean(document) | scenarios, firm_types=types)


def rounded(values: Array) -> list[float]:
    return [float(f"{value:.{DIGITS}g}") for value in values]


def _row(values: Array) -> float | list[float]:
    row = rounded(values)
    return row if len(set(row)) > 1 else row[0]


def _length(value: Any) -> int:
    return len(value) if isinstance(value, list | np.ndarray) else 0


def _holds_series(value: Any) -> bool:
    if isinstance(value, Mapping):
        value = list(value.values())
    if isinstance(value, list | tuple):
        return any(map(_holds_series, value))
    return isinstance(value, np.ndarray)
