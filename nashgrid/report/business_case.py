"""The report's section on the operator's storage as an investment."""

from collections.abc import Iterator

from nashgrid.market.sizing.result import Sizing
from nashgrid.plots.choices import Run
from nashgrid.report.blocks import Block, Table
from nashgrid.text.words import ANNUAL


def business_case(run: Run) -> Iterator[Block]:
    if not (isinstance(run, Sizing) and run.business_case):
        return
    yield run.business_case
    figures = [getattr(run.economics, key) for key in ANNUAL]
    caption = "The storage's year. Market revenue is net of charging and running costs"
    yield Table.of(caption, {"item": ANNUAL.values(), "$ a year": figures})
    yield "The profits and welfare below are before this cost."
