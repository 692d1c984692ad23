"""A MATPOWER file as tables of numbers. It is read as data, and never run."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from scipy.io import loadmat

from nashgrid.agents.errors import InputError
from nashgrid.scenarios.data.importers.extras import library
from nashgrid.scenarios.data.tables.text import decode, read_bytes

QUOTED = r"""(?<![\w\])}'.])'(?:[^'\n]|'')*'|"[^"\n]*\""""
COMMENT = re.compile(rf"({QUOTED})|(?m:^[ \t]*%\{{[ \t]*$(?s:.*?)^[ \t]*%\}}[ \t]*$)|[%#].*")
CONTINUED = re.compile(rf"({QUOTED})|\.\.\..*\n")
FUNCTION = re.compile(r"\bfunction\s+\[?\s*(\w+)\s*\]?\s*=.*")
VALUE = rf"\[[^][]*\]|\{{(?:{QUOTED}|[^{{}}'\"])*\}}|{QUOTED}|[-+\d.][-+\d.eE/ ]*"


@dataclass
class MatpowerFile:
    path: Path
    fields: dict[str, Any] = field(default_factory=dict)
    """Each is a list of rows."""
    code: list[str] = field(default_factory=list)
    """Statements that would change the tables if the file were run."""

    def rows(self, name: str, least: int, needed: bool = True) -> list[list[Any]]:
        rows: list[list[Any]] = self.fields.get(name) or []
        if needed and not rows:
            raise InputError(
                f"{self.path} has no table `mpc.{name}`. An optimal power flow needs `baseMVA`,"
                " `bus`, `gen`, `branch` and `gencost`, as in version 2 of MATPOWER's format."
            )
        for at, row in enumerate(rows, 1):
            if len(row) < least or (len(row) != len(rows[0]) and "cost" not in name):
                raise InputError(
                    f"{self.path}: row {at} of `mpc.{name}` has {len(row)} values, where"
                    f" {max(least, len(rows[0]))} are expected. Look for a missing value or space."
                )
        return rows

    def table(self, name: str, *columns: str, needed: bool = True) -> list[dict[str, float]]:
        """These columns, by MATPOWER's names. One that ends in ? is 0 if the table stops short."""
        known = library("matpowercaseframes.constants", "matpower").COLUMNS[name]
        place = {column.rstrip("?"): known.index(column.rstrip("?")) for column in columns}
        least = 1 + max(place[column] for column in columns if column in place)
        return [
            {
                column: self.number(row[i], f"{column} in row {at} of `mpc.{name}`")
                if i < len(row)
                else 0.0
                for column, i in place.items()
            }
            for at, row in enumerate(self.rows(name, least, needed), 1)
        ]

    def number(self, value: Any, where: str) -> float:
        if isinstance(value, str) or np.isnan(value):
            raise InputError(
                f"{self.path}: {where} is {value}, which is not a plain number. The file is never"
                " run, so write the number out, or save the case again with MATPOWER's `savecase`."
            )
        return float(value)


def read_file(path: Path) -> MatpowerFile:
    return _read_mat(path) if path.suffix.lower() == ".mat" else _read_m(path)


def _read_m(path: Path) -> MatpowerFile:
    parse = library("matpowercaseframes.reader", "matpower").parse_file
    data = read_bytes(path)
    try:
        text = decode(data, str(path))
    except InputError:  # comments may be in any code page, and only the numbers matter
        text = "\n".join(data.decode(errors="replace").splitlines())
    text = text.replace("\N{NO-BREAK SPACE}", " ").replace("\N{MINUS SIGN}", "-")
    text = COMMENT.sub(lambda found: found[1] or "", text)
    text = CONTINUED.sub(lambda found: found[1] or " ", text)
    struct = found[1] if (found := FUNCTION.search(text)) else "mpc"
    file = MatpowerFile(path)

    def take(found: re.Match[str]) -> str:
        name, value = found["name"], found["value"]
        if value[0] in "{'\"":
            file.fields[name] = [[word[1:-1]] for word in re.findall(QUOTED, value)]
        else:  # the library reads one layout: a row to a line, with spaces between its numbers
            rows = value.strip("[]").replace(",", " ").replace(";", "\n")
            file.fields[name] = parse("table", f"mpc.table = [\n{rows}\n];")
        return ""

    literal = rf"(?<![^\n;])\s*?{struct}\.(?P<name>[\w.]+)\s*=\s*(?P<value>{VALUE})[ \t]*(?=[;,\n])"
    rest = re.sub(literal, take, FUNCTION.sub("", text, count=1) + "\n")
    changes = re.findall(rf"\b{struct}\b(?:[\w. ]|\(.*?\))*=[^=].*", rest)
    file.code = [
        " ".join(line.split())
        for line in changes
        if not re.search(r"=\s*struct\b(\(\))?\s*;?\s*$", line)
    ]
    return file


def _read_mat(path: Path) -> MatpowerFile:
    try:
        saved = loadmat(path, simplify_cells=True)
    except Exception as error:  # scipy has many for a damaged file
        raise InputError(
            f"{path} cannot be read ({error}). Save it with MATPOWER's `savecase`, as a .m file."
        ) from None
    structs = (value for value in saved.values() if isinstance(value, dict) and "bus" in value)
    file = MatpowerFile(path)
    for name, value in next(structs, saved).items():
        array = np.asarray(value)
        if array.size and not name.startswith("__"):
            table = np.atleast_2d(array) if array.dtype.kind in "iuf" else array.reshape(-1, 1)
            file.fields[name] = table.tolist()
    return file
