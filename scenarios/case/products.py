"""The reserves and capacity markets of a case file, and the firms' offers to them."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from nashgrid.market.engine.problem.setup import FirmSpec, ProductMarket
from nashgrid.scenarios.case.dimensions import Dimensions
from nashgrid.scenarios.case.faults import Faults, shown, suggestion
from nashgrid.scenarios.case.nodes import build_demand, read_demand
from nashgrid.scenarios.case.schema import CAPACITY_KEYS, RESERVE_KEYS

PRODUCT_KEYS = {"reserves": RESERVE_KEYS, "capacity_markets": CAPACITY_KEYS}
Tables = Mapping[str, Mapping[str, Any]]


def build_markets(
    sections: Mapping[str, Tables], dimensions: Dimensions, faults: Faults, series: dict[Any, Any]
) -> dict[str, ProductMarket]:
    """The markets that have no faults. Their series are added to `series`."""
    markets, taken = {}, dict.fromkeys(dimensions.nodes, "node")
    for section, keys in PRODUCT_KEYS.items():
        for name, table in sections[section].items():
            where = (section, name)
            if name in taken:
                faults.add(where, None, f"a {taken[name]} has this name too. Rename one of them.")
            taken[name] = "reserve"
            if (values := read_demand(keys, table, where, dimensions, faults, series)) is None:
                continue
            if values["nodes"] == []:
                faults.add((*where, "nodes"), [], "name a node, or leave this out for all of them.")
            for key in keys.series if section == "capacity_markets" else ():
                if values[key] is not None and np.ptp(values[key]):
                    problem = "capacity is sold once, at one price. Give a single number."
                    faults.add((*where, key), table[key], problem)
            if buyer := build_demand(values, table, where, dimensions, faults):
                nodes = tuple(values["nodes"] or dimensions.nodes)
                product = values.get("direction", "capacity")
                markets[name] = ProductMarket(product, nodes, values.get("hours", 0.0), buyer)
    return markets


def check_offers(
    firms: Mapping[str, FirmSpec],
    markets: Mapping[str, ProductMarket],
    reserves: Tables,
    faults: Faults,
) -> None:
    for name, firm in firms.items():
        for market, mw in (firm.key("reserve") or {}).items():
            node = firm.values["node"]
            if market in markets and markets[market].product == "capacity":
                problem = "this is a capacity market. Give the firm a `credit` instead."
            elif market not in reserves:
                hint = suggestion(market, reserves, "reserves") if reserves else ""
                problem = f"no such reserve. {hint} Add [reserves.{market}], or remove this offer."
            elif market in markets and node not in markets[market].nodes:
                problem = (
                    f"its node, {shown(node)}, is outside that market. Add the node to"
                    f" `reserves.{market}.nodes`, or remove this offer."
                )
            else:
                continue
            faults.add(("firms", name, "reserve", market), mw, problem.replace("  ", " "))
