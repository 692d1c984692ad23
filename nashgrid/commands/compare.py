"""`nashgrid compare`"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from nashgrid.commands import common
from nashgrid.commands.common import MethodName, given, open_case, parse_settings
from nashgrid.commands.ranges import Ranges, plan_draws, shown
from nashgrid.text.terminal import Terminal

if TYPE_CHECKING:
    from nashgrid.market.results.result import Result
    from nashgrid.market.sizing.result import Sizing
    from nashgrid.scenarios.case.case import Case

MOST_ROWS = 6


def compare(
    first: Annotated[str, typer.Argument(metavar="A", help="A case, or a folder of results.")],
    second: Annotated[
        str | None,
        typer.Argument(metavar="[B]", help="Another. By default, A. --set changes this one."),
    ] = None,
    out: common.Out = None,
    settings: common.Settings = None,
    plugins: common.Plugins = None,
    as_json: common.Json = False,
    no_report: common.NoReport = False,
    excel: common.Excel = False,
    quiet: common.Quiet = False,
    ranges: Ranges = None,
    method: common.Method = MethodName.AUTO,
    max_rounds: common.MaxRounds = None,
    tolerance: common.Tolerance = None,
    jobs: common.Jobs = None,
    scheduler: common.Scheduler = None,
) -> None:
    """Say what differs between two cases or saved results, or what --set does to one."""
    from nashgrid.agents.errors import InputError
    from nashgrid.scenarios.runtime.saving.output import check_folder
    from nashgrid.scenarios.studies import comparing
    from nashgrid.text.comparison_tables import changed_keys, tables
    from nashgrid.text.words import REPORT

    terminal = Terminal(quiet, as_json)
    if second is None and not settings:
        raise InputError("Give a second case to compare with, or a change, as --set KEY=VALUE.")
    before = _open(first, None, plugins, terminal)
    after = _open(second or first, settings, plugins, terminal)
    cases = [comparing.case_behind(side) for side in (before, after)]
    folder = common.out_folder(out, f"{cases[0].name}-compared")
    if _holds_results(folder):
        raise InputError(f"{folder} holds saved results. Choose another folder with --out.")
    check_folder(folder, (*comparing.FILES, REPORT), [p for case in cases for p in case.inputs])

    options = given(method=method, max_rounds=max_rounds, tolerance=tolerance)
    draws = plan_draws(ranges, folder, jobs, scheduler, *cases)
    with terminal.status("Solving both"):
        comparison = comparing.compare(before, after, **options)
    if draws:
        with shown(terminal, draws) as runner:
            comparison = comparing.with_ranges(comparison, runner, options)
    terminal.headline(comparison.answer)
    for table in (
        changed_keys(comparison, MOST_ROWS),
        *(t for _, t in tables(comparison, MOST_ROWS)),
    ):
        terminal.table(list(table), table.itertuples(index=False))
    terminal.warn(*comparison.caveats, *comparison.warnings)
    comparison.save(folder)
    if not no_report:
        from nashgrid.report.comparison_page import write_comparison_report

        write_comparison_report(comparison, folder)
    if excel:
        common.add_workbook(terminal, folder)
    terminal.summary(comparison.summary)
    terminal.point_to(folder, None if no_report else folder / REPORT)


def _open(
    name: str, settings: list[str] | None, plugins: list[Path] | None, terminal: Terminal
) -> Case | Result | Sizing:
    """Saved results stand as they are, unless their case is to be changed."""
    from nashgrid.scenarios.paths import at_home
    from nashgrid.scenarios.runtime.plugins.loading import load_plugin
    from nashgrid.scenarios.runtime.saving.folder import case_of, load_result

    if not _holds_results(at_home(name)):
        return open_case(name, settings, plugins, terminal)
    run = load_result(name, [cls for path in plugins or () for cls in load_plugin(path)])
    return case_of(run).with_values(parse_settings(settings)) if settings else run


def _holds_results(path: Path) -> bool:
    from nashgrid.scenarios.runtime.saving.folder import ARCHIVE

    return (path if path.name == ARCHIVE else path / ARCHIVE).is_file()
