"""The market as the operator sees it: capacities in, an equilibrium's risk out."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, cast

import numpy as np

from nashgrid.agents.errors import InputError
from nashgrid.agents.fields import Array
from nashgrid.agents.operator.trials import STILL, Trial
from nashgrid.market.engine.problem.readings import Readings
from nashgrid.market.engine.problem.setup import Setup
from nashgrid.market.engine.solvers.initialisation import read_start
from nashgrid.market.engine.solvers.sensitivities import Direction
from nashgrid.market.errors import NotConverged
from nashgrid.market.results.accounts import cost, revenue
from nashgrid.market.results.digits import rounded
from nashgrid.market.results.result import Result
from nashgrid.market.results.risk import Measure
from nashgrid.market.sizing.candidates import rates_within_max_power
from nashgrid.market.sizing.choices import Choices, Levels, built
from nashgrid.market.sizing.supply import Supply
from nashgrid.market.solve import solve

NEWTON_ROUNDS = 80
"""A warm start that needs more has gone astray, and a fresh one is quicker."""
NUDGE = 1e-5
"""The share of a lever's range along which its derivative is taken."""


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
    levers: Mapping[str, float] = field(default_factory=dict)

    @property
    def size(self) -> str:
        """What was tried, in a few words."""
        pulled = [f"{name} at {rounded(level)}" for name, level in self.levers.items() if level]
        if self.total_storage or not pulled:
            pulled.insert(0, f"{rounded(self.total_storage)} MWh")
        return " and ".join(pulled)


class Objective:
    """Solves a case at any capacities, and keeps a record of every attempt."""

    def __init__(
        self,
        case: Setup,
        measure: Measure,
        progress: Callable[[Attempt], None] | None,
        options: Mapping[str, Any],
    ) -> None:
        self.choices = Choices(case)
        self.case = built(case, {})
        self.measure, self.progress, self.options = measure, progress, options
        self.names, self.supply = self.choices.names, Supply(self.case)
        self.attempts: list[Attempt] = []
        self._last = Readings({})  # the next start, with the firms that need not be read again
        self._moved: dict[str | None, Setup] = {}

    @property
    def failures(self) -> list[Attempt]:
        return [attempt for attempt in self.attempts if not attempt.converged]

    def without_storage(self) -> Result:
        """The equilibrium with every candidate and every lever at 0."""
        return self.equilibrium(self.choices.capacity({}), warm=False)

    def aside(self, case: Setup, start: Result | None = None) -> Result | None:
        """The equilibrium of a variant of the case, if one is reached. It is no trial."""
        result = solve(case, **{**self.options, "start": start, "strict": False})
        return result if result.converged else None

    def equilibrium(self, capacity: Array, warm: bool, slopes: bool = True) -> Result:
        """As `solve` finds it or, if `warm`, from the last one. Raises NotConverged."""
        levels = self.choices.levels(capacity)
        case = self._built(levels)
        derivatives = list(self._derivatives(case, levels)) if slopes else []
        options = {**self.options, "derivatives": derivatives, "strict": False}
        result = solve(case, **options | self._shortcut()) if warm else None
        if result is None or not result.converged:
            result = solve(case, **options)
        self._record(result)
        if not result.converged:
            raise NotConverged(result)
        self._last.update(cast(Mapping[str, Any], read_start(case, result)))
        return result

    def trial(self, capacity: Array, result: Result, guide: Measure) -> Trial:
        """What the operator learns from an equilibrium. It steers by `guide`."""
        choices, levels = self.choices, self.choices.levels(capacity)
        slopes = np.full((capacity.size, *result.price.shape), np.nan)
        price_slope = self.supply.price_slope(result)
        for slope, label, weight in zip(slopes, levels, choices.weights, strict=True):
            if label in result.price_derivatives:
                slope[:] = -result.price_derivatives[label] / price_slope / weight
        # Where load goes unserved the price stays at its cap, and says nothing of supply.
        capped = (result.unserved > STILL * abs(result.consumption)) & ~self.supply.moves
        slopes = np.where(capped | np.isinf(slopes), np.nan, slopes)
        case = result.case
        profit = sum(revenue(case, result, name) - cost(case, result, name) for name in self.names)
        earnings = profit / case.steps / max(abs(result.price).mean(), STILL)
        seen = guide(result.price), self.supply.of(result), slopes, earnings
        return Trial(capacity, *seen, levels, choices.cost(levels), self.measure(result.price))

    def _derivatives(self, case: Setup, levels: Levels) -> Iterator[str | Direction]:
        """What to differentiate prices by. At 0 a store's limits coincide, and it has no slope."""
        for label, (name, _) in self.choices.sizes.items():
            if not levels[label]:
                continue
            unheld = self.case.with_energy({name: levels[name]}).firms[name]
            if rates_within_max_power(unheld):  # more MWh now bring no more MW
                yield from self._direction(label, levels, NUDGE * levels[label], {name})
            else:
                yield label
        for name, lever in case.levers.items():
            length = NUDGE * (lever.max if np.isfinite(lever.max) else max(levels[name], 1.0))
            length = length if levels[name] + length <= lever.max else -length
            own = all(key[0] in ("firms", "nodes") for key in lever.moves)
            firms = {key[1] for key in lever.moves} if own else set(case.firms)
            # Sampled outages change by whole steps, so prices have no slope by their keys.
            if lever.most and not any(key[0] == "outages" for key in lever.moves):
                yield from self._direction(name, levels, length, firms)

    def _direction(
        self, name: str, levels: Levels, length: float, firms: set[str]
    ) -> Iterator[Direction]:
        # Only these firms are read from the nudged case, so levers on others can stay at 0.
        apart = {
            other: 0.0
            for other, lever in self.case.levers.items()
            if all(key[0] == "firms" and key[1] not in firms for key in lever.moves)
        }
        try:
            nudged = self._built({**levels, **apart, name: levels[name] + length}, name)
        except InputError:  # the key takes only whole numbers
            return
        yield Direction(name, nudged, length, firms)

    def _built(self, levels: Levels, use: str | None = None) -> Setup:
        """To move levers is to check the whole case again, so the last for each use is kept."""
        pulled = {name: levels[name] for name in self.case.levers}
        last = self._moved.get(use, self.case)
        if any(lever.level != pulled[name] for name, lever in last.levers.items()):
            last = self._moved[use] = built(self.case, pulled)
        return built(last, levels)

    def _shortcut(self) -> dict[str, Any]:
        """Nobody sees a trial's rounds, so unless a method was asked for it takes the fastest."""
        quick = {"start": self._last, "record_gap": False}
        free = self.options.get("method", "auto") == "auto" and not self.options.get("responses")
        if free and all(firm.cls.optimises for firm in self.case.firms.values()):
            rounds = min(self.options.get("max_rounds", NEWTON_ROUNDS), NEWTON_ROUNDS)
            return quick | {"method": "newton", "max_rounds": rounds}
        return quick

    def _record(self, result: Result) -> None:
        case, levels = result.case, self.choices.levels_in(result.case)
        storage = {name: levels[name] for name in self.names}
        attempt = Attempt(
            evaluation=len(self.attempts) + 1,
            storage=storage,
            total_storage=round(sum(storage.values(), 0.0), 12),
            value=np.nan,
            converged=result.converged,
            power=self.choices.power(case),
            annual_cost=self.choices.annual_cost(levels),
            levers={name: levels[name] for name in case.levers},
        )
        if result.converged:
            cells = self.measure.cells(result.price)
            if not cells.size or not np.isfinite(cells).all():
                raise InputError(
                    f"The function {self.measure.name} must return finite numbers, but with"
                    f" {attempt.size} it gave {np.array2string(cells, threshold=6)}."
                )
            attempt = replace(attempt, value=float(cells.max()))
        self.attempts.append(attempt)
        if self.progress:
            self.progress(attempt)
