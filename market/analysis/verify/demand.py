"""The prices that the reported quantities bring about, and how they answer a player who deviates.

A player of conduct `θ` with the open position `z` sells `d` more. The prices of its zone all move
by the one amount `δ(d)` that clears it, until one meets its cap. Beyond what `d` earns at the
present prices, that is worth

    θ δ(d) (z + d)  +  (1 - θ) ∫ δ
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nashgrid.agents.fields import Array
from nashgrid.agents.investment import HOURS_A_YEAR
from nashgrid.market.analysis.verify.choices import Choice
from nashgrid.market.engine.problem.setup import Node
from nashgrid.market.engine.problem.sparse import Mask
from nashgrid.market.engine.solvers.gap.pooled import Pooled, pooled
from nashgrid.market.results.result import Result

PAST_CAP = 1e-7  # a price this share above its cap is not merely at it


@dataclass(frozen=True, eq=False)
class Trading:
    """A node, a reserve or a capacity market. Arrays are (scenarios, steps)."""

    node: Node
    zone: tuple[str, str]
    hourly: float
    """Turns its price into one by the hour."""
    price: Array
    consumed: Array
    """With the load that is shed."""
    shed: Array
    room: Array
    """How far the price may rise."""
    all_shed: Mask


def read_trading(result: Result, choices: Sequence[Choice]) -> dict[str, Trading]:
    case, none = result.case, np.zeros_like(result.price[:, 0])
    supply = dict.fromkeys((*case.nodes, *case.markets), none)
    for choice in choices:
        supply |= {place: supply[place] + mw for place, mw in choice.sales.items()}
    places = {}
    for i, (name, node) in enumerate(case.nodes.items()):
        reported = result.price[:, i], result.unserved[:, i]
        places[name] = _trading(node, ("energy", node.zone or name), supply[name], *reported)
    for name, market in case.markets.items():
        reported = result.market_price[name], result.market_shortfall[name]
        places[name] = _trading(market.buyer, (market.product, name), supply[name], *reported)
    return places


def _trading(
    node: Node, zone: tuple[str, str], supply: Array, price: Array, shed: Array
) -> Trading:
    """A curve gives the price. Only one that no curve sets is taken from the result."""
    demand, capped = node.demand, np.isfinite(node.cap)
    at_cap = demand.quantity(np.where(capped, node.cap - node.floor, 1.0))
    capped = capped & (at_cap + node.extra_load > 0)
    past = capped & (price > node.cap + PAST_CAP * abs(node.cap))
    consumed = supply - node.extra_load
    if node.sloped:
        shed = np.where(capped, np.maximum(at_cap - consumed, 0), 0.0)
        price = np.where(past, price, node.floor + demand.premium(consumed + shed))
        consumed = np.where(past, demand.quantity(price - node.floor), consumed + shed)
    room = np.where(capped & ~past, np.maximum(node.cap - price, 0), np.inf)
    hourly = 1 / HOURS_A_YEAR if zone[0] == "capacity" else 1.0
    return Trading(node, zone, hourly, price, consumed, np.where(past, 0.0, shed), room, past)


class ResidualDemand:
    """What one player faces in a zone, or at a lone place."""

    def __init__(self, places: Sequence[Trading], conduct: float, position: Array) -> None:
        self.position, self.hourly = position, places[0].hourly
        sloped = [place for place in places if place.node.sloped]
        self.curve, self.has_peaks = None, False
        if not sloped:  # it takes the shadow price as given
            return
        if len(places) == 1:
            self.curve, self.consumed = places[0].node.demand, places[0].consumed
        else:
            premiums = np.array([_premium(place) for place in sloped])
            self.curve, premium = pooled([place.node.demand for place in sloped], premiums)
            self.consumed = self.curve.quantity(premium)
        self.premium = self.curve.premium(self.consumed)
        # Where a node has shed all its load, the model leaves nobody in its zone any market power.
        self.conduct = np.where(np.any([place.all_shed for place in places], 0), 0.0, conduct)
        room = np.min([place.room for place in places], 0)
        self.shed = np.sum([place.shed for place in places], 0)
        self.cap = self.premium + np.where(np.isfinite(room), room, 0.0)
        self.least = np.where(np.isfinite(room), self.curve.quantity(self.cap), -np.inf)
        # Curves at prices far apart add up to one on which revenue is not concave. The model leaves
        # out what a net buyer gains at a cap, and a seller who corners iso-elastic demand.
        left_out = any(place.node.demand.unbounded for place in sloped) or (
            np.isfinite(room).any() and (position < 0).any()
        )
        self.has_peaks = len(sloped) > 1 and isinstance(self.curve, Pooled) and not left_out

    def worth(self, more: Array) -> Array:
        """Money per hour from selling so much more, beyond its value at the present prices."""
        if (curve := self.curve) is None:
            return np.zeros_like(more)
        supplied = self.consumed - self.shed + more
        after = np.maximum(supplied, self.least)
        area = curve.area(self.consumed, after) + self.cap * (self.shed - (after - supplied))
        revenue = curve.revenue(after, self.position + more)
        revenue -= curve.revenue(self.consumed, self.position)
        earned = self.conduct * revenue + (1 - self.conduct) * area
        return np.asarray((earned - self.premium * more) * self.hourly)


def _premium(place: Trading) -> Array:
    """Read off the curve, so that one near its floor keeps its digits."""
    return place.node.demand.premium(place.consumed)
