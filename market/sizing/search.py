"""One search by the operator, from the equilibrium without it to a confirmed answer."""

from dataclasses import dataclass, field, replace

import mesa

from nashgrid.agents.errors import InputError
from nashgrid.agents.fields import Array
from nashgrid.agents.operator.agent import Operator
from nashgrid.agents.operator.multiplier import marginal_capacity
from nashgrid.agents.operator.stepwise import MOST_STEPS
from nashgrid.agents.operator.trials import Goal, Trial, total_was_tried
from nashgrid.market.errors import NotConverged
from nashgrid.market.results.digits import rounded
from nashgrid.market.results.result import Result
from nashgrid.market.sizing.caveats import at_limits
from nashgrid.market.sizing.choices import Levels
from nashgrid.market.sizing.goal import Guide, goal_for
from nashgrid.market.sizing.investors import investors_sites
from nashgrid.market.sizing.objective import Objective

MOST_FAILURES = 4
"""The capacities with no equilibrium that a search may go round."""
MOST_IDLE = 10_000
"""An operator that takes so many steps in a row with no new trial is never going to end."""
SAME = 1e-4, 100
"""Two solves found one equilibrium if their risks are within this share, or so many noises."""
STEPS_TO_FIRST = 4
"""The stepwise search takes about so many steps to the usual first trial."""


@dataclass(frozen=True)
class Plan:
    """How to search. The fields are arguments of `size`."""

    operator: type[Operator] = Operator
    stepwise: bool = False
    step: float | None = None
    guess: Levels | None = None
    brief: bool = False
    alone: bool = True
    """Whether to find what each lever would need alone, unless it is `brief`."""


@dataclass(frozen=True)
class Found:
    result: Result
    feasible: bool = False
    saving: float | None = None
    """The MWh, or the money a year, that a cap one unit higher would save."""
    notes: list[str] = field(default_factory=list)
    alone: dict[str, Levels | None] | None = None
    """By lever or candidate, the levels at which it would meet the cap alone, if it could."""


class Search(mesa.Model):  # type: ignore[misc]
    """Sets the operator its goal, clears the market for it, and checks its answer."""

    operator: Operator
    datacollector: mesa.DataCollector
    running: bool
    _idle: int

    def __init__(
        self, market: Objective, before: Result, cap: float, plan: Plan, known: list[Trial]
    ) -> None:
        """`known` holds the trials of searches for other caps, and is given this one's."""
        super().__init__(rng=0)
        self.market, self.before, self.cap, self.plan, self.known = market, before, cap, plan, known
        self.guide, self._earlier = Guide(market, before), len(market.failures)
        self.goal = self._goal()
        self._increment = None
        if plan.stepwise:
            self._increment = plan.step or float(f"{self.goal.scale / STEPS_TO_FIRST:.0e}")
        # A warm start saves little in a long case, and fresh starts need no confirming.
        long = self.goal.slow and self.goal.limits.size == 1
        self._begin(warm=not (long or market.case.rolling))

    def step(self) -> None:
        """Let the operator try one more set of levels. Raises NotConverged if it cannot go on."""
        operator, count = self.operator, len(self.operator.trials)
        if not self.running:
            return
        try:
            operator.step()
        except NotConverged:
            # Among several capacities the optimum is only local anyway.
            if self.goal.limits.size == 1 or not self.goal.met(operator.best):
                raise
            self.running = False
        self.running = self.running and not operator.done
        self._idle = 0 if len(operator.trials) > count else self._idle + 1
        if self._idle >= MOST_IDLE:
            raise InputError(
                f"{type(operator).__name__}.step() tries no new levels, and does not end. Have it"
                " call `try_levels` or `super().step()`, and set `done = True` at the end."
            )
        self.datacollector.collect(self)

    def found(self) -> Found:
        """The best so far, confirmed by a solve from a fresh start."""
        result, notes = self._confirmed()
        operator = self.operator
        worth = marginal_capacity(self.goal, operator.trials)
        if worth and self.guide.squared:
            worth = worth / (2 * self.goal.cap)
        # Free levers have a little weight in the search, which is no money.
        worth = worth and worth * (self.market.choices.unit_cost if operator.best.cost else 0.0)
        self.known[:] = operator.trials[1:]
        feasible, alone = operator.meets_cap(operator.best), self._alone()
        return Found(result, feasible, worth, notes + self._notes(result), alone)

    def _goal(self) -> Goal:
        market, before = self.market, self.before
        goal = goal_for(market, before, self.guide, self.cap)
        return replace(goal, guesses=lambda: investors_sites(market, before))

    def _trial(self, capacity: Array, result: Result) -> Trial:
        return self.market.trial(capacity, result, self.guide.measure)

    def _begin(self, warm: bool) -> None:
        choices, guess = self.market.choices, self.plan.guess
        zero = self._trial(choices.capacity({}), self.before)
        self._warm, self._idle, self._results = warm, 0, {zero: self.before}
        first = None if guess is None else choices.capacity(guess)
        self.operator = self.plan.operator(
            self, self.goal, self._clear, zero, self._increment, self.known, first
        )
        self.running = not self.operator.done
        self.datacollector = mesa.DataCollector(
            {
                "cost": lambda model: model.operator.trials[-1].cost,
                "risk": lambda model: model.operator.trials[-1].risk,
                "levels": lambda model: model.operator.trials[-1].levels,
            }
        )
        self.datacollector.collect(self)

    def _clear(self, capacity: Array) -> Trial:
        capacity, result = self._at_or_near(capacity)
        trial = self._trial(capacity, result)
        best = self.goal.best([*self.operator.trials, trial])
        kept = self._results | {trial: result}  # only the best, since they may be large
        self._results = {each: kept[each] for each in kept if each is best}
        return trial

    def _at_or_near(self, capacity: Array) -> tuple[Array, Result]:
        """Where there is no equilibrium, go half way back to the nearest smaller trial."""
        trials = self.operator.trials
        while True:
            try:
                return capacity, self.market.equilibrium(capacity, self._warm)
            except NotConverged:
                smaller = (trial.capacity for trial in trials if trial.total <= capacity.sum())
                nearest = min(smaller, key=lambda known: abs(known - capacity).sum())
                capacity = self.goal.rounded((capacity + nearest) / 2)
                if (
                    total_was_tried(capacity, trials)
                    or len(self.market.failures) > self._earlier + MOST_FAILURES
                ):
                    raise

    def _best_result(self) -> Result:
        best = self.operator.best
        return self._results.get(best) or self.market.equilibrium(best.capacity, self._warm)

    def _confirmed(self) -> tuple[Result, list[str]]:
        best, result = self.operator.best, self._best_result()
        if result is self.before or not self._warm:
            return result, []
        try:
            fresh = self.market.equilibrium(best.capacity, warm=False, slopes=False)
        except NotConverged:
            return result, []
        value = self.guide.measure(fresh.price)
        if abs(value - best.value) <= SAME[0] * abs(value) + SAME[1] * self.guide.noise:
            return fresh if (value <= self.goal.cap) == self.goal.met(best) else result, []
        self.known.clear()
        self.operator.remove()
        self._begin(warm=False)
        self.run_model()
        return self._best_result(), [
            "The market has more than one equilibrium. The answer is for the one that a fresh"
            " solve finds."
        ]

    def _alone(self) -> dict[str, Levels | None] | None:
        choices = self.market.choices
        if self.plan.brief or not (self.plan.alone and self.goal.mixed):
            return None
        try:
            bests = self.operator.each_alone()
        except NotConverged:
            return None
        usable = [site for site in choices.sites if choices.levers[site].most]
        found = {site: best.levels for site, best in zip(usable, bests, strict=True) if best}
        return {site: found.get(site) for site in choices.sites}

    def _notes(self, result: Result) -> list[str]:
        operator, market, met = self.operator, self.market, self.goal.met(self.operator.best)
        notes: list[str] = []
        if operator.best is operator.trials[0] and met:
            return notes
        if type(operator).step is not Operator.step:
            notes.append(f"It is the best that {type(operator).__name__} tried, so less may do.")
        elif len(self.goal.sites()) > 1:
            things, way = ("levers", "mix") if self.goal.mixed else ("candidates", "split")
            notes.append(
                f"With several {things} the optimum is local: another {way} may do as well or"
                " better."
            )
        notes += at_limits(market.choices, result.case)
        if failures := market.failures:
            sizes = ", ".join(dict.fromkeys(attempt.size for attempt in failures))
            notes.append(f"A solve reached no equilibrium with {sizes}.")
        if self.running:
            notes.append("The search has not ended, so less may do.")
        elif not operator.done:
            notes.append("That ended the search early, so less may do.")
        if not met and market.names:
            most = max(attempt.total_storage for attempt in market.attempts if attempt.converged)
            notes.append(f"Capacities up to {rounded(most)} MWh were tried.")
            largest = max(trial.total for trial in operator.trials)
            if self._increment and largest > (MOST_STEPS - 1) * self._increment:
                notes.append(f"The search ended after {MOST_STEPS} steps: use a larger step.")
        return notes
