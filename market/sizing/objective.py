"""The market as the operator sees it: capacities in, an equilibrium's risk out."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from nashgrid.agents.errors import InputError
from nashgrid.agents.fields import Array
from nashgrid.agents.operator.trials import Trial
from nashgrid.market.engine.problem.setup import Setup
from nashgrid.market.errors import NotConverged
from nashgrid.market.results.accounts import cost, revenue
from nashgrid.market.results.result import Result
from nashgrid.market.results.risk import Measure
from nashgrid.market.sizing.choices import Choices
from nashgrid.market.sizing.supply import Supply
from nashgrid.market.solve import solve

NEWTON_ROUNDS = 80


@dataclass(frozen=True)
class Attempt:
    """One equilibrium solved in a search."""

    evaluation: int
    storage: Mapping[str, float]
    total_storage: float
    value: float
    """The measure there. NaN if the solve did not converge."""
    converged: bool
    power: Mapping[str, float] = field(default_factory=dict)
    annual_cost: float | None = None


class Objective:
    """Solves a case at any capacities, and keeps a record of every attempt."""

    def __init__(
        self,
        case: Setup,
        measure: Measure,
        progress: Callable[[Attempt], None] | None,
        options: Mapping[str, Any],
    ) -> None:
        self.case, self.measure, self.progress, self.options = case, measure, progress, options
        self.choices, self.supply = Choices(case), Supply(case)
        self.names = self.choices.names
        # How `derivatives` knows each choice.
        self._labels = [c.firm + ".power" * (c.key == "power") for c in self.choices.each]
        self.attempts: list[Attempt] = []
        self.last: Result | None = None

    @property
    def failures(self) -> list[float]:
        """The total MWh of each attempt that reached no equilibrium."""
        return [attempt.total_storage for attempt in self.attempts if not attempt.converged]

    def without_storage(self) -> Result:
        return self.equilibrium(np.zeros(len(self._labels)), warm=False)

    def aside(self, case: Setup, start: Result | None = None) -> Result | None:
        """The equilibrium of a variant of the case, if one is reached. It is no trial."""
        result = solve(case, **{**self.options, "start": start, "strict": False})
        return result if result.converged else None

    def equilibrium(self, capacity: Array, warm: bool) -> Result:
        """As `solve` finds it or, if `warm`, from the last one. Raises NotConverged."""
        case = self.choices.built(self.case, capacity)
        # At 0 a store's limits coincide, and prices have no derivative by its size.
        built = [label for label, size in zip(self._labels, capacity, strict=True) if size]
        options = {**self.options, "derivatives": built, "strict": False}
        result = solve(case, **options | self._shortcut()) if warm else None
        if result is None or not result.converged:
            result = solve(case, **options)
        self._record(result)
        if not result.converged:
            raise NotConverged(result)
        self.last = result
        return result

    def _shortcut(self) -> dict[str, Any]:
        """Nobody sees a trial's rounds, so unless a method was asked for it takes the fastest."""
        quick = {"start": self.last, "record_gap": False}
        free = self.options.get("method", "auto") == "auto"
        if free and all(firm.cls.optimises for firm in self.case.firms.values()):
            rounds = min(self.options.get("max_rounds", NEWTON_ROUNDS), NEWTON_ROUNDS)
            return quick | {"method": "newton", "max_rounds": rounds}
        return quick

    def trial(self, capacity: Array, result: Result, measure: Measure) -> Trial:
        """What the operator learns from an equilibrium."""
        slopes = np.full((capacity.size, *result.price.shape), np.nan)
        price_slope = self.supply.price_slope(result)
        for slope, label, weight in zip(slopes, self._labels, self.choices.weights, strict=True):
            if label in result.price_derivatives:
                slope[:] = -result.price_derivatives[label] / price_slope / weight
        # Where load goes unserved the price stays at its cap, and says nothing of supply.
        capped = result.unserved > 1e-6 * abs(result.consumption)
        slopes = np.where(capped | np.isinf(slopes), np.nan, slopes)
        profit = sum(revenue(self.case, result, n) - cost(self.case, result, n) for n in self.names)
        earnings = profit / self.case.steps / max(abs(result.price).mean(), 1e-6)
        return Trial(capacity, measure(result.price), self.supply.of(result), slopes, earnings)

    def _record(self, result: Result) -> None:
        storage = {name: result.case.firms[name].values["energy"] for name in self.names}
        bill = self.choices.power(result.case), self.choices.annual_cost(result.case)
        total = round(sum(storage.values()), 12)
        attempt = Attempt(len(self.attempts) + 1, storage, total, np.nan, result.converged, *bill)
        if result.converged:
            cells = self.measure.cells(result.price)
            if not cells.size or not np.isfinite(cells).all():
                raise InputError(
                    f"The function {self.measure.name} must return finite numbers, but with"
                    f" {total:g} MWh of storage it gave {np.array2string(cells, threshold=6)}."
                )
            attempt = replace(attempt, value=float(cells.max()))
        self.attempts.append(attempt)
        if self.progress:
            self.progress(attempt)
