"""The tab in which the operator looks for the least storage, or the cheapest mix of levers."""

import time
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd

from nashgrid import plots
from nashgrid.agents.errors import InputError
from nashgrid.app.changes import Changes
from nashgrid.app.numbers import typed
from nashgrid.app.pictures import draw
from nashgrid.app.ranging import count_of, counting, range_parts, uncertain
from nashgrid.app.views import Rows, Show, View, advised, fault_of, notes_of, rows_of
from nashgrid.market.results.digits import rounded
from nashgrid.market.results.risk import MEASURES, SPREADS, Measure, find_measure
from nashgrid.market.sizing.candidates import candidates
from nashgrid.market.sizing.result import Sizing
from nashgrid.market.sizing.size import size
from nashgrid.scenarios.case.case import Case
from nashgrid.scenarios.runtime.saving.folder import case_of
from nashgrid.scenarios.studies.ranges.run import ranged
from nashgrid.scenarios.studies.ranges.runner import Runner
from nashgrid.scenarios.studies.ranges.sample import draw_sample
from nashgrid.text.lever_tables import gain_columns, lever_columns

PACE = 1.0
"""The least seconds between drawings of the search, which may take longer than a trial."""


def measures(case: Case) -> dict[str, Measure]:
    """Those that the case can be judged by."""
    names = [name for name in MEASURES if len(case.scenarios) > 1 or name not in SPREADS]
    return {name: find_measure(case, name) for name in names}


def search(
    start: Case, changes: Changes, measure: str, cap: str, node: str | None, draws: str, show: Show
) -> View:
    """The search on the changed case. `cap` and `draws` are as typed, and `draws` may be blank."""
    case = changes.applied_to(start)
    target = _target(cap, find_measure(case, measure).unit)
    sample = draw_sample(count_of(draws), uncertain(start, case)) if draws.strip() else None
    show(View("working", "Solving the market before the operator acts."))
    options: Any = {"measure": measure, "nodes": [node] if node else None, "strict": False}
    # A cut of nothing gives the measure's name and first value, which the plot of trials needs.
    bare = size(case, reduce=0, brief=True, **options)
    if not bare.converged:
        return View("failure", advised(bare.answer), notes=notes_of(bare), run=bare)
    if fault := fault_of(bare.before):
        return View("failure", fault)
    limit = target.get("limit", bare.initial - target.get("reduce", 0) * abs(bare.initial))
    sizing = size(case, **target, **options, progress=_trials(replace(bare, cap=limit), show))
    if sample:
        sizing = ranged(sizing, Runner(sample, progress=counting(show)), options | target)
    return _searched(sizing, node, _overruled(case, changes))


def _trials(bare: Sizing, show: Show) -> Any:
    rows: list[dict[str, Any]] = []
    pictures: Any = ()
    drawn = -PACE

    def tried(trial: Any) -> None:
        nonlocal pictures, drawn
        rows.append(vars(trial) | {f"{name} (level)": x for name, x in trial.levers.items()})
        if time.monotonic() > drawn + PACE:
            pictures = draw([partial(plots.search, replace(bare, steps=pd.DataFrame(rows)))])
            drawn = time.monotonic()
        outcome = f"{rounded(trial.value)} {bare.unit}" if trial.converged else "no equilibrium"
        show(View("working", f"Trial {trial.evaluation}: {trial.size} gives {outcome}.", pictures))

    return tried


def _searched(sizing: Sizing, node: str | None, overruled: list[str]) -> View:
    if not sizing.converged:
        return View("failure", advised(sizing.answer), notes=notes_of(sizing), run=sizing)
    case = case_of(sizing)
    prices = partial(plots.prices, node=node) if case.steps > 1 else plots.node_prices
    kinds: tuple[Any, ...] = (plots.search, plots.risk_curve, prices, plots.gains)
    pictures, tables = range_parts(sizing)
    return View(
        "answer" if sizing.feasible else "miss",
        sizing.headline,
        (*pictures, *draw([partial(plot, sizing) for plot in kinds])),
        (*tables, *_tables(sizing)),
        notes_of(sizing, *filter(None, [sizing.business_case]), *overruled),
        sizing,
    )


def _tables(sizing: Sizing) -> list[Rows]:
    if sizing.has_levers:
        return (
            [rows_of(lever_columns(sizing)), rows_of(gain_columns(sizing))] if sizing.acts else []
        )
    built = {name: mwh for name, mwh in sizing.storage.items() if mwh}
    several = built and len(sizing.storage) > 1
    return [rows_of({"store": built, "MWh": built.values()})] if several else []


def _overruled(case: Case, changes: Changes) -> list[str]:
    names = [*changes.levers, *(name for name in candidates(case) if name in changes.storage)]
    return [f"The operator chooses {name} afresh, so your value plays no part." for name in names]


def _target(cap: str, unit: str) -> dict[str, Any]:
    if cap.strip().endswith("%"):
        if (cut := typed(cap, "%")) is not None and 0 <= cut <= 100:
            return {"reduce": cut / 100}
    elif (limit := typed(cap, unit)) is not None:
        return {"limit": limit}
    raise InputError(
        f'The cap is "{cap.strip()}": give a number in {unit}, as 1,200, or a cut up to 100%,'
        " as 80%."
    )
