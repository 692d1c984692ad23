"""`nashgrid solve`"""

import typer

from nashgrid.commands import common
from nashgrid.commands.common import MethodName, Status, given, open_case
from nashgrid.commands.foresight import WithForesight, find_foresight
from nashgrid.commands.markup import WithMarkup, described, find_markup
from nashgrid.commands.ranges import Ranges, add_ranges, plan_draws
from nashgrid.commands.spreading import scenario_workers
from nashgrid.commands.verify import WithVerify, second_opinion
from nashgrid.text.terminal import Terminal


def solve(
    name: common.CaseName,
    out: common.Out = None,
    settings: common.Settings = None,
    plugins: common.Plugins = None,
    as_json: common.Json = False,
    no_report: common.NoReport = False,
    excel: common.Excel = False,
    quiet: common.Quiet = False,
    with_markup: WithMarkup = None,
    with_foresight: WithForesight = False,
    with_verify: WithVerify = False,
    ranges: Ranges = None,
    method: common.Method = MethodName.AUTO,
    responses: common.Responses = None,
    order: common.Order = None,
    damping: common.Damping = None,
    max_rounds: common.MaxRounds = None,
    tolerance: common.Tolerance = None,
    record_gap: common.RecordGap = False,
    jobs: common.Jobs = None,
    scheduler: common.Scheduler = None,
) -> None:
    """Find the equilibrium of a case."""
    terminal = Terminal(quiet, as_json)
    case = open_case(name, settings, plugins, terminal)

    from nashgrid.commands.delivery import FORESIGHT, VERIFY, deliver, destination
    from nashgrid.market.solve import solve as find_equilibrium
    from nashgrid.text.answers import show_foresight, show_result

    more = [
        name for name, asked in {FORESIGHT: with_foresight, VERIFY: with_verify}.items() if asked
    ]
    folder = destination(out, case, not no_report, *more)
    options = given(method=method, responses=responses, order=order, damping=damping)
    options |= given(max_rounds=max_rounds, tolerance=tolerance)
    if draws := plan_draws(ranges, folder, jobs, scheduler, case):
        jobs = scheduler = None  # the workers are for the draws
    with scenario_workers(terminal, case, jobs, scheduler) as executor:
        with terminal.status(f"Solving {case.name}") as update:
            result = find_equilibrium(
                case,
                **options,
                record_gap=record_gap,
                executor=executor,
                strict=False,
                progress=lambda progress: update(described(progress)),
            )
        markup = find_markup(result, terminal, with_markup, executor)
        foresight = None
        if with_foresight:
            foresight = find_foresight(result, terminal, **options, executor=executor)
    result = add_ranges(terminal, draws, result, **options)
    show_result(terminal, result, markup)
    if foresight is not None:
        show_foresight(terminal, result, foresight)
    verified = second_opinion(result, terminal) if with_verify else None
    deliver(terminal, result, folder, not no_report, markup, foresight, excel, verified=verified)
    if not result.converged:
        terminal.error(result.diagnosis)
        raise typer.Exit(Status.NOT_CONVERGED)
