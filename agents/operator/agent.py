"""The operator, who pays for storage and other levers until price risk is down to a cap."""

from collections.abc import Callable, Mapping, Sequence
from numbers import Real

import mesa
import numpy as np

from nashgrid.agents.errors import InputError
from nashgrid.agents.fields import Array
from nashgrid.agents.operator.lever import Lever
from nashgrid.agents.operator.search import each_alone, least_cost, only_of
from nashgrid.agents.operator.stepwise import stepwise
from nashgrid.agents.operator.trials import Goal, Search, Trial


class Operator(mesa.Agent):  # type: ignore[misc]
    """The operator as a Mesa agent. Each `step()` tries one set of levels, until it is `done`.

    `levers` has all that it may choose, by name, each with its `max`, `cost` and `step`. A
    candidate's MWh go by the store's name, and its MW by "NAME.power". `trials` starts with every
    level at 0, and each has its `levels`, `cost` and `risk`. `best` is the cheapest of them that
    meets the cap, or else the nearest miss.

    To search in your own way, override `step`: call `try_levels`, and set `done` at the end. Pass
    the class to `size` or `SizingModel`, which make the agent.
    """

    def __init__(
        self,
        model: mesa.Model,
        goal: Goal,
        clear: Callable[[Array], Trial],
        zero: Trial,
        increment: float | None = None,
        known: Sequence[Trial] = (),
        guess: Array | None = None,
    ) -> None:
        # `clear` finds the equilibrium for any capacities. With an `increment`, they rise by so
        # much at a time. The `known` trials are those of a search for another cap.
        super().__init__(model)
        self.trials = [zero, *known]
        self.done = False
        self._goal, self._clear, self._searched = goal, clear, set[int]()
        self._search = self._plan(increment, guess)
        self._next: Array | None = None
        self._advance(None)

    @property
    def levers(self) -> Mapping[str, Lever]:
        return self._goal.levers

    @property
    def best(self) -> Trial:
        return self._goal.best(self.trials)

    def step(self) -> None:
        """Solve the market at the next levels of the built-in search."""
        if self._next is not None:
            self._advance(self._try(self._next, self.trials))

    def try_levels(self, levels: Mapping[str, float]) -> Trial:
        """Solve the market at these levels, with all others at 0, and add it to `trials`."""
        for name, level in levels.items():
            if name not in self.levers:
                raise InputError(f"There is no lever {name!r}. Choose from {list(self.levers)}.")
            lever = self.levers[name]
            if (
                fault := lever.fault(float(level))
                if isinstance(level, Real)
                else "must be a number"
            ):
                raise InputError(f"The level of {name!r} is {level!r}, but it {fault}.")
        chosen = np.array([levels.get(name, 0.0) for name in self.levers], float)
        return self._try(chosen * self._goal.unit, self.trials)

    def meets_cap(self, trial: Trial) -> bool:
        return bool(self._goal.met(trial))

    def each_alone(self) -> list[Trial | None]:
        """For each site that may be used, the cheapest trial of it alone that meets the cap."""
        goal, trials = self._goal, list(self.trials)
        if not goal.met(trials[0]):
            search = each_alone(goal, trials, set(self._searched))
            capacity = self._untried(search, None, trials)
            while capacity is not None:
                capacity = self._untried(search, self._try(capacity, trials), trials)
        bests = (goal.best(only_of(site, trials)) for site in goal.sites())
        return [best if goal.met(best) else None for best in bests]

    def _try(self, capacity: Array, trials: list[Trial]) -> Trial:
        if (trial := _among(trials, capacity)) is None:
            trials.append(trial := self._clear(capacity))
        return trial

    def _advance(self, last: Trial | None) -> None:
        self._next = self._untried(self._search, last, self.trials)
        self.done = self._next is None

    @staticmethod
    def _untried(search: Search, last: Trial | None, trials: list[Trial]) -> Array | None:
        """The next capacities that the search asks for, and that have not been tried."""
        try:
            capacity = search.send(last) if last else next(search)
            while trial := _among(trials, capacity):
                capacity = search.send(trial)
        except StopIteration:
            return None
        return capacity

    def _plan(self, increment: float | None, guess: Array | None) -> Search:
        goal, trials = self._goal, self.trials
        if goal.met(trials[0]) or not goal.limits.any():
            return
        if increment is not None:
            yield from stepwise(goal, trials[0], increment)
            return
        if guess is not None:
            yield goal.rounded(guess)
        yield from least_cost(goal, trials, self._searched)


def _among(trials: list[Trial], capacity: Array) -> Trial | None:
    return next((trial for trial in trials if np.array_equal(trial.capacity, capacity)), None)
