"""A CSV folder that a spreadsheet may have saved, written again as PyPSA expects it.

PyPSA would take a heading in other letters for a remark, and any word for true.
"""

import csv
import re
import shutil
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from nashgrid.agents.errors import InputError
from nashgrid.scenarios.case.faults import shown, suggestion
from nashgrid.scenarios.data.importers.pypsa.file_names import letters, pypsa_names
from nashgrid.scenarios.data.tables.layout import as_text
from nashgrid.scenarios.data.tables.numbers import is_missing
from nashgrid.scenarios.data.tables.sheets import read_sheet
from nashgrid.scenarios.data.tables.table import Table, fold

LARGE = 5_000_000
"""Bytes. A larger file is passed on as it is."""
AC_ONLY = ("q_set", "v_mag_pu_set")
FLAGS = {"true": "True", "1": "True", "1.0": "True", "false": "False", "0": "False", "0.0": "False"}
PLAIN = re.compile(r"|nan|[-+]?inf|[-+]?\d+(\.\d*)?(e[-+]?\d+)?", re.I)
SNAPSHOTS = {
    **dict.fromkeys(("snapshot", "timestep", "period"), ""),
    **dict.fromkeys(("objective", "stores", "generators", "weightings"), 1.0),
}


def read_folder(folder: Path, network: Any) -> list[str]:
    """Fills an empty network, and returns remarks on its files."""
    files, remarks = pypsa_names(folder, network)
    with TemporaryDirectory() as plain:
        labels = _rewrite(files, Path(plain), network, remarks)
        network.import_from_csv_folder(plain, encoding="utf-8")
    for kind in sorted(network.all_components):
        component = network.components[kind]
        if lost := set(labels.get(component.list_name, ())) - set(component.static.index):
            raise InputError(
                f"{folder / component.list_name}.csv: PyPSA reads the name {shown(min(lost))} as"
                " a number or a blank, and would lose its time series. Give it a name that starts"
                " with a word, or export the network as netCDF."
            )
    return remarks


def _rewrite(
    files: dict[str, Path], target: Path, network: Any, remarks: list[str]
) -> dict[str, list[str]]:
    """Returns the first column of each file that is no time series, and adds to the remarks."""
    components = [network.components[kind] for kind in network.all_components]
    types = {each.list_name: _usual(each.defaults) for each in components}
    types["snapshots"] = SNAPSHOTS
    defaults = {
        (each.list_name, name): value
        for each in components
        for name, value in each.defaults.default.items()
        if each.defaults.status[name].startswith("Input") and name not in AC_ONLY
    }
    labels: dict[str, list[str]] = {}
    series = [file for name, file in files.items() if tuple(name[:-4].split("-")) in defaults]
    if series and "snapshots.csv" not in files:
        labels["snapshots"] = _write_snapshots(series[0], target)
    for name, file in sorted(files.items(), key=lambda item: "-" in item[0]):
        kind, _, attribute = name.removesuffix(".csv").partition("-")
        if kind not in types or attribute.endswith("-pw") or file.stat().st_size > LARGE:
            shutil.copyfile(file, target / name)
            continue
        table = _table(file)
        if attribute:
            table = _in_order(table, labels.get("snapshots", []))
            known = dict.fromkeys(labels.get(kind, ()), np.nan)
        else:
            labels[kind], known = table.texts(table.columns[0]), types[kind]
        spelt = fold if attribute else letters
        spelling = {spelt(key): key for key in known}
        headings = [c if c in known else spelling.get(spelt(c), c) for c in table.columns]
        if twice := [heading for heading, count in Counter(headings).items() if count > 1]:
            raise InputError(f"{file} has several columns {shown(twice[0])}. Keep one of them.")
        if attribute and (unknown := [heading for heading in headings[1:] if heading not in known]):
            raise InputError(
                f"{file}, column {shown(unknown[0])}: {kind}.csv has no such name."
                f" {suggestion(unknown[0], known, kind)}"
            )
        if attribute:
            headings[0] = ""
            _check_filled(table, defaults.get((kind, attribute), np.nan))
        elif headings[0] != "name" and (kind, headings[0]) in defaults and kind != "snapshots":
            raise InputError(f"{file} has no column `name`. Add one, with one row of headings.")
        else:
            remarks += _blanks(table, [defaults.get((kind, heading)) for heading in headings])
        columns = [
            _cells(table, column, known.get(heading, ""))
            for column, heading in zip(table.columns, headings, strict=True)
        ]
        with (target / name).open("w", encoding="utf-8", newline="") as out:
            csv.writer(out).writerows([headings, *zip(*columns, strict=True)])
    return labels


def _write_snapshots(series: Path, target: Path) -> list[str]:
    """For a folder that has none, those that the first column of a time series names."""
    table = _table(series)
    labels = table.texts(table.columns[0])
    with (target / "snapshots.csv").open("w", encoding="utf-8", newline="") as out:
        csv.writer(out).writerows([("", "snapshot"), *enumerate(labels)])
    return labels


def _usual(attributes: Any) -> dict[str, Any]:
    """How to read each column: as text, as numbers, or as flags with this default."""
    rows = attributes[["type", "default"]].itertuples()
    return {
        name: "" if kind in ("string", "geometry") else bool(value) if kind == "boolean" else 0.0
        for name, kind, value in rows
    }


def _table(file: Path) -> Table:
    sheet = read_sheet(file)
    rows = [(line, [as_text(cell) for cell in cells]) for line, cells in sheet.rows]
    headed = (at for at, (_, cells) in enumerate(rows) if "name" in map(fold, cells))
    rows = rows[next(headed, 0) :] if "-" not in file.stem else rows  # without what stands above
    widest = max((sum(map(bool, cells)) for _, cells in rows), default=0)
    while widest > 2 and sum(map(bool, rows[0][1])) == 1:  # a title
        rows.pop(0)
    if not rows:
        raise InputError(f"{file} is empty. Remove it, or export the network again.")
    (_, header), *body = rows
    for line, cells in body:
        if any(cells[len(header) :]) or cells == header:
            raise InputError(
                f"{file}, line {line} does not fit under the headings. Mend or remove it."
            )
    # PyPSA takes the first column for the index, which in a time series has no heading.
    filled = [
        at for at, name in enumerate(header) if name or any(any(c[at : at + 1]) for _, c in body)
    ]
    indexes = ("name", "")
    first = [at for word in indexes for at in filled if fold(header[at]) == word]
    if "" in header[filled[0] : filled[0] + 1]:
        first = filled[:1]
    places: dict[str, int] = {}
    for at in (*first, *filled):
        places.setdefault(header[at], at)
    if repeated := [name for at, name in enumerate(header) if name and places[name] != at]:
        raise InputError(f"{file} has several columns {shown(repeated[0])}. Keep one of them.")
    columns = {
        name: [cells[at] if at < len(cells) else "" for _, cells in body]
        for name, at in places.items()
    }
    return Table(str(file), columns, [line for line, _ in body], separator=sheet.separator)


def _in_order(table: Table, snapshots: list[str]) -> Table:
    """PyPSA reads a time series by the place of each row, whatever its label."""
    labels = table.texts(table.columns[0])
    if snapshots and len(labels) != len(snapshots):
        raise InputError(
            f"{table.source} has {len(labels)} rows, and there are {len(snapshots)} snapshots."
            " Give it one for each snapshot."
        )
    row = {label: at for at, label in enumerate(labels)}
    if len(row) == len(labels) and row.keys() == set(snapshots):
        return table.take([row[label] for label in snapshots])
    return table


def _check_filled(table: Table, default: Any) -> None:
    """PyPSA would take a blank in a load for 0, and one in the wind for full output."""
    for column in table.columns[1:] if isinstance(default, float) and np.isfinite(default) else ():
        if blanks := [row for row, cell in enumerate(table.cells[column]) if is_missing(cell)]:
            problem = f"is no value, and would count as {default:g}: fill it in"
            raise InputError(table.fault(column, blanks[0], problem))


def _blanks(table: Table, defaults: list[Any]) -> Iterator[str]:
    """A size or a cost that was forgotten would be 0 without a word."""
    for column, default in zip(table.columns, defaults, strict=True):
        counts = isinstance(default, float) and np.isfinite(default)
        if counts and any(map(is_missing, table.cells[column])):
            file = Path(table.source).name
            yield f"As in PyPSA, a blank `{column}` in {file} counts as {default:g}"


def _cells(table: Table, column: str, usual: Any) -> list[str]:
    texts = table.texts(column)
    if isinstance(usual, bool):
        if wrong := [row for row, text in enumerate(texts) if text and text.lower() not in FLAGS]:
            raise InputError(table.fault(column, wrong[0], "is neither True nor False"))
        return [FLAGS.get(text.lower(), str(usual)) for text in texts]
    if usual == "" or (table.separator == "," and all(map(PLAIN.fullmatch, texts))):
        return texts
    finite = ["" if text.lower().lstrip("+-") == "inf" else text for text in texts]
    numbers = replace(table, cells={**table.cells, column: finite}).numbers(column)
    return [
        text if text != kept else "" if np.isnan(value) else repr(value)
        for text, kept, value in zip(texts, finite, numbers.tolist(), strict=True)
    ]
