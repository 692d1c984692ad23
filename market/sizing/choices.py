"""The upper level's variables: each candidate's MWh, and its MW if those have a cost."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from nashgrid.agents.errors import InputError
from nashgrid.agents.fields import Array
from nashgrid.market.engine.problem.setup import FirmSpec, Setup, SetupT, with_key
from nashgrid.market.sizing.candidates import candidates, grid_power

FIRST_HOURS = (1.3, 7.7)
"""Bounds on the duration first tried. At whole steps a store's limits tie, and spoil its slopes."""
LEAST_WEIGHT = 1e-3
"""What is free still counts for so much, so that no more of it is built than is used."""


@dataclass(frozen=True)
class Choice:
    firm: str
    key: str
    """`energy` or `power`."""
    most: float
    limit: str
    """The key that sets `most`."""
    cost: float | None
    """Money a year for each MWh or MW."""


class Choices:
    """Turns the operator's capacities, which are weighted by cost, into stores."""

    def __init__(self, case: Setup) -> None:
        self.names = candidates(case)
        self.each = [choice for name in self.names for choice in _choices(name, case.firms[name])]
        self.by_cost = any(choice.cost is not None for choice in self.each)
        if faults := list(self._faults()):
            raise InputError(*faults)
        self.costs = np.array([choice.cost or 0.0 for choice in self.each])
        # A row for each candidate: its sizes for one MWh, at the duration first tried.
        first = np.array([self._first_sizes(name) for name in self.names])
        per_mwh = first @ self.costs
        self.unit_cost = float(min(per_mwh[per_mwh > 0], default=1.0))
        """Money a year for a capacity of 1, which is one MWh of the cheapest candidate."""
        self.weights = np.ones(len(self.each))
        if per_mwh.any():
            self.weights = np.maximum(self.costs / self.unit_cost, LEAST_WEIGHT)
        self.shares = first * self.weights / (first @ self.weights)[:, None]
        self.limits = self.weights * [choice.most for choice in self.each]

    def sizes(self, capacity: Array, key: str) -> dict[str, float]:
        """The MWh, or the MW, of each candidate for which they are chosen."""
        pairs = zip(self.each, capacity / self.weights, strict=True)
        return {c.firm: min(float(f"{size:.14g}"), c.most) for c, size in pairs if c.key == key}

    def built(self, case: SetupT, capacity: Array) -> SetupT:
        for key in ("energy", "power"):
            case = with_key(case, key, self.sizes(capacity, key))
        return case

    def annual_cost(self, case: Setup) -> float | None:
        """Of the candidates as they stand in this case."""
        sizes = [case.firms[choice.firm].values[choice.key] for choice in self.each]
        return float(self.costs @ sizes) if self.by_cost else None

    def power(self, case: Setup) -> dict[str, float]:
        """Each candidate's MW in this case, where the operator counts costs."""
        return {name: grid_power(case.firms[name]) for name in self.names if self.by_cost}

    def _first_sizes(self, name: str) -> list[float]:
        """A first guess spends alike on MWh and MW."""
        cost = {choice.key: choice.cost or 1e-9 for choice in self.each if choice.firm == name}
        hours = np.clip(cost.get("power", 0) / cost["energy"], *FIRST_HOURS)
        return [(c.firm == name) / (hours if c.key == "power" else 1.0) for c in self.each]

    def _faults(self) -> Iterator[str]:
        for choice in self.each:
            if self.by_cost and choice.cost is None:
                yield (
                    f"The candidate {choice.firm!r} has no `energy_cost`, but the candidates are"
                    " compared by cost: give it one, in money a year for each MWh, or remove every"
                    " candidate's `energy_cost` and `power_cost`."
                )
            if choice.cost == 0 and choice.most == np.inf:
                yield (
                    f"The candidate {choice.firm!r} has `{choice.key}_cost` 0 and no"
                    f" `max_{choice.key}`, so any size is as cheap: give a cost above 0, or a"
                    " maximum."
                )


def _choices(name: str, firm: FirmSpec) -> Iterator[Choice]:
    mwh, mw = (
        np.inf if most is None else float(most)
        for most in (firm.values.get("max_energy"), firm.key("max_power"))
    )
    if firm.key("power_cost") is not None:
        yield Choice(
            name,
            "energy",
            mwh if mw else 0.0,
            "max_energy" if mw else "max_power",
            firm.key("energy_cost"),
        )
        yield Choice(
            name,
            "power",
            mw if mwh else 0.0,
            "max_power" if mwh else "max_energy",
            firm.key("power_cost"),
        )
        return
    limit = "max_energy"
    if firm.key("power") is None and mw < np.inf:  # its MW grow with its MWh
        keys = firm.values
        buys = keys["charge_rate"] / keys["charge_efficiency"]
        if rate := max(buys, keys["discharge_rate"] * keys["discharge_efficiency"]):
            mwh, limit = min((mwh, limit), (mw / rate, "max_power"))
    yield Choice(name, "energy", mwh, limit, firm.key("energy_cost"))
