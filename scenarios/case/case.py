"""A case: a market read from a file or a dictionary, and checked."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property, partial
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from nashgrid.agents.errors import InputError
from nashgrid.agents.fields import Array
from nashgrid.agents.firm import Firm
from nashgrid.agents.ignored import ignored
from nashgrid.market.engine.problem.firms import series_keys
from nashgrid.market.engine.problem.setup import FirmSpec, Setup
from nashgrid.market.memory import too_large
from nashgrid.scenarios.bundled import find_case
from nashgrid.scenarios.case.aversion import build_aversion
from nashgrid.scenarios.case.branches import build_branches, check_inputs
from nashgrid.scenarios.case.caps import adder_warnings, build_caps, build_fuels, check_rates
from nashgrid.scenarios.case.dimensions import Dimensions, compact, is_number
from nashgrid.scenarios.case.document import (
    NAMED,
    Document,
    Takes,
    changed,
    copied,
    parse_document,
    to_toml,
)
from nashgrid.scenarios.case.faults import Faults, Key, dotted
from nashgrid.scenarios.case.firms import (
    build_firm,
    check_owners,
    check_untyped,
    find_type,
    investment_warnings,
    owner_warnings,
    restated,
    series_of,
    takes_key,
)
from nashgrid.scenarios.case.levers import Levers, lever_warnings
from nashgrid.scenarios.case.nodes import build_node
from nashgrid.scenarios.case.outages import with_outages, with_units_kept
from nashgrid.scenarios.case.plausibility import demand_warnings
from nashgrid.scenarios.case.products import PRODUCT_KEYS, build_markets, check_offers
from nashgrid.scenarios.case.rolling import with_rolling
from nashgrid.scenarios.case.schema import CASE_KEYS, FORMAT, NODE_KEYS, firm_keys
from nashgrid.scenarios.case.source import Source
from nashgrid.scenarios.case.uncertainty import read_uncertainty
from nashgrid.scenarios.data.tables import read_text
from nashgrid.scenarios.runtime.plugins.loading import (
    FirmTypes,
    installed_types,
    known_types,
    with_classes,
)


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Case(Setup):
    """A checked market. It never changes: `with_values` gives a new one."""

    source: Source
    stated: Mapping[str, Mapping[str, Any]]
    """Each firm's single values as the source states them, to tell what sizing has changed."""

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        """What is allowed, but unlikely to be meant."""
        file = self.source.series_file
        return (
            *installed_types()[1],
            *(file.warnings(self.step_hours) if file else ()),
            *ignored(firm.cls for firm in self.firms.values()),
            *owner_warnings(self.firms),
            *investment_warnings(self.firms),
            *adder_warnings(self),
            *demand_warnings(self),
            *lever_warnings(self),
        )

    @property
    def caveats(self) -> tuple[str, ...]:
        """What its author says that it rests on, and must not be used for."""
        return tuple(self.source.document.get("caveats", ()))

    @property
    def changes(self) -> tuple[str, ...]:
        """How it differs from the case that it is named for, in words."""
        return tuple(self.source.document.get("changes", ()))

    def with_changes_noted(self, changes: Iterable[str]) -> Case:
        """The same case, with more in its list of `changes`."""
        noted = list(dict.fromkeys((*self.changes, *changes)))
        document = self.source.document | ({"changes": noted} if noted else {})
        return replace(self, source=replace(self.source, document=document))

    @property
    def notes(self) -> tuple[str, ...]:
        """What was skipped or inferred in reading the tables."""
        return self.source.notes

    @property
    def inputs(self) -> tuple[Path, ...]:
        """The files that were read."""
        return self.source.inputs

    @property
    def series(self) -> Mapping[str, Array] | None:
        """The columns of numbers in the `series` table, if there is one."""
        if (columns := self.source.document.get("series")) is None:
            return None
        return {
            name: np.asarray(column, dtype=float)
            for name, column in columns.items()
            if name != "time" and isinstance(column, np.ndarray)
        }

    def with_values(self, values: Mapping[str, Any]) -> Case:
        """The case with new values at keys such as "firms.battery.energy". None removes a key."""
        return build(replace(self.source, document=self.document()), values)

    def with_drawn(self, values: Mapping[str, Any]) -> Case:
        """As `with_values`, but each firm keeps its units, and so suffers the same outages."""
        recounted = any(key.startswith("outages.") and key.endswith(".unit") for key in values)
        document = with_units_kept(self, self.document(), () if recounted else self.firms)
        return build(replace(self.source, document=document), values)

    def with_levels(self, levels: Mapping[str, float]) -> Case:
        values = {dotted(("levers", name, "level")): level for name, level in levels.items()}
        return build(replace(self.source, document=self.document()), values, check_levers=False)

    def with_firm_keys(self, changes: Mapping[str, Mapping[str, Any]]) -> Case:
        values = {}
        for name, changed_keys in changes.items():
            keys, stated = firm_keys(self.firms[name].cls), self.document()["firms"][name]
            for key, attribute in keys.attributes.items():
                value = changed_keys.get(attribute)
                if value is not None or (attribute in changed_keys and key in stated):
                    values[f'firms."{name}".{key}'] = value
        return self.with_values(values)

    def to_toml(self) -> str:
        """A case file that needs no other file."""
        document = {"format": FORMAT, "name": self.name} | self.document()
        if (series := self.series) is not None:
            document["series"] = ({"time": self.times} if self.times else {}) | dict(series)
        return to_toml(document)

    def document(self) -> Document:
        """Its keys as nested tables, with any stores at the size that sizing gave them."""
        tables = self.source.document["firms"]
        firms = {
            name: restated(firm, tables.get(name), self.stated.get(name), list(self.scenarios))
            for name, firm in self.firms.items()
        }
        sized = [
            name
            for name, stated in self.stated.items()
            if name in self.firms and not _same_size(self.firms[name], stated)
        ]
        document = self.source.document | {"name": self.name, "firms": firms}
        return with_units_kept(self, document, sized)

    def __reduce__(self) -> tuple[Any, ...]:
        # Pickle would write out a constant once for every step and scenario.
        state = {field.name: getattr(self, field.name) for field in fields(self)}
        return _unpickled, (state | {"firms": _with_arrays(self.firms, compact)},)

    def __repr__(self) -> str:
        sizes = (len(self.nodes), len(self.firms), self.steps, len(self.scenarios))
        return "Case({!r}, nodes={}, firms={}, steps={}, scenarios={})".format(self.name, *sizes)


def load_case(
    case: str | PathLike[str],
    values: Mapping[str, Any] | None = None,
    firm_types: Iterable[type[Firm]] = (),
) -> Case:
    """Read a case file, or a bundled case by its name, with `values` in place of its own."""
    path = find_case(case)
    if path.suffix.lower() in (".csv", ".tsv", ".xlsx"):
        raise InputError(
            f"{path} is a table, and not a case file. To make a case from a history of prices and"
            " loads, run `nashgrid calibrate` on it."
        )
    document = copied(parse_document(read_text(path), path))
    document.setdefault("name", path.stem)
    folder, inputs = path.parent, (path.resolve(),)
    source = Source(document, known_types(firm_types), folder, {(): str(path)}, inputs)
    return build(source, values or {})


def build_case(
    document: Mapping[str, Any],
    folder: str | PathLike[str] | None = None,
    firm_types: Iterable[type[Firm]] = (),
) -> Case:
    """Check a case that is given as a dictionary. Its paths are relative to `folder`."""
    if not isinstance(document, Mapping):
        raise InputError("A case is built from a dictionary. For a file, use `load_case`.")
    return build(Source(copied(document), known_types(firm_types), Path(folder or ".")), {})


def build(
    source: Source, values: Mapping[str, Any], to_solve: bool = True, check_levers: bool = True
) -> Case:
    """Check the source with these values in it. Only a case `to_solve` must fit in memory."""
    faults = Faults(dict(source.origins))
    _refuse_later_format(source.document.get("format"), faults)
    # The values may name another table to read, or change a firm that a table holds.
    of_firms = {key: value for key, value in values.items() if key.startswith("firms.")}
    others = {key: value for key, value in values.items() if key not in of_firms}
    source = replace(source, document=changed(source.document, others, faults))
    source = source.with_tables(faults)
    takes = partial(_takes, source.types)
    source = replace(source, document=changed(source.document, of_firms, faults, takes))
    case = written = _checked(source.with_timed_values(), faults, to_solve)
    if written.source.document.get("levers"):
        case = _with_levers(written, faults, takes, check_levers)

    def checked(document: Document) -> Case:
        return _checked(replace(written.source, document=document), Faults({}), to_solve=False)

    case = with_rolling(case, case.source.document, faults, takes, checked)
    case = with_outages(case, written, case.source.document, faults, to_solve)
    return replace(case, source=written.source)


def _with_levers(written: Case, faults: Faults, takes: Takes, check_ranges: bool) -> Case:
    """The case with its levers at their levels."""

    def checked(document: Document) -> Case:
        return _checked(replace(written.source, document=document), Faults({}), to_solve=False)

    levers = Levers(written.source.document, written, faults, takes)
    if check_ranges:
        levers.check_ranges(checked)
    levels = {name: lever.level for name, lever in levers.each.items()}
    moved = levers.check(levels, checked) if any(levels.values()) else written
    return replace(moved, levers=levers.each)


def _checked(source: Source, faults: Faults, to_solve: bool) -> Case:
    top = CASE_KEYS.read(source.document, (), faults)
    scenarios = _probabilities(source.document, faults)
    tables = {section: _tables(source.document, section, faults) for section in NAMED}
    node_tables, firm_tables = tables["nodes"], tables["firms"]
    source = replace(source, types=with_classes(source.types, firm_tables.values()))
    types = {
        name: cls
        for name, table in firm_tables.items()
        if (cls := find_type(name, table, source.types, faults))
    }
    demands = (table for section in ("nodes", *PRODUCT_KEYS) for table in tables[section].values())
    series = [(NODE_KEYS.series, table) for table in demands]
    series += [(firm_keys(cls).series, firm_tables[name]) for name, cls in types.items()]
    given = [table.get(key) for keys, table in series for key in keys]
    listed = (table.get("prices") for table in node_tables.values())
    given += [row for rows in listed if isinstance(rows, list) for row in rows]
    given += [table.get("price") for kind in ("fuels", "caps") for table in tables[kind].values()]
    counted = _counted_steps(source, given)
    steps = _stated_steps(source, faults) or counted
    sizes = len(scenarios), len(node_tables), len(firm_tables)
    if to_solve and (problem := too_large(steps, *sizes)):
        faults.add(("steps",), steps, problem)
        if too_large(steps := counted, *sizes):  # else the other faults can still be found
            faults.raise_any()

    dimensions = Dimensions(
        steps, list(scenarios), list(node_tables), source.columns, source.series_file
    )
    varying: dict[Key, Array] = {}
    nodes = {
        name: node
        for name, table in node_tables.items()
        if (node := build_node(name, table, dimensions, faults, varying))
    }
    firms = {
        name: firm
        for name, cls in types.items()
        if (firm := build_firm(name, cls, firm_tables[name], dimensions, faults))
    }
    for name, table in firm_tables.items():
        if name not in types:
            check_untyped(name, table, dimensions, faults)
    check_owners(firms, faults)
    markets = build_markets(tables, dimensions, faults, varying)
    check_offers(firms, markets, tables["reserves"], faults)
    fuels = build_fuels(tables["fuels"], firms, dimensions, faults, varying)
    hours = steps * top["step_hours"] if top else steps
    caps = build_caps(tables["caps"], hours, dimensions, faults, varying)
    aversion = {}
    if len(firms) == len(firm_tables):
        check_rates(caps, firms, faults)
        aversion = build_aversion(tables["risk_aversion"], firms, faults)
    if branches := build_branches(tables["branches"], dimensions, faults):
        check_inputs(branches, varying | series_of(firms), list(scenarios), faults)
    read_uncertainty(source.document, faults)
    faults.raise_any()
    assert top is not None
    return Case(
        name=top["name"],
        steps=steps,
        step_hours=top["step_hours"],
        scenarios=scenarios,
        nodes=nodes,
        firms=firms,
        times=source.times,
        branches=branches,
        markets=markets,
        fuels=fuels,
        caps=caps,
        risk_aversion=aversion,
        source=source,
        stated={name: _single_values(firm) for name, firm in firms.items()},
    )


def _takes(types: FirmTypes, table: Any, path: Sequence[str]) -> bool:
    """The table's `type` may be a class that has only just been set."""
    return takes_key(
        with_classes(types, [table] if isinstance(table, Mapping) else []), table, path
    )


def _refuse_later_format(number: Any, faults: Faults) -> None:
    """A later format may mean anything by its keys, so none of them is checked."""
    if is_number(number) and number > FORMAT:
        problem = f"this version of nashgrid reads format {FORMAT}. Upgrade it to read this case."
        faults.add(("format",), number, problem)
        faults.raise_any()


def _probabilities(document: Document, faults: Faults) -> dict[str, float]:
    table = document.get("scenarios")
    if not isinstance(table, Mapping) or not table:
        return {"base": 1.0}
    try:
        given = {name: float(value) for name, value in table.items()}
        total = math.fsum(given.values())
    except TypeError, ValueError, OverflowError:  # the schema names the value
        return dict.fromkeys(table, math.nan)
    if abs(total - 1) <= 1e-5:
        return {name: value / total for name, value in given.items()}
    terms = " + ".join(f"{value:g}" for value in list(given.values())[:12])
    terms += " + ..." * (len(given) > 12)
    faults.add(
        ("scenarios",), None, f"the probabilities must add up to 1, but {terms} = {total:g}."
    )
    return given


def _tables(document: Document, section: str, faults: Faults) -> dict[str, Mapping[str, Any]]:
    """The named tables of one section. The schema names any entry that is not a table."""
    tables = document.get(section, {})
    if not isinstance(tables, Mapping):
        return {}
    if not tables and (section == "nodes" or (section == "firms" and "fleet" not in document)):
        faults.add((section,), None, f"the case has none. Add a table such as [{section}.NAME].")
    for name in tables:
        if not name.strip():
            faults.add((section, name), None, "a name cannot be blank.")
    return {name: table for name, table in tables.items() if isinstance(table, Mapping)}


def _stated_steps(source: Source, faults: Faults) -> int | None:
    stated: Any = source.document.get("steps")
    if not (is_number(stated) and stated >= 1 and stated % 1 == 0):
        return None  # the schema names a value that is no count
    if source.rows not in (None, stated):
        faults.add(("steps",), stated, f"`series` has {source.rows} rows. Remove `steps`.")
    return source.rows or int(stated)


def _counted_steps(source: Source, values: Iterable[Any]) -> int:
    """The length of the series, else that of most lists."""
    lengths = Counter(length for value in values for length in _lengths(value) if length)
    return source.rows or max(lengths, key=lambda length: (lengths[length], length), default=1)


def _lengths(value: Any) -> Iterator[int]:
    for row in value.values() if isinstance(value, Mapping) else [value]:
        if isinstance(row, list | np.ndarray):
            yield len(row) if isinstance(row, list) else row.shape[-1]


def _single_values(firm: FirmSpec) -> dict[str, Any]:
    return {key: value for key, value in firm.values.items() if not isinstance(value, np.ndarray)}


def _same_size(firm: FirmSpec, stated: Mapping[str, Any]) -> bool:
    return all(firm.values[key] == stated[key] for key in ("energy", "power") if key in stated)


def _unpickled(state: dict[str, Any]) -> Case:
    shape = (len(state["scenarios"]), state["steps"])
    firms = _with_arrays(state["firms"], lambda values: np.broadcast_to(values, shape))
    state["firms"] = firms
    return Case(**state)


def _with_arrays(
    firms: Mapping[str, FirmSpec], convert: Callable[[Array], Array]
) -> dict[str, FirmSpec]:
    return {
        name: FirmSpec(
            firm.cls,
            {
                key: convert(value) if value is not None and key in series_keys(firm.cls) else value
                for key, value in firm.values.items()
            },
        )
        for name, firm in firms.items()
    }
