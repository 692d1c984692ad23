"""Puts the report together."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from importlib.resources import files
from os import PathLike
from pathlib import Path

import jinja2
import numpy as np
import pandas as pd

from nashgrid.market.results.uncertainty import Ranged
from nashgrid.market.sizing.result import Sizing
from nashgrid.plots.choices import Run, baseline, result_of
from nashgrid.report import findings, inputs, network, products, workings
from nashgrid.report.blocks import Block, Bullets, Gallery
from nashgrid.report.business_case import business_case
from nashgrid.report.ranges import ranges
from nashgrid.scenarios.paths import at_home
from nashgrid.scenarios.runtime.saving.folder import case_of
from nashgrid.scenarios.runtime.saving.output import check_folder, staged
from nashgrid.scenarios.studies.backtesting.result import Backtest
from nashgrid.text.terminal import counted, figure
from nashgrid.text.words import HEADLINES, REPORT, duration, price_level

FIGURES = "figures"


def write_report(
    run: Run | Backtest,
    folder: str | PathLike[str],
    *,
    markup: pd.DataFrame | None = None,
    foresight: pd.DataFrame | None = None,
    warnings: Iterable[str] = (),
) -> Path:
    """Write report.html in the folder and its figures in figures/, and return the report's path.

    `markup` and `foresight` are tables from those functions to include, and `warnings` are added
    to the run's. Only files that nashgrid wrote are ever replaced.
    """
    if isinstance(run, Backtest):
        from nashgrid.report.backtest_page import write_backtest_report  # which imports this

        return write_backtest_report(replace(run, warnings=(*warnings, *run.warnings)), folder)
    result, case = result_of(run), case_of(run)
    warnings = list(dict.fromkeys((*warnings, *case.warnings, *run.warnings, *result.warnings)))
    check_folder(folder, [REPORT], case.inputs)
    # A run that has blown up may overflow in the accounts. Such figures are left blank.
    with staged(folder, case.inputs, keep=True) as stage, np.errstate(all="ignore"):
        write_page(
            stage,
            name=case.name,
            about=_about(run),
            verdict=_verdict(run),
            answer=_answer(run),
            tiles=list(_tiles(run)),
            warnings=counted(len(warnings), "warning") if warnings else "",
            sections=_sections(run, Gallery(stage / FIGURES), markup, foresight, warnings),
        )
    return at_home(folder) / REPORT


def _sections(
    run: Run,
    gallery: Gallery,
    markup: pd.DataFrame | None,
    foresight: pd.DataFrame | None,
    warnings: list[str],
) -> dict[str, list[Block]]:
    """Blocks by heading. A section that has nothing to show is left out."""
    result = result_of(run)
    sections = {
        "Ranges": ranges(run, gallery) if isinstance(run, Ranged) else (),
        "Cost and support": business_case(run),
        "Network": network.network(run, gallery),
        "Prices": findings.prices(run, gallery, markup),
        "Dispatch": findings.dispatch(run, gallery),
        "Storage": findings.storage(run, gallery),
        "Lines": findings.lines(run, gallery),
        "Reserves and capacity": products.markets(result, gallery),
        "Investment": products.investment(result),
        "Shadow prices": products.shadow_prices(result),
        "Foresight": products.foresight(result, foresight),
        "Who gains": findings.gains(run, gallery),
        "Market power": network.market_power(run, markup),
        "Search": workings.search(run, gallery),
        "Convergence": workings.convergence(result, gallery),
        "Warnings": _warnings(run, warnings),
        "Inputs": inputs.inputs(case_of(run)),
    }
    if not result.converged:  # then what went wrong is the news
        sections = {"Convergence": sections["Convergence"]} | sections
    return {heading: blocks for heading, each in sections.items() if (blocks := list(each))}


def _verdict(run: Run) -> str:
    if not result_of(run).converged:
        return "Not converged"
    return "Target not met" if isinstance(run, Sizing) and not run.feasible else ""


def _answer(run: Run) -> str:
    if isinstance(run, Ranged) and run.uncertainty:
        return run.uncertainty.answer
    if isinstance(run, Sizing):
        return run.headline
    if not run.converged:
        return "No equilibrium was reached. What follows is the last point tried, not an answer."
    return f"At equilibrium {price_level(run)}."


def _about(run: Run) -> str:
    case = result_of(run).case
    sizes = {"node": case.nodes, "firm": case.firms, "scenario": case.scenarios}
    parts = [counted(len(things), noun) for noun, things in sizes.items()]
    parts.append(f"{counted(case.steps, 'step')} of {duration(case.step_hours)}")
    if case.times and case.steps > 1:
        parts.append(f"{case.times[0]} to {case.times[-1]}")
    return " · ".join(parts)


def _tiles(run: Run) -> Iterator[tuple[str, str, str, str]]:
    """The headline figures: label, value, unit and a remark. A failed run has none."""
    result, before = result_of(run), baseline(run)
    if not result.converged:
        return
    if isinstance(run, Sizing):
        label = f"storage, {run.total_power:,.10g} MW" if run.total_power else "storage"
        verdict = "meets the cap" if run.feasible else "nearest miss"
        yield label, f"{run.total_storage:,.10g}", "MWh", verdict
    now, then = result.summary, before.summary if before else None
    for key, label in HEADLINES.items():
        if key != "max_price_std" or len(result.case.scenarios) > 1:
            was = f"{figure(then[key])} without" if then else ""
            yield label, figure(now[key]), "$/MWh", was
    yield "Nash gap", f"{result.nash_gap:.1e}", "", f"after {counted(result.iterations, 'round')}"


def _warnings(run: Run, warnings: list[str]) -> Iterator[Block]:
    yield Bullets(warnings, "warnings") if warnings else "There are no warnings."
    if notes := (*(run.notes if isinstance(run, Sizing) else ()), *result_of(run).notes):
        yield Bullets(notes)


def write_page(folder: Path, **parts: object) -> None:
    """Fill in page.html. It needs a name, an answer, a line `about` it, and sections."""
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["kind"] = lambda block: type(block).__name__
    template = environment.from_string(files(__package__).joinpath("page.html").read_text("utf-8"))
    page = template.render({"verdict": "", "tiles": (), "warnings": ""} | parts)
    (folder / REPORT).write_text(page, "utf-8", errors="backslashreplace", newline="\n")
