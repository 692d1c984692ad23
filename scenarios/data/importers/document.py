"""Drafts, one for each scenario, written out as the tables of a case file."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from nashgrid.scenarios.case.document import Document
from nashgrid.scenarios.case.schema import FORMAT, firm_keys
from nashgrid.scenarios.data.importers.draft import Draft
from nashgrid.scenarios.runtime.plugins.loading import BUILT_IN

COLUMNS = {"price": "competitive price"}  # a column NODE price would be plotted as observed
USUAL = {
    **dict.fromkeys(("cost", "cost_slope", "discharge_cost", "minimum", "contract"), 0),
    **dict.fromkeys(("loss", "shift", "standing_loss", "initial_level", "inflow", "cyclic"), 0),
    **dict.fromkeys(("availability", "charge_efficiency", "discharge_efficiency"), 1),
    **dict.fromkeys(("extra_load", "min_level"), 0),
    "max_level": 1,
}
"""Values that go without saying."""
Tables = dict[str, dict[str, Any]]
UNCERTAIN = "a value other than a time series that differs between scenarios"


def firm_tables(drafts: Sequence[Draft]) -> dict[str, dict[str, Any]]:
    """Each firm's keys. Those that may vary hold a row for each scenario."""
    first, tables = drafts[0], {}
    for name in dict.fromkeys(name for draft in drafts for name in draft.firms):
        alike = [draft.firms.get(name, {}) for draft in drafts]
        if not all(alike) or len({keys["type"] for keys in alike}) > 1:
            first.omitted[UNCERTAIN].append(name)
            if alike[0]:
                tables[name] = alike[0]
            continue
        series, table = firm_keys(BUILT_IN[alike[0]["type"]]).series, {}
        for key in dict.fromkeys(key for keys in alike for key in keys):
            values: list[Any] = [keys.get(key) for keys in alike]
            table[key] = values[0]
            if key in series and all(value is not None for value in values):
                table[key] = rows(values, first.steps)
            elif not all(np.array_equal(value, values[0]) for value in values):
                first.omitted[UNCERTAIN].append(name)
        tables[name] = table
    for table in tables.values():
        if table["type"] != "transmission":
            table["conduct"] = "regulated"
    return tables


def rows(values: Sequence[Any], steps: int) -> Any:
    """(scenarios, steps)"""
    return np.array([np.broadcast_to(value, steps) for value in values], dtype=float)


def document(draft: Draft, scenarios: Mapping[str, float], **sections: Tables) -> Document:
    """What varies by step goes into `series`, so that the tables stay short."""
    series: dict[str, Any] = {"time": draft.times} if draft.times else {}

    def written(value: Any, column: str) -> Any:
        if isinstance(value, str | bool):
            return value
        if isinstance(value, dict):
            return {name: _rounded(number) for name, number in value.items()}
        value = np.asarray(value, dtype=float)
        if value.ndim == 2 and not (value == value[0]).all() and len(value) > 1:
            by_scenario = zip(scenarios, value, strict=True)
            return {name: written(row, f"{column} {name}") for name, row in by_scenario}
        value = value[0] if value.ndim == 2 else np.atleast_1d(value)
        if (value == value[0]).all():
            return _rounded(value[0])
        while column in series:
            column += "'"
        series[column] = np.array([_rounded(number) for number in value.tolist()])
        return column

    def section(tables: Mapping[str, Mapping[str, Any]]) -> dict[str, Any]:
        return {
            name: {
                key: written(value, f"{name} {COLUMNS.get(key, key)}")
                for key, value in table.items()
                if value is not None and not (key in USUAL and np.all(value == USUAL[key]))
            }
            for name, table in tables.items()
        }

    top: Document = {"format": FORMAT, "name": draft.name, "step_hours": draft.step_hours}
    if len(scenarios) > 1:
        top["scenarios"] = dict(scenarios)
    top |= {name: section(tables) for name, tables in sections.items() if tables}
    return top | ({"series": series} if series else {"steps": draft.steps})


def _rounded(number: float) -> float:
    """Without the stray last digits that changes of unit leave."""
    return float(f"{number:.13g}") + 0.0
