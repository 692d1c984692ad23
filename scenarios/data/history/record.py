"""Columns from many files, brought onto one clock and one step."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from nashgrid.agents.errors import InputError
from nashgrid.scenarios.data.history.clocks import Clock, set_clocks
from nashgrid.scenarios.data.history.columns import Column
from nashgrid.scenarios.data.history.doubts import without_placeholders
from nashgrid.scenarios.data.history.hints import DAY, HOUR, MINUTE, Log, listed, spoken
from nashgrid.scenarios.data.history.pairing import Chosen
from nashgrid.scenarios.data.history.steps import Readings, Steps, extent

Key = tuple[str, str]
"""A node and a quantity."""


@dataclass(frozen=True, eq=False)
class Record:
    """All that the files say of each node and quantity."""

    readings: Mapping[Key, Sequence[Readings]]
    clock: Clock
    dated: bool

    @classmethod
    def of(cls, chosen: Chosen, timezone: str | None, log: Log) -> Self:
        columns = list(dict.fromkeys(column for group in chosen.values() for column in group))
        clock, starts = set_clocks(columns, timezone, log)
        readings = {
            key: [Readings.of(column, starts[column]) for column in group]
            for key, group in chosen.items()
        }
        _describe(chosen, starts, clock, log)
        dated = {column.rows.timing.dated: column.source for column in columns}
        if len(dated) > 1:
            raise InputError(f"{dated[False]} has no dates, unlike {dated[True]}. Add them.")
        return cls(without_placeholders(readings, clock, log), clock, True in dated)

    def between(
        self, start: pd.Timestamp | None, end: pd.Timestamp | None, max_gap: int, log: Log
    ) -> range:
        """The minutes that every series covers, of those that are asked for."""
        low = -math.inf if start is None else self.clock.minute(start)
        high = math.inf if end is None else self.clock.minute(end)
        spans = {}
        for key, group in self.readings.items():
            first, last = extent(group)
            if not any(len(readings.within(low, high).start) for readings in group):
                raise InputError(
                    f"{' '.join(key)} has no values between --from and --to. It runs from"
                    f" {self._span(first, last)}."
                )
            # A period that starts or ends in a gap too long to fill stops short of it.
            opening, closing = extent([readings.within(low, high) for readings in group])
            if first < low < opening:
                before = extent([readings.within(first, low) for readings in group])[1]
                first = opening if opening - before > max_gap else first
            if closing < high < last:
                after = extent([readings.within(high, last) for readings in group])[0]
                last = closing if after - closing > max_gap else last
            spans[key] = (int(max(first, low)), int(min(last, high)))
        firsts, lasts = zip(*spans.values(), strict=True)
        common = range(max(firsts), min(lasts))
        alike: dict[tuple[int, int], list[str]] = {}
        for key, span in spans.items():
            alike.setdefault(span, []).append(" ".join(key))
        told = "; ".join(
            f"{listed(keys, 4)} from {self._span(*span)}" for span, keys in alike.items()
        )
        if not common:
            raise InputError(f"The files share no period: {told}. Give files for one period.")
        if len(alike) > 1:
            log.warn(f"Only the period that all files cover was kept. They have {told}.")
        elif (start is not None and low < common.start) or (end is not None and high > common.stop):
            log.warn(f"The files cover only {self._span(common.start, common.stop)}.")
        return common

    def coarsest(self, period: range) -> int:
        """The longest interval in the period."""
        return max(int(readings.length.max(initial=1)) for readings in self._within(period))

    def finer_than(self, step: int, period: range) -> list[Key]:
        """The series that have shorter intervals in the period."""
        return [
            key
            for key, group in self.readings.items()
            if any((r.within(period.start, period.stop).length < step).any() for r in group)
        ]

    def table(
        self, period: range, step: int, max_gap: int, may_skip: bool, log: Log
    ) -> pd.DataFrame:
        """A column for each node and quantity, and a row for each whole step of the period."""
        midnight = self.clock.minute(pd.Timestamp(self.clock.at(period.start)).normalize())
        # Rows of the step's own length are never cut, even if they start on the half hour.
        own = (r.start[r.length == step] for r in self._within(period))
        origin = next((int(starts[0]) for starts in own if len(starts)), midnight)
        start = period.start + (origin - period.start) % step
        end = period.stop - (period.stop - start) % step
        if end <= start:
            span = self._span(period.start, period.stop)
            raise InputError(
                f"{span} holds no whole step of {spoken(step)}. Give a shorter --step."
            )
        if cut := len(period) - (end - start):
            log.note(f"Left out {spoken(cut)} at the ends, which do not fill a step")
        steps = Steps(start, end, step, self.clock, max_gap, may_skip)
        return pd.DataFrame(
            {key: steps.series(" ".join(key), group, log) for key, group in self.readings.items()}
        )

    def _within(self, period: range) -> list[Readings]:
        groups = self.readings.values()
        return [
            readings.within(period.start, period.stop) for group in groups for readings in group
        ]

    def _span(self, first: int, last: int) -> str:
        return f"{self.clock.at(first)} to {self.clock.at(last)}"


def slots(times: pd.DatetimeIndex, step: int) -> pd.Index:
    """The step of the day that each time is in, as minutes after midnight on its own clock."""
    return (times.hour * HOUR + times.minute) // step * step


def mean_day(table: pd.DataFrame, step: int) -> pd.DataFrame:
    """The mean by time of day, indexed by minutes after midnight."""
    day = table.groupby(slots(table.index, step)).mean().reindex(range(0, DAY, step))
    if len(empty := day.index[day.isna().any(axis=1)]):
        raise InputError(
            f"No day has values for {time_of_day(empty[0])}, so there is no typical day. Give at"
            " least one whole day."
        )
    return day


def time_of_day(minute: int) -> str:
    return "{:02}:{:02}".format(*divmod(minute, HOUR))


def labels(times: pd.DatetimeIndex, clock: Clock) -> list[str]:
    """Local times. Where the clocks change, the offset tells the repeated hour from the first."""
    local = times.tz_localize(None)
    texts = list(local.strftime("%Y-%m-%d %H:%M"))
    ahead = (local - times.tz_convert(None)) // MINUTE
    if not clock.stated or ahead.nunique() == 1:
        return texts
    return [f"{t}{'+-'[m < 0]}{time_of_day(abs(m))}" for t, m in zip(texts, ahead, strict=True)]


def _describe(
    chosen: Chosen, starts: Mapping[Column, pd.DatetimeIndex], clock: Clock, log: Log
) -> None:
    """Say how each file was understood. Files that were read alike share a line."""
    taken: dict[str, dict[str, list[str]]] = {}
    manner: dict[str, str] = {}
    for (node, _), group in chosen.items():
        for column in group:
            unit, timing, quantity = column.unit, column.rows.timing, column.quantity
            how = f"{quantity} is {column.name}"
            if unit.is_energy:
                how += f" ({unit.text} an interval, turned into MW)"
            elif unit.factor != 1:
                how += f" ({unit.text}, times {unit.factor:g})"
            elif quantity == "load" and not unit.text:
                how += " (taken as MW)"
            taken.setdefault(column.source, {}).setdefault(how, []).append(node)
            lengths = " and ".join(spoken(int(length)) for length in np.unique(timing.length)[::-1])
            manner[column.source] = (
                f"{column.rows.publisher.name}, every {lengths}; times in {timing.column!r}"
                f" {'end' if timing.ending else 'start'} their intervals"
                + (f" ({timing.reason})" if timing.reason else "")
                + (f", on {starts[column].tz}" if clock.stated else "")
            )
            log.note(*column.rows.table.notes)
    files: dict[str, list[str]] = {}
    for source, uses in taken.items():
        nodes = listed(list(dict.fromkeys(node for group in uses.values() for node in group)))
        files.setdefault(f"{manner[source]}. For {nodes}, {' and '.join(uses)}", []).append(source)
    log.note(*(f"{listed(sources, 2)}: {reading}" for reading, sources in files.items()))
