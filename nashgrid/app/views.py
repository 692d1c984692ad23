"""What a tab shows. Its work tells `show` of its progress, and returns its last view."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

from nashgrid.app.pictures import Picture
from nashgrid.market.engine.problem.observed import Observed
from nashgrid.market.results.digits import rounded
from nashgrid.market.results.plausibility import ABSURD_PRICE
from nashgrid.market.results.result import Result
from nashgrid.plots.choices import Run, result_of
from nashgrid.report.blocks import Table
from nashgrid.scenarios.case.case import Case
from nashgrid.scenarios.runtime.saving.folder import case_of

LIVE = 50_000
"""Firms and nodes, times steps and scenarios, up to which a case solves at once."""
MOST_NOTES = 8
TRACE = 1e-4
"""Fewer MWh a step than this are what the solver leaves in place of 0."""
ANOTHER_CASE = "other values of the controls"

Rows = tuple[tuple[str, ...], ...]
"""A table, whose first row holds the headings."""


@dataclass(frozen=True, eq=False)
class View:
    """One state of a tab. Only an "answer" or a "miss" shows an equilibrium."""

    state: Literal["waiting", "working", "answer", "miss", "failure"]
    headline: str
    pictures: tuple[Picture, ...] = ()
    tables: tuple[Rows, ...] = ()
    notes: tuple[str, ...] = ()
    run: Run | None = None
    """What its case and report are downloaded from."""


Show = Callable[[View], None]


def is_live(case: Case) -> bool:
    return (len(case.firms) + len(case.nodes)) * case.steps * len(case.scenarios) <= LIVE


def fault_of(result: Result, instead: str = ANOTHER_CASE) -> str:
    """Why a result is no answer: it is no equilibrium, or that of no real market."""
    if not result.converged:
        return advised(result.diagnosis, instead)
    has_rivals = any(isinstance(node.demand, Observed) for node in result.case.nodes.values())
    if not has_rivals and result.firms.mwh.sum() <= TRACE * result.case.steps:
        return (
            "No plant generates anything, so nothing is traded and the prices mean nothing."
            " Put a plant back, or make one cheaper."
        )
    if (highest := abs(result.price).max()) > ABSURD_PRICE:
        return (
            f"A price reaches {rounded(highest)} $/MWh, which no market pays, so this is no answer."
            " Add supply or contracts, lower the conduct, or give the case a `price_cap`."
        )
    return ""


def advised(message: str, instead: str = ANOTHER_CASE) -> str:
    """A diagnosis with what the page can do, in place of the remedies that are flags."""
    if not (advice := re.fullmatch(r"(.* Try )(.*?)(\.(?: .*)?)", message, re.DOTALL)):
        return message
    before, remedies, after = advice.groups()
    kept = [remedy for remedy in remedies.split(", or ") if "--" not in remedy]
    return before + ", or ".join([*kept, instead]) + after


def notes_of(run: Run, *first: str) -> tuple[str, ...]:
    """The case's caveats, which are never cut, and then the warnings."""
    case, result = case_of(run), result_of(run)
    every = (*first, *run.warnings, *case.warnings, *result.warnings, *run.notes, *result.notes)
    notes = list(dict.fromkeys(every))
    if (rest := len(notes) - MOST_NOTES) > 0:
        notes[MOST_NOTES:] = [f"The report has {rest} more."]
    return (*(f"Caveat: {text}" for text in case.caveats), *notes)


def rows_of(columns: Any) -> Rows:
    """From columns by their headings, written as in the report."""
    table = Table.of("", dict(columns.items()))
    return (tuple(table.headers), *map(tuple, table.rows))
