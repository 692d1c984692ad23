"""What the page's controls do to a case."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from nashgrid.agents.errors import InputError
from nashgrid.agents.fields import Array
from nashgrid.agents.generators import Generator, SolarFirm, WindFirm
from nashgrid.agents.transmission import TransmissionFirm
from nashgrid.scenarios.case.case import Case
from nashgrid.scenarios.case.dimensions import compact
from nashgrid.scenarios.case.faults import shown

NEW_STORE = {
    "type": "storage",
    "conduct": "regulated",
    "charge_efficiency": 0.95,
    "discharge_efficiency": 0.95,
    "cost": 1,
}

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

    def applied_to(self, case: Case) -> Case:
        if self == Changes():
            return case
        # Whole tables are replaced, since a dotted key would read `*` in a name as a pattern.
        tables = {name: dict(table) for name, table in case.source.document["firms"].items()}
        for name, key, value in self._values(case):
            tables[name][key] = _as_stated(value) if isinstance(value, np.ndarray) else value
        for name, node in new_stores(case).items():
            if self.storage.get(name):
                tables[name] = NEW_STORE | {"node": node, "energy": self.storage[name]}
        self._merge(case, tables)
        kept = {name: table for name, table in tables.items() if name not in self.removed}
        return case.with_values({"firms": kept})

    def _values(self, case: Case) -> Iterator[tuple[str, str, Any]]:
        farms, limited, strategic = wind_farms(case), limited_lines(case), strategic_firms(case)
        for name, firm in case.firms.items():
            values = firm.values
            if name in self.storage:
                yield name, "energy", self.storage[name]
            factor = self.wind if name in farms else self.lines if name in limited else 1
            for key in ("capacity", "reverse_capacity") if factor != 1 else ():
                if values.get(key) is not None and np.isfinite(values[key]).all():
                    yield name, key, factor * values[key]
            if name in strategic and self.conduct is not None:
                yield name, "conduct", self.conduct
            if name in strategic and self.contracts is not None and _generates(case, name):
                yield name, "contract", self.contracts * factor * _available(case, name)

    def _merge(self, case: Case, tables: Tables) -> None:
        if self.buyer is None or self.bought is None:
            return
        if self.buyer == self.bought:
            raise InputError(f"{shown(self.buyer)} cannot merge with itself. Choose two owners.")
        firms = owners(case)
        first = firms[self.buyer][0]
        conduct = tables[first].get("conduct", case.firms[first].values["conduct"])
        for name in (*firms[self.buyer], *firms[self.bought]):
            tables[name] |= {"owner": self.buyer, "conduct": conduct}


def owners(case: Case) -> dict[str, list[str]]:
    """Each player's firms. AC lines are the system operator's, and cannot be bought."""
    firms: dict[str, list[str]] = {}
    for name, firm in case.firms.items():
        if firm.key("reactance") is None:
            firms.setdefault(firm.values["owner"] or name, []).append(name)
    return firms


def strategic_firms(case: Case) -> set[str]:
    """The firms of the generators' owners that use market power, or of all if none does."""
    sellers = [firms for firms in owners(case).values() if any(_generates(case, f) for f in firms)]
    strategic = [firms for firms in sellers if case.firms[firms[0]].values["conduct"]]
    return {name for firms in strategic or sellers for name in firms}


def wind_farms(case: Case) -> set[str]:
    return _of_type(case, WindFirm) - _of_type(case, SolarFirm)


def limited_lines(case: Case) -> set[str]:
    lines = _of_type(case, TransmissionFirm)
    return {name for name in lines if np.isfinite(case.firms[name].values["capacity"]).all()}


def stores(case: Case) -> dict[str, float]:
    """The MWh of each store that can be resized: candidates, then the others, then new ones."""
    firms = {
        name: firm.values
        for name, firm in case.firms.items()
        if firm.cls.role == "storage" and isinstance(firm.values.get("energy"), int | float)
    }
    names = sorted(firms, key=lambda name: not firms[name].get("candidate"))
    return {name: firms[name]["energy"] for name in names} | dict.fromkeys(new_stores(case), 0.0)


def new_stores(case: Case) -> dict[str, str]:
    """A free name for a store at each node, and that node."""
    taken, names = {*case.firms, *owners(case)}, {}
    for node in case.nodes:
        name = f"new store at {node}"
        while name in taken or name in names:
            name += "'"
        names[name] = node
    return names


def storage_range(case: Case, mwh: float) -> float:
    """A round top for a store's slider: twice its MWh, or half an hour of a mean node's supply."""
    supply = sum(_available(case, name).max() for name in _of_type(case, Generator))
    least = max(2 * mwh, supply / len(case.nodes) / 2) or 100
    decade = 10.0 ** math.floor(math.log10(least))
    return next(decade * times for times in (1, 2, 5, 10) if decade * times >= least)


def mean_conduct(case: Case) -> float:
    conducts = [case.firms[name].values["conduct"] for name in strategic_firms(case)]
    return float(np.mean(conducts or 0))


def contracted_share(case: Case) -> float:
    plants = strategic_firms(case) & _of_type(case, Generator)
    sold = sum(case.firms[name].values["contract"].mean() for name in plants)
    return float(sold / (sum(_available(case, name).mean() for name in plants) or 1))


def _of_type(case: Case, cls: type) -> set[str]:
    return {name for name, firm in case.firms.items() if issubclass(firm.cls, cls)}


def _generates(case: Case, name: str) -> bool:
    return issubclass(case.firms[name].cls, Generator)


def _available(case: Case, name: str) -> Array:
    values = case.firms[name].values
    return np.asarray(values["capacity"] * values["availability"])


def _as_stated(values: Array) -> Any:
    """(scenarios, steps), as briefly as a case file can give them."""
    least = compact(values).round(9)
    if least.size == 1:
        return least.item()
    return least[0] if len(least) == 1 else np.broadcast_to(least, values.shape)
