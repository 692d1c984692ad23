"""`nashgrid backtest`"""

from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from nashgrid.commands import common
from nashgrid.commands.common import MethodName, Status, given, open_case, out_folder, parse_value
from nashgrid.text.terminal import Terminal, figure

if TYPE_CHECKING:
    from nashgrid.scenarios.studies.backtesting.result import Backtest

FIGURE = "backtest.png"
_fit = common.panel("Fit")


def backtest(
    name: common.CaseName,
    split: Annotated[
        str | None,
        typer.Option(
            "--split",
            metavar="WHEN",
            help="Where scoring starts: a date, a step, or a share as 70%. By default half way.",
        ),
    ] = None,
    per_node: Annotated[
        bool, _fit("--per-node", "Fit one conduct a node, and not one for all.")
    ] = False,
    hold_out: Annotated[
        list[str] | None,
        typer.Option(
            "--hold-out", metavar="MONTHS", help="Score these months instead, as 2024-03 or 3,6,9."
        ),
    ] = None,
    keep_conduct: Annotated[
        bool, _fit("--keep-conduct", "Leave each firm's conduct as the case has it.")
    ] = False,
    fit: Annotated[
        list[str] | None, _fit("--fit", "Fit a key's value too. Repeatable.", "KEY=LOW:HIGH")
    ] = None,
    factors: Annotated[
        list[str] | None, _fit("--factor", "Fit a factor on a key. Repeatable.", "KEY=LOW:HIGH")
    ] = None,
    objective: Annotated[
        str, _fit("--objective", "mae, or spread to reward the right volatility too.", "NAME")
    ] = "mae",
    clip: Annotated[
        str | None,
        typer.Option("--clip", metavar="LOW:HIGH", help="Hold prices within these when judging."),
    ] = None,
    strike: Annotated[
        float,
        typer.Option("--strike", metavar="PRICE", help="Of the cap whose payout is compared."),
    ] = 300,
    out: common.Out = None,
    settings: common.Settings = None,
    plugins: common.Plugins = None,
    as_json: common.Json = False,
    no_report: common.NoReport = False,
    quiet: common.Quiet = False,
    method: common.Method = MethodName.AUTO,
    max_rounds: common.MaxRounds = None,
    tolerance: common.Tolerance = None,
    excel: common.Excel = False,
) -> None:
    """Fit a case to some of its observed prices, and score it on the rest."""
    from nashgrid.scenarios.runtime.saving.output import check_folder, staged
    from nashgrid.scenarios.studies.backtesting.result import FILES
    from nashgrid.scenarios.studies.backtesting.run import backtest as fit_and_score
    from nashgrid.text.words import REPORT

    terminal = Terminal(quiet, as_json)
    case = open_case(name, settings, plugins, terminal)
    folder = out_folder(out, f"{case.name} backtest")
    check_folder(folder, (*FILES, *(() if no_report else (FIGURE, REPORT))), case.inputs)
    when, solved = parse_value(split or ""), count(1)
    with terminal.status(f"Backtesting {case.name}") as update:
        test = fit_and_score(
            case,
            split=when if type(when) in (int, float) else split,
            hold_out=[month for months in hold_out or () for month in months.split(",")],
            per_node=per_node,
            keep_conduct=keep_conduct,
            fit=_keys("--fit", fit),
            factors=_keys("--factor", factors),
            objective=objective,
            clip=None if clip is None else _bounds(f"--clip {clip}", clip, "-100:300"),
            strike=strike,
            progress=lambda trial: update(f"trial {next(solved)}, error {figure(trial.error)}"),
            strict=False,
            **given(method=method, max_rounds=max_rounds, tolerance=tolerance),
        )
    for note in test.notes:
        terminal.note(note)
    terminal.warn(*test.warnings)
    _show(terminal, test)
    with staged(folder, case.inputs) as stage:
        test.write(stage)
        drawn = not no_report and _drew_report(terminal, test, stage)
    if excel:
        common.add_workbook(terminal, folder)
    terminal.summary(test.summary)
    terminal.point_to(folder, folder / REPORT if drawn else None)
    if not test.converged:
        terminal.error(f"No equilibrium stands behind the scores of: {', '.join(test.unsolved)}.")
        raise typer.Exit(Status.NOT_CONVERGED)


def _keys(option: str, texts: list[str] | None) -> dict[str, tuple[float, float]]:
    return {
        key.strip(): _bounds(f"{option} {text}", bounds if key else "", "firms.gas.cost=0.5:2")
        for text in texts or ()
        for key, _, bounds in [text.rpartition("=")]
    }


def _bounds(given: str, text: str, example: str) -> tuple[float, float]:
    from nashgrid.agents.errors import InputError

    ends = [parse_value(end) for end in text.split(":")]
    if len(ends) != 2 or not all(type(end) in (int, float) for end in ends):
        raise InputError(f"{given}: give two bounds, as in {example}.")
    return ends[0], ends[1]


def _drew_report(terminal: Terminal, test: Backtest, stage: Path) -> bool:
    from nashgrid import plots, report
    from nashgrid.plots.style import save_figure

    try:
        save_figure(plots.backtest(test), stage / FIGURE)
        report.write_report(test, stage)
    except Exception as error:  # a figure is no reason to lose a long fit
        terminal.warn(f"The report could not be drawn ({error!r}). The results are saved.")
        return False
    return True


def _show(terminal: Terminal, test: Backtest) -> None:
    from nashgrid.scenarios.studies.backtesting.result import LABELS
    from nashgrid.text import backtest_answers as answers

    terminal.headline(f"{answers.accuracy(test)} {answers.volatility(test)}".strip())
    terminal.say(answers.periods(test))
    for key, title in (("mae", "mean absolute error"), ("mean", "mean"), ("std", "spread (std)")):
        table = answers.by_model(test, key)
        if key == "mae":
            table = table.drop(columns="observed")
        terminal.table([title, *(LABELS[model] for model in table)], table.itertuples())
    caption, response = answers.response(test)
    for columns in (answers.side_by_side(test), answers.numbers(test), response):
        if columns is response and response:
            terminal.say(f"{caption}:")
        if columns:
            terminal.table(list(columns), zip(*columns.values(), strict=True))
