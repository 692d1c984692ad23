"""Dates and times as publishers write them, and as spreadsheets write them again.

A cell is split into its date and its clock, and each is read by `strptime` in a stated format.
A parser that guesses cell by cell would swap day and month for the first twelve days only.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import lru_cache

import pandas as pd

from nashgrid.scenarios.data.tables.numbers import number
from nashgrid.scenarios.data.tables.rows import Cell

YEAR_FIRST = ("%Y %m %d", "%Y%m%d")
NAMED_MONTH = ("%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y", "%d %b %y", "%Y %b %d")
YEAR_LAST = {True: ("%d %m %Y", "%d %m %y"), False: ("%m %d %Y", "%m %d %y")}
CLOCKS = ("%H:%M", "%H:%M:%S", "%H:%M:%S.%f", "%I:%M%p", "%I:%M:%S%p")
SERIAL_ZERO = datetime(1899, 12, 30)
UNIX_ZERO = datetime(1970, 1, 1)

_STAMP = re.compile(
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?(?P<date>[^:]+?)"
    r"(?:(?:,? +|T)(?P<clock>\d\d?:\d\d(?::\d\d(?:\.\d+)?)?(?:\s?[ap]\.?m\.?)?)"
    r" ?\(?(?P<zone>(?:UTC|GMT)?[-+]\d\d?(?::?\d\d)?|[A-Z]{1,4})?\)?)?",
    re.IGNORECASE,
)
_ISO = re.compile(r"20\d\d([-/])\d\d\1\d\d[ T]\d\d:\d\d(:\d\d)?")  # pandas reads these at once
_NO_COLON = re.compile(r"(\d+([-/.])\w+\2\d+[ T])(\d\d?)((?:\.\d\d){0,2})( ?[AaPp][Mm])?")
_TWICE = re.compile(r"(?:(?<=[ T:]\d\d)|(?<= \d))(?: ?\*+$|[ABXabx](?=:|$))")
"""A mark on the hour that comes twice in autumn. The order of the rows tells the two apart."""
_YEAR_LEADS = re.compile(r"\d{4}")
_TIGHT_RANGE = re.compile(r"\d:\d\d-\d\d:\d\d$")
_RANGE = re.compile(r" [-\u2013] |\u2013(?=\d\d?:)")
# Only names that mean one thing the world over: CST, IST and BST each mean several.
_ZONE_HOURS = {
    **{"Z": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "CET": 1, "CEST": 2, "EET": 2, "EEST": 3},
    **{"MEZ": 1, "MESZ": 2, "AWST": 8, "ACST": 9.5, "ACDT": 10.5, "AEST": 10, "AEDT": 11},
    **{"NZST": 12, "NZDT": 13, "EST": -5, "EDT": -4, "PST": -8, "PDT": -7},
}


@dataclass(frozen=True, eq=False)
class Stamps:
    """A column of times."""

    clock: pd.DatetimeIndex
    """As written. For a range, its start."""
    offset: pd.TimedeltaIndex | None
    """From UTC, if every cell states it."""
    ranges: bool


class UnreadableTime(Exception):
    def __init__(self, row: int, problem: str) -> None:
        self.row, self.problem = row, problem


def read_stamps(cells: Sequence[Cell], day_first: bool | None) -> tuple[Stamps, str | None]:
    """The times, and a remark if the order of day and month had to be inferred."""
    if all(isinstance(cell, str) and _ISO.fullmatch(cell) for cell in cells):
        clock = pd.to_datetime(list(cells), format="ISO8601", errors="coerce")
        if clock.notna().all():
            return Stamps(clock.as_unit("s"), None, False), None
    starts = [_RANGE.split(c)[0] if isinstance(c, str) else c for c in cells]
    ranges = starts != list(cells)
    if len({str(cell)[-6:] for cell in starts[:48] if _TIGHT_RANGE.search(str(cell))}) > 2:
        starts, ranges = [str(cell)[:-6] for cell in starts], True  # no clock has so many offsets
    readings, failures = {}, []
    year_last = any(isinstance(cell, str) and not _YEAR_LEADS.match(cell) for cell in starts)
    for order in (True, False) if year_last else (True,):
        try:
            readings[order] = _read(starts, order, ranges)
        except UnreadableTime as failure:
            failures.append(failure)
    if not readings:
        raise max(failures, key=lambda failure: failure.row)
    if len(readings) == 1 or readings[True].clock.equals(readings[False].clock):
        stamps = next(iter(readings.values()))
        _check_not_half_converted(starts, stamps.clock)
        return stamps, None
    if day_first is not None:
        return readings[day_first], None
    row = int((readings[True].clock != readings[False].clock).argmax())
    if re.match(r"\d+\.\d+\.", str(starts[row])):  # nobody writes month.day.year
        return readings[True], None
    unbroken = [order for order, stamps in readings.items() if _unbroken(stamps.clock)]
    if len(unbroken) != 1:
        raise UnreadableTime(
            row,
            "could have the day or the month first: write the year first, or say which with"
            " --day-first or --month-first (in a case file, `day_first = true` or `false`)",
        )
    first = "day" if unbroken[0] else "month"
    return readings[unbroken[0]], f"read dates with the {first} first: only so do the days join up"


def _read(cells: Sequence[Cell], day_first: bool, ranges: bool) -> Stamps:
    known: dict[Cell, tuple[datetime, timedelta | None]] = {}
    for row, cell in enumerate(cells):
        try:
            known[cell] = known.get(cell) or _moment(cell, day_first)
        except ValueError:
            raise UnreadableTime(
                row, "is not a time like those around it: write it as 2024-01-31 18:00"
            ) from None
    moments = [known[cell] for cell in cells]
    offsets = [offset for _, offset in moments]
    clock = pd.DatetimeIndex([moment for moment, _ in moments]).round("s").as_unit("s")
    return Stamps(clock, None if None in offsets else pd.TimedeltaIndex(offsets), ranges)


def _moment(cell: Cell, day_first: bool) -> tuple[datetime, timedelta | None]:
    if not isinstance(cell, str) or re.fullmatch(r"\d+([.,]\d*)?", cell):
        return _counted(number(str(cell).replace(",", "."), ".") or 0.0)
    if not (parts := _STAMP.fullmatch(_with_colons(_TWICE.sub("", cell)))):
        raise ValueError(cell)
    moment = _date(parts["date"], day_first) + _clock(parts["clock"] or "0:00")
    return moment, _offset(parts["zone"]) if parts["zone"] else None


def _with_colons(cell: str) -> str:
    """An hour may stand alone, and Nordic spreadsheets write 18.30."""
    if not (parts := _NO_COLON.fullmatch(cell)):
        return cell
    return parts[1] + parts[3] + (parts[4].replace(".", ":") or ":00") + (parts[5] or "")


def _counted(count: float) -> tuple[datetime, timedelta | None]:
    """A spreadsheet's serial day, Unix seconds or milliseconds, or digits as in 202401311800."""
    digits = f"{count:.0f}"
    if 25_000 < count < 75_000:
        return SERIAL_ZERO + timedelta(minutes=round(count * 1440)), None
    if len(digits) in (8, 12, 14) and digits[:2] in ("19", "20"):
        return datetime.strptime(digits.ljust(14, "0"), "%Y%m%d%H%M%S"), None
    if len(digits) in (10, 13) and digits < "1990":
        return UNIX_ZERO + timedelta(seconds=int(digits[:10])), timedelta(0)
    raise ValueError(count)


@lru_cache(maxsize=1024)
def _date(text: str, day_first: bool) -> datetime:
    words = " ".join(re.split(r"[-/.,\s]+", text)).strip()
    day = _first_fit(words, (*YEAR_FIRST, *YEAR_LAST[day_first], *NAMED_MONTH))
    if not 1900 < day.year < 2200:
        raise ValueError(text)
    return day


@lru_cache(maxsize=2048)
def _clock(text: str) -> timedelta:
    if re.fullmatch("24:00(:00)?", text):
        return timedelta(days=1)
    compact = re.sub(r"\s|(?<=[apm])\.|(?<=\.\d{6})\d+", "", text.lower())
    return _first_fit(compact, CLOCKS) - datetime(1900, 1, 1)


@lru_cache(maxsize=64)
def _offset(zone: str) -> timedelta | None:
    if zone.upper() in _ZONE_HOURS:
        return timedelta(hours=_ZONE_HOURS[zone.upper()])
    if re.fullmatch("[A-Z]{1,2}[SD]T", zone):  # the rows themselves show when such a clock changes
        return None
    digits = re.sub(r"(?<=[-+])(?=\d(:|$))", "0", re.sub("(?i)UTC|GMT", "", zone))
    return datetime.strptime(digits.ljust(5, "0"), "%z").utcoffset()


def _first_fit(text: str, formats: Sequence[str]) -> datetime:
    for layout in formats:
        try:
            return datetime.strptime(text, layout)
        except ValueError:
            continue
    raise ValueError(text)


def _unbroken(clock: pd.DatetimeIndex) -> bool:
    """Whether times run through the day, and on into the next."""
    times = clock.unique().sort_values()
    longest = (times[1:] - times[:-1]).max()
    return len(times.normalize().unique()) > 1 and bool(longest < pd.Timedelta(hours=12))


def _check_not_half_converted(cells: Sequence[Cell], clock: pd.DatetimeIndex) -> None:
    """A spreadsheet in another country swaps the dates it can, and leaves the rest as text."""
    as_text = pd.Index([bool(re.match(r"\d\d?[-/.]\d", str(cell))) for cell in cells])
    converted = clock[~as_text]
    if as_text.any() and len(converted) and converted.day.max() <= 12:
        days = clock.normalize()
        if days.max() - days.min() > pd.Timedelta(days=days.nunique()):
            raise UnreadableTime(
                int(as_text.argmin()),
                "is written unlike other dates, so a spreadsheet may have swapped its day and"
                " month: use the file as it was downloaded",
            )
