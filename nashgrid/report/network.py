"""The report's sections on zones and on the network."""

from collections.abc import Iterator

import pandas as pd

from nashgrid import plots
from nashgrid.market.results.notes import some
from nashgrid.plots.choices import Run, result_of
from nashgrid.plots.maps import RINGS
from nashgrid.plots.operation import unbuilt
from nashgrid.report.blocks import Block, Gallery, Table
from nashgrid.text.network_tables import congestion_table, has_players, screen_table
from nashgrid.text.words import about_the_benchmark


def network(run: Run, gallery: Gallery) -> Iterator[Block]:
    result = result_of(run)
    if len(result.case.nodes) < 3:
        return
    ax, caption = plots.network(run), "A node is larger the more load it has."
    if any(drawn.get_gid() == RINGS for drawn in ax.collections):
        caption += " A ring marks a congested line that is too short to see."
    if all(node.x is None for node in result.case.nodes.values()):
        caption += " The case gives no coordinates, so the lines alone decide the layout."
    yield gallery.add("network", ax, caption)
    if result.converged:
        yield Table.of("Congested lines", dict(congestion_table(result).items()))
        if names := unbuilt(result):
            yield (
                f"The map leaves out what has no capacity: {some(names)}. The shadow price of such"
                " a line is what its first MW would be worth."
            )


def market_power(run: Run, markup: pd.DataFrame | None) -> Iterator[Block]:
    result = result_of(run)
    if not (result.converged and has_players(result)):
        return
    yield (
        "The HHI is the sum of the owners' squared shares of output: 10,000 for a monopoly."
        " The residual supply index (RSI) is the supply that is left without one owner, imports"
        " included, over the load. Below 1, that owner is pivotal."
        " The Lerner index is the share of the price that lies above the price-taking price."
    )
    yield Table.of("Screens by zone", dict(screen_table(result, markup).items()))
    if markup is not None:
        yield from about_the_benchmark(result)
