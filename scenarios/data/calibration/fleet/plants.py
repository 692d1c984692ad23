"""The rows of a spreadsheet of plants as firms."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from nashgrid.agents.errors import InputError
from nashgrid.agents.ours import is_ours
from nashgrid.market.engine.problem.adders import adder_keys
from nashgrid.scenarios.case.faults import Faults, suggestion
from nashgrid.scenarios.case.fleet import read_fleet
from nashgrid.scenarios.case.schema import firm_keys
from nashgrid.scenarios.data.calibration.fleet.fuels import COLUMNS, Burning, FuelPrice
from nashgrid.scenarios.data.calibration.fleet.headings import (
    NUMBERS,
    PLACES,
    RATINGS,
    TEXTS,
    bare,
    describe,
    fitting,
    number_headings,
    text_headings,
    unheaded,
    unit_of,
)
from nashgrid.scenarios.data.calibration.fleet.kinds import (
    BURNT,
    STEADY,
    STORE,
    TELLING_CELL,
    WATER,
    Words,
    kind_of,
)
from nashgrid.scenarios.data.calibration.fleet.rows import (
    all_within,
    at_one_node,
    rows_at,
    sized_rows,
    sorting_columns,
    supply_rows,
    with_status_headed,
)
from nashgrid.scenarios.data.calibration.fleet.stores import EFFICIENCIES, store_keys
from nashgrid.scenarios.data.calibration.fleet.units import check_units, in_units
from nashgrid.scenarios.data.history.hints import Log, listed
from nashgrid.scenarios.data.history.zones import zone_key
from nashgrid.scenarios.data.tables import Table
from nashgrid.scenarios.data.tables.numbers import is_missing
from nashgrid.scenarios.runtime.plugins.loading import BUILT_IN, FirmTypes

GENERATORS = ("classical", "hydro", "wind", "solar")
BURN_NOTHING = ("storage", "transmission", "wind", "solar")
MOST_MW = 50_000
"""More than any one plant has."""
NEARLY_FREE = 5
"""Per MWh. A plant that costs no more burns no fuel."""
RANGE = re.compile(r"[\d.,]+ ?[-\u2013] ?([\d.,]+)")


@dataclass(frozen=True)
class Plant:
    keys: dict[str, Any]
    """As in a case file."""
    farm: str = ""
    """What it lives on, if that is "wind" or "solar"."""


def read_plants(
    tables: Sequence[Table],
    nodes: Sequence[str],
    costs: Mapping[str, float],
    prices: Mapping[str, FuelPrice],
    columns: Mapping[str, str],
    types: FirmTypes,
    log: Log,
) -> dict[str, Plant]:
    """The plants at these nodes, and the lines between them. `columns` says where keys stand."""
    # In a table of plants, "pumped_hydro" is a word for storage, and not the type of that name.
    plain = (*GENERATORS, "storage", "transmission")
    types = {name: cls for name, cls in types.items() if name in plain or not is_ours(cls)}
    known = [
        *TEXTS,
        *NUMBERS,
        *COLUMNS,
        *(key for cls in types.values() for key in firm_keys(cls).attributes),
    ]
    for key, name in columns.items():
        if key not in known:
            raise InputError(f"--fleet-column {key}: unknown key. {suggestion(key, known, 'keys')}")
        if not any(table.find(name) for table in tables):
            raise InputError(f"--fleet-column {key}={name}: no table of plants has that column.")
    plants: dict[str, Plant] = {}
    tables = list(map(with_status_headed, tables))
    within = all_within(tables, nodes)
    for table in tables:
        named = {key: column for key, name in columns.items() if (column := table.find(name))}
        if within and "node" not in named:
            table = at_one_node(table, nodes[0], log)
        more = _read(table, nodes, costs, prices, named, types, log)
        plants = _joined(plants, more, table.source, log)
        log.note(*table.notes)
    return plants


def _joined(
    plants: dict[str, Plant], more: dict[str, Plant], source: str, log: Log
) -> dict[str, Plant]:
    """A plant that two tables give is one plant, if they agree."""
    both = {name: plants[name].keys | more[name].keys for name in more if name in plants}
    if differ := [name for name, keys in both.items() if keys != keys | plants[name].keys]:
        raise InputError(
            f"{source} names {listed(differ)} again, with other values. Give each plant once."
        )
    if both:
        log.warn(f"{source} names {listed(list(both))} again. Each was taken once.")
    return plants | more | {name: replace(more[name], keys=keys) for name, keys in both.items()}


def _read(
    table: Table,
    nodes: Sequence[str],
    costs: Mapping[str, float],
    prices: Mapping[str, FuelPrice],
    named: Mapping[str, str],
    types: FirmTypes,
    log: Log,
) -> dict[str, Plant]:
    headings = text_headings(table, nodes, named)
    table = supply_rows(table, headings, log)
    table = rows_at(table, headings, nodes, log)
    headings |= number_headings(table, headings, named, types, COLUMNS)
    table = sized_rows(table, headings, log)
    burning = Burning(table, named, prices, log)
    others = fitting(table, "fuel") + [c for c in table.columns if bare(c) == "dispatchtype"]
    others += [
        column
        for column in table.columns
        if not column.startswith("#")
        and any(map(TELLING_CELL.fullmatch, map(str, table.cells[column])))
    ]
    others = [column for column in dict.fromkeys(others) if column not in headings.values()]
    check_units(table)
    describe(table, headings, [*others, *burning.columns, *sorting_columns(table)], log)

    def texts(column: str | None) -> list[str]:
        cells = table.texts(column) if column else [""] * len(table)
        return ["" if is_missing(cell) else cell for cell in cells]

    titles = map(" ".join, zip(*map(texts, [None, *fitting(table, "name")]), strict=True))
    columns = (headings.get("type"), headings.get("fuel"), *others)
    cells = zip(titles, *map(texts, columns), strict=True)
    descriptions = [
        Words(title, stated, fuel, rest).sharpened() for title, stated, fuel, *rest in cells
    ]
    places = {zone_key(node): node for node in nodes}
    plants, faults, priced = {}, [], {}
    for at, (name, row) in enumerate(_rows(table, headings, types, log)):
        said = descriptions[at]
        row |= {key: places[zone_key(row[key])] for key in PLACES if key in row}
        try:
            kind = kind_of(name, row, said, types, log)
        except InputError as error:
            faults.append(f"{table.source}: {error}")
            continue
        keys = {"type": kind} | _keys(name, kind, row, said, headings, table, types, log)
        if kind != "transmission" and "node" not in headings and len(nodes) == 1:
            keys = {"type": kind, "node": nodes[0]} | keys
        if kind in types and "heat_rate" in adder_keys(types[kind]):
            keys.pop("heat_rate", None)  # the column may be there for a type of the user's
            burns = "fuel" in firm_keys(types[kind]).words and kind not in BURN_NOTHING
            if burns and (fuel := _cost_word(said, kind, prices)):
                keys = burning.keys(at, fuel, keys, headings.get("cost", ""))
        if "cost" not in keys and (word := _cost_word(said, kind, costs)) is not None:
            keys["cost"] = costs[word]
            priced[said.fuel or said.type] = word
        is_farm = kind in ("wind", "solar") and types[kind] is BUILT_IN[kind]
        plants[name] = Plant(keys, kind if is_farm else "")
    if faults:
        raise InputError(*faults)
    if told := [f"{fuel} at {costs[word]:g}" for fuel, word in priced.items() if fuel]:
        log.note(f"{table.source}: priced {listed(told, 20)}")
    _report(table, headings, dict(zip(plants, descriptions, strict=True)), plants, log)
    return plants


def _rows(
    table: Table, headings: Mapping[str, str], types: FirmTypes, log: Log
) -> list[tuple[str, dict[str, Any]]]:
    """Each row's name and values, in the units of a case."""
    cells = {
        key: table.cells[name] for key, name in headings.items() if key not in ("type", "fuel")
    }
    cells["name"] = _names(table, headings["name"], log)
    sizes = cells.get("capacity", ())
    if ranges := {at: found[1] for at, c in enumerate(sizes) if (found := RANGE.fullmatch(str(c)))}:
        cells["capacity"] = [ranges.get(at, cell) for at, cell in enumerate(sizes)]
        names = listed([str(cells["name"][at]) for at in ranges])
        log.warn(f"{table.source}: the capacity is a range, whose top was taken, for {names}.")
    faults = Faults({})
    try:
        rows = read_fleet(replace(table, cells=cells), types, faults, also=RATINGS)
        faults.raise_any()
    except InputError as error:  # it names each column by its key

        def headed(found: re.Match[str]) -> str:
            return f"column {headings.get(found[1], found[1])!r}"

        raise InputError(*(re.sub(r"column '(\w+)'", headed, f) for f in error.faults)) from None
    return [(name, in_units(row, headings, table, log)) for name, (row, _) in rows.items()]


def _names(table: Table, column: str, log: Log) -> list[str]:
    """The units of one station may share its name, and one with no code goes by the station's."""
    names = table.texts(column)
    for other in fitting(table, "name"):
        names = [name or spare for name, spare in zip(names, table.texts(other), strict=True)]
    counts, seen = Counter(names), Counter[str]()
    if shared := [name for name, count in counts.items() if name and count > 1]:
        log.warn(f"{table.source}: rows that share a name were numbered: {listed(shared)}.")
    for at, name in enumerate(names):
        if name in shared:
            seen[name] += 1
            names[at] = f"{name} ({seen[name]})"
    return names


def _keys(
    name: str,
    kind: str,
    row: dict[str, Any],
    said: Words,
    headings: Mapping[str, str],
    table: Table,
    types: FirmTypes,
    log: Log,
) -> dict[str, Any]:
    """A row's values without those that a table fills in for every plant, but are not its own."""
    takes = firm_keys(types.get(kind, types["classical"]))
    if kind == "storage":
        row = store_keys(name, row, headings, table, log)
    elif "capacity" in takes.attributes and "power" not in takes.attributes:
        for key in (key for key in ("power", "discharge_power") if key in row):
            row.setdefault("capacity", row[key])
    if kind == "hydro" and types[kind] is BUILT_IN[kind] and "reservoir" not in row:
        row["reservoir"] = row.pop("energy", 0.0)  # with none, it runs on the river
    spare = {"ramp_up", "ramp_down", "minimum", "reservoir", *RATINGS, *EFFICIENCIES}
    spare |= {key for key in ("energy", "inflow") if row.get(key) == 0}
    keys = {key: value for key, value in row.items() if key in takes.attributes or key not in spare}
    labels = [cell for cell in (said.fuel, said.type) if cell]
    if kind == "storage":  # and not the fuel of the farm that it stands in
        labels = [cell for cell in (*labels, *said.others) if STORE.search(cell)]
    if (
        labels
        and labels[0].lower() != kind
        and kind not in ("wind", "solar")
        and "fuel" in takes.words
    ):
        keys["fuel"] = labels[0]
    return keys


def _cost_word(said: Words, kind: str, costs: Mapping[str, Any]) -> str | None:
    """The longest of the user's words that is part of the plant's fuel, or else its technology."""
    texts = [said.main, " ".join(said.others)]
    if kind == "storage":
        costs = {word: cost for word, cost in costs.items() if not WATER.fullmatch(word)}
        texts = [" ".join(cell for cell in said.cells if STORE.search(cell))]
    for text in texts:
        if found := [word for word in costs if word.casefold() in text.casefold()]:
            return max(found, key=len)
    return None


def _report(
    table: Table,
    headings: Mapping[str, str],
    said: Mapping[str, Words],
    plants: Mapping[str, Plant],
    log: Log,
) -> None:
    source = table.source
    sizes = [
        plant.keys.get("capacity")
        for plant in plants.values()
        if plant.keys["type"] in GENERATORS and not plant.keys.get("invests")
    ]
    if any(size is None for size in sizes) and "capacity" not in headings:
        raise unheaded(table, "capacity")
    large = any(isinstance(size, float) and size > MOST_MW for size in sizes)
    if large and not unit_of(table, column := headings.get("capacity", "")).text:
        log.warn(
            f"{source}: {column!r} was taken as MW, but is large enough to be kW. Write its unit"
            " in the heading."
        )
    classical = {name: p.keys for name, p in plants.items() if p.keys["type"] == "classical"}
    unpriced = [said[n].fuel or said[n].type or n for n, k in classical.items() if "cost" not in k]
    fuels = listed(list(dict.fromkeys(unpriced)), 20)
    if unpriced and "cost" not in headings:
        raise InputError(
            f"{source} gives no cost for {fuels}. Add a column `cost`, per MWh, or give one for"
            f' each fuel, as in --cost "{unpriced[0]}=70".'
        )
    if unpriced:
        log.warn(f"{source}: the cost is blank, and so 0, for {len(unpriced)} plants: {fuels}.")
    if unknown := [
        f"{name} ({said[name].main})"
        for name, keys in classical.items()
        if isinstance(cost := keys.get("cost", 0), int | float) and cost <= NEARLY_FREE
        if said[name].main and not keys.keys() & {"availability", "heat_rate"}
        if not any(known.search(said[name].main) for known in (BURNT, STEADY, WATER))
    ]:
        log.warn(
            f"{source}: {listed(unknown, 4)} can always run, at next to no cost. If they are wind,"
            " solar or storage, write that as their fuel."
        )
    if vague := [n for n in classical if re.search("(?i)renew|^v?res?$", said[n].main)]:
        log.warn(
            f"{source}: {listed(vague, 4)} can always run, since nothing says which renewable they"
            " are. If they are wind or solar, write that as their fuel."
        )
    hydro = [
        n for n, k in classical.items() if WATER.search(said[n].main) and "availability" not in k
    ]
    if hydro:
        log.warn(
            f"Nothing limits the water of {listed(hydro, 4)}. Give them an `inflow` in MW and a"
            " `reservoir` in MWh, or a `cost` that values the water."
        )
