"""Puts the report of a solve or a sizing together."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from nashgrid.market.results.uncertainty import Ranged
from nashgrid.market.sizing.result import Sizing
from nashgrid.plots.choices import Run, result_of
from nashgrid.report import findings, first_page, inputs, network, products, workings
from nashgrid.report.aversion import aversion
from nashgrid.report.backtest_page import write_backtest_report
from nashgrid.report.blocks import Block, Bullets, Gallery
from nashgrid.report.business_case import business_case
from nashgrid.report.page import FIGURES, write_page
from nashgrid.report.ranges import ranges
from nashgrid.scenarios.paths import at_home
from nashgrid.scenarios.runtime.saving.folder import case_of
from nashgrid.scenarios.runtime.saving.output import check_folder, staged
from nashgrid.scenarios.studies.backtesting.result import Backtest
from nashgrid.text.terminal import counted
from nashgrid.text.words import REPORT, duration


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
        return write_backtest_report(replace(run, warnings=(*warnings, *run.warnings)), folder)
    result, case = result_of(run), case_of(run)
    warnings = list(dict.fromkeys((*warnings, *case.warnings, *run.warnings, *result.warnings)))
    check_folder(folder, [REPORT], case.inputs)
    # A run that has blown up may overflow in the accounts. Such figures are left blank.
    with staged(folder, case.inputs, keep=True) as stage, np.errstate(all="ignore"):
        write_page(
            stage,
            name=first_page.title(run),
            about=_about(run),
            question=first_page.question(run),
            verdict=first_page.verdict(run),
            answer=first_page.answer(run),
            tiles=list(first_page.tiles(run)),
            brief=first_page.brief(run, warnings),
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
        "Caps": products.caps(result),
        "Investment": products.investment(result),
        "Risk aversion": aversion(result, gallery),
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


def _about(run: Run) -> str:
    case = result_of(run).case
    sizes = {"node": case.nodes, "firm": case.firms, "scenario": case.scenarios}
    parts = [counted(len(things), noun) for noun, things in sizes.items()]
    parts.append(f"{counted(case.steps, 'step')} of {duration(case.step_hours)}")
    if case.times and case.steps > 1:
        parts.append(f"{case.times[0]} to {case.times[-1]}")
    return " · ".join(parts)


def _warnings(run: Run, warnings: list[str]) -> Iterator[Block]:
    yield Bullets(warnings, "warnings") if warnings else "There are no warnings."
    if notes := (*(run.notes if isinstance(run, Sizing) else ()), *result_of(run).notes):
        yield Bullets(notes)
