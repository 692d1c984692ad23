"""From rows that may repeat, overlap or be missing to one value a step."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nashgrid.agents.errors import InputError
from nashgrid.agents.fields import Array
from nashgrid.scenarios.data.history.clocks import Clock
from nashgrid.scenarios.data.history.columns import Column
from nashgrid.scenarios.data.history.hints import DAY, HOUR, Log, counted, listed, spoken
from nashgrid.scenarios.data.history.timing import Minutes

SHORT_GAP = 3 * HOUR
MAX_INTERVALS = 10_000_000


@dataclass(frozen=True, eq=False)
class Readings:
    """A column's values, each over an interval in minutes since 1970."""

    column: Column
    start: Minutes
    length: Minutes
    value: Array

    @classmethod
    def of(cls, column: Column, starts: pd.DatetimeIndex) -> Self:
        kept = np.isfinite(column.values) & starts.notna()
        minutes = starts[kept].as_unit("s").asi8 // 60
        return cls(column, minutes, column.rows.timing.length[kept], column.values[kept])

    def where(self, kept: NDArray[np.bool_]) -> Self:
        return replace(
            self, start=self.start[kept], length=self.length[kept], value=self.value[kept]
        )

    def within(self, start: float, end: float) -> Self:
        return self.where((self.start + self.length > start) & (self.start < end))


def extent(group: Sequence[Readings]) -> tuple[int, int]:
    filled = [readings for readings in group if len(readings.start)]
    return min(int(r.start.min()) for r in filled), max(
        int((r.start + r.length).max()) for r in filled
    )


@dataclass(frozen=True)
class Steps:
    """Even steps from `start` to `end`, and what may be done to fill them."""

    start: int
    end: int
    step: int
    clock: Clock
    max_gap: int
    may_skip: bool
    """Whether a longer gap is left as NaN. If not, it is refused."""

    def series(self, what: str, group: Sequence[Readings], log: Log) -> pd.Series:
        """The mean over each step."""
        # A gap at either end of the steps is filled from what lies beyond it.
        reach = math.ceil((self.max_gap + DAY) / self.step) * self.step
        first, last = self.start - reach, self.end + reach
        group = [self._once(readings.within(first, last), log) for readings in group]
        edges = np.concatenate([[self.step], *(np.r_[r.start - first, r.length] for r in group)])
        tick = int(np.gcd.reduce(edges))
        if (last - first) // tick > MAX_INTERVALS:
            raise InputError(
                f"{what} runs from {self.clock.at(self.start)} to {self.clock.at(self.end)}, over"
                f" the limit of {MAX_INTERVALS:,} intervals. Pick a period with --from and --to."
            )
        values = self._merged(
            what, group, first, np.full((last - first) // tick, np.nan), tick, log
        )
        values = self._filled(what, values, first, tick, log)[reach // tick : -reach // tick]
        starts = pd.to_datetime(np.arange(self.start, self.end, self.step) * 60, unit="s", utc=True)
        means = values.reshape(len(starts), -1).mean(axis=1)
        return pd.Series(means, starts.tz_convert(self.clock.zone))

    def _once(self, readings: Readings, log: Log) -> Readings:
        """Without repeated rows. Of rows that disagree, the last stands."""
        rows = pd.DataFrame({"start": readings.start, "value": readings.value})
        again = rows.duplicated("start", keep="last").to_numpy()
        if not again.any():
            return readings
        source = readings.column.source
        distinct = rows.drop_duplicates()
        disputed = distinct.start[distinct.duplicated("start")].unique()
        if distinct.duplicated("start").sum() > max(rows.start.nunique() / 4, 2):
            raise InputError(
                f"{source} has several values of {readings.column.name} for most times, as for"
                f" {self.clock.at(disputed[0])}. Name the column that tells places apart with"
                " --node-column, or the time of day with a second --time-column. If they are"
                " bids, give --bids."
            )
        if len(disputed):
            log.warn(
                f"{source}: rows disagree on {readings.column.name} at {self._times(disputed)}."
                " The last of each was used."
            )
        log.note(f"{source}: dropped {counted(again.sum(), 'repeated row')}")
        return readings.where(~again)

    def _merged(
        self, what: str, group: list[Readings], first: int, values: Array, tick: int, log: Log
    ) -> Array:
        """Where files overlap, the finer stands, or else the one that was named later."""
        group = [readings for readings in group if len(readings.start)]
        lengths = np.zeros(len(values), dtype=np.int64)
        for readings in sorted(group, key=lambda readings: -np.median(readings.length)):
            ticks = readings.length // tick
            row = np.repeat(np.arange(len(ticks)), ticks)
            at = ((readings.start - first) // tick - ticks.cumsum() + ticks)[row] + np.arange(
                len(row)
            )
            inside = (at >= 0) & (at < len(values))
            at, row = at[inside], row[inside]
            alike = lengths[at] == readings.length[row]
            differs = alike & ~np.isclose(values[at], readings.value[row], rtol=1e-6, atol=0.006)
            source, shared = readings.column.source, int((lengths[at] > 0).sum())
            if differs.sum() > len(at) / 2 and not all(r.column.sure for r in group):
                raise InputError(
                    f"{source} and another file give different values of {what} for the same times."
                    " If they are different places, write each as NODE=FILE. If not, leave one out."
                )
            if differs.any():
                times = self._times(np.unique(readings.start[row[differs]]))
                log.warn(f"{what}: files disagree at {times}. {source} was used.")
            elif shared:
                log.note(f"{source}: overlaps another file by {spoken(shared * tick)}")
            values[at], lengths[at] = readings.value[row], readings.length[row]
        return values

    def _filled(self, what: str, values: Array, first: int, tick: int, log: Log) -> Array:
        bounds = np.flatnonzero(np.diff(np.isnan(values), prepend=False, append=False))
        gaps = [
            (low, high)
            for low, high in bounds.reshape(-1, 2)
            if first + low * tick < self.end and first + high * tick > self.start
        ]
        if not gaps:
            return values
        series = pd.Series(values)
        straight, by_day = series.interpolate(), None
        short, long, skipped = [], [], []
        filled = values.copy()
        for low, high in gaps:
            length = int(high - low) * tick
            told = f"{spoken(length)} from {self.clock.at(first + low * tick)}"
            if length > self.max_gap or low == 0 or high == len(values):
                skipped.append(told)
            elif length <= SHORT_GAP:
                filled[low:high] = straight[low:high]
                short.append(told)
            else:
                if by_day is None:
                    days = series.groupby(series.index * tick % DAY)
                    by_day = days.transform(lambda day: day.interpolate(limit_direction="both"))
                filled[low:high] = by_day[low:high].fillna(straight[low:high])
                long.append(told)
        if skipped and not self.may_skip:
            raise InputError(
                f"{what} has no values for {listed(skipped, 3)}. Gaps of up to"
                f" {spoken(self.max_gap)} are filled. Add the missing data, pick another period"
                " with --from and --to, or have longer gaps filled with --max-gap."
            )
        if short:
            log.note(f"{what}: filled {counted(len(short), 'gap')} by a line: {listed(short)}")
        if len(short) > max(len(values) * tick / DAY, 10):
            log.warn(f"{what} has more than a gap a day, so much of it is interpolated.")
        if long:
            log.warn(f"{what}: filled from the same times on the days around: {listed(long)}.")
        if skipped:
            log.warn(f"{what}: left out, having no values: {listed(skipped)}.")
        return filled

    def _times(self, starts: Minutes) -> str:
        more = f" and {counted(len(starts) - 3, 'more time')}" if len(starts) > 3 else ""
        return ", ".join(map(self.clock.at, starts[:3])) + more
