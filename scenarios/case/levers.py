"""The `levers` of a case file, and the document that their levels give.

A key that levers move is `its value as written + sum(rate * level)`.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from nashgrid.agents.errors import InputError
from nashgrid.agents.fields import Amount
from nashgrid.agents.operator.lever import Lever
from nashgrid.agents.transmission import TransmissionFirm
from nashgrid.market.engine.problem.setup import Setup
from nashgrid.scenarios.case.dimensions import compact, is_number
from nashgrid.scenarios.case.document import Document, Takes, changed
from nashgrid.scenarios.case.faults import Faults, Key, dotted, shown, suggestion
from nashgrid.scenarios.case.outages import OUTAGE_KEYS
from nashgrid.scenarios.case.schema import firm_keys, keys_of

FIXED = ("scenarios", "branches", "series", "levers", "uncertainty", "rolling")
"""These sections say how the market is studied, and are no part of it that could be changed."""
FAR = 1e6
"""The level at which a lever with no `max` is checked: beyond any market's MW, or any share."""
DIGITS = 13
"""Of a moved value, so that 0.3 - 3 * 0.1 is 0 and not just below it."""


class LeverKeys:
    """A table under `levers`: something that the operator may pay for, to calm prices."""

    moves: dict[str, Any]
    """Each key of the case that it moves, and how far that rises for one unit of level."""
    max: Amount | None = None
    """The highest level. A lever that costs nothing must have one."""
    cost: Amount = 0.0
    """Money a year for each unit of level."""
    unit: str = ""
    """A label for the level, such as "MW"."""
    step: Annotated[float, Field(gt=0)] | None = None
    """If it is given, the level is a multiple of it."""
    level: Amount = 0.0
    """The level that `solve` uses. `size` ignores it, and chooses its own."""


LEVER_KEYS = keys_of(LeverKeys)


class Levers:
    """Reads the levers of a case as it is written, and moves its keys."""

    def __init__(self, document: Document, written: Setup, faults: Faults, takes: Takes) -> None:
        """`faults` has been through the checking of `written`, and so holds its values."""
        self.document, self.written, self.faults, self.takes = document, written, faults, takes
        self.starts: dict[Key, Any] = {}
        """The value as written of each key that may move."""
        _read_outages(document, faults)
        read = {name: self._read(name, table) for name, table in document["levers"].items()}
        faults.raise_any()
        self.each = {name: lever for name, lever in read.items() if lever}

    def moved(self, levels: Mapping[str, float]) -> Document:
        shifts = dict.fromkeys(self.starts, 0.0)
        for name, level in levels.items():
            for key, rate in self.each[name].moves.items():
                shifts[key] += rate * level
        values = {dotted(key): _sum(self.starts[key], shift) for key, shift in shifts.items()}
        return changed(self.document, values, Faults({}))

    def check(self, levels: Mapping[str, float], build: Callable[[Document], Any]) -> Any:
        """What `build` makes of the moved document. If that is invalid, the levers are named."""
        try:
            _read_outages(moved := self.moved(levels), Faults({}))
            return build(moved)
        except InputError as error:
            pulled = {name: level for name, level in levels.items() if level}
            at = " and ".join(f"{dotted(('levers', n))} at {x:,.10g}" for n, x in pulled.items())
            remedy = "Lower its `max`, or give it one." if len(pulled) == 1 else "Lower a `max`."
            if "valid integer" in error.faults[0]:
                remedy = "Give it a `step` that moves the key by whole numbers."
            self.faults.add(
                (), None, f"{at} would make the case invalid: {error.faults[0]} {remedy}"
            )
            self.faults.raise_any()

    def check_ranges(self, build: Callable[[Document], Any]) -> None:
        """Each lever at its highest level, and then all of them."""
        ends = {name: _end(lever) for name, lever in self.each.items()}
        for name, end in ends.items():
            self.check({name: end}, build)
        if len(ends) > 1:
            self.check(ends, build)
        for name, lever in self.each.items():
            if fault := lever.fault(lever.level):
                self.faults.add(("levers", name, "level"), lever.level, f"{fault}.")
        self.faults.raise_any()

    def _read(self, name: str, table: Mapping[str, Any]) -> Lever | None:
        where, faults = ("levers", name), self.faults
        if (keys := LEVER_KEYS.read(table, where, faults)) is None:
            return None
        if not keys["cost"] and keys["max"] is None:
            problem = "it costs nothing and has no `max`, so any level is as cheap. Give it either."
            faults.add(where, None, problem)
        before, moves = len(faults.messages), dict[Key, float]()
        for text, rate in _flat(keys["moves"]):
            if not (is_number(rate) and math.isfinite(rate)):
                problem = "must be a number: how far the key rises for one unit of level."
                faults.add((*where, "moves", text), rate, problem)
                continue
            for key in self._keys(text, (*where, "moves", text)):
                moves[key] = moves.get(key, 0.0) + rate
        moves = {key: rate for key, rate in moves.items() if rate}
        if not moves and len(faults.messages) == before:
            problem = 'it moves no key. Give one, as moves = { "firms.NAME.capacity" = 1 }.'
            faults.add(where, None, problem)
        most = math.inf if keys["max"] is None else keys["max"]
        return Lever(moves, most, keys["cost"], keys["unit"], keys["step"], keys["level"])

    def _keys(self, text: str, where: Key) -> list[Key]:
        """The keys that a dotted text means. A `*` passes over those that cannot move."""
        found = Faults({})
        changed(self.document, {text: 0.0}, found, self.takes)
        problems = {key: self._problem(key) for key in sorted(found.changed)}
        keys = [] if found.messages else [key for key in problems if not problems[key]]
        if not keys:
            said = (message.split(": ", 1)[-1] for message in found.messages)
            self.faults.add(where, None, next(said, None) or next(iter(problems.values())))
        for key in keys:
            self.starts[key] = self._value(key)
            if key[2:] == ("capacity",) and _is_line(self.written, key):
                reverse = (*key[:2], "reverse_capacity")  # its default comes before any move
                self.starts[reverse] = self._value(reverse)
        return keys

    def _problem(self, key: Key) -> str:
        """Why a key cannot move, if it cannot."""
        if len(key) < 3 or key[0] in FIXED:
            return "a lever moves a key of a named table, such as firms.NAME.capacity."
        if (table := self.faults.values.get(key[:2])) is None:
            names = self.document.get(key[0], ())
            return f"the case has no such table. {suggestion(key[1], names, key[0])}"
        if key[2] not in table:
            return f"unknown key. {suggestion(key[2], table, 'keys here')}"
        if key[0] == "firms" and table.get("candidate") and key[2] in _sized(table):
            return "the operator sizes this candidate already. Remove `candidate`, or this move."
        value = self._value(key)
        if value is None or (_is_numeric(value) and not np.isfinite(value).all()):
            return "it has no value to move from. Give it one in the case."
        return "" if _is_numeric(value) else f"only a number can move, and this is {shown(value)}."

    def _value(self, key: Key) -> Any:
        section, name, field, *within = key
        value = self.faults.values[section, name][field]
        if section == "firms":
            firm = self.written.firms[name]
            if attribute := firm_keys(firm.cls).attributes.get(field):
                value = firm.values[attribute]
            if value is None and field == "reverse_capacity" and _is_line(self.written, key):
                value = firm.values["capacity"]
        scenarios = list(self.written.scenarios)
        for part in within:
            if isinstance(value, np.ndarray) and value.ndim == 2 and part in scenarios:
                value = value[scenarios.index(part)]
            else:
                value = value.get(part) if isinstance(value, Mapping) else None
        return value


def lever_warnings(case: Setup) -> Iterator[str]:
    for name, lever in case.levers.items():
        for key in lever.moves:
            one_way = (*key[:2], "reverse_capacity") not in lever.moves
            if key[2:] == ("capacity",) and _is_line(case, key) and one_way:
                yield (
                    f"The lever {shown(name)} changes {shown(key[1])} in one direction only."
                    " To change both, have it move the line's `reverse_capacity` too."
                )


def _read_outages(document: Document, faults: Faults) -> None:
    """A case's outages are otherwise read only once its levers have moved."""
    for name, table in document.get("outages", {}).items():
        OUTAGE_KEYS.read(table, ("outages", name), faults)
    faults.raise_any()


def _flat(table: Mapping[str, Any], path: str = "") -> Iterator[tuple[str, Any]]:
    """A dotted key that was written without quotes arrives as tables within tables."""
    for name, value in table.items():
        if isinstance(value, Mapping):
            yield from _flat(value, f"{path}{name}.")
        else:
            yield path + name, value


def _end(lever: Lever) -> float:
    if math.isfinite(lever.most):
        return lever.most
    return math.ceil(FAR / lever.step) * lever.step if lever.step else FAR


def _sized(store: Mapping[str, Any]) -> tuple[str, ...]:
    return ("energy",) if store.get("power_cost") is None else ("energy", "power")


def _is_line(case: Setup, key: Key) -> bool:
    return key[0] == "firms" and issubclass(case.firms[key[1]].cls, TransmissionFirm)


def _is_numeric(value: Any) -> bool:
    return is_number(value) or isinstance(value, np.ndarray)


def _sum(start: Any, shift: float) -> Any:
    """As a number if it can be, else as one row of steps, else by scenario and step."""
    least = compact(start) if np.ndim(start) == 2 else np.asarray(start, float)
    if shift:
        size = max(float(abs(least).max()), abs(shift))
        least = np.round(least + shift, DIGITS - math.ceil(math.log10(size))) + 0.0
    if least.size == 1:
        return least.item()
    return least[0] if least.ndim == 2 and len(least) == 1 else np.broadcast_to(least, start.shape)
