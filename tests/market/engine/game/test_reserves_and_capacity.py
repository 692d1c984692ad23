"""Reserves and capacity markets, worked by hand."""

import pytest

import nashgrid as ng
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
    solved,
    store,
    taker,
)

YEAR = 8760
TOWN = {"A": linear(200)}


@every_method
@pytest.mark.parametrize(("conduct", "held"), [(0, 25), (1, 37.5)])
def test_a_full_plant_earns_the_same_at_the_margin_from_energy_and_reserve(conduct, held, method):
    firm = plant(100, 20, conduct=conduct, reserve={"up": 100})
    reserves = {"up": linear(130, direction="raise")}
    result = solved(TOWN, {"gen": firm}, method, reserves=reserves)
    # 180 - (1 + conduct) (100 - r) = 130 - (1 + conduct) r
    assert result.reserves[["price", "mw"]].values.tolist() == [near([130 - held, held])]
    assert mw(result, "gen") == near([100 - held])
    row = result.firms.iloc[0]
    assert row.reserve_revenue == near(held * (130 - held))
    assert row.energy_revenue == near((100 - held) * (100 + held))
    assert result.summary["peak_price"] == near(100 + held)


@every_method
def test_lower_reserve_pays_a_dear_plant_to_run_above_its_minimum(method):
    firm = taker(99, 190, minimum=10, reserve={"down": 99}, reserve_cost={"down": 2})
    result = solved(TOWN, {"gen": firm}, method, reserves={"down": fixed(30, direction="lower")})
    assert prices(result) == near([160])
    assert result.reserves.price.item() == near(32)


@every_method
def test_a_strategic_firm_takes_the_price_of_a_fixed_requirement_and_a_note_says_so(method):
    firm = plant(500, 20, reserve={"up": 99}, reserve_cost={"up": 3})
    result = solved(TOWN, {"gen": firm}, method, reserves={"up": fixed(30, direction="raise")})
    assert prices(result) == near([110])
    assert result.reserves[["price", "mw"]].values.tolist() == [near([3, 30])]
    assert any("takes the price" in note for note in result.notes)


@every_method
def test_a_requirement_falls_short_at_its_cap(method):
    reserves = {"up": fixed(30, direction="raise", price_cap=900)}
    result = solved(TOWN, {"gen": plant(500, 20, reserve={"up": 10})}, method, reserves=reserves)
    assert result.reserves[["price", "mw"]].values.tolist() == [near([900, 10])]
    assert result.summary["peak_price"] == near(110)


@every_method
@pytest.mark.parametrize(
    ("direction", "level", "hours", "held"),
    [("raise", 1, 2, 40), ("lower", 0, 2, 100), ("raise", 1, 0.1, 150), ("lower", 0, 0.1, 150)],
)
def test_a_store_holds_what_its_level_and_its_power_can_deliver(
    direction, level, hours, held, method
):
    keys = {"charge_efficiency": 0.5, "discharge_efficiency": 0.8, "initial_level": level}
    firm = store(100, 150, cost=1e5, conduct=0, reserve={"r": 999}, **keys)
    reserves = {"r": linear(500, direction=direction, hours=hours)}
    result = solved(TOWN, {"store": firm}, method, reserves=reserves)
    assert result.reserves.mw.item() == near(held)


@every_method
@pytest.mark.parametrize(("conduct", "built"), [(0, 120), (1, 60)])
def test_a_capacity_market_builds_a_plant_that_never_runs(conduct, built, method):
    firm = plant(0, 999, conduct=conduct, invests=True, capacity_cost=20_000, credit=0.5)
    markets = {"firm": linear(100_000, 1000)}
    result = solved(TOWN, {"new": firm}, method, capacity_markets=markets, steps=3, step_hours=2)
    price = 100_000 - 500 * built
    assert result.investment.built.item() == near(built)
    assert result.capacity_markets.values.tolist() == [["firm", near(price), near(built / 2)]]
    assert result.firms.capacity_revenue.item() == near(price * built / 2 * 6 / YEAR)


@every_method
@pytest.mark.parametrize(("required", "price"), [(50, 0), (150, 30_000)])
def test_firm_capacity_is_free_until_it_must_be_built(required, price, method):
    firms = {"old": store(10, 200, credit=0.5, discharge_efficiency=0.8)}
    firms["new"] = plant(0, 999, invests=True, capacity_cost=30_000, credit=1)
    result = solved(TOWN, firms, method, capacity_markets={"firm": fixed(required)})
    assert result.capacity_markets.price.item() == near(price, 0.01)
    assert result.investment.built.item() == near(max(required - 100, 0))


def test_what_is_built_and_the_capacity_price_match_an_independent_solver():
    result = ng.solve(ng.load_case(CASES / "reserves_and_capacity.toml"))
    assert result.investment.built.item() == near(354.90, 0.005)
    assert result.capacity_markets.price.item() == near(68_471.5, 0.05)


@every_method
@pytest.mark.parametrize(
    ("markets", "words"),
    [
        ({"reserves.up.load": [5, 30]}, r'"up".*step 1.*20 MW short.*`reserve`.*`price_cap`'),
        ({"capacity_markets.firm": fixed(80)}, r'"firm".*30 MW short.*`credit`.*`price_cap`'),
        ({"reserves.down": fixed(7, direction="lower")}, r'"down".*7 MW short'),
        ({"firms.gen.reserve": {"upp": 1}}, r"no such reserve.*up"),
        ({"reserves.up.nodes": ["B"]}, r"outside that market.*reserves\.up\.nodes"),
        ({"reserves.B": linear(9, direction="raise")}, "a node has this name"),
        ({"capacity_markets.firm": linear([9, 8])}, "one price"),
    ],
)
def test_an_offer_or_a_requirement_that_cannot_stand_is_refused(markets, words, method):
    firms = {"gen": plant(100, 20, reserve={"up": 10}, credit=0.5)}
    reserves = {"up": fixed(5, direction="raise")}
    case = case_of(TOWN | {"B": linear(50)}, firms, reserves=reserves, steps=2)
    with pytest.raises(ng.InputError, match=words):
        ng.solve(case.with_values(markets), method)
