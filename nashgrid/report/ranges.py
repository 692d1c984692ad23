"""The report's section on ranges."""

from collections.abc import Iterator

from nashgrid import plots
from nashgrid.market.results.uncertainty import Ranged
from nashgrid.report.blocks import Block, Gallery, Table
from nashgrid.text.range_tables import about_ranges, range_table


def ranges(run: Ranged, gallery: Gallery) -> Iterator[Block]:
    if not (found := run.uncertainty):
        return
    yield Table.from_frame("The main figures and their ranges", range_table(found))
    yield about_ranges(found)
    caption = "Each draw is one guess at all the uncertain inputs together."
    yield gallery.add("spread", plots.spread(run), caption)
    caption = "No input stands out in these draws, so the order of the bars may be chance."
    if found.strong(next(iter(found.labels))):
        caption = "Knowing more about the input at the top would narrow the range most."
    yield gallery.add("tornado", plots.tornado(run), caption)
    if found.fan:
        yield gallery.panels(
            "fan",
            list(found.fan),
            lambda ax, node: plots.fan(run, ax, node=node),
            "Each draw's price is a mean over its scenarios, so a spike in one of them is diluted.",
        )
    inputs = {"key": found.keys, "range": found.keys.values()}
    yield Table.of("What was taken to be uncertain", inputs)
