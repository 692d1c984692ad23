"""From the times on a file's clock to instants, through both changes of the clocks."""

import re
import zoneinfo
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, timedelta, timezone, tzinfo

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nashgrid.agents.errors import InputError
from nashgrid.scenarios.data.history.columns import Column
from nashgrid.scenarios.data.history.headers import words
from nashgrid.scenarios.data.history.hints import HOUR, MINUTE, Log
from nashgrid.scenarios.data.history.timezones import CHANGING, FIXED, find_zone

# In a heading, "CET" may or may not keep summer time.
HEADINGS = {
    "cest": ("Europe/Berlin",),
    "eest": ("Europe/Helsinki",),
    "west": ("Europe/Lisbon",),
    "bst": ("Europe/London",),
    "cet": ("Europe/Berlin", "UTC+1"),
    "eet": ("Europe/Helsinki", "UTC+2"),
    "wet": ("Europe/Lisbon", "UTC"),
    "aest": ("UTC+10",),
    "utc": ("UTC",),
    "gmt": ("UTC",),
}


@dataclass(frozen=True)
class Clock:
    zone: tzinfo = UTC
    stated: bool = False
    """If not, the zone only says when the clocks change, and its offset from UTC means nothing."""

    def at(self, minute: int) -> str:
        instant = pd.Timestamp(int(minute), unit="m", tz=UTC).tz_convert(self.zone)
        return f"{instant:%Y-%m-%d %H:%M}"

    def minute(self, local: pd.Timestamp) -> int:
        instant = local.tz_localize(self.zone, ambiguous=True, nonexistent="shift_forward")
        return int(instant.timestamp() // 60)


def set_clocks(
    columns: Sequence[Column], asked: str | None, log: Log
) -> tuple[Clock, dict[Column, pd.DatetimeIndex]]:
    """The clock of the case, and the instant at which each row of each column starts."""
    zones = {column: _own_zone(column) for column in columns}
    stated = [zone for zone in zones.values() if zone]
    silent = [column for column in columns if not zones[column]]
    if asked or stated:
        local = next((zone for zone in stated if zone != UTC), UTC)
        clock = Clock(find_zone(asked) if asked else local, stated=True)
    else:
        clock = Clock(_shown_by(silent))
    for column in silent:
        _check_keeps(column, clock, bool(asked), log)
    starts = {column: _starts(column, zones[column] or clock.zone) for column in columns}
    for column, instants in starts.items():
        _note_changes(column, instants, log)
    return clock, starts


def _own_zone(column: Column) -> tzinfo | None:
    timing = column.rows.timing
    if timing.offset is not None:
        return _zone_with(timing.clock, timing.offset)
    if re.search("(?i)utc|gmt", timing.column) and (fixed := FIXED.search(timing.column)):
        return find_zone(fixed[0])
    said = words(timing.column)
    names = next((names for word, names in HEADINGS.items() if word in said), None)
    zones = [find_zone(name) for name in names or (column.rows.publisher.clock,) if name]
    return next((zone for zone in zones if not _impossible(column, zone).any()), None) or next(
        iter(zones), None
    )


def _zone_with(clock: pd.DatetimeIndex, offset: pd.TimedeltaIndex) -> tzinfo:
    """A zone that has these offsets at these times."""
    if offset.nunique() == 1:
        return timezone(offset[0].to_pytimedelta())
    instants = (clock - offset).tz_localize(UTC)

    def candidates() -> Iterator[str]:
        yield from CHANGING
        yield from sorted(zoneinfo.available_timezones())

    for zone in map(zoneinfo.ZoneInfo, candidates()):
        fits = instants[0].tz_convert(zone).utcoffset() == offset[0]
        if fits and (instants.tz_convert(zone).tz_localize(None) == clock).all():
            return zone
    return UTC


def _shown_by(columns: Sequence[Column]) -> tzinfo:
    """The zone whose changes of the clocks the rows show most of. Two may share one change."""
    columns = [column for column in columns if not _is_even(column)]
    zones: list[tzinfo] = [UTC, *map(zoneinfo.ZoneInfo, CHANGING)]
    return max(zones, key=lambda zone: sum(_shown(column, zone) for column in columns))


def _is_even(column: Column) -> bool:
    gaps = np.diff(column.rows.timing.clock[np.isfinite(column.values)].asi8)
    return bool((gaps == gaps[:1]).all())


def _shown(column: Column, zone: tzinfo) -> int:
    """At how many changes the rows, which skip or repeat an hour, follow on evenly in this zone."""
    has_value = np.isfinite(column.values)
    instants = _starts(column, zone)[has_value].unique().sort_values()
    if instants.hasnans:
        return 0
    local = instants.tz_localize(None)
    elapsed = instants[1:] - instants[:-1]
    changes = np.flatnonzero(local[1:] - local[:-1] != elapsed)
    even = changes[elapsed[changes] <= min(column.rows.timing.length.max(), HOUR) * MINUTE]
    # A file whose rows all come twice repeats the hour in autumn too.
    copies = column.rows.timing.clock[has_value].value_counts()
    return sum(local[at + 1] > local[at] or copies.min() < copies.max() for at in even)


def _check_keeps(column: Column, clock: Clock, asked: bool, log: Log) -> None:
    """A file that states no clock is put on that of the case, unless its rows rule that out."""
    table, name = column.rows.table, column.rows.timing.column
    remedy = f"Write its own clock in the heading, as '{name} (UTC+1)', or give --timezone"
    if (impossible := _impossible(column, clock.zone)).any():
        whose = clock.zone if clock.stated else "the other files"
        problem = f"is an hour that the clocks of {whose} skip. {remedy}"
        raise InputError(table.fault(name, int(impossible.argmax()), problem))
    if clock.stated and not asked:
        if isinstance(clock.zone, timezone) and _shown_by([column]) != UTC:
            raise InputError(
                f"{table.source} keeps summer time, but the other files are on {clock.zone}."
                " Name its zone with --timezone, as in Europe/Berlin."
            )
        log.warn(
            f"{table.source} names no clock, so it was read on that of the other files,"
            f" {clock.zone}. If that is wrong, give --timezone."
        )


def _impossible(column: Column, zone: tzinfo) -> NDArray[np.bool_]:
    return np.asarray(_starts(column, zone).isna() & np.isfinite(column.values))


def _starts(column: Column, zone: tzinfo) -> pd.DatetimeIndex:
    """NaT for a time that the clocks skip."""
    timing = column.rows.timing
    back = pd.to_timedelta(timing.length * timing.ending, unit="min")
    if timing.offset is not None:
        return (timing.clock - timing.offset - back).tz_localize(UTC).tz_convert(zone)
    starts = _localised(timing.clock - back, column, zone)
    if not timing.has_end:
        return starts
    # An interval that ends as the clocks change is stamped on the old clock or on the new, and
    # one file may do either at each change. That which keeps more rows apart is right.
    length = pd.to_timedelta(timing.length, unit="min")
    other = _localised(timing.clock - back + length, column, zone) - length
    month = timing.clock.year * 12 + timing.clock.month
    differs = np.asarray(starts != other)
    for first in np.unique(month[differs]):
        near = differs & (abs(month - first) <= 1)
        starts = max(starts, other.where(near, starts), key=lambda instants: instants.nunique())
    return starts


def _localised(clock: pd.DatetimeIndex, column: Column, zone: tzinfo) -> pd.DatetimeIndex:
    """Of the rows for a time that comes twice, the first is summer's."""
    summer = np.ones(len(clock), dtype=bool)
    instants = clock.tz_localize(zone, ambiguous="NaT", nonexistent="shift_forward")
    twice = np.flatnonzero(instants.isna())[:: -1 if clock[0] > clock[-1] else 1]
    for time in clock[twice].unique():
        rows = twice[clock[twice] == time]
        values = np.nan_to_num(column.values[rows], nan=np.inf)
        alike = values == values[0]
        summer[rows] = rows == rows[0] if alike.all() else alike
    return clock.tz_localize(zone, ambiguous=summer, nonexistent="NaT")


def _note_changes(column: Column, starts: pd.DatetimeIndex, log: Log) -> None:
    if lost := int((starts.isna() & np.isfinite(column.values)).sum()):
        log.warn(f"{column.source}: dropped {lost} rows stamped in an hour that the clocks skip.")
    instants = starts.dropna().unique().sort_values()
    local = instants.tz_localize(None)
    jumps = (local[1:] - local[:-1]) - (instants[1:] - instants[:-1])
    changes = [
        f"{'forward' if jumps[at] > timedelta(0) else 'back'} on {local[at + 1]:%Y-%m-%d}"
        for at in np.flatnonzero(jumps != timedelta(0))
    ]
    if changes:
        log.note(f"The clocks go {' and '.join(changes)}: each hour that passed counts once")
