"""The operator's goal, and what it learns from each trial.

A capacity is a candidate's MWh or its MW, times a weight that is in proportion to its cost. So the
objective is always their total. Where stores have no costs, the weights are 1.
"""

from collections.abc import Callable, Generator, Iterable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from nashgrid.agents.fields import Array

TRACE = 1e-3
"""The share of the total that siting leaves an unused candidate: at 0 it has no derivative."""


@dataclass(frozen=True, eq=False)
class Trial:
    """The equilibrium at one set of capacities."""

    capacity: Array
    value: float
    """The risk: the largest of the numbers that `Goal.risk` gives."""
    supply: Array
    """The MW that set the prices. They follow capacity far more nearly in a line than prices do."""
    slopes: Array
    """The derivative of `supply` by each capacity. NaN where it is not known."""
    earnings: float = 0.0
    """The candidates' profit in an average step, as MWh at the mean price."""

    @property
    def total(self) -> float:
        return float(self.capacity.sum())

    def has_slopes(self, candidates: NDArray[np.bool_]) -> bool:
        return not any(np.isnan(slope).all() for slope in self.slopes[candidates])

    def forecast(self, capacity: Array) -> Array:
        """The supply at other capacities, as far as the slopes tell."""
        return self.supply + np.tensordot(capacity - self.capacity, np.nan_to_num(self.slopes), 1)


@dataclass(frozen=True, eq=False)
class Goal:
    """Bring every number that `risk` gives down to `cap`, with the least total capacity."""

    risk: Callable[[Array], Array]
    """The risk at each node and step for any supply. Cheap: it solves no equilibrium."""
    cap: float
    limits: Array
    """The most of each capacity, which may be infinite."""
    scale: float
    """A total that should have a modest effect: the first to be tried."""
    weights: Array | None = None
    """The capacity that one MWh, or one MW, counts for."""
    shares: Array | None = None
    """A row for each candidate: a first guess at how it parts its total between MWh and MW."""
    slow: bool = False
    """Whether an equilibrium takes so long that the search should trust slopes to save trials."""
    guesses: Callable[[], Iterable[Array]] = tuple
    """Ever larger capacities that may be well sited, for a market whose slopes tell nothing."""

    def weight(self, i: int) -> float:
        return 1.0 if self.weights is None else float(self.weights[i])

    def sites(self) -> Array:
        """The `shares` of the candidates that may be built."""
        shares = np.eye(self.limits.size) if self.shares is None else self.shares
        return np.asarray(shares[~((shares > 0) @ (self.limits <= 0))])

    def reach(self) -> Array:
        """How far each capacity moves in a trust region of radius 1."""
        sites = self.sites()
        return np.asarray((sites / sites.max(1, keepdims=True)).sum(0))

    def least(self, total: float) -> Array:
        """What a descent leaves of each capacity. With many, each is left less."""
        share = TRACE * min(1, 5 / max(len(self.sites()), 1))
        return np.asarray(np.minimum(share * total * self.sites().sum(0), self.limits))

    def met(self, trial: Trial) -> bool:
        return trial.value <= self.cap

    def best(self, trials: list[Trial]) -> Trial:
        """The smallest that meets the cap or, failing that, that comes nearest to it."""
        level = self.cap if any(map(self.met, trials)) else lowest(trials) + hair(trials)
        return min(
            (trial for trial in trials if trial.value <= level),
            key=self._with_traces_charged,
        )

    def _with_traces_charged(self, trial: Trial) -> float:
        count = int(self.traces(trial).sum())
        return trial.total * (1 + TRACE * (count + 2) * bool(count))

    def traces(self, trial: Trial) -> NDArray[np.bool_]:
        """The candidates that hold too little to be worth building."""
        small = np.minimum(4 * self.least(trial.total), self.limits)
        return np.asarray((trial.capacity > 0) & (trial.capacity < small))

    def settled(self, smaller: Trial, larger: Trial) -> bool:
        """Whether the added storage is idle.

        Prices alone do not tell: they stand still while a store displaces a price-taker.
        """
        moved = np.abs(larger.supply - smaller.supply).max()
        earned = abs(larger.earnings - smaller.earnings)
        return bool(
            moved <= 1e-6 * np.abs(larger.supply).max() + 1e-12
            and earned <= 1e-6 * (larger.total - smaller.total + abs(larger.earnings))
        )

    def rounded(self, capacity: Array) -> Array:
        """Round figures within the limits, so that the MWh which are printed are those solved."""
        weights = 1.0 if self.weights is None else self.weights
        finest = tolerance(max(capacity.sum(), 1e-9)) / 5 / np.maximum(weights, 1)
        parts = 10.0 ** -np.floor(np.log10(finest))
        # A trace must stay one, since it is there for its slopes.
        figures = np.maximum(np.round(capacity / weights * parts), capacity > 1e-6 / parts) / parts
        return np.asarray(np.clip(figures * weights, 0, self.limits) + 0.0)


Search: TypeAlias = Generator[Array, Trial, None]
"""Yields the capacities to try next, and is sent the trial that they gave."""


def tolerance(mwh: float) -> float:
    """How closely the least capacity is found: to 1 MWh, or to 0.3% if that is finer."""
    return min(1.0, 0.003 * mwh)


def total_was_tried(capacity: Array, trials: list[Trial]) -> bool:
    return any(np.isclose(capacity.sum(), trial.total, rtol=1e-12, atol=0) for trial in trials)


def lowest(trials: list[Trial]) -> float:
    return min(trial.value for trial in trials)


def hair(trials: list[Trial]) -> float:
    """A difference in risk too small to be worth any storage."""
    return 2e-5 * abs(lowest(trials)) + 1e-7 * abs(trials[0].value)
