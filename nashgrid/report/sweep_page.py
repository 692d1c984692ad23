"""The report of a sweep."""

from pathlib import Path

from matplotlib.figure import Figure

from nashgrid.plots.style import save_figure
from nashgrid.report.blocks import Block, Bullets, Picture, Table
from nashgrid.report.page import write_page
from nashgrid.scenarios.runtime.saving.output import staged
from nashgrid.scenarios.studies.sweeps import Sweep
from nashgrid.scenarios.studies.sweeps.folder import TABLE
from nashgrid.text.words import as_given, point_heads

MOST_ROWS = 500


def write_sweep_report(sweep: Sweep, folder: Path, figure: Figure | None, plot: str) -> None:
    """Add the page, and any figure as the file `plot`, to a sweep's folder."""
    table, sections = sweep.table, dict[str, list[Block]]()
    rows, good = table.head(MOST_ROWS), table.status == "ok"
    columns = {name: rows[name].map(as_given) for name in ("point", *sweep.keys)}
    columns |= {head: rows[name].where(good) for name, head in point_heads(table, 8).items()}
    columns |= {name: rows[name] for name in ("status", "reason", "warnings")}
    shown = f"The first {MOST_ROWS} points" if len(table) > MOST_ROWS else "Every point"
    with staged(folder, keep=True) as stage:
        if figure:
            save_figure(figure, stage / plot)
            sections["Figures"] = [Picture(stage / plot, "Each point is solved on its own.")]
        sections["Points"] = [Table.of(f"{shown}. Prices are in $/MWh", columns)]
        if warnings := sweep.warnings:
            sections["Warnings"] = [Bullets(warnings, "warnings")]
        write_page(
            stage,
            name=sweep.name,
            about=f"A sweep over {' and '.join(sweep.keys)}. All figures are in {TABLE}.",
            verdict="" if good.all() else "Some points failed",
            answer=sweep.answer,
            warnings="see the warnings" if warnings else "",
            sections=sections,
        )
