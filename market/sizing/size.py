"""Sizing storage and pulling levers: the operator, wired to the market."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from inspect import signature
from typing import Any

from nashgrid.agents.errors import InputError
from nashgrid.agents.operator.agent import Operator
from nashgrid.market.engine.problem.setup import Setup
from nashgrid.market.errors import NotConverged
from nashgrid.market.results.risk import PriceFunction
from nashgrid.market.sizing.answer import as_sizing, finished
from nashgrid.market.sizing.candidates import candidates, with_conduct, with_default_candidates
from nashgrid.market.sizing.investors import built_alone
from nashgrid.market.sizing.objective import Attempt, Objective
from nashgrid.market.sizing.result import Sizing, TargetNotMet
from nashgrid.market.sizing.search import Found, Plan, Search
from nashgrid.market.sizing.target import check_search, read_target


def size(
    case: Setup,
    *,
    reduce: float | None = None,
    max_std: float | None = None,
    max_variance: float | None = None,
    measure: str | PriceFunction | None = None,
    limit: float | None = None,
    nodes: Iterable[str] | None = None,
    conduct: str | float | None = None,
    search: str = "auto",
    step: float | None = None,
    operator: type[Operator] = Operator,
    guess: Mapping[str, float] | None = None,
    brief: bool = False,
    progress: Callable[[Attempt], None] | None = None,
    strict: bool = True,
    **options: Any,
) -> Sizing:
    """The least total MWh of the candidate stores that brings price risk down to a cap.

    Where the candidates have an `energy_cost`, it is the least annual cost instead. With a
    `power_cost` too, MW and MWh are chosen apart. A case's levers are chosen together with them.

    The target is one of `reduce` (0.8 cuts the measure by 80%), `max_std`, `max_variance` and
    `limit`. The `measure` is the variance, another measure's name, or a function of the prices,
    which come shaped (scenarios, nodes, steps). With `nodes`, the cap applies at those alone.
    `conduct` replaces the candidates' own.
    `search="stepwise"` adds `step` MWh at a time, and a subclass of `Operator` searches in its own
    way. A `guess`, such as the `levels` of a like case, is tried first. `brief` leaves out what is
    solved only for comparison. `progress` is called after each equilibrium, and `options` go to
    `solve`.

    Raises TargetNotMet or NotConverged. With `strict=False` the best found is returned instead,
    with `feasible` false.
    """
    aim = {"reduce": reduce, "max_std": max_std, "max_variance": max_variance, "limit": limit}
    aim |= {"measure": measure, "nodes": nodes}  # type: ignore[dict-item]
    how = {"search": search, "step": step, "operator": operator, "guess": guess, "brief": brief}
    return Problem(case, conduct=conduct, progress=progress, **aim, **how, **options).solved(strict)


class Problem:
    """The operator's problem, read from the arguments of `size`."""

    def __init__(self, case: Setup, **arguments: Any) -> None:
        check_case(case, "size")
        bound = signature(size).bind(case, **arguments)
        bound.apply_defaults()
        given = bound.arguments
        aim = ("measure", "reduce", "max_std", "max_variance", "limit", "nodes")
        self.target = read_target(case, *(given[key] for key in aim))
        check_search(given["search"], given["step"])
        case, self.notes = with_candidates(case, given["conduct"])
        self.market = Objective(case, self.target.measure, given["progress"], given["options"])
        stepwise = given["search"] == "stepwise"
        self.plan = Plan(given["operator"], stepwise, given["step"], given["guess"], given["brief"])
        check_plan(self.plan, self.market)

    def search(self) -> Search:
        """Raises NotConverged if the market has no equilibrium to start from."""
        before = self.market.without_storage()
        cap = self.target.cap(self.target.measure(before.price))
        return Search(self.market, before, cap, self.plan, [])

    def solved(self, strict: bool) -> Sizing:
        try:
            sizing = finished(self.search())
        except NotConverged as error:
            cap = math.nan if self.target.limit is None else self.target.limit
            sizing = as_sizing(self.market, error.result, cap, Found(error.result), brief=True)
        sizing = self.completed(sizing)
        return insisted(sizing) if strict else sizing

    def completed(self, sizing: Sizing) -> Sizing:
        if sizing.economics and not self.plan.brief:
            sizing = replace(sizing, built_alone=built_alone(self.market, sizing.before))
        return replace(sizing, notes=(*self.notes, *sizing.notes))


class SizingModel(Search):
    """The search of `size` as a Mesa model, whose one agent is the `operator`.

    It takes the arguments of `size`. `step()` tries one set of levels, and `run_model()` runs to
    the end. `cap` is the cap, and `datacollector` has each trial's `levels`, `cost` and `risk`.
    Its other members serve the search, and may change.
    """

    def __init__(self, case: Setup, **arguments: Any) -> None:
        self._problem = problem = Problem(case, **arguments)
        before = problem.market.without_storage()
        cap = problem.target.cap(problem.target.measure(before.price))
        super().__init__(problem.market, before, cap, problem.plan, [])

    def result(self) -> Sizing:
        """The best so far, confirmed by a fresh solve, whether or not it meets the cap."""
        sizing = as_sizing(self.market, self.before, self.cap, self.found(), self.plan.brief)
        return self._problem.completed(sizing)


def insisted(sizing: Sizing) -> Sizing:
    """Raises unless it is an equilibrium that meets the cap."""
    if not sizing.converged:
        raise NotConverged(replace(sizing.result, diagnosis=sizing.answer))
    if not sizing.feasible:
        raise TargetNotMet(sizing)
    return sizing


def check_case(case: Setup, function: str) -> None:
    if not isinstance(case, Setup):
        raise InputError(
            f"{function}() needs a case, not {case!r:.60}: open it with load_case() first."
        )


def check_plan(plan: Plan, market: Objective) -> None:
    levers = market.choices.levers
    if not (isinstance(plan.operator, type) and issubclass(plan.operator, Operator)):
        raise InputError(f"`operator` is {plan.operator!r:.60}: give a subclass of Operator.")
    if plan.stepwise and len(levers) > len(market.names):
        extra = "the levers" if market.case.levers else "`power_cost`"
        raise InputError(
            f"The stepwise search adds only MWh: choose the other search, or remove {extra}."
        )
    if unknown := [name for name in plan.guess or () if name not in levers]:
        raise InputError(f"`guess` has no lever {unknown[0]!r}. Choose from {list(levers)}.")


def with_candidates(case: Setup, conduct: str | float | None) -> tuple[Setup, list[str]]:
    """The case as it is sized, and a note if stores were added to it."""
    notes = []
    if not (candidates(case) or case.levers):
        case = with_default_candidates(case)
        notes.append(
            "The case has no candidate stores, so each node got a new two-hour store"
            f" ({'regulated, ' if conduct is None else ''}efficiencies 0.95, cost 1):"
            f" {', '.join(candidates(case))}."
        )
    return (case if conduct is None else with_conduct(case, conduct)), notes
