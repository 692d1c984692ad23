"""Sizing storage: the operator, wired to the market."""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from nashgrid.agents.errors import InputError
from nashgrid.agents.operator.trials import Trial
from nashgrid.market.engine.problem.setup import Setup
from nashgrid.market.errors import NotConverged
from nashgrid.market.results.result import Result
from nashgrid.market.results.risk import Measure, PriceFunction, place
from nashgrid.market.sizing.candidates import candidates, with_conduct, with_default_candidates
from nashgrid.market.sizing.caveats import free_energy, zero_probability
from nashgrid.market.sizing.investors import built_alone, crowded_out, investors_sites
from nashgrid.market.sizing.objective import Attempt, Objective
from nashgrid.market.sizing.result import Sizing, TargetNotMet
from nashgrid.market.sizing.search import Found, StorageSearch
from nashgrid.market.sizing.target import check_search, read_target

MOST_BINDING = 50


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
    progress: Callable[[Attempt], None] | None = None,
    strict: bool = True,
    **options: Any,
) -> Sizing:
    """The least total MWh of the candidate stores that brings price risk down to a cap.

    Where the candidates have an `energy_cost`, it is the least annual cost instead. With a
    `power_cost` too, MW and MWh are chosen apart.

    The target is one of `reduce` (0.8 cuts the measure by 80%), `max_std`, `max_variance` and
    `limit`. The `measure` is the variance, another measure's name, or a function of the prices,
    which come shaped (scenarios, nodes, steps). With `nodes`, the cap applies at those alone.
    `conduct` replaces the candidates' own.
    `search="stepwise"` adds `step` MWh at a time. `progress` is called after each equilibrium,
    and `options` go to `solve`.

    Raises TargetNotMet or NotConverged. With `strict=False` the best found is returned instead,
    with `feasible` false.
    """
    check_case(case, "size")
    target = read_target(case, measure, reduce, max_std, max_variance, limit, nodes)
    check_search(search, step)
    case, notes = with_candidates(case, conduct)
    market, stepwise = Objective(case, target.measure, progress, options), search == "stepwise"
    if stepwise and any(choice.key == "power" for choice in market.choices.each):
        raise InputError(
            "The stepwise search adds only MWh: choose the other search, or remove `power_cost`."
        )
    try:
        before = market.without_storage()
    except NotConverged as error:
        cap = math.nan if target.limit is None else target.limit
        sizing = _sizing(market, error.result, cap, Found(error.result, False, None, []))
    else:
        cap = target.cap(target.measure(before.price))
        sizing = size_to_cap(market, before, cap, stepwise, step)
        if market.choices.by_cost and sizing.converged:
            sizing = replace(sizing, built_alone=built_alone(market, before))
    sizing = replace(sizing, notes=(*notes, *sizing.notes))
    if strict and not sizing.converged:
        raise NotConverged(replace(sizing.result, diagnosis=sizing.answer))
    if strict and not sizing.feasible:
        raise TargetNotMet(sizing)
    return sizing


def check_case(case: Setup, function: str) -> None:
    if not isinstance(case, Setup):
        raise InputError(
            f"{function}() needs a case, not {case!r:.60}: open it with load_case() first."
        )


def with_candidates(case: Setup, conduct: str | float | None) -> tuple[Setup, list[str]]:
    """The case as it is sized, and a note if stores were added to it."""
    notes = []
    if not candidates(case):
        case = with_default_candidates(case)
        notes.append(
            "The case has no candidate stores, so each node got a new two-hour store"
            f" ({'regulated, ' * (conduct is None)}efficiencies 0.95, cost 1):"
            f" {', '.join(candidates(case))}."
        )
    return (case if conduct is None else with_conduct(case, conduct)), notes


def size_to_cap(
    market: Objective,
    before: Result,
    cap: float,
    stepwise: bool = False,
    step: float | None = None,
    known: list[Trial] | None = None,
) -> Sizing:
    """One search from the equilibrium `before`, whatever comes of it."""
    search = StorageSearch(market, before, cap, stepwise, step, [] if known is None else known)
    search.goal = replace(search.goal, guesses=lambda: investors_sites(market, before))
    try:
        found = search.run()
    except NotConverged as error:
        found = Found(error.result, False, None, _unfinished(market, cap))
    return _sizing(market, before, cap, found)


def _sizing(market: Objective, before: Result, cap: float, found: Found) -> Sizing:
    measure, result, by_cost = market.measure, found.result, market.choices.by_cost
    notes, warnings = found.notes, list[str]()
    if result.converged:
        # A cap that is a share of the first risk rests on that too.
        notes = [*notes, *zero_probability(measure, before, result)]
        warnings += free_energy(market, before, result)
        lost = (crowded_out(before, result) or {}).get("energy", 0)
        if not by_cost and lost > 0.05:
            notes.append(f"It crowds out {lost:,.1f} MWh that investors would have built.")
    return Sizing(
        feasible=found.feasible,
        storage={name: result.case.firms[name].values["energy"] for name in market.names},
        measure=measure.name,
        label=measure.label,
        unit=measure.unit,
        cap=cap,
        initial=measure(before.price) if before.converged else math.nan,
        reached=measure(result.price) if result.converged else math.nan,
        marginal_storage=None if by_cost else found.saving,
        binding=_binding(measure, result, found.feasible and result is before),
        steps=_steps(market.attempts),
        notes=tuple(notes),
        before=before,
        result=result,
        warnings=tuple(warnings),
        power=market.choices.power(result.case),
        annual_cost=market.choices.annual_cost(result.case),
        marginal_cost=found.saving if by_cost else None,
        crowded_out=crowded_out(before, result) if result.converged else None,
    )


def _binding(measure: Measure, result: Result, slack: bool) -> pd.DataFrame:
    """The places whose risk is within 1% of the worst."""
    cells = measure.cells(result.price) if result.converged and not slack else np.empty(0)
    values = cells.ravel()
    rows = [
        {**place(result.case, cells.shape, i, measure.nodes), "value": values[i]}
        for i in np.argsort(-values, kind="stable")[:MOST_BINDING]
        if values[i] >= values.max() - 0.01 * abs(values.max())
    ]
    columns = ["node", "step", *["time"] * bool(result.case.times), "value"]
    return pd.DataFrame(rows, columns=columns).astype({"step": "Int64", "value": float})


def _steps(attempts: list[Attempt]) -> pd.DataFrame:
    table = pd.DataFrame([vars(attempt) for attempt in attempts])
    stores = pd.DataFrame(list(table.pop("storage")))
    stores.columns = [f"{name} (MWh)" if name in table else name for name in stores]
    power = pd.DataFrame(list(table.pop("power"))).add_suffix(" (MW)")
    if power.empty:
        del table["annual_cost"]
    return pd.concat([table.pop("evaluation"), stores, power, table], axis=1)


def _unfinished(market: Objective, cap: float) -> list[str]:
    met = [attempt.total_storage for attempt in market.attempts if attempt.value <= cap]
    return [f"Before that, {min(met):,.10g} MWh met the cap, but less may do."] if met else []
