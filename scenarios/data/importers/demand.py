"""The nodes of an imported case: fixed loads, or demand curves through them."""

from collections.abc import Mapping, Sequence
from typing import Any

import networkx as nx
import numpy as np

from nashgrid.agents.errors import InputError
from nashgrid.market.results.result import Result
from nashgrid.scenarios.case.faults import shown
from nashgrid.scenarios.data.importers.document import Tables, rows
from nashgrid.scenarios.data.importers.draft import Draft

LEAST_LOAD = 1e-3
"""In a step with no load, a curve is as steep as if it had this share of the node's peak."""


def fixed_nodes(drafts: Sequence[Draft]) -> Tables:
    """A node with no load is a junction."""
    tables: Tables = {}
    for name, place in drafts[0].nodes.items():
        load = rows([d.load.get(name, 0) + d.forced.get(name, 0) for d in drafts], drafts[0].steps)
        tables[name] = ({"demand": "fixed", "load": load} if load.any() else {}) | place
        if name in drafts[0].carriers:
            tables[name]["carrier"] = drafts[0].carriers[name]
    return tables


def sloped_nodes(drafts: Sequence[Draft], competitive: Result, elasticity: float) -> Tables:
    """A straight curve through each positive load at its competitive price, and a zone an island.

    slope = the island's load-weighted mean price / (elasticity * load)
    """
    first, tables = drafts[0], fixed_nodes(drafts)
    price = dict(zip(competitive.case.nodes, competitive.price.swapaxes(0, 1), strict=True))
    load = {name: rows([d.load.get(name, 0) for d in drafts], first.steps) for name in tables}
    chance = competitive.case.probabilities[:, None]
    weight = {name: chance * mw.clip(0) for name, mw in load.items() if (mw > 0).any()}
    if not weight:
        raise InputError("The network has no positive load for an elasticity to apply to.")
    islands = _islands(first, weight)
    for number, island in enumerate(islands, 1):
        for name in island:
            tables[name]["zone"] = "system" if len(islands) == 1 else f"island {number}"
        if not (loaded := [name for name in island if name in weight]):
            continue
        paid = sum((weight[name] * price[name]).sum() for name in loaded)
        mean = paid / sum(weight[name].sum() for name in loaded)
        if not mean > 1e-6:
            raise InputError(
                f"The mean competitive price on the island of bus {shown(loaded[0])} is"
                f" {round(mean, 4) + 0:g}, and an elasticity needs one above 0. Give the plants"
                " costs, or import with fixed loads and write the demand curves in the case file."
            )
        for name in loaded:
            scale = np.where(load[name] > 0, load[name], LEAST_LOAD * load[name].max())
            tables[name] |= {
                "demand": "linear",
                "load": load[name],
                "price": price[name],
                "slope": mean / (elasticity * scale),
                "extra_load": rows([d.forced.get(name, 0) for d in drafts], first.steps),
            }
    return tables


def _islands(draft: Draft, loaded: Mapping[str, Any]) -> list[list[str]]:
    """The nodes that lines and links join, the largest group first.

    Heat or hydrogen with a load of its own is another market, though a link makes it from power.
    """
    joined = [(keys["from"], keys["to"]) for keys in draft.firms.values() if "from" in keys]
    groups = nx.utils.UnionFind(draft.nodes)
    for start, end in joined:
        if draft.carriers.get(start) == draft.carriers.get(end):
            groups.union(start, end)
    has_load = {groups[name] for name in loaded}
    for start, end in joined:
        ends = {groups[start], groups[end]}
        if len(ends & has_load) < 2:
            groups.union(start, end)
            if ends & has_load:
                has_load.add(groups[start])
    islands: dict[str, list[str]] = {}
    for name in draft.nodes:
        islands.setdefault(groups[name], []).append(name)
    return sorted(islands.values(), key=len, reverse=True)
