"""The report's section on the case that was solved."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from nashgrid.agents.fields import CONDUCTS
from nashgrid.market.engine.problem.setup import FirmSpec
from nashgrid.report.blocks import Block, Bullets, Code, Fold, Table
from nashgrid.scenarios.case.case import Case
from nashgrid.scenarios.case.document import OPEN

MOST_TEXT = 200_000
"""Characters of a case file. A longer one is mostly series, and is too large to send."""
CONDUCT_NAMES = {number: name for name, number in CONDUCTS.items()}
OWN_COLUMNS = ("node", "from_node", "to_node", "owner", "conduct")


def inputs(case: Case) -> Iterator[Block]:
    if case.changes:
        yield "The case differs from the one that it is named for in these ways."
        yield Bullets(case.changes)
    yield "A value that varies is given as its range, or by the name of its column."
    if len(case.scenarios) > 1:
        chances = [f"{chance:.4g}" for chance in case.scenarios.values()]
        branches = [case.branches.get(name) for name in case.scenarios]
        known = [f"{b.parent} before step {b.step}" if b else "" for b in branches]
        columns = {"scenario": case.scenarios, "probability": chances}
        yield Table.of("Scenarios", columns | {"cannot be told from": known})
    nodes, stated = case.nodes.values(), case.source.document["nodes"]
    yield Table.of(
        "Nodes",
        {
            "node": case.nodes,
            "demand": [type(node.demand).__name__.lower() for node in nodes],
            "values": [_listed(stated[name] | {"demand": None}) for name in case.nodes],
        },
    )
    if markets := case.markets:
        document = case.source.document
        stated = {**document.get("reserves", {}), **document.get("capacity_markets", {})}
        yield Table.of(
            "Reserves and capacity markets",
            {
                "market": markets,
                "product": [market.product for market in markets.values()],
                "values": [_listed(stated[name] | {"direction": None}) for name in markets],
            },
        )
    document = case.source.document
    others = {
        f"{section}.{name}": _listed(table)
        for section in OPEN
        for name, table in document.get(section, {}).items()
    }
    others |= {name: _listed(document[name]) for name in ("rolling",) if name in document}
    yield Table.of("Other tables of the case", {"table": others, "values": others.values()})
    firms = case.firms.values()
    conducts = [firm.values.get("conduct", firm.cls.conduct) for firm in firms]
    yield Table.of(
        "Firms, with the values that differ from their type's defaults",
        {
            "firm": case.firms,
            "type": [firm.cls.type_name for firm in firms],
            "node": [_place(firm) for firm in firms],
            "owner": [firm.values.get("owner") or "" for firm in firms],
            "conduct": [CONDUCT_NAMES.get(conduct, f"{conduct:g}") for conduct in conducts],
            "values": [_firm_values(firm) for firm in firms],
        },
    )
    # Writing out a long case takes seconds, so see first whether it could be short enough.
    if case.steps <= 1000 and len(text := case.to_toml()) <= MOST_TEXT:
        yield Fold("The case file, to repeat the run", [Code(text)])


def _place(firm: FirmSpec) -> str:
    return " → ".join(str(firm.values[key]) for key in OWN_COLUMNS[:3] if key in firm.values)


def _firm_values(firm: FirmSpec) -> str:
    def is_default(key: str, value: Any) -> bool:
        default = getattr(firm.cls, key, None)
        if isinstance(value, Mapping):
            return not value
        return isinstance(default, int | float | str) and bool(np.all(value == default))

    values = firm.values.items()
    return _listed({k: v for k, v in values if k not in OWN_COLUMNS and not is_default(k, v)})


def _listed(values: Mapping[str, Any]) -> str:
    """A line may break between the entries, but not between a key and its value."""
    given = ((key, value) for key, value in values.items() if value is not None)
    return "; ".join(f"{key}\N{NO-BREAK SPACE}{_brief(value)}" for key, value in given)


def _brief(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, Mapping):
        parts = [f"{name}: {_brief(part)}" for name, part in value.items()]
        return f"({', '.join(parts[:3])}{', ...' if len(parts) > 3 else ''})"
    if isinstance(value, list | tuple) and all(isinstance(name, str) for name in value):
        return f"{', '.join(value):.80}"
    with suppress(TypeError, ValueError):  # a user's key may hold anything
        if not isinstance(value, str):
            numbers = np.asarray(value, dtype=float)
            return " to ".join(dict.fromkeys(f"{x:,.6g}" for x in (numbers.min(), numbers.max())))
    return f"{value!s:.80}"
