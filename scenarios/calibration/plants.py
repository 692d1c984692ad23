"""A spreadsheet of plants, under whatever headings, as the firms of a case."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from agents.errors import InputError
from scenarios.faults import Faults
from scenarios.fleet import read_fleet
from scenarios.history.headers import read_unit, words
from scenarios.history.hints import Log, listed
from scenarios.history.zones import zone_key
from scenarios.plugins import FirmTypes
from scenarios.schema import firm_keys
from scenarios.tables import Table
from scenarios.tables.numbers import is_missing

# For each key, patterns for its heading without spaces or units. The first that fits is taken.
HEADINGS = {
    "name": "name duid unit(name|id) (plant|station|generator|firm)(name)? powerplant"
    " (interconnector|line|link)(id|name)? id unit",
    "type": "type",
    "fuel": "fuel(type)? fuelsourcedescriptor (primary)?fuel.* carrier energysource technology.*",
    "node": "node (nem)?region(id)? (bidding)?zone area state country bus",
    "from": "from fromregion from(node|zone)",
    "to": "to toregion to(node|zone)",
    "owner": "owner participant company operator portfolio",
    "energy": "energy (energy|storage)capacity storage",
    "capacity": "capacity regcap (registered|installed|nameplate|net)capacity nameplate pnom pmax"
    " max(imum)?cap(acity)? power size forwardlimit",
    "reverse_capacity": "reversecapacity reverselimit",
    "cost": r"cost (shortrun)?marginalcosts? srmc\d* variablecosts? mc",
    "ramp_up": "rampup(rate)? rrup ramp(rate)? maxroc",
    "ramp_down": "rampdown(rate)? rrdown ramp(rate)? maxroc",
}
PLACES = ("node", "from", "to")

# Rows that are no supply to the market. AEMO's demand is already net of non-scheduled plants.
NOT_SUPPLY = {
    "dispatchtype": ("load.*|network.*", "loads and links"),
    "classification": ("non-?scheduled", "non-scheduled plants"),
    "scheduletype": ("non-?scheduled", "non-scheduled plants"),
    "status": ("retired|closed|decommissioned|mothballed", "closed plants"),
}
KINDS = {
    "solar": "solar|pv|photovoltai",
    "wind": "wind",
    "storage": "batter|bess|storage",
    "transmission": "interconnector|line$|link$",
}
STORE_HOURS = 2.0


@dataclass(frozen=True)
class Plant:
    keys: Mapping[str, Any]
    """As in a case file."""
    solar: bool = False


def read_plants(
    table: Table, nodes: Sequence[str], costs: Mapping[str, float], types: FirmTypes, log: Log
) -> dict[str, Plant]:
    """The plants at these nodes, and the lines between them."""
    headings = _headings(table, nodes, types, log)
    table = _at_nodes(_supply(table, headings, log), headings, nodes, log)
    said = [table.texts(headings[key]) for key in ("type", "fuel") if key in headings]
    kinds = list(zip(*said, strict=True)) or [()] * len(table)
    cells = {
        key: table.cells[name] for key, name in headings.items() if key not in ("type", "fuel")
    }
    cells["name"] = _names(table, headings["name"], log)
    faults = Faults({})
    rows = read_fleet(replace(table, cells=cells), types, faults)
    faults.raise_any()

    places = {zone_key(node): node for node in nodes}
    plants, unpriced = {}, []
    for (name, (row, _)), kind in zip(rows.items(), kinds, strict=True):
        row = _in_units(row, headings, table)
        row |= {key: places[zone_key(row[key])] for key in PLACES if key in row}
        plant = _typed(name, row, kind, types, log)
        keys = dict(plant.keys)
        if keys["type"] != "transmission" and "node" not in headings and len(nodes) == 1:
            keys = {"type": keys["type"], "node": nodes[0]} | keys
        if "cost" not in keys and (cost := _cost(kind, costs)) is not None:
            keys["cost"] = cost
        if keys["type"] == "classical" and "cost" not in keys:
            unpriced.append(next(filter(None, kind[::-1]), name))
        plants[name] = replace(plant, keys=keys)
    _report(table.source, "cost" in headings, unpriced, kinds, plants, log)
    return plants


def places_in(table: Table) -> set[str]:
    """The nodes that a table of plants names."""
    found = _fitting(table, "node")
    return {text for text in table.texts(found[0]) if text} if found else set()


def _bare(heading: str) -> str:
    heading = re.sub(r"\(.*?\)|\[.*?\]|(?i:(/| per )\s*(min\w*|h(ou)?r?)\b)", " ", heading)
    unit = read_unit(heading).text
    return "".join(words(heading.replace(unit, " ") if unit else heading))


def _fitting(table: Table, key: str) -> list[str]:
    def holds(column: str) -> str:
        unit = read_unit(f"{column} {table.units.get(column, '')}")
        bare = _bare(column) or ("cost" if unit.is_price else "capacity" * bool(unit.text))
        return "energy" if unit.is_energy and bare in ("capacity", "size") else bare

    usable = [column for column in table.columns if not column.startswith("#")]
    patterns = HEADINGS[key].split()
    return list(dict.fromkeys(c for p in patterns for c in usable if re.fullmatch(p, holds(c))))


def _headings(table: Table, nodes: Sequence[str], types: FirmTypes, log: Log) -> dict[str, str]:
    """The column that holds each key."""
    known = set(map(zone_key, nodes))
    headings = {}
    for key in HEADINGS:
        found = _fitting(table, key)
        if key in PLACES:
            found.sort(key=lambda column: known.isdisjoint(map(zone_key, table.texts(column))))
        elif len(found) > 1 and _bare(found[0]) == _bare(found[1]):
            raise InputError(
                f"{table.source}: `{key}` could be {found[0]!r} or {found[1]!r}. Start the other"
                " heading with #."
            )
        if found:
            headings[key] = found[0]
    own = {_bare(key): key for cls in types.values() for key in firm_keys(cls).attributes}
    for column in table.columns:
        key, dot, scenario = column.partition(".")
        if column not in headings.values() and not column.startswith("#") and _bare(key) in own:
            headings.setdefault(own[_bare(key)] + dot + scenario, column)
    for name in headings.values():
        table.texts(name)  # refuses a heading that comes twice
    needed = ["name"] + ["node"] * (len(nodes) > 1 and "from" not in headings)
    if lacking := [key for key in needed if key not in headings]:
        raise InputError(
            f"{table.source}: cannot tell which column is each plant's `{lacking[0]}`. Head it so."
            f" The columns are {listed([repr(column) for column in table.columns], 20)}."
        )
    if renamed := [f"{key} is {name!r}" for key, name in headings.items() if key != name.lower()]:
        log.note(f"{table.source}: {', '.join(renamed)}")
    if idle := [repr(c) for c in table.columns if c not in headings.values() and c[0] != "#"]:
        log.warn(f"{table.source}: these columns were not used: {listed(idle, 20)}.")
    return headings


def _supply(table: Table, headings: Mapping[str, str], log: Log) -> Table:
    for column in table.columns:
        if rule := NOT_SUPPLY.get(_bare(column)):
            kept = [not re.fullmatch(rule[0], text, re.I) for text in table.texts(column)]
            table = _only(table, kept, rule[1], log)
    if "capacity" not in headings:
        return table
    names, sizes = (table.texts(headings[key]) for key in ("name", "capacity"))
    sized = {name for name, size in zip(names, sizes, strict=True) if not is_missing(size)}
    kept = [
        not (is_missing(size) and name in sized) for name, size in zip(names, sizes, strict=True)
    ]
    return _only(table, kept, "further units with no capacity of their own", log)


def _at_nodes(table: Table, headings: Mapping[str, str], nodes: Sequence[str], log: Log) -> Table:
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
        log.note(f"{table.source}: left out {kept.count(False):,} rows of {what}")
    return table.take([row for row, keep in enumerate(kept) if keep])


def _names(table: Table, column: str, log: Log) -> list[str]:
    """The units of one station may share its name."""
    names = table.texts(column)
    counts, seen = Counter(names), Counter[str]()
    if shared := [name for name, count in counts.items() if name and count > 1]:
        log.warn(f"{table.source}: rows that share a name were numbered: {listed(shared)}.")
    for at, name in enumerate(names):
        if name in shared:
            seen[name] += 1
            names[at] = f"{name} ({seen[name]})"
    return names


def _in_units(row: dict[str, Any], headings: Mapping[str, str], table: Table) -> dict[str, Any]:
    """In MW, MWh, money per MWh and MW per hour."""
    row = dict(row)
    for key, name in headings.items():
        if not isinstance(row.get(key), float):
            continue
        heading = f"{name} {table.units.get(name, '')}"
        unit = read_unit(heading)
        if (
            key == "cost"
            and not unit.is_price
            and re.search(r"(?i)/ ?(GJ|MMBtu|k?W\b|MW\b)", heading)
        ):
            raise InputError(f"{table.source}: {name!r} is no cost per MWh. Give one that is.")
        signed = "%" in "".join(table.texts(name))  # then each cell is a share already
        scale = 1.0 if signed else unit.factor
        if key.startswith("ramp"):
            scale *= 60 if {"min", "minute"} & set(words(heading)) else 1
            if (signed or unit.text == "%") and isinstance(row.get("capacity"), float):
                scale *= row["capacity"]
        row[key] = float(f"{row[key] * scale:.12g}")
    return row


def _typed(
    name: str, row: dict[str, Any], said: Sequence[str], types: FirmTypes, log: Log
) -> Plant:
    """The plant as the type that its row names, or else that its fuel suggests."""
    if said and said[0].lower() in types:
        kind = said[0].lower()
    elif "from" in row:
        kind = "transmission"
    else:
        text = " ".join(said).strip().lower()
        fits = (kind for kind, pattern in KINDS.items() if re.search(rf"\b({pattern})", text))
        kind = next(fits, "storage" if "energy" in row else "classical")
    if kind in ("wind", "solar", "storage", "transmission"):
        row = {key: value for key, value in row.items() if key not in ("ramp_up", "ramp_down")}
    if kind == "storage" and isinstance(power := row.get("capacity"), float):
        del row["capacity"]
        if "energy" not in row:
            row["energy"] = STORE_HOURS * power
            log.warn(f"{name} has no `energy`, so it is assumed to hold {STORE_HOURS:g} hours.")
        if isinstance(row["energy"], float) and row["energy"] > 0:
            row = dict.fromkeys(("charge_rate", "discharge_rate"), power / row["energy"]) | row
    return Plant({"type": "wind" if kind == "solar" else kind} | row, kind == "solar")


def _cost(said: Sequence[str], costs: Mapping[str, float]) -> float | None:
    """That of the longest of the user's words that is part of the plant's fuel."""
    fitting = [fuel for fuel in costs if fuel.casefold() in " ".join(said).casefold()]
    return costs[max(fitting, key=len)] if fitting else None


def _report(
    source: str,
    has_costs: bool,
    unpriced: list[str],
    kinds: Sequence[Sequence[str]],
    plants: Mapping[str, Plant],
    log: Log,
) -> None:
    fuels = listed(list(dict.fromkeys(unpriced)), 20)
    if unpriced and not has_costs:
        raise InputError(
            f"{source} gives no cost for {fuels}. Add a column `cost`, per MWh, or give one for"
            f' each fuel, as in --cost "{unpriced[0]}=70".'
        )
    if unpriced:
        log.warn(f"{source}: the cost is blank, and so 0, for {len(unpriced)} plants: {fuels}.")
    hydro = [
        name
        for (name, plant), kind in zip(plants.items(), kinds, strict=True)
        if plant.keys["type"] == "classical"
        and re.search("(?i)hydro(?!gen)|^water", " ".join(kind))
        if "availability" not in plant.keys
    ]
    if hydro:
        log.warn(
            f"Nothing limits the water of {listed(hydro, 4)}. Give them an `availability`, or a"
            " `cost` that values the water."
        )
