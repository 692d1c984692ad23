"""The tab that solves the case again on draws of its uncertain inputs."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from nashgrid import plots
from nashgrid.agents.errors import InputError
from nashgrid.app.changes import Changes
from nashgrid.app.equilibrium import Comparison
from nashgrid.app.numbers import typed
from nashgrid.app.pictures import Picture, draw
from nashgrid.app.views import Rows, Show, View, fault_of, notes_of, rows_of
from nashgrid.market.results.uncertainty import Ranged
from nashgrid.scenarios.case.case import Case
from nashgrid.scenarios.case.faults import Faults
from nashgrid.scenarios.case.uncertainty import read_uncertainty
from nashgrid.scenarios.runtime.saving.folder import case_of
from nashgrid.scenarios.studies.comparing import compare
from nashgrid.scenarios.studies.ranges.run import ranged
from nashgrid.scenarios.studies.ranges.runner import DrawProgress, Runner
from nashgrid.scenarios.studies.ranges.sample import draw_sample
from nashgrid.text.range_tables import about_ranges, range_table

NOTHING_UNCERTAIN = (
    "Nothing is uncertain yet. Choose an input under Uncertain inputs, or give the case a table"
    " [uncertainty]."
)


def ranges(comparison: Comparison, changes: Changes, draws: str, effect: bool, show: Show) -> View:
    """The ranges of the changed case or, with `effect`, those of what the changes do to it."""
    count, result = count_of(draws), comparison.solved(changes, show)
    case = uncertain(comparison.case, case_of(result))
    if fault := fault_of(result):
        return View("failure", fault)
    if effect:
        start = comparison.solved(Changes(), show)
        if fault := fault_of(start):
            return View("failure", f"The starting case has no answer to compare with. {fault}")
        compared = compare(start, result, ranges=count, progress=counting(show))
        view = View("answer", compared.answer, notes=notes_of(result, *compared.warnings))
        return _with_ranges(view, compared)
    result = ranged(result, Runner(draw_sample(count, case), progress=counting(show)), {})
    assert result.uncertainty
    view = View("answer", result.uncertainty.answer, notes=notes_of(result), run=result)
    view = _with_ranges(view, result)
    if result.uncertainty.fan and case.steps > 1:
        return replace(view, pictures=(*view.pictures, *draw([partial(plots.fan, result)])))
    return view


def range_parts(run: Ranged) -> tuple[tuple[Picture, ...], tuple[Rows, ...]]:
    if not (found := run.uncertainty):
        return (), ()
    inputs = {"uncertain input": found.keys, "range": found.keys.values()}
    pictures = draw([partial(plots.spread, run), partial(plots.tornado, run)])
    return pictures, (rows_of(range_table(found)), rows_of(inputs))


def uncertain(start: Case, case: Case) -> Case:
    """The changed case, if it can be drawn from."""
    if not (stated := read_uncertainty(case.source.document, Faults({}))):
        raise InputError(NOTHING_UNCERTAIN)
    if case is not start and any(each.kind == "value" for each in stated.values()):
        draw_sample(2, start, case)  # which refuses a drawn value that would undo a change
    return case


def count_of(draws: str) -> int:
    if (count := typed(draws)) is None or count < 2 or count % 1:
        raise InputError(f'The draws are "{draws.strip()}": give a whole number from 2, as 128.')
    return int(count)


def counting(show: Show) -> Callable[[DrawProgress], None]:
    return lambda now: show(View("working", f"Solved {now.done:,} of {now.total:,} draws."))


def _with_ranges(view: View, run: Ranged) -> View:
    assert run.uncertainty
    pictures, tables = range_parts(run)
    return replace(
        view,
        state="miss" if run.uncertainty.unanswered else "answer",
        pictures=pictures,
        tables=tables,
        notes=(about_ranges(run.uncertainty), *view.notes),
    )
