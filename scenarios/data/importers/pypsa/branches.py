"""PyPSA's lines, transformers, links and processes."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from networkx.utils import UnionFind

from nashgrid.scenarios.data.importers.draft import flows_within
from nashgrid.scenarios.data.importers.pypsa.assets import Asset
from nashgrid.scenarios.data.importers.pypsa.investment import size_of
from nashgrid.scenarios.data.importers.pypsa.plants import is_set, per_unit, with_set_points


def add_line(asset: Asset, carriers: Mapping[str, str]) -> None:
    """Angles are in radians. In any grid but an AC one, PyPSA shares out flows by resistance."""
    ends = asset.bus("bus0"), asset.bus("bus1")
    reactance = asset["x_pu_eff" if carriers[ends[0]] == "AC" else "r_pu_eff"]
    usable, angle, shift = asset["s_max_pu"], math.radians(asset["v_ang_max"]), 0.0
    if asset.kind == "Transformer":
        shift = math.radians(asset.steady("phase_shift"))
        if asset["phase_shift_min"] < asset["phase_shift_max"]:
            asset.omit("a phase shift that is optimised (`phase_shift_min`, `phase_shift_max`)")
        asset.read.add("phase_shift_max")
    elif asset["carrier"] != "AC":
        angle = np.inf
    if not np.isfinite(reactance):
        asset.omit_whole("a reactance that is no number, as with an `s_nom` of 0")
        return
    # Whatever shares out the flows, the angle across it is `flow * x + shift`.
    flows = flows_within((-angle, angle), asset["x_pu_eff"], shift)
    obstacle = ""
    if np.isfinite(flows).any() or np.any(usable <= 0) or ends[0] == ends[1]:
        obstacle = "a limit on its angle, an `s_max_pu` of 0, or both ends at one bus"
    size = size_of(asset, "s_nom", usable, obstacle=obstacle)
    if size.grows:
        top = max(np.max(usable), 1.0)
        keys = {"type": "transmission", "from": ends[0], "to": ends[1], "reactance": reactance}
        sizes = size.keys("capacity", top) | {"availability": usable / top}
        asset.draft.add(asset.name, keys | {"shift": shift} | sizes)
    elif size.standing or not obstacle or not asset["s_nom_extendable"]:  # else it is left out
        asset.draft.line(asset.name, ends, reactance, shift, size.standing * usable, flows)


def grid_carriers(buses: Any, branches: Iterable[Any]) -> dict[str, str]:
    """By bus, the carrier of its grid, which PyPSA takes from the first bus that lines join."""
    grids = UnionFind(buses.index)
    for table in branches:
        for ends in zip(table.bus0, table.bus1, strict=True):
            grids.union(*ends)
    first: dict[str, str] = {}
    return {bus: first.setdefault(grids[bus], carrier) for bus, carrier in buses.carrier.items()}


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
        asset.omit_whole("a conversion that does not take from one bus and give to another")
        return
    efficiency, forces = given / taken, bool(np.any(least > 0) or np.any(most < 0))
    two_way = efficiency == 1 and not np.any(cost) and np.all(least == -most)
    obstacle = ""
    if efficiency > 1 or is_set(asset) or forces:
        obstacle = "an efficiency above 1, or a least flow"
    elif np.any(least) and not two_way:
        obstacle = "a reverse flow that has a loss, a cost or another limit"
    size = size_of(asset, "p_nom", min(taken, given) * np.maximum(most, -least), forces, obstacle)
    if not size.grows:
        low, high = with_set_points(asset, least * size.standing, most * size.standing)
        draft.link(asset.name, ends, taken * low, taken * high, efficiency, cost / taken)
        return
    top = max(np.max(most), 1.0)
    keys = {"type": "transmission", "from": ends[0], "to": ends[1]}
    sizes = size.keys("capacity", taken * top) | {"availability": most / top}
    sizes["reverse_capacity"] = None if two_way else 0.0
    draft.add(asset.name, keys | sizes | {"loss": 1 - efficiency, "cost": cost / taken})
