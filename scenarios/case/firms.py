"""The firms of a case file, checked against what their types declare."""

import difflib
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from nashgrid.agents.errors import FirmError
from nashgrid.agents.fields import Array
from nashgrid.agents.firm import Firm
from nashgrid.agents.newer_keys import newer_keys
from nashgrid.market.engine.problem.adders import adder_keys
from nashgrid.market.engine.problem.setup import FirmSpec
from nashgrid.market.results.notes import some
from nashgrid.scenarios.case.dimensions import Dimensions, compact
from nashgrid.scenarios.case.document import copied
from nashgrid.scenarios.case.faults import Faults, Key, shown, suggestion
from nashgrid.scenarios.case.schema import UNTYPED_KEYS, firm_keys
from nashgrid.scenarios.data.tables.table import fold
from nashgrid.scenarios.runtime.plugins.loading import FirmTypes

NOT_FOR_AC = ("owner", "conduct", "loss", "invests", "commits")
NO_ADDER = {
    ("storage", "heat_rate"): "a store's net injection is negative, so it would earn by its fuel.",
    **dict.fromkeys(
        (("transmission", key) for key in ("heat_rate", "offer_adder", "offer_slope")),
        "this is a price on net injection, and a line's is only its loss.",
    ),
}
"""By role and key, why such a firm cannot have it."""


def find_type(
    name: str, table: Mapping[str, Any], types: FirmTypes, faults: Faults
) -> type[Firm] | None:
    """The class that a firm's `type` names. After a slip, the one that was clearly meant."""
    word = table.get("type")
    if isinstance(word, type) and word in types.values():
        return word
    for spelling in (word, fold(word).replace(" ", "_")) if isinstance(word, str) else ():
        if spelling in types:
            return types[spelling]
    if word is None:
        problem = f"missing. The types are {', '.join(types)}."
    else:
        hint = suggestion(word, types, "types")
        problem = f"unknown type. {hint}"
        if not hint.startswith("Did you mean"):
            problem += " A type of your own needs `--plugin FILE.py`."
    faults.add(("firms", name, "type"), word, problem)
    meant = difflib.get_close_matches(str(word).lower(), types, n=1, cutoff=0.75)
    return types[meant[0]] if meant else None


def check_untyped(
    name: str, table: Mapping[str, Any], dimensions: Dimensions, faults: Faults
) -> None:
    """What can be said of a firm whatever its type turns out to be."""
    given = {key: value for key, value in table.items() if key in UNTYPED_KEYS.attributes}
    UNTYPED_KEYS.read(given, ("firms", name), faults, dimensions)


def takes_key(types: FirmTypes, table: Any, path: Sequence[str]) -> bool:
    """Whether `*` gives a firm this key. It leaves the `cost` of lines alone."""
    key, *within = path
    cls = find_type("", table, types, Faults({})) if isinstance(table, Mapping) else None
    if cls is None or (key == "cost" and key in newer_keys(cls)):
        return False
    if key in adder_keys(cls):
        return (cls.role, key) not in NO_ADDER and (key != "heat_rate" or "fuel" in table)
    ours = newer_keys(cls)
    if "reactance" in ours and "reactance" in table and key in NOT_FOR_AC:
        return key == "invests" and key in table  # `*` changes it only where the line has it
    if key == "reserve_cost" and key in ours and isinstance(table.get("reserve", {}), Mapping):
        offers = table.get("reserve", {})
        return within[0] in offers if within else bool(offers)
    return key in firm_keys(cls).attributes


def build_firm(
    name: str, cls: type[Firm], table: Mapping[str, Any], dimensions: Dimensions, faults: Faults
) -> FirmSpec | None:
    """The firm, or None if one of its values is at fault."""
    where, keys = ("firms", name), firm_keys(cls)
    given = {key: value for key, value in table.items() if key != "type"}
    required = keys.series - keys.defaults.keys()  # a subclass's own default comes first
    implied = {key: value for key, value in cls.implied_keys(given).items() if key in required}
    values = keys.read(dict.fromkeys(implied, 0.0) | given, where, faults, dimensions)
    if values is not None:
        for key in implied.keys() - given.keys():
            values[keys.attributes[key]] = np.broadcast_to(implied[key], dimensions.shape)
        read = {key: values[keys.attributes[key]] for key in given}
        given |= {key: value for key, value in read.items() if not isinstance(value, np.ndarray)}
        for key in adder_keys(cls):
            if key not in given:
                values.pop(key, None)
            elif (why := NO_ADDER.get((cls.role, key))) and np.any(values[key]):
                faults.add((*where, key), table[key], f"{why} Remove it, and use `cost`.")
    given = {key: value for key, value in given.items() if key not in adder_keys(cls)}
    try:
        for problem in cls.conflicts(given):
            faults.add(where, None, problem)
    except Exception as error:
        if values is not None:  # else it met a value whose fault is already listed
            raise FirmError(f"firm {shown(name)}: {cls.__name__}.conflicts: {error!r}") from error
    return None if values is None else FirmSpec(cls, values)


def check_owners(firms: Mapping[str, FirmSpec], faults: Faults) -> None:
    """The firms of one owner are one player, so they must share its conduct."""
    first_of: dict[str, str] = {}
    for name, firm in firms.items():
        owner = firm.values["owner"] or name
        first = first_of.setdefault(owner, name)
        conduct = firms[first].values["conduct"]
        if firm.values["conduct"] != conduct:
            faults.add(
                ("firms", name, "conduct"),
                firm.values["conduct"],
                f"{shown(first)} has conduct {conduct:g} and the same owner, {shown(owner)}."
                " Give all of an owner's firms one conduct.",
            )


def series_of(firms: Mapping[str, FirmSpec]) -> dict[Key, Array]:
    """Every value that may vary, by its key in the case."""
    return {
        ("firms", name, key): firm.values[attribute]
        for name, firm in firms.items()
        for key, attribute in firm_keys(firm.cls).attributes.items()
        if key in firm_keys(firm.cls).series and firm.values.get(attribute) is not None
    }


def owner_warnings(firms: Mapping[str, FirmSpec]) -> Iterator[str]:
    """Names that may join or part players against the user's intent."""
    spellings: dict[str, str] = {}
    for owner in dict.fromkeys(filter(None, (firm.values["owner"] for firm in firms.values()))):
        if (other := spellings.setdefault(fold(owner), owner)) != owner:
            yield (
                f"The owners {shown(other)} and {shown(owner)} count as two players."
                " If they are one, spell them alike."
            )
        if owner in firms and not firms[owner].values["owner"]:
            yield (
                f"The owner {shown(owner)} is also the name of a firm with no owner, so they count"
                f" as one player. Give that firm an `owner` to confirm this or to part them."
            )


def investment_warnings(firms: Mapping[str, FirmSpec]) -> Iterator[str]:
    idle = [
        name
        for name, firm in firms.items()
        if not (firm.key("invests") or firm.key("candidate"))
        and any(firm.key(f"{key}_cost") for key in ("capacity", "energy", "power"))
    ]
    if idle:
        yield (
            f"The cost of building plays no part for {some(idle)}. Set `invests = true` to let a"
            " firm build, or `candidate = true` to have the operator size a store."
        )


def restated(
    firm: FirmSpec,
    table: Mapping[str, Any] | None,
    stated: Mapping[str, Any] | None,
    scenarios: Sequence[str],
) -> dict[str, Any]:
    """A firm's table, brought up to date. Sizing resizes stores, and adds some that have none."""
    current = {**(table or {}), "type": firm.cls.type_name}
    for key, attribute in firm_keys(firm.cls).attributes.items():
        value = firm.values.get(attribute)
        if not isinstance(value, np.ndarray):
            if stated is None or not _same(value, stated.get(attribute)):
                current[key] = copied(value)
        elif table is None:
            rows = [row.item() if row.size == 1 else row for row in compact(value)]
            current[key] = rows[0] if len(rows) == 1 else dict(zip(scenarios, rows, strict=True))
    return {key: value for key, value in current.items() if value is not None}


def _same(value: Any, stated: Any) -> bool:
    return value is stated or value == stated
