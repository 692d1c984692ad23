"""What is done in one draw, on a worker. Only a row of figures comes back."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from nashgrid.agents.fields import Array
from nashgrid.market.analysis.compare import TOTAL, compare_results
from nashgrid.market.changes import takes_own_turn
from nashgrid.market.engine.problem.readings import Readings
from nashgrid.market.engine.solvers.initialisation import Schedules
from nashgrid.market.errors import NotConverged
from nashgrid.market.results.result import Result, plain
from nashgrid.market.sizing.frontier import Frontier, frontier
from nashgrid.market.sizing.result import Sizing
from nashgrid.market.sizing.size import size
from nashgrid.market.solve import solve
from nashgrid.scenarios.case.case import Case
from nashgrid.scenarios.studies.ranges.sample import Draw
from nashgrid.scenarios.studies.sweeps.work import CHANGES, Row, Status, failure, row_of

FAN = "_fan"
"""In a row, the expected prices at a few nodes. It is no column of the table."""
MOST_SPANS = 96
"""A longer horizon is averaged over spans of steps, so that a draw's row stays small."""
QUICK_ROUNDS = 80
"""Newton's method has failed if it takes more, and the usual attempts then begin."""
UNSEEN = ("record_gap", "watch", "derivatives", "start", "progress", "executor", "strict")
"""Options for the case as written alone: nobody sees a draw's rounds."""
ROUNDS = ("order", "damping", "responses", "accelerate")
"""Options that are about diagonalization, so that whoever gives one means it to be used."""
SOLVER = ("method", "iterations", "solve_seconds", "evaluations")
"""Columns of a sweep that say nothing of the market."""
ECONOMICS = ("total_power", "market_revenue", "support_needed", "consumer_gain")
FRONTIER_NEEDS = ("annual_cost", "total_storage")


def guarded(work: Callable[..., Row], *arguments: Any) -> Row:
    try:
        return work(*arguments)
    except NotConverged as error:
        return row_of(error.result)
    except (Exception, SystemExit) as error:  # a plugin may do anything
        return failure(error)


def for_draws(options: Mapping[str, Any]) -> dict[str, Any]:
    given = {name: x for name, x in options.items() if name not in UNSEEN and x is not None}
    return {name: x for name, x in given.items() if (name, x) != ("method", "auto")}


def schedules(result: Result) -> Schedules:
    """All of a result that a draw needs to start from it."""
    return Readings({name: firm.schedule for name, firm in result.outcomes.items()})


def equilibrium(case: Case, start: Schedules, options: Mapping[str, Any]) -> Result:
    """By Newton's method from the central answer or, if that fails, as `solve` would find it."""
    classes = {firm.cls for firm in case.firms.values()}
    # Where firms follow rules or learn, the answer may depend on the way to it.
    if all(cls.optimises and not takes_own_turn(cls) for cls in classes):
        quick = dict(options)
        if not options.keys() & {"method", *ROUNDS}:
            rounds = min(options.get("max_rounds", QUICK_ROUNDS), QUICK_ROUNDS)
            quick |= {"method": "newton", "max_rounds": rounds}
        first: Any = start
        if (result := solve(case, **quick, start=first, watch=[0], strict=False)).converged:
            return result
    return solve(case, **options, watch=[0], strict=False)


def solved(draw: Draw, start: Schedules, options: Mapping[str, Any], nodes: Sequence[str]) -> Row:
    return figures(equilibrium(draw.case(), start, options), nodes)


def sized(draw: Draw, options: Mapping[str, Any], nodes: Sequence[str]) -> Row:
    return figures(size(draw.case(), **options, strict=False), nodes)


def figures(run: Result | Sizing, nodes: Sequence[str]) -> Row:
    """A sweep's row, with changes in surplus and welfare in place of their levels."""
    row = {k: x for k, x in row_of(run).items() if k not in (*SOLVER, *CHANGES.values())}
    if not run.converged:
        return row
    if isinstance(run, Sizing):
        summary = run.summary
        row |= {key: summary[key] for key in ECONOMICS if key in summary}
        row |= {name: summary["account_changes"][item] for name, item in CHANGES.items()}
    result = run.result if isinstance(run, Sizing) else run
    return row | {FAN: profiles(result, nodes).tolist()}


def profiles(result: Result, nodes: Sequence[str]) -> Array:
    """(nodes, spans): the expected price, averaged over each span of steps."""
    case, known = result.case, list(result.case.nodes)
    price = np.tensordot(case.probabilities, result.price[:, [known.index(n) for n in nodes]], 1)
    starts = span_starts(case.steps)
    return np.asarray(np.add.reduceat(price, starts, axis=1) / np.diff([*starts, case.steps]))


def span_starts(steps: int) -> range:
    return range(0, steps, -(-steps // MOST_SPANS))


def traced(draw: Draw, options: Mapping[str, Any], targets: Mapping[str, float]) -> Row:
    """`targets` has the cuts, or else the caps, by name."""
    kind = "limit" if "limit" in options else "reduce"
    found = frontier(draw.case(), **{**options, kind: list(targets.values())})
    return frontier_figures(found, kind, targets)


def frontier_figures(found: Frontier, kind: str, targets: Mapping[str, float]) -> Row:
    """What each target needs. One that is out of reach has no figures."""
    table, initial = found.table, float(found.table.reached.iloc[0])
    row: Row = {"status": Status.OK, "converged": True, "initial": initial, "feasible": True}
    for name, target in targets.items():
        cap = target if kind == "limit" else initial - target * abs(initial)
        met = table[np.isclose(table.cap, cap, rtol=1e-9, atol=0) & table.feasible]
        row["feasible"] &= not met.empty
        for need in filter(table.columns.__contains__, FRONTIER_NEEDS):
            row[f"{need}.{name}"] = None if met.empty else float(met[need].iloc[0])
    return row | {"warnings": " ".join(found.warnings)}


def compared(draws: Sequence[Draw], starts: Sequence[Schedules], options: Mapping[str, Any]) -> Row:
    before, after = (
        equilibrium(draw.case(), start, options) for draw, start in zip(draws, starts, strict=True)
    )
    for side, result in (("Before", before), ("After", after)):
        if not result.converged:
            reason = f"{side} the change: {result.diagnosis}"
            return {"status": Status.NOT_CONVERGED, "converged": False, "reason": reason}
    return change_figures(before, after)


def change_figures(before: Result, after: Result) -> Row:
    table = compare_results(before, after)
    warnings = " ".join(dict.fromkeys((*before.warnings, *after.warnings)))
    row = {"status": Status.OK, "converged": True, "warnings": warnings}
    return row | dict(plain(dict(zip(change_names(table), table.change, strict=True))))


def change_names(table: pd.DataFrame) -> list[str]:
    """The figure for each row of a comparison: "mean_price", or "owner.AGL.profit"."""
    rows = zip(table.table, table.name, table["item"], strict=True)
    return [item if kind == TOTAL else f"{kind}.{name}.{item}" for kind, name, item in rows]
