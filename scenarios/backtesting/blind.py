"""A case cut in two, with the prices of the second part kept from it."""

import re
from collections.abc import Mapping
from datetime import date
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd

from agents.errors import InputError
from scenarios.calibration.demand import column, floor_under
from scenarios.case import Case
from scenarios.history.hints import DAY, HOUR, Log, moment
from scenarios.tables.table import fold

Split = int | float | str | date | None


def observed_prices(case: Case) -> pd.DataFrame:
    """By step and node: the column NODE_price of the series, or else the node's `price`."""
    series = {fold(name): values for name, values in (case.series or {}).items()}
    prices = {}
    for node, keys in case.source.document["nodes"].items():
        anchor = keys.get("price")
        anchor = series.get(fold(anchor)) if isinstance(anchor, str) else anchor
        values = series.get(fold(column(node, "price")), anchor)
        if isinstance(values, Mapping):
            raise InputError(
                f"The `price` of {node} differs by scenario, so it is not what was observed. Give"
                f" `series` a column {node}_price."
            )
        if values is not None and np.size(values) > 1:
            prices[node] = np.asarray(values, dtype=float).reshape(-1, case.steps)[0]
    if not prices:
        raise InputError(
            f"{case.name} has no observed prices to test against. Give a node a `price` for each"
            " step, as `nashgrid calibrate` does, or give `series` a column NODE_price."
        )
    return pd.DataFrame(prices)


def clock(case: Case) -> pd.DatetimeIndex | None:
    """Each step's local time, if the steps have dates."""
    local = [time[:16] for time in case.times or ()]
    times = pd.to_datetime(local, format="ISO8601", errors="coerce")
    dated = local and all(re.match(r"\d{4}-\d\d-\d\d", time) for time in local)
    return times if dated and times.notna().all() else None


def first_scored(case: Case, split: Split) -> int:
    """The step that starts the second period. By default half way, after a whole day."""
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


def naive_forecast(case: Case, known: pd.DataFrame, log: Log) -> pd.DataFrame:
    """For every step, the mean of the known prices at its time of day."""
    if (times := clock(case)) is not None:
        minute = np.asarray(times.hour * HOUR + times.minute)
    else:
        minute = np.round(np.arange(case.steps) * case.step_hours * HOUR) % DAY
    if case.step_hours >= 24:
        minute = np.zeros(case.steps)
    if len(unseen := known.columns[known.isna().all()]):
        raise InputError(f"{unseen[0]} has no observed price in the first period. Add some.")
    forecast = known.groupby(minute[: len(known)]).mean().reindex(minute).reset_index(drop=True)
    if forecast.isna().any(axis=None):
        log.warn(
            "The first period lacks some times of day, so the naive forecast for them is its"
            " overall mean. A test needs days of history, not a typical day."
        )
    return forecast.fillna(known.mean())


def blinded(case: Case, known: pd.DataFrame, naive: pd.DataFrame, log: Log) -> Case:
    """The case with the naive forecast wherever it had an observed price.

    A floor goes no lower than the first period needs, or it would give away a later low price.
    """
    document = case.source.document
    nodes = dict(document["nodes"])
    swapped = {}
    for node, forecast in naive.items():
        keys = nodes[node]
        anchor = keys.get("price")
        for name in (column(node, "price"), anchor):
            if isinstance(name, str):
                swapped[fold(name)] = forecast.to_numpy()
        if anchor is None or isinstance(anchor, Real):
            curve = vars(case.nodes[node].demand).values()
            if anchor is None and any(np.ptp(parameter) for parameter in curve):
                log.warn(
                    f"The demand curve of {node} is used as it is. If it was made from the scored"
                    " prices, the scores flatter the model: give `price` and `load` instead."
                )
            continue
        needed = floor_under(known[node].dropna().to_numpy())
        if (case.nodes[node].floor < needed).any():
            log.note(f"{node}: raised the floor to {needed:g}, all that the first period needs")
        floor = np.maximum(case.nodes[node].floor, needed)
        price = np.where(forecast.to_numpy() > floor, forecast.to_numpy(), floor + 1)
        nodes[node] = keys | {
            key: dict(zip(case.scenarios, rows, strict=True))
            for key, rows in (("price", price), ("floor", floor))
        }
    values: dict[str, Any] = {"nodes": nodes}
    if "series" in document:
        columns = document["series"].items()
        values["series"] = {name: swapped.get(fold(name), own) for name, own in columns}
    return case.with_values(values)
