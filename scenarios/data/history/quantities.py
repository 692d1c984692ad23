"""Which columns of a table hold a price, a load, wind or sun, and in what unit."""

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from nashgrid.agents.errors import InputError
from nashgrid.scenarios.data.history.headers import (
    OTHER,
    QUANTITIES,
    Heading,
    read_heading,
    vocabulary,
    words,
)
from nashgrid.scenarios.data.history.hints import Hints, listed
from nashgrid.scenarios.data.history.publishers import Publisher, squeezed
from nashgrid.scenarios.data.history.timing import TIMES
from nashgrid.scenarios.data.history.units import MULTIPLE, OTHER_UNIT, Unit, price_unit, read_unit
from nashgrid.scenarios.data.tables import Table

# A column with one of these words says what it is, and that is no price or load.
KNOWN = vocabulary("generation production supply output year id").union(
    OTHER, TIMES, *QUANTITIES.values()
)
REMEDIES = {
    "price": "--price-unit, such as EUR/kWh for a thousand EUR/MWh",
    "load": "--load-unit, such as GW for a thousand MW",
}
WHOLE = vocabulary("energy electricity power")


def find_quantities(
    table: Table, hints: Hints, publisher: Publisher, place: str | None, lone: str | None
) -> dict[str, Heading]:
    """The columns that hold a quantity. Those that the user names displace those that look so."""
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
        found[name] = replace(heading, unit=unit_for(str(heading.quantity), table, name, hints))
        if name not in named and heading.zone and not heading.sure and not place:
            _check_no_twin(table, name, read)
    return found


def unit_for(quantity: str, table: Table, name: str, hints: Hints) -> Unit:
    """That of a column which holds this quantity: the user's, its heading's, or its table's."""
    is_price, heading = quantity == "price", f"{name} {table.units.get(name, '')}"
    if is_price and hints.price_unit is not None:
        unit = price_unit(hints.price_unit)
        if not unit.text or unit.doubt or MULTIPLE.search(hints.price_unit):
            raise InputError(
                f"--price-unit is such as EUR/MWh, $/kWh or cents/kWh, not {hints.price_unit!r}."
            )
        return unit
    if quantity == "load" and hints.load_unit is not None:
        unit = read_unit(hints.load_unit)
        if unit.text != hints.load_unit or unit.is_price or unit.text == "%":
            raise InputError(
                f"--load-unit is kW, MW, GW, kWh, MWh or GWh, not {hints.load_unit!r}."
            )
        return unit
    unit = price_unit(heading) if is_price else read_unit(heading)
    if quantity in REMEDIES and MULTIPLE.search(heading):
        raise InputError(
            f"{table.source}: {name!r} counts in multiples of its unit. Say what one of them is"
            f" with {REMEDIES[quantity]}."
        )
    foreign = is_price and not unit.text and OTHER_UNIT.search(heading.replace("_", " "))
    if foreign or (unit.is_price and not is_price):
        raise InputError(
            f"{table.source}: by its unit, {name!r} is no {quantity} of electricity. Name another"
            f" column with --{quantity}-column, or mend the heading."
        )
    if unit.text:
        return unit
    stated = _stated_unit(table)
    return stated if stated.is_price == is_price else unit


def _stated_unit(table: Table) -> Unit:
    """That of a column which gives every row the same unit."""
    column = next((c for c in table.columns if squeezed(c) in ("unit", "units", "uom")), None)
    texts = set(table.texts(column)) if column else set()
    units = {unit for text in texts if (unit := read_unit(text)).text}
    if len(units) > 1:
        told = listed(sorted(unit.text for unit in units))
        raise InputError(f"{table.source}: its column {column!r} mixes {told}. Keep to one unit.")
    return next(iter(units), Unit())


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
        return "may be that of energy" if WHOLE & set(words(other)) else ""
    # A number that hardly moves is a code or a capacity, and money is no load.
    moves = np.nanstd(values := table.numbers(other)) > 0.01 * np.nanmean(values)
    larger = moves and (ratio >= 1).all() and ratio.max() < 100
    return "is always larger" if larger and not re.search("[$€£]", other) else ""
