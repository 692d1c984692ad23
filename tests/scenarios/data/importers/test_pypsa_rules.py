"""PyPSA's less usual rules, and random networks against its own optimum."""

import numpy as np
import pytest

import nashgrid as ng
from nashgrid.scenarios.data.importers.pypsa.files import quietly
from tests.market.by_hand import near

pypsa = pytest.importorskip("pypsa")
from benchmarks.pypsa_networks import compare, least_cost  # noqa: E402


@pytest.fixture
def n():
    with quietly(pypsa):
        n = pypsa.Network()
        n.set_snapshots(range(4))
        n.add("Bus", "a", v_nom=220)
        n.add("Load", "town", bus="a", p_set=[100, 300, 200, 260])
        n.add("Generator", "coal", bus="a", p_nom=220, marginal_cost=[11, 13, 12, 14])
        n.add("Generator", "gas", bus="a", p_nom=500, marginal_cost=[61, 73, 67, 79])
        yield n


def cyclic_per_period(n):
    n.loads_t.p_set["town"] = [300.0, 100, 200, 100]
    n.set_investment_periods([2030])
    cycles = {"cyclic_state_of_charge_per_period": True}
    n.add("StorageUnit", "battery", bus="a", p_nom=50, max_hours=2, **cycles)


def ramped_load(n):
    ramps = {"ramp_limit_up": 0.2, "ramp_limit_down": 0.2, "p_init": 100}
    n.add("Generator", "smelter", bus="a", p_nom=100, sign=-1, marginal_cost=-5, **ramps)


def unlimited_shedding_in_kw(n):
    n.loads_t.p_set["town"] = [100.0, 900, 200, 260]
    n.remove("Generator", "gas")
    n.add("Generator", "shed", bus="a", p_nom=np.inf, sign=1e-3, marginal_cost=100)


def mixed_carriers(n):
    n.add("Bus", ["l1", "l2"], v_nom=20, carrier="low voltage")
    n.add("Transformer", "t", bus0="a", bus1="l1", x=0.1, s_nom=500)
    n.add("Line", ["p", "q"], bus0="l1", bus1="l2", x=[1, 3], r=[3, 1], s_nom=[30, 100])
    n.add("Load", "x", bus="l2", p_set=100)
    n.add("Generator", "diesel", bus="l2", p_nom=200, marginal_cost=300)


@pytest.mark.parametrize(
    ("change", "cost"),
    [
        (cyclic_per_period, 9960),
        (ramped_load, 25_860),
        (unlimited_shedding_in_kw, 72_009_440),
        (mixed_carriers, 98_540),
    ],
)
def test_the_cost_is_the_one_that_pypsa_gave(n, change, cost):
    change(n)
    assert least_cost(ng.solve(ng.import_network(n))) == near(cost)


@pytest.mark.parametrize("kind", ["Generator", "Link", "Store"])
def test_limits_that_cross_by_rounding_are_equal(n, kind):
    def cost(slip):
        x, top = "e" if kind == "Store" else "p", np.array([0.1, 0.3, 0.7, 0.7])
        keys = {f"{x}_min_pu": top + slip, f"{x}_max_pu": top, f"{x}_nom_extendable": True}
        keys |= {f"{x}_nom_min": 30 + slip, f"{x}_nom_max": 30}
        keys |= {"bus0": "a", "bus1": "b"} if kind == "Link" else {"bus": "a"}
        n.add(kind, "tight", overwrite=True, **keys)
        return least_cost(ng.solve(ng.import_network(n)))

    n.add("Bus", "b")
    n.add("Generator", "sink", bus="b", p_nom=50, sign=-1)
    assert cost(1e-12) == near(cost(0))


def test_a_limit_on_growth_is_refused_by_name(n):
    n.set_investment_periods([2030])
    n.add("Carrier", "wind", max_growth=10)
    n.add("Generator", "farm", bus="a", carrier="wind", p_nom_extendable=True, capital_cost=20)
    with pytest.raises(ng.InputError, match='`max_growth` of its carrier: "farm"'):
        ng.import_network(n)


def test_a_plant_that_is_named_like_a_fuel_keeps_its_own_rate(n):
    n.add("Carrier", "gas", co2_emissions=0.2)
    n.generators.loc["gas", ["carrier", "efficiency"]] = "gas", 0.5
    n.add("Generator", "old", bus="a", p_nom=9, carrier="gas", efficiency=0.25, marginal_cost=1)
    n.add("GlobalConstraint", "cap", sense="<=", constant=500)
    case = ng.import_network(n)
    assert list(case.caps["cap"].rates.items()) == [("old", 0.8), ("gas", 0.4)]
    assert case.firms["old"].values["heat_rate"] == 4


def test_a_cap_on_an_efficiency_that_varies_is_refused(n):
    n.add("Carrier", "oil", co2_emissions=0.3)
    n.add("Generator", "oil", bus="a", p_nom=9, carrier="oil", efficiency=[0.3, 0.4, 0.3, 0.4])
    assert not ng.import_network(n).caps
    n.add("GlobalConstraint", "cap", sense="<=", constant=500)
    with pytest.raises(ng.InputError, match=r'"cap".*varying efficiency.*"oil"'):
        ng.import_network(n)


@pytest.mark.parametrize("seed", [8, 10, 14, 26])
def test_a_random_network_gives_pypsa_s_cost(seed):
    assert compare(seed).startswith("equal")
