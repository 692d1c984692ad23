"""Users' firms with variables of any scope and scale, named limits, offers and tables."""

import numpy as np
import pytest
from scipy.optimize import LinearConstraint

import nashgrid as ng
from tests.market.by_hand import (
    case_of,
    every_method,
    line,
    linear,
    mw,
    near,
    plant,
    prices,
    solved,
    store,
    taker,
)

YEAR = 8760
ODDS = {"low": 0.75, "high": 0.25}
TREE = {"scenarios": ODDS, "branches": {"high": {"from": "low", "step": 1}}}
EVENING = {"A": linear({"low": [100, 120], "high": [100, 280]})}


class Seller(ng.LocalFirm):
    scope: str = "tree"
    per_mw: float = 1.0
    scale: float | None = None

    def variables(self):
        return {"x": ng.Variable(scope=self.scope, scale=self.scale, cost=10 / self.per_mw)}

    def injections(self, schedule):
        return {self.node: schedule["x"] / self.per_mw}


class Builder(ng.LocalFirm):
    """Builds in kW."""

    def variables(self):
        return {"output": (0, None), "kw": ng.Variable(annual_cost=20 * YEAR / 1000)}

    def limits(self):
        yield ng.Limit("size", self.each("output") - self.each("kw") / 1000, ub=0)

    def injections(self, schedule):
        return {self.node: schedule["output"]}


class Interruptible(ng.LocalFirm):
    """A load of 40 MW, worth 150 a MWh, which can offer to drop what it draws."""

    def variables(self):
        return {"load": (0, 40), "held": ng.Variable(cost=1)}

    def limits(self):
        yield LinearConstraint(self.each("held") - self.each("load"), ub=0)

    def injections(self, schedule):
        return {self.node: -schedule["load"]}

    def market_offers(self, schedule):
        return {"up": schedule["held"]}

    def costs(self, schedule):
        return -150 * schedule["load"]


class Blocks(ng.LocalFirm):
    """Two rows of three cost blocks: the MW of each, and its cost."""

    def __init__(self, *arguments, **keys):
        super().__init__(*arguments, **keys)
        self.table = np.array([[10.0, 20, 100], [5, 15, 40]])

    def variables(self):
        return {f"block{i}": (0, self.table[0, i]) for i in range(3)}

    def injections(self, schedule):
        return {self.node: sum(schedule.values())}

    def costs(self, schedule):
        return sum(self.table[1, i] * schedule[f"block{i}"] for i in range(3))


class Derated(ng.ClassicalFirm):
    def __init__(self, *arguments, **keys):
        super().__init__(*arguments, **keys)
        self.most = self.capacity / 2

    def variables(self):
        return {"output": (0, self.most)}


class SystemOperator(ng.Firm):
    """A triangle of lines, with a limit of 25 MW between its first two buses."""

    conduct = 0.0
    susceptance: float
    reference: bool

    def variables(self):
        angles = dict.fromkeys("123", (None, None))
        return angles | {"3": (0, 0)} if self.reference else angles

    def limits(self):
        yield LinearConstraint((self.each("1") - self.each("2")) * self.susceptance, -25, 25)

    def injections(self, schedule):
        total = sum(schedule.values())
        return {bus: self.susceptance * (total - 3 * angle) for bus, angle in schedule.items()}


class Quota(ng.ClassicalFirm):
    mwh: float
    most: ng.Series

    def limits(self):
        yield ng.Limit("quota", self.total("output") * 1000, ub=1000 * self.mwh)
        yield ng.Limit("most", self.each("output") * self.step_hours, ub=self.most)


TYPES = [Seller, Builder, Interruptible, Blocks, Derated, SystemOperator, Quota]


def own(kind, **keys):
    return {"type": kind, "node": "A", **keys}


@every_method
@pytest.mark.parametrize(
    ("scope", "sold"), [("tree", [45, 55, 45, 135]), ("step", [45, 75] * 2), ("once", [60] * 4)]
)
def test_a_variables_scope_says_when_it_is_decided(scope, sold, method):
    result = solved(EVENING, {"own": own("seller", scope=scope)}, method, TYPES, **TREE)
    assert mw(result, "own") == near(sold)


@every_method
@pytest.mark.parametrize(
    "keys", [{"per_mw": 1e6}, {"per_mw": 1e-6}, {"per_mw": 1e6, "scale": 1e6}], ids=str
)
def test_a_variable_may_be_in_any_unit(keys, method):
    firms = {"own": own("seller", **keys), "rival": plant(99, 10)}
    assert prices(solved({"A": linear(100)}, firms, method, TYPES)) == near([40])


@pytest.mark.parametrize("keys", [{"scope": "daily"}, {"scale": 0}, {"scale": -1}], ids=str)
def test_a_wrong_scope_or_scale_is_named(keys):
    with pytest.raises(ng.FirmError, match=next(iter(keys))):
        solved({"A": linear(100)}, {"own": own("seller", **keys)}, types=TYPES)


@every_method
def test_an_annual_cost_makes_a_variable_an_investment(method):
    result = solved(EVENING, {"own": own("builder", conduct=0)}, method, TYPES, **TREE)
    # Only the high evening is short, and it is an eighth of the time: 280 - K = 8 * 20.
    assert result.investment.values.tolist() == [
        ["own", "kw", near(120_000), near(120 * 20 * YEAR)]
    ]
    assert result.shadow_prices.price.tolist() == near([0, 0, 0, 160], 0.01)


@every_method
def test_a_load_of_the_users_own_sells_reserve_and_draws_more_to_do_so(method):
    firms = {"own": own("interruptible", conduct=0), "gen": taker(500, 170)}
    reserves = {"up": linear(51, direction="raise")}
    result = solved({"A": linear(200)}, firms, method, TYPES, reserves=reserves)
    assert result.reserves[["price", "mw"]].values.tolist() == [near([21, 30])]
    assert mw(result, "own") == near([-30])


@pytest.mark.parametrize(
    "reserves", [{}, {"up": linear(51, direction="raise", nodes=["B"])}], ids=["none", "outside"]
)
def test_its_offer_to_a_market_that_it_cannot_reach_is_refused(reserves):
    nodes = {"A": linear(200), "B": linear(200)}
    with pytest.raises((ng.FirmError, ng.InputError), match=r"market_offers.*up"):
        solved(nodes, {"own": own("interruptible")}, types=TYPES, reserves=reserves)


@every_method
def test_a_table_shaped_like_the_scenarios_and_steps_is_left_whole(method):
    nodes = {"A": linear([20, 60, 140])}
    result = solved(nodes, {"own": own("blocks")}, method, TYPES, scenarios=ODDS)
    assert mw(result, "own") == near([7.5, 22.5, 50] * 2)


@every_method
def test_an_array_worked_out_from_a_series_still_follows_the_scenario(method):
    firm = own("derated", capacity={"low": [2, 4, 6], "high": [8, 10, 12]})
    result = solved({"A": linear(100)}, {"own": firm}, method, TYPES, scenarios=ODDS)
    assert mw(result, "own") == near([1, 2, 3, 4, 5, 6])


@pytest.mark.parametrize("reference", [True, False])
@pytest.mark.parametrize("susceptance", [1, 10_000, 1e7])
def test_a_system_operator_with_unbounded_angles_converges(susceptance, reference):
    curves = {"1": (40, 0.08), "2": (40, 0.08), "3": (32, 0.0516)}
    nodes = {bus: linear(*curve, zone="z") for bus, curve in curves.items()}
    firms = {"one": plant(1000, 15, "1"), "two": plant(1000, 20, "2")}
    firms["grid"] = {"type": "system_operator", "susceptance": susceptance, "reference": reference}
    assert prices(solved(nodes, firms, types=TYPES)) == near([22.5442, 25.1268, 23.8355])


def shadow_price(result, firm, limit):
    table = result.shadow_prices
    return table[(table.firm == firm) & (table.limit == limit)].price.to_numpy()


def slope_of(item, case, key, value, direction=1.0):
    """The central difference of an item of the accounts."""
    above, below = (
        ng.solve(case.with_values({key: value(h * direction)}), "newton", tolerance=1e-10)
        for h in (0.01, -0.01)
    )
    return (above.summary["accounts"][item] - below.summary["accounts"][item]) / 0.02


@every_method
def test_named_limits_are_priced_at_the_profit_from_one_more_unit(method):
    firm = own("quota", capacity=500, cost=10, mwh=180, most=[999, 999, 100])
    case = case_of({"A": linear([100, 140, 300])}, {"own": firm}, TYPES, step_hours=2)
    result = ng.solve(case, method)
    quota = slope_of("firm_profit", case, "firms.own.mwh", lambda h: 180 + h)
    most = slope_of("firm_profit", case, "firms.own.most", lambda h: [999, 999, 100 + h])
    assert min(quota, most) > 10
    assert shadow_price(result, "own", "quota") * 1000 == near([quota], 1e-3)
    assert shadow_price(result, "own", "most") == near([0, 0, most], 1e-3)


@every_method
def test_water_on_a_tree_is_priced_given_its_scenario(method):
    dam = plant(500, type="hydro", reservoir=500, inflow=[40, 10])
    case = case_of(EVENING, {"dam": dam}, step_hours=2, **TREE)
    (now, low, again, high) = shadow_price(ng.solve(case, method), "dam", "water")

    def by_inflow(*direction):
        def inflow(h):
            return {"low": [40 + h[0], 10 + h[1]], "high": [40 + h[0], 10 + h[2]]}

        return slope_of("firm_profit", case, "firms.dam.inflow", inflow, np.array(direction)) / 2

    assert [now, again] == near([by_inflow(1, 0, 0)] * 2, 1e-3)
    assert [0.75 * low, 0.25 * high] == near([by_inflow(0, 1, 0), by_inflow(0, 0, 1)], 1e-3)


def test_a_stores_energy_is_priced_at_what_it_will_sell_for():
    firm = store(500, 500, conduct=0, charge_efficiency=0.5, discharge_efficiency=0.8)
    result = solved({"A": linear([40, 300])}, {"store": firm}, step_hours=0.5)
    assert shadow_price(result, "store", "state_of_charge") == near([0.8 * prices(result)[1]] * 2)


@pytest.mark.parametrize("ends", ["AB", "BA"])
@pytest.mark.parametrize("keys", [{"reactance": 2}, {"reactance": 2, "cost": 1}, {"loss": 0.1}])
def test_a_lines_shadow_price_is_the_welfare_from_one_more_mw(keys, ends):
    firms = {"gen": taker(900, 10), "tight": line(*ends, capacity=20, **keys)}
    firms |= {"AC": line("A", "C", reactance=1, capacity=150), "CB": line("C", "B", reactance=1)}
    case = case_of({"A": {}, "B": linear(400), "C": linear(60)}, firms, step_hours=0.5)
    slope = slope_of("welfare", case, "firms.tight.capacity", lambda h: 20 + h) / 0.5
    assert slope > 10
    assert ng.solve(case).lines.shadow_price[0] == near(slope, 1e-3)
