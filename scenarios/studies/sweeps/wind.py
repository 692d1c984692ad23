"""Random weather about a case's own wind."""

import math
import zlib
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

import numpy as np

from nashgrid.agents.errors import InputError
from nashgrid.agents.fields import Array
from nashgrid.agents.generators import SolarFirm
from nashgrid.market.engine.problem.setup import Setup
from nashgrid.market.results.accounts import expected
from nashgrid.market.results.result import Result
from nashgrid.scenarios.case.case import Case
from nashgrid.scenarios.case.faults import dotted


@dataclass(frozen=True)
class Weather:
    """A draw multiplies wind's availability by a lognormal factor of mean 1, and caps it at 1.

    The farms at a node share their factors, and so do all scenarios.
    """

    seed: int = 0
    spread: float = 0.3
    """The factor's standard deviation."""
    hours: float = 6.0
    """The time in which the correlation of its logarithm falls to 1/e."""
    correlation: float = 0.5
    """Of that logarithm, between any two nodes."""

    def __post_init__(self) -> None:
        faults = [
            f"The wind's {name} is {value!r}: give a number {rule}."
            for name, most, rule in (
                ("spread", 2, "from 0 to 2, as 0.3 for 30%"),
                ("hours", math.inf, "of 0 or more"),
                ("correlation", 1, "from 0 to 1"),
            )
            if not (isinstance(value := getattr(self, name), Real) and 0 <= float(value) <= most)
        ]
        if not (isinstance(self.seed, Integral) and self.seed >= 0):
            faults.append(f"The seed is {self.seed!r}: give a whole number, 0 or more.")
        if faults:
            raise InputError(*faults)

    def drawn(self, case: Case, draw: int) -> Case:
        """The case in this draw's weather, which depends on no other draw or node."""
        shared = self._noise(case, draw, 0)
        variance = math.log1p(self.spread**2)
        # Outages are sampled afterwards, from the farms and the scenarios as they are written.
        values, written = {}, case.with_values({"outages": None}) if case.outages else case
        for name, farm in _farms(written).items():
            own = self._noise(case, draw, 1, zlib.crc32(str(farm.get("node")).encode()))
            noise = math.sqrt(self.correlation) * shared + math.sqrt(1 - self.correlation) * own
            factor = np.exp(math.sqrt(variance) * noise - variance / 2)
            rows = np.minimum(farm["availability"] * factor, 1.0)
            key = dotted(("firms", name, "availability"))
            values[key] = dict(zip(written.scenarios, rows, strict=True))
        return case.with_values(values)

    def _noise(self, case: Case, *stream: int) -> Array:
        """A stationary AR(1) series of unit variance."""
        random = np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=stream))
        noise = random.standard_normal(case.steps)
        kept = math.exp(-case.step_hours / self.hours) if self.hours else 0.0
        noise[1:] *= math.sqrt(1 - kept**2)
        for step in range(1, case.steps):
            noise[step] += kept * noise[step - 1]
        return noise


def available_wind(result: Result) -> float:
    """The expected MWh that the farms could give, with whatever they build."""
    total = 0.0
    for name, farm in _farms(result.case).items():
        built = sum(new.built for new in result.outcomes[name].investment.values())
        total += expected(result.case, (farm.get("capacity", 1.0) + built) * farm["availability"])
    return total


def _farms(case: Setup) -> dict[str, Any]:
    farms = {
        name: firm.values
        for name, firm in case.firms.items()
        if firm.cls.role == "wind" and isinstance(firm.values.get("availability"), np.ndarray)
        if not issubclass(firm.cls, SolarFirm)
    }
    if not farms:
        raise InputError('There is no wind to draw: the case has no firm of type "wind".')
    return farms
