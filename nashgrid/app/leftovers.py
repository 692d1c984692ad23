"""Once a firm is taken out or bought, the tables that name it would make the case invalid."""

from collections.abc import Collection, Iterable, Iterator
from typing import Any

from nashgrid.app.inventory import has
from nashgrid.market.engine.problem.adders import first_match
from nashgrid.scenarios.case.case import Case
from nashgrid.scenarios.case.document import Document
from nashgrid.scenarios.case.faults import Faults, dotted
from nashgrid.scenarios.case.uncertainty import read_uncertainty

Entries = Iterator[tuple[str, Any]]


def without_leftovers(case: Case, document: Document, removed: Collection[str]) -> Document:
    """A document that was made from the case, without what was only about firms that are gone."""
    owners = {table.get("owner") or name for name, table in document["firms"].items()}
    averse = document.get("risk_aversion", {})
    sections = {"risk_aversion": {name: table for name, table in averse.items() if name in owners}}
    if removed:
        kept = [name for name in case.firms if name not in removed]
        sections["outages"] = dict(_outages(case, document, kept))
        sections["caps"] = {
            name: table
            for name, table in document.get("caps", {}).items()
            if _matched(case, table["rates"], kept)
        }
        sections["levers"] = dict(_levers(case, document, removed))
        # Only the case's own firms can be asked for their defaults.
        left = document | sections | {"firms": {name: document["firms"][name] for name in kept}}

        def stays(key: str) -> bool:
            return has(case, left, key) or not has(case, case.source.document, key)

        ranges = read_uncertainty(document, Faults({})).items()
        sections["uncertainty"] = {key: {x.kind: list(x.points)} for key, x in ranges if stays(key)}
        if forecasts := document.get("rolling", {}).get("forecast"):
            known = {key: value for key, value in forecasts.items() if stays(key)}
            sections["rolling"] = document["rolling"] | {"forecast": known}
    return {key: x for key, x in (document | sections).items() if key not in sections or x}


def _matched(case: Case, patterns: Iterable[str], firms: Iterable[str]) -> set[str]:
    return {name for name in firms if first_match(patterns, name, case.firms[name])}


def _outages(case: Case, document: Document, kept: list[str]) -> Entries:
    failing: set[str] = set()
    for name, table in document.get("outages", {}).items():
        given = [table["firms"]] if isinstance(table["firms"], str) else table["firms"]
        patterns = [pattern for pattern in given if _matched(case, [pattern], kept)]
        if new := _matched(case, patterns, kept) - failing:
            units = {firm: count for firm, count in table.get("units", {}).items() if firm in new}
            yield name, table | {"firms": patterns, "units": units}
        failing |= new


def _levers(case: Case, document: Document, removed: Collection[str]) -> Entries:
    for name, lever in case.levers.items():
        moves = {
            dotted(key): rate
            for key, rate in lever.moves.items()
            if not (key[0] == "firms" and key[1] in removed)
        }
        if moves:
            yield name, document["levers"][name] | {"moves": moves}
