"""Who owns the plants of an imported network, and how each owner behaves."""

import re
from collections.abc import Iterator, Mapping
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd

from nashgrid.agents.errors import InputError
from nashgrid.agents.fields import CONDUCTS
from nashgrid.market.analysis.supply import SHEDDING
from nashgrid.scenarios.case.faults import shown, suggestion
from nashgrid.scenarios.data.importers.draft import Draft
from nashgrid.scenarios.data.tables import Table, read_table
from nashgrid.scenarios.data.tables.numbers import is_missing, number
from nashgrid.scenarios.data.tables.table import UNNAMED, fold
from nashgrid.scenarios.paths import at_home

type Owners = "str | PathLike[str] | Mapping[str, str] | pd.Series | pd.DataFrame"

HEADINGS = {
    "name": ("name", "plant", "generator", "firm", "unit", "gen"),
    "owner": ("owner", "company", "portfolio"),
    "conduct": ("conduct",),
    "contract": ("contract",),
}
MOST_FAULTS = 10


def owners_table(owners: Owners) -> Table:
    if isinstance(owners, str | PathLike):
        return read_table(at_home(owners))
    if isinstance(owners, Mapping | pd.Series):
        owners = pd.DataFrame(list(owners.items()), columns=["name", "owner"])
    if not isinstance(owners, pd.DataFrame):
        raise InputError(f"owners = {owners!r:.60}: give a file, a DataFrame or a dictionary.")
    if not {fold(str(column)) for column in owners} & set(HEADINGS["name"]):
        owners = owners.reset_index(names="name")
    cells = {
        str(column): ["" if pd.isna(cell) else str(cell).strip() for cell in values]
        for column, values in owners.items()
    }
    return Table("owners", cells, range(1, len(owners) + 1), decimal=".")


def owned(table: Table, draft: Draft, usual_conduct: float) -> dict[str, dict[str, Any]]:
    """The keys that the table gives each firm. A conduct on any row holds for its whole owner."""
    columns, faults = _columns(table), list[str]()
    row_of = _rows(table, columns["name"], draft, faults)
    owners = ["" if is_missing(text) else text for text in table.texts(columns["owner"])]
    conducts = _conducts(table, columns.get("conduct"), faults)
    contracts = table.numbers(columns["contract"]) if "contract" in columns else None
    conduct_of: dict[str, float] = {}
    for plant, row in row_of.items():
        if (conduct := conducts[row]) is None:
            continue
        if conduct_of.setdefault(owners[row] or plant, conduct) != conduct:
            problem = f"differs from another conduct of {shown(owners[row])}: give it one"
            faults.append(table.fault(columns["conduct"], row, problem))
    if faults := list(dict.fromkeys(faults)):
        if len(faults) > MOST_FAULTS:
            faults[MOST_FAULTS:] = [f"{table.source}: and {len(faults) - MOST_FAULTS} more"]
        raise InputError(*faults)

    keys: dict[str, dict[str, Any]] = {}
    words = {value: word for word, value in CONDUCTS.items()}
    for plant, row in row_of.items():
        conduct = conduct_of.get(owners[row] or plant, usual_conduct if owners[row] else 0.0)
        for firm in draft.parts[plant]:
            keys[firm] = {"conduct": words.get(conduct, conduct)}
            keys[firm] |= {"owner": owners[row]} if owners[row] else {}
        if contracts is not None and not np.isnan(contracts[row]):
            keys[draft.parts[plant][0]]["contract"] = contracts[row]
    return keys


def _columns(table: Table) -> dict[str, str]:
    found: dict[str, str] = {}
    for key, headings in HEADINGS.items():
        if column := next(filter(None, map(table.find, headings)), None):
            found[key] = column
    if "name" not in found and table.columns and UNNAMED.fullmatch(table.columns[0]):
        found["name"] = table.columns[0]  # as pandas writes an index
    if not {"name", "owner"} <= found.keys():
        raise InputError(
            f"{table.source} needs the columns `name` and `owner`, and may have `conduct` and"
            f" `contract`. Its own are {', '.join(map(shown, table.columns[:20]))}."
        )
    for column in table.columns:
        if column not in found.values() and not column.startswith("#"):
            hint = suggestion(column, HEADINGS.keys() - found.keys(), "")
            if hint.startswith("Did you mean") and fold(column) != "carrier":
                raise InputError(
                    f"{table.source}, column {shown(column)}: unknown. {hint}"
                    " To keep a column of remarks, start its heading with #."
                )
            table.notes.append(f"{table.source}: skipped the column {shown(column)}")
    return found


def _rows(table: Table, column: str, draft: Draft, faults: list[str]) -> dict[str, int]:
    """Each plant's row. One that names it goes before a pattern, and so does a later pattern."""
    kinds = {name: draft.firms[firms[0]] for name, firms in draft.parts.items()}
    names = draft.aliases | {name: name for name in kinds}
    folded: dict[str, set[str]] = {}
    for name, plant in names.items():
        folded.setdefault(fold(name), set()).add(plant)
    named: dict[str, int] = {}
    matched: dict[str, int] = {}
    for row, text in enumerate(table.texts(column)):
        plants = [names[text]] if text in names else list(folded.get(fold(text), ()))
        problem = ""
        if not plants and "*" in text:
            plants = [p for p in _matching(text, names) if _is_plant(kinds[p])]
            matched |= dict.fromkeys(plants, row)
            problem = "" if plants else "matches no plant"
        elif len(plants) != 1:
            own = [name for name in kinds if kinds[name].get("reactance") is None]
            problem = f"is not a plant in service. {suggestion(text, own, 'plants')}"
        elif kinds[plants[0]].get("reactance") is not None:
            problem = "is an AC line, which the system operator runs: remove the row"
        elif (first := named.setdefault(plants[0], row)) != row:
            problem = f"is also on line {table.lines[first]}: give each plant one row"
        if problem:
            faults.append(table.fault(column, row, problem))
    return matched | named


def _is_plant(keys: Mapping[str, Any]) -> bool:
    return bool(keys["type"] != "transmission" and keys.get("fuel") != SHEDDING)


def _matching(pattern: str, names: Mapping[str, str]) -> Iterator[str]:
    wanted = re.compile(".*".join(map(re.escape, re.split(r"\*+", fold(pattern)))))
    return (plant for name, plant in names.items() if wanted.fullmatch(fold(name)))


def _conducts(table: Table, column: str | None, faults: list[str]) -> list[float | None]:
    if column is None:
        return [None] * len(table)
    conducts: list[float | None] = []
    for row, text in enumerate(table.texts(column)):
        # No conduct reaches a thousand, so a comma is a decimal mark.
        value = CONDUCTS.get(fold(text), number(text.replace(",", "."), "."))
        if not text or is_missing(text):
            value = None
        elif value is None or not 0 <= value <= 1:
            problem = 'is not "strategic", "regulated" or a number from 0 to 1'
            faults.append(table.fault(column, row, problem))
        conducts.append(value)
    return conducts
