"""What a market keeps of each round."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from nashgrid.agents.fields import Array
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


@dataclass(frozen=True, eq=False)
class Round:
    """One entry of the history. Its arrays are by scenario, and then as in a `Trajectory`."""

    method: str
    change: Array
    gap: Array
    moves: Array
    watched_prices: Array
    watched_quantities: Array
    round: int
    mean_price: float
    converged: bool = False

    @property
    def largest_move(self) -> float:
        return float(self.change.max())

    @property
    def nash_gap(self) -> float:
        return float(self.gap.max())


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


def trajectories(history: Sequence[Round], watched: Sequence[int]) -> Iterator[Trajectory]:
    """By scenario."""
    change, gap, moves, price, quantity = (
        np.stack([getattr(entry, name) for entry in history], axis=1) for name in ARRAYS
    )
    method, steps = tuple(entry.method for entry in history), tuple(watched)
    for w in range(len(change)):
        yield Trajectory(method, change[w], gap[w], moves[w], steps, price[w], quantity[w])
