"""Sizing storage: the operator, wired to the market."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import mesa
import numpy as np
import pandas as pd

from agents.errors import InputError
from agents.fields import Array
from agents.operator import MOST_STEPS, Operator
from agents.trials import Goal, Trial
from market.candidates import candidates, with_conduct, with_default_candidates
from market.clearing import Attempt, Clearing
from market.errors import NotConverged
from market.result import Result
from market.risk import Measure, PriceFunction, find_measure, place
from market.setup import Setup
from market.sized import Sizing, TargetNotMet
from market.target import read_target

__all__ = ["Attempt", "Sizing", "TargetNotMet", "size"]

MOST_BINDING = 50


def size(
    case: Setup,
    *,
    reduce: float | None = None,
    max_std: float | None = None,
    max_variance: float | None = None,
    measure: str | PriceFunction | None = None,
    limit: float | None = None,
    conduct: str | float | None = None,
    search: str = "auto",
    step: float | None = None,
    progress: Callable[[Attempt], None] | None = None,
    strict: bool = True,
    **options: Any,
) -> Sizing:
    """The least total MWh of the candidate stores that brings price risk down to a cap.

    The target is one of `reduce` (0.8 cuts the measure by 80%), `max_std`, `max_variance` and
    `limit`. The `measure` is the variance, another measure's name, or a function of the prices,
    which come shaped (scenarios, nodes, steps). `conduct` replaces the candidates' own.
    `search="stepwise"` adds `step` MWh at a time. `progress` is called after each equilibrium,
    and `options` go to `solve`.

    Raises TargetNotMet or NotConverged. With `strict=False` the best found is returned instead,
    with `feasible` false.
    """
    target = read_target(case, measure, reduce, max_std, max_variance, limit)
    _check_search(search, step)
    notes = []
    if not candidates(case):
        case = with_default_candidates(case)
        notes.append(
            "The case has no candidate stores, so each node got a new two-hour store"
            f" ({'regulated, ' * (conduct is None)}efficiencies 0.95, cost 1):"
            f" {', '.join(candidates(case))}."
        )
    if conduct is not None:
        case = with_conduct(case, conduct)
    market = Clearing(case, target.measure, progress, options)
    before, cap = None, math.nan if target.limit is None else target.limit
    try:
        before = market.equilibrium(np.zeros(len(market.names)), warm=False)
        cap = target.cap(target.measure(before.price))
        study = _Study(market, before, cap, search == "stepwise", step)
        found = study.run()
    except NotConverged as error:
        found = _Found(error.result, False, None, _unfinished(market, cap))
    sizing = _sizing(market, before or found.result, cap, found, notes)
    if strict and not sizing.converged:
        raise NotConverged(replace(sizing.result, diagnosis=sizing.answer))
    if strict and not sizing.feasible:
        raise TargetNotMet(sizing)
    return sizing


@dataclass(frozen=True)
class _Found:
    result: Result
    feasible: bool
    marginal_storage: float | None
    notes: list[str]


class _Study:
    """One search, from the equilibrium with no storage to a confirmed answer."""

    def __init__(
        self, market: Clearing, before: Result, cap: float, stepwise: bool, step: float | None
    ) -> None:
        self.market, self.before = market, before
        # The standard deviation is nearer to linear in capacity than its square.
        self.squared = market.measure.name == "variance" and bool(market.measure.unit)
        self.guide = find_measure(market.case, "std") if self.squared else market.measure
        self.goal = self._goal(math.sqrt(cap) if self.squared else cap)
        self.step = (step or _round_step(self.goal.scale)) if stepwise else None

    def run(self) -> _Found:
        operator, result = self._search(warm=True)
        notes = []
        if result is not self.before:
            # From a fresh start, as `solve` would find it.
            fresh = self.market.equilibrium(operator.best.energy, warm=False)
            if abs(fresh.price - result.price).max() > 1e-3 * abs(result.price).max():
                notes.append(
                    "The market has more than one equilibrium. The answer is for the one that a"
                    " fresh solve finds."
                )
                operator, result = self._search(warm=False)
            elif (self.guide(fresh.price) <= self.goal.cap) == self.goal.met(operator.best):
                result = fresh
        worth = operator.marginal_storage()
        if worth and self.squared:
            worth = worth / (2 * self.goal.cap)
        return _Found(result, self.goal.met(operator.best), worth, notes + self._notes(operator))

    def _search(self, warm: bool) -> tuple[Operator, Result]:
        market = self.market
        zero = market.trial(np.zeros(len(market.names)), self.before, self.guide)
        results = {zero: self.before}

        def clear(energy: Array) -> Trial:
            result = market.equilibrium(energy, warm)
            trial = market.trial(energy, result, self.guide)
            results[trial] = result
            return trial

        operator = Operator(mesa.Model(), self.goal, clear, zero, self.step)
        while not operator.done:
            operator.step()
            results = {trial: results[trial] for trial in results if trial is operator.best}
        operator.remove()
        best = operator.best
        return operator, results.get(best) or market.equilibrium(best.energy, warm)

    def _goal(self, cap: float) -> Goal:
        market, price = self.market, self.before.price
        initial = self.guide(price)
        noise = 1e-8 * (abs(price).max() if self.guide.unit else abs(initial))
        stores = [market.case.firms[name].values.get("max_energy") for name in market.names]
        limits = np.array([np.inf if most is None else most for most in stores], dtype=float)
        # Four hours of the MW that would lower the dearest price by as much as risk must fall.
        dearest = price.argmax()
        fall = initial - cap
        if not self.guide.unit:
            fall *= abs(price.flat[dearest]) / max(abs(initial), abs(cap), 1e-100) / 2
        load = max(abs(self.before.consumption).max(), 1e-6)
        scale = np.clip(
            4 * fall / market.steepness(self.before).flat[dearest], load / 1e4, load / 4
        )
        return Goal(lambda mw: self.guide.cells(market.price(mw)), cap + noise, limits, scale)

    def _notes(self, operator: Operator) -> list[str]:
        best, limits = operator.best, self.goal.limits
        notes: list[str] = []
        if best is operator.trials[0] and self.goal.met(best):
            return notes
        if (limits > 0).sum() > 1:
            notes.append(
                "With several candidates the optimum is local: another split may do as well or"
                " better."
            )
        if full := [
            name for name, at in zip(self.market.names, best.energy >= limits, strict=True) if at
        ]:
            notes.append(f"At its `max_energy`: {', '.join(full)}.")
        if not self.goal.met(best):
            most = max(trial.total for trial in operator.trials)
            notes.append(f"Capacities up to {most:,.10g} MWh were tried.")
            if self.step and len(operator.trials) > MOST_STEPS:
                notes.append(f"The search ended after {MOST_STEPS} steps: use a larger step.")
        return notes


def _sizing(
    market: Clearing, before: Result, cap: float, found: _Found, notes: list[str]
) -> Sizing:
    measure, result = market.measure, found.result
    return Sizing(
        feasible=found.feasible,
        storage={name: result.case.firms[name].values["energy"] for name in market.names},
        measure=measure.name,
        label=measure.label,
        unit=measure.unit,
        cap=cap,
        initial=measure(before.price) if before.converged else math.nan,
        reached=measure(result.price) if result.converged else math.nan,
        marginal_storage=found.marginal_storage,
        binding=_binding(measure, result, found.feasible and result is before),
        steps=_steps(market.attempts),
        notes=(*notes, *found.notes),
        before=before,
        result=result,
    )


def _binding(measure: Measure, result: Result, slack: bool) -> pd.DataFrame:
    """The places whose risk is within 1% of the worst."""
    cells = measure.cells(result.price) if result.converged and not slack else np.empty(0)
    values = cells.ravel()
    rows = [
        {**place(result.case, cells.shape, i), "value": values[i]}
        for i in np.argsort(-values, kind="stable")[:MOST_BINDING]
        if values[i] >= values.max() - 0.01 * abs(values.max())
    ]
    columns = ["node", "step", *["time"] * bool(result.case.times), "value"]
    return pd.DataFrame(rows, columns=columns).astype({"step": "Int64", "value": float})


def _steps(attempts: list[Attempt]) -> pd.DataFrame:
    table = pd.DataFrame([vars(attempt) for attempt in attempts])
    stores = pd.DataFrame(list(table.pop("storage")))
    stores.columns = [f"{name} (MWh)" if name in table else name for name in stores]
    return pd.concat([table.pop("evaluation"), stores, table], axis=1)


def _unfinished(market: Clearing, cap: float) -> list[str]:
    met = [attempt.total_storage for attempt in market.attempts if attempt.value <= cap]
    return [f"Before that, {min(met):,.10g} MWh met the cap, but less may do."] if met else []


def _check_search(search: str, step: float | None) -> None:
    if search not in ("auto", "stepwise"):
        raise InputError(f'There is no search {search!r}: choose "auto" or "stepwise".')
    if step is not None and search != "stepwise":
        raise InputError("Only the stepwise search takes a step: choose it, or remove the step.")
    if step is not None and not (isinstance(step, Real) and 0 < step < math.inf):
        raise InputError(f"The step is {step!r}: give MWh above 0.")


def _round_step(scale: float) -> float:
    return float(f"{scale / 4:.0e}")
