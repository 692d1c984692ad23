"""The interval that each row of a table stands for, on the clock that it is written in."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nashgrid.agents.errors import InputError
from nashgrid.agents.fields import Array
from nashgrid.scenarios.data.history.headers import vocabulary, words
from nashgrid.scenarios.data.history.hints import DAY, HOUR, MINUTE, Hints, listed, spoken
from nashgrid.scenarios.data.history.publishers import Publisher
from nashgrid.scenarios.data.history.timezones import CHANGING, find_zone
from nashgrid.scenarios.data.tables import Table
from nashgrid.scenarios.data.tables.rows import Cell
from nashgrid.scenarios.data.tables.times import Stamps

Minutes = NDArray[np.int64]

ANY_DAY = "2001-01-01"
"""Stands in for the date, where a table has only times of day."""

ENDS = vocabulary("end ending ended ende bis to he")
WHOLE = re.compile(r"\d+(\.0+)?")
HOURS = vocabulary("hour hours hr he stunde heure hora")
TIMES = ENDS | vocabulary(
    "time times date dates datetime timestamp settlementdate mtu datum zeit zeitstempel uhrzeit"
    " anfang start beginning from interval period hour hours hr stunde utc day"
    " heure fecha hora snapshot quarter periodo"
)
NOT_TIMES = vocabulary(
    "update updated created changed published zone type ahead price load demand mw mwh intraday"
)


@dataclass(frozen=True, eq=False)
class Timing:
    column: str
    clock: pd.DatetimeIndex
    """As stamped."""
    offset: pd.TimedeltaIndex | None
    length: Minutes
    ending: bool
    reason: str
    """Why the stamps were taken as starts or as ends, where that was a judgement."""
    dated: bool
    has_end: bool
    """Whether the rows say when they end, by a stamp, a range or a count."""


def read_timing(table: Table, publisher: Publisher, hints: Hints) -> Timing:
    columns = time_columns(table, hints)
    column, stamps, dated = read_times(table, columns, hints.timezone)
    clock = stamps.clock.round("min")
    if clock.nunique() < 2:
        raise InputError(
            f"{table.source}, line {table.lines[0]}: its place has no time but {clock[0]}, so the"
            " step is unknown. Check the place's spelling, give a longer history, or name the time"
            " of day with a second --time-column."
        )
    times = clock.unique().sort_values()
    ending, reason = _is_ending(column, stamps, times, publisher, hints)
    length = _lengths(times, ending)[times.get_indexer(clock)]
    if length.max() > DAY:
        raise InputError(
            f"{table.source}: by its column {column!r}, rows are {spoken(int(length.max()))} apart."
            " Export it with a step of a day or less."
        )
    return Timing(
        column, clock, stamps.offset, length, ending, reason, dated, ending or stamps.ranges
    )


def time_columns(table: Table, hints: Hints) -> list[str]:
    """Those that may hold times, the likeliest first."""
    if named := [column for name in hints.time_column if (column := table.find(name))]:
        return named
    said = {column: set(words(column)) for column in table.columns}
    found = [column for column in said if said[column] & TIMES and not said[column] & NOT_TIMES]
    found += [
        column
        for column in said
        if column not in found
        and not said[column] & NOT_TIMES
        and (_has_date(table, column) or re.match(r"\d\d?:\d\d", str(table.cells[column][0])))
    ]
    found = found or [column for column in said if column == "column 1"]  # a data frame's index
    if not found:
        raise InputError(
            f"{table.source}: cannot tell which column holds the time. Name it with --time-column."
            f" The columns are {listed([repr(column) for column in table.columns], 20)}."
        )
    return sorted(found, key=lambda column: bool(said[column] & ENDS))


def _has_date(table: Table, column: str) -> bool:
    cell = str(table.cells[column][0])
    return bool(re.search(r"\d+([-/.])\w+\1\d+|\d{4},? \d\d?:\d\d", cell))


def read_times(table: Table, columns: list[str], zone: str | None) -> tuple[str, Stamps, bool]:
    """The times, from one column or from a date and a time of day; and whether they have dates."""
    within_day = [column for column in columns if _is_within_day(table, column)]
    dates = [column for column in columns if column not in within_day]
    dates.sort(key=lambda column: not _has_date(table, column))
    parts = [table.find(part) for part in ("year", "month", "day")]
    within_day = [column for column in within_day if not {"day", "week"} & set(words(column))]
    within_day.sort(key=lambda column: ":" not in table.texts(column)[0])
    if dates and (_has_date(table, dates[0]) or not within_day):
        cells = list(table.cells[dates[0]])
        if within_day:  # a date may be written once a day, as in merged cells
            for row in range(1, len(cells)):
                cells[row] = cells[row] or cells[row - 1]
        stamps = _with(table, dates[0], cells)
        if not within_day or (stamps.clock != stamps.clock.normalize()).any():
            return dates[0], stamps, True
        days = stamps.clock
    elif all(parts):
        fields = zip(*(table.texts(str(part)) for part in parts), strict=True)
        days = _with(table, str(parts[2]), ["-".join(day) for day in fields]).clock
    elif dates and table.texts(dates[0])[0][:1].isdigit():
        days = table.times(dates[0])
    else:
        days = pd.DatetimeIndex([ANY_DAY] * len(table))
    if not within_day:
        return columns[0], Stamps(days, None, False), True
    column, texts = within_day[0], table.texts(within_day[0])
    dated = bool(dates or all(parts))
    if ":" not in texts[0]:
        column, minutes = _within_hours(table, within_day)
        return column, Stamps(_numbered(table, column, minutes, days, zone), None, True), dated
    cells = [f"{day} {text}" for day, text in zip(days.strftime("%Y-%m-%d"), texts, strict=True)]
    return column, _with(table, column, cells), dated


def _with(table: Table, column: str, cells: Sequence[Cell]) -> Stamps:
    return replace(table, cells={column: cells}).stamps(column)


def _is_within_day(table: Table, column: str) -> bool:
    return bool(
        re.fullmatch(r"\d\d?:\d\d.*|(HE? ?)?\d{1,3}(\.0+| ?- ?\d\d?)?", table.texts(column)[0])
    )


def _counts(table: Table, column: str) -> Array:
    mark = r"(?i)^HE? ?| ?-.*|(?<=\d) ?(\*+|[ABXR]|\(?[A-Z]?[SD]S?T\)?|bis)$"
    firsts = [re.sub(mark, "", text) for text in table.texts(column)]
    count = replace(table, cells={column: firsts}).numbers(column)
    if np.isnan(count).any():
        raise InputError(table.fault(column, int(np.isnan(count).argmax()), "is no time of day"))
    # California numbers the hour that comes twice 25, and lists it where it falls.
    before, after = np.sort([np.roll(count, 1), np.roll(count, -1)], axis=0)
    count = np.where((count == 25) & (before <= 3) & (after == before + 1), before, count)
    return count


def _within_hours(table: Table, columns: list[str]) -> tuple[str, Array | int]:
    """The column that counts through the day, and the minutes that another adds to its hours."""
    hour = next((column for column in columns if HOURS & set(words(column))), None)
    if minute := table.find("minute"):
        return columns[0], table.numbers(minute)
    for column in columns:
        if hour and column != hour and all(map(WHOLE.fullmatch, table.texts(column))):
            count = table.numbers(column)
            parts = count.max() - count.min() + 1
            pairs = set(zip(table.texts(hour), count.tolist(), strict=True))
            # It counts the parts of an hour if hours have several values of it.
            divides = len(pairs) > 1.5 * len(set(table.texts(hour)))
            if divides and count.min() <= 1 and parts in (2, 4, 6, 12):
                return hour, (count - count.min()) * HOUR / parts
    return columns[0], 0


def _numbered(
    table: Table, column: str, minutes: Array | int, days: pd.DatetimeIndex, zone: str | None
) -> pd.DatetimeIndex:
    """The starts of periods that are counted through each day, from 0 or from 1."""
    count = _counts(table, column)
    index = pd.Series(count - (count.min() > 0))
    periods = index.groupby(days).transform("max") + 1
    hourly = HOURS & set(words(column))
    usual = 24 if hourly and periods.max() <= 25 else int(periods.mode().max())
    if usual not in (24, 48, 96, 288) or (hourly and usual != 24):
        raise InputError(
            f"{table.source}: its column {column!r} does not count the hours or periods of a day."
            " Give each row a date and a time, as 2024-01-31 18:00."
        )
    start = index * (DAY // usual) + minutes
    elapsed = pd.to_timedelta(start.to_numpy(), unit="min")
    # When clocks change, the count runs on through a day of 23 or 25 hours.
    whole = index.groupby(days).transform("nunique") == periods
    length = pd.to_timedelta((periods * (DAY // usual)).where(whole & (periods != usual)), "min")
    best, most = days + elapsed, 0
    for name in (zone,) if zone else CHANGING:
        today, tomorrow = (
            day.tz_localize(find_zone(name), ambiguous=True, nonexistent="shift_forward")
            for day in (days, days + DAY * MINUTE)
        )
        if (fits := tomorrow - today == length.to_numpy()).sum() > most:
            best = (today + elapsed).tz_localize(None).where(fits, days + elapsed)
            most = fits.sum()
    return best


def _is_ending(
    column: str, stamps: Stamps, times: pd.DatetimeIndex, publisher: Publisher, hints: Hints
) -> tuple[bool, str]:
    said = set(words(column))
    if stamps.ranges:
        return False, ""
    if hints.stamps:
        return hints.stamps == "end", ""
    if said & ENDS or "settlementdate" in said:
        return True, ""
    if publisher.ending is not None or said & {"start", "beginning", "from", "anfang", "von"}:
        return bool(publisher.ending), ""
    opening = times[0] - (times[1] - times[0])
    whole_days = opening == opening.normalize() and times[-1] == times[-1].normalize()
    if whole_days and times[0] != times[0].normalize():
        return True, "they run from one step after midnight to midnight; else give --stamps start"
    return False, "assumed; else give --stamps end"


def _lengths(times: pd.DatetimeIndex, ending: bool) -> Minutes:
    """Each interval's length. A lasting change of spacing is a new step, and a brief one a gap."""
    spacing = pd.Series((times[1:] - times[:-1]) // MINUTE)
    run = spacing.groupby((spacing != spacing.shift()).cumsum()).transform("size")
    steady = spacing[run >= 3]
    finer_around = (steady.cummin() < steady) & (steady[::-1].cummin()[::-1] < steady)
    steady = steady[~finer_around | (steady * run[steady.index] >= DAY)]
    steady = steady[(steady <= HOUR) | (steady == steady.min())]
    if steady.empty:
        return np.full(len(times), spacing.mode().min())
    # A stamp that starts its interval has the spacing after it, and one that ends it that before.
    steady.index += int(ending)
    known = steady.reindex(range(len(times)))
    length = known.bfill().ffill() if ending else known.ffill().bfill()
    room = spacing.set_axis(spacing.index + int(ending)).reindex(known.index)
    return np.asarray(np.fmin(length, room), dtype=np.int64)
