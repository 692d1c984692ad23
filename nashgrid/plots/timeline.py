"""The time axis, and series drawn along it. Its unit is the hour, whatever its ticks say."""

import math
import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from nashgrid.agents.errors import InputError
from nashgrid.agents.fields import Array
from nashgrid.market.engine.problem.setup import Setup
from nashgrid.plots import style
from nashgrid.plots.choices import drawable
from nashgrid.scenarios.studies.backtesting.observed import clock
from nashgrid.text.words import duration

MOST_STEPS = 400
"""More steps than this are drawn as means over days."""
MOST_SCENARIOS = len(style.COLOURS) - 1
"""More scenarios than this are drawn as their mean and range."""


class Timeline:
    """The steps of a case, or a range of them, in as many blocks as the eye can tell apart."""

    def __init__(self, case: Setup, steps: range | None = None, most: int = MOST_STEPS) -> None:
        steps = range(case.steps) if steps is None else steps
        unbroken = isinstance(steps, range) and steps.step == 1
        if not (unbroken and 0 <= steps.start < steps.stop <= case.steps):
            raise InputError(f"steps = {steps!r:.60}: give a range within range(0, {case.steps}).")
        self.case, self.steps = case, steps
        self.block = 1 if len(steps) <= most else _block(len(steps), case.step_hours)
        self._starts = np.arange(0, len(steps), self.block)
        self.edges = (steps.start + np.append(self._starts, len(steps))) * case.step_hours

    def mean(self, values: Array) -> Array:
        """Over each block, along the last axis."""
        known = np.isfinite(values)  # observed prices may have gaps
        total, count = (
            self._over_blocks(np.add, x) for x in (np.where(known, values, 0), 1.0 * known)
        )
        return total / np.where(count > 0, count, np.nan)

    def peaks(self, values: Array) -> Array:
        """The values, with each block's highest in place of all in it."""
        raised = values.copy()
        highest = np.repeat(self._over_blocks(np.maximum, values), self.block)
        raised[self.steps.start : self.steps.stop] = highest[: len(self.steps)]
        return raised

    def held(self, values: Array) -> Array:
        """The mean that holds from each edge on."""
        return _held(self.mean(values))

    def line(self, ax: Axes, values: Array, **pen: Any) -> Line2D:
        """One value a step, held for the length of the step."""
        return ax.plot(self.edges, self.held(values), drawstyle="steps-post", **pen)[0]

    def area(self, ax: Axes, low: Array, high: Array, **fill: Any) -> Artist:
        """Between two values a block."""
        return ax.fill_between(self.edges, _held(low), _held(high), step="post", lw=0, **fill)

    def spread(self, ax: Axes, values: Array, **fill: Any) -> Artist:
        """From the lowest to the highest of (scenarios, steps) in each block."""
        low, high = self._over_blocks(np.minimum, values), self._over_blocks(np.maximum, values)
        return self.area(ax, low.min(0), high.max(0), **fill)

    def scenarios(self, ax: Axes, values: Array) -> list[Artist]:
        """A line for each row of (scenarios, steps). Returns what the legend should list."""
        key: list[Artist] = [self.line(ax, row, **pen) for row, pen in pens(self.case, values)]
        if self.block > 1 or len(values) > MOST_SCENARIOS:
            key.append(self.spread(ax, values, color=style.SKY, alpha=0.25, label="full range"))
        return key

    def finish(
        self, ax: Axes, title: str, y: str, key: Sequence[Artist], blocks: str = "means"
    ) -> Axes:
        """As `style.finish`, with the ticks and words of the time axis."""
        legend = max((style.breadth(str(artist.get_label())) for artist in key), default=0)
        most = max(int((style.inches(ax)[0] - style.LETTER * max(legend - 8, 0)) * 1.4), 3)
        ax.set_xlim(self.edges[0], self.edges[-1])
        x = self._tick_times(ax, most) if self.case.times else self._tick_hours(ax, most)
        if self.block > 1:
            x += f" ({blocks} over {duration(self.block * self.case.step_hours)})"
        style.include_zero(ax)
        return style.finish(ax, title, x, y, key)

    def _tick_times(self, ax: Axes, most: int) -> str:
        case, times = self.case, clock(self.case)
        if times is None:  # a name such as "peak" belongs to the whole of its step
            labels = case.times or ()
            longest = min(max(style.breadth(labels[step]) for step in self.steps), 20)
            every = math.ceil(len(self.steps) / max(most * 8 // max(longest + 2, 6), 2))
            middle = 0 if all(re.fullmatch(r"\d\d?:\d\d", label) for label in labels) else 0.5
            if not middle:  # every six hours, and not every five
                even = (n for n in range(every, 2 * every) if len(self.steps) % n == 0)
                every = next(even, every)
            ticks: dict[float, str] = {
                step + middle: style.literal(labels[step], 20) for step in self.steps[::every]
            }
            words = "time"
        else:
            times = times[self.steps.start : self.steps.stop]
            ticks = {self.steps[at]: text for at, text in date_ticks(times, most).items()}
            words = f"time, {years(times)}"
        hours = [step * case.step_hours for step in ticks]
        ax.set_xticks(hours, list(ticks.values()), **style.font(9))
        return words

    def _tick_hours(self, ax: Axes, most: int) -> str:
        unit, hours_each = ("days", 24) if self.edges[-1] - self.edges[0] > 120 else ("hours", 1)
        locator = MaxNLocator(most + 1, steps=[1, 2, 3, 6, 10], integer=True)
        first, last = self.edges[[0, -1]] / hours_each
        counts = np.array([n for n in locator.tick_values(first, last) if first <= n <= last])
        ax.set_xticks(counts * hours_each, [style.number(count) for count in counts])
        return f"{unit} from the start"

    def _over_blocks(self, reduce: np.ufunc, values: Array) -> Array:
        shown = drawable(values[..., self.steps.start : self.steps.stop])
        return np.asarray(reduce.reduceat(shown, self._starts, axis=-1))


def pens(case: Setup, values: Array) -> Iterator[tuple[Array, dict[str, Any]]]:
    """Each scenario's row and pen or, if there are too many, their mean."""
    count = len(case.scenarios)
    if count > MOST_SCENARIOS:
        mean = case.probabilities @ drawable(values)
        yield mean, style.pen(0, label=f"mean of {count} scenarios")
        return
    # Each is thinner than the last, so that none is hidden where they agree.
    widths = np.linspace(2.6, 1.1, count) if count > 1 and case.steps <= 200 else [1.4] * count
    for w, name in enumerate(case.scenarios):
        yield values[w], style.pen(w, linewidth=widths[w], label=style.literal(name))


def date_ticks(times: pd.DatetimeIndex, most: int, by_day: bool = False) -> dict[int, str]:
    """Labels for round times that are far enough apart, by their places among the times."""
    # The time before the first tells whether the first begins a period.
    earlier = times[0] - (times[1] - times[0] if len(times) > 1 else pd.Timedelta(days=1))
    calendars = [
        (np.flatnonzero(np.diff(periods)), upper, lower)
        for periods, upper, lower in _periods(times.insert(0, earlier), by_day)
    ]
    starts, upper, lower = next((c for c in calendars if len(c[0]) <= most + 1), calendars[-1])
    ticks, above, last = {}, "", -math.inf
    for at in starts.tolist() or [0]:
        if at - last >= 0.7 * len(times) / (most + 1):
            second = times[at].strftime(lower)
            is_news = second not in (above, years(times))
            ticks[at] = times[at].strftime(upper) + (f"\n{second}" if is_news else "")
            above, last = second, at
    return ticks


def years(times: pd.DatetimeIndex) -> str:
    return " to ".join(dict.fromkeys(str(year) for year in (times.min().year, times.max().year)))


def moment(case: Setup, step: int) -> str:
    """A step in words."""
    return f"step {step}" + (f" ({style.short(case.times[step])})" if case.times else "")


def week_around(case: Setup, step: int) -> range:
    """About a week of steps, few enough to be drawn one by one."""
    count = min(max(round(168 / case.step_hours), 48), MOST_STEPS, case.steps)
    first = min(max(step - count // 2, 0), case.steps - count)
    return range(first, first + count)


def _periods(times: pd.DatetimeIndex, by_day: bool) -> Iterator[tuple[Any, str, str]]:
    """Ever coarser calendars: the period that each time is in, and two lines to label it."""
    minutes = ((times - pd.Timestamp("1900-01-01")) // pd.Timedelta(minutes=1)).to_numpy()
    for length in () if by_day else (1, 5, 15, 30, 60, 120, 180, 360, 720):
        yield minutes // length, "%H:%M", "%d %b"
    for days in (1, 2, 7, 14):
        yield minutes // (1440 * days), "%d %b", "%Y"
    for months in (1, 2, 3, 6, 12, 24, 60):
        yield (12 * times.year + times.month - 1).to_numpy() // months, "%b", "%Y"


def _block(steps: int, step_hours: float) -> int:
    day = max(round(24 / step_hours), 1)
    unit = day if steps >= 14 * day else max(round(1 / step_hours), 1)
    return unit * math.ceil(steps / unit / MOST_STEPS)


def _held(values: Array) -> Array:
    return np.append(values, values[-1])
