"""A case in the making, in the terms that every format shares."""

import math
from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from networkx.utils import UnionFind

from nashgrid.agents.errors import InputError
from nashgrid.scenarios.case.faults import shown

NOISE = 1e-9
AMPLE = 100  # so many times the peak load stands for no limit
USUAL_PEAK = 1e4  # MW, for a network that has no load


class Limit(NamedTuple):
    """A cap, a target or a tax."""

    rates: dict[str, float]
    """By plant, for each MWh that it injects."""
    key: str
    """ "at_most", "at_least" or "price"."""
    value: float


class Draft:
    """Nodes and firms, with what could not be carried over. A value is a number or one a step."""

    def __init__(self, name: str, steps: int = 1, step_hours: float = 1.0) -> None:
        self.name, self.steps, self.step_hours = name, steps, step_hours
        self.times: list[str] = []
        self.nodes: dict[str, dict[str, float]] = {}
        self.carriers: dict[str, str] = {}
        """By node, if it holds something other than electricity."""
        self.load: dict[str, Any] = defaultdict(float)
        self.forced: dict[str, Any] = defaultdict(float)
        """MW that plants and links must draw at a node. No demand curve applies to them."""
        self.firms: dict[str, dict[str, Any]] = {}
        self.parts: dict[str, list[str]] = {}
        """The firms that each plant or link became."""
        self.aliases: dict[str, str] = {}
        """Plants by their names in the source, where those were changed."""
        self.drawn: dict[str, float] = {}
        """By plant, the MWh over the horizon that became part of `forced`."""
        self.other_peak = 0.0
        """MW that may be needed besides the loads, as by plants that draw power."""
        self.limits: dict[str, Limit] = {}
        self.heat_rates: dict[str, float] = {}
        """By plant, the MWh of fuel for each MWh that it injects."""
        self.burnt: set[str] = set()
        """The carriers that are fuels."""
        self.constant = 0.0
        """Costs over the horizon that no decision changes."""
        self.omitted: dict[str, list[str]] = defaultdict(list)
        self.noted: dict[str, list[str]] = defaultdict(list)
        """Like `omitted`: the names that each sentence applies to."""

    def bounded(self, name: str, size: Any, units: float = 1.0) -> Any:
        """The size, or one far beyond the load in place of no limit. A MW takes so many units."""
        if np.isfinite(size).all():
            return size
        peak = np.max(sum(map(abs, self.load.values()))) + self.other_peak or USUAL_PEAK
        ample = 10.0 ** math.ceil(math.log10(AMPLE * peak * units))
        self.noted[f"A size of {ample:,.0f} stands for no limit"].append(name)
        return np.where(np.isinf(size), np.sign(size) * ample, size)

    def add(self, name: str, keys: dict[str, Any], part: str = "") -> None:
        firm = f"{name} {part}" if part else name
        while firm in self.firms:
            firm += "'"
        self.firms[firm] = keys
        self.parts.setdefault(name, []).append(firm)

    def plant(
        self,
        name: str,
        low: Any,
        high: Any,
        keys: dict[str, Any],
        nominal: float = 0,
        part: str = "",
    ) -> None:
        """A generator that injects from `low` to `high` MW. The `keys` give its node and costs."""
        _check_order(name, low, high)
        cost, slope = keys.get("cost", 0.0), keys.get("cost_slope", 0.0)
        if np.any(top := np.minimum(high, 0)):  # no capacity is negative, so count from the top
            if keys.keys() & {"ramp_up", "ramp_down"}:  # which a top that moves would disturb
                top = np.min(top)
            self.forced[keys["node"]] -= top
            mwh = -float(np.mean(top)) * self.steps * self.step_hours
            self.drawn[name] = self.drawn.get(name, 0.0) + mwh
            self.add_constant(cost * top + slope * top**2 / 2)
            self.noted["What a plant must draw is in its node's load"].append(name)
            low, high, cost = low - top, high - top, cost + slope * top
        capacity = max(nominal, np.max(high))
        sizes = {"capacity": capacity, "availability": high / capacity if capacity else 1.0}
        self.add(name, {"type": "classical"} | keys | sizes | {"minimum": low, "cost": cost}, part)

    def stepped_plant(
        self, name: str, low: Any, high: Any, keys: dict[str, Any], curve: Sequence[Sequence[float]]
    ) -> None:
        """A generator whose cost runs straight between the points (MW, money an hour) of a curve.

        Each piece becomes a firm, and all have one owner.
        """
        _check_order(name, low, high)
        mw, money = np.array(curve, dtype=float).T
        if len(mw) < 2 or (np.diff(mw) <= 0).any():
            raise InputError(
                f"{shown(name)}: give its cost curve two points or more, rising in MW."
            )
        slopes = np.diff(money) / np.diff(mw)
        if (np.diff(slopes) < -1e-4 * abs(slopes).max()).any():  # more than a file's rounding
            self.omitted["a marginal cost that falls as output rises"].append(name)
        edges = [-np.inf, *mw[1:-1], np.inf]
        at_zero = np.searchsorted(mw[1:-1], 0)
        self.add_constant(money[at_zero] - slopes[at_zero] * mw[at_zero])
        for at, (slope, ends) in enumerate(zip(slopes, pairwise(edges), strict=True)):
            least, most = (np.clip(limit, *ends) - np.clip(0, *ends) for limit in (low, high))
            piece = keys | {"cost": keys.get("cost", 0.0) + slope}
            if len(slopes) == 1:
                self.plant(name, least, most, piece)
            else:
                self.plant(name, least, most, piece | {"owner": name}, part=f"part {at + 1}")

    def link(
        self, name: str, ends: Sequence[str], low: Any, high: Any, efficiency: float, cost: Any
    ) -> None:
        """Takes from `low` to `high` MW at one end, at a cost, and gives a multiple at the other.

        Below 0 the same multiple and cost apply, so running backwards gains what is else lost.
        """
        _check_order(name, low, high)
        start, end = ends

        def add(ends: Sequence[str], mw: Any, part: str = "", **more: Any) -> None:
            keys = {"type": "transmission", "from": ends[0], "to": ends[1], "capacity": mw}
            self.add(name, keys | {"reverse_capacity": 0.0} | more, part)

        if not np.any(low) and efficiency <= 1:
            add(ends, high, loss=1 - efficiency, cost=cost)
        elif efficiency == 1 and np.all(low <= 0) and np.all(high >= 0):
            if np.any(cost):
                add(ends, high, cost=cost)
                add((end, start), -low, "reverse", cost=-cost)
                self.noted["A link that earns its cost back in reverse became two"].append(name)
            else:
                add(ends, high, reverse_capacity=None if np.all(high == -low) else -low)
        else:  # no link gains power, so one that would is fixed at its most and turned round
            fixed = low if efficiency <= 1 else high
            self.forced[start] += fixed
            self.forced[end] -= efficiency * fixed
            self.add_constant(cost * fixed)
            if efficiency <= 1:
                add(ends, high - low, loss=1 - efficiency, cost=cost)
            else:
                back = efficiency * (high - low)
                add((end, start), back, loss=1 - 1 / efficiency, cost=-cost / efficiency)
            self.noted[
                "A link with a least flow, or that gains power, became fixed loads at its two"
                " ends and a link that carries the difference"
            ].append(name)

    def line(
        self,
        name: str,
        ends: Sequence[str],
        reactance: float,
        shift: float,
        rating: Any,
        flows: Sequence[float] = (-np.inf, np.inf),
    ) -> None:
        """An AC line, with the least and most MW that the limits on its angle allow."""
        if ends[0] == ends[1]:
            return
        least, most = flows
        if least > 0 or most < 0:
            self.omitted["limits on the angle that force a flow"].append(name)
        low, high = np.maximum(-rating, min(least, 0)), np.minimum(rating, max(most, 0))
        keys = {"type": "transmission", "from": ends[0], "to": ends[1]}
        keys_of_size = {
            "capacity": None if np.isinf(high).all() else self.bounded(name, high),
            "reverse_capacity": None if np.all(high == -low) else self.bounded(name, -low),
        }
        self.add(name, keys | {"reactance": reactance, "shift": shift} | keys_of_size)

    def mend_reactances(self) -> None:
        """A reactance of 0 ties two angles together, as a very small one does.

        Between angles that are tied already, such a line may carry any flow, as a link may.
        """
        lines = {name: keys for name, keys in self.firms.items() if "reactance" in keys}
        sizes = [abs(keys["reactance"]) for keys in lines.values() if keys["reactance"]]
        tied = UnionFind()
        for name, keys in lines.items():
            if keys["reactance"]:
                continue
            if sizes and tied[keys["from"]] != tied[keys["to"]]:
                tied.union(keys["from"], keys["to"])
                keys["reactance"] = 1e-6 * np.median(sizes)
                self.noted["A reactance of 0 became a millionth of the usual one"].append(name)
            else:
                if sizes and keys["shift"]:
                    self.omitted["a phase shift in a loop that has no reactance"].append(name)
                keys |= {"reactance": None, "shift": None}
                if keys["capacity"] is None:
                    keys["capacity"] = self.bounded(name, np.inf)
                self.noted["A line with no reactance became a link"].append(name)

    def add_constant(self, hourly: Any) -> None:
        self.constant += float(np.mean(hourly)) * self.steps * self.step_hours


def flows_within(angles: Sequence[float], reactance: float, shift: float) -> Sequence[float]:
    """The least and most flow at which `flow * reactance + shift` is between these angles."""
    if not reactance:
        return -np.inf, np.inf
    return sorted((angle - shift) / reactance for angle in angles)


def _check_order(name: str, low: Any, high: Any) -> None:
    low, high = np.broadcast_arrays(np.atleast_1d(low), high)
    if (wrong := ~(low <= high + NOISE * (1 + abs(high)))).any():
        step = int(wrong.argmax())
        raise InputError(
            f"{shown(name)}: it must run from {low[step]:g} up to {high[step]:g} MW at step {step},"
            " which it cannot. Mend its limits in the network."
        )
