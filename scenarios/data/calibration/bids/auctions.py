"""Which rows of a table belong to one auction."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from nashgrid.agents.errors import InputError
from nashgrid.agents.fields import Array
from nashgrid.market.engine.problem.sparse import Index
from nashgrid.scenarios.data.history.hints import Hints, listed
from nashgrid.scenarios.data.history.publishers import squeezed
from nashgrid.scenarios.data.history.timing import read_times, time_columns
from nashgrid.scenarios.data.history.zones import zone_key
from nashgrid.scenarios.data.tables import Table
from nashgrid.scenarios.data.tables.summer_time import clocks_change

PLACE = "(bidding|price|market)?(zone|area)|region(id)?|node|country|market"
DOUBLED = 1.5  # times the usual rows, from which a time that comes twice holds two auctions


@dataclass(frozen=True, eq=False)
class Auctions:
    times: Table
    """A row for each, with only the columns that say when it is for."""
    of_row: Index

    def __len__(self) -> int:
        return len(self.times)

    def varies(self, values: Array) -> bool:
        """Whether the rows of most auctions differ in it."""
        return bool((pd.Series(values).groupby(self.of_row).nunique() > 1).mean() >= 0.5)

    def first(self, values: Array) -> Array:
        return np.asarray(pd.Series(values).groupby(self.of_row).first())

    def total(self, values: Array) -> Array:
        return np.asarray(pd.Series(values).groupby(self.of_row).sum(min_count=1))


def find_auctions(table: Table, price: str, hints: Hints) -> Auctions:
    # A block of a merit order runs from one MW to another.
    ranges = [c for c in table.columns if squeezed(c) in ("from", "to") and table.is_numeric(c)]
    rest = {c: cells for c, cells in table.cells.items() if c not in ranges and c[:1] != "#"}
    timed = replace(table, cells=rest)
    timed = replace(timed, cells={c: table.cells[c] for c in time_columns(timed, hints)})
    column, stamps, _ = read_times(table, list(timed.columns), hints.timezone)
    # The text tells the hour that comes twice from the first, by an offset, a mark or a count.
    labels = pd.DataFrame({"clock": stamps.clock, "text": table.texts(column)})
    auction = labels.groupby(["clock", "text"], sort=False).ngroup().to_numpy().copy()
    sizes = np.bincount(auction)
    for large in np.flatnonzero(sizes > DOUBLED * np.median(sizes)):
        rows = np.flatnonzero(auction == large)
        if clocks_change(time := stamps.clock[rows[0]], time, 1) and _is_early(time):
            auction[rows[_second_auction(table, rows, price, column) :]] = auction.max() + 1
    of_row = pd.factorize(auction)[0]
    return Auctions(timed.take(np.unique(of_row, return_index=True)[1].tolist()), of_row)


def _is_early(time: pd.Timestamp) -> bool:
    return bool(1 <= time.hour <= 3 and time.day_of_week == 6)  # when most clocks go back


def _second_auction(table: Table, rows: Index, price: str, column: str) -> int:
    """Where it starts: after a break in the rows, or else where the prices start again."""
    prices = table.numbers(price)[rows]
    for breaks in (np.diff(rows) > 1, np.diff(prices) < 0, np.diff(prices) > 0):
        if breaks.sum() == 1:
            return int(breaks.argmax()) + 1
    problem = (
        "comes twice as the clocks go back, and its two auctions cannot be told apart. Give each"
        " time its offset, as 02:00+01:00, or mark the second, as 02:00*"
    )
    raise InputError(table.fault(column, int(rows[0]), problem))


def place_column(table: Table, hints: Hints) -> str | None:
    named = [table.find(name) for name in hints.node_column]
    usual = [c for c in table.columns if re.fullmatch(PLACE, squeezed(c)) and c[:1] != "#"]
    return next(filter(None, named + usual), None)


def rows_at(table: Table, column: str | None, node: str) -> tuple[Table, str]:
    """Those of one market, and its name if the table gives one."""
    if column is None:
        return table, ""
    texts = table.texts(column)
    keys = {text: zone_key(text) for text in dict.fromkeys(texts)}
    if len(set(keys.values())) == 1:
        return table, texts[0]
    if not node or zone_key(node) not in keys.values():
        raise InputError(
            f"{table.source}: its column {column!r} holds {listed([t for t in keys if t])}. Pick"
            " one with --node, or start that heading with # if they are all one auction."
        )
    return table.take([row for row, text in enumerate(texts) if keys[text] == zone_key(node)]), node
