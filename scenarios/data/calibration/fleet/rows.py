"""Which rows of a spreadsheet of plants supply the case's market."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

from nashgrid.agents.errors import InputError
from nashgrid.scenarios.data.calibration.fleet import status
from nashgrid.scenarios.data.calibration.fleet.headings import PLACES, bare, fitting, places_in
from nashgrid.scenarios.data.history.hints import Log, counted, listed
from nashgrid.scenarios.data.history.zones import is_known, zone_key
from nashgrid.scenarios.data.tables import Table
from nashgrid.scenarios.data.tables.numbers import is_missing

# By heading: the rows that are no supply. AEMO's demand is already net of non-scheduled plants.
NOT_SUPPLY = (
    ("dispatchtype", "load.*|network.*", "loads and links"),
    (
        "dispatchtype|classification|schedule(type)?",
        r"ns|non[-_ ]?scheduled\W*",
        "non-scheduled plants",
    ),
    ("inservice|active|operating|operational", "no?|false|0", "plants that do not run"),
    ("retired|closed|decommissioned|mothballed", "y(es)?|true|1", "closed plants"),
)


def sorting_columns(table: Table) -> list[str]:
    """Those by which rows are left out."""
    headings = "|".join([status.HEADING, *(heading for heading, *_ in NOT_SUPPLY)])
    return [column for column in table.columns if re.fullmatch(headings, bare(column))]


def with_status_headed(table: Table) -> Table:
    """A heading such as "State" may be over places or over statuses, so its cells decide."""

    def heading(column: str) -> str:
        if column in sorting_columns(table) or not re.fullmatch(status.LOOSE_HEADING, bare(column)):
            return column
        means = [status.meaning(text, False) for text in set(table.texts(column)) if text]
        return f"{column} status" if means and None not in means else column

    return replace(table, cells={heading(column): cells for column, cells in table.cells.items()})


def supply_rows(table: Table, headings: Mapping[str, str], log: Log) -> Table:
    columns = [column for column in sorting_columns(table) if not column.startswith("#")]
    for heading, value, what in NOT_SUPPLY:
        for column in (column for column in columns if re.fullmatch(heading, bare(column))):
            kept = [not re.fullmatch(value, text, re.I) for text in table.texts(column)]
            table = _only(table, kept, what, log)
    for column in (column for column in columns if re.fullmatch(status.HEADING, bare(column))):
        coded = bool(re.fullmatch(status.OWN_HEADING, bare(column)))
        means = {text: status.meaning(text, coded) for text in table.texts(column)}
        for what in (status.CLOSED, status.UNBUILT):
            table = _only(table, [means[text] != what for text in table.texts(column)], what, log)
        if odd := sorted(text for text, state in means.items() if state is None):
            log.warn(
                f"{table.source}: plants whose {column!r} is {listed([*map(repr, odd)])} were taken"
                " to be running. Remove those that are not."
            )
    # A plant may be called Total too, but it would have a fuel or a cost.
    own = [table.texts(c) for key in ("type", "fuel", "cost") for c in fitting(table, key)[:1]]
    kept = [
        not (re.search(r"(?i)\b((sub-?)?totals?|sum|summe)\b", name) and all(map(is_missing, rest)))
        for name, *rest in zip(table.texts(headings["name"]), *own, strict=True)
    ]
    return _only(table, kept, "totals", log)


def sized_rows(table: Table, headings: Mapping[str, str], log: Log) -> Table:
    """Without the rows that only go on from another of the same name."""
    if "capacity" not in headings:
        return table
    units = list(zip(*(table.texts(headings[key]) for key in ("name", "capacity")), strict=True))
    sized = {name for name, size in units if not is_missing(size)}
    # AEMO registers a capacity for each DUID, however many rows that has.
    registered = (
        bare(headings["capacity"]).startswith("regcap") and bare(headings["name"]) == "duid"
    )
    last = {unit: row for row, unit in enumerate(units)}
    kept = [
        name not in sized
        if is_missing(size)
        else not registered or is_missing(name) or last[name, size] == row
        for row, (name, size) in enumerate(units)
    ]
    return _only(table, kept, "further units with no capacity of their own", log)


def all_within(tables: Sequence[Table], nodes: Sequence[str]) -> bool:
    """Whether the plants' places are parts of the case's one node, since no plant is at it."""
    columns = [table.texts(column) for table in tables for column in fitting(table, "node")]
    places = {text for column in columns for text in column if text}
    if len(nodes) > 1 or zone_key(nodes[0]) in map(zone_key, places):
        return False
    return not all(map(is_known, (nodes[0], *places)))  # then they are other markets


def at_one_node(table: Table, node: str, log: Log) -> Table:
    if not (places := sorted(places_in(table))):
        return table
    column = fitting(table, "node")[0]
    log.note(
        f"{table.source}: no plant is at {node}, the only node, so all were taken to be its own."
        f" The column {column!r} holds {listed(places)}. To take one of these alone, give the"
        " history that name, as NODE=FILE"
    )
    cells = [node if zone_key(text) or not text else text for text in table.texts(column)]
    return replace(table, cells={**table.cells, column: cells})


def rows_at(table: Table, headings: Mapping[str, str], nodes: Sequence[str], log: Log) -> Table:
    known = {"", *map(zone_key, nodes)}
    ends = [table.texts(headings[key]) for key in PLACES if key in headings]
    rows = [
        [place for place in row if zone_key(place) not in known] for row in zip(*ends, strict=True)
    ]
    others = list(dict.fromkeys(place for row in rows for place in row))
    if rows and all(rows) and "node" in headings:
        raise InputError(
            f"{table.source} has no plant at {listed(nodes)}: its column {headings['node']!r} holds"
            f" {listed(others)}. Give the history the same name with --node, or as NODE=FILE."
        )
    if others:
        log.warn(
            f"{table.source}: left out {sum(map(bool, rows)):,} rows at places that are no node of"
            f" the case: {listed(others)}."
        )
        table = table.take([at for at, row in enumerate(rows) if not row])
    # A dash at the end of a line that a plant does not have is a blank.
    blanked = {
        headings[key]: [text if zone_key(text) else "" for text in table.texts(headings[key])]
        for key in PLACES
        if key in headings
    }
    return replace(table, cells={**table.cells, **blanked})


def _only(table: Table, kept: list[bool], what: str, log: Log) -> Table:
    if not all(kept):
        log.note(f"{table.source}: left out {counted(kept.count(False), 'row')} of {what}")
    return table.take([row for row, keep in enumerate(kept) if keep])
