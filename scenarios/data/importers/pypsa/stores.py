"""PyPSA's storage units and stores."""

from typing import Any

import numpy as np

from nashgrid.scenarios.data.importers.pypsa.assets import Asset
from nashgrid.scenarios.data.importers.pypsa.investment import size_of


def add_storage_unit(asset: Asset) -> None:
    """Its MW are at the grid, and it pays for what it sells. One that cannot buy is hydro."""
    draft, hours = asset.draft, asset["max_hours"]
    into, out_of = (_efficiency(asset, f"efficiency_{way}") for way in ("store", "dispatch"))
    if np.any(asset.values["inflow"] < 0):
        asset.omit("an `inflow` below 0")
    keys = {"node": asset.bus(), "fuel": asset["carrier"] or None}
    pumps = into > 0 and np.any(asset["p_min_pu"] < 0)
    cyclic = bool(asset["cyclic_state_of_charge"])
    initial = 0.0 if cyclic else asset.values["state_of_charge_initial"]
    asset.read |= {"state_of_charge_initial", "p_min_pu"}
    obstacle = "a level to start from" if initial else ""
    if not pumps or not 0 < hours < np.inf:
        obstacle = "no pumps, or no finite `max_hours`"
    size = size_of(asset, "p_nom", obstacle=obstacle)
    horizon = draft.steps * draft.step_hours
    energy = float(draft.bounded(asset.name, size.standing and size.standing * hours, horizon))
    if not pumps:
        keys |= {"type": "hydro", "cost": asset["marginal_cost"], "reservoir": energy * out_of}
        keys |= {"inflow": np.maximum(asset["inflow"], 0) * out_of, "cyclic": cyclic}
        keys["cost_slope"] = 2 * asset["marginal_cost_quadratic"]
        keys["initial_level"] = _share(asset, initial, energy)
        draft.plant(asset.name, 0.0, asset["p_max_pu"] * size.standing, keys, size.standing)
        return
    if not np.any(asset.values["inflow"]):
        asset.read.add("spill_cost")
    buys, sells = -asset.steady("p_min_pu"), asset.steady("p_max_pu")
    keys = {"type": "storage"} | keys | {"energy": energy}
    if size.grows:
        keys |= size.keys("energy", hours)
    if not size.grows and (buys == sells or not energy):
        keys["power"] = min(buys, sells) * size.standing
    else:
        hours = hours if size.grows else energy / size.standing
        keys |= {"charge_rate": buys * into / hours, "discharge_rate": sells / out_of / hours}
    keys |= {"charge_efficiency": into, "discharge_efficiency": out_of}
    keys |= {"discharge_cost": asset["marginal_cost"], "cyclic": cyclic}
    draft.add(asset.name, keys | _level(asset, initial, energy))


def add_store(asset: Asset) -> None:
    """It has no limit in MW, and earns its cost back when it charges."""
    draft, cyclic = asset.draft, bool(asset["e_cyclic"])
    floor, ceiling = asset.steady("e_min_pu"), asset.steady("e_max_pu")
    initial = asset["e_initial"]
    obstacle = "a level to start from" if not cyclic and (initial or floor) else ""
    if ceiling <= floor:
        obstacle = "no room between `e_min_pu` and `e_max_pu`"
    size = size_of(asset, "e_nom", floor > 0, obstacle, draft.steps * draft.step_hours)
    if floor and np.any(asset.values["standing_loss"]):
        asset.omit("the `standing_loss` of what lies below `e_min_pu`")
    keys: dict[str, Any] = {
        "type": "storage",
        "node": asset.bus(),
        "fuel": asset["carrier"] or None,
    }
    keys |= size.keys("energy", max(ceiling - floor, 0))
    keys |= dict.fromkeys(("charge_rate", "discharge_rate"), 1 / draft.step_hours)
    cost = asset["marginal_cost"]  # cost * (discharge - charge)
    keys |= {"cost": -cost, "discharge_cost": 2 * cost, "cyclic": cyclic}
    above_floor = 0.0 if cyclic else initial - floor * size.standing
    draft.add(asset.name, keys | _level(asset, above_floor, keys["energy"]))


def _efficiency(asset: Asset, attribute: str) -> float:
    if (value := asset.steady(attribute)) > 1:
        asset.omit(f"an `{attribute}` above 1")
    return min(value, 1.0)


def _level(asset: Asset, initial: float, energy: float) -> dict[str, Any]:
    """PyPSA spares the first level its standing loss, so here it starts that much higher."""
    loss = asset.steady("standing_loss")
    kept = (1 - loss) ** asset.draft.step_hours
    return {"standing_loss": loss, "initial_level": _share(asset, initial, energy * kept)}


def _share(asset: Asset, initial: float, energy: float) -> float:
    if not -1e-9 * energy <= initial <= energy * (1 + 1e-9):
        asset.omit("the part of a first level that is beyond its limits, or is spared its loss")
    return float(np.clip(initial / energy, 0, 1)) if energy else 0.0
