"""A case as nested tables: read from TOML, changed by dotted keys, and written back."""

import re
import tomllib
from collections.abc import Callable, Iterator, Mapping, Sequence
from difflib import get_close_matches
from enum import Enum
from fnmatch import fnmatchcase
from functools import partial
from os import PathLike, fspath
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import tomli_w

from nashgrid.agents.errors import InputError
from nashgrid.scenarios.case.faults import Faults, Key, dotted, shown, suggestion
from nashgrid.scenarios.case.frames import Frame, Timed, columns_of, holds_times, labels_of
from nashgrid.scenarios.case.limits import MAX_DEPTH, TOO_DEEP, check_text

type Document = dict[str, Any]
type Takes = Callable[[Any, Sequence[str]], bool]

OPEN = ("fuels", "caps", "outages", "levers", "risk_aversion")
"""Setting any key of a new name in one of these sections adds that name."""
NAMED = ("branches", "nodes", "reserves", "capacity_markets", "firms", *OPEN)
"""The sections that hold a table for each name."""
PLAIN = ("scenarios", "rolling", "uncertainty")
SECTIONS = (*PLAIN, *NAMED)

SLIPS = {
    "[\u201c\u201d\u2018\u2019]": "  (Use straight quotes.)",
    "\u00a0": "  (It holds a no-break space. Use plain spaces.)",
    r"\\": "  (Write a path with forward slashes.)",
    r"=\s*-?\d+,\d": "  (Write a number with a decimal point, and no commas.)",
    r"\d\s*%": "  (Write a share as a number: 0.7 for 70%.)",
    r"=\s*-?\.\d": "  (Write a 0 before the decimal point.)",
    "^```": "  (Remove the code fence.)",
    r"^\s*(//|;)": "  (Start a comment with #.)",
    r"=\s*(True|False|TRUE|FALSE)": "  (Write true or false in small letters.)",
    r"=\s*[A-Za-z]": "  (Put text in double quotes.)",
}


def parse_document(text: str, path: Path) -> Document:
    """The tables of a TOML file, from its text."""
    check_text(text, path)
    try:
        return tomllib.loads(text)
    except ValueError as error:
        raise InputError(f"{path}: not valid TOML: {error}{_culprit(text, str(error))}") from None


def _culprit(text: str, error: str) -> str:
    """The line that the parser stopped at, and the usual cause."""
    found = re.search(r"at line (\d+)", error)
    line = text.rstrip().split("\n")[-1] if not found else text.split("\n")[int(found[1]) - 1]
    line = line[:500]
    if re.search("twice|overwrite", error):
        return f": {line.strip()[:80]}  (This name is given twice. Rename or remove one.)"
    if re.fullmatch(r"\s*\[.*(\w +\w|[^\x00-\x7f]).*", line.split("#")[0]):
        return f": {line.strip()[:80]}  (Put a name with spaces or accents in straight quotes.)"
    hints = (hint for pattern, hint in SLIPS.items() if re.search(pattern, line.split("#")[0]))
    return f": {line.strip()[:80]}{next(hints, '')}"


def copied(value: Any, depth: int = 0) -> Any:
    """A copy that its giver cannot change. Lists of numbers become read-only arrays."""
    if depth > MAX_DEPTH:
        raise InputError(f"The case's {TOO_DEEP}")
    inner = partial(copied, depth=depth + 1)
    if isinstance(value, Mapping):
        return {str(key): inner(item) for key, item in value.items() if item is not None}
    if isinstance(value, pd.DataFrame):
        return Frame(inner(columns_of(value)))
    if isinstance(value, Enum):
        return copied(value.value)
    if isinstance(value, PathLike):
        return fspath(value)
    if isinstance(value, np.generic) or (isinstance(value, np.ndarray) and not value.ndim):
        return value.item()
    if isinstance(value, list | tuple | range):
        items = list(value) if set(map(type, value)) <= {int, float} else list(map(inner, value))
        if not set(map(type, items)) <= {int, float}:
            return items
        value = items
    elif not isinstance(value, np.ndarray | pd.Series | pd.Index):
        return value
    array = np.array(value)
    if array.dtype.kind not in "iuf":
        return array.tolist()
    if isinstance(value, pd.Series) and holds_times(value.index):
        array = timed = array.view(Timed)
        timed.times = tuple(labels_of(value.index))
    array.flags.writeable = False
    return array


def changed(
    document: Document, values: Mapping[str, Any], faults: Faults, takes: Takes | None = None
) -> Document:
    """The document with new values at dotted keys. None removes a key, and `*` matches names.

    `*` passes over a table that `takes` no such key, unless none does.
    """
    # A new firm starts with its type, so that a mistyped name is never taken for one.
    for text in sorted(values, key=lambda text: not text.endswith(".type")):
        value = values[text]
        for key in _keys(document, text, value, faults, takes):
            faults.changed.add(key)
            if value is None and "*" not in text and not _has(document, key):
                faults.add(key, None, "there is no such key to remove. Give it a value.")
            else:
                document = _with(document, key, copied(value), _scenario_names(document))
    return document


def _has(table: Any, key: Key) -> bool:
    return not key or (
        isinstance(table, Mapping) and key[0] in table and _has(table[key[0]], key[1:])
    )


def _keys(
    document: Document, text: str, value: Any, faults: Faults, takes: Takes | None
) -> Iterator[Key]:
    """The keys that a dotted text means."""
    parts = re.findall(r'\s*"[^"]*"|[^.]+', text) or [""]
    if len(parts) > MAX_DEPTH:
        raise InputError(f"{shown(text)}: {TOO_DEEP} Shorten this key.")
    section, *rest = (part.strip().strip('"') for part in parts)
    named = document.get(section)
    for group in ("firms", "nodes") if rest and section not in (*SECTIONS, "series") else ():
        if _has(document, (group, section)):
            faults.changed.add((section, *rest))
            faults.add((section, *rest), value, f"unknown key. Did you mean {group}.{text}?")
            return
    if section in OPEN and named is None:
        named = {}
    if section not in NAMED or not rest or not isinstance(named, Mapping):
        yield (section, *rest)
        return
    for length in range(len(rest), 0, -1):  # a name may hold dots
        if (name := ".".join(parts[1 : length + 1]).strip().strip('"')) in named:
            yield (section, name, *rest[length:])
            return
    name, *tail = rest
    if "*" in name and (matches := [other for other in named if fnmatchcase(other, name)]):
        able = [match for match in matches if takes and tail and takes(named[match], tail)]
        yield from ((section, match, *tail) for match in able or matches)
    elif (
        tail == ["type"]
        or section == "branches"
        or (not tail and isinstance(value, Mapping))
        or (section in OPEN and "*" not in name and not _is_slip(section, name, named, faults))
    ):
        yield (section, *rest)
    else:
        faults.changed.add((section, *rest))
        problem = f"no such {section.removesuffix('s')}. {suggestion(name, named, section)}"
        if section in OPEN:
            problem += f" To add one, set {dotted((section, name))} to its whole table."
        faults.add((section, *rest), value, problem)


def _is_slip(section: str, name: str, named: Mapping[str, Any], faults: Faults) -> bool:
    """Whether a new name is so like one that the case had that it is likely to be mistyped."""
    if section == "risk_aversion":  # its names are checked against the owners
        return False
    touched = {key[1] for key in faults.changed if key[0] == section and len(key) > 1}
    others = [other.casefold() for other in named if other not in touched]
    return bool(get_close_matches(name.casefold(), others, 1, 0.65))


def _with(table: Any, key: Key, value: Any, scenarios: Sequence[str]) -> Document:
    first, *rest = key
    if not isinstance(table, Mapping):
        # Setting one scenario's value leaves the others as they were.
        table = dict.fromkeys(scenarios, table) if table is not None and first in scenarios else {}
    new = _with(table.get(first), tuple(rest), value, scenarios) if rest else value
    return {name: item for name, item in {**table, first: new}.items() if item is not None}


def _scenario_names(document: Document) -> list[str]:
    table = document.get("scenarios")
    return list(table) if isinstance(table, Mapping) else ["base"]


def to_toml(document: Document) -> str:
    """The document as a case file, a key to a line."""
    top = {key: value for key, value in document.items() if key not in (*SECTIONS, "series")}
    tables: dict[Key, Any] = {(): top}
    tables |= {(name,): document[name] for name in PLAIN if name in document}
    for section in NAMED:
        tables |= {(section, name): table for name, table in document.get(section, {}).items()}
    if "series" in document:
        tables["series",] = document["series"]
    scenarios = _scenario_names(document)
    return "\n".join(_block(key, table, scenarios) for key, table in tables.items())


def _block(where: Key, table: Mapping[str, Any], scenarios: Sequence[str]) -> str:
    lines = [f"[{'.'.join(map(_name, where))}]\n"] if where else []
    for key, value in table.items():
        if isinstance(value, np.ndarray) and value.ndim == 2 and len(value) in (1, len(scenarios)):
            value = value[0] if len(value) == 1 else dict(zip(scenarios, value, strict=True))
        try:
            lines.append(f"{_name(key)} = {_value(value)}\n")
        except TypeError:
            raise InputError(
                f"{dotted((*where, key))} = {shown(value)}: a case file cannot hold this value."
                " To save the case, give numbers, text, lists or tables."
            ) from None
    return "".join(lines)


def _name(key: str) -> str:
    return tomli_w.dumps({key: 0}).removesuffix(" = 0\n")


def _value(value: Any) -> str:
    # tomli_w gives each number of a list a line, which would bury a case's keys.
    if isinstance(value, np.ndarray):
        return repr(value.tolist())
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_value, value))}]"
    if isinstance(value, Mapping):
        pairs = (f"{_name(key)} = {_value(item)}" for key, item in value.items())
        return f"{{ {', '.join(pairs)} }}"
    return tomli_w.dumps({"key": value}).removeprefix("key = ").removesuffix("\n")
