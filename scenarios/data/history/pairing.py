"""Which columns make up each node."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from nashgrid.agents.errors import InputError
from nashgrid.scenarios.data.history.columns import Column
from nashgrid.scenarios.data.history.headers import words
from nashgrid.scenarios.data.history.hints import Hints, Log, listed
from nashgrid.scenarios.data.history.units import without_units
from nashgrid.scenarios.data.history.zones import zone_key
from nashgrid.scenarios.data.tables import Table

NEEDED = ("price", "load")
UNNAMED = "market"

Chosen = dict[tuple[str, str], list[Column]]
"""The columns of each node and quantity."""


def check_named(tables: Sequence[Table], hints: Hints) -> None:
    """A column that the user names must be somewhere."""
    for role in ("time", "price", "load", "wind", "node", "volume"):
        for name in hints.columns(role):
            if not any(table.find(name) for table in tables):
                raise InputError(f"--{role}-column {name}: no file has it. {_contents(tables)}")


def pair(
    columns: Sequence[Column], tables: Sequence[Table], wanted: Sequence[str], log: Log
) -> Chosen:
    """A price and a load for each node that is wanted, or else for each that has both."""
    for quantity in NEEDED:
        if not any(column.quantity == quantity for column in columns):
            raise InputError(
                f"No column of {quantity} was found. Add the file that holds it, or name it with"
                f" --{quantity}-column. {_contents(tables)}"
            )
    if len({zone_key(name) for name in wanted} - {""}) < len(wanted):
        raise InputError(f"--node {listed(wanted)}: name each zone once.")
    columns = _with_places([c for c in columns if c.quantity in NEEDED], wanted, log)
    zones = {q: {zone_key(c.zone): c.zone for c in columns if c.quantity == q} for q in NEEDED}
    both = [name for key, name in zones["price"].items() if key in zones["load"]]
    held = " and ".join(
        f"{quantity} for {listed([name or 'no named place' for name in names.values()], 20)}"
        for quantity, names in zones.items()
    )
    remedy = "Pick zones with --node, or say whose a file is by writing it as NODE=FILE"
    if lacking := [name for name in wanted if zone_key(name) not in map(zone_key, both)]:
        raise InputError(f"--node {lacking[0]}: the files have {held}. {remedy}.")
    if not both:
        raise InputError(
            f"No place has both a price and a load: the files have {held}. {remedy}, or name the"
            " columns with --price-column and --load-column."
        )
    nodes = {zone_key(name): name or UNNAMED for name in wanted or both}
    others = {key: name for names in zones.values() for key, name in names.items()}
    if not wanted and (left := [name or UNNAMED for k, name in others.items() if k not in nodes]):
        log.note(f"Left out, for want of a price or a load: {listed(left, 20)}")
    chosen = {
        (node, quantity): [c for c in columns if (zone_key(c.zone), c.quantity) == (key, quantity)]
        for key, node in nodes.items()
        for quantity in NEEDED
    }
    check_one_each(chosen)
    used = {column.source for group in chosen.values() for column in group}
    if idle := [table.source for table in tables if table.source not in used and not wanted]:
        log.warn(f"No price or load was taken from {listed(idle)}.")
    if len(money := {c.unit.currency for group in chosen.values() for c in group} - {""}) > 1:
        log.warn(f"Prices are in {' and '.join(sorted(money))}, and none was converted.")
    return chosen


def weather(columns: Sequence[Column], nodes: Sequence[str]) -> Chosen:
    """Each node's wind and sun. A file's only column serves every node, if it names no place."""
    chosen: Chosen = {}
    for quantity in ("wind", "solar"):
        found = [column for column in columns if column.quantity == quantity]
        general = [c for c in found if not c.sure and zone_key(c.zone) not in map(zone_key, nodes)]
        for node in nodes:
            own = [column for column in found if zone_key(column.zone) == zone_key(node)]
            if group := own or general:
                chosen[node, quantity] = group
    check_one_each(chosen)
    return chosen


def _with_places(columns: list[Column], wanted: Sequence[str], log: Log) -> list[Column]:
    """A file's only price or load belongs to the one place in question, if it names no other."""
    prices, loads = ({zone_key(c.zone) for c in columns if c.quantity == q} for q in NEEDED)
    placed = [c for c in columns if c.sure or (c.zone and zone_key(c.zone) in prices & loads)]
    places = {zone_key(c.zone): c.zone for c in placed}
    if len(wanted) == 1:
        place = wanted[0]
    elif len(places) <= 1:
        place = next(iter(places.values()), "")
    else:
        return columns
    # Where names pair a price with a load, the other columns are of other places.
    paired = {zone_key(name) for name in wanted} | (prices & loads)
    served = {(c.rows, c.quantity) for c in columns if c.zone and zone_key(c.zone) in paired}
    loose = [c for c in columns if c not in placed and (c.rows, c.quantity) not in served]
    # A column that is headed just "price" stands before one of heat or of capacity.
    for plain in [c for c in loose if words(without_units(c.name)) == [c.quantity]]:
        rivals = [
            c for c in loose if (c.rows, c.quantity) == (plain.rows, plain.quantity) and c.zone
        ]
        if rivals:
            log.warn(
                f"{plain.source}: the {plain.quantity} is {plain.name}, and not"
                f" {listed([c.name for c in rivals])}. Pick another with --{plain.quantity}-column."
            )
        columns = [column for column in columns if column not in rivals]
    return [replace(c, zone=place) if c in loose else c for c in columns]


def check_one_each(chosen: Chosen) -> None:
    for (_, quantity), group in chosen.items():
        for one, other in combinations(group, 2):
            if one.rows is other.rows and np.isfinite(one.values + other.values).any():
                remedy = "Remove one" if quantity == "solar" else f"Pick with --{quantity}-column"
                names = [column.name for column in group if column.rows is one.rows]
                rivals = f"{listed(names[:-1])} or {names[-1]}"
                raise InputError(f"{one.source}: the {quantity} could be {rivals}. {remedy}.")


def _contents(tables: Sequence[Table]) -> str:
    layouts = {table.columns: table.source for table in tables}
    told = [
        f"{source} has {listed([repr(name) for name in names], 20)}."
        for names, source in list(layouts.items())[:4]
    ]
    unread = [note for table in tables for note in table.notes if "read the sheet" in note]
    return " ".join(told + [f"{note}. Name each sheet with --sheet." for note in unread[:1]])
