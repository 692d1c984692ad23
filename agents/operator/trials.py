"""The operator's goal, and what it learns from each trial.

A *capacity* is a lever's level, or a candidate's MWh or MW, times a weight that is in proportion
to its cost. So the objective is always their total. Where stores have no costs, the weights are 1.
A *site* is one lever, or one candidate with its MWh and MW.
"""

from collections.abc import Callable, Generator, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from nashgrid.agents.fields import Array
from nashgrid.agents.operator.lever import Lever

type Mask = NDArray[np.bool_]

TRACE = 1e-3
"""The share of the total that siting leaves an unused candidate: at 0 it has no derivative."""
MOST_TRACES = 5
"""More candidates than this share the traces of so many, which would else add up."""
FAINT = 4
"""A capacity of less than so many traces is not worth building."""
PRECISION = 0.003
"""The share of itself to which a least capacity is found."""
PRECISION_MWH = 1.0
"""Storage alone is found to so many MWh, if that is finer."""
ROUNDING = 0.2
"""The share of that precision to which a store's size is rounded."""
DIGITS = 5
"""Of a level among levers. Rounding then moves the risk by less than the search aims inside."""
STILL = 1e-6
"""A change by less than this share is the solver's noise."""
HAIR, HAIR_OF_FIRST = 2e-5, 1e-7
"""The shares of the lowest risk, and of the first, that are too small to be worth any cost."""
SLACK = 0.02
"""A risk that is below the cap by this share of the cut is far inside it."""
NUDGE = 0.01
"""The share by which capacities are moved to read a slope from a trial's forecast."""
INSIDE = 3e-4
"""A move aims inside the cap by this share of the cut, since moves tend to fall short."""


@dataclass(frozen=True, eq=False)
class Trial:
    """The equilibrium at one set of levels. Users read `levels`, `cost` and `risk`."""

    capacity: Array
    value: float
    """The largest of the numbers that `Goal.risk` gives."""
    supply: Array
    """The MW that set the prices. They follow capacity far more nearly in a line than prices do."""
    slopes: Array
    """The derivative of `supply` by each capacity. NaN where it is not known."""
    earnings: float = 0.0
    """The candidates' profit in an average step, as MWh at the mean price."""
    levels: Mapping[str, float] = field(default_factory=dict)
    cost: float = 0.0
    """Money a year or, if the candidates have no costs, MWh."""
    risk: float = np.nan
    """The measure that is capped."""

    def __repr__(self) -> str:
        return f"Trial(levels={dict(self.levels)}, cost={self.cost:.6g}, risk={self.risk:.6g})"

    @property
    def total(self) -> float:
        return float(self.capacity.sum())

    @cached_property
    def sloped(self) -> Mask:
        """By capacity, whether the market gave a derivative."""
        return np.asarray(~np.isnan(self.slopes).reshape(len(self.slopes), -1).all(1))

    def has_slopes(self, candidates: Mask) -> bool:
        return bool(self.sloped[candidates].all())

    def forecast(self, capacity: Array) -> Array:
        """The supply at other capacities, as far as the slopes tell."""
        change = (capacity - self.capacity) @ self._known_slopes
        return np.asarray(self.supply + change.reshape(self.supply.shape))

    @cached_property
    def _known_slopes(self) -> Array:
        return np.nan_to_num(self.slopes).reshape(len(self.slopes), -1)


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
    """The capacity that one unit of level counts for."""
    shares: Array | None = None
    """A row for each site: a first guess at how it parts its total between MWh and MW."""
    slow: bool = False
    """Whether an equilibrium takes so long that the search should trust slopes to save trials."""
    guesses: Callable[[], Iterable[Array]] = tuple
    """Ever larger capacities that may be well sited, for a market whose slopes tell nothing."""
    levers: Mapping[str, Lever] = field(default_factory=dict)
    """What each capacity stands for."""
    stores: int | None = None
    """If the case has levers, how many of the capacities, which come first, are candidates'."""
    jumps: bool = False
    """Whether prices may jump, as they do at a fixed load."""

    @property
    def mixed(self) -> bool:
        """Whether it chooses more than storage."""
        return self.stores is not None

    @cached_property
    def is_store(self) -> Mask:
        return np.arange(self.limits.size) < (np.inf if self.stores is None else self.stores)

    @cached_property
    def unit(self) -> Array:
        """The capacity of one unit of each level."""
        return np.ones(self.limits.size) if self.weights is None else self.weights

    @cached_property
    def steps(self) -> Array:
        """What each capacity is a multiple of, or 0."""
        return self.unit * ([lever.step or 0.0 for lever in self.levers.values()] or 0.0)

    def only(self, chosen: Mask) -> Self:
        """The same goal with every other capacity held at 0."""
        return replace(self, limits=np.where(chosen, self.limits, 0.0))

    def sites(self) -> Array:
        """The `shares` of the sites that may be used."""
        shares = np.eye(self.limits.size) if self.shares is None else self.shares
        return np.asarray(shares[~((shares > 0) @ (self.limits <= 0))])

    def reach(self) -> Array:
        """How far each capacity moves in a trust region of radius 1."""
        sites = self.sites()
        return np.asarray((sites / sites.max(1, keepdims=True)).sum(0))

    def least(self, total: float) -> Array:
        """What a descent leaves of each capacity."""
        share = TRACE * min(1, MOST_TRACES / max(len(self.sites()), 1))
        least = np.minimum(share * total * self.sites().sum(0), self.limits)
        return np.asarray(least * self.is_store)

    def aim(self, zero: Trial) -> float:
        return self.cap - INSIDE * (zero.value - self.cap)

    def met(self, trial: Trial) -> bool:
        return trial.value <= self.cap

    def passed(self, trial: Trial, zero: Trial) -> bool:
        """Whether a trial is far inside the cap, as the best one is only after a jump or a step."""
        return self.cap - trial.value > SLACK * (zero.value - self.cap)

    def foreseen(self, trial: Trial, capacity: Array) -> float:
        """The risk at other capacities, as far as a trial's slopes tell."""
        return float(self.risk(trial.forecast(capacity)).max())

    def best(self, trials: list[Trial]) -> Trial:
        """The smallest that meets the cap or, failing that, that comes nearest to it."""
        level = self.cap if any(map(self.met, trials)) else lowest(trials) + hair(trials)
        return min(
            (trial for trial in trials if trial.value <= level),
            key=self._with_traces_charged,
        )

    def _with_traces_charged(self, trial: Trial) -> float:
        """An answer without traces is the plainer, and wins if it costs only a little more."""
        count = int(self.traces(trial).sum())
        return trial.total * (1 + TRACE * (count + 2)) if count else trial.total

    def traces(self, trial: Trial) -> Mask:
        """The candidates that hold too little to be worth building."""
        small = np.minimum(FAINT * self.least(trial.total), self.limits)
        return np.asarray((trial.capacity > 0) & (trial.capacity < small))

    def settled(self, smaller: Trial, larger: Trial) -> bool:
        """Whether the added capacity is idle.

        Prices alone do not tell: they stand still while a store displaces a price-taker.
        """
        moved = np.abs(larger.supply - smaller.supply).max()
        earned = abs(larger.earnings - smaller.earnings)
        return bool(
            moved <= STILL * (np.abs(larger.supply).max() + STILL)
            and earned <= STILL * (larger.total - smaller.total + abs(larger.earnings))
        )

    def tolerance(self, total: float) -> float:
        """How closely the least capacity is found."""
        return PRECISION * total if self.mixed else min(PRECISION_MWH, PRECISION * total)

    def rounded(self, capacity: Array) -> Array:
        """Round figures within the limits, so that the levels that are printed are those solved."""
        levels = capacity / self.unit
        if self.mixed:
            figures = np.array([float(f"{level:.{DIGITS}g}") for level in levels]) * self.unit
            whole = np.round(capacity / np.where(self.steps, self.steps, 1)) * self.steps
            return np.asarray(np.clip(np.where(self.steps, whole, figures), 0, self.limits) + 0.0)
        finest = ROUNDING * self.tolerance(capacity.sum() or STILL) / np.maximum(self.unit, 1)
        parts = 10.0 ** -np.floor(np.log10(finest))
        # A trace must stay one, since it is there for its slopes.
        figures = np.maximum(np.round(levels * parts), capacity > STILL / parts) / parts
        return np.asarray(np.clip(figures * self.unit, 0, self.limits) + 0.0)


type Search = Generator[Array, Trial]
"""Yields the capacities to try next, and is sent the trial that they gave."""


def relayed(
    search: Search, asked: Callable[[Array], Array], told: Callable[[Trial], Trial]
) -> Search:
    """A search within a search, whose capacities and trials are translated on their way."""
    try:
        capacity = next(search)
        while True:
            capacity = search.send(told((yield asked(capacity))))
    except StopIteration:
        return


def total_was_tried(capacity: Array, trials: list[Trial]) -> bool:
    return any(np.isclose(capacity.sum(), trial.total, rtol=STILL**2, atol=0) for trial in trials)


def lowest(trials: list[Trial]) -> float:
    return min(trial.value for trial in trials)


def hair(trials: list[Trial]) -> float:
    """A difference in risk too small to be worth any cost."""
    return HAIR * abs(lowest(trials)) + HAIR_OF_FIRST * abs(trials[0].value)
