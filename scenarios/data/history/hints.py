"""What the user says about the files, and what is said back."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta
from typing import Any

import pandas as pd

from nashgrid.agents.errors import InputError

MINUTE = pd.Timedelta(minutes=1)
HOUR, DAY = 60, 1440
"""Lengths of time are whole minutes throughout."""

_MINUTES = {"m": 1, "h": HOUR, "d": DAY}


@dataclass(frozen=True)
class Hints:
    """Settles what a file leaves open. A column or a sheet applies to each file that has it."""

    time_column: Sequence[str] = ()
    price_column: Sequence[str] = ()
    load_column: Sequence[str] = ()
    wind_column: Sequence[str] = ()
    node_column: Sequence[str] = ()
    sheet: Sequence[str] = ()
    load_unit: str | None = None
    stamps: str | None = None
    timezone: str | None = None
    decimal: str | None = None
    day_first: bool | None = None
    price_unit: str | None = None
    encoding: str | None = None
    volume_column: Sequence[str] = ()
    curves: str | None = None

    def __post_init__(self) -> None:
        for key, value in vars(self).items():
            if key.endswith(("_column", "sheet")):
                object.__setattr__(self, key, several(value))
        if self.stamps not in (None, "start", "end"):
            raise InputError(f"--stamps is start or end, not {self.stamps!r}.")
        if self.curves not in (None, "blocks", "cumulative"):
            raise InputError(f"--curves is blocks or cumulative, not {self.curves!r}.")

    def columns(self, role: str) -> Sequence[str]:
        return tuple(getattr(self, f"{role}_column", ()))


@dataclass(frozen=True)
class Log:
    """Notes say what was understood or repaired. Warnings say what may not be as meant."""

    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def note(self, *texts: str) -> None:
        self.notes.extend(text for text in texts if text not in self.notes)

    def warn(self, text: str) -> None:
        if text not in self.warnings:
            self.warnings.append(text)


def several(value: Any) -> tuple[Any, ...]:
    """None, one thing or many, as a tuple."""
    if value is None:
        return ()
    return (value,) if isinstance(value, str) or not hasattr(value, "__iter__") else tuple(value)


def minutes(length: str | float | timedelta, option: str) -> int:
    """A length of time such as "30min", "1h" or "2d". A bare number counts hours."""
    text = f"{length / MINUTE}min" if isinstance(length, timedelta) else str(length)
    parts = re.fullmatch(
        r"(\d{1,6}(?:\.\d*)?|\.\d+) ?(m|mins?|minutes?|h|hrs?|hours?|d|days?)?",
        text.strip().lower(),
    )
    # Typed with no unit, 5 or 15 is as likely to mean minutes.
    if parts and (parts[2] or not isinstance(length, str) or float(parts[1]) < 5):
        count = float(parts[1]) * _MINUTES[(parts[2] or "h")[0]]
        if abs(count - round(count)) < 0.01:
            return round(count)
    raise InputError(f"{option} {length}: give whole minutes, with its unit, as in 30min or 1h.")


def moment(when: str | date, option: str, *, closing: bool = False) -> pd.Timestamp:
    """A date, with or without a time. `closing` takes the end of a year, month or day."""
    text = str(when).strip().replace("/", "-")
    try:
        if re.fullmatch(r"(19|2[01])\d\d(-\d\d?){0,2}", text):
            period = pd.Period(text)
            return (period + 1 if closing else period).start_time
        if re.fullmatch(r"(19|2[01])\d\d-\d\d?-\d\d?[ T]\d\d?:\d\d(:00)?", text):
            return pd.Timestamp(text)
    except ValueError:
        pass
    raise InputError(f"{option} {when}: write a date as 2024-01-31, or as '2024-01-31 18:00'.")


def spoken(length: int) -> str:
    """Minutes in words."""
    if length > 2 * DAY:
        return f"{length / DAY:,.1f}".removesuffix(".0") + " days"
    return f"{length / HOUR:g} h" if length >= HOUR and length % 30 == 0 else f"{length} min"


def listed(names: Sequence[str], most: int = 8) -> str:
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
