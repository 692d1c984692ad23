"""The `series` table of a case: columns of numbers, and the times that label the steps."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from nashgrid.agents.errors import InputError
from nashgrid.scenarios.case.document import copied
from nashgrid.scenarios.case.frames import DATE
from nashgrid.scenarios.data.tables import Table
from nashgrid.scenarios.data.tables.summer_time import clocks_change
from nashgrid.scenarios.data.tables.table import fold, table_of
from nashgrid.scenarios.data.tables.times import Stamps

HOUR = pd.Timedelta(hours=1)
MAX_EXCUSED = 200
"""With more odd rows than this, changes of the clocks are not what is wrong."""


@dataclass(frozen=True, eq=False)
class SeriesFile:
    """What messages need to know of the file behind the columns."""

    path: str
    lines: Sequence[int]
    """The line that each step is on."""
    spacing: float | None = None
    """The usual hours from one row to the next, if the rows have dates."""
    uneven: Sequence[int] = ()
    """The steps that follow the one before at another spacing."""
    counts: str = "line"
    """What `lines` are: a DataFrame has rows."""
    doubts: Sequence[str] = ()

    def line(self, step: int) -> str:
        return f"{self.path}, {self.counts} {self.lines[step]}"

    def warnings(self, step_hours: float) -> Iterator[str]:
        yield from self.doubts
        if self.spacing and not np.isclose(self.spacing, step_hours, rtol=1e-2):
            yield (
                f"{self.path} has a row every {self.spacing:g} hours, but `step_hours` is"
                f" {step_hours:g}. Set `step_hours = {self.spacing:.10g}`."
            )
        if self.uneven:
            yield (
                f"{self.line(self.uneven[0])}: this time does not follow evenly on the one before"
                f" ({len(self.uneven)} such in all). Each row counts as one step, so look for rows"
                " that are missing, repeated or out of order."
            )


def read_series(table: Table) -> tuple[dict[str, Any], SeriesFile]:
    """The columns, oldest row first. One that is not numbers holds its fault, for its users."""
    time = table.find("time")
    table, file = _in_order(table)
    columns: dict[str, Any] = {}
    if time is not None:
        stamps = _stamps(table, time)
        columns["time"] = table.texts(time) if stamps is None else _labels(stamps)
    return columns | {name: _numbers(table, name) for name in table.columns if name != time}, file


def read_frame(
    columns: Mapping[str, Any], source: str, decimal: str | None, day_first: bool | None
) -> tuple[dict[str, Any], SeriesFile, list[str]]:
    """As `read_series`, and the notes. Columns that are numbers already are only put in order."""
    texts = {
        name: column
        for name, column in columns.items()
        if isinstance(column, list) or (fold(name) == "time" and isinstance(column, np.ndarray))
    }
    rows = next(len(c) for c in columns.values() if isinstance(c, list | np.ndarray))
    table = replace(table_of(texts, rows, source), decimal=decimal, day_first=day_first)
    time = table.find("time")
    table, file = _in_order(table)
    order = slice(None, None, -1 if file.lines[0] else 1)
    read = {}
    for name, column in columns.items():
        if name in texts and name != time:
            read[name] = _numbers(table, name)
        else:
            kept = column if isinstance(column, InputError) else copied(column[order])
            read["time" if name == time else name] = kept
    return read, file, table.notes


def as_written(times: Sequence[Any], source: str, day_first: bool | None) -> SeriesFile | None:
    """For times that are written in the case, and so are never reordered. None without dates."""
    table = replace(table_of({"time": times}, len(times), source), day_first=day_first)
    with suppress(InputError):  # then they are only labels
        if (stamps := _stamps(table, "time")) is not None:
            return SeriesFile(source, table.lines, *_spacing(stamps), table.counts)
    return None


def _in_order(table: Table) -> tuple[Table, SeriesFile]:
    time = table.find("time")
    if _newest_first(table, time, stamps := _dates(table, time)):
        table.notes.append(f"{table.source}: the newest row is first, so the order was reversed")
        table = table.take(range(len(table))[::-1])
        stamps = _dates(table, time)
    # A date that stands beside an hour comes many times.
    timed = stamps and (2 * stamps.clock.nunique() > len(table) or (time and _stamps(table, time)))
    spacing, uneven = _spacing(stamps) if stamps and timed else (None, [])
    return table, SeriesFile(table.source, table.lines, spacing, uneven, table.counts)


def _numbers(table: Table, column: str) -> Any:
    try:
        return copied(table.numbers(column))
    except InputError as fault:
        return InputError(*fault.faults)


def _stamps(table: Table, column: str) -> Stamps | None:
    """None for labels such as "peak" or "18:00"."""
    try:
        return table.stamps(column)
    except InputError:
        if any(map(DATE.search, table.texts(column))):
            raise
        return None


def _dates(table: Table, time: str | None) -> Stamps | None:
    """Under whatever heading they stand."""
    stamps = None if time is None else _stamps(table, time)
    for column in table.columns:
        if stamps is None and DATE.search(str(table.cells[column][0])):
            with suppress(InputError):  # nothing else reads this column
                stamps = _stamps(table, column)
    return stamps


def _moments(stamps: Stamps) -> pd.DatetimeIndex:
    """In UTC, where that is known."""
    return stamps.clock if stamps.offset is None else stamps.clock - stamps.offset


def _newest_first(table: Table, time: str | None, stamps: Stamps | None) -> bool:
    """By the dates, or else by the labels."""
    if stamps is not None and (moments := _moments(stamps)).nunique() > 1:
        rises = np.sign(np.diff(moments.asi8))
        return bool(rises.sum() < 0 and moments[-1] < moments[0])
    labels = [] if time is None else table.texts(time)
    if len(labels) < 3 or not all(re.fullmatch(r"\d+(:\d\d)*", label) for label in labels):
        return False
    counts = [list(map(int, label.split(":"))) for label in labels]
    return all(later < earlier for earlier, later in pairwise(counts))


def _labels(stamps: Stamps) -> list[str]:
    layout = "%Y-%m-%d %H:%M:%S" if stamps.clock.second.any() else "%Y-%m-%d %H:%M"
    labels = list(stamps.clock.strftime(layout))
    if stamps.offset is None:
        return labels
    minutes = (stamps.offset.total_seconds() // 60).astype(int)
    zones = ("{}{:02}:{:02}".format("+-"[m < 0], *divmod(abs(m), 60)) for m in minutes)
    return [label + zone for label, zone in zip(labels, zones, strict=True)]


def _spacing(stamps: Stamps) -> tuple[float | None, list[int]]:
    """The usual hours between rows, and the rows that follow at another spacing."""
    clock, moments = stamps.clock, _moments(stamps)
    gaps, local = (np.asarray((times[1:] - times[:-1]) / HOUR) for times in (moments, clock))
    if not (gaps > 0).any():
        return None, (np.flatnonzero(gaps < 0) + 1).tolist()
    # Long steps may keep to the local clock, as days of 23 and 25 hours do.
    if (local == local[0]).all() and local[0] > 1:
        return float(local[0]), []
    usual = float(pd.Series(gaps[gaps > 0]).mode()[0])
    odd = np.flatnonzero((gaps != usual) & ((local != usual) | (usual <= 1)))
    if stamps.offset is None and len(odd) <= MAX_EXCUSED:
        near = [at for at in odd if gaps[at] == 0 or abs(gaps[at] - usual) == 1]
        odd = np.setdiff1d(
            odd, [at for at in near if clocks_change(clock[at], clock[at + 1], usual)]
        )
    return usual, (odd + 1).tolist()
