"""The columns of price, load, wind and sun that files hold, and their values."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from nashgrid.agents.errors import InputError
from nashgrid.agents.fields import Array
from nashgrid.scenarios.data.history.files import File, open_tables, placed
from nashgrid.scenarios.data.history.headers import (
    QUANTITIES,
    SHARES,
    Heading,
    vocabulary,
    words,
)
from nashgrid.scenarios.data.history.hints import HOUR, Hints, Log, listed
from nashgrid.scenarios.data.history.publishers import (
    Publisher,
    is_regional,
    market_rows,
    recognise,
    squeezed,
)
from nashgrid.scenarios.data.history.quantities import find_quantities
from nashgrid.scenarios.data.history.timing import Timing, read_timing
from nashgrid.scenarios.data.history.units import Unit, read_unit
from nashgrid.scenarios.data.history.zones import zone_key, zone_name
from nashgrid.scenarios.data.tables import Table
from nashgrid.scenarios.data.tables.layout import refuse_hours_across
from nashgrid.scenarios.data.tables.numbers import is_missing
from nashgrid.scenarios.data.tables.table import fold

PLACES = vocabulary(
    "region regionid area pricearea zone biddingzone node nodename pnodename mapcode areamapcode"
    " country location settlementpoint settlementpointname loadarea name"
)


@dataclass(frozen=True, eq=False)
class Rows:
    """A table's rows for one place."""

    table: Table
    publisher: Publisher
    hints: Hints

    @cached_property
    def timing(self) -> Timing:
        return read_timing(self.table, self.publisher, self.hints)


@dataclass(frozen=True, eq=False)
class Column:
    """One quantity at one place, in one file."""

    rows: Rows
    parts: tuple[tuple[str, int], ...]
    """The headings that add up to it, with -1 for one that only takes away."""
    quantity: str
    zone: str
    sure: bool
    unit: Unit

    @property
    def source(self) -> str:
        return self.rows.table.source

    @property
    def name(self) -> str:
        return "".join(f" {'+-'[sign < 0]} {name!r}" for name, sign in self.parts).strip(" +")

    @cached_property
    def values(self) -> Array:
        """In MW or per MWh. NaN where there is none."""
        numbers = [(self.rows.table.numbers(name), sign) for name, sign in self.parts]
        total = np.sum([values if sign > 0 else -abs(values) for values, sign in numbers], axis=0)
        if self.unit.text == "%" and np.nanmax(total) <= 1:  # each cell had its own sign
            return np.asarray(total)
        hours = self.rows.timing.length / HOUR if self.unit.is_energy else 1
        return np.asarray(total * self.unit.factor / hours)


def find_columns(
    files: Sequence[File], hints: Hints, log: Log, lone: str | None = None
) -> tuple[list[Column], list[Table]]:
    """All that the files hold. A table of one unnamed quantity is taken to hold `lone`."""
    named = {fold(name) for quantity in QUANTITIES for name in hints.columns(quantity)}

    def wanted(headings: Sequence[str]) -> bool:
        return is_regional(headings) or not named.isdisjoint(map(fold, headings))

    columns: list[Column] = []
    tables = []
    for file in files:
        place, source = placed(file)
        for table in open_tables(source, hints, wanted):
            tables.append(table)
            if not any(map(table.find, named)):
                refuse_hours_across(table.source, [table.columns])
            found = list(_in_table(market_rows(table, log), hints, lone))
            if place and len(zones := {c.zone for c in found if c.sure}) > 1:
                raise InputError(
                    f"{table.source} holds {listed(sorted(zones))}, so it cannot all be {place}."
                    " Pick from it with --node."
                )
            columns += [replace(c, zone=place, sure=True) if place else c for c in found]
    return columns, tables


def _in_table(table: Table, hints: Hints, lone: str | None) -> Iterator[Column]:
    publisher = recognise(table)
    if publisher.name == "ENTSO-E" and hints.day_first is None and _has_ranges(table):
        table = replace(table, day_first=True)  # a spreadsheet leaves a range as it is
    if table.separator == ";":
        table = replace(table, usual_decimal=publisher.decimal)
    place_column = _place_column(table, hints)
    headings = find_quantities(table, hints, publisher, place_column, lone)
    for place, part in _by_place(table, place_column):
        rows = Rows(part, publisher, hints)
        found = [
            Column(
                rows,
                ((name, 1),),
                str(heading.quantity),
                *_zone(heading, place or publisher.zone),
                heading.unit,
            )
            for name, heading in headings.items()
            if _is_filled(part, name)
        ]
        parts = tuple(item for item in publisher.load_parts if _is_filled(part, item[0]))
        if parts and not any(column.quantity == "load" for column in found):
            unit = read_unit(parts[0][0])
            found.append(Column(rows, parts, "load", publisher.zone, bool(publisher.zone), unit))
        yield from _with_wind_summed(found)


def _has_ranges(table: Table) -> bool:
    return any(" - " in str(cells[0]) and ":" in str(cells[0]) for cells in table.cells.values())


def _zone(heading: Heading, place: str) -> tuple[str, bool]:
    return (heading.zone, heading.sure) if heading.sure or not place else (place, True)


def _is_filled(table: Table, column: str) -> bool:
    return not all(map(is_missing, table.cells[column]))


def _place_column(table: Table, hints: Hints) -> str | None:
    named = [table.find(name) for name in hints.node_column]
    usual = [column for column in table.columns if squeezed(column) in PLACES]
    usual = [column for column in usual if _is_filled(table, column)]
    usual.sort(key=lambda column: -len(set(table.cells[column])))
    return next(filter(None, named + usual), None)


def _by_place(table: Table, column: str | None) -> Iterator[tuple[str, Table]]:
    if column is None:
        yield "", table
        return
    texts = table.texts(column)
    keys = {text: zone_key(text) for text in set(texts)}
    rows: dict[str, list[int]] = {}
    for row, text in enumerate(texts):
        rows.setdefault(keys[text], []).append(row)
    if "" in rows and len(rows) > 2:
        raise InputError(table.fault(column, rows[""][0], "names no place: fill it in"))
    if len(rows.keys() - {""}) <= 1:
        yield zone_name(max(texts, key=len)), table
    else:
        yield from ((zone_name(texts[own[0]]), table.take(own)) for own in rows.values())


def _with_wind_summed(columns: list[Column]) -> Iterator[Column]:
    """Wind onshore and offshore are one quantity."""
    sums: dict[tuple[str, Unit], Column] = {}
    for column in columns:
        if column.quantity == "wind" and "shore" in column.name.lower() and _is_power(column):
            earlier = sums.get(key := (column.zone, column.unit))
            sums[key] = (
                replace(column, parts=(*earlier.parts, *column.parts)) if earlier else column
            )
        else:
            yield column
    yield from sums.values()


def _is_power(column: Column) -> bool:
    """Shares of two capacities do not add up."""
    if column.unit.text:
        return column.unit.text != "%"
    return not SHARES & set(words(column.name)) and bool(np.nanmax(column.values) > 1.05)
