"""Batteries and pumped hydro."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from scipy.optimize import LinearConstraint
from scipy.sparse import csr_array

from nashgrid.agents.assets.storing import StorageAsset, asset_variables, sizes_of, store_coupling
from nashgrid.agents.fields import (
    Amount,
    AmountSeries,
    Array,
    Efficiency,
    Newer,
    Schedule,
    Series,
    Share,
    ShareSeries,
)
from nashgrid.agents.firm import both_at_once, netted
from nashgrid.agents.levels import check_levels
from nashgrid.agents.newer_keys import newer
from nashgrid.agents.problem import Limit, Variables


class StorageFirm(StorageAsset):
    """Moves energy in time. Charge and discharge are measured inside the store.

    level = (1 - standing_loss) ** hours * level before + hours * (charge - discharge)
    0 <= level <= energy
    injection = discharge_efficiency * discharge - charge / charge_efficiency
    """

    role = "storage"

    energy: Amount = 0.0
    """It holds at most these MWh. Only a candidate, or a store that invests in MWh, may leave
    this out."""
    power: Newer[Amount | None] = None
    """It buys at most these MW, and sells at most as many, measured at the grid. This excludes the
    two rates."""
    charge_rate: Amount = 0.5
    """It takes in at most this share of its `energy` in an hour."""
    discharge_rate: Amount = 0.5
    """It gives out at most this share of its `energy` in an hour."""
    charge_efficiency: Efficiency = 1.0
    """This share of what it buys is stored."""
    discharge_efficiency: Efficiency = 1.0
    """This share of what it releases is sold."""
    standing_loss: Newer[Share] = 0.0
    """It loses this share of its level in an hour."""
    cost: Series = 0.0
    """It pays this for each MWh that it charges, and for each that it discharges."""
    discharge_cost: Newer[Series] = 0.0
    """It pays this for each MWh that it sells, on top of `cost`."""
    initial_level: Share | None = None
    """It starts with this share of its `energy`. Otherwise it starts empty."""
    cyclic: bool = False
    """If true, it ends at the level where it starts, which it chooses. This excludes
    `initial_level`."""

    @classmethod
    def conflicts(cls, given: Mapping[str, Any]) -> Iterator[str]:
        yield from super().conflicts(given)
        if given.get("cyclic") and given.get("initial_level") is not None:
            yield "a cyclic store chooses its own level: remove `initial_level` or `cyclic`"

    def variables(self) -> Variables:
        size = sizes_of(self)
        return {
            "charge": (0.0, size.rating.most(size.charge)),
            "discharge": (0.0, size.rating.most(size.discharge)),
            "level": (0.0, size.energy.most()),  # at the end of the step
            **asset_variables(self),
        }

    def limits(self) -> Iterator[LinearConstraint]:
        yield _state_of_charge(self, self.each("charge") - self.each("discharge"))

    def injections(self, schedule: Schedule) -> Mapping[str, Array]:
        sold = self.discharge_efficiency * schedule["discharge"]
        return {self.node: sold - schedule["charge"] / self.charge_efficiency}

    def costs(self, schedule: Schedule) -> Array:
        sold = self.discharge_efficiency * schedule["discharge"]
        cycled = schedule["charge"] + schedule["discharge"]
        return np.asarray(self.cost * cycled + newer(self).discharge_cost * sold)

    def tidy(self, schedule: Schedule) -> Schedule:
        return netted(schedule, "charge", "discharge")

    def remarks(self, schedule: Schedule) -> Iterator[str]:
        if steps := both_at_once(schedule["charge"], schedule["discharge"]):
            yield (
                f"charges and discharges at once in {steps} of {self.steps} steps: wasting energy"
                " can pay at prices of zero or less, or when it lifts its owner's prices"
            )


class PumpedHydroFirm(StorageFirm):
    """A store that a river also fills, and whose level must stay within a band.

    level = level before, less its loss, + hours * (inflow + charge - discharge - spill)
    min_level * energy <= level <= max_level * energy
    """

    inflow: AmountSeries = 0.0
    """Water arrives at this rate, in MW measured inside the store."""
    max_spill: AmountSeries | None = None
    """It may spill at most these MW. By default it spills freely."""
    min_level: ShareSeries = 0.0
    """It holds at least this share of its `energy` at the end of each step."""
    max_level: ShareSeries = 1.0
    """It holds at most this share of its `energy` at the end of each step."""

    def variables(self) -> Variables:
        check_levels(self)
        level = self.min_level * self.energy, sizes_of(self).energy.most(self.max_level)
        return {**super().variables(), "level": level, "spill": (0.0, self.max_spill)}

    def limits(self) -> Iterator[LinearConstraint]:
        filling = self.each("charge") - self.each("discharge") - self.each("spill")
        yield _state_of_charge(self, filling, self.inflow)

    def coupling_limits(self) -> Iterator[LinearConstraint]:
        yield from store_coupling(self, self.min_level, self.max_level)


def _state_of_charge(store: StorageFirm, filling: csr_array, inflow: Any = 0.0) -> Limit:
    """`level = kept * level before + hours * (filling + inflow)`"""
    kept, hours = (1 - newer(store).standing_loss) ** store.step_hours, store.step_hours
    rows = store.each("level") - store.previous("level", store.cyclic) * kept - filling * hours
    opening = np.zeros(store.steps)  # as a share of its energy
    if store.initial_level:
        opening[0] = kept * store.initial_level
        rows = sizes_of(store).energy.less_built(rows, opening)
    given = opening * store.energy + inflow * hours
    return Limit("state_of_charge", rows, given, given)
