"""PyPSA's lines, transformers, links and processes."""

import math
from collections.abc import Mapping

import numpy as np

from nashgrid.scenarios.data.importers.pypsa.assets import Asset
from nashgrid.scenarios.data.importers.pypsa.investment import size_of
from nashgrid.scenarios.data.importers.pypsa.plants import is_set, per_unit, with_set_points


def add_line(asset: Asset, carriers: Mapping[str, str]) -> None:
    """Angles are in radians. On any buses but AC, PyPSA shares out flows by resistance."""
    ends = asset.bus("bus0"), asset.bus("bus1")
    is_ac = carriers[ends[0]] == "AC"
    size = size_of(asset, "s_nom", obstacle="Kirchhoff's voltage law").standing
    rating, angle, shift = size * asset["s_max_pu"], math.radians(asset["v_ang_max"]), 0.0
    if asset.kind == "Transformer":
        shift = math.radians(asset.steady("phase_shift"))
        if asset["phase_shift_min"] < asset["phase_shift_max"]:
            asset.omit("a phase shift that is optimised (`phase_shift_min`, `phase_shift_max`)")
        asset.read.add("phase_shift_max")
    elif asset["carrier"] != "AC":
        angle = np.inf
    if size or not asset["s_nom_extendable"]:  # one that is yet to be built ties no angles
        reactance = asset["x_pu_eff" if is_ac else "r_pu_eff"]
        asset.draft.line(asset.name, ends, reactance, shift, rating, (-angle, angle))


def add_link(asset: Asset) -> None:
    """For each unit of its power, it takes `taken` MW at one bus and gives `given` at the other."""
    draft, ends = asset.draft, [asset.bus("bus0"), asset.bus("bus1")]
    if asset.kind == "Link":
        taken, given = 1.0, asset.steady("efficiency")
    else:
        taken, given = -asset.steady("rate0"), asset.steady("rate1")
        if taken < 0 and given < 0:
            ends, taken, given = ends[::-1], -given, -taken
    for key, value in asset.values.items():
        if key.startswith("bus") and key[3:].isdigit() and int(key[3:]) > 1:
            asset.read |= {key, *(name + key[3:] for name in ("efficiency", "rate", "delay"))}
            if value:
                asset.omit("a third bus, or more")
    (least, most), cost = per_unit(asset), asset["marginal_cost"]
    if taken <= 0 or given <= 0 or ends[0] == ends[1]:
        asset.read |= asset.values.keys()
        asset.omit("a conversion that does not take from one bus and give to another")
        return
    efficiency, forces = given / taken, bool(np.any(least > 0) or np.any(most < 0))
    two_way = efficiency == 1 and not np.any(cost) and np.all(least == -most)
    obstacle = ""
    if efficiency > 1 or is_set(asset) or forces:
        obstacle = "an efficiency above 1, or a least flow"
    elif np.any(least) and not two_way:
        obstacle = "a reverse flow that has a loss, a cost or another limit"
    size = size_of(asset, "p_nom", forces, obstacle)
    if not size.grows:
        low, high = with_set_points(asset, least * size.standing, most * size.standing)
        draft.link(asset.name, ends, taken * low, taken * high, efficiency, cost / taken)
        return
    top = max(np.max(most), 1.0)
    keys = {"type": "transmission", "from": ends[0], "to": ends[1]}
    sizes = size.keys("capacity", taken * top) | {"availability": most / top}
    sizes["reverse_capacity"] = None if two_way else 0.0
    draft.add(asset.name, keys | sizes | {"loss": 1 - efficiency, "cost": cost / taken})
