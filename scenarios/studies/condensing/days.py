"""A horizon cut into days."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from nashgrid.agents.fields import Array
from nashgrid.market.engine.problem.setup import Setup
from nashgrid.scenarios.studies.backtesting.observed import clock

type Members = NDArray[np.intp]
"""Some days, by their numbers."""


@dataclass(frozen=True, eq=False)
class Days:
    """Every day of every scenario."""

    scenario: Members
    steps: Members
    """(days, steps of a day). A part day is filled out from the day beside it."""
    weight: Array
    """Each day's share of all time and probability."""
    date: Members
    """The same for days that differ only in their outages."""
    labels: tuple[str, ...]
    whole: bool
    """Whether the horizon is a whole number of days, and a day of steps."""

    def __len__(self) -> int:
        return len(self.weight)

    def of(self, values: Array) -> Array:
        """Values by (scenario, ..., step) as values by (day, ..., step of the day)."""
        picked = values[self.scenario[:, None], ..., self.steps]
        return np.moveaxis(picked, 1, -1)

    def mean(self, by_day: Array, members: Members) -> Array:
        weight = self.weight[members]
        return np.tensordot(weight / weight.sum(), by_day[members], 1)


def cut(case: Setup) -> Days:
    """Days count from the first step, or from midnight where some would be part days anyway."""
    length = 24 / case.step_hours
    length = round(length) if math.isclose(length, round(length), rel_tol=0.005) else length
    size = min(math.ceil(length), case.steps)
    whole = length == size and case.steps % size == 0
    times, lead = clock(case), 0
    if times is not None and not whole:
        lead = int((times[0].hour + times[0].minute / 60) / case.step_hours + 0.01)
    starts = np.unique(np.arange(-lead, case.steps, max(length, 1)).astype(int))
    steps = starts[:, None] + np.arange(size)
    steps += size * ((steps < 0).astype(int) - (steps >= case.steps))
    first = starts.clip(0)
    share = np.diff(first, append=case.steps) / case.steps
    dates = [f"day {day + 1}" for day in range(len(starts))]
    if times is not None:
        dates = list(times[first].strftime("%Y-%m-%d"))
    labels = [
        f"{date} of {scenario}" if len(case.scenarios) > 1 else date
        for scenario in case.scenarios
        for date in dates
    ]
    weight = np.outer(case.probabilities, share).ravel()
    kept = np.flatnonzero(weight)
    origin = case.outages.origin if case.outages else np.arange(len(case.scenarios))
    return Days(
        scenario=kept // len(starts),
        steps=steps[kept % len(starts)],
        weight=weight[kept],
        date=origin[kept // len(starts)] * len(starts) + kept % len(starts),
        labels=tuple(labels[day] for day in kept),
        whole=whole,
    )
