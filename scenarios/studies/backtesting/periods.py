"""Which steps are fitted to, and which are scored."""

import calendar
import re
from collections.abc import Iterable
from datetime import date
from numbers import Integral, Real

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nashgrid.agents.errors import InputError
from nashgrid.market.engine.problem.setup import Setup
from nashgrid.scenarios.data.history.hints import moment, several
from nashgrid.scenarios.studies.backtesting.observed import clock

Split = int | float | str | date | None
Months = int | str | Iterable[int | str] | None
type Mask = NDArray[np.bool_]
"""True at some steps."""

MONTHS = {
    word.lower(): month
    for month in range(1, 13)
    for word in (str(month), f"{month:02}", calendar.month_abbr[month], calendar.month_name[month])
}


def scored_steps(case: Setup, split: Split, hold_out: Months) -> Mask:
    """Those of the months held out, or else all from the split on."""
    if not (months := several(hold_out)):
        return np.arange(case.steps) >= _first_scored(case, split)
    if split is not None:
        raise InputError("Give a split or months to hold out, and not both.")
    if (times := clock(case)) is None:
        raise InputError(
            f"No month can be held out, since the steps of {case.name} have no dates. Give `series`"
            " a column `time`, or give a split."
        )
    scored = np.any([_in_month(times, month) for month in months], axis=0)
    if scored.all():
        raise InputError("Every month is held out, which leaves none to fit to. Hold out fewer.")
    return np.asarray(scored)


def whole_days(case: Setup, steps: Mask) -> NDArray[np.intp]:
    """(days, steps of a day): the days whose steps are all among these."""
    size = max(round(24 / case.step_hours), 1)
    day = np.arange(case.steps) // size
    if (times := clock(case)) is not None and size * case.step_hours < 24.1:
        dates = pd.factorize(times.normalize())[0]
        day = dates if np.bincount(dates).max() >= size else day
    whole = np.bincount(day, steps)[day] == size
    return np.flatnonzero(whole & steps).reshape(-1, size)


def runs(steps: Mask) -> list[range]:
    """The unbroken stretches of these steps."""
    edges = np.flatnonzero(np.diff(steps, prepend=False, append=False))
    return [range(start, stop) for start, stop in edges.reshape(-1, 2)]


def _in_month(times: pd.DatetimeIndex, month: int | str) -> Mask:
    text = str(month).strip().lower()
    if dated := re.fullmatch(r"(\d{4})[-/](0?[1-9]|1[0-2])", text):
        steps = (times.year == int(dated[1])) & (times.month == int(dated[2]))
    elif text in MONTHS:
        steps = times.month == MONTHS[text]
    else:
        raise InputError(
            f"{month!r} is no month to hold out. Write 2024-03, or for every year March or 3."
        )
    if not steps.any():
        raise InputError(
            f"The month {month} cannot be held out: the case runs from {times[0]:%Y-%m-%d} to"
            f" {times[-1]:%Y-%m-%d}, and has no step in it."
        )
    return np.asarray(steps)


def _first_scored(case: Setup, split: Split) -> int:
    """The step that starts the second period. By default half way, after a whole day."""
    if isinstance(split, str) and (share := re.fullmatch(r"\s*(\d+\.?\d*)\s*%\s*", split)):
        split = float(share[1]) / 100
    if split is None:
        day = max(round(24 / case.step_hours), 1)
        step = case.steps // 2 // day * day or case.steps // 2
    elif isinstance(split, Integral):
        step = int(split)
    elif isinstance(split, Real):
        step = round(float(split) * case.steps) if 0 < float(split) < 1 else 0
    elif (times := clock(case)) is None:
        raise InputError(f"--split {split}: the steps have no dates. Give a share, as 50%.")
    else:
        step = int(np.argmax(times >= moment(str(split), "--split")))
    if not 0 < step < case.steps:
        span = f"from {case.times[0]} to {case.times[-1]}" if case.times else "counted from 0"
        raise InputError(
            f"--split {split} leaves one of the two periods empty. The case has {case.steps:,}"
            f" steps, {span}."
        )
    return step
