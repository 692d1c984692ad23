"""`nashgrid condense`"""

from typing import Annotated

import typer

from nashgrid.commands import common
from nashgrid.commands.common import MethodName, given, open_case, out_folder
from nashgrid.text.terminal import Terminal, counted


def condense(
    name: common.CaseName,
    days: Annotated[int, typer.Option("--days", metavar="N", help="How many days to keep.")] = 24,
    mean_of: Annotated[
        int | None,
        typer.Option(
            "--mean-of",
            metavar="N",
            help="The least days in each mean. By default 3, but the tightest stand alone.",
        ),
    ] = None,
    out: common.Out = None,
    settings: common.Settings = None,
    plugins: common.Plugins = None,
    as_json: common.Json = False,
    quiet: common.Quiet = False,
    method: common.Method = MethodName.AUTO,
    max_rounds: common.MaxRounds = None,
    tolerance: common.Tolerance = None,
    excel: common.Excel = False,
) -> None:
    """Turn a long case into a few weighted days, in DIR/case.toml."""
    from nashgrid.scenarios.runtime.saving.output import CASE, check_folder
    from nashgrid.scenarios.studies.condensing.result import FILES
    from nashgrid.scenarios.studies.condensing.run import condense as choose_days

    terminal = Terminal(quiet, as_json)
    case = open_case(name, settings, plugins, terminal)
    folder = out_folder(out, f"{case.name}-{days}-days")
    check_folder(folder, FILES, case.inputs)
    with terminal.status(f"Condensing {case.name}") as update:
        options = given(method=method, max_rounds=max_rounds, tolerance=tolerance)
        short = choose_days(case, days, mean_of=mean_of, progress=update, **options)
    short.save(folder)
    terminal.headline(f"Wrote {folder / CASE}, of {counted(days, 'weighted day')}.")
    for note in short.notes:
        terminal.note(note)
    terminal.warn(*short.warnings)
    figures = [figure.replace("_", " ") for figure in short.comparison["figure"].unique()]
    terminal.table(
        ["node", "case", *figures],
        (
            [node, column, *own[column]]
            for node, own in short.comparison.groupby("node", sort=False)
            for column in ("whole", "condensed")
        ),
    )
    if excel:
        common.add_workbook(terminal, folder)
    terminal.summary(short.summary)
