"""`nashgrid solve`"""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from nashgrid.commands import common
from nashgrid.commands.common import MethodName, Status, given, open_case, out_folder
from nashgrid.terminal import Terminal

if TYPE_CHECKING:
    import pandas as pd

    from market.model import Progress
    from market.result import Result


def solve(
    name: common.CaseName,
    out: common.Out = None,
    settings: common.Settings = None,
    plugins: common.Plugins = None,
    as_json: common.Json = False,
    no_report: common.NoReport = False,
    quiet: common.Quiet = False,
    no_markup: Annotated[
        bool,
        typer.Option("--no-markup", help="Skip the second solve, with every firm price-taking."),
    ] = False,
    method: common.Method = MethodName.AUTO,
    order: common.Order = None,
    damping: common.Damping = None,
    max_rounds: common.MaxRounds = None,
    tolerance: common.Tolerance = None,
    record_gap: common.RecordGap = False,
) -> None:
    """Find the equilibrium of a case."""
    from market.solve import solve as find_equilibrium
    from nashgrid.answers import show_result
    from nashgrid.delivery import deliver
    from scenarios.output import check_folder
    from scenarios.saved import FILES

    terminal = Terminal(quiet, as_json)
    case = open_case(name, settings, plugins, terminal)
    folder = out_folder(out, case.name)
    check_folder(folder, FILES, case.inputs)
    options = given(
        method=method, order=order, damping=damping, max_rounds=max_rounds, tolerance=tolerance
    )
    with terminal.status(f"Solving {case.name}") as update:
        result = find_equilibrium(
            case,
            **options,
            record_gap=record_gap,
            strict=False,
            progress=lambda progress: update(_described(progress)),
        )
    markup = _markup(result, terminal) if result.converged and not no_markup else None
    show_result(terminal, result, markup)
    deliver(terminal, result, folder, not no_report, markup)
    if not result.converged:
        terminal.error(result.diagnosis)
        raise typer.Exit(Status.NOT_CONVERGED)


def _described(progress: "Progress") -> str:
    return f"{progress.method} round {progress.round}, largest move {progress.change:.1e}"


def _markup(result: "Result", terminal: Terminal, **options: Any) -> "pd.DataFrame | None":
    """The mark-up over price-taking. The run does not fail for want of it."""
    from agents.errors import InputError
    from market.errors import NotConverged
    from market.markup import markup

    try:
        with terminal.status("Solving it with every firm price-taking") as update:
            return markup(result, **options, progress=lambda progress: update(_described(progress)))
    except (NotConverged, InputError):
        terminal.warn(
            "There is no mark-up to show: with every firm price-taking, no equilibrium was reached."
        )
        return None
