"""PyPSA's loads and generators."""

import re
from typing import Any

import numpy as np

from nashgrid.scenarios.data.importers.pypsa.assets import Asset
from nashgrid.scenarios.data.importers.pypsa.investment import Size, size_of

TYPES = {"wind": re.compile("wind", re.I), "solar": re.compile(r"solar|\bpv\b", re.I)}
RAMPS = {"ramp_limit_up": "ramp_limit_start_up", "ramp_limit_down": "ramp_limit_shut_down"}


def add_load(asset: Asset) -> None:
    if (blank := np.isnan(asset["p_set"])).any():
        asset.draft.noted["As in PyPSA, a blank load counts as 0"].append(asset.name)
    asset.draft.load[asset.bus()] -= asset["sign"] * np.where(blank, 0, asset["p_set"])


def per_unit(asset: Asset) -> tuple[Any, Any]:
    """The least and most power for each MW. A unit that may be off has no least output."""
    low, high = asset["p_min_pu"], asset["p_max_pu"]
    low = np.minimum(low, 0) if asset.values["committable"] else low
    _settle_ramps(asset, np.max(high) - np.min(low))
    return low, high


def _settle_ramps(asset: Asset, span: float) -> None:
    """Forgets a ramp limit that the whole range of power fits in, since it cannot bind."""
    for ramp, switching in RAMPS.items():
        limit = asset.values[ramp]
        if not np.isnan(asset[switching]):  # PyPSA then takes a blank limit for 1
            limit = np.where(np.isnan(limit), 1.0, limit)
        slack = not np.any(limit < span) and np.isnan(asset.values["p_init"])
        asset.values[ramp] = np.nan if slack else np.asarray(limit)


def is_set(asset: Asset) -> bool:
    return not np.isnan(asset.values["p_set"]).all()


def with_set_points(asset: Asset, low: Any, high: Any) -> tuple[Any, Any]:
    """Where `p_set` is given, it is the only power allowed."""
    return np.fmax(low, asset["p_set"]), np.fmin(high, asset["p_set"])


def add_generator(asset: Asset, energy_hours: float) -> None:
    """It injects `sign * p`. In its `e_sum_max`, a step counts for `energy_hours`."""
    draft, sign, (least, most) = asset.draft, asset["sign"], per_unit(asset)
    asset.read.add("efficiency")  # of fuel, which `global_constraints` counts
    asset.curves.pop("efficiency", None)
    if not sign:
        asset.omit_whole("a `sign` of 0")
        return
    keys = _costs(asset)
    curve = asset.curves.pop("marginal_cost", None)
    low_pu, high_pu = _injected(sign, least, most)
    obstacle = ""
    if is_set(asset) or curve is not None:
        obstacle = "a `p_set`, or a piecewise cost"
    elif np.any(high_pu < 0) or np.any(least > most):
        obstacle = "power that it must draw, or limits that cross"
    forces = bool(np.any(least > 0) or np.any(most < 0))
    size = size_of(asset, "p_nom", np.maximum(high_pu, -low_pu), forces, obstacle)
    if asset.values["e_sum_min"] <= 0 and np.all(least >= 0):
        asset.read.add("e_sum_min")
    if curve is None and sign > 0 and np.all(least >= 0) and not (size.grows and forces):
        keys |= _energy_limit(asset, sign * draft.step_hours / energy_hours)
    low, high = with_set_points(asset, least * size.standing, most * size.standing)
    if size.grows:
        _add_growing(asset, _typed(keys), size, low_pu, high_pu)
    elif curve is None:
        low, high = _injected(sign, *_with_ramps(asset, keys, size.standing, low, high))
        draft.plant(asset.name, low, high, _typed(keys), max(sign, 0) * size.standing)
    else:
        _add_stepped(asset, _typed(keys), curve, size.standing, low, high)


def _injected(sign: float, low: Any, high: Any) -> tuple[Any, Any]:
    return (sign * low, sign * high) if sign > 0 else (sign * high, sign * low)


def _costs(asset: Asset) -> dict[str, Any]:
    sign, square = asset["sign"], asset["marginal_cost_quadratic"]
    keys = {"node": asset.bus(), "fuel": asset["carrier"] or None}
    keys["cost"] = asset["marginal_cost"] / sign
    if np.any(square < 0):
        asset.omit("a marginal cost that falls as output rises")
    if np.any(square > 0):
        keys["cost_slope"] = 2 * np.maximum(square, 0) / sign**2
    return keys


def _typed(keys: dict[str, Any]) -> dict[str, Any]:
    """A wind or solar farm is known by its carrier, unless it needs a classical firm's keys."""
    kinds = (kind for kind, words in TYPES.items() if words.search(keys["fuel"] or ""))
    classical = keys.keys() & {"cost_slope", "ramp_up", "ramp_down"}
    return {"type": "classical" if classical else next(kinds, "classical")} | keys


def _add_growing(asset: Asset, keys: dict[str, Any], size: Size, low: Any, high: Any) -> None:
    """It injects from `low` to `high` MW for each unit of its size."""
    top = max(np.max(high), -np.min(low), abs(asset["sign"]))
    keys |= size.keys("capacity", top) | {"availability": high / top}
    if np.any(low):
        keys |= {"type": "must_run", "min_share": low / top}
    asset.draft.add(asset.name, keys)


def _add_stepped(
    asset: Asset, keys: dict[str, Any], curve: Any, nominal: float, low: Any, high: Any
) -> None:
    """Each marginal cost holds up to its point, and the curve's ends bound the output."""
    sign, mw = asset["sign"], curve["p_pu"].to_numpy() * nominal
    money = np.append(0, (np.diff(mw) * curve["marginal_cost"].to_numpy()[1:]).cumsum())
    if keys.pop("cost_slope", None) is not None:
        asset.omit("a quadratic cost beside a piecewise one")
    low, high = _injected(sign, np.maximum(low, mw[0]), np.minimum(high, mw[-1]))
    points = sorted(zip(sign * mw, money, strict=True))
    asset.draft.stepped_plant(asset.name, low, high, keys | {"cost": 0.0}, points)


def _with_ramps(
    asset: Asset, keys: dict[str, Any], nominal: float, low: Any, high: Any
) -> tuple[Any, Any]:
    """Adds the ramps to the keys. They bound the first step too, if the output before is known."""
    draft, sign = asset.draft, asset["sign"]
    up, down = (nominal * asset.steady(ramp) for ramp in RAMPS)
    if np.isnan([up, down]).all():
        return low, high
    for key, mw in zip(("ramp_up", "ramp_down"), (up, down)[:: int(np.sign(sign))], strict=True):
        keys[key] = abs(sign) * mw / draft.step_hours if np.isfinite(mw) else None
    before = asset["p_init"]
    low, high = np.full(draft.steps, low), np.full(draft.steps, high)
    low[0], high[0] = np.fmax(low[0], before - down), np.fmin(high[0], before + up)
    return low, high


def _energy_limit(asset: Asset, scale: float) -> dict[str, Any]:
    """A limit on energy is a full reservoir with no inflow."""
    if not np.isfinite(most := asset["e_sum_max"]):
        return {}
    return {"type": "hydro", "reservoir": most * scale, "initial_level": 1.0}
