"""A generator's investment and offers.

output + raise <= availability * (capacity + new)
output - lower >= minimum + min_share * (capacity + new)
capacity sold  <= credit * (capacity + new)
"""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from scipy.optimize import LinearConstraint

from nashgrid.agents.assets.plant import Plant, held, offer_variables, offered
from nashgrid.agents.assets.size import capacity_of, investment_conflicts
from nashgrid.agents.fields import Amount, Array, Newer
from nashgrid.agents.investment import share_of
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
        yield from generator_coupling(self)


def least_output(generator: Plant, min_share: Any = 0.0) -> Array:
    """The MW that it must produce before it builds, or all that is available if that is less."""
    least = newer(generator).minimum + share_of(generator.capacity, min_share)
    return np.asarray(np.minimum(least, generator.capacity * generator.availability))


def with_asset_variables(generator: Plant, output: tuple[Array, Array]) -> Variables:
    """Its output, with room for what it may build, then what it builds and what it offers."""
    if not newer(generator).invests:
        return {"output": output, **offer_variables(generator)}
    capacity = capacity_of(generator)
    widened = output[0], capacity.most(generator.availability)
    return {"output": widened, **capacity.variables, **offer_variables(generator)}


def generator_coupling(generator: Plant, min_share: Any = 0.0) -> Iterator[LinearConstraint]:
    keys = newer(generator)
    if not keys.invests and not offered(generator):
        return
    output, capacity = generator.each("output"), capacity_of(generator)
    yield capacity.ceiling(output + held(generator, "raise"), generator.availability)
    running = np.minimum(min_share, generator.availability)
    above = capacity.less_built(output - held(generator, "lower"), running)
    yield LinearConstraint(above, lb=least_output(generator, min_share))
    for market in offered(generator, "capacity"):
        yield capacity.ceiling(generator.each(f"offer_{market}"), keys.credit)


def water_for_reserves(dam: Plant) -> Iterator[LinearConstraint]:
    """`level >= hours * raise`, at the end of each step."""
    if offered(dam, "raise") and "level" in dam.variables():
        yield LinearConstraint(dam.each("level") - held(dam, "raise", in_mwh=True), lb=0.0)
