"""Heat rates in a fleet, and prices of fuels."""

import tomllib
from pathlib import Path

import pandas as pd
import pytest

from nashgrid.agents import InputError
from nashgrid.agents.generators import ClassicalFirm
from nashgrid.market.solve import solve
from nashgrid.scenarios import calibrate

DAY = Path(__file__).parent / "samples" / "day.csv"


def made(columns, **options):
    fleet = pd.DataFrame({"name": ["A"], "fuel": "Natural Gas", "capacity": 9000} | columns)
    return calibrate(DAY, fleet=fleet, **{"conduct": 0} | options)


@pytest.mark.parametrize(
    ("columns", "price", "cost"),
    [
        ({"Heat rate (GJ/MWh)": 7.5}, 10, 75),
        ({"heat_rate_gj_mwh": 7.5, "VOM ($/MWh)": 4}, "10/GJ", 79),
        ({"Heat Rate (Btu/kWh)": 7500}, "4/MMBtu", 30),
        ({"Heat rate (MMBtu/MWh)": 10}, "4/gj", 42.20224),
        ({"Heat rate (kJ/kWh)": 7200}, "30/MWh", 60),
        ({"heat_rate": 7500}, 4, 30),
        ({"Efficiency (%)": 50}, 30, 60),
        ({"efficiency": 0.5}, "10/GJ", 72),
        ({"heat_rate": 7, "cost": 3}, 10, 73),
        ({"heat_rate": 7, "SRMC": 95, "Variable O&M": 2}, 10, 72),  # fuel is not counted twice
    ],
)
def test_a_price_taker_sets_the_price_at_its_cost_with_fuel(columns, price, cost):
    case = made(columns, fuel_prices={"gas": price}).case
    assert solve(case).price == pytest.approx(cost)


def test_the_fuel_s_price_is_one_key_of_the_case():
    case = made({"Heat rate (GJ/MWh)": 7}, fuel_prices={"gas": 10}).case
    assert solve(case.with_values({"fuels.gas.price": 20})).price == pytest.approx(140)


def test_conduct_is_fitted_to_the_cost_with_fuel():
    fitted = [
        made(columns, conduct=None, fuel_prices=prices).case.firms["A"].values["conduct"]
        for columns, prices in (({"heat_rate": 4}, {"gas": 10}), ({"cost": 40}, {}))
    ]
    assert fitted[0] == fitted[1] < 1


def test_without_a_price_a_heat_rate_changes_nothing():
    calibration = made({"heat_rate": 7, "cost": 50})
    assert "heat_rate" not in tomllib.loads(calibration.text)["firms"]["A"]
    assert any("--fuel-price" in note for note in calibration.notes)


def test_a_user_s_own_heat_rate_keeps_its_meaning():
    class Boiler(ClassicalFirm):
        type_name = "boiler"
        heat_rate: float = 0.0

    case = made({"type": "boiler", "heat_rate": 7500, "cost": 50}, firm_types=[Boiler]).case
    assert case.firms["A"].values["heat_rate"] == 7500
    assert solve(case).price == pytest.approx(50)


@pytest.mark.parametrize(
    ("columns", "prices", "message"),
    [
        ({"heat_rate": 7}, {"gas": 10, "coal": 3}, "--fuel-price coal: no plant"),
        ({"cost": 7}, {"gas": 10}, "--fuel-price gas: no plant"),
        ({"heat_rate": 7}, {"gas": "10/t"}, "The units are"),
        ({"Heat rate (GJ/MWh)": 7500}, {"gas": 10}, "too high"),
        ({"Heat rate HHV": 8, "Heat rate LHV": 7}, {"gas": 10}, "Pick one"),
    ],
)
def test_faults_are_named(columns, prices, message):
    with pytest.raises(InputError, match=message):
        made(columns, fuel_prices=prices)
