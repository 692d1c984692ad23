"""The prices and times that a case holds as they were observed."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from nashgrid.agents.errors import InputError
from nashgrid.agents.fields import Array
from nashgrid.market.engine.problem.setup import Setup
from nashgrid.market.results.result import Result
from nashgrid.scenarios.case.case import Case
from nashgrid.scenarios.data.calibration.demand import column
from nashgrid.scenarios.data.tables.table import fold

NAIVE = "naive_forecast"
"""A column NODE_naive_forecast marks a case in which that stands for the observed prices."""


def recorded_prices(case: Setup) -> dict[str, Array]:
    """By node, as (scenarios, steps): the series' column NODE_price, or NODE_price.SCENARIO."""
    columns = case.series if isinstance(case, Case) else None
    series = {fold(name): values for name, values in (columns or {}).items()}
    prices = {}
    for node in case.nodes if series else ():
        name = column(node, "price")
        real = fold(column(node, NAIVE)) not in series
        rows = [series.get(fold(f"{name}.{own}"), series.get(fold(name))) for own in case.scenarios]
        if len(found := [row for row in rows if row is not None]) == len(rows) and real:
            prices[node] = np.array(found)
    return prices


def observed_prices(case: Case) -> pd.DataFrame:
    """By step and node: the column NODE_price of the series, or else the node's `price`."""
    series = {fold(name): values for name, values in (case.series or {}).items()}
    prices = {}
    for node, keys in case.source.document["nodes"].items():
        if keys.get("demand") == "table":
            raise InputError(
                f"The demand of {node} is a table of the auction's own prices, so there is no model"
                " of them to test. `nashgrid calibrate --bids` says how well it gives them back."
            )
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


def without(case: Case, *sections: str) -> Case:
    """The case with none of these tables, such as the `outages` that multiply its scenarios."""
    present = [section for section in sections if section in case.source.document]
    return case.with_values(dict.fromkeys(present)) if present else case


def as_written(case: Case) -> Case:
    """The case with its scenarios and its values as its file gives them."""
    return without(case, "outages", "levers", "rolling")


def sampled_prices(result: Result) -> Array:
    """(samples of outages, steps, nodes): prices, expected over the scenarios as written."""
    case = result.case
    sample = case.outages.sample if case.outages else np.zeros(len(case.scenarios), int)
    weights = (sample == np.unique(sample)[:, None]) * case.probabilities
    return np.tensordot(weights * len(weights), result.price, 1).swapaxes(1, 2)


def clock(case: Setup) -> pd.DatetimeIndex | None:
    """Each step's local time, if the steps have dates."""
    local = [time[:16] for time in case.times or ()]
    times = pd.to_datetime(local, format="ISO8601", errors="coerce")
    dated = local and all(re.match(r"\d{4}-\d\d-\d\d", time) for time in local)
    return times if dated and times.notna().all() else None
