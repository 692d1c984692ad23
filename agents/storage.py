"""Batteries and other stores."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import LinearConstraint

from agents.fields import Amount, Array, Efficiency, Schedule, Series, Share
from agents.firm import LocalFirm, both_at_once, netted


class StorageFirm(LocalFirm):
    """Moves energy in time. Charge and discharge are measured inside the store."""

    role = "storage"

    energy: Amount = 0.0
    charge_rate: Amount = 0.5
    discharge_rate: Amount = 0.5
    charge_efficiency: Efficiency = 1.0
    discharge_efficiency: Efficiency = 1.0
    cost: Series = 0.0
    initial_level: Share | None = None
    cyclic: bool = False
    candidate: bool = False
    max_energy: Amount | None = None

    @classmethod
    def conflicts(cls, given: Mapping[str, Any]) -> Iterator[str]:
        if given.get("cyclic") and given.get("initial_level") is not None:
            yield "a cyclic store chooses its own level: remove `initial_level` or `cyclic`"
        if "energy" not in given and not given.get("candidate") and not cls.energy:
            yield "give its `energy` in MWh, or set `candidate = true` to have it sized"

    def variables(self) -> Mapping[str, tuple[ArrayLike, ArrayLike]]:
        return {
            "charge": (0.0, self.charge_rate * self.energy),
            "discharge": (0.0, self.discharge_rate * self.energy),
            "level": (0.0, self.energy),  # at the end of the step
        }

    def limits(self) -> Iterator[LinearConstraint]:
        rise = self.each("level") - self.previous("level", self.cyclic)
        inflow = (self.each("charge") - self.each("discharge")) * self.step_hours
        opening = np.zeros(self.steps)
        opening[0] = (self.initial_level or 0.0) * self.energy
        yield LinearConstraint(rise - inflow, opening, opening)

    def injections(self, schedule: Schedule) -> Mapping[str, Array]:
        sold = self.discharge_efficiency * schedule["discharge"]
        return {self.node: sold - schedule["charge"] / self.charge_efficiency}

    def costs(self, schedule: Schedule) -> Array:
        return np.asarray(self.cost * (schedule["charge"] + schedule["discharge"]))

    def tidy(self, schedule: Schedule) -> Schedule:
        return netted(schedule, "charge", "discharge")

    def remarks(self, schedule: Schedule) -> Iterator[str]:
        if steps := both_at_once(schedule["charge"], schedule["discharge"]):
            yield (
                f"charges and discharges at once in {steps} of {self.steps} steps: wasting energy"
                " can pay at prices of zero or less, or when it lifts its owner's prices"
            )
