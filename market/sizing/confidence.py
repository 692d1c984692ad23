"""The one least design that meets the cap in most of many draws of a case.

It is the usual search on another risk: the `needed`-th smallest of the draws' excesses over their
caps, which must fall to 0. That is the sample approximation of a chance constraint.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from nashgrid.agents.fields import Array
from nashgrid.agents.operator.trials import Goal, Trial
from nashgrid.market.engine.problem.setup import Setup
from nashgrid.market.results.result import Result
from nashgrid.market.sizing.answer import as_sizing, finished
from nashgrid.market.sizing.choices import Levels
from nashgrid.market.sizing.goal import Guide
from nashgrid.market.sizing.result import Sizing
from nashgrid.market.sizing.search import Found, Search
from nashgrid.market.sizing.size import Problem

NUDGE = 1e-6
"""The share of a level, or of 1, along which the measure's derivative is taken."""
UNSOLVED = 2
"""A draw with no equilibrium misses by so many times the most that any missed at the start."""


class Excess(NamedTuple):
    """One draw's risk less its cap, and the derivative of that by each level. NaN if unknown."""

    value: float
    slopes: Mapping[str, float]


def starting_point(case: Setup, **arguments: Any) -> tuple[float, float]:
    """One draw's risk with every level at 0, and its cap, in the measure that the search steers by.

    The `arguments` here and below are those of `size`. Raises NotConverged.
    """
    problem = Problem(case, **arguments)
    before = problem.market.without_storage()
    guide, target = Guide(problem.market, before), problem.target
    return guide.initial, guide.cap(target.cap(target.measure(before.price))) + guide.noise


def excess(case: Setup, levels: Levels, cap: float, **arguments: Any) -> Excess:
    """For one draw at these levels. Its `cap` is from `starting_point`. Raises NotConverged."""
    market = Problem(case, **arguments).market
    result = market.equilibrium(market.choices.capacity(levels), warm=False)
    measure, slopes = Guide(market, result).measure, {}
    value = measure(result.price)
    for name, derivative in result.price_derivatives.items():
        if np.isfinite(derivative).all():
            nudge = NUDGE * (levels.get(name) or 1.0)
            slopes[name] = (measure(result.price + nudge * derivative) - value) / nudge
    return Excess(value - cap, slopes)


def at_design(case: Setup, levels: Levels, **arguments: Any) -> Sizing:
    """What these levels do in one draw, and whether they meet its cap. Raises NotConverged."""
    problem = Problem(case, **arguments)
    market, target = problem.market, problem.target
    result = before = market.without_storage()
    if any(levels.values()):
        result = market.equilibrium(market.choices.capacity(levels), warm=False, slopes=False)
    guide, cap = Guide(market, before), target.cap(target.measure(before.price))
    met = guide.measure(result.price) <= guide.cap(cap) + guide.noise
    return as_sizing(market, before, cap, Found(result, bool(met)), brief=True)


def least_design(
    case: Setup, excesses: Callable[[Levels], Sequence[Excess]], needed: int, **arguments: Any
) -> Sizing:
    """The case as written, at the least levels that leave `needed` draws with no excess.

    `feasible` says whether they do. No one cap binds, so there is no saving from raising it.
    """
    problem = Problem(case, **arguments)
    before = problem.market.without_storage()
    found = problem.completed(finished(_AcrossDraws(problem, before, excesses, needed)))
    return replace(found, marginal_storage=None, marginal_cost=None)


class _AcrossDraws(Search):
    def __init__(
        self,
        problem: Problem,
        before: Result,
        excesses: Callable[[Levels], Sequence[Excess]],
        needed: int,
    ) -> None:
        self._excesses, self._needed, self._miss = excesses, needed, 0.0
        cap = problem.target.cap(problem.target.measure(before.price))
        super().__init__(problem.market, before, cap, problem.plan, [])

    def _begin(self, warm: bool) -> None:
        super()._begin(warm=False)  # every draw starts afresh, so there is nothing to confirm
        self.guide.squared = False

    def _goal(self) -> Goal:
        return replace(
            super()._goal(),
            risk=lambda each: np.sort(each)[: self._needed],
            cap=0.0,
            slow=True,
            guesses=tuple,
        )

    def _trial(self, capacity: Array, result: Result) -> Trial:
        trial, weights = super()._trial(capacity, result), self.market.choices.weights
        draws = self._excesses(trial.levels)
        values = np.array([draw.value for draw in draws], float)
        self._miss = self._miss or UNSOLVED * float(np.nan_to_num(abs(values)).max()) or 1.0
        values = np.where(np.isnan(values), self._miss, values)
        slopes = np.array([[d.slopes.get(name, np.nan) for d in draws] for name in trial.levels])
        value = float(self.goal.risk(values).max())
        return replace(trial, value=value, supply=values, slopes=slopes / weights[:, None])
