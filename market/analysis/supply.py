"""The most MW that a plant could give at each step, had it saved all its energy for that step."""

from typing import Any

import numpy as np

from nashgrid.agents import HydroFirm, PumpedHydroFirm, StorageFirm
from nashgrid.agents.fields import Array
from nashgrid.agents.levels import fullest
from nashgrid.market.engine.problem.setup import FirmSpec
from nashgrid.market.results.outcome import FirmOutcome

SHEDDING = "load shedding"
"""The `fuel` of a firm that stands for load which is not served, and so is no supply."""


def most_supply(spec: FirmSpec, firm: FirmOutcome, step_hours: float) -> Array:
    """At its last node: what its bounds allow, as far as its water or its charge goes."""
    *_, sold = firm.injections.values()
    if issubclass(spec.cls, HydroFirm):
        keys = spec.values
        inflow = np.broadcast_to(keys["inflow"] * step_hours, sold.shape)
        mwh = _releasable(spec, keys["reservoir"], inflow, 0.0, (0.0, 1.0))
    elif issubclass(spec.cls, StorageFirm):
        mwh = _of_store(spec, firm, step_hours, sold.shape)
    else:
        mwh = np.inf
    # A subclass may have loosened these limits, and it could give at least what it did.
    return np.asarray(np.maximum(np.minimum(sold + firm.spare, mwh / step_hours), sold))


def _of_store(spec: FirmSpec, firm: FirmOutcome, hours: float, shape: tuple[int, ...]) -> Any:
    keys, built = spec.values, {key: each.built for key, each in firm.investment.items()}
    energy = keys["energy"] + built.get("energy", 0.0)
    charge = keys["charge_rate"] * energy
    if spec.key("power") is not None or "power" in built:
        charge = ((spec.key("power") or 0.0) + built.get("power", 0.0)) * keys["charge_efficiency"]
    inflow, band = np.zeros(shape), (0.0, 1.0)
    if issubclass(spec.cls, PumpedHydroFirm):
        inflow, band = inflow + keys["inflow"], (keys["min_level"], keys["max_level"])
    released = _releasable(spec, energy, inflow * hours, charge * hours, band)
    return released * keys["discharge_efficiency"]


def _releasable(spec: FirmSpec, size: Any, inflow: Array, bought: Any, band: Any) -> Any:
    """The most MWh in store before each step, plus its inflow, less what must stay."""
    low, high = (np.broadcast_to(share * size, inflow.shape) for share in band)
    cyclic, gain = spec.values["cyclic"], inflow + bought
    full = np.broadcast_to(size, inflow.shape)[:, :1]
    opening = high[:, -1:] if cyclic else full * (spec.values["initial_level"] or 0.0)
    before = np.hstack([opening, fullest(opening, gain, high)[:, :-1]])
    released = before + inflow - low
    if cyclic:  # what it releases must come back within the horizon
        released = np.minimum(released, gain.sum(1, keepdims=True) - bought)
    return np.maximum(released, 0.0)
