"""`nashgrid sweep`"""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING, Annotated

import typer

from nashgrid.commands import common, size
from nashgrid.commands.common import MethodName, Status, given, open_case, out_folder, parse_value
from nashgrid.commands.spreading import NO_WORKERS
from nashgrid.text.terminal import Terminal, counted

if TYPE_CHECKING:
    from nashgrid.scenarios.studies.sweeps import Sweep, SweepProgress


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
    from nashgrid.text.sweep_answers import PLOT, deliver_sweep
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
    keys = [*varied, *scaled, *["wind"] * bool(draws)]
    folder = out_folder(out, _folder_name(folder_name(case), keys))
    check_folder(folder, () if no_report else (PLOT, REPORT), case.inputs)
    with _bar(terminal, f"Sweeping {case.name}") as progress:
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
    deliver_sweep(terminal, result, folder, not no_report, plot or ())
    raise typer.Exit(_status(result))


def _folder_name(case: str, keys: list[str]) -> str:
    """Sweeps of one case over different keys get different folders."""
    words = (word for key in keys for word in key.replace("*", "").split(".")[-2:] if word)
    return "-".join((case[:24], "by", *words))


def _status(result: "Sweep") -> int:
    summary = result.summary
    if not summary["converged"]:
        return Status.BAD_INPUT if [*summary["status"]] == ["invalid"] else Status.NOT_CONVERGED
    return Status.TARGET_NOT_MET if summary["failed"] else 0


@contextmanager
def _bar(terminal: Terminal, text: str) -> Iterator[Callable[["SweepProgress"], None]]:
    """A bar that opens once it is known how many points are left."""
    last: SweepProgress | None = None
    advance: Callable[[], None]

    def show(now: "SweepProgress") -> None:
        nonlocal last, advance
        before, last = last, now
        if before is None:
            if now.done:
                terminal.note(f"{now.done:,} of {counted(now.total, 'point')} were saved before.")
            advance = stack.enter_context(terminal.bar(text, now.total, now.done))
        for _ in range(now.done - (before or now).done):
            advance()
        if not now.workers:
            terminal.warn(NO_WORKERS)

    try:
        with ExitStack() as stack:
            yield show
    except BaseException:
        if last and last.done:
            terminal.warn(
                f"{last.done:,} of {counted(last.total, 'point')} are saved."
                " The same command carries on from there."
            )
        raise
