"""What a case is made from: its document, and the tables that the document names."""

import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

import numpy as np

from nashgrid.agents.errors import InputError
from nashgrid.agents.fields import Array
from nashgrid.scenarios.case.document import Document
from nashgrid.scenarios.case.faults import Faults, Key, dotted, shown, suggestion
from nashgrid.scenarios.case.fleet import Fleet, fleet_of_columns, read_fleet, spelt_as
from nashgrid.scenarios.case.frames import Frame, Timed
from nashgrid.scenarios.case.series import SeriesFile, as_written, read_frame, read_series
from nashgrid.scenarios.data.tables import Table, read_table
from nashgrid.scenarios.runtime.plugins.loading import FirmTypes

SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx")


@dataclass(frozen=True, eq=False)
class Source:
    """Once the tables are read, the document holds them, and no file is needed again."""

    document: Document
    types: FirmTypes
    folder: Path
    origins: Mapping[Key, str] = field(default_factory=dict)
    """The file, or the line of a file, that keys came from."""
    inputs: tuple[Path, ...] = ()
    notes: tuple[str, ...] = ()
    series_file: SeriesFile | None = None

    @property
    def columns(self) -> Mapping[str, Any] | None:
        """The columns of `series`, or None if it could not be read."""
        series = self.document.get("series", {})
        return series if isinstance(series, Mapping) else None

    @property
    def rows(self) -> int | None:
        columns = (self.columns or {}).values()
        return next((len(c) for c in columns if isinstance(c, list | np.ndarray)), None)

    @property
    def times(self) -> tuple[str, ...] | None:
        return tuple(map(str, (self.columns or {}).get("time", ()))) or None

    def with_tables(self, faults: Faults) -> Self:
        """The source with its `series` and `fleet` read. One at fault stays as it was."""
        source = self
        for key, include in (("series", Source._with_series), ("fleet", Source._with_fleet)):
            name = source.document.get(key)
            if isinstance(name, str):
                try:
                    if path := source._path(key, name, faults):
                        table = read_table(path, decimal=self._decimal, day_first=self._day_first)
                        source = include(source, table, faults)._noting(table, path)
                except InputError as error:
                    faults.messages += error.faults
            elif key == "series" and isinstance(name, Mapping):
                source = source._with_columns(name, faults)
            elif isinstance(name, Mapping):
                source = source._with_firms(fleet_of_columns(name, source.types, faults), faults)
            elif name is not None:
                faults.add((key,), name, "must be the path of a CSV or xlsx file, in quotes.")
        return source

    def _path(self, key: str, name: str, faults: Faults) -> Path | None:
        spellings = [self.folder / name, self.folder / name.replace("\\", "/")]
        path = next(filter(os.path.exists, spellings), None)
        if path is None:
            faults.add((key,), name, _not_found(spellings[-1]))
        return path

    @property
    def _decimal(self) -> str | None:
        mark = self.document.get("decimal")
        return mark if isinstance(mark, str) and mark in (".", ",") else None

    @property
    def _day_first(self) -> bool | None:
        day_first = self.document.get("day_first")
        return day_first if isinstance(day_first, bool) else None

    def _with_columns(self, columns: Mapping[str, Any], faults: Faults) -> Self:
        """A series that is a DataFrame, or is written out in the case."""
        before = len(faults.messages)
        _check_columns(columns, self.rows, faults)
        if len(faults.messages) > before or not self.rows:
            return self
        if not isinstance(columns, Frame):
            if "time" not in columns or (
                self.series_file and len(self.series_file.lines) == self.rows
            ):
                return self
            return replace(
                self, series_file=as_written(self.times or (), "series", self._day_first)
            )
        try:
            read, file, notes = read_frame(columns, "series", self._decimal, self._day_first)
        except InputError as error:
            faults.messages += error.faults
            return self
        lists = [
            dotted(key)
            for key, value in _arrays(self.document)
            if key[0] != "series" and not isinstance(value, Timed) and value.shape[-1] == self.rows
        ]
        if file.lines[0] and lists:
            doubt = (
                f"`series` was newest first, and so was reversed. The list at {lists[0]} was not."
            )
            file = replace(file, doubts=(f"{doubt} Give every list oldest first.",))
        document = self.document | {"series": read}
        return replace(self, document=document, series_file=file, notes=(*self.notes, *notes))

    def with_timed_values(self) -> Self:
        """Each Series with an index of times, read as a table of its own."""
        document, file, notes = self.document, self.series_file, self.notes
        for key, value in _arrays(self.document):
            if isinstance(value, Timed) and len(value.times) == len(value) > 0:
                columns = {"time": list(value.times), "value": np.asarray(value)}
                read, own, more = read_frame(columns, dotted(key), None, self._day_first)
                document, notes = _replaced(document, key, read["value"]), (*notes, *more)
                if file is None or not file.spacing:
                    file = own
                elif (own.spacing, own.uneven) != (file.spacing, file.uneven):
                    doubt = f"The times of {own.path} are not spaced like those of {file.path}."
                    file = replace(file, doubts=(*file.doubts, f"{doubt} Give them one index."))
        return replace(self, document=document, series_file=file, notes=notes)

    def _noting(self, table: Table, path: Path) -> Self:
        inputs = (*self.inputs, path.resolve())
        return replace(self, inputs=inputs, notes=(*self.notes, *table.notes))

    def _with_series(self, table: Table, faults: Faults) -> Self:
        columns, file = read_series(table)
        return replace(self, document=self.document | {"series": columns}, series_file=file)

    def _with_fleet(self, table: Table, faults: Faults) -> Self:
        return self._with_firms(read_fleet(table, self.types, faults), faults)

    def _with_firms(self, fleet: Fleet, faults: Faults) -> Self:
        own = self.document.get("firms", {})
        own = own if isinstance(own, Mapping) else {}
        # An earlier fleet gives way to this one.
        firms = {name: firm for name, firm in own.items() if ("firms", name) not in self.origins}
        origins = {key: origin for key, origin in self.origins.items() if len(key) != 2}
        for name, (row, origin) in fleet.items():
            more = firms.get(name, {})
            if not isinstance(more, Mapping):
                continue
            for key in row.keys() & more.keys():
                problem = f"{origin} also gives {shown(name)} this key. Keep one of the two."
                faults.add(("firms", name, key), more[key], problem)
            keys = [("firms", name, key) for key in row] if more else [("firms", name)]
            origins |= dict.fromkeys(keys, origin)
            firms[name] = {**spelt_as(self.document.get("reserves"), row), **more}
        faults.origins = origins
        document = {key: value for key, value in self.document.items() if key != "fleet"}
        return replace(self, document=document | {"firms": firms}, origins=origins)


def _arrays(table: Mapping[str, Any], where: Key = ()) -> Iterator[tuple[Key, Array]]:
    for name, value in table.items():
        if isinstance(value, np.ndarray):
            yield (*where, name), value
        elif isinstance(value, dict):
            yield from _arrays(value, (*where, name))


def _replaced(table: Document, key: Key, value: Any) -> Document:
    return table | {key[0]: _replaced(table[key[0]], key[1:], value) if key[1:] else value}


def _not_found(path: Path) -> str:
    try:
        tables = [file.name for file in path.parent.iterdir() if file.suffix.lower() in SUFFIXES]
    except OSError, ValueError:
        tables = []
    hint = suggestion(path.name, sorted(tables), "tables there")
    return f"no such file in {path.parent.absolute()}. {hint}"


def _nested(column: Any) -> bool:
    return isinstance(column, np.ndarray) and column.ndim > 1


def _check_columns(columns: Mapping[str, Any], rows: int | None, faults: Faults) -> None:
    """A series that is written out in the case itself."""
    for name, column in columns.items():
        if isinstance(column, InputError):
            continue
        if not isinstance(column, list | np.ndarray) or not len(column) or _nested(column):
            faults.add(("series", name), column, "must be a list with one value a step.")
        elif len(column) != rows:
            problem = f"has {len(column)} values, but the first column has {rows}."
            faults.add(("series", name), column, problem)
