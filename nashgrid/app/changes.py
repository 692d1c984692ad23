"""What the page's controls do to a case."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from nashgrid.agents.errors import InputError
from nashgrid.agents.fields import Array
from nashgrid.app import inventory
from nashgrid.app.leftovers import without_leftovers
from nashgrid.app.numbers import written
from nashgrid.scenarios.case.case import Case, build
from nashgrid.scenarios.case.dimensions import compact
from nashgrid.scenarios.case.document import Document
from nashgrid.scenarios.case.faults import shown
from nashgrid.scenarios.case.outages import with_units_kept

NEW_STORE = {
    "type": "storage",
    "conduct": "regulated",
    "charge_efficiency": 0.95,
    "discharge_efficiency": 0.95,
    "cost": 1,
}
CAP_WORDS = {"at_most": "Cap on {}", "at_least": "Target for {}", "price": "Tax on {}"}

Tables = dict[str, dict[str, Any]]


@dataclass(frozen=True)
class Changes:
    """The controls' positions. The defaults leave a case as it is."""

    storage: Mapping[str, float] = field(default_factory=dict)
    """MWh by store, whether it is in the case or among `new_stores`."""
    conduct: float | None = None
    contracts: float | None = None
    """The share of available capacity that is sold forward."""
    wind: float = 1.0
    lines: float = 1.0
    buyer: str | None = None
    bought: str | None = None
    removed: tuple[str, ...] = ()
    fuels: Mapping[str, float] = field(default_factory=dict)
    """Each fuel's mean price."""
    caps: Mapping[str, float] = field(default_factory=dict)
    """Each cap's bound, or each tax's mean price."""
    levers: Mapping[str, float] = field(default_factory=dict)
    doubts: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    """By dotted key, the least and the most factor of a range that the case does not state."""

    def with_entry(self, group: str, name: str, value: Any) -> Changes:
        """With another value for one store, fuel, cap, lever or doubt. None undoes it."""
        entries = {**getattr(self, group), name: value}
        groups: Any = {group: {key: x for key, x in entries.items() if x is not None}}
        return replace(self, **groups)

    def listed(self, plain: Case, case: Case) -> Iterator[tuple[str, Changes]]:
        """Each change in words, with the changes that are left once it is undone.

        `plain` is the case as written.
        """
        starts = inventory.stores(plain) if self.storage else {}
        for name, mwh in self.storage.items():
            words = f"{name}: {written(mwh)} MWh, from {written(starts[name])}"
            yield words, self.with_entry("storage", name, None)
        if self.conduct is not None:
            yield f"Conduct {written(self.conduct)}", replace(self, conduct=None)
        if self.contracts is not None:
            words = f"Contracts for {written(100 * self.contracts)}% of capacity"
            yield words, replace(self, contracts=None)
        if self.wind != 1:
            yield f"Wind capacity at {written(100 * self.wind)}%", replace(self, wind=1.0)
        if self.lines != 1:
            yield f"Line capacity at {written(100 * self.lines)}%", replace(self, lines=1.0)
        for name, price in self.fuels.items():
            start = inventory.fuel_prices(plain)[name]
            words = f"Price of {name} {written(price)}, from {written(start)}"
            yield words, self.with_entry("fuels", name, None)
        for name, level in self.caps.items():
            key, start = inventory.cap_levels(plain)[name]
            words = f"{CAP_WORDS[key].format(name)} {written(level)}, from {written(start)}"
            yield words, self.with_entry("caps", name, None)
        for name, level in self.levers.items():
            words = f"Lever {name} at {written(level)} {case.levers[name].unit}".strip()
            yield words, self.with_entry("levers", name, None)
        if self.buyer and self.bought:
            yield f"{self.bought} merged into {self.buyer}", replace(self, buyer=None, bought=None)
        for name in self.removed:
            others = tuple(other for other in self.removed if other != name)
            yield f"{name} taken out", replace(self, removed=others)
        for key, (low, high) in self.doubts.items():
            words = f"{key} uncertain, from {written(100 * low)}% to {written(100 * high)}%"
            yield words, self.with_entry("doubts", key, None)

    def applied_to(self, case: Case) -> Case:
        """It lists its changes, and has another name, so that its results get another folder."""
        if self == Changes():
            return case
        plain = inventory.as_written(case)
        scaled = {*self.storage, *(name for name, _, _ in self._scaled(plain))}
        # Whole tables are replaced, since a dotted key would read `*` in a name as a pattern.
        document = with_units_kept(case, case.document(), scaled)
        document = document | {"name": f"{case.name}-changed", "firms": self._firms(plain)}
        for section, name, key, value in self._others(plain):
            tables = document[section]
            document[section] = tables | {name: tables[name] | {key: value}}
        document = without_leftovers(case, document, self.removed)
        if doubts := {key: {"factor": list(ends)} for key, ends in self.doubts.items()}:
            document["uncertainty"] = document.get("uncertainty", {}) | doubts
        changed = build(replace(case.source, document=document), {})
        return changed.with_changes_noted(words for words, _ in self.listed(plain, case))

    def _firms(self, case: Case) -> Document:
        tables = {name: dict(table) for name, table in case.document()["firms"].items()}
        factors = {}
        for name, key, factors[name] in self._scaled(case):
            tables[name][key] = _as_stated(factors[name] * case.firms[name].values[key])
        for name in inventory.strategic_firms(case):
            if self.conduct is not None:
                tables[name]["conduct"] = self.conduct
            if self.contracts is not None and inventory.generates(case, name):
                mw = factors.get(name, 1) * inventory.available(case, name)
                tables[name]["contract"] = _as_stated(self.contracts * mw)
        for name, node in inventory.new_stores(case).items():
            if self.storage.get(name):
                tables[name] = NEW_STORE | {"node": node}
        for name in self.storage.keys() & tables.keys():
            tables[name]["energy"] = self.storage[name]
        self._merge(case, tables)
        kept = {name: table for name, table in tables.items() if name not in self.removed}
        if not kept:
            raise InputError("Every firm is taken out, so there is no market. Put one back.")
        return kept

    def _scaled(self, case: Case) -> Iterator[tuple[str, str, float]]:
        groups = (inventory.wind_farms, self.wind), (inventory.limited_lines, self.lines)
        for group, factor in groups:
            for name in group(case) if factor != 1 else ():
                for key in ("capacity", "reverse_capacity"):
                    value = case.firms[name].values.get(key)
                    if value is not None and np.isfinite(value).all():
                        yield name, key, factor

    def _others(self, case: Case) -> Iterator[tuple[str, str, str, Any]]:
        for name, price in self.fuels.items():
            yield "fuels", name, "price", _with_mean(case, case.fuels[name], price)
        for name, level in self.caps.items():
            key, tax = inventory.cap_levels(case)[name][0], case.caps[name].price
            yield "caps", name, key, level if tax is None else _with_mean(case, tax, level)
        for name, level in self.levers.items():
            yield "levers", name, "level", level

    def _merge(self, case: Case, tables: Tables) -> None:
        if self.buyer is None or self.bought is None:
            return
        if self.buyer == self.bought:
            raise InputError(f"{shown(self.buyer)} cannot merge with itself. Choose two owners.")
        firms = inventory.owners(case)
        first = firms[self.buyer][0]
        conduct = tables[first].get("conduct", case.firms[first].values["conduct"])
        for name in (*firms[self.buyer], *firms[self.bought]):
            tables[name] |= {"owner": self.buyer, "conduct": conduct}


def _with_mean(case: Case, prices: Array, new: float) -> Any:
    """A price that varies keeps its shape."""
    old = case.probabilities @ prices.mean(1)
    return _as_stated(prices * (new / old) if old else prices + new)


def _as_stated(values: Array | float) -> Any:
    """(scenarios, steps), as briefly as a case file can give them."""
    if not isinstance(values, np.ndarray):
        return values
    least = compact(values).round(9)
    if least.size == 1:
        return least.item()
    return least[0] if len(least) == 1 else np.broadcast_to(least, values.shape)
