"""The price is `min(cap, P(Q))`, and at the kink a zone's players share one cut in conduct."""

import numpy as np
import pytest

import nashgrid as ng
from tests.market.by_hand import (
    CASES,
    case_of,
    every_method,
    fixed,
    line,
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

CAPPED = {"A": linear(1000, price_cap=300)}  # 700 MW are demanded at the cap


class Steady(ng.ClassicalFirm):
    def best_response(self, market):
        return {"output": self.capacity / 2}


@every_method
def test_a_capped_monopolist_serves_all_that_is_demanded_at_the_cap(method):
    result = ng.solve(ng.load_case(CASES / "cap_monopoly.toml"), method)
    assert mw(result, "gen") == near([700])
    assert result.unserved.item() == near(0)
    assert profit(result, "gen") == near(196_000)


@every_method
def test_a_node_sheds_no_more_than_it_demands_and_may_then_pass_its_cap(method):
    result = ng.solve(ng.load_case(CASES / "cap_exports_shed_load.toml"), method)
    demanded = 1000 * (1 - 0.05 * np.log(5000 / 100))
    assert prices(result) == near([5000, 5000])
    assert result.unserved[0, 0, 0] == near(demanded)
    assert mw(result, "line") == near([1200])
    assert any("cap" in warning and "a" in warning.split('"') for warning in result.warnings)


@every_method
def test_the_share_of_conduct_is_whole_under_the_cap_cut_at_it_and_none_in_a_blackout(method):
    nodes = {"A": linear([500, 1000, 2000], price_cap=300)}
    result = solved(nodes, {"cheap": plant(600, 20), "dear": plant(600, 160)}, method)
    assert prices(result) == near([680 / 3, 300, 300])
    # At the kink 300 - s q = cost for both, so they sell 700 MW in the ratio 280 : 140.
    assert mw(result, "cheap") == near([620 / 3, 1400 / 3, 600])
    assert mw(result, "dear") == near([200 / 3, 700 / 3, 600])
    assert result.unserved.ravel() == near([0, 0, 500])


@every_method
def test_the_share_multiplies_each_players_own_conduct_and_open_position(method):
    firms = {"a": plant(2000, 20, conduct=0.5), "b": plant(2000, 20, contract=100)}
    result = solved({"A": linear(2000, price_cap=400)}, firms, method)
    # a / 2 = b - 100, and a + b = 1600
    assert mw(result, "a") + mw(result, "b") == near([1000, 600])


@every_method
def test_a_plant_dearer_than_the_cap_stays_off_while_load_is_shed(method):
    result = solved(CAPPED, {"base": plant(400, 20), "oil": plant(400, 301)}, method)
    assert mw(result, "oil") == near([0])
    assert result.unserved.item() == near(300)


@every_method
def test_one_nodes_cap_cuts_conduct_across_its_zone_and_no_further(method):
    def outputs(zone):
        nodes = {"A": linear(1000, price_cap=300, zone="z"), "B": linear(500, zone=zone)}
        result = solved(nodes, {"a": plant(900, 20), "b": plant(900, 20, "B")}, method)
        return mw(result, "a") + mw(result, "b")

    assert outputs("other") == near([700, 240])
    # P'z is 1/2, so at A 300 - s 700 / 2 = 20, and at B 500 - q - s q / 2 = 20.
    assert outputs("z") == near([700, 480 / 1.4])


@every_method
def test_a_store_fills_to_sell_at_the_cap_while_load_is_shed(method):
    nodes = {"A": linear([300, 1000], price_cap=300)}
    result = solved(nodes, {"gas": taker(500, 20), "store": store(100, 100)}, method)
    assert mw(result, "store") == near([-100, 100])
    assert result.unserved.ravel() == near([0, 100])
    assert profit(result, "store") == near(28_000)


@every_method
def test_a_strategic_store_stops_at_the_kink(method):
    nodes = {"A": linear([100, 1000], price_cap=300)}
    firms = {"gas": taker(650, 20), "store": store(200, 200, cost=100)}
    result = solved(nodes, firms, method)
    # The 50th MW costs it 20 + 50, and 200 to cycle. It earns 300, and the next only 250.
    assert mw(result, "store") == near([-50, 50])
    assert result.unserved.max() == near(0)


@pytest.mark.parametrize("method", ["auto", "diagonalization"])
def test_a_firm_that_optimises_fills_what_a_rule_leaves_under_the_cap(method):
    firms = {"rule": plant(200, 20, type="steady"), "gen": plant(1000, 20)}
    result = solved(CAPPED, firms, method, [Steady])
    assert mw(result, "gen") == near([600])
    assert result.unserved.item() == near(0)
    # The rule's best is 190 MW at 210, where it earns 100 * 280.
    assert result.outcomes["rule"].gain.item() == near(190**2 - 28_000, 0.1)


@every_method
def test_a_net_buyer_at_the_cap_is_local_and_what_it_could_gain_is_told(method):
    firms = {"gen": plant(1000, 20), "short": plant(500, 550, contract=500)}
    result = solved(CAPPED, firms, method)
    # At s = 0.4 a MW is worth 300 + 0.4 * 500 to it, which is less than its cost.
    assert mw(result, "gen") + mw(result, "short") == near([700, 0])
    assert result.outcomes["short"].optimum == "local"
    # Idle, it pays 500 * 300. With q MW it pays (300 - q)(500 - q) + 550 q, least at q = 125.
    gain = 150_000 - (175 * 375 + 550 * 125)
    (warning,) = [each for each in result.warnings if "net buyer" in each]
    assert "short" in warning
    assert warning.endswith(f"would gain short {float(f'{gain:.3g}'):,.0f}.")


@every_method
def test_a_net_buyer_under_the_cap_that_would_gain_by_reaching_it_is_told_too(method):
    nodes = {"A": linear(200, price_cap=100)}
    result = solved(nodes, {"short": plant(300, 130, contract=150)}, method)
    # 110 MW at a price of 90 cost it 90 * 40 + 130 * 110. Idle, it would pay 100 * 150.
    assert mw(result, "short") == near([110])
    assert result.outcomes["short"].optimum == "local"
    assert any("would gain short 2,900." in warning for warning in result.warnings)


def test_a_net_buyer_whose_marginal_revenue_is_under_the_cap_has_a_global_optimum():
    result = solved({"A": linear(200, price_cap=140)}, {"short": plant(300, 130, contract=150)})
    assert mw(result, "short") == near([110])
    assert (result.optimum, result.warnings) == ("global", ())


def _cornered(cap, extra_load=5):
    node = {"demand": "isoelastic", "scale": 500, "elasticity": 2, "extra_load": extra_load}
    return case_of({"A": node | {"price_cap": cap}}, {"gen": plant(1000, 10)})


@pytest.mark.parametrize("extra_load", [5, [0, 5, 0.1]])
def test_a_seller_who_gains_by_withholding_up_to_the_cap_is_in_no_equilibrium(extra_load):
    result = ng.solve(_cornered(10_000, extra_load), strict=False)
    assert not result.converged
    assert any(warning.startswith("gen is pivotal") for warning in result.warnings)
    # At the cap it sells the extra load, and the (500 / 10,000)^2 MW that are still demanded.
    mw_sold = np.linspace(100, 1000, 900_001)
    first_peak = ((500 / np.sqrt(mw_sold - 5) - 10) * mw_sold).max()
    assert result.outcomes["gen"].gain.item() == pytest.approx(5.0025 * 9990 - first_peak)


def test_a_cap_too_low_for_withholding_to_pay_leaves_the_first_peak():
    result = ng.solve(_cornered(1000))
    assert result.firms.profit.item() > 5.25 * 990
    assert result.warnings == ()


@pytest.mark.parametrize(("output", "gain"), [(280, 420 * 280), (900, 196_000 - 900 * 80)])
def test_away_from_equilibrium_the_gap_is_measured_against_the_capped_price(output, gain):
    case = case_of(CAPPED, {"gen": plant(1000, 20)})
    result = ng.Market(case, start=output / 1000).result()
    assert not result.converged
    assert prices(result) == near([min(300, 1000 - output)])
    assert result.unserved.item() == near(max(700 - output, 0))
    assert result.outcomes["gen"].gain.item() == near(gain, 1)
    assert result.nash_gap > 0.1


def test_a_fixed_load_is_shed_at_its_cap_and_cannot_export_what_it_sheds():
    nodes = {"A": fixed(100, price_cap=300), "B": fixed(200, price_cap=5000)}
    result = solved(nodes, {"gen": taker(150, 20), "line": line("A", "B", capacity=1000)})
    assert prices(result) == near([5000, 5000])
    assert result.unserved.ravel() == near([100, 50])
