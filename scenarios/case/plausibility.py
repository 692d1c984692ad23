"""Demand that cannot be what was meant, seen before anything is solved."""

from collections import defaultdict
from collections.abc import Iterator
from functools import reduce

import numpy as np

from nashgrid.agents import StorageFirm
from nashgrid.agents.fields import Array
from nashgrid.agents.generators import Generator
from nashgrid.agents.investment import share_of
from nashgrid.agents.ours import is_ours
from nashgrid.market.engine.problem.observed import Observed
from nashgrid.market.engine.problem.setup import FirmSpec, Setup
from nashgrid.market.results.plausibility import ABSURD_PRICE, first_of
from nashgrid.scenarios.case.faults import shown


def demand_warnings(case: Setup) -> Iterator[str]:
    """Each names the node and the step."""
    cheapest, firms = _cheapest(case), defaultdict(list)
    for firm in case.firms.values():
        for word in set(_words(firm)):
            firms[word].append(firm)
    for name, node in case.nodes.items():
        if not node.sloped or isinstance(node.demand, Observed):
            continue
        with np.errstate(all="ignore"):
            texts = list(_doubts(case, name, firms[name], cheapest))
        yield from (f"Node {shown(name)}, {text}" for text in texts)


def _doubts(
    case: Setup, name: str, firms: list[FirmSpec], cheapest: Array | float
) -> Iterator[str]:
    node, scenarios = case.nodes[name], list(case.scenarios)
    # Nothing is known of a user's type before it is asked, so it may supply any amount.
    most = sum((_supply(firm, name) for firm in firms), np.zeros(())) - node.extra_load
    most = np.minimum(most, 1e30)
    lowest = node.floor + node.demand.premium(most)
    if node.price_cap is None and (short := most < 0).any():
        yield (
            f"{first_of(short, scenarios)}: consumption will be negative, since `extra_load` is"
            f" {-most[short][0]:g} MW more than all supply. Add supply or a `price_cap`."
        )
    elif node.price_cap is None and (dear := lowest > ABSURD_PRICE).any():
        yield (
            f"{first_of(dear, scenarios)}: the price is {lowest[dear][0]:.3g} even with all supply"
            " running. Check the demand's units, or add supply or a `price_cap`."
        )
    if (sunk := node.floor < -ABSURD_PRICE).any():
        yield (
            f"{first_of(sunk, scenarios)}: the price can fall to {node.floor[sunk][0]:.3g}. Check"
            " the units of `floor`."
        )
    highest = node.floor + node.demand.premium(np.zeros_like(most))
    if (unwanted := highest <= cheapest).any():
        yield (
            f"{first_of(unwanted, scenarios)}: consumption will be zero or negative, since nobody"
            f" pays more than {highest[unwanted][0]:.3g}, and no plant is cheaper. Check the"
            " demand's units."
        )


def _cheapest(case: Setup) -> Array | float:
    """The lowest cost of any plant. Where there is a user's type, that may be anything."""
    if any(not is_ours(firm.cls) for firm in case.firms.values()):
        return -np.inf
    plants = [firm for firm in case.firms.values() if issubclass(firm.cls, Generator)]
    return np.asarray(reduce(np.minimum, [firm.values["cost"] for firm in plants] or [-np.inf]))


def _words(firm: FirmSpec) -> list[str]:
    return [
        value
        for key, value in firm.values.items()
        if isinstance(value, str) and key not in ("owner", "fuel")
    ]


def _supply(firm: FirmSpec, node: str) -> Array | float:
    """The most MW that a firm can put into a node."""
    values = firm.values
    if not is_ours(firm.cls) or values["invests"]:
        return np.inf
    if issubclass(firm.cls, StorageFirm):
        return float(values["power"] or values["discharge_rate"] * values["energy"])
    backwards = values.get("from_node") == node and values["reverse_capacity"] is not None
    return share_of(values["reverse_capacity" if backwards else "capacity"], values["availability"])
