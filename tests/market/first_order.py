"""Every player's problem with its profit made linear, in code that the solver does not share.

It reads a case as the dictionary that was written. The reported point must keep every limit, and
no other point that keeps them may be worth more at the players' marginal revenues. Where profit is
concave, no deviation then pays. All the players go into one linear programme, which they split.
"""

import numpy as np
from numpy.testing import assert_allclose
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import coo_array

YEAR = 8760


def assert_first_order(document, result):
    market = Programme(document, result)
    x, value = np.array(market.x), np.array(market.value)
    rows, columns, entries = (np.concatenate(each) for each in zip(*market.entries, strict=True))
    matrix = coo_array((entries, (rows, columns)), shape=(len(market.least), len(x))).tocsr()
    least, most = np.array(market.least) - matrix @ x, np.array(market.most) - matrix @ x
    size = max(abs(mw).max() for mw in market.demanded.values()) or 1.0
    assert max(least.max(), -most.min()) <= 1e-6 * size, "a limit is broken"
    limits = LinearConstraint(matrix, np.minimum(least, 0) / size, np.maximum(most, 0) / size)
    money = max(abs(result.price).max(), 1.0)
    best = milp(-value / money, constraints=limits, bounds=Bounds(-1, 1))
    assert -best.fun <= 1e-6 * len(market.price), "a player can gain"


class Programme:
    """Quantities are (scenarios, steps). A variable is the table of its columns."""

    def __init__(self, document, result):
        self.document, self.result = document, result
        self.scenarios = document.get("scenarios", {"base": 1.0})
        self.shape = len(self.scenarios), document["steps"]
        self.hours = document.get("step_hours", 1.0)
        self.weight = np.array(list(self.scenarios.values()))[:, None] / self.shape[1]
        self.x, self.value, self.entries, self.least, self.most = [], [], [], [], []
        self.products = document.get("reserves", {}) | document.get("capacity_markets", {})
        self.places = document["nodes"] | self.products
        self.price = dict(zip(document["nodes"], result.price.swapaxes(0, 1), strict=True))
        self.price |= result.market_price
        self.sales, self.ac_lines = [], []
        kinds = {"storage": self.store, "transmission": self.line}
        for name, keys in document["firms"].items():
            self.keys, self.outcome = keys, result.outcomes[name]
            self.owner = keys.get("owner", name), keys.get("conduct", float("node" in keys))
            kinds.get(keys["type"], self.generator)()
        self.clear()

    def read(self, key, default=0.0, keys=None):
        value = (self.keys if keys is None else keys).get(key, default)
        rows = [value[name] for name in self.scenarios] if isinstance(value, dict) else value
        return np.broadcast_to(np.array(rows, float), self.shape)

    def limit(self, least, most, *terms, steps=slice(None)):
        shape = np.empty(self.shape)[:, steps].shape
        rows = len(self.least) + np.arange(np.prod(shape))

        def flat(table):
            return np.broadcast_to(table, self.shape)[:, steps].ravel()

        self.entries += [(rows, flat(columns), flat(rate)) for rate, columns in terms]
        self.least.extend(flat(least))
        self.most.extend(flat(most))

    def variable(self, reported, least=0.0, most=np.inf, cost=0.0, trades=False, once=False):
        reported = np.broadcast_to(self.outcome.schedule.get(reported, 0.0), self.shape)
        return self.columns(reported, least, most, cost, trades, once)

    def columns(self, reported, least, most, cost=0.0, trades=False, once=False):
        columns = len(self.x) + np.arange(reported.size).reshape(self.shape)
        self.x.extend(reported.ravel())
        self.value.extend((-self.weight * np.broadcast_to(cost, self.shape)).ravel())
        self.limit(least, most, (1, columns))
        if once or (trades and self.keys.get("commits")):
            self.limit(0, 0, (1, columns), (-1, columns[0, 0] if once else columns[0]))
        alike, order = columns.copy(), list(self.scenarios)
        for name, branch in self.document.get("branches", {}).items():
            before = slice(branch["step"])
            alike[order.index(name), before] = columns[order.index(branch["from"]), before]
        self.limit(0, 0, (1, columns), (-1, alike))
        return columns

    def addition(self, key):
        room = self.keys.get(f"max_{key}", np.inf) - self.keys.get(key, 0.0)
        room = room if f"{key}_cost" in self.keys else 0.0
        return self.variable(f"new_{key}", 0, room, self.read(f"{key}_cost") / YEAR, once=True)

    def sell(self, place, rate, columns):
        self.sales.append((self.owner, place, rate, columns))

    def offers(self, rating, new):
        """By direction, the hours and the variable of each reserve that it holds."""
        held = {"raise": [], "lower": []}
        for name, market in self.products.items():
            reported = self.outcome.offers.get(name, np.zeros(self.shape))
            if "direction" in market:
                most = self.keys.get("reserve", {}).get(name, 0)
                cost = self.keys.get("reserve_cost", {}).get(name, 0)
                offer = self.columns(reported, 0, most, cost, trades=True)
                held[market["direction"]].append((market.get("hours", 0.5), offer))
            else:
                offer, credit = self.columns(reported, 0, np.inf, once=True), self.read("credit")
                self.limit(-np.inf, credit * rating, (1, offer), (-credit, new))
            self.sell(name, 1, offer)
        return held["raise"], held["lower"]

    def balance(self, level, opening, *flows):
        """level - level before + hours * flows = hours * inflow"""
        first = np.arange(self.shape[1]) == 0
        before = -1.0 * (self.keys.get("cyclic", False) | ~first), np.roll(level, 1, 1)
        arriving = self.hours * self.read("inflow") + first * self.read("initial_level") * opening
        flows = [(self.hours * rate, columns) for rate, columns in flows]
        self.limit(arriving, arriving, (1, level), before, *flows)

    def generator(self):
        capacity, share = self.read("capacity"), self.read("availability", 1)
        cost = self.read("cost") + self.read("cost_slope") * self.outcome.schedule["output"]
        output, new = self.variable("output", cost=cost, trades=True), self.addition("capacity")
        up, down = self.offers(capacity, new)
        self.limit(-np.inf, capacity * share, (1, output), (-share, new), *((1, r) for _, r in up))
        least = np.minimum(self.read("minimum"), capacity * share)
        self.limit(least, np.inf, (1, output), *((-1, r) for _, r in down))
        rise = (1, output), (-1, np.roll(output, 1, 1))
        self.limit(-np.inf, self.read("ramp_up", np.inf) * self.hours, *rise, steps=slice(1, None))
        if "reservoir" in self.keys:
            level = self.variable("level", most=self.read("reservoir"))
            self.balance(level, self.read("reservoir"), (1, output), (1, self.variable("spill")))
            self.limit(0, np.inf, (1, level), *((-hours, r) for hours, r in up))
        self.sell(self.keys["node"], 1, output)

    def store(self):
        into, energy, power = (self.read(key) for key in ("charge_efficiency", "energy", "power"))
        charge, discharge = (self.variable(key, trades=True) for key in ("charge", "discharge"))
        level, more_energy, more = self.variable("level"), *map(self.addition, ("energy", "power"))
        up, down = self.offers(power, more)
        self.balance(level, energy, (-1, charge), (1, discharge))
        for terms in (
            [(1 / into, charge)],
            [(1, discharge)],
            [(1, discharge), (-1 / into, charge), *((1, r) for _, r in up)],
            [(-1, discharge), (1 / into, charge), *((1, r) for _, r in down)],
        ):
            self.limit(-np.inf, power, (-1, more), *terms)
        self.limit(0, np.inf, (1, level), *((-hours, r) for hours, r in up))
        room = ((hours * into, r) for hours, r in down)
        self.limit(-np.inf, energy, (1, level), (-1, more_energy), *room)
        self.sell(self.keys["node"], 1, discharge)
        self.sell(self.keys["node"], -1 / into, charge)

    def line(self):
        start, end, capacity = self.keys["from"], self.keys["to"], self.read("capacity", np.inf)
        if "reactance" in self.keys:
            flow = self.variable("flow", -capacity, capacity)
            self.ac_lines.append((self.keys, flow))
            self.sell(start, -1, flow)
            self.sell(end, 1, flow)
            return
        new = self.addition("capacity")
        for way, sender, receiver in (("forward", start, end), ("reverse", end, start)):
            flow = self.variable(way)
            self.limit(-np.inf, capacity, (1, flow), (-1, new))
            self.sell(sender, -1, flow)
            self.sell(receiver, 1 - self.read("loss"), flow)

    def voltage_law(self):
        """Round any loop, which is a flow that changes no balance, the angles add up to 0."""
        lines, flows = zip(*self.ac_lines, strict=True)
        ends = [[(k["from"] == n) - (k["to"] == n) for k in lines] for n in self.document["nodes"]]
        _, singular, directions = np.linalg.svd(ends)
        reactance, shift = (
            np.array([k.get(key, 0) for k in lines]) for key in ("reactance", "shift")
        )
        for loop in directions[(singular > 1e-9).sum() :] / reactance.max():
            self.limit(-loop @ shift, -loop @ shift, *zip(loop * reactance, flows, strict=True))

    def demand(self, place):
        """The MW that are demanded at the reported price, and their fall for each unit of it."""
        keys, price = self.places[place], self.price[place]
        load, anchor, floor = (self.read(key, keys=keys) for key in ("load", "price", "floor"))
        if "intercept" in keys:
            return (keys["intercept"] - price) / keys["slope"], np.full(
                self.shape, 1 / keys["slope"]
            )
        if "elasticity" not in keys:
            return load, np.zeros(self.shape)
        response = keys["elasticity"] * load / (anchor - floor)
        if keys["demand"] == "linear":
            return load - response * (price - anchor), response
        share = (price - floor) / (anchor - floor)
        return load - response * (anchor - floor) * np.log(share), response / share

    def clear(self):
        """Check that the markets clear, and value each sale at its owner's marginal revenue."""
        if self.ac_lines:
            self.voltage_law()
        x, self.value = np.array(self.x), np.array(self.value)
        zone = {place: keys.get("zone", place) for place, keys in self.places.items()}
        supply, position = dict.fromkeys(self.places, 0.0), {}
        for owner, place, rate, columns in self.sales:
            supply[place] += rate * x[columns]
            position[owner, zone[place]] = position.get((owner, zone[place]), 0) + rate * x[columns]
        self.demanded, response, capped = {}, {}, set()
        for place in self.places:
            self.demanded[place], slope = self.demand(place)
            response[zone[place]] = response.get(zone[place], 0) + slope
        size = max(abs(mw).max() for mw in self.demanded.values()) or 1.0
        for place, keys in self.places.items():
            price, short = self.price[place], self.demanded[place] - supply[place]
            cap = keys.get("price_cap", np.inf)
            at_cap = price >= cap * (1 - 1e-6)
            free = (place in self.products) & (keys.get("demand") == "fixed") & (price <= 1e-6)
            allowed = np.where(at_cap, np.maximum(self.demanded[place], 0), 0)
            least = np.where(price > cap * (1 + 1e-6), allowed, np.where(free, -np.inf, 0))
            assert_allclose(short, short.clip(least, allowed), atol=1e-5 * size, err_msg=place)
            capped |= {zone[place]} if at_cap.any() else set()
        for (owner, conduct), place, rate, columns in self.sales:
            worth = self.price[place]
            if conduct and response[zone[place]].any():
                if zone[place] in capped:  # the share of its conduct is not reported: hold it still
                    self.limit(x[columns], x[columns], (1, columns))
                worth = (
                    worth
                    - conduct * position[(owner, conduct), zone[place]] / response[zone[place]]
                )
            by_the_year = place in self.document.get("capacity_markets", {})
            self.value[columns] += self.weight * rate * worth / (YEAR if by_the_year else 1)
