"""A line's investment: `flow <= availability * (capacity + new)`, each way."""

from collections.abc import Iterator, Mapping
from typing import Any

from scipy.optimize import LinearConstraint

from nashgrid.agents.assets.size import capacity_of, investment_conflicts
from nashgrid.agents.fields import Amount, Newer
from nashgrid.agents.firm import Firm
from nashgrid.agents.newer_keys import newer, newer_given
from nashgrid.agents.problem import Limit


class LineAsset(Firm):
    invests: Newer[bool] = False
    """If true, capacity may be added once: both ways, unless it has a `reverse_capacity`. The
    system operator builds an AC line as a price-taker, and its reactance stays as it is."""
    capacity_cost: Newer[Amount | None] = None
    """Each MW that is built costs this much a year."""
    max_capacity: Newer[Amount | None] = None
    """Investment may bring it to at most these MW, with what stands."""

    @classmethod
    def conflicts(cls, given: Mapping[str, Any]) -> Iterator[str]:
        standing = {"capacity": given.get("capacity")}
        yield from investment_conflicts(newer_given(cls, given) | standing, "capacity")

    def coupling_limits(self) -> Iterator[LinearConstraint]:
        if not newer(self).invests:
            return
        capacity, signed = capacity_of(self), "flow" in self.variables()
        ways = {"forward": 1, "reverse": -1} if self.reverse_capacity is None else {"forward": 1}
        for way, sign in ways.items():
            sent = self.each("flow") * sign if signed else self.each(way)
            limit = capacity.ceiling(sent, self.availability)
            # In MWh, so that its shadow price is one for each MWh.
            yield Limit(way, limit.A * self.step_hours, ub=limit.ub * self.step_hours)
