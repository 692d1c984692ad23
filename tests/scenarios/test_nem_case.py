"""The bundled case `nem` still makes sense when something changes."""

import numpy as np
import pytest

import nashgrid as ng
from nashgrid.market.methods import run
from scripts.nem.stores import battery_revenue

# Mean MW in 2024, from AEMO's metered energy. Hydro leaves out Wivenhoe, which is a store.
METERED = {
    "black_coal": 10_110,
    "brown_coal": 3580,
    "gas": 1227,
    "hydro": 1420,
    "wind": 2964,
    "solar": 1790,
}
WIND_ON_ALL_HOURS = 2896
"""The mean MW in the hourly case that the days were condensed from."""


@pytest.fixture(scope="module")
def case():
    return ng.load_case("nem")


@pytest.fixture(scope="module")
def before(case):
    return ng.solve(case)


def owned(case, *owners):
    return [name for name, firm in case.firms.items() if firm.key("owner") in owners]


def mean_mw(result, fuel):
    made = [mw for o in result.outcomes.values() if o.fuel == fuel for mw in o.injections.values()]
    return result.case.probabilities @ np.sum(made, axis=0).mean(1)


def rise(before, values):
    after = ng.solve(before.case.with_values(values))
    return after.summary["mean_price"] / before.summary["mean_price"] - 1


def test_a_merger_of_the_largest_owners_raises_the_price(case, before):
    firms = owned(case, "AGL", "Origin", "EnergyAustralia")
    assert {"bayswater", "eraring", "mt_piper"} <= set(firms)
    assert rise(before, {f"firms.{name}.owner": "Merged" for name in firms}) > 0.005


def test_more_market_power_raises_the_price(case, before):
    firms = owned(case, "AGL", "Origin", "EnergyAustralia")
    assert rise(before, {f"firms.{name}.conduct": 0.05 for name in firms}) > 0.01


def test_closing_eraring_raises_the_price(before):
    assert rise(before, {"firms.eraring": None}) > 0.1


def test_dearer_gas_raises_the_price_and_lowers_welfare(case, before):
    after = ng.solve(case.with_values({"fuels.gas.price": 2 * case.fuels["gas"]}))
    assert after.summary["mean_price"] > 1.05 * before.summary["mean_price"]
    table = ng.compare(before, after).compare
    assert table.loc[table["item"] == "welfare", "change"].iloc[0] < 0
    assert all(f.values["heat_rate"] > 7 for f in case.firms.values() if f.key("fuel") == "gas")


@pytest.mark.parametrize("fuel", METERED)
def test_each_fuel_makes_about_its_metered_energy(before, fuel):
    assert mean_mw(before, fuel) == pytest.approx(METERED[fuel], rel=0.15)


def test_the_days_keep_the_energy_of_wind(before):
    assert mean_mw(before, "wind") == pytest.approx(WIND_ON_ALL_HOURS, rel=0.02)


def test_batteries_earn_about_what_real_ones_did(before):
    assert 102 / 1.5 < battery_revenue(before) < 102 * 1.5


def test_costs_are_real_and_every_firm_is_real_plant(case):
    fuels = {*METERED, "liquid", "battery", "pumped_hydro", None}
    for firm in case.firms.values():
        assert firm.key("fuel") in fuels
        assert np.min(firm.values["cost"]) >= 0
    assert case.firms["eraring"].values["cost"] == pytest.approx(46, abs=1)


def test_the_price_cap_and_the_candidates_costs_are_the_published_ones(case):
    caps = case.nodes["SA"].price_cap
    assert (caps.min(), caps.max()) == (16_600, 17_500)
    battery, pumped = (case.firms[name].values for name in ("new_battery", "new_pumped_hydro"))
    assert (battery["energy_cost"], battery["power_cost"]) == pytest.approx((32_000, 65_900), 0.01)
    assert pumped["energy_cost"] / pumped["discharge_efficiency"] == pytest.approx(27_041, 1e-3)


def test_both_cases_say_what_they_are_not_for(case):
    assert "eight months of 2024" in case.caveats[0]
    assert "`nem`" in ng.load_case("nem-2024").caveats[0]


def test_a_day_on_which_cournot_owners_hold_prices_at_the_cap_converges(case):
    owned = [name for name, firm in case.firms.items() if firm.values.get("owner")]
    cournot = case.with_values({f"firms.{name}.conduct": 1 for name in owned})
    market = ng.Market(cournot, scenarios=slice(18, 19))
    with np.errstate(all="ignore"):
        run(market.engine, "newton", from_start=False)
    assert market.engine.converged
    assert market.state.shed().max() > 100
