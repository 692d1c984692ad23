"""`--ranges`, for the commands that take it."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from nashgrid.commands import common
from nashgrid.commands.counting import counting
from nashgrid.text.terminal import Terminal

if TYPE_CHECKING:
    from nashgrid.market import Result, Sizing
    from nashgrid.market.sizing.frontier import Frontier
    from nashgrid.scenarios.case.case import Case
    from nashgrid.scenarios.studies.ranges.runner import Runner

_ranges = common.panel("Ranges")
Ranges = Annotated[
    int | None,
    _ranges(
        "--ranges",
        "Give each figure a range, from N draws of the case's uncertainty table, such as 128."
        " Run it again to carry on after an interruption.",
        "N",
    ),
]
Confidence = Annotated[
    str | None,
    _ranges(
        "--confidence",
        "With --ranges, find the one least design that meets the cap in this share of the draws,"
        " as in 90%.",
        "SHARE",
    ),
]


def plan_draws(
    ranges: int | None,
    folder: Path,
    jobs: int | None,
    scheduler: str | None,
    *cases: Case,
    confidence: str | None = None,
) -> Runner | None:
    """Check the ranges and the folder before anything is solved."""
    if ranges is None and confidence is None:
        return None

    from nashgrid.market.results.uncertainty import FILES
    from nashgrid.scenarios.runtime.saving.output import check_folder
    from nashgrid.scenarios.studies.ranges.api import runner_for

    check_folder(folder, FILES, [path for case in cases for path in case.inputs])
    share = None if confidence is None else common.parse_value(confidence)
    return runner_for({}, ranges, folder, jobs, scheduler, *cases, confidence=share)


def add_ranges[Run: (Result, Sizing, Frontier)](
    terminal: Terminal, runner: Runner | None, run: Run, **options: Any
) -> Run:
    """The run, with its ranges if they were asked for."""
    if runner is None:
        return run

    from nashgrid.scenarios.studies.ranges.run import ranged

    with shown(terminal, runner) as followed:
        return ranged(run, followed, options)


@contextmanager
def shown(terminal: Terminal, runner: Runner) -> Iterator[Runner]:
    """The runner, with a bar that follows its draws."""
    with counting(terminal, f"Drawing {runner.sample.cases[0].name}", "draw") as progress:
        yield replace(runner, progress=progress)
