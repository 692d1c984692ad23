"""`condense`: a long case as a few weighted days."""

from collections.abc import Callable, Mapping, Sequence
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from nashgrid.agents.errors import InputError
from nashgrid.market.errors import NotConverged
from nashgrid.market.results.result import Result
from nashgrid.market.results.risk import find_measure
from nashgrid.market.solve import solve
from nashgrid.scenarios.case.case import Case
from nashgrid.scenarios.data.calibration.demand import column
from nashgrid.scenarios.data.history.hints import Log, listed
from nashgrid.scenarios.studies.backtesting.observed import clock, recorded_prices, without
from nashgrid.scenarios.studies.condensing import choice
from nashgrid.scenarios.studies.condensing.averaging import averaged, by_day, rounded
from nashgrid.scenarios.studies.condensing.days import Days, Members, cut
from nashgrid.scenarios.studies.condensing.horizon import standing_alone
from nashgrid.scenarios.studies.condensing.policies import for_days
from nashgrid.scenarios.studies.condensing.probe import more_storage
from nashgrid.scenarios.studies.condensing.result import Condensed

COMPARED = ("daily_spread", "time_std", "cap_payout", "peak")
FAR = 0.2
"""A mean or a daily spread that is out by more than this share earns a warning."""
WIND = 0.02
"""And so does the energy of all wind."""


def condense(
    case: Case | Result,
    days: int,
    *,
    mean_of: int | None = None,
    progress: Callable[[str], None] | None = None,
    **options: Any,
) -> Condensed:
    """Turn a long case into representative days, as weighted scenarios.

    Args:
        case: or its result, which saves one of two solves.
        days: how many to keep.
        mean_of: the least number of days in each mean. By default 3, but the tightest stand alone.
        progress: is told of each stage.
        options: go to `solve`.
    """
    long = case.case if isinstance(case, Result) else case
    if not isinstance(long, Case):
        raise InputError(f"condense() needs a case, not {case!r:.60}: open it with load_case()")
    log = Log()
    if "rolling" in long.source.document:
        case = long = without(long, "rolling")
        log.warn("`rolling` was removed: each day is foreseen. Take revenue from the long case.")
    options.pop("strict", None)  # days are never chosen by prices that are no equilibrium
    every = cut(long)
    _check(long, every, days, mean_of)
    tell = progress or (lambda _: None)
    document = by_day(long, every)
    tell("solving the long case")
    whole = case if isinstance(case, Result) else solve(long, **options)
    if not whole.converged:
        raise NotConverged(whole)
    _describe(long, every, days, log)
    document = for_days(standing_alone(document, whole, every, log), long, log)

    tell("solving the long case with more storage")
    more = more_storage(whole)
    probed = solve(long.with_values(more), **options, strict=False)
    if not probed.converged:
        log.warn("With more storage no equilibrium was reached, so sizes may be further out.")
        probed, more = whole, {}
    figures = choice.Figures(whole, probed, every)
    shape = choice.shapes(whole, every, figures)
    tightest = choice.tightest_first(whole, every)
    groups = choice.grouped(shape, every.date, tightest, days, mean_of or 1)
    groups.sort(key=lambda group: int(np.median(group)))
    shares = np.array([every.weight[group].sum() for group in groups])
    offered = [choice.proposals(shape, every.date, group, mean_of) for group in groups]
    tried = {str(at): own for at, own in enumerate(own for sets in offered for own in sets)}
    tell(f"solving {len(tried)} means of days")
    counts = np.array([len(sets) for sets in offered])
    trial = averaged(long, document, every, tried, np.repeat(shares / counts, counts))
    try:
        solved = [solve(own, **options, strict=False) for own in (trial, trial.with_values(more))]
    except InputError as error:
        cause = "Some days cannot stand alone, as when they live on energy stored on other days."
        raise InputError(cause, *error.faults[:3]) from None
    rows = figures(*solved)
    outcomes = np.split(rows, counts.cumsum()[:-1])
    targets = np.array([every.mean(figures.days, group) for group in groups])
    picks = choice.chosen(outcomes, targets, shares)
    picked = np.array([own[pick] for own, pick in zip(outcomes, picks, strict=True)])
    weights = choice.reweighted(picked, shares @ targets, shares) if days < len(every) else shares

    members = {
        f"day_{number:0{len(str(days))}}": sets[pick]
        for number, (sets, pick) in enumerate(zip(offered, picks, strict=True), 1)
    }
    document |= {"name": f"{long.name}-{days}-days", "series": _series(long, every, members)}
    short = averaged(long, document, every, members, weights)
    tell("solving the condensed case")
    comparison = _compared(whole, solve(short, **options), log)
    table = _days(every, members, groups)
    return Condensed(short, table, comparison, long.inputs, tuple(log.notes), tuple(log.warnings))


def _check(case: Case, every: Days, days: Any, mean_of: Any) -> None:
    if len(every) < 2 or case.steps * case.step_hours < 23.9:
        raise InputError(
            f"{case.name} covers {case.steps * case.step_hours:g} hours, so there is nothing to"
            " condense. Use it as it is, or check its `step_hours`."
        )
    for words, count in (
        ("days to keep", days),
        ("days in a mean", 1 if mean_of is None else mean_of),
    ):
        if (
            isinstance(count, bool)
            or not isinstance(count, Integral)
            or not 0 < int(count) <= len(every)
        ):
            raise InputError(
                f"The number of {words} is {count!r}, and {case.name} has {len(every):,} days. Give"
                f" a whole number from 1 to {len(every):,}."
            )


def _describe(case: Case, every: Days, days: int, log: Log) -> None:
    log.note(
        f"{days} weighted days stand for the {len(every):,} of {case.name}. Each is a scenario, so"
        " `variance` now means risk from day to day, and `rolling_mean` sees one day at most."
    )
    if not every.whole:
        log.note("A part day was filled out from the day beside it, and weighs only its own steps.")
    if case.outages:
        log.note(
            f"The days are drawn from {case.outages.samples:,} samples of outages, and each keeps"
            " its own in the firms' `availability`. So the case needs no `outages` table."
        )
    if case.source.document.get("branches"):
        log.warn("`branches` was removed: firms now know which day it is.")


def _series(case: Case, every: Days, members: Mapping[str, Members]) -> dict[str, Any] | None:
    """The time of day, and observed prices as a column for each scenario."""
    series: dict[str, Any] = {}
    if (times := clock(case)) is not None and case.step_hours < 24:
        series["time"] = list(times[every.steps[int(len(every) > 2)]].strftime("%H:%M"))
    for node, prices in recorded_prices(case).items():
        for name, own in members.items():
            mean = every.mean(every.of(prices), own)
            series[f"{column(node, 'price')}.{name}"] = rounded(mean)
    return series or None


def _compared(whole: Result, short: Result, log: Log) -> pd.DataFrame:
    wind = choice.farms(whole, "wind")[0].any()

    def figures(result: Result) -> pd.Series:
        nodes = list(result.case.nodes)
        columns = {"mean": result.case.probabilities @ result.price.mean(2)}
        for name in COMPARED:
            cells = find_measure(result.case, name, nodes).cells(result.price)
            columns[name] = cells.reshape(len(nodes), -1).max(1)
        if wind:
            columns["wind"] = result.case.probabilities @ choice.farms(result, "wind")[0].mean(2)
        return pd.DataFrame(columns, nodes).stack().rename_axis(["node", "figure"])

    table = pd.DataFrame({"whole": figures(whole), "condensed": figures(short)}).reset_index()
    least = 0.01 * abs(whole.price).mean()
    far = abs(table["condensed"] - table["whole"]) > FAR * abs(table["whole"]) + least
    for figure, words in (("mean", "mean price"), ("daily_spread", "daily spread")):
        if nodes := list(table["node"][far & (table["figure"] == figure)]):
            log.warn(f"The {words} is out by over {FAR:.0%} at {listed(nodes)}. Keep more days.")
    before, after = table.loc[table["figure"] == "wind", ["whole", "condensed"]].sum()
    if abs(after - before) > WIND * before:
        log.warn(f"Wind's energy is out by {after / before - 1:+.1%}. Keep more days.")
    return table


def _days(every: Days, members: Mapping[str, Members], groups: Sequence[Members]) -> pd.DataFrame:
    rows = [
        (name, every.labels[day], day in group, day in own)
        for (name, own), group in zip(members.items(), groups, strict=True)
        for day in np.union1d(own, group)
    ]
    return pd.DataFrame(rows, columns=["scenario", "day", "stands_for", "averaged"])
