"""Which column of a spreadsheet of plants holds each key, and in what unit."""

import inspect
import re
from collections.abc import Collection, Mapping, Sequence

from nashgrid.agents.errors import InputError
from nashgrid.agents.firm import Firm
from nashgrid.agents.ours import is_ours
from nashgrid.scenarios.case.schema import firm_keys
from nashgrid.scenarios.data.history.headers import words
from nashgrid.scenarios.data.history.hints import Log, listed
from nashgrid.scenarios.data.history.units import Unit, read_unit, without_units
from nashgrid.scenarios.data.history.zones import zone_key
from nashgrid.scenarios.data.tables import Table
from nashgrid.scenarios.data.tables.numbers import is_missing
from nashgrid.scenarios.runtime.plugins.loading import FirmTypes

# For each key, patterns for its heading without spaces or units, the likeliest first.
TEXTS = {
    "name": "name duid unit(name|id) (plant|station|generator|firm)(name)? powerplant kraftwerk"
    " (interconnector|line|(hvdc)?link)(id|name)? id unit (site|facility|project|asset)(name)?",
    "type": "type",
    "fuel": "fuel(type)? fuelsourcedescriptor (primary)?fuel(source.*|cat.*)? carrier"
    " energysource technology.* energieträger tech (plant|unit|generat(or|ion)|production)type"
    " primemover .*technology(type)? (resource|asset|sub)(type|category) category",
    "node": "node (nem)?region(id)? (bidding)?zone area state country bus",
    "from": "from fromregion from(node|zone)",
    "to": "to toregion to(node|zone)",
    "owner": "owner participant company operator portfolio (unit|plant)(owner|operator)",
}
_MW = "(max(imum)?)?(power|capacity|limit)?"
NUMBERS = {
    "energy": "energy (max(imum)?)?(energy|storage)(capacity|size|volume) storage enom"
    " speicherkapazität (nameplate|installed|rated|usable|battery)(energy|storage)(capacity)?",
    "hours": "(max|storage)?(hours|duration(mins?|minutes|days|h|hours)?)",
    "charge_power": f"{_MW}(charg(e|ing)|pump(ing)?){_MW}",
    "discharge_power": f"{_MW}(discharg(e|ing)|turbine){_MW}",
    "capacity": "capacity regcap(generation)? (registered|installed|nameplate|net)capacity"
    " nameplate pnom pmax max(imum)?cap(acity|generation)? power size forwardlimit (netto)?leistung"
    " (max(imum)?|rated|installed|nominal)(power|output)",
    "reverse_capacity": "reversecapacity reverselimit",
    "minimum": "minimum mustrun",
    "cost": r"cost (shortrun)?marginalcosts? srmc(fy)?\d* variable(cost|charge)s? mc grenzkosten"
    " energycharges?(rate)?",
    "availability": "availability (capacity|load)factor",
    "ramp_up": "rampup(rate)?(min)? rrup ramp(rate)? maxroc(generation)?",
    "ramp_down": "rampdown(rate)?(min)? rrdown ramp(rate)? maxroc(generation)?",
    "charge_efficiency": "charg(e|ing)efficiency efficiency(charge|store)",
    "discharge_efficiency": "discharg(e|ing)efficiency efficiency(discharge|dispatch)",
    "round_trip": "roundtrip(efficiency)?(pct)? rte",
    "reservoir": "reservoir(capacity|size)?",
}
PLACES = ("node", "from", "to")
BUILDING = ("max_capacity", "max_power", "capacity_cost", "energy_cost", "power_cost")
RATINGS = ("hours", "charge_power", "discharge_power", "power", "round_trip")
"""What says how large or how good a store is, and is not always a key."""
# With one of these, a column of MW is not the size of the plant.
NOT_SIZE = re.compile(
    "min|lower|upper|ramp|roc|reverse|consum|load|aux|reserve|contract|factor|cost|price|heat"
    "|thermal|credit|unitsize|inflow|output|planned|charg|pump"
)
LEAST_STABLE = re.compile("min(imum)?(stable|gen|power|load|output|cap).*|pmin")


def bare(heading: str) -> str:
    heading = re.sub(
        r"[(\uff08].*?[)\uff09]|\[.*?\]|(?i:(/|[ _]per[ _])\s*(min\w*|h(ou)?r?)\b)", " ", heading
    )
    return "".join(words(without_units(heading)))


def unit_of(table: Table, column: str) -> Unit:
    return read_unit(f"{column} {table.units.get(column, '')}")


def lists_plants(headings: Sequence[str]) -> bool:
    """Whether a sheet with these headings gives plants a name, a size, and a fuel or a cost."""
    table = Table("", dict.fromkeys(headings, ()), ())
    needs = (("name",), ("capacity", "energy"), ("type", "fuel", "cost", "from"))
    return all(any(fitting(table, key) for key in keys) for keys in needs)


def places_in(table: Table) -> set[str]:
    """The nodes that a table of plants names."""
    found = fitting(table, "node")
    return {text for text in table.texts(found[0]) if text} if found else set()


def fitting(table: Table, key: str) -> list[str]:
    """The columns that may hold a key. One of text holds no number, unless it is headed so."""

    def holds(column: str) -> str:
        unit = unit_of(table, column)
        said = bare(column) or ("cost" if unit.is_price else "capacity" if unit.text else "")
        if unit.is_energy and re.fullmatch(NUMBERS["capacity"].replace(" ", "|"), said):
            return "energy"
        if unit.text.lower().endswith("w") and said in ("storage", "storagecapacity"):
            return "dischargepower"
        return said

    usable = {c: holds(c) for c in table.columns if not c.startswith("#")}
    patterns = (TEXTS | NUMBERS)[key].split()
    found = dict.fromkeys(c for p in patterns for c in usable if re.fullmatch(p, usable[c]))
    return [c for c in found if key in TEXTS or bare(c) == bare(key) or table.is_numeric(c)]


def text_headings(table: Table, nodes: Sequence[str], named: Mapping[str, str]) -> dict[str, str]:
    """The columns that say what and where each plant is."""
    known = set(map(zone_key, nodes))
    headings = {}
    for key in TEXTS:
        found = fitting(table, key)
        if key in PLACES:
            found.sort(key=lambda column: known.isdisjoint(map(zone_key, table.texts(column))))
        elif key not in named and len(found) > 1 and bare(found[0]) == bare(found[1]):
            raise _doubt(table, key, found[:2])
        if column := named.get(key, next(iter(found), None)):
            headings[key] = column
    needed = ["name", "node"] if len(nodes) > 1 and "from" not in headings else ["name"]
    if lacking := [key for key in needed if key not in headings]:
        raise unheaded(table, lacking[0])
    return headings


def number_headings(
    table: Table,
    texts: Mapping[str, str],
    named: Mapping[str, str],
    types: FirmTypes,
    apart: Collection[str],
) -> dict[str, str]:
    """The columns of all other keys. Those that are read `apart` count only as a user's own."""
    own = _own_keys(table, types, apart)
    headings = {key: c for key, c in named.items() if key not in apart or bare(key) in own}
    for key in (key for key in NUMBERS if key not in named):
        found = [c for c in fitting(table, key) if c not in (*named.values(), *texts.values())]
        found = [c for c in found if own.get(bare(c), key) in (*NUMBERS, "power")]
        if key == "capacity":
            found = _sizes(table, found, {*headings.values(), *texts.values()}, own)
            if len(found) > 1 and bare(found[0]).startswith("regcap"):
                # AEMO registers a battery's inverters. What it may send out is its Max Cap.
                for column in (column for column in found if bare(column).startswith("maxcap")):
                    headings.setdefault("power", column)
                found = found[:1]
        rivals = [c for c in found[1:] if _is_rival(table, key, found[0], c)]
        if rivals:
            raise _doubt(table, key, [found[0], *rivals])
        if found:
            headings[key] = found[0]
    for column in table.columns:
        key, dot, scenario = column.partition(".")
        free = column not in (*headings.values(), *texts.values()) and not column.startswith("#")
        if free and bare(key) in own and own[bare(key)] not in texts:
            headings.setdefault(own[bare(key)] + dot + scenario, column)
    return {key: column for key, column in headings.items() if key not in texts}


def _own_keys(table: Table, types: FirmTypes, apart: Collection[str]) -> dict[str, str]:
    """By bare heading. Where nothing can be built, `max_capacity` is only a plant's size."""
    grows = any(bare(column) in ("invests", "candidate") for column in table.columns)
    return {
        bare(key): key
        for cls in types.values()
        for key in firm_keys(cls).attributes
        if ((grows or key not in BUILDING) and key not in apart) or _is_users(cls, key)
    }


def _is_users(cls: type[Firm], key: str) -> bool:
    bases = (base for base in cls.__mro__ if not is_ours(base))
    return any(key in inspect.get_annotations(base) for base in bases)


def _sizes(table: Table, found: list[str], taken: set[str], own: Mapping[str, str]) -> list[str]:
    """Those found by their headings, and any other column of MW that could be the size."""
    more = [
        column
        for column in table.columns
        if column not in (*found, *taken) and not column.startswith("#")
        if bare(column.partition(".")[0]) not in own and not NOT_SIZE.search(bare(column))
        if (unit := unit_of(table, column)).text.lower().endswith("w")
        or ("capacity" in bare(column) and not unit.text)
        if table.is_numeric(column)
    ]
    filled = [c for c in (*found, *more) if not all(map(is_missing, table.cells[c]))]
    # Beside another size, `power` is that of the stores.
    return [c for c in filled if bare(c) != "power"] or filled or found


def _is_rival(table: Table, key: str, first: str, other: str) -> bool:
    """A column that is headed as the key stands, and ramps have a sure order of preference."""
    if bare(first) == bare(other):
        return True
    if bare(first) == bare(key) or key not in ("capacity", "energy", "cost"):
        return False
    if key == "cost" and re.sub(r"\d", "", bare(first)) != re.sub(r"\d", "", bare(other)):
        return False
    return table.texts(first) != table.texts(other)


def _doubt(table: Table, key: str, columns: Sequence[str]) -> InputError:
    names = [repr(column) for column in columns]
    return InputError(
        f"{table.source}: `{key}` could be {listed(names[:-1])} or {names[-1]}. Pick one, as in"
        f' --fleet-column "{key}={columns[0]}".'
    )


def unheaded(table: Table, key: str) -> InputError:
    return InputError(
        f"{table.source}: cannot tell which column is each plant's `{key}`. Head it so, or name it"
        f' with --fleet-column "{key}=HEADING". The columns are'
        f" {listed([repr(column) for column in table.columns], 20)}."
    )


def describe(table: Table, headings: Mapping[str, str], read: Sequence[str], log: Log) -> None:
    """Say which column was taken for what, and which for nothing. Others were `read` too."""
    for name in headings.values():
        table.texts(name)  # refuses a heading that comes twice
    if renamed := [f"{key} is {name!r}" for key, name in headings.items() if key != name.lower()]:
        log.note(f"{table.source}: {', '.join(renamed)}")
    idle = [c for c in table.columns if c not in (*headings.values(), *read) and c[:1] != "#"]
    if idle:
        log.warn(f"{table.source}: these columns were not used: {listed([*map(repr, idle)], 20)}.")
    if least := [column for column in idle if LEAST_STABLE.fullmatch(bare(column))]:
        log.note(
            f"{table.source}: {least[0]!r} may hold only while a plant runs. If the plants never"
            f' stop, give --fleet-column "minimum={least[0]}"'
        )
