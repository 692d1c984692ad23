"""The upper level's variables: each candidate's MWh, its MW if those have a cost, and the levers.

All are levers here. A candidate's MWh go by the store's name, and its MW by "NAME.power".
"""

from collections.abc import Iterator, Mapping

import numpy as np

from nashgrid.agents.errors import InputError
from nashgrid.agents.fields import Array
from nashgrid.agents.operator.lever import Lever
from nashgrid.market.engine.problem.setup import FirmSpec, Setup, with_key
from nashgrid.market.engine.solvers.sensitivities import POWER
from nashgrid.market.sizing.candidates import candidates, grid_power, rates_within_max_power

Levels = Mapping[str, float]

FIRST_HOURS = (1.3, 7.7)
"""Bounds on the duration first tried. At whole steps a store's limits tie, and spoil its slopes."""
LEAST_WEIGHT = 1e-3
"""What is free still counts for so much, so that no more of it is built than is used."""
FREE_LEVER = 0.01
"""Likewise, all of a free lever counts for this share of one unit of the cheapest other."""
DIGITS = 14
"""Of a level, so that weighting it and unweighting it leaves no trace."""


class Choices:
    """Turns the operator's capacities, which are weighted by cost, into levels and cases."""

    def __init__(self, case: Setup) -> None:
        self.names = candidates(case)
        self.by_cost = bool(case.levers) or any(
            case.firms[name].key(key) is not None
            for name in self.names
            for key in ("energy_cost", "power_cost")
        )
        self.sizes = {label: size for name in self.names for label, size in _sizes(case, name)}
        """By label, the candidate and its key."""
        if faults := list(self._faults(case)):
            raise InputError(*faults)
        self.levers = {label: _as_lever(case, *size) for label, size in self.sizes.items()}
        self.levers |= case.levers
        self.sites = [*self.names, *case.levers]
        self.costs = np.array([lever.cost for lever in self.levers.values()])
        # A row for each site: its levels for one MWh at the duration first tried, or for one unit.
        first = np.array([self._first_levels(site) for site in self.sites])
        per_mwh = first[: len(self.names)] @ self.costs
        self.unit_cost = float(min(per_mwh[per_mwh > 0], default=1.0))
        """Money a year for a capacity of 1, which is one MWh of the cheapest candidate."""
        self.weights = self._weights()
        self.shares = first * self.weights / (first @ self.weights)[:, None]
        self.limits = self.weights * [lever.most for lever in self.levers.values()]

    def levels(self, capacity: Array) -> dict[str, float]:
        pairs = zip(self.levers.items(), capacity / self.weights, strict=True)
        return {name: min(float(f"{x:.{DIGITS}g}"), lever.max) for (name, lever), x in pairs}

    def capacity(self, levels: Levels) -> Array:
        return np.asarray(self.weights * [levels.get(name, 0.0) for name in self.levers])

    def levels_in(self, case: Setup) -> dict[str, float]:
        """As they stand in this case."""
        levels = {label: case.firms[firm].values[key] for label, (firm, key) in self.sizes.items()}
        return levels | {name: lever.level for name, lever in case.levers.items()}

    def annual_cost(self, levels: Levels) -> float | None:
        return self.cost(levels) if self.by_cost else None

    def cost(self, levels: Levels) -> float:
        """Money a year or, where the candidates have no costs, MWh."""
        return float(self.costs @ [levels.get(name, 0.0) for name in self.levers])

    def power(self, case: Setup) -> dict[str, float]:
        """Each candidate's MW in this case, where the operator counts costs."""
        return {name: grid_power(case.firms[name]) for name in self.names if self.by_cost}

    def _first_levels(self, site: str) -> list[float]:
        """A first guess spends alike on MWh and MW."""
        levels = {site: 1.0}
        if self.sizes.get(site + POWER) == (site, "power"):
            mwh, mw = (self.levers[label].cost or LEAST_WEIGHT**3 for label in (site, site + POWER))
            levels[site + POWER] = 1 / float(np.clip(mw / mwh, *FIRST_HOURS))
        return [levels.get(name, 0.0) for name in self.levers]

    def _weights(self) -> Array:
        weights, stores = self.costs / self.unit_cost, len(self.sizes)
        most = np.array([lever.most or 1.0 for lever in self.levers.values()])
        cheapest = min((weights * np.minimum(most, 1))[weights > 0], default=1.0)
        free = FREE_LEVER * cheapest / most[stores:]
        weights[stores:] = np.where(weights[stores:] > 0, weights[stores:], free)
        weights[:stores] = np.maximum(weights[:stores], LEAST_WEIGHT if self.costs.any() else 1)
        return np.asarray(weights)

    def _faults(self, case: Setup) -> Iterator[str]:
        every = "every candidate's `energy_cost` and `power_cost`"
        for label, (name, key) in self.sizes.items():
            firm = case.firms[name]
            cost = firm.key(f"{key}_cost")
            if cost is None and self.by_cost:
                other = "`candidate`" if case.levers else every
                yield (
                    f"The candidate {name!r} has no `energy_cost`, but the candidates are"
                    f" compared {'with levers ' if case.levers else ''}by cost: give it one, in"
                    f" money a year for each MWh, or remove {other}."
                )
            if cost == 0 and _most(firm, key) == np.inf:
                yield (
                    f"The candidate {name!r} has `{key}_cost` 0 and no `max_{key}`, so any size is"
                    " as cheap: give a cost above 0, or a maximum."
                )
            if label in case.levers:
                yield f"The lever {label!r} has the name of a candidate's size. Rename the lever."


def built[SetupT: Setup](case: SetupT, levels: Levels) -> SetupT:
    """The case with its candidates and its levers at these levels, or else at 0."""
    pulled = {name: levels.get(name, 0.0) for name in case.levers}
    if any(lever.level != pulled[name] for name, lever in case.levers.items()):
        case = case.with_levels(pulled)
    for name in candidates(case):
        for label, (_, key) in _sizes(case, name):
            case = with_key(case, key, {name: levels.get(label, 0.0)})
        for key, rate in rates_within_max_power(case.firms[name]).items():
            case = with_key(case, key, {name: rate})
    return case


def _sizes(case: Setup, name: str) -> Iterator[tuple[str, tuple[str, str]]]:
    yield name, (name, "energy")
    if case.firms[name].key("power_cost") is not None:
        yield name + POWER, (name, "power")


def _as_lever(case: Setup, name: str, key: str) -> Lever:
    firm = case.firms[name]
    cost = firm.key(f"{key}_cost")
    unit = "MWh" if key == "energy" else "MW"
    return Lever({("firms", name, key): 1.0}, _most(firm, key), 1.0 if cost is None else cost, unit)


def _most(firm: FirmSpec, key: str) -> float:
    """A store that may have no MW has no use for MWh, nor the other way round."""
    most = {"energy": firm.values.get("max_energy"), "power": firm.key("max_power")}
    if 0 in most.values():
        return 0.0
    return np.inf if most[key] is None else float(most[key])
