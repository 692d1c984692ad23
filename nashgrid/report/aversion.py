"""The report's section on owners that are averse to risk."""

from collections.abc import Iterator

from nashgrid.market.results.result import Result
from nashgrid.plots.aversion import scenario_profits
from nashgrid.report.blocks import Block, Fold, Gallery, Table, first_few
from nashgrid.text import aversion_tables as tables
from nashgrid.text.words import horizon

MOST_SCENARIOS = 50


def aversion(result: Result, gallery: Gallery) -> Iterator[Block]:
    if not (result.converged and (owners := list(result.case.averse))):
        return
    yield (
        "An averse owner gives its worst scenarios more weight than their probability. Its risk"
        " premium is the expected profit that it asks over a neutral owner for bearing the same"
        " risk: its weight times the gap between its expected profit and its mean profit in the"
        " tail. Profit here includes its contracts, struck at the expected price. It has no other"
        " way to trade risk."
    )
    yield Table.from_frame(f"Risk premiums over {horizon(result)}", tables.premiums(result))
    yield gallery.panels(
        "scenario_profits",
        owners,
        lambda ax, owner: scenario_profits(result, ax, owner=owner),
        "Each scenario is as wide as it is likely. The gap between the lines is the premium."
        + first_few(owners, "first owners"),
    )
    for owner in owners:
        table = tables.profits(result, owner)
        caption = "The worst first." + first_few(list(table.scenario), "worst", MOST_SCENARIOS)
        shown = Table.from_frame(caption, table.head(MOST_SCENARIOS))
        yield Fold(f"{owner} in each scenario", [shown])
