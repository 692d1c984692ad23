"""A case with its scored prices kept from it. `known` prices are blank where they are scored."""

from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from nashgrid.agents.errors import InputError
from nashgrid.agents.fields import Array
from nashgrid.scenarios.case.case import Case
from nashgrid.scenarios.data.calibration.demand import column, floor_under
from nashgrid.scenarios.data.history.hints import Log
from nashgrid.scenarios.data.tables.table import fold
from nashgrid.scenarios.studies.backtesting.observed import NAIVE, as_written
from nashgrid.scenarios.studies.backtesting.periods import Mask
from nashgrid.scenarios.studies.backtesting.resampling import minutes

LEVELS = ("alpha", "intercept", "scale")
MADE_FROM_PRICE = (*LEVELS, "slope")
"""The parameters of a curve that are in units of money."""
MAY_HOLD_PRICES = ("firms", "fuels", "caps", "rolling")


def naive_forecast(case: Case, known: pd.DataFrame, log: Log) -> pd.DataFrame:
    """For every step, the mean of the known prices at its time of day."""
    minute = minutes(case)
    if len(unseen := known.columns[known.isna().all()]):
        raise InputError(f"{unseen[0]} has no observed price in the fitted period. Add some.")
    forecast = known.groupby(minute).mean().reindex(minute).reset_index(drop=True)
    if forecast.isna().any(axis=None):
        log.warn(
            "The fitted period lacks some times of day, so the naive forecast for them is its"
            " overall mean. A test needs days of history, not a typical day."
        )
    return forecast.fillna(known.mean())


def blinded(case: Case, fitted: Mask, known: pd.DataFrame, naive: pd.DataFrame, log: Log) -> Case:
    """The case with the naive forecast wherever it had an observed price.

    What counts as an observed price is judged on the fitted period, so no choice made here depends
    on a scored one.
    """
    document, plain = case.source.document, as_written(case)
    nodes = dict(document["nodes"])
    swapped = {}
    for node, forecast in naive.items():
        for name in (column(node, "price"), nodes[node].get("price")):
            if isinstance(name, str):
                swapped[fold(name)] = forecast.to_numpy()
        keys = _as_point(plain, node, known[node].to_numpy()) or nodes[node]
        anchored = "price" in keys and not isinstance(keys["price"], Real)
        curve = vars(plain.nodes[node].demand)
        if any(np.ptp(curve[key], axis=1).any() for key in MADE_FROM_PRICE if key in keys):
            log.warn(
                f"The demand curve of {node} varies by step in a way that is used as it is. If that"
                " was made from the scored prices, the scores flatter the model: give `price`,"
                " `load` and `elasticity` instead."
            )
        if anchored:
            floor = _floor(node, plain.nodes[node].floor, fitted, known[node].to_numpy(), log)
            price = np.where(forecast.to_numpy() > floor, forecast.to_numpy(), floor + 1)
            nodes[node] = keys | {
                key: dict(zip(plain.scenarios, rows, strict=True))
                for key, rows in (("price", price), ("floor", floor))
            }
    values: dict[str, Any] = {key: document[key] for key in MAY_HOLD_PRICES if key in document}
    values["nodes"] = nodes
    if "series" in document:
        columns = document["series"].items()
        values["series"] = {name: swapped.get(fold(name), own) for name, own in columns}
        values["series"] |= {column(node, NAIVE): own.to_numpy() for node, own in naive.items()}
    return case.with_values(_without_copies(values, known, naive))


def _as_point(case: Case, node: str, known: Array) -> dict[str, Any] | None:
    """The keys of a curve whose own parameters put it through the observed prices, as a point."""
    keys, own = case.source.document["nodes"][node], case.nodes[node]
    series = {fold(name): values for name, values in (case.series or {}).items()}
    load = series.get(fold(column(node, "load")), series.get("load"))
    level = next((key for key in LEVELS if key in keys), None)
    if load is None or level is None or not np.ptp(vars(own.demand)[level], axis=1).any():
        return None
    for quantity in (load, load - own.extra_load[0]):
        price = (own.floor + own.demand.premium(quantity))[0]
        if _matches(price, known, rtol=0.01):
            rest = {key: value for key, value in keys.items() if key != level}
            return rest | {"price": column(node, "price"), "load": quantity}
    return None


def _floor(node: str, floor: Array, fitted: Mask, known: Array, log: Log) -> Array:
    """One that gives away no later price: level, and no lower than the fitted period needs."""
    needed = floor_under(known[np.isfinite(known)])
    level = np.maximum(floor[:, fitted].min(axis=1, keepdims=True), needed)
    if (floor != level).any():
        log.note(
            f"{node}: tested with a floor of {level.min():g}, all that the fitted period needs."
            " The fitted case keeps its own, and a lower floor gives the same conduct higher"
            " mark-ups"
        )
    return np.broadcast_to(level, floor.shape)


def _without_copies(value: Any, known: pd.DataFrame, naive: pd.DataFrame) -> Any:
    """Observed prices may stand under another heading too, or as a list."""
    if isinstance(value, Mapping):
        return {key: _without_copies(inner, known, naive) for key, inner in value.items()}
    if isinstance(value, np.ndarray) and value.shape == (len(naive),):
        for node, prices in known.items():
            if prices.std() > 0.1 and _matches(value, prices.to_numpy(), rtol=0):
                return naive[node].to_numpy()
    return value


def _matches(values: Array, known: Array, rtol: float) -> bool:
    seen = np.isfinite(known)
    return bool(np.allclose(values[seen], known[seen], rtol, atol=0.01))
