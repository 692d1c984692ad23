"""What a market keeps of each round."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from nashgrid.market.engine.problem.setup import Setup
from nashgrid.market.results.outcome import Trajectory

WATCH_ALL = 96  # steps; a longer horizon keeps the history of a window
WINDOW = 48
SCALARS = ("round", "mean_price", "largest_move", "nash_gap", "converged")
ARRAYS = ("change", "gap", "moves", "watched_prices", "watched_quantities")
RECORDED = ("method", *ARRAYS, *SCALARS)


@dataclass(frozen=True)
class Progress:
    """A round has ended."""

    scenarios: tuple[str, ...]
    method: str
    round: int
    change: float


def watched_steps(case: Setup, watch: Sequence[int] | None) -> list[int]:
    if watch is not None:
        return list(watch)
    if case.steps <= WATCH_ALL:
        return list(range(case.steps))
    # All scenarios count, so that each batch of them watches the same window.
    demand = sum(
        (node.demand.quantity(np.full(node.floor.shape, 100.0)) + node.extra_load).sum(0)
        for node in case.nodes.values()
    )
    first = min(max(int(np.argmax(demand)) - WINDOW // 2, 0), case.steps - WINDOW)
    return list(range(first, first + WINDOW))


def trajectories(rows: Mapping[str, Sequence[Any]], watched: Sequence[int]) -> Iterator[Trajectory]:
    """By scenario, from a `DataCollector`'s columns. A round that is there twice counts once."""
    last = list({number: i for i, number in enumerate(rows["round"])}.values())
    change, gap, moves, price, quantity = (
        np.stack([rows[name][i] for i in last], axis=1) for name in ARRAYS
    )
    method, steps = tuple(rows["method"][i] for i in last), tuple(watched)
    for w in range(len(change)):
        yield Trajectory(method, change[w], gap[w], moves[w], steps, price[w], quantity[w])
