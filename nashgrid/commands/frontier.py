"""`nashgrid frontier`"""

from typing import Annotated, Any

from nashgrid.commands import common, size
from nashgrid.commands.common import MethodName, given, open_case, out_folder, parse_value
from nashgrid.commands.ranges import Ranges, add_ranges, plan_draws
from nashgrid.commands.spreading import scenario_workers
from nashgrid.text.terminal import Terminal

_caps = common.panel("Target and search")
Cuts = Annotated[
    list[str] | None,
    _caps("--reduce", "The cuts in risk, as 20%,40%,60%. By default, each tenth.", "SHARES"),
]
Limits = Annotated[list[str] | None, _caps("--max", "The caps instead, as 300,200,100.", "XS")]


def frontier(
    name: common.CaseName,
    out: common.Out = None,
    settings: common.Settings = None,
    plugins: common.Plugins = None,
    as_json: common.Json = False,
    no_report: common.NoReport = False,
    excel: common.Excel = False,
    quiet: common.Quiet = False,
    reduce: Cuts = None,
    limit: Limits = None,
    measure: size.MeasureName = None,
    nodes: size.Nodes = None,
    conduct: size.Conduct = None,
    ranges: Ranges = None,
    method: common.Method = MethodName.AUTO,
    responses: common.Responses = None,
    max_rounds: common.MaxRounds = None,
    tolerance: common.Tolerance = None,
    jobs: common.Jobs = None,
    scheduler: common.Scheduler = None,
) -> None:
    """Find what each cut in price risk costs in storage, or in levers."""
    terminal = Terminal(quiet, as_json)
    case = open_case(name, settings, plugins, terminal)

    from nashgrid.commands.delivery import folder_name
    from nashgrid.market.sizing.frontier import frontier as find_frontier
    from nashgrid.scenarios.runtime.saving.output import SUMMARY, check_folder
    from nashgrid.text.frontier_answers import PLOT, TABLE, save_frontier
    from nashgrid.text.words import REPORT

    options = given(reduce=_numbers("--reduce", reduce), limit=_numbers("--max", limit))
    options |= given(measure=measure, nodes=nodes or None, conduct=conduct and parse_value(conduct))
    options |= given(method=method, responses=responses, max_rounds=max_rounds, tolerance=tolerance)
    folder = out_folder(out, f"{folder_name(case)}-frontier")
    check_folder(folder, (TABLE, SUMMARY, *(() if no_report else (PLOT, REPORT))), case.inputs)
    if draws := plan_draws(ranges, folder, jobs, scheduler, case):
        jobs = scheduler = None  # the workers are for the draws
    with (
        scenario_workers(terminal, case, jobs, scheduler) as executor,
        terminal.status(f"Tracing the frontier of {case.name}") as update,
    ):
        found = find_frontier(
            case, **options, executor=executor, progress=lambda row: update(size.in_brief(row))
        )
    found = add_ranges(terminal, draws, found, **options)
    summary = save_frontier(terminal, found, folder, case.inputs, not no_report)
    if excel:
        common.add_workbook(terminal, folder)
    terminal.summary(summary)
    terminal.point_to(
        folder, folder / REPORT if (folder / PLOT).exists() and not no_report else None
    )


def _numbers(flag: str, texts: list[str] | None) -> list[Any] | None:
    from nashgrid.agents.errors import InputError

    values = [parse_value(part) for text in texts or () for part in text.split(",")]
    if not all(type(value) in (int, float) for value in values):
        raise InputError(f"{flag} {' '.join(texts or ())}: give numbers with commas between them.")
    return values or None
