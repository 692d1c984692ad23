"""A point's figures for single nodes, firms, lines and markets."""

import hashlib
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from nashgrid.market.results.products import sold, time_mean
from nashgrid.market.results.result import Result
from nashgrid.market.results.risk import find_measure

PRICES = ("mean_price", "peak_price", "max_price_std")
MARKS = DEMAND, CAPS, SHEDS = "_demand", "_caps", "_sheds"
"""In a row, but not in the table."""


def details(result: Result) -> dict[str, float]:
    return dict((*_nodes(result), *_firms(result), *_markets(result)))


def marks(result: Result) -> dict[str, str | bool]:
    """What tells whether two points put the same worth on what is consumed.

    Load that is shed is valued at its price cap, so a lower cap would pass for a gain.
    """
    case = result.case
    buyers = (*case.nodes.values(), *(market.buyer for market in case.markets.values()))
    worth: list[Any] = [case.probabilities * case.step_hours]
    for node in buyers:
        worth += [node.floor, *vars(node.demand).values()]
        worth += [] if node.sloped else [node.price_cap, node.extra_load]
    shed = max(mw.max() for mw in (result.unserved, *result.market_shortfall.values()))
    return {
        DEMAND: _digest(worth),
        CAPS: _digest(node.price_cap for node in buyers),
        SHEDS: bool(shed > 1e-6 * abs(result.consumption).max()),
    }


def _digest(arrays: Iterable[Any]) -> str:
    total = hashlib.sha256()
    for values in arrays:
        total.update(np.asarray(values, float).tobytes())
    return total.hexdigest()[:12]


def _nodes(result: Result) -> Iterator[tuple[str, float]]:
    """As in `result.nodes`, whose other columns would take a tenth of a draw's time."""
    case, price = result.case, result.price
    if len(case.nodes) > 1:
        columns = [case.probabilities @ price.mean(2)]
        for name in ("peak", "std"):
            cells = find_measure(case, name, case.nodes).cells(price)
            columns.append(cells.reshape(len(cells), -1).max(1))
        for figure, values in zip(PRICES, columns, strict=True):
            yield from zip((f"{figure}.{node}" for node in case.nodes), values, strict=True)


def _firms(result: Result) -> Iterator[tuple[str, float]]:
    profit = dict(zip(result.outcomes, result.firms.profit, strict=True))
    for name, firm in result.outcomes.items():
        if firm.role == "storage" or firm.investment:
            yield f"profit.{name}", profit[name]
        yield from ((f"built.{name}.{key}", new.built) for key, new in firm.investment.items())
        if firm.congestion is not None:
            yield f"shadow_price.{name}", time_mean(result.case, firm.congestion)


def _markets(result: Result) -> Iterator[tuple[str, float]]:
    for name, market in result.case.markets.items():
        kind = "capacity" if market.product == "capacity" else "reserve"
        yield f"{kind}_price.{name}", time_mean(result.case, result.market_price[name])
        yield f"{kind}_mw.{name}", time_mean(result.case, sold(result, name))
