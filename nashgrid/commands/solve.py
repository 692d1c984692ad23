"""`nashgrid solve`"""

from typing import TYPE_CHECKING, Annotated

import typer

from nashgrid.commands import common
from nashgrid.commands.common import MethodName, Status, given, open_case
from nashgrid.commands.spreading import scenario_workers
from nashgrid.terminal import Terminal

if TYPE_CHECKING:
    import pandas as pd

    from market.model import Progress
    from market.result import Result
    from market.solve import Executor

LARGE = 200_000
"""Firms times steps times scenarios. Beyond it, a second solve is a wait."""


def solve(
    name: common.CaseName,
    out: common.Out = None,
    settings: common.Settings = None,
    plugins: common.Plugins = None,
    as_json: common.Json = False,
    no_report: common.NoReport = False,
    quiet: common.Quiet = False,
    with_markup: Annotated[
        bool | None,
        typer.Option(
            "--markup/--no-markup",
            help="Also solve with every firm price-taking. By default, unless the case is large.",
        ),
    ] = None,
    method: common.Method = MethodName.AUTO,
    order: common.Order = None,
    damping: common.Damping = None,
    max_rounds: common.MaxRounds = None,
    tolerance: common.Tolerance = None,
    record_gap: common.RecordGap = False,
    jobs: common.Jobs = None,
    scheduler: common.Scheduler = None,
) -> None:
    """Find the equilibrium of a case."""
    from market.solve import solve as find_equilibrium
    from nashgrid.answers import show_result
    from nashgrid.delivery import deliver, destination

    terminal = Terminal(quiet, as_json)
    case = open_case(name, settings, plugins, terminal)
    folder = destination(out, case, not no_report)
    options = given(
        method=method, order=order, damping=damping, max_rounds=max_rounds, tolerance=tolerance
    )
    with scenario_workers(terminal, case, jobs, scheduler) as executor:
        with terminal.status(f"Solving {case.name}") as update:
            result = find_equilibrium(
                case,
                **options,
                record_gap=record_gap,
                executor=executor,
                strict=False,
                progress=lambda progress: update(_described(progress)),
            )
        markup = _markup(result, terminal, with_markup, executor) if result.converged else None
    show_result(terminal, result, markup)
    deliver(terminal, result, folder, not no_report, markup)
    if not result.converged:
        terminal.error(result.diagnosis)
        raise typer.Exit(Status.NOT_CONVERGED)


def _described(progress: "Progress") -> str:
    return f"{progress.method} round {progress.round}, largest move {progress.change:.1e}"


def _markup(
    result: "Result", terminal: Terminal, wanted: bool | None, executor: "Executor | None"
) -> "pd.DataFrame | None":
    """The mark-up over price-taking. The run does not fail for want of it."""
    from agents.errors import InputError
    from market.errors import NotConverged
    from market.markup import markup

    case = result.case
    if wanted is None and len(case.firms) * case.steps * len(case.scenarios) > LARGE:
        terminal.note("The mark-up over price-taking needs a second solve. For it, add --markup.")
        return None
    if wanted is False:
        return None
    try:
        with terminal.status("Solving for the mark-up", minor=True) as update:
            return markup(
                result, executor=executor, progress=lambda progress: update(_described(progress))
            )
    except (NotConverged, InputError):
        terminal.warn(
            "There is no mark-up to show: with every firm price-taking, no equilibrium was reached."
        )
        return None
