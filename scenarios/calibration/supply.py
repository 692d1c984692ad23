"""Fleets that cannot give anything like the observed prices, seen before solving."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

from scenarios.history.hints import Log
from scenarios.history.period import History


def check_supply(
    firms: Mapping[str, Mapping[str, Any]], history: History, elasticity: float, log: Log
) -> None:
    joined = {keys.get(end) for keys in firms.values() for end in ("from", "to")}
    for node in (node for node in history.nodes if node not in joined):
        load = history.table[node, "load"]
        strategic: dict[str, float] = defaultdict(float)
        others = 0.0
        for name, keys in firms.items():
            if keys.get("node") == node and isinstance(size := keys.get("capacity"), float):
                if keys.get("conduct", 1) in (1, "strategic"):
                    strategic[keys.get("owner", name)] += size
                else:
                    others += size
        supply = others + sum(strategic.values())
        # On this curve a Cournot player's revenue peaks at elasticity * load, whatever the price.
        offered = others + sum(min(size, elasticity * load.mean()) for size in strategic.values())
        if supply < load.max():
            log.warn(
                f"{node} has {supply:,.0f} MW of plant for a load of up to {load.max():,.0f} MW, so"
                " its prices will be far above those observed. Add imports as a plant or a line."
            )
        if offered < min(supply, 0.9 * load.mean()):
            log.warn(
                f"At this elasticity the strategic firms of {node} gain by withholding: at most"
                f" {offered:,.0f} MW will be sold, of a mean load of {load.mean():,.0f} MW, at"
                " prices far above those observed. Give --conduct, or fit it with"
                " `nashgrid backtest`."
            )
        if len(history.nodes) > 1:
            log.warn(f"No line joins {node} to another node. Add a firm of type transmission.")
