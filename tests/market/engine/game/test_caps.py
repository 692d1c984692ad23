"""Fuels, offers, caps, targets and taxes."""

from functools import cache

import numpy as np
import pytest
from scipy.optimize import LinearConstraint

import nashgrid as ng
from benchmarks.caps import as_taxes, overshoot, random_capped
from examples import carbon_cap
from nashgrid.text import cap_tables
from tests.market.by_hand import (
    CASES,
    case_of,
    every_method,
    fixed,
    linear,
    mw,
    near,
    plant,
    prices,
    profit,
    solved,
    store,
    taker,
)

TOWN = {"A": linear(100)}
PLANTS = {"coal": taker(100, 10, fuel="coal"), "gas": taker(100, 30, fuel="gas")}
RATES = {"coal": 1.0, "gas": 0.5}


def co2(**keys):
    return {"co2": {"rates": RATES, **keys}}


@cache
def known(name, method="auto"):
    return ng.solve(ng.load_case(CASES / f"{name}.toml"), method)


@every_method
@pytest.mark.parametrize(
    ("name", "permits"),
    [
        ("carbon_cap", [106.94, 86.35]),
        ("carbon_cap_expected", [93.08, 93.08]),
        ("pumped_hydro", [25, 65.37]),
        ("river_basin", [0.5744, 0]),
    ],
)
def test_permit_prices_are_the_known_ones(name, permits, method):
    assert known(name, method).caps.price.tolist() == pytest.approx(permits, rel=2e-4, abs=1e-6)


def test_the_other_known_figures():
    assert known("carbon_cap").summary["accounts"]["firm_cost"] == pytest.approx(782_195, abs=1)
    assert known("river_basin").dispatch.mw.tolist() == near([21.1448, 16.0279, 2.7260])
    assert known("line_expansion").investment.built.tolist() == near(
        [14.99, 51.13, 173.51, 0, 0], 0.01
    )


@every_method
def test_fuel_is_a_cost_and_an_offer_is_not(method):
    keys = {"fuel": "gas", "heat_rate": 5, "offer_adder": 8, "offer_slope": 1}
    result = solved(TOWN, {"a": plant(100, 2, **keys)}, method, fuels={"gas": {"price": 6}})
    assert mw(result, "a") == near([20])  # 100 - 2 q = 2 + 30 + 8 + q
    assert profit(result, "a") == near((80 - 32) * 20)


@every_method
def test_a_cap_switches_fuel_at_the_price_that_makes_the_plants_level(method):
    result = solved(TOWN, PLANTS, method, caps=co2(at_most=40))
    assert [*prices(result), result.caps.price.item()] == near([50, 40])
    assert mw(result, "coal") + mw(result, "gas") == near([30, 20])
    assert result.summary["accounts"]["permit_payments"] == near(1600, 1e-3)


@every_method
def test_a_target_pays_those_who_meet_it(method):
    result = solved(TOWN, PLANTS, method, caps={"t": {"rates": {"gas": 1}, "at_least": 25}})
    assert [*prices(result), result.caps.price.item()] == near([10, 20])
    assert result.summary["accounts"]["permit_payments"] == near(-500, 1e-3)
    assert profit(result, "gas") == near(0, 1e-3)


def test_a_yearly_bound_is_shared_out_and_a_loose_one_is_free():
    result = solved(TOWN, PLANTS, step_hours=2, caps=co2(at_most=40 * 8760, per_year=True))
    assert result.caps[["amount", "price"]].values.tolist() == [near([80, 40])]
    assert solved(TOWN, PLANTS, caps=co2(at_most=500)).caps.price.item() == near(0)


@every_method
@pytest.mark.parametrize("bound", [{"at_most": 5}, {"at_least": 900}])
def test_a_cap_that_cannot_be_met_is_named(bound, method):
    firms = PLANTS | {"coal": taker(100, 10, fuel="coal", minimum=20)}
    with pytest.raises(ng.InputError, match="co2"):
        solved(TOWN, firms, method, caps=co2(**bound))


def test_a_cap_that_a_fixed_load_cannot_keep_is_named():
    with pytest.raises(ng.InputError, match="co2"):
        solved({"A": fixed(100)}, PLANTS, caps=co2(at_most=10))


@pytest.mark.parametrize("name", ["carbon_cap", "carbon_cap_expected", "river_basin"])
def test_a_tax_at_the_permit_price_gives_the_caps_prices_and_dispatch(name):
    capped = known(name)
    taxed = ng.solve(as_taxes(capped))
    assert taxed.price == pytest.approx(capped.price, rel=1e-6)
    assert taxed.caps.amount.tolist() == pytest.approx(capped.caps.amount.tolist(), rel=1e-6)
    assert taxed.owners.profit.tolist() == pytest.approx(capped.owners.profit.tolist(), rel=1e-5)
    for firm in capped.outcomes.keys() - {"dam", "battery"}:  # these can shift at one price
        assert mw(taxed, firm) == near(mw(capped, firm), 1e-3)


@pytest.mark.parametrize("name", ["carbon_cap", "carbon_cap_expected", "pumped_hydro"])
def test_the_accounts_add_up_with_permits_in_them(name):
    result = known(name)
    total, table = result.accounts.set_index("item").value, result.caps
    sign = table.cap.map({name: cap.sign for name, cap in result.case.caps.items()})
    chance = table.scenario.map(dict(result.case.scenarios))
    assert total.permit_payments == near((chance * sign * table.price) @ table.amount)
    assert total.permit_payments == near(result.firms.permit_payments.sum())
    assert total.consumer_payments == near(
        total.firm_cost + total.firm_profit + total.permit_payments
    )
    assert total.welfare == near(total.consumer_surplus + total.firm_profit + total.permit_payments)


@every_method
def test_a_cap_brings_clean_investment(method):
    clean = {"type": "wind", "node": "A", "conduct": 0, "invests": True, "capacity_cost": 8760 * 25}
    result = solved(
        TOWN,
        {"coal": PLANTS["coal"], "gas": clean},
        method,
        caps={"co2": {"rates": {"coal": 1}, "at_most": 30}},
    )
    assert [*prices(result), result.caps.price.item()] == near([25, 15])
    assert result.investment.built.item() == near(45)


def test_sizing_under_a_cap_finds_the_least_storage():
    battery = store(0, None, candidate=True, conduct=0, cyclic=True, charge_efficiency=0.9)
    firms = {name: keys | {"cost_slope": 1} for name, keys in PLANTS.items()}
    case = case_of({"A": linear([80, 200])}, firms | {"s": battery}, caps=co2(at_most=80))
    sizing = ng.size(case, measure="peak", reduce=0.1)
    assert sizing.result.caps.price.item() > 1
    assert sizing.result.caps.amount.item() == near(80)
    less = ng.solve(case.with_energy({"s": sizing.total_storage - 1}))
    assert sizing.result.price.max() <= sizing.cap < less.price.max()


class Boiler(ng.LocalFirm):
    """Two burners, so that no one variable is its injection."""

    def variables(self):
        return {"one": (0, 50), "two": (0, 50)}

    def limits(self):
        yield LinearConstraint(self.each("one") - self.each("two"), 0, 0)

    def injections(self, schedule):
        return {self.node: schedule["one"] + schedule["two"]}


@every_method
def test_a_users_type_takes_fuel_offers_and_caps_as_a_built_in_one_does(method):
    keys = {"node": "A", "fuel": "coal", "heat_rate": 2, "offer_adder": 3, "offer_slope": 0.2}
    tables = {"fuels": {"coal": {"price": 4}}, "caps": co2(at_most=25)}
    own, ours = (
        solved(TOWN, {"coal": firm | keys, "gas": plant(20, 30)}, method, **tables)
        for firm in ({"type": Boiler}, plant(100))
    )
    assert own.caps.price.item() == near(ours.caps.price.item())
    assert own.caps.price.item() > 1
    assert own.firms.profit.tolist() == near(ours.firms.profit.tolist(), 1e-3)


def test_a_class_that_has_its_own_heat_rate_keeps_it():
    class Own(ng.ClassicalFirm):
        heat_rate: float

        def costs(self, schedule):
            return self.heat_rate * schedule["output"]

    firm = taker(200, type=Own, fuel="gas", heat_rate=7)
    result = solved(TOWN, {"a": firm}, fuels={"gas": {"price": 9}})
    assert prices(result) == near([7])
    assert any("plays no part" in warning for warning in result.case.warnings)


@pytest.mark.parametrize("seed", [2, 3, 4, 7])
def test_seeded_markets_keep_their_caps(seed):
    assert overshoot(ng.solve(random_capped(seed))) <= 1e-8


def test_the_tables_say_what_binds_and_who_pays():
    caps = co2(at_most=40) | {"levy": {"rates": {"gas": 1}, "price": 0}}
    nodes = {"A": linear({"busy": 100, "idle": 40})}
    result = solved(nodes, PLANTS, caps=caps, scenarios={"busy": 0.25, "idle": 0.75})
    assert cap_tables.caps(result).values.tolist() == [
        ["co2", "at most 40", near(32.5), "25% likely", near(10), near(400, 1e-3)],
        ["levy", "a tax", near(5), "", 0, 0],
    ]
    assert cap_tables.payers(result).values.tolist() == [
        ["coal", "co2", near(30), near(300, 1e-3)],
        ["gas", "co2", near(2.5), near(100, 1e-3)],
    ]
    assert cap_tables.payers(solved(TOWN, PLANTS)).empty


def test_the_example_shows_what_it_says():
    table = carbon_cap.main()
    rise = {name: table.loc[name, "cap"] - table.loc[name, "no cap"] for name in carbon_cap.CONDUCT}
    takers, power = rise.values()
    assert np.ptp(table.tonnes.xs("cap", level=1)) == near(0, 1e-3)
    assert takers["permit price"] > power["permit price"] > 0
    assert min(takers["mean price"], power["mean price"]) > 0
    assert table["MWh of storage"].idxmax() == ("market power", "cap")
    assert min(takers["MWh of storage"], power["MWh of storage"]) > 0
