"""What may be given as a file: a path, NODE=FILE, or a DataFrame."""

import os
from collections.abc import Iterable
from dataclasses import replace
from os import PathLike
from pathlib import Path

import pandas as pd

from nashgrid.agents.errors import InputError
from nashgrid.scenarios.case.frames import columns_of
from nashgrid.scenarios.data.history.hints import Hints, several
from nashgrid.scenarios.data.tables import Table, read_tables
from nashgrid.scenarios.data.tables.reports import Wanted
from nashgrid.scenarios.data.tables.table import table_of
from nashgrid.scenarios.paths import at_home

type File = str | PathLike[str] | pd.DataFrame


def each_file(files: File | Iterable[File] | None) -> tuple[File, ...]:
    given = (files,) if isinstance(files, pd.DataFrame) else several(files)
    for file in given:
        if not isinstance(file, str | PathLike | pd.DataFrame):
            raise InputError(f"Give each table as a path or a DataFrame, not as {type(file)}.")
    return given


def placed(file: File) -> tuple[str, Path | pd.DataFrame]:
    """NODE=FILE says whose a file is."""
    if isinstance(file, pd.DataFrame):
        return "", file
    if isinstance(file, str) and "=" in file and not os.path.lexists(file):
        place, _, path = file.partition("=")
        return place.strip(), at_home(path)
    return "", at_home(file)


def paths_of(files: Iterable[File]) -> tuple[Path, ...]:
    sources = (placed(file)[1] for file in files)
    return tuple(source.resolve() for source in sources if isinstance(source, Path))


def open_tables(file: File, hints: Hints, wanted: Wanted) -> list[Table]:
    if not isinstance(file, pd.DataFrame):
        return read_tables(
            at_home(file),
            decimal=hints.decimal,
            day_first=hints.day_first,
            sheets=hints.sheet,
            wanted=wanted,
            encoding=hints.encoding,
        )
    columns = columns_of(file)
    source = f"the DataFrame of {', '.join(list(columns)[:3])}"
    if file.empty:
        raise InputError(f"{source} has no rows")
    for column in columns.values():
        if isinstance(column, InputError):
            raise column
    table = table_of(columns, len(file), source)
    return [replace(table, decimal=hints.decimal, day_first=hints.day_first)]
