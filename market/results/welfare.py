"""Consumers' surplus at one node, in money per hour, shaped (scenarios, steps).

With the premium `p(Q)` and `Q0` what is consumed at the premium `CEILING`,

    surplus = CEILING * Q0 + area under p from Q0 to Q + floor * Q - price * (Q + extra_load)

The first term depends on the curve alone, so the ceiling cancels in every change.

Behind a table of observed bids stand other sellers as well as buyers. There `surplus` is what they
all gain together from the case's trade, and `other_sellers` is the part that is not the buyers'.
"""

import numpy as np

from nashgrid.agents.fields import Array
from nashgrid.market.engine.problem.demand import Fixed, Isoelastic
from nashgrid.market.engine.problem.observed import Observed
from nashgrid.market.engine.problem.setup import Node

CEILING = 1e8
"""The most that a MWh is taken to be worth. At an elasticity of 0.02 the whole area under an
exponential curve is near 1e25, and every change in it would be lost to rounding."""


def surplus(node: Node, price: Array, consumed: Array) -> Array:
    """Finite on every curve, and the whole area on one that stays under the ceiling."""
    price, consumed = _up_to_cap(node, price, consumed)
    if not node.sloped:
        lost = 0.0 if node.price_cap is None else node.price_cap
        return np.asarray((lost - price) * (consumed + node.extra_load))
    if isinstance(node.demand, Observed):
        return node.demand.area(0 * consumed, consumed) + _besides_area(node, price, consumed)
    dearest = np.maximum(node.demand.quantity(np.full_like(price, CEILING)), 0)
    worth = CEILING * dearest + node.demand.area(dearest, consumed)
    return np.asarray(worth + _besides_area(node, price, consumed))


def surplus_change(node: Node, before: tuple[Array, Array], after: tuple[Array, Array]) -> Array:
    """From one price and quantity to another, with no large number in between."""
    before, after = _up_to_cap(node, *before), _up_to_cap(node, *after)
    area = node.demand.area(before[1], after[1])
    return area + _besides_area(node, *after) - _besides_area(node, *before)


def consumers_load(node: Node, consumed: Array) -> Array:
    """The MW that consumers want. NaN behind a table that gives no `load`."""
    return (node.demand.load if isinstance(node.demand, Observed) else consumed) + node.extra_load


def other_sellers(node: Node, price: Array, consumed: Array) -> Array:
    """Their surplus, but for a constant. The auction's buyers are taken to buy a fixed load."""
    if not isinstance(node.demand, Observed):
        return np.zeros_like(price)
    return surplus(node, price, consumed) + price * consumers_load(node, consumed)


def has_level(node: Node) -> bool:
    """Iso-elastic demand and a table give no whole worth, and a fixed load only by its cap."""
    if isinstance(node.demand, Fixed):
        return node.price_cap is not None or not (node.demand.load + node.extra_load).any()
    return not isinstance(node.demand, Isoelastic | Observed)


def _up_to_cap(node: Node, price: Array, consumed: Array) -> tuple[Array, Array]:
    """Once all load is shed, a price above the cap costs its consumers nothing more."""
    if node.price_cap is None or not (above := price > node.price_cap).any():
        return price, consumed
    at_cap = node.demand.quantity(node.price_cap - node.floor)
    above &= at_cap + node.extra_load > 0
    return np.where(above, node.price_cap, price), np.where(above, at_cap, consumed)


def _besides_area(node: Node, price: Array, consumed: Array) -> Array:
    return node.floor * consumed - price * (consumed + node.extra_load)
