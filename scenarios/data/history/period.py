"""The steps of a case, cut from a record of history."""

import math
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Self

import pandas as pd

from nashgrid.agents.errors import InputError
from nashgrid.scenarios.data.history.doubts import check_rows
from nashgrid.scenarios.data.history.hints import (
    DAY,
    HOUR,
    MINUTE,
    Log,
    listed,
    minutes,
    moment,
    spoken,
)
from nashgrid.scenarios.data.history.record import Record, labels, mean_day, time_of_day
from nashgrid.scenarios.data.history.timing import ANY_DAY


@dataclass(frozen=True)
class Period:
    """What the user asks for."""

    step: int | None
    start: pd.Timestamp | None
    end: pd.Timestamp | None
    typical_day: bool
    max_gap: int

    @classmethod
    def of(
        cls,
        step: str | float | timedelta | None,
        start: str | date | None,
        end: str | date | None,
        typical_day: bool,
        max_gap: int,
    ) -> Self:
        length = None if step is None else minutes(step, "--step")
        if length is not None and not 0 < length <= DAY:
            raise InputError(f"--step {step}: give a step from 1min to 1d.")
        first = None if start is None else moment(start, "--from")
        last = None if end is None else moment(end, "--to", closing=True)
        if first is not None and last is not None and first >= last:
            raise InputError(f"--from {start} is not before --to {end}.")
        return cls(length, first, last, typical_day, max_gap)


@dataclass(frozen=True, eq=False)
class History:
    """Price and load. Both tables have a column for each node and quantity."""

    table: pd.DataFrame
    """One row for each step of the case."""
    observed: pd.DataFrame
    """The whole period, before any typical day was taken."""
    labels: list[str]
    step: int
    record: Record
    period: Period
    span: range

    @property
    def nodes(self) -> list[str]:
        return list(dict.fromkeys(node for node, _ in self.table.columns))

    def beside(self, other: Record, same_period: bool, log: Log) -> pd.DataFrame:
        """Another record at this step, and on this clock if both state theirs."""
        span = self.span if same_period else other.between(None, None, 0, log)
        if other.clock.stated and self.record.clock.stated:
            other = Record(other.readings, self.record.clock, other.dated)
        return other.table(span, self.step, self.period.max_gap, True, log)

    def at_steps(self, other: pd.DataFrame) -> pd.DataFrame | None:
        """Its rows at the steps of the case, if it has them all."""
        if self.table is not self.observed:
            return None
        times = self.table.index
        if str(other.index.tz) != str(times.tz):
            other, times = (
                other.groupby(other.index.tz_localize(None)).mean(),
                times.tz_localize(None),
            )
        rows = other.reindex(times)
        return None if rows.isna().any(axis=None) else rows


def read_period(record: Record, period: Period, log: Log) -> History:
    span = record.between(period.start, period.end, period.max_gap, log)
    check_rows(record.readings, span, record.clock, log)
    coarsest = record.coarsest(span)
    step = period.step or coarsest
    if step < coarsest:
        log.note(f"Rows of {spoken(coarsest)} are held level over steps of {spoken(step)}")
    elif averaged := [" ".join(key) for key in record.finer_than(step, span)]:
        log.note(f"Took the mean over each step of {spoken(step)} for {listed(averaged)}")
    if not period.typical_day:
        table = record.table(span, step, period.max_gap, False, log)
        names = labels(table.index, record.clock)
        names = names if record.dated else [name[-5:] for name in names]
        return History(table, table, names, step, record, period, span)

    if DAY % step:
        raise InputError(
            f"For a typical day, --step must divide a day, and {spoken(step)} does not."
        )
    # Steps of more than an hour would straddle the hours of the day once the clocks change.
    fine = step if coarsest > HOUR else math.gcd(step, HOUR)
    observed = record.table(span, fine, period.max_gap, True, log)
    day = mean_day(observed.dropna(), step)
    names = [time_of_day(minute) for minute in day.index]
    log.note(
        f"The typical day is the mean of {len(observed.dropna()) * fine / DAY:,.0f} days, from"
        f" {record.clock.at(span.start)} to {record.clock.at(span.stop)}, by the start of each step"
    )
    table = day.set_axis(pd.Timestamp(ANY_DAY) + day.index * MINUTE)
    return History(table, observed, names, step, record, period, span)
