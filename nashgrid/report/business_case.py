"""The report's section on what the operator's storage or levers cost, and what they bring."""

from collections.abc import Iterator

from nashgrid.market.sizing.result import Sizing
from nashgrid.plots.choices import Run
from nashgrid.report.blocks import Block, Table
from nashgrid.text.lever_tables import gain_columns, lever_columns
from nashgrid.text.words import ANNUAL


def business_case(run: Run) -> Iterator[Block]:
    if not (isinstance(run, Sizing) and run.business_case):
        return
    yield run.business_case
    if run.has_levers:
        caption = "The mix, and each lever alone. That is blank where it cannot meet the cap"
        yield Table.of(caption, lever_columns(run))
        yield Table.of("Changes in consumers' surplus and in owners' profit", gain_columns(run))
    else:
        figures = [getattr(run.economics, key) for key in ANNUAL]
        caption = "The storage's year. Market revenue is net of charging and running costs"
        yield Table.of(caption, {"item": ANNUAL.values(), "$ a year": figures})
    yield "The profits and welfare below are before this cost."
