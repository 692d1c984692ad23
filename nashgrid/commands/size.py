"""`nashgrid size`"""

import math
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from nashgrid.commands import common
from nashgrid.commands.common import MethodName, Status, given, open_case, parse_value
from nashgrid.commands.markup import WithMarkup, find_markup
from nashgrid.commands.ranges import Confidence, Ranges, add_ranges, plan_draws
from nashgrid.commands.spreading import scenario_workers
from nashgrid.commands.verify import WithVerify, second_opinion
from nashgrid.text.terminal import Terminal, figure

if TYPE_CHECKING:
    import pandas as pd

    from nashgrid.market.sizing.objective import Attempt
    from nashgrid.market.sizing.result import Sizing
    from nashgrid.scenarios.case.case import Case


class SearchName(StrEnum):
    AUTO = "auto"
    STEPWISE = "stepwise"


_operator = common.panel("Target and search")
Reduce = Annotated[
    str | None,
    _operator("--reduce", "Cut the variance, or the --measure, by this much, as in 80%.", "SHARE"),
]
MaxStd = Annotated[
    float | None, _operator("--max-std", "Cap the standard deviation of price.", "X")
]
MaxVariance = Annotated[
    float | None, _operator("--max-variance", "Cap the variance of price.", "X")
]
MeasureName = Annotated[
    str | None,
    _operator(
        "--measure",
        "variance, std, peak, cvar, cap_payout, rolling_mean, daily_spread or time_std. A level, a"
        " strike or hours may follow: cvar:99%, cap_payout:500, rolling_mean:24h, daily_spread:4h.",
        "NAME",
    ),
]
Limit = Annotated[
    float | None, _operator("--max", "The cap on that measure, by default the variance.", "X")
]
Nodes = Annotated[
    list[str] | None, _operator("--node", "Apply the cap at this node alone. Repeatable.", "NAME")
]
Conduct = Annotated[
    str | None,
    _operator("--conduct", "The candidates' conduct: regulated, strategic, or 0 to 1.", "CONDUCT"),
]
Search = Annotated[
    SearchName, _operator("--search", "stepwise adds storage a step at a time.", "NAME")
]
Step = Annotated[float | None, _operator("--step", "What the stepwise search adds.", "MWH")]


def size(
    name: common.CaseName,
    out: common.Out = None,
    settings: common.Settings = None,
    plugins: common.Plugins = None,
    as_json: common.Json = False,
    no_report: common.NoReport = False,
    excel: common.Excel = False,
    quiet: common.Quiet = False,
    with_markup: WithMarkup = None,
    with_verify: WithVerify = False,
    reduce: Reduce = None,
    max_std: MaxStd = None,
    max_variance: MaxVariance = None,
    measure: MeasureName = None,
    limit: Limit = None,
    nodes: Nodes = None,
    conduct: Conduct = None,
    search: Search = SearchName.AUTO,
    step: Step = None,
    ranges: Ranges = None,
    confidence: Confidence = None,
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
    """Find the least storage, or the cheapest mix of levers, that meets a cap on price risk."""
    terminal = Terminal(quiet, as_json)
    case = open_case(name, settings, plugins, terminal)

    from nashgrid.commands.delivery import destination
    from nashgrid.scenarios.runtime.saving.folder import LEVER_FILES, SIZING_FILES

    options = target(reduce, max_std, max_variance, measure, limit, conduct, nodes)
    options |= given(search=search, step=step, method=method, order=order, damping=damping)
    options |= given(max_rounds=max_rounds, tolerance=tolerance, record_gap=record_gap)
    options |= given(responses=responses)
    folder = destination(
        out, case, not no_report, *SIZING_FILES, *(LEVER_FILES if case.levers else ())
    )
    if draws := plan_draws(ranges, folder, jobs, scheduler, case, confidence=confidence):
        jobs = scheduler = None  # the workers are for the draws
    with scenario_workers(terminal, case, jobs, scheduler) as executor:
        sizing = search_storage(terminal, case, **options, executor=executor)
        sizing = add_ranges(terminal, draws, sizing, **options)
        markup = find_markup(sizing, terminal, with_markup, executor)
    conclude(
        terminal, sizing, folder, not no_report, markup=markup, excel=excel, verify=with_verify
    )


def target(
    reduce: str | None,
    max_std: float | None,
    max_variance: float | None,
    measure: str | None,
    limit: float | None,
    conduct: str | None,
    nodes: list[str] | None = None,
) -> dict[str, Any]:
    """The arguments of `market.sizing.size.size` that these options stand for."""
    from nashgrid.agents.errors import InputError

    share: Any = None if reduce is None else parse_value(reduce)
    if reduce is not None and not (type(share) in (int, float) and 0 <= share <= 1):
        raise InputError(f"--reduce {reduce}: give a share up to 100%, as 80% or 0.8.")
    caps = given(reduce=share, max_std=max_std, max_variance=max_variance, limit=limit)
    if len(caps) != 1 or (measure is not None and not caps.keys() & {"reduce", "limit"}):
        raise InputError(
            "Give one target: --reduce 80%, --max-std X, --max-variance X,"
            " or --measure NAME with --max X or --reduce."
        )
    for flag, cap in {"--max-std": max_std, "--max-variance": max_variance, "--max": limit}.items():
        if cap is not None and not math.isfinite(cap):
            raise InputError(f"{flag} {cap}: give a finite number.")
    return caps | given(
        measure=measure, conduct=conduct and parse_value(conduct), nodes=nodes or None
    )


def search_storage(terminal: Terminal, case: Case, **options: Any) -> Sizing:
    """Size the storage, showing each equilibrium as it is found."""
    from nashgrid.market.sizing.size import size as size_storage

    with terminal.status(
        f"Sizing {'levers' if case.levers else 'storage'} for {case.name}"
    ) as update:
        return size_storage(
            case, **options, strict=False, progress=lambda row: update(in_brief(row))
        )


def in_brief(row: Attempt) -> str:
    size = (
        f"${figure(row.annual_cost)} a year" if row.levers else f"{figure(row.total_storage)} MWh"
    )
    return f"equilibrium {row.evaluation}, {size} leaves a risk of {figure(row.value)}"


def conclude(
    terminal: Terminal,
    sizing: Sizing,
    folder: Path,
    report: bool,
    remark: str = "",
    markup: pd.DataFrame | None = None,
    excel: bool = False,
    verify: bool = False,
) -> None:
    """Show and save the sizing, whatever came of it, and end with its status."""
    from nashgrid.commands.delivery import deliver
    from nashgrid.text.answers import show_sizing

    show_sizing(terminal, sizing, remark, markup)
    verified = second_opinion(sizing.result, terminal) if verify else None
    deliver(terminal, sizing, folder, report, markup, excel=excel, verified=verified)
    if not (sizing.converged and sizing.feasible):
        terminal.error(sizing.headline)
        raise typer.Exit(Status.TARGET_NOT_MET if sizing.converged else Status.NOT_CONVERGED)
