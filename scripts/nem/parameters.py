"""The numbers that are fitted, and the months that they never see."""

import tomllib
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

FITTED = Path(__file__).with_name("fitted.toml")
YEAR, HELD_OUT = 2024, (3, 6, 9, 12)
"""The last month of each quarter. Their prices are scored, and never fitted to."""


def _between(low: float, high: float) -> Any:
    return field(metadata={"bounds": (low, high)})


@dataclass(frozen=True)
class Parameters:
    """Each is positive, and has the bounds within which it is plausible. Money is $/MWh."""

    elasticity: float = _between(0.015, 0.1)
    """Of demand, at a region's mean load."""
    conduct: float = _between(0.01, 0.5)
    coal_minimum: float = _between(0.9, 1.5)
    """What coal offers at any price, over its minimum stable load."""
    coal_rise: float = _between(10, 300)
    """From coal's first offer to its last."""
    brown_discount: float = _between(1, 60)
    """How far below its cost brown coal's first offer is."""
    scarce_fuel: float = _between(1, 40)
    """How much higher coal and hydro offer, in a month when twice as much gas is burnt."""
    gas_rise: float = _between(50, 2000)
    peaker_discount: float = _between(1, 100)
    peaker_share: float = _between(0.55, 1)
    """The share of a peaker's MW that is ready."""
    hydro_rise: float = _between(20, 1000)
    """Of a plant that runs half the time."""
    readiness: float = _between(0.01, 0.5)
    """The share of hydro's MW that is ready is its capacity factor to this power."""
    tas_water: float = _between(1, 1.2)
    """Tasmania's inflow, over its metered output."""
    ramp_lag: float = _between(0.1, 10)
    """The % by which offers are steeper, in an hour when residual load rises by 1% of the load."""
    certificate: float = _between(20, 70)
    """How far below zero the first offer of wind and solar is."""
    renewable_rise: float = _between(2, 120)
    line_share: float = _between(0.5, 1)
    """The usable share of a line's notional limit."""
    basslink_share: float = _between(0.5, 1)
    """The same, out of Tasmania."""
    vic_congestion: float = _between(0.05, 1)
    """MW off the limit from VIC to NSW, for each MW of NSW's solar."""
    qld_congestion: float = _between(0.05, 1)
    """The same, from QLD."""


BOUNDS: dict[str, tuple[float, float]] = {f.name: f.metadata["bounds"] for f in fields(Parameters)}


def read_fitted() -> Parameters:
    return Parameters(**tomllib.loads(FITTED.read_text("utf-8"))["model"])


def read_refits() -> dict[str, list[float]]:
    """For a few parameters, the least and the most that refits on resampled weeks support."""
    return dict(tomllib.loads(FITTED.read_text("utf-8"))["refits"])
