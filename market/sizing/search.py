"""One search for storage, from the equilibrium without it to a confirmed answer."""

import math
from dataclasses import dataclass

import mesa
import numpy as np

from nashgrid.agents.fields import Array
from nashgrid.agents.operator.agent import MOST_STEPS, Operator
from nashgrid.agents.operator.trials import Goal, Trial, total_was_tried
from nashgrid.market.engine.problem.firms import release
from nashgrid.market.errors import NotConverged
from nashgrid.market.results.result import Result
from nashgrid.market.results.risk import find_measure
from nashgrid.market.sizing.objective import Objective

SLOW = 200_000
"""Firms times steps times scenarios, from which a search saves on equilibria."""
MANY = 400
"""Steps times scenarios, from which the first trial is sized by load and not by the peak."""
MOST_FAILURES = 4
"""The capacities with no equilibrium that a search may go round."""


@dataclass(frozen=True)
class Found:
    result: Result
    feasible: bool
    saving: float | None
    """The MWh, or the money a year, that a cap one unit higher would save."""
    notes: list[str]


class StorageSearch:
    """Sets the operator its goal, clears the market for it, and checks its answer."""

    def __init__(
        self,
        market: Objective,
        before: Result,
        cap: float,
        stepwise: bool,
        step: float | None,
        known: list[Trial],
    ) -> None:
        """`known` holds the trials of searches for other caps, and is given this one's."""
        self.market, self.before, self.known = market, before, known
        self.earlier = len(market.failures)
        # The standard deviation is nearer to linear in capacity than its square.
        # A user's function has no unit, whatever its name.
        self.squared = market.measure.name == "variance" and bool(market.measure.unit)
        self.guide = market.measure
        if self.squared:
            self.guide = find_measure(market.case, "std", market.measure.nodes or None)
        self.initial = self.guide(before.price)
        self.noise = 1e-8 * (abs(before.price).max() if self.guide.unit else abs(self.initial))
        self.goal = self._goal(math.sqrt(cap) if self.squared else cap)
        self.step = (step or float(f"{self.goal.scale / 4:.0e}")) if stepwise else None

    def run(self) -> Found:
        # A warm start saves little in a long case, and fresh starts need no confirming.
        warm = not (self.goal.slow and self.goal.limits.size == 1)
        operator, result = self._search(warm)
        notes = []
        confirmed = result is self.before or not warm
        if not confirmed and (fresh := self._afresh(operator.best)) is not None:
            value = self.guide(fresh.price)
            if abs(value - operator.best.value) > 1e-4 * abs(value) + 100 * self.noise:
                notes.append(
                    "The market has more than one equilibrium. The answer is for the one that a"
                    " fresh solve finds."
                )
                self.known.clear()
                operator, result = self._search(warm=False)
            elif (value <= self.goal.cap) == self.goal.met(operator.best):
                result = fresh
        worth = operator.marginal_storage()
        if worth and self.squared:
            worth = worth / (2 * self.goal.cap)
        worth = worth and worth * self.market.choices.unit_cost
        self.known[:] = operator.trials[1:]
        return Found(
            result, bool(self.goal.met(operator.best)), worth, notes + self._notes(operator)
        )

    def _afresh(self, trial: Trial) -> Result | None:
        """The equilibrium as `solve` would find it, if it would."""
        try:
            return self.market.equilibrium(trial.capacity, warm=False)
        except NotConverged:
            return None

    def _search(self, warm: bool) -> tuple[Operator, Result]:
        market = self.market
        zero = market.trial(np.zeros_like(self.goal.limits), self.before, self.guide)
        results = {zero: self.before}

        def clear(capacity: Array) -> Trial:
            capacity, result = self._at_or_near(capacity, operator.trials, warm)
            trial = market.trial(capacity, result, self.guide)
            results[trial] = result
            return trial

        operator = Operator(mesa.Model(), self.goal, clear, zero, self.step, self.known)
        release(operator.model)
        while not operator.done:
            try:
                operator.step()
            except NotConverged:
                # Among several capacities the optimum is only local anyway.
                if self.goal.limits.size == 1 or not self.goal.met(operator.best):
                    raise
                break
            best = operator.best
            results = {trial: results[trial] for trial in results if trial is best}
        operator.remove()
        best = operator.best
        return operator, results.get(best) or market.equilibrium(best.capacity, warm)

    def _at_or_near(self, capacity: Array, trials: list[Trial], warm: bool) -> tuple[Array, Result]:
        """Where there is no equilibrium, go half way back to the nearest smaller trial."""
        while True:
            try:
                return capacity, self.market.equilibrium(capacity, warm)
            except NotConverged:
                smaller = (trial.capacity for trial in trials if trial.total <= capacity.sum())
                nearest = min(smaller, key=lambda known: abs(known - capacity).sum())
                capacity = self.goal.rounded((capacity + nearest) / 2)
                if (
                    total_was_tried(capacity, trials)
                    or len(self.market.failures) > self.earlier + MOST_FAILURES
                ):
                    raise

    def _goal(self, cap: float) -> Goal:
        market, price = self.market, self.before.price
        # Four hours of the MW that would lower the dearest price by as much as risk must fall.
        capped = [not self.guide.nodes or name in self.guide.nodes for name in market.case.nodes]
        dearest = np.where(np.array(capped)[:, None], price, -np.inf).argmax()
        fall = self.initial - cap
        if not self.guide.unit:
            fall *= abs(price.flat[dearest]) / max(abs(self.initial), abs(cap), 1e-100) / 2
        load = max(abs(self.before.consumption).max(), 1e-6)
        mwh = 4 * fall / market.supply.price_slope(self.before).flat[dearest]
        if not np.broadcast_to(market.supply.sloped, price.shape).flat[dearest]:
            mwh = np.float64(load / 10)
        scale = float(np.clip(mwh, load / 1e3, load / 4))
        case, choices = market.case, market.choices
        slots = case.steps * len(case.scenarios)
        slow = len(case.firms) * slots >= SLOW
        if slow or slots >= MANY:
            # Over many days the dearest price is a spike, which a few MW would cut.
            node = np.unravel_index(dearest, price.shape)[1]
            extra = list(case.nodes.values())[node].extra_load
            scale = max(scale, float(np.mean(self.before.consumption[:, node] + extra)) / 4)
        return Goal(
            lambda mw: self.guide.cells(market.supply.price(mw)),
            cap + self.noise,
            choices.limits,
            scale,
            choices.weights,
            choices.shares,
            slow,
        )

    def _notes(self, operator: Operator) -> list[str]:
        best, limits = operator.best, self.goal.limits
        notes: list[str] = []
        if best is operator.trials[0] and self.goal.met(best):
            return notes
        if len(self.goal.sites()) > 1:
            notes.append(
                "With several candidates the optimum is local: another split may do as well or"
                " better."
            )
        full = [self.market.choices.each[i] for i in np.flatnonzero(best.capacity >= limits)]
        for key in ("max_energy", "max_power"):
            if names := [choice.firm for choice in full if choice.limit == key]:
                notes.append(f"At its `{key}`: {', '.join(names)}.")
        if failures := self.market.failures:
            totals = ", ".join(dict.fromkeys(f"{total:,.10g} MWh" for total in failures))
            notes.append(f"A solve reached no equilibrium with {totals}.")
        if not operator.done:
            notes.append("That ended the search early, so less storage may do.")
        if not self.goal.met(best):
            most = max(
                attempt.total_storage for attempt in self.market.attempts if attempt.converged
            )
            notes.append(f"Capacities up to {most:,.10g} MWh were tried.")
            if self.step and max(t.total for t in operator.trials) > (MOST_STEPS - 1) * self.step:
                notes.append(f"The search ended after {MOST_STEPS} steps: use a larger step.")
        return notes
