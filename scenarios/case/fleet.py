"""The `fleet` table of a case: one firm a row."""

import math
import tomllib
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import pandas as pd

from nashgrid.agents.errors import InputError
from nashgrid.scenarios.case.document import copied
from nashgrid.scenarios.case.faults import Faults, shown, suggestion
from nashgrid.scenarios.case.limits import check_text
from nashgrid.scenarios.case.schema import firm_keys
from nashgrid.scenarios.data.tables import Table
from nashgrid.scenarios.data.tables.numbers import FAILED, is_missing, number
from nashgrid.scenarios.data.tables.table import UNNAMED, fold
from nashgrid.scenarios.runtime.plugins.loading import FirmTypes

NAMES = ("type", "node", "from", "to")
"""In these columns "NA" is a name. In the others it is a blank."""

type Fleet = dict[str, tuple[dict[str, Any], str]]
"""Each firm's keys, and the line that they are on."""


def read_fleet(table: Table, types: FirmTypes, faults: Faults, also: Iterable[str] = ()) -> Fleet:
    """`also` are headings to read that no type has as a key."""
    names = table.texts("name")
    rows: list[dict[str, Any]] = [{} for _ in names]
    known = {fold(key): key for key in also} | _spellings(types)
    words = {"type", *(key for cls in types.values() for key in firm_keys(cls).words)}
    for column in table.columns:
        heading, _, scenario = (part.strip() for part in column.partition("."))
        if fold(column) == "name" or column.startswith("#"):
            continue
        if UNNAMED.fullmatch(column):
            table.notes.append(f"{table.source}: skipped {column}, which has no heading")
            continue
        if (key := known.get(fold(heading))) is None:
            hint = suggestion(heading, known.values(), "keys")
            hint += " To keep a column of remarks, start its heading with #."
            faults.messages.append(f"{table.source}, column {shown(column)}: unknown key. {hint}")
            continue
        values = _words(table, column, key) if key in words else _values(table, column)
        for at, value in enumerate(values):
            if value is not None and not _put(rows[at], key, scenario, value):
                faults.messages.append(table.fault(column, at, f"gives `{key}` a second value"))
    return _by_name(table, names, rows, faults)


def fleet_of_columns(columns: Mapping[str, Any], types: FirmTypes, faults: Faults) -> Fleet:
    """A fleet that was given in Python, as a DataFrame or its columns. A blank leaves a key out."""
    known = _spellings(types) | {"name": "name"}
    for column in columns.values():
        if isinstance(column, InputError):
            faults.add(("fleet",), None, str(column))
            return {}
    try:
        frame = pd.DataFrame(columns)
        frame = frame.set_index(next(column for column in frame if fold(column) == "name"))
    except StopIteration, ValueError, TypeError:
        faults.add(("fleet",), None, "must have a column `name`, and columns of one length.")
        return {}
    firms: Fleet = {}
    for at, (label, cells) in enumerate(zip(frame.index, frame.to_dict("records"), strict=False)):
        name = "" if pd.isna(label) else str(label).strip()
        if not name or name in firms:
            faults.add(("fleet", "name"), label, f"row {at} needs a name of its own.")
        row: dict[str, Any] = {}
        for column, cell in cells.items():
            heading, _, scenario = (part.strip() for part in column.partition("."))
            key = heading if heading in known.values() else known.get(fold(heading), heading)
            value = (cell.strip() or None) if isinstance(cell, str) else cell
            given = not column.startswith("#") and pd.isna(value) is not True
            if given and not _put(row, key, scenario, copied(value)):
                faults.add(("fleet", column), value, f"row {at} gives `{key}` a second value.")
        firms[name] = (row, f"fleet, row {at}")
    return firms


def spelt_as(reserves: Any, row: dict[str, Any]) -> dict[str, Any]:
    """A row's offers under the names of the reserves, since headings may be in any letter case."""
    known = list(reserves) if isinstance(reserves, Mapping) else []
    names = {fold(str(name)): name for name in known}
    return row | {
        key: {n if n in known else names.get(fold(n), n): value for n, value in row[key].items()}
        for key in ("reserve", "reserve_cost")
        if isinstance(row.get(key), Mapping)
    }


def _spellings(types: FirmTypes) -> dict[str, str]:
    return {
        fold(key): key for cls in types.values() for key in ("type", *firm_keys(cls).attributes)
    }


def _by_name(table: Table, names: list[str], rows: list[dict[str, Any]], faults: Faults) -> Fleet:
    firms: Fleet = {}
    for at, (name, row) in enumerate(zip(names, rows, strict=True)):
        if not name or name in firms:
            problem = f"is also the name on {firms[name][1]}" if name else "is blank"
            faults.messages.append(table.fault("name", at, f"{problem}: give each firm its own"))
        else:
            firms[name] = (row, f"{table.source}, line {table.lines[at]}")
    return firms


def _put(row: dict[str, Any], key: str, scenario: str, value: Any) -> bool:
    """Set a key, or one scenario of it. False if it is already set."""
    within = row.setdefault(key, {}) if scenario else row
    if not isinstance(within, dict) or (scenario or key) in within:
        return False
    within[scenario or key] = value
    return True


def _words(table: Table, column: str, key: str) -> list[str | None]:
    texts = table.texts(column)
    return [None if not text or (key not in NAMES and is_missing(text)) else text for text in texts]


def _values(table: Table, column: str) -> list[Any]:
    """Numbers, among which there may be words: a conduct, a flag, or a column of `series`."""
    cells = table.cells[column]
    numeric = [any(number(cell, mark) is not None for mark in ".,") for cell in cells]
    only_numbers = [cell if keep else "" for cell, keep in zip(cells, numeric, strict=True)]
    numbers = replace(table, cells={**table.cells, column: only_numbers}).numbers(column)
    values: list[Any] = []
    for text, is_number, value in zip(table.texts(column), numeric, numbers.tolist(), strict=True):
        if not is_number:
            values.append(_written(text))
        else:  # a failed calculation must not pass for a blank, which takes the default
            values.append(None if math.isnan(value) and fold(text) not in FAILED else value)
    return values


def _written(text: str) -> Any:
    if text.startswith(("[", "{")):
        with suppress(ValueError):  # it stays text, which the key's own check refuses
            check_text(text, "")
            return copied(tomllib.loads(f"value = {text}")["value"])
    return {"true": True, "false": False}.get(text.lower(), text)
