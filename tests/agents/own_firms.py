"""Firms as users might write them, each with the keys of one for a market of about 500 MW."""

import numpy as np
from scipy.optimize import LinearConstraint
from scipy.special import xlogy

from examples.demand_response import LoadShifter
from examples.hydro import Hydro
from examples.rule_based_battery import ThresholdBattery
from nashgrid.agents import ClassicalFirm, Firm, LocalFirm, NodeName, Series, StorageFirm


class TakeOrPay(ClassicalFirm):
    """Its limit is a dense row, and an equality."""

    fuel: float

    def limits(self):
        return [LinearConstraint(np.full(self.steps, self.step_hours), self.fuel, self.fuel)]


class Reservoir(LocalFirm):
    """Several variables, a limit that differs by scenario, and a spill with no upper bound."""

    inflow: Series

    def variables(self):
        return {"output": (0, 150), "spill": (0, np.inf), "level": (0, 60)}

    def limits(self):
        rise = (self.each("level") - self.previous("level")) / self.step_hours
        outflow = self.each("output") + self.each("spill")
        yield LinearConstraint(rise + outflow, self.inflow, self.inflow)

    def injections(self, schedule):
        return {self.node: schedule["output"]}


class OffshoreHub(Firm):
    """Sends one output to either of two nodes."""

    near: NodeName
    far: NodeName

    def variables(self):
        return {"near": (0, 120), "far": (0, 120)}

    def limits(self):
        yield LinearConstraint(self.each("near") + self.each("far"), ub=150)

    def injections(self, schedule):
        return {self.near: schedule["near"], self.far: 0.95 * schedule["far"]}


class WornBattery(StorageFirm):
    def costs(self, schedule):
        return 0.3 * (schedule["charge"] + schedule["discharge"]) ** 1.5


class Sluggish(ClassicalFirm):
    """Pays for ramping, through a variable that injects nothing."""

    def variables(self):
        return {**super().variables(), "ramp": (None, None)}

    def limits(self):
        yield LinearConstraint(
            self.each("output") - self.previous("output") - self.each("ramp"), 0, 0
        )

    def costs(self, schedule):
        return super().costs(schedule) + 0.2 * schedule["ramp"] ** 2


class Curve(LocalFirm):
    """One variable between any bounds, with any cost."""

    bounds = (0, 300)

    def variables(self):
        return {"mw": self.bounds}

    def injections(self, schedule):
        return {self.node: schedule["mw"]}

    def costs(self, schedule):
        return self.curve(schedule["mw"])


def curve(name, formula, bounds=Curve.bounds):
    return type(name, (Curve,), {"curve": staticmethod(formula), "bounds": bounds})


class TwoUnits(LocalFirm):
    """Two variables, with any cost of both."""

    def variables(self):
        return {"one": (0, 200), "two": (0, 200)}

    def injections(self, schedule):
        return {self.node: schedule["one"] + schedule["two"]}

    def costs(self, schedule):
        return self.surface(schedule["one"], schedule["two"])


def surface(name, formula):
    return type(name, (TwoUnits,), {"surface": staticmethod(formula)})


class QuickPlant(ClassicalFirm):
    """Finds its optimum by bisection on its marginal profit."""

    optimises = True

    def best_response(self, market):
        low, high = np.zeros(self.steps), self.capacity
        for _ in range(45):
            mw = (low + high) / 2
            below, price, above = (market.price(self.node, mw + d) for d in (-0.01, 0, 0.01))
            worth = price + self.conduct * (above - below) / 0.02 * (mw - self.contract)
            low, high = np.where(worth > self.cost, (mw, high), (low, mw))
        return {"output": low}


class FollowsThePrice:
    """A rule: the dearer power would be without it, the more it runs."""

    def best_response(self, market):
        return {"output": self.capacity * np.clip(market.price(self.node) / 300, 0, 1)}


class Follower(FollowsThePrice, ClassicalFirm):
    """Its rule comes from a mixin. As it does not optimise, its costs may jump."""

    def costs(self, schedule):
        return 20 * schedule["output"] + 100 * (schedule["output"] > 0)


AT_A = {"node": "A"}
FREE = (-np.inf, np.inf)

OPTIMISERS = {
    Hydro: AT_A | {"capacity": 200, "water": 150, "ramp_up": 30},
    LoadShifter: AT_A | {"flexible": [30, 0, 60, 40], "discomfort": 0.01},
    TakeOrPay: AT_A | {"capacity": 200, "fuel": 250, "cost": 90},
    Reservoir: AT_A | {"inflow": {"calm": [10, 80, 0, 20], "windy": [400, 0, 30, 0]}},
    OffshoreHub: {"near": "A", "far": "B"},
    WornBattery: AT_A | {"energy": 150, "charge_efficiency": 0.9},
    Sluggish: AT_A | {"capacity": 200, "cost": 30},
    QuickPlant: AT_A | {"capacity": 200, "cost": 30},
    curve("Cubic", lambda q: 20 * q + 1e-3 * q**3): AT_A,
    curve("Exponential", lambda q: 400 * np.exp(q / 40)): AT_A,
    curve("SteepAtZero", lambda q: 55 * q + 8 * q**1.2): AT_A,
    curve("Entropy", lambda q: 15 * xlogy(q, q)): AT_A,
    curve("RootUtility", lambda q: -900 * np.sqrt(-q), (-300, 0)): AT_A,
    curve("Hypotenuse", lambda q: np.hypot(200, 40 * q) + 0.1 * np.square(q)): AT_A,
    curve("Overload", lambda q: 20 * q + np.maximum(q - 40, 0) ** 2): AT_A,
    curve("ScaleEconomies", lambda q: 50 * q - 0.02 * q**2): AT_A,
    curve("Unlimited", lambda q: 20 * q + 2 * q**1.5, (0, np.inf)): AT_A,
    curve("UnlimitedSteep", lambda q: 10 * np.exp(q / 8), (0, None)): AT_A,
    curve("Trader", lambda q: 70 * q + 0.2 * q**2, FREE): AT_A,
    curve("TraderWithFees", lambda q: 70 * q + 2 * abs(q) ** 1.5, FREE): AT_A,
    surface("SharedFuel", lambda a, b: 20 * a + 22 * b + 0.1 * (a + b) ** 2 + 0.05 * a**2): AT_A,
    surface("SharedBoiler", lambda a, b: 20 * a + 15 * b + (a + 1.3 * b) ** 1.7 / 3): AT_A,
    surface("Balanced", lambda a, b: 20 * a + 40 * b + 2 * (a - b) ** 2): AT_A,
}
RULES = {
    Follower: AT_A | {"capacity": 200},
    ThresholdBattery: AT_A | {"energy": 60, "buy_below": 200, "sell_above": 220},
}
