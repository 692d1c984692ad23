"""Demand curves through observed prices and loads, whatever those did."""

import math
from typing import Any

import numpy as np
import pandas as pd

from nashgrid.agents.errors import InputError
from nashgrid.agents.fields import Array
from nashgrid.scenarios.data.history.hints import Log, counted
from nashgrid.scenarios.runtime.saving.output import safe_text

LOW_LOAD = 0.1
"""Of the mean. An elasticity on less load than this would make the curve all but vertical."""
SPIKE = 10
"""Times the median."""


def column(node: str, quantity: str) -> str:
    """A heading in `series.csv`."""
    return str(safe_text(f"{node}_{quantity}"))


def floor_under(prices: Array) -> float:
    """0, or if a price is not above that, a round number a tenth below the lowest."""
    if (lowest := float(prices.min())) > 0:
        return 0.0
    return 10.0 * math.floor((1.1 * lowest - 1) / 10)


def node_demand(
    node: str, series: pd.DataFrame, elasticity: float, floor: float | None, log: Log
) -> tuple[dict[str, Any], dict[str, Array]]:
    """The node's keys, and the columns that they name."""
    price, load = (series[node, quantity].to_numpy().round(6) for quantity in ("price", "load"))
    keys: dict[str, Any] = {key: column(node, key) for key in ("price", "load")}
    columns = {keys["price"]: price, keys["load"]: load}
    keys["elasticity"] = elasticity

    chosen = floor_under(price) if floor is None else floor
    if chosen:
        keys["floor"] = chosen
    if floor is None and chosen:
        effective = elasticity * price.mean() / (price.mean() - chosen)
        log.note(
            f"{node}: price is zero or negative in {counted((price <= 0).sum(), 'step')}, down to"
            f" {price.min():,.2f}, so the floor is {chosen:g}. Elasticity is measured from there"
            + (f": on the mean price itself it is {effective:.2g}" if effective > 0 else "")
        )
        if 0 < effective < elasticity / 2:
            log.warn(
                f"{node}: a floor of {chosen:g} makes demand {elasticity / effective:.1f} times as"
                " steep at the mean price, so wind and storage move prices more. --elasticity"
                f" {elasticity**2 / effective:.2g} undoes that. So does a higher --floor, if the"
                " lowest prices matter little."
            )
    elif (low := price <= chosen).any():
        if low.all():
            raise InputError(f"--floor {chosen:g} is above every price of {node}. Lower it.")
        keys["price"] = column(node, "lifted")
        columns[keys["price"]] = np.where(low, chosen + 1, price)
        log.warn(
            f"{node}: {low.sum():,} prices are not above the floor of {chosen:g}. The curve passes"
            f" through {chosen + 1:g} there."
        )

    if load.mean() <= 0:
        raise InputError(
            f"{node}: the mean load is {load.mean():,.1f} MW. Load counts as positive: check the"
            " column's sign, or name another with --load-column."
        )
    least = round(LOW_LOAD * load.mean(), 6)
    if (low := load < least).any():
        keys |= {"load": column(node, "responsive"), "extra_load": column(node, "rest")}
        columns[keys["load"]] = np.maximum(load, least)
        columns[keys["extra_load"]] = np.minimum(load - least, 0)
        log.note(
            f"{node}: load is near or below zero in {counted(low.sum(), 'step')}, down to"
            f" {load.min():,.1f} MW. There {least:,.1f} MW respond to price, and the rest is a"
            " negative `extra_load`"
        )
    return keys, columns


def note_spikes(node: str, series: pd.DataFrame, log: Log) -> None:
    """Spikes in price are real, and stay."""
    price = series[node, "price"].dropna()
    spikes = price > SPIKE * max(price.abs().median(), 1)
    if spikes.any():
        log.note(
            f"{node}: kept {counted(spikes.sum(), 'price spike')}, up to {price.max():,.2f} at"
            f" {price.idxmax():%Y-%m-%d %H:%M}. That lifts the mean price from"
            f" {price[~spikes].mean():,.2f} to {price.mean():,.2f}"
        )
