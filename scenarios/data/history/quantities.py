"""Which columns of a table hold a price, a load, wind or sun, and in what unit."""

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from nashgrid.agents.errors import InputError
from nashgrid.scenarios.data.history.headers import (
    MULTIPLE,
    OTHER,
    QUANTITIES,
    Heading,
    Unit,
    read_heading,
    read_unit,
    vocabulary,
    words,
)
from nashgrid.scenarios.data.history.hints import Hints, listed
from nashgrid.scenarios.data.history.publishers import Publisher, squeezed
from nashgrid.scenarios.data.history.timing import TIMES
from nashgrid.scenarios.data.tables import Table

# A column with one of these words says what it is, and that is no price or load.
KNOWN = vocabulary("generation production supply output year id").union(
    OTHER, TIMES, *QUANTITIES.values()
)
WHOLE = vocabulary("energy electricity power")


def find_quantities(
    table: Table, hints: Hints, publisher: Publisher, place: str | None, lone: str | None
) -> dict[str, Heading]:
    """The columns that hold a quantity. Those that the user names displace those that look so."""
    stated = _stated_unit(table)
    read = {name: read_heading(name, table.units.get(name, "")) for name in table.columns}
    named = {
        column: quantity
        for quantity in QUANTITIES
        for name in hints.columns(quantity)
        if (column := table.find(name))
    }
    if lone and len(read) == 2 and not named and not any(h.quantity for h in read.values()):
        named = {table.columns[1]: lone}
    own = {name: quantity for quantity, name in publisher.own.items()}
    named = {name: q for name, q in own.items() if q not in named.values()} | named
    read |= {name: replace(read[name], zone="") for name in own}
    found = {
        name: replace(heading, quantity=named.get(name, heading.quantity))
        for name, heading in read.items()
        if name in named
        or (
            heading.quantity not in (None, *named.values())
            and name != place
            and table.is_numeric(name)
        )
    }
    for name, heading in found.items():
        if (
            stated.text
            and not heading.unit.text
            and (heading.quantity == "price") == stated.is_price
        ):
            found[name] = replace(heading, unit=stated)
        if heading.quantity == "load" and hints.load_unit is None:
            _check_no_multiple(table, name)
        if name not in named and heading.zone and not heading.sure and not place:
            _check_no_twin(table, name, read)
    if hints.load_unit is None:
        return found
    unit = read_unit(hints.load_unit)
    if unit.text != hints.load_unit or unit.is_price or unit.text == "%":
        raise InputError(f"--load-unit is kW, MW, GW, kWh, MWh or GWh, not {hints.load_unit!r}.")
    return {name: replace(h, unit=unit) if h.quantity == "load" else h for name, h in found.items()}


def _stated_unit(table: Table) -> Unit:
    """That of a column which gives every row the same unit."""
    column = next((c for c in table.columns if squeezed(c) in ("unit", "units", "uom")), None)
    texts = set(table.texts(column)) if column else set()
    units = {unit for text in texts if (unit := read_unit(text)).text}
    if len(units) > 1:
        told = listed(sorted(unit.text for unit in units))
        raise InputError(f"{table.source}: its column {column!r} mixes {told}. Keep to one unit.")
    return next(iter(units), Unit())


def _check_no_multiple(table: Table, name: str) -> None:
    if MULTIPLE.search(f"{name} {table.units.get(name, '')}"):
        raise InputError(
            f"{table.source}: {name!r} counts in multiples of its unit. Say what one of them is"
            " with --load-unit, such as GW for a thousand MW."
        )


def _check_no_twin(table: Table, name: str, read: Mapping[str, Heading]) -> None:
    """A heading with words of its own may be a part, and one that says nothing the whole."""
    quantity = read[name].quantity
    if quantity not in ("price", "load") or sum(h.quantity == quantity for h in read.values()) > 1:
        return  # several are places side by side, or else rivals
    for other in read:
        if read[other].quantity or KNOWN & set(words(other)):
            continue
        if reason := _likeness(table, other, name, read):
            raise InputError(
                f"{table.source}: the {quantity} could be {name!r} or {other!r}, which {reason}."
                f" Pick with --{quantity}-column."
            )


def _likeness(table: Table, other: str, name: str, read: Mapping[str, Heading]) -> str:
    """Why a column could hold the same quantity as another, if it could."""
    if not table.is_numeric(other):
        return ""
    try:
        with np.errstate(all="ignore"):
            ratio = table.numbers(other) / table.numbers(name)
    except InputError:
        return ""
    ratio = ratio[np.isfinite(ratio)]
    if (ratio == 1).all():
        return ""
    if 0.5 < ratio.mean() < 2 and ratio.std() < 0.05 * ratio.mean():
        return "follows it closely"
    if read[name].quantity == "price":
        return "may be that of energy" * bool(WHOLE & set(words(other)))
    # A number that hardly moves is a code or a capacity, and money is no load.
    moves = np.nanstd(values := table.numbers(other)) > 0.01 * np.nanmean(values)
    larger = moves and (ratio >= 1).all() and ratio.max() < 100
    return "is always larger" * bool(larger and not re.search("[$€£]", other))
