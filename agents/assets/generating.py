"""A generator's investment and offers.

output + raise <= availability * (capacity + new)
output - lower >= minimum
capacity sold  <= credit * (capacity + new)
"""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from scipy.optimize import LinearConstraint

from nashgrid.agents.assets.plant import Plant, held, offer_variables, offered
from nashgrid.agents.assets.size import capacity_of, investment_conflicts
from nashgrid.agents.fields import Amount, Array, Newer
from nashgrid.agents.newer_keys import newer, newer_given
from nashgrid.agents.problem import Variables


class GeneratingAsset(Plant):
    capacity_cost: Newer[Amount | None] = None
    """It pays this much a year for each MW that it builds."""
    max_capacity: Newer[Amount | None] = None
    """Investment may bring it to at most these MW, with what stands."""

    @classmethod
    def implied_keys(cls, given: Mapping[str, Any]) -> Mapping[str, float]:
        return {"capacity": 0.0} if newer_given(cls, given).get("invests") else {}

    @classmethod
    def conflicts(cls, given: Mapping[str, Any]) -> Iterator[str]:
        yield from super().conflicts(given)
        standing = {"capacity": given.get("capacity")}
        yield from investment_conflicts(newer_given(cls, given) | standing, "capacity")

    def coupling_limits(self) -> Iterator[LinearConstraint]:
        keys = newer(self)
        if not keys.invests and not offered(self):
            return
        output, capacity = self.each("output"), capacity_of(self)
        least = np.minimum(keys.minimum, self.capacity * self.availability)
        yield capacity.ceiling(output + held(self, "raise"), self.availability)
        yield LinearConstraint(output - held(self, "lower"), lb=least)
        for market in offered(self, "capacity"):
            yield capacity.ceiling(self.each(f"offer_{market}"), keys.credit)


def with_asset_variables(generator: Plant, output: tuple[Array, Array]) -> Variables:
    """Its output, with room for what it may build, then what it builds and what it offers."""
    if not newer(generator).invests:
        return {"output": output, **offer_variables(generator)}
    capacity = capacity_of(generator)
    widened = output[0], capacity.most(generator.availability)
    return {"output": widened, **capacity.variables, **offer_variables(generator)}


def water_for_reserves(dam: Plant) -> Iterator[LinearConstraint]:
    """`level >= hours * raise`, at the end of each step."""
    if offered(dam, "raise") and "level" in dam.variables():
        yield LinearConstraint(dam.each("level") - held(dam, "raise", in_mwh=True), lb=0.0)
