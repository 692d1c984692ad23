"""Markets: one for each product, place and time, laid end to end.

A *place* is a node, a reserve, a capacity market or a cap. Each has a market at every time of the
scenario tree, but for capacity and permits, which are sold for the whole horizon.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, cast

import numpy as np

from nashgrid.agents.fields import Array
from nashgrid.agents.investment import HOURS_A_YEAR
from nashgrid.market.engine.problem.demand import Demand, Fixed, Linear
from nashgrid.market.engine.problem.observed import Observed
from nashgrid.market.engine.problem.setup import Node, Setup
from nashgrid.market.engine.problem.sparse import Index, Mask, add_up
from nashgrid.market.engine.problem.tree import Tree


@dataclass(frozen=True, eq=False)
class Place:
    """Arrays are by market, unless said."""

    name: str
    product: str
    zone: tuple[str, str]
    demand: Demand
    floor: Array
    extra_load: Array
    cap: Array
    """The price cap, as a premium. Infinite if there is none."""
    weight: Array
    """Turns price times MW into expected money for each hour of a step."""
    part: Index
    first: Index
    """Each market's first slot."""
    time: Index
    """(scenarios, steps): the market of each slot."""
    least_scale: Array | float = 0.0
    """The least natural size of its price."""
    lot: float = 1.0
    """How many of the case's units one of its own is. Only permits differ."""

    @property
    def sloped(self) -> bool:
        return not isinstance(self.demand, Fixed)


class Scale(NamedTuple):
    """A typical price and MW, for the markets that have no curve to take them from."""

    price: float
    mw: float
    """No market's is less: far more may flow through a grid's node than its own demand moves."""


def read_places(case: Setup, scenarios: slice, tree: Tree) -> Iterator[Place]:
    def place(name: str, product: str, node: Node) -> Place:
        first, time, weight = tree.first, tree.time, each_time
        if product == "capacity":  # its price is by the year
            first, time = np.zeros(1, np.intp), np.zeros_like(time)
            weight = np.array([case.steps / HOURS_A_YEAR])
        floor, extra_load = (a[scenarios].ravel()[first] for a in (node.floor, node.extra_load))
        cap = node.cap[scenarios].ravel()[first] - floor
        zone, part = (product, node.zone or name), tree.part[first // case.steps]
        demand = node.demand.select(scenarios, first)
        return Place(name, product, zone, demand, floor, extra_load, cap, weight, part, first, time)

    each_time = add_up(tree.time.ravel(), tree.weight.ravel(), len(tree.first))
    yield from (place(name, "energy", node) for name, node in case.nodes.items())
    yield from (place(name, each.product, each.buyer) for name, each in case.markets.items())


class Markets:
    """The markets of some places. A zone, like a place, has an entry for each of its times."""

    def __init__(self, places: Sequence[Place], scale: Scale) -> None:
        self.places, self.scale = places, scale
        self._sizes = sizes = [len(place.weight) for place in places]
        self._starts = np.cumsum([0, *sizes[:-1]])
        self.size = sum(sizes)
        self.span = {
            place.name: slice(start, start + size)
            for place, start, size in zip(places, self._starts.tolist(), sizes, strict=True)
        }
        self.zone_span: dict[tuple[str, str], slice] = {}
        self.zones = 0
        for place, size in zip(places, sizes, strict=True):
            if place.zone not in self.zone_span:
                self.zone_span[place.zone] = slice(self.zones, self.zones + size)
                self.zones += size
        shifts = [self.zone_span[p.zone].start - self.span[p.name].start for p in places]
        self.zone: Index = np.arange(self.size) + np.repeat(shifts, sizes)
        self.floor, self.weight, self.part = map(self.gather, ("floor", "weight", "part"))
        self.fixed: Mask = self.each([not place.sloped for place in places])
        self.positive: Mask = self.each([place.demand.positive for place in places])
        self.any_fixed = not all(place.sloped for place in places)
        self.observed = [place for place in places if isinstance(place.demand, Observed)]
        self.straight = all(isinstance(place.demand, Linear | Fixed) for place in places)

    def gather(self, field: str) -> Any:
        return np.concatenate([getattr(place, field) for place in self.places])

    def each(self, by_place: Sequence[Any] | Array) -> Any:
        """By market, the value of its place."""
        return np.repeat(by_place, self._sizes)

    def premium(self, quantity: Array) -> Array:
        """NaN where demand is fixed."""
        return self._on_curves("premium", quantity)

    def quantity(self, premium: Array) -> Array:
        return self._on_curves("quantity", premium)

    def price_slope(self, premium: Array) -> Array:
        return self._on_curves("price_slope", premium)

    def curvature(self, premium: Array) -> Array:
        return self._on_curves("curvature", premium)

    def area(self, start: Array, end: Array) -> Array:
        return self._on_curves("area", start, end)

    def revenue(self, quantity: Array, exposed: Array) -> Array:
        return self._on_curves("revenue", quantity, exposed)

    def volume(self, quantity: Array) -> Array:
        return self._on_curves("volume", quantity)

    def zone_slope(self, price_slope: Array, elsewhere: Array | float = 0.0) -> Array:
        """`1 / P'z = sum of 1 / P'`, with that of nodes `elsewhere`. It is 0 with no curve."""
        response = add_up(self.zone, 1 / price_slope, self.zones) + elsewhere
        return np.asarray(1 / np.where(response > 0, response, np.inf))

    def scales(self, premium: Array, quantity: Array) -> tuple[Array, Array]:
        """The price and the MW against which an error in each market is measured.

        The price is the premium, but never so small that rounding, in the dearest hour, at other
        nodes or along a straight curve through zero, would count as an error. The MW would move
        it by as much.
        """
        size = abs(premium)
        dearest = np.maximum.reduceat(size, self._starts)
        usual = np.sort(dearest)[len(dearest) // 2]
        least = self.each(1e-4 * dearest + (1e-6 * usual + 1e-100))
        least += self._least_scale
        slope = self.price_slope(premium)
        if self.any_fixed:
            slope = np.where(self.fixed, 0.0, slope)
            # Costs may be far from prices, as when a dear plant at each node stands for lost load.
            typical = self.typical_price
            present = np.clip((size / typical)[self.fixed].mean(), 1e-3, 1.0)
            least = least + self.fixed * typical * present
        level = size + 1e-3 * slope * abs(quantity) + least
        mw = level / self.price_slope(level)
        if self.any_fixed:
            mw = np.where(self.fixed, abs(quantity), mw)
        for place in self.observed:
            span = self.span[place.name]
            level[span], mw[span] = cast(Observed, place.demand).scales
        return level, np.maximum(mw, self.scale.mw)

    @cached_property
    def _least_scale(self) -> Array:
        return np.concatenate([place.least_scale + 0 * place.weight for place in self.places])

    @cached_property
    def typical_price(self) -> Array:
        hours = [HOURS_A_YEAR if place.product == "capacity" else 1.0 for place in self.places]
        return np.asarray(self.scale.price * self.each(hours))

    def moved(self, premium: Array, step: Array) -> Array:
        """The premium after a Newton step. Where it must stay positive, it falls by a factor."""
        if self.straight:
            return premium + step
        share = np.maximum(step / np.where(self.positive, premium, 1.0), -5.0)
        fallen = np.maximum(premium * np.exp(np.minimum(share, 0.0)), 1e-80)
        return np.where(self.positive & (step < 0), fallen, premium + step)

    @cached_property
    def _curves(self) -> list[tuple[Index, Demand]]:
        """The places of each kind of curve as one, so that many nodes cost few calls."""
        kinds: dict[Any, list[Place]] = {}
        for place in self.places:
            plain = type(place.demand).__module__ == Demand.__module__
            kinds.setdefault(type(place.demand) if plain else place.name, []).append(place)
        everywhere, curves = np.arange(self.size), []
        for places in kinds.values():
            demand = places[0].demand
            if len(places) > 1:
                parameters = zip(*(vars(place.demand).values() for place in places), strict=True)
                demand = type(demand)(*map(np.concatenate, parameters))
            curves.append((np.concatenate([everywhere[self.span[p.name]] for p in places]), demand))
        return curves

    def _on_curves(self, method: str, *arguments: Array) -> Array:
        if len(self._curves) == 1:
            return np.asarray(getattr(self._curves[0][1], method)(*arguments))
        answer = np.empty(self.size)
        for markets, demand in self._curves:
            answer[markets] = getattr(demand, method)(*(given[markets] for given in arguments))
        return answer
