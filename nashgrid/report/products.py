"""The report's sections on reserves, capacity, investment, shadow prices and foresight."""

from collections.abc import Iterator

import pandas as pd

from nashgrid import plots
from nashgrid.market.results.notes import stands_for_a_year
from nashgrid.market.results.result import Result
from nashgrid.report.blocks import Block, Gallery, Table, first_few
from nashgrid.text import cap_tables
from nashgrid.text import product_tables as tables
from nashgrid.text.words import horizon

MOST_LIMITS = 30


def markets(result: Result, gallery: Gallery) -> Iterator[Block]:
    if not result.converged:
        return
    if len(reserves := tables.reserves(result)):
        if result.case.steps > 1:
            names = list(reserves.reserve)
            yield gallery.panels(
                "reserve_prices",
                names,
                lambda ax, name: plots.reserve_prices(result, ax, market=name),
                f"Reserves are held, and never called.{first_few(names, 'first reserves')}",
            )
        yield Table.from_frame("Reserves", reserves)
    if len(capacity := tables.capacity(result)):
        yield Table.from_frame("Capacity markets", capacity)
    if len(revenues := tables.revenues(result)):
        yield Table.from_frame(f"Revenue by product, expected over {horizon(result)}", revenues)


def caps(result: Result) -> Iterator[Block]:
    if result.converged and len(table := cap_tables.caps(result)):
        yield cap_tables.EXPLAINED
        yield Table.from_frame(f"Caps and taxes, expected over {horizon(result)}", table)
        if len(payers := cap_tables.payers(result)):
            yield Table.from_frame("Who pays", payers)


def investment(result: Result) -> Iterator[Block]:
    if result.converged and len(table := tables.investment(result)):
        yield f"Firms build once, before the scenario is known. {stands_for_a_year(result.case)}"
        yield Table.from_frame("What is built", table)


def shadow_prices(result: Result) -> Iterator[Block]:
    if result.converged and len(table := tables.shadow_prices(result)):
        yield (
            "A shadow price is what one more unit of a limit is worth to its firm. For water and"
            " a store's state of charge it is in $/MWh. A strategic firm values"
            " energy below the price, since selling more would lower the price."
            + first_few(list(table.firm), "dearest limits", MOST_LIMITS)
        )
        yield Table.from_frame("Over all steps and scenarios", table.head(MOST_LIMITS))


def foresight(result: Result, table: pd.DataFrame | None) -> Iterator[Block]:
    if table is not None:
        yield tables.value_of_foresight(table, horizon(result))
        yield Table.from_frame(f"The market over {horizon(result)}", tables.foresight(table))
        yield Table.from_frame("Each firm", tables.foresight_by_firm(table))
