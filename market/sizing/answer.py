"""Puts what a search found into a `Sizing`."""

import math

import numpy as np
import pandas as pd

from nashgrid.market.errors import NotConverged
from nashgrid.market.results.digits import rounded
from nashgrid.market.results.price_range import sizing_warning
from nashgrid.market.results.result import Result
from nashgrid.market.results.risk import Measure, place
from nashgrid.market.sizing.caveats import free_energy, moved_demand, zero_probability
from nashgrid.market.sizing.investors import crowded_out
from nashgrid.market.sizing.mix import lever_table
from nashgrid.market.sizing.objective import Attempt, Objective
from nashgrid.market.sizing.result import Sizing
from nashgrid.market.sizing.search import Found, Search

MOST_BINDING = 50
BINDING = 0.01
"""The cap binds wherever the risk is within this share of the worst."""
LEAST_MWH = 0.05
"""Less that is crowded out is rounding."""


def finished(search: Search) -> Sizing:
    """The search run to its end, whatever comes of it."""
    market, cap = search.market, search.cap
    try:
        search.run_model()
        found = search.found()
    except NotConverged as error:
        met = [attempt for attempt in market.attempts if attempt.value <= cap]
        least = sorted(met, key=lambda each: each.annual_cost or each.total_storage)[:1]
        notes = [f"Before that, {each.size} met the cap, but less may do." for each in least]
        found = Found(error.result, notes=notes)
    return as_sizing(market, search.before, cap, found, search.plan.brief)


def as_sizing(market: Objective, before: Result, cap: float, found: Found, brief: bool) -> Sizing:
    measure, result, choices = market.measure, found.result, market.choices
    levels, notes, warnings = choices.levels_in(result.case), found.notes, list[str]()
    if result.converged:
        # A cap that is a share of the first risk rests on that too.
        notes = [*notes, *zero_probability(measure, before, result), *moved_demand(result.case)]
        warnings += sizing_warning(result.case, result, measure)
        warnings += () if brief else free_energy(market, before, result)
        lost = (crowded_out(before, result) or {}).get("energy", 0)
        if lost > LEAST_MWH and (result.case.levers or not choices.by_cost):
            notes.append(f"It crowds out {rounded(lost)} MWh that investors would have built.")
    return Sizing(
        feasible=found.feasible,
        storage={name: levels[name] for name in market.names},
        measure=measure.name,
        label=measure.label,
        unit=measure.unit,
        cap=cap,
        initial=measure(before.price) if before.converged else math.nan,
        reached=measure(result.price) if result.converged else math.nan,
        marginal_storage=None if choices.by_cost else found.saving,
        binding=_binding(measure, result, found.feasible and result is before),
        steps=steps_of(market.attempts),
        notes=tuple(notes),
        before=before,
        result=result,
        warnings=tuple(warnings),
        power=choices.power(result.case),
        annual_cost=choices.annual_cost(levels),
        marginal_cost=found.saving if choices.by_cost else None,
        crowded_out=crowded_out(before, result) if result.converged else None,
        nodes=measure.nodes,
        levels=levels,
        levers=lever_table(market.case, choices, levels, found.alone),
    )


def _binding(measure: Measure, result: Result, slack: bool) -> pd.DataFrame:
    cells = measure.cells(result.price) if result.converged and not slack else np.empty(0)
    values = cells.ravel()
    rows = [
        {**place(result.case, cells.shape, i, measure.nodes), "value": values[i]}
        for i in np.argsort(-values, kind="stable")[:MOST_BINDING]
        if values[i] >= values.max() - BINDING * abs(values.max())
    ]
    columns = ["node", "step", "time", "value"] if result.case.times else ["node", "step", "value"]
    return pd.DataFrame(rows, columns=columns).astype({"step": "Int64", "value": float})


def steps_of(attempts: list[Attempt]) -> pd.DataFrame:
    table = pd.DataFrame([vars(attempt) for attempt in attempts])
    stores, power, levers = (
        pd.DataFrame(list(table.pop(key))) for key in ("storage", "power", "levers")
    )
    stores.columns = [f"{name} (MWh)" if name in table else name for name in stores]
    levers.columns = [f"{name} (level)" if name in table else name for name in levers]
    if power.empty and levers.empty:
        del table["annual_cost"]
    parts = [table.pop("evaluation"), stores, power.add_suffix(" (MW)"), levers, table]
    return pd.concat([part for part in parts if not part.empty], axis=1)
