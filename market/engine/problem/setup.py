"""A market to be solved, as checked and immutable data.

Whatever may vary is a read-only array of shape (scenarios, steps).
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

import numpy as np

from nashgrid.agents import Firm
from nashgrid.agents.fields import Array
from nashgrid.agents.newer_keys import built_in
from nashgrid.agents.operator.lever import Lever
from nashgrid.market.engine.problem.demand import Demand, Fixed
from nashgrid.market.engine.problem.outages import Outages
from nashgrid.market.engine.problem.rolling import Rolling


@dataclass(frozen=True, eq=False)
class Node:
    """Demand at one place."""

    demand: Demand
    floor: Array
    extra_load: Array
    price_cap: float | Array | None = None
    """One number, unless it varies."""
    zone: str = ""
    """Nodes of one zone are one market to a strategic firm. By default it is the node's name."""
    x: float | None = None
    y: float | None = None
    carrier: str = "electricity"

    @property
    def cap(self) -> Array:
        """The price cap at every step, which is infinite where there is none."""
        cap = np.inf if self.price_cap is None else self.price_cap
        return np.broadcast_to(cap, self.floor.shape)

    @property
    def sloped(self) -> bool:
        """False at a fixed load or a junction, where the price is the balance's shadow price."""
        return not isinstance(self.demand, Fixed)


@dataclass(frozen=True, eq=False)
class ProductMarket:
    """A market for reserves or for firm capacity."""

    product: str
    """ "raise", "lower" or "capacity"."""
    nodes: tuple[str, ...]
    hours: float
    buyer: Node


@dataclass(frozen=True, eq=False)
class Cap:
    """A bound on the sum of firms' net injections, each at its rate. With no bound it is a tax."""

    rates: Mapping[str, float]
    """For each MWh, by fuel or by firm's name. The first that matches holds."""
    bound: float | None
    """Over the horizon."""
    sign: float = 1.0
    """1 where firms pay its price, and -1 where they earn it, as under a target."""
    expected: bool = False
    price: Array | None = None
    """The price, if there is no bound to set it."""


class Aversion(NamedTuple):
    """An owner maximises `(1 - weight) * E[profit] + weight * CVaR`."""

    weight: float
    tail: float
    """The probability of the worst scenarios, over which CVaR is its mean profit."""


class Branch(NamedTuple):
    """A scenario cannot be told from its parent before this step."""

    parent: str
    step: int


@dataclass(frozen=True, eq=False)
class FirmSpec:
    """A firm's class, and the value of every key that it declares, by attribute name."""

    cls: type[Firm]
    values: Mapping[str, Any]

    def key(self, name: str) -> Any:
        """A built-in key's value. It is the default if a user's class has its own use for the name.

        It is None if this type of firm has no such key.
        """
        return built_in(self.cls, self.values, name)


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
    branches: Mapping[str, Branch] = field(default_factory=dict)
    markets: Mapping[str, ProductMarket] = field(default_factory=dict)
    fuels: Mapping[str, Array] = field(default_factory=dict)
    """The price of each."""
    caps: Mapping[str, Cap] = field(default_factory=dict)
    levers: Mapping[str, Lever] = field(default_factory=dict)
    """Each has already moved its keys to its level."""
    outages: Outages | None = None
    """If there are any, the scenarios are their samples."""
    rolling: Rolling | None = None
    risk_aversion: Mapping[str, Aversion] = field(default_factory=dict)
    """By owner, or by firm that has none."""

    @property
    def probabilities(self) -> Array:
        return np.array(list(self.scenarios.values()))

    @property
    def has_common_market(self) -> bool:
        """Whether one price holds in all scenarios, so that they must be solved together."""
        capacity = any(market.product == "capacity" for market in self.markets.values())
        return capacity or any(cap.expected and cap.bound is not None for cap in self.caps.values())

    @property
    def averse(self) -> dict[str, Aversion]:
        """The owners that are not neutral after all. A tail of 1 is the mean itself."""
        several = len(self.scenarios) > 1
        listed = self.risk_aversion.items()
        return {owner: each for owner, each in listed if several and each.weight and each.tail < 1}

    def with_firm_keys(self, changes: Mapping[str, Mapping[str, Any]]) -> Self:
        """The same market with new values, by firm and attribute. A `Case` checks them."""
        firms = {
            name: replace(firm, values={**firm.values, **changes.get(name, {})})
            for name, firm in self.firms.items()
        }
        return replace(self, firms=firms)

    def with_levels(self, levels: Mapping[str, float]) -> Self:
        """The same market with these levers at these levels."""
        raise NotImplementedError("only a Case knows the keys that its levers move")

    def with_energy(self, energy: Mapping[str, float]) -> Self:
        """The same market with these stores at these MWh."""
        return with_key(self, "energy", energy)


def with_key[SetupT: Setup](case: SetupT, key: str, values: Mapping[str, Any]) -> SetupT:
    """The case with one key replaced in the firms that `values` names. Nothing is checked."""
    changed = {
        name: replace(case.firms[name], values={**case.firms[name].values, key: value})
        for name, value in values.items()
    }
    return replace(case, firms={**case.firms, **changed})
