"""The report of `nashgrid reproduce`."""

from collections.abc import Iterator
from pathlib import Path

from nashgrid.plots import paper
from nashgrid.report.blocks import Block, Gallery, Table
from nashgrid.report.page import FIGURES, write_page
from nashgrid.scenarios.studies.paper import Study, published
from nashgrid.text import study_tables


def write_study_report(study: Study, folder: Path) -> None:
    """Write into a folder that is already staged."""
    sections: dict[str, list[Block]] = {
        "Figures": [
            published.CAVEAT,
            Table.from_frame("The paper's figures and ours", study_tables.comparison(study)),
        ],
        "Findings": [
            Table.from_frame("The paper's findings, checked on our results", study.findings)
        ],
        "Plots": list(_plots(study, Gallery(folder / FIGURES))),
        "Sensitivity": [
            "Each row changes one assumption, and keeps the fitted parameters. The bundled stores"
            " have an efficiency of 0.95 each way and a cost of 1 $/MWh.",
            Table.from_frame(
                "The predictions under other assumptions", study_tables.sensitivity(study)
            ),
        ],
    }
    write_page(
        folder,
        name="Storage and price volatility in South Australia",
        about=f"A rerun of {published.CITATION}.",
        answer=study.answer,
        sections=sections,
    )


def _plots(study: Study, gallery: Gallery) -> Iterator[Block]:
    yield gallery.panels(
        "hourly_prices",
        list(published.PEAK_PRICES),
        lambda ax, day: paper.hourly_prices(study, ax, day=day),
        "South Australia alone. The nine peaks are what was fitted.",
    )
    caption = "The least storage for each cut. The paper's two figures were not fitted."
    yield gallery.add("storage_by_cut", paper.storage_by_cut(study), caption)
    yield gallery.panels(
        "price_by_storage",
        ["peak", "mean"],
        lambda ax, price: paper.price_by_storage(study, ax, price=price),
        "The peak is over hours and scenarios. The mean is the day's expected price.",
    )
    caption = "The standard deviation of price across scenarios, in the hour where it is largest."
    yield gallery.add("std_by_storage", paper.std_by_storage(study), caption)
    caption = "Each cut is measured from that line's own variance without storage."
    yield gallery.add("two_nodes", paper.two_nodes(study), caption)
