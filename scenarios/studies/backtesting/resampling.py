"""Intervals for scores, from days that are drawn again with replacement (the bootstrap)."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from nashgrid.agents.fields import Array
from nashgrid.market.engine.problem.setup import Setup
from nashgrid.market.engine.problem.sparse import Index
from nashgrid.scenarios.data.history.hints import DAY, HOUR
from nashgrid.scenarios.studies.backtesting.observed import clock
from nashgrid.scenarios.studies.backtesting.periods import Mask

RESAMPLES = 400
PERCENTILES = (5, 95)
LEAST_DAYS = 5
"""Fewer days say too little of how days differ, so they get no interval."""
MONTH = 30
"""Days, where steps have no dates."""


@dataclass(frozen=True, eq=False)
class Resamples:
    """Each step's place in the calendar, and the days that each resample draws."""

    minute: Array
    """Of the day."""
    day: Index
    month: Index
    counts: Array
    """(resamples, days): how often each day is drawn. The first row is the data as they are."""

    def totals(self, values: Array, steps: Mask | Index) -> Array:
        """Each resample's sum of values that belong to these steps."""
        return self.counts @ np.bincount(self.day[steps], values, self.counts.shape[1])


def minutes(case: Setup) -> Array:
    """Each step's minute of the day. Steps of a day or more have none."""
    if case.step_hours >= 24:
        return np.zeros(case.steps)
    if (times := clock(case)) is not None:
        return np.asarray(times.hour * HOUR + times.minute)
    return np.asarray(np.round(np.arange(case.steps) * case.step_hours * HOUR) % DAY, float)


def resampled(case: Setup, steps: Mask) -> Resamples:
    """Of the days that have some of these steps. The same steps always get the same resamples."""
    if (times := clock(case)) is not None:
        day, month = pd.factorize(times.normalize())[0], np.asarray(times.year * 12 + times.month)
    else:
        day = (np.arange(case.steps) * case.step_hours / 24 + 1e-9).astype(int)
        month = day // MONTH
    days = np.unique(day[steps])
    counts = np.ones((1 + (RESAMPLES if len(days) >= LEAST_DAYS else 0), day.max() + 1))
    if len(counts) > 1:
        evenly = np.full(len(days), 1 / len(days))
        counts[1:, days] = np.random.default_rng(0).multinomial(len(days), evenly, RESAMPLES)
    return Resamples(minutes(case), day, month, counts)


def with_interval(values: Array) -> tuple[float, float, float]:
    """A figure of the data as they are, and the range of its middle 90% over the resamples."""
    drawn = values[1:][np.isfinite(values[1:])]
    low, high = np.percentile(drawn, PERCENTILES) if len(drawn) else (np.nan, np.nan)
    return float(values[0]), float(low), float(high)
