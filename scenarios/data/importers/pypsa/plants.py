"""PyPSA's loads and generators."""

import re
from typing import Any

import numpy as np

from nashgrid.scenarios.data.importers.pypsa.assets import Asset
from nashgrid.scenarios.data.importers.pypsa.investment import size_of

TYPES = {"wind": re.compile("wind", re.I), "solar": re.compile(r"solar|\bpv\b", re.I)}


def add_load(asset: Asset) -> None:
    if (blank := np.isnan(asset["p_set"])).any():
        asset.draft.noted["As in PyPSA, a blank load counts as 0"].append(asset.name)
    asset.draft.load[asset.bus()] -= asset["sign"] * np.where(blank, 0, asset["p_set"])


def per_unit(asset: Asset) -> tuple[Any, Any]:
    """The least and most power for each MW. A unit that may be off has no least output."""
    low, high = asset["p_min_pu"], asset["p_max_pu"]
    return np.minimum(low, 0) if asset.values["committable"] else low, high


def is_set(asset: Asset) -> bool:
    return not np.isnan(asset.values["p_set"]).all()


def with_set_points(asset: Asset, low: Any, high: Any) -> tuple[Any, Any]:
    """Where `p_set` is given, it is the only power allowed."""
    return np.fmax(low, asset["p_set"]), np.fmin(high, asset["p_set"])


def add_generator(asset: Asset, energy_hours: float) -> None:
    """It injects `sign * p`. In its `e_sum_max`, a step counts for `energy_hours`."""
    draft, sign, (least, most) = asset.draft, asset["sign"], per_unit(asset)
    asset.read.add("efficiency")  # of fuel, which only a global constraint counts
    asset.curves.pop("efficiency", None)
    fuel = asset["carrier"] or None
    square = asset["marginal_cost_quadratic"]
    if np.any(square < 0):
        asset.omit("a marginal cost that falls as output rises")
    keys = {"node": asset.bus(), "fuel": fuel, "cost": asset["marginal_cost"] / sign}
    if np.any(square > 0):
        keys["cost_slope"] = 2 * np.maximum(square, 0) / sign**2

    draws = sign < 0 or np.any(least < 0) or np.any(most < 0)
    obstacle = "the power to draw" if draws else "a `p_set`" if is_set(asset) else ""
    size = size_of(asset, "p_nom", bool(np.any(least > 0) or np.any(most < 0)), obstacle)
    low, high = with_set_points(asset, least * size.standing, most * size.standing)
    curve = asset.curves.pop("marginal_cost", None)
    if size.grows and np.any(least):
        asset.omit("a least output (`p_min_pu`) from what is built")
    if curve is None:
        if not size.grows:
            low, high = _with_ramps(asset, keys, size.standing, low, high)
        if sign > 0 and np.all(low >= 0):
            keys |= _energy_limit(asset, sign * draft.step_hours / energy_hours)
    if asset.values["e_sum_min"] <= 0 and np.all(low >= 0):
        asset.read.add("e_sum_min")
    if not keys.keys() & {"type", "cost_slope", "ramp_up", "ramp_down"}:
        kinds = (kind for kind, words in TYPES.items() if words.search(fuel or ""))
        keys["type"] = next(kinds, "classical")

    if size.grows:
        top = max(np.max(most), 1.0)
        sizes = size.keys("capacity", sign * top) | {"availability": most / top}
        draft.add(asset.name, {"type": "classical"} | keys | sizes | {"minimum": sign * low})
    elif curve is None:
        low, high = (sign * low, sign * high) if sign > 0 else (sign * high, sign * low)
        draft.plant(asset.name, low, high, keys, max(sign, 0) * size.standing)
    else:
        # Each marginal cost holds up to its point, and the curve's ends bound the output.
        mw = curve["p_pu"].to_numpy() * size.standing
        money = np.append(0, (np.diff(mw) * curve["marginal_cost"].to_numpy()[1:]).cumsum())
        if keys.pop("cost_slope", None) is not None:
            asset.omit("a quadratic cost beside a piecewise one")
        low, high = sign * np.maximum(low, mw[0]), sign * np.minimum(high, mw[-1])
        low, high = (low, high) if sign > 0 else (high, low)
        points = sorted(zip(sign * mw, money, strict=True))
        draft.stepped_plant(asset.name, low, high, keys | {"cost": 0.0}, points)


def _with_ramps(
    asset: Asset, keys: dict[str, Any], nominal: float, low: Any, high: Any
) -> tuple[Any, Any]:
    """Adds the ramps to the keys. They bound the first step too, if the output before is known."""
    draft, sign = asset.draft, asset["sign"]
    up, down = (nominal * asset.steady(f"ramp_limit_{way}") for way in ("up", "down"))
    before = asset["p_init"]
    if np.isnan([up, down]).all():
        return low, high
    if not asset["up_time_before"]:
        asset.omit("a start from rest (`up_time_before` of 0)")
    for key, mw in zip(("ramp_up", "ramp_down"), (up, down)[:: int(np.sign(sign))], strict=True):
        keys[key] = abs(sign) * mw / draft.step_hours if np.isfinite(mw) else None
    low, high = np.full(draft.steps, low), np.full(draft.steps, high)
    low[0], high[0] = np.fmax(low[0], before - down), np.fmin(high[0], before + up)
    return low, high


def _energy_limit(asset: Asset, scale: float) -> dict[str, Any]:
    """A limit on energy is a full reservoir with no inflow."""
    if not np.isfinite(most := asset["e_sum_max"]):
        return {}
    return {"type": "hydro", "reservoir": most * scale, "initial_level": 1.0}
