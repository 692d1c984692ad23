"""`nashgrid sweep`"""

from typing import TYPE_CHECKING, Annotated

import typer

from nashgrid.commands import common, size
from nashgrid.commands.common import MethodName, Status, given, open_case, out_folder, parse_value
from nashgrid.commands.counting import counting
from nashgrid.text.terminal import Terminal

if TYPE_CHECKING:
    from nashgrid.scenarios.studies.sweeps import Sweep


_points = common.panel("Points")
Vary = Annotated[
    list[str] | None,
    _points(
        "--vary",
        "Values for a key, as firms.battery.energy=0,100,400 or =0:400:100. Repeat it for a grid."
        " A * matches names. A target, such as reduce, may vary too.",
        "KEY=VALUES",
    ),
]
Scale = Annotated[
    list[str] | None,
    _points("--scale", "Multiply a key, as firms.gas_*.cost=0.5,1,2. Repeatable.", "KEY=FACTORS"),
]
Draws = Annotated[int | None, _points("--draws", "Random draws of wind at each point.", "N")]
Seed = Annotated[int | None, _points("--seed", "For the draws. By default 0.", "N")]
Spread = Annotated[
    str | None, _points("--wind-spread", "A draw's standard deviation. By default 30%.", "SHARE")
]
Hours = Annotated[
    float | None, _points("--wind-hours", "How long a lull or a gust lasts. By default 6.", "H")
]
Correlation = Annotated[
    float | None, _points("--wind-correlation", "Between two nodes. By default 0.5.", "X")
]
Restart = Annotated[bool, typer.Option("--restart", help="Discard the points already saved.")]
Plot = Annotated[
    list[str] | None,
    typer.Option("--plot", metavar="COLUMN", help="Plot this column of sweep.csv. Repeatable."),
]


def sweep(
    name: common.CaseName,
    vary: Vary = None,
    scale: Scale = None,
    draws: Draws = None,
    seed: Seed = None,
    wind_spread: Spread = None,
    wind_hours: Hours = None,
    wind_correlation: Correlation = None,
    out: common.Out = None,
    settings: common.Settings = None,
    plugins: common.Plugins = None,
    as_json: common.Json = False,
    no_report: common.NoReport = False,
    excel: common.Excel = False,
    quiet: common.Quiet = False,
    restart: Restart = False,
    plot: Plot = None,
    jobs: common.Jobs = None,
    scheduler: common.Scheduler = None,
    reduce: size.Reduce = None,
    max_std: size.MaxStd = None,
    max_variance: size.MaxVariance = None,
    measure: size.MeasureName = None,
    limit: size.Limit = None,
    conduct: size.Conduct = None,
    nodes: size.Nodes = None,
    search: size.Search = size.SearchName.AUTO,
    step: size.Step = None,
    method: common.Method = MethodName.AUTO,
    order: common.Order = None,
    damping: common.Damping = None,
    max_rounds: common.MaxRounds = None,
    tolerance: common.Tolerance = None,
) -> None:
    """Solve a grid of cases, or with a target size them. Run it again to carry on."""
    from nashgrid.commands.axes import parse_axes
    from nashgrid.commands.delivery import folder_name
    from nashgrid.scenarios.runtime.saving.output import check_folder
    from nashgrid.scenarios.studies.sweeps import sweep as run_sweep
    from nashgrid.scenarios.studies.sweeps.folder import TABLE
    from nashgrid.text.sweep_answers import PLOT, show_sweep
    from nashgrid.text.words import REPORT

    terminal = Terminal(quiet, as_json)
    varied, scaled = parse_axes("--vary", vary), parse_axes("--scale", scale)
    case = open_case(name, settings, plugins, terminal)
    options = given(seed=seed, wind_spread=wind_spread and parse_value(wind_spread))
    options |= given(wind_hours=wind_hours, wind_correlation=wind_correlation)
    options |= given(search=search, step=step, method=method, order=order, damping=damping)
    options |= given(max_rounds=max_rounds, tolerance=tolerance)
    if given(reduce=reduce, max_std=max_std, max_variance=max_variance, limit=limit):
        options |= size.target(reduce, max_std, max_variance, measure, limit, conduct, nodes)
    else:  # the target may be among the keys that vary
        options |= given(
            measure=measure, conduct=conduct and parse_value(conduct), nodes=nodes or None
        )
    keys = [*varied, *scaled, *(["wind"] if draws else [])]
    folder = out_folder(out, _folder_name(folder_name(case), keys))
    check_folder(folder, () if no_report else (PLOT, REPORT), case.inputs)
    with counting(terminal, f"Sweeping {case.name}", "point") as progress:
        result = run_sweep(
            case,
            varied,
            scale=scaled,
            draws=draws,
            out=folder,
            restart=restart,
            jobs=jobs,
            scheduler=scheduler,
            progress=progress,
            **options,
        )
    show_sweep(terminal, result, folder, not no_report, plot or ())
    if excel:
        common.add_workbook(terminal, folder)
    terminal.summary(result.summary)
    terminal.point_to(folder / TABLE, None if no_report else folder / REPORT)
    raise typer.Exit(_status(result))


def _folder_name(case: str, keys: list[str]) -> str:
    """Sweeps of one case over different keys get different folders."""
    words = (word for key in keys for word in key.replace("*", "").split(".")[-2:] if word)
    return "-".join((case[:24], "by", *words))


def _status(result: Sweep) -> int:
    summary = result.summary
    if not summary["converged"]:
        return Status.BAD_INPUT if [*summary["status"]] == ["invalid"] else Status.NOT_CONVERGED
    return Status.TARGET_NOT_MET if summary["failed"] else 0
