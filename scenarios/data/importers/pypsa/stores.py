"""PyPSA's storage units and stores.

Each becomes the plainest type that can hold it: `hydro`, `storage` or `pumped_hydro`.
"""

from typing import Any

import numpy as np

from nashgrid.scenarios.data.importers.draft import NOISE
from nashgrid.scenarios.data.importers.pypsa.assets import Asset
from nashgrid.scenarios.data.importers.pypsa.investment import Size, size_of

CYCLES = {
    "StorageUnit": ("cyclic_state_of_charge", "state_of_charge_initial"),
    "Store": ("e_cyclic", "e_initial"),
}
"""By kind, the attributes that say where its level starts."""


def opening(asset: Asset) -> tuple[bool, float]:
    """Whether it is cyclic, and the MWh that it starts with. A rule for each period comes first."""
    cyclic, initial = CYCLES[asset.kind]
    is_cyclic, mwh = asset[cyclic], asset[initial]
    each_cycles, each_starts = asset[f"{cyclic}_per_period"], asset[f"{initial}_per_period"]
    if asset.in_period and (each_cycles or each_starts):
        is_cyclic = each_cycles
    return bool(is_cyclic), 0.0 if is_cyclic else mwh


def add_storage_unit(asset: Asset) -> None:
    """Its MW are at the grid, and it pays for what it sells."""
    draft, hours, pinned = asset.draft, asset["max_hours"], asset["state_of_charge_set"]
    into, out_of = (_efficiency(asset, f"efficiency_{way}") for way in ("store", "dispatch"))
    if out_of <= 0 or into < 0 or np.any(asset["p_min_pu"] > 0) or np.any(asset["p_max_pu"] < 0):
        asset.omit_whole("an efficiency or a limit of the wrong sign")
        return
    if np.any(asset["inflow"] < 0):
        asset.omit("an `inflow` below 0")
    if not np.any(inflow := np.maximum(asset["inflow"], 0)):
        asset.read.add("spill_cost")
    cyclic, initial = opening(asset)
    buys = bool(np.any(asset["p_min_pu"]))
    obstacle = ""
    if np.any(pinned > 0) or np.isinf(hours) or (buys and not into):
        obstacle = "a set level, no limit to `max_hours`, or an `efficiency_store` of 0"
    horizon = draft.steps * draft.step_hours
    holds = initial + np.mean(inflow) * horizon + np.nanmax(np.append(pinned, 0))
    gives = min(hours / horizon, 1.0)
    size = size_of(asset, "p_nom", gives, obstacle=obstacle, holds=holds / (hours or 1.0))
    energy = size.standing and size.standing * hours
    if np.isinf(energy):
        energy = float(draft.bounded(asset.name, energy, horizon)) + holds
    keys = {"node": asset.bus(), "fuel": asset["carrier"] or None, "cyclic": cyclic}
    plain = np.isnan(pinned).all() and not np.any(asset.values["standing_loss"])
    if plain and not (size.grows or (buys and into)) and 0 <= initial <= energy:
        keys |= {"type": "hydro", "cost": asset["marginal_cost"], "reservoir": energy * out_of}
        keys |= {"inflow": inflow * out_of, "initial_level": initial and initial / energy}
        keys["cost_slope"] = 2 * asset["marginal_cost_quadratic"]
        draft.plant(asset.name, 0.0, asset["p_max_pu"] * size.standing, keys, size.standing)
    else:
        keys |= _rating(asset, size, hours if size.grows else energy / (size.standing or 1))
        _add_store(
            asset, keys | {"discharge_cost": asset["marginal_cost"]}, pinned, initial, inflow
        )
    if buys and not into:  # what it buys is lost, which is of use at negative prices
        sink = {"node": asset.bus(), "fuel": keys["fuel"]}
        draft.plant(asset.name, asset["p_min_pu"] * size.standing, 0.0, sink, part="pumps")


def _rating(asset: Asset, size: Size, hours: float) -> dict[str, Any]:
    """The keys of a storage unit's MWh and MW."""
    into, out_of = (min(np.mean(asset[f"efficiency_{way}"]), 1.0) for way in ("store", "dispatch"))
    buys, sells = -asset.steady("p_min_pu") if into else 0.0, asset.steady("p_max_pu")
    keys = {"charge_efficiency": into or 1.0, "discharge_efficiency": out_of}
    if buys == sells and not size.grows:
        return keys | {"energy": size.standing * hours, "power": sells * size.standing}
    if not hours:  # its MW are a share of its MWh, so it has some that it may not fill
        hours, keys["max_level"] = 1.0, 0.0
    rates = {"charge_rate": buys * into / hours, "discharge_rate": sells / out_of / hours}
    return keys | size.keys("energy", hours) | rates


def add_store(asset: Asset) -> None:
    """It has no limit in MW, and earns its cost back when it charges.

    Our level is PyPSA's less `base` times the size, since ours cannot be negative.
    """
    draft, (cyclic, initial) = asset.draft, opening(asset)
    floor, ceiling, pinned = asset["e_min_pu"], asset["e_max_pu"], asset["e_set"]
    base, leaks = float(np.min(floor)), np.any(asset.values["standing_loss"])
    obstacle = ""
    if not np.isnan(pinned).all() or np.any(ceiling < floor) or initial < 0:
        obstacle = "a set level, limits that cross, or a negative level to start from"
    horizon, top = draft.steps * draft.step_hours, float(np.max(ceiling))
    holds = (abs(initial) + np.nanmax(np.append(abs(pinned), 0))) / max(top, -base, NOISE)
    forces = bool(np.any(floor > 0) or np.any(ceiling < 0))
    size = size_of(asset, "e_nom", (top - base) / horizon, forces, obstacle, holds)
    if base < 0 and leaks:
        asset.omit("a `standing_loss` together with an `e_min_pu` below 0")
    elif base > 0 and (leaks or (size.grows and not cyclic) or initial < base * size.standing):
        base = 0.0
    span = top - base or 1.0
    keys: dict[str, Any] = {"node": asset.bus(), "fuel": asset["carrier"] or None, "cyclic": cyclic}
    keys |= size.keys("energy", span)
    keys |= {"min_level": (floor - base) / span, "max_level": (ceiling - base) / span}
    cost = asset["marginal_cost"]  # cost * (discharge - charge)
    keys |= {"cost": -cost, "discharge_cost": 2 * cost}
    if not cyclic and size.grows:
        keys["initial_level"] = -base / span
    elif not cyclic:
        initial -= base * size.standing
    if initial > keys["energy"]:  # it may have to sell more at once than it can hold
        ample = draft.bounded(asset.name, np.inf) if size.grows else 0.0
        keys["power"] = ample + (initial + keys["energy"]) / draft.step_hours
    else:
        rate = (2.0 if size.grows and initial else 1.0) / draft.step_hours
        keys |= {"charge_rate": rate, "discharge_rate": rate}
    _add_store(asset, keys, pinned - base * size.standing, initial, 0.0)


def _add_store(
    asset: Asset, keys: dict[str, Any], pinned: Any, initial: float, inflow: Any
) -> None:
    """`pinned` is the MWh that it must hold at each step, or NaN where it may choose."""
    draft, energy = asset.draft, keys["energy"]
    low, high = keys.pop("min_level", 0.0), keys.pop("max_level", 1.0)
    if np.any(pinned < low * energy * (1 - NOISE)) or np.any(pinned > high * energy * (1 + NOISE)):
        asset.omit("a set level that is beyond its limits")
    if energy or keys.get("invests"):
        share = np.clip(pinned / (energy or 1.0), low, high)
        low, high = np.fmax(low, share), np.fmin(high, share)
    if initial < -NOISE * energy:
        asset.omit("a first level that is below its limits")
    keys["standing_loss"] = loss = asset.steady("standing_loss")
    # PyPSA spares the first level its standing loss, so here it starts that much higher.
    room, arriving = energy * (1 - loss) ** draft.step_hours, np.full(draft.steps, inflow)
    if 0 < initial <= room and not keys.get("invests"):
        keys["initial_level"] = initial / room
    elif initial > 0:  # it is no share of the size, so it flows in at once and may not be spilt
        arriving[0] += initial / draft.step_hours
    if np.any(arriving) or np.any(low) or np.any(high != 1):
        keys |= {"inflow": arriving, "max_spill": inflow, "min_level": low, "max_level": high}
    draft.add(asset.name, {"type": "pumped_hydro" if "inflow" in keys else "storage"} | keys)


def _efficiency(asset: Asset, attribute: str) -> float:
    if (value := asset.steady(attribute)) > 1:
        asset.omit(f"an `{attribute}` above 1")
    return min(value, 1.0)
