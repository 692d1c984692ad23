"""A market to be solved, as checked and immutable data.

Whatever may vary is a read-only array of shape (scenarios, steps).
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from agents import Firm
from agents.fields import Array
from market.demand import Demand


@dataclass(frozen=True, eq=False)
class Node:
    """Demand at one place."""

    demand: Demand
    floor: Array
    extra_load: Array
    price_cap: float | None = None


@dataclass(frozen=True, eq=False)
class FirmSpec:
    """A firm's class, and the value of every key that it declares, by attribute name."""

    cls: type[Firm]
    values: Mapping[str, Any]


@dataclass(frozen=True, eq=False)
class Setup:
    """Nodes, firms, steps and scenarios."""

    name: str
    steps: int
    step_hours: float
    scenarios: Mapping[str, float]
    nodes: Mapping[str, Node]
    firms: Mapping[str, FirmSpec]
    times: tuple[str, ...] | None = None

    @property
    def probabilities(self) -> Array:
        return np.array(list(self.scenarios.values()))

    def with_energy(self, energy: Mapping[str, float]) -> Self:
        """The same market with these stores at these MWh."""
        resized = {
            name: replace(self.firms[name], values={**self.firms[name].values, "energy": mwh})
            for name, mwh in energy.items()
        }
        return replace(self, firms={**self.firms, **resized})
