"""Reserves, capacity and the screens count only the MW that have energy behind them."""

import pytest

import nashgrid as ng
from tests.market.by_hand import CASES, fixed, near, solved, store, taker


def solve(name, **values):
    return ng.solve(ng.load_case(CASES / "energy_limits" / f"{name}.toml", values))


def test_a_dry_dam_holds_no_reserve():
    result = solve("dry_dam")
    assert result.market_price["up"].ravel() == near([500, 500])
    assert result.outcomes["dry"].offers["up"].ravel() == near([0, 0])


def test_a_dam_keeps_the_water_for_its_reserve():
    water = {"firms.dry.reservoir": 100, "firms.dry.initial_level": 0.5, "reserves.up.hours": 1.5}
    result = solve("dry_dam", **water)
    assert result.outcomes["dry"].schedule["level"][0, -1] == near(45)
    assert result.market_price["up"].sum() == near(1.5 * 50)


def test_capacity_with_no_energy_earns_a_warning():
    result = solve("empty_battery")
    assert any("battery sells 244 MW" in text and "only 0 MWh" in text for text in result.warnings)


def test_capacity_must_last_for_the_market_s_hours():
    result = solve("empty_battery", **{"capacity_markets.firm_power.hours": 4})
    assert result.capacity_markets.price.item() == near(115_789, 1)
    assert result.outcomes["battery"].offers["firm_power"].max() == near(0)
    assert not any("MWh" in text for text in result.warnings)


def test_a_store_sells_the_capacity_that_its_energy_sustains():
    battery = store(100, 80, "town", conduct=0, credit=0.9, discharge_efficiency=0.8)
    result = solve(
        "empty_battery", **{"capacity_markets.firm_power.hours": 2, "firms.battery": battery}
    )
    assert result.outcomes["battery"].offers["firm_power"].max() == near(0.9 * 0.8 * 100 / 2)


def test_a_river_counts_for_its_flow():
    screens = solve("rsi").screens.iloc[0]
    assert (screens.min_rsi, screens.pivotal_share) == near((155 / 300, 0.5))


DAM = taker(500, type="hydro")
TANK = store(40, 500, conduct=0)


@pytest.mark.parametrize(
    ("rival", "could_give"),
    [
        (DAM | {"reservoir": 900, "inflow": 5}, 10),
        (DAM | {"reservoir": 6, "inflow": 5}, 8),
        (DAM | {"reservoir": 900, "initial_level": 0.1}, 45),
        (DAM | {"reservoir": 900, "inflow": 5, "cyclic": True}, 10),
        (TANK | {"discharge_efficiency": 0.9}, 18),
        (TANK | {"power": 7, "charge_efficiency": 0.5}, 3.5),
        (TANK | {"energy": 0}, 0),
        (TANK | {"type": "pumped_hydro", "min_level": 0.25, "inflow": 1}, 16),
    ],
)
def test_a_rival_counts_for_what_it_could_have_saved(rival, could_give):
    """The load comes in the second step of two hours."""
    firms = {"big": taker(900, 10), "rival": rival}
    screens = solved({"A": fixed([0, 100])}, firms, step_hours=2).screens
    assert screens.min_rsi.item() == near(could_give / 100)
