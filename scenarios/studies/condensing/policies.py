"""What becomes of a case's caps, levers and ranges when its scenarios are days."""

from collections.abc import Iterator, Mapping
from typing import Any

from nashgrid.scenarios.case.case import Case
from nashgrid.scenarios.case.document import Document, changed
from nashgrid.scenarios.case.faults import Faults, Key, dotted
from nashgrid.scenarios.case.uncertainty import read_uncertainty
from nashgrid.scenarios.data.history.hints import Log, listed
from nashgrid.scenarios.studies.condensing.averaging import OF_THE_HORIZON

BOUNDS = ("at_most", "at_least")


def for_days(document: Document, long: Case, log: Log) -> Document:
    """The document of the days, with these three tables made to fit them."""
    share, scales = document["steps"] / long.steps, dict[Key, float]()
    new = dict(document)
    if bounded := [name for name, cap in long.caps.items() if cap.bound is not None]:
        new["caps"] = dict(document["caps"])
        for name in bounded:
            table = new["caps"][name] = {**document["caps"][name], "expected": True}
            for key in () if table.get("per_year") else table.keys() & BOUNDS:
                table[key], scales["caps", name, key] = table[key] * share, share
        log.note(
            "These caps now bound the mean over the days, at one price. A bound that is not"
            f" `per_year` was cut to one day's share: {listed(bounded)}."
        )
    lost: list[str] = []
    for section, tables in (("levers", _levers), ("uncertainty", _ranges)):
        new.pop(section, None)
        if kept := dict(tables(long, scales, lost)):
            new[section] = kept
    if lost:
        log.warn(
            "These levers and ranges were removed, since they change a series, a scenario or a"
            f" table that the days have taken in: {listed(lost)}."
        )
    return new


def _levers(long: Case, scales: Mapping[Key, float], lost: list[str]) -> Iterator[tuple[str, Any]]:
    for name, lever in long.levers.items():
        table = long.source.document["levers"][name]
        if any(_is_gone(key, long) for key in lever.moves):
            lost.append(name)
        elif scales.keys().isdisjoint(lever.moves):
            yield name, table
        else:
            moves = {dotted(key): rate * scales.get(key, 1) for key, rate in lever.moves.items()}
            yield name, {**table, "moves": moves}


def _ranges(long: Case, scales: Mapping[Key, float], lost: list[str]) -> Iterator[tuple[str, Any]]:
    for text, each in read_uncertainty(long.source.document, Faults({})).items():
        found = Faults({})
        changed(long.source.document, {text: 0.0}, found)
        factors = {scales.get(key, 1) if each.kind == "value" else 1 for key in found.changed}
        if len(factors) > 1 or any(_is_gone(key, long) for key in found.changed):
            lost.append(text)
        else:
            factor = next(iter(factors), 1)
            yield text, {each.kind: [point * factor for point in each.points]}


def _is_gone(key: Key, long: Case) -> bool:
    if key[0] == "levers" and key[1] in long.levers:
        return any(_is_gone(moved, long) for moved in long.levers[key[1]].moves)
    scenarios = long.source.document.get("scenarios", ["base"])
    return key[0] in OF_THE_HORIZON or (len(key) > 3 and key[-1] in scenarios)
