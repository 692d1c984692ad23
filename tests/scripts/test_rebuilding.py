"""The scripts behind the bundled cases, on a small folder of made-up data."""

import sys
import tomllib
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import nashgrid as ng
from scripts import alternatives, build_cases, fit, regions
from scripts.build_cases import Parameters

REGISTERED = """\
Participant,DUID,Reg Cap (MW),Max ROC/Min
Coal Co ,NPS1,265,2
Coal Co ,NPS2,265,1
Gas Co,TORRB1 ,600,20
Gas Co,TORRB1,-,
Gas Co,TORRB2,200,20
Water Co,MURRAY,1500,450
"""
COSTED = """\
DUID,REG_CAP,RR_UP,RR_DOWN,SRMC_2016-17
TORRB1,600,900,900,70
TORRB2,200,900,900,90
MURRAY,1500,9000,9000,7
"""
UNITS = {"SA": {"northern": r"NPS\d", "torrens_b": r"TORRB\d"}, "VIC": {"murray": "MURRAY"}}


@pytest.fixture
def data(tmp_path, monkeypatch):
    monkeypatch.setattr(regions, "UNITS", UNITS)
    monkeypatch.setattr(build_cases, "FARMS", 2)
    for folder in ("fleet", "wind", "aemo_2013"):
        (tmp_path / folder).mkdir()
    (tmp_path / "fleet/registration_2013.csv").write_text(REGISTERED)
    (tmp_path / "fleet/generators_2017.csv").write_text(COSTED)
    hours = pd.date_range("2024-01-01", periods=24, freq="h")
    wind = pd.DataFrame({"SA1-WIND": 0.3, "VIC1-WIND": 0.2}, hours)
    wind.to_csv(tmp_path / "wind/capacity_factors_2024.csv")
    ends = pd.date_range("2013-01-01 00:30", periods=48, freq="30min")
    day = pd.DataFrame({"SETTLEMENTDATE": ends, "RRP": 50 + np.arange(48), "TOTALDEMAND": 1000})
    for node in UNITS:
        day.to_csv(tmp_path / f"aemo_2013/price_demand_2013_{node}1.csv")
    return tmp_path


def test_a_stamp_ends_its_half_hour_and_units_add_up(data):
    sa = regions.read_regions(data)["SA"]
    assert sa.price[[0, 23]].tolist() == [50.5, 96.5]
    gas, coal = sa.stations["torrens_b"], sa.stations["northern"]
    assert (gas.capacity, gas.cost) == (800, 75)
    assert (coal.participant, coal.cost, coal.ramp_up) == ("Coal Co", 18, 180)


def test_the_script_writes_four_cases_that_load(data, monkeypatch):
    monkeypatch.setattr(sys, "argv", ["build_cases", str(data), "--out", str(data / "cases")])
    build_cases.main()
    cases = {path.stem: ng.load_case(path) for path in (data / "cases").iterdir()}
    assert cases.keys() == ng.bundled_cases().keys() - {"nem", "nem-2024"}
    with_coal = {name for name, case in cases.items() if "northern" in case.firms}
    assert with_coal == {"sa-regular", "sa-high-demand"}


def test_a_folder_without_the_data_is_named(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["fit", str(tmp_path)])
    with pytest.raises(SystemExit, match="2"):
        fit.main()
    assert "registration_2013.csv" in capsys.readouterr().err


def test_the_fit_recovers_the_parameters_behind_its_prices(data):
    cases = fit.cases_from(regions.read_regions(data))
    truth = Parameters(beta_load=4, wind=300, extra_load=-200, cost_factor=1.2)
    start, held = replace(truth, beta_load=4.5, extra_load=-150), ["wind", "cost_factor"]
    found = fit.fit(cases, start, held, fit.peak_prices(cases, truth))
    assert vars(found) == pytest.approx(vars(truth), rel=2e-3)


def test_alternatives_regroup_the_same_plant(data):
    by_name = {each.name: each for each in alternatives.alternatives(regions.read_regions(data))}
    units = fit.cases_from(by_name["firms are units"].regions)("sa-outage", Parameters())
    stations = [name for name, firm in units.firms.items() if firm.cls is ng.ClassicalFirm]
    assert [units.firms[name].values["capacity"].max() for name in stations] == [600, 200]
    owned = by_name["firms are participants"].change(ng.load_case("sa-outage"))
    assert owned.firms["torrens_b"].values["owner"] == "Gas Co"


@pytest.mark.parametrize("name", build_cases.DAYS)
def test_the_bundled_cases_hold_the_fit(name):
    fitted = build_cases.read_fitted()
    case = tomllib.loads(ng.bundled_cases()[name].read_text("utf-8"))
    farm, sa = case["firms"]["wind_sa_1"], case["nodes"]["SA"]
    held = Parameters(
        beta_load=1 / sa["elasticity"],
        wind=build_cases.FARMS * farm["capacity"] * np.mean(farm["availability"]["base"]),
        extra_load=np.min(sa["extra_load"]),
        cost_factor=case["firms"]["pelican_point"]["cost"] / 61.18,  # its cost in the data
    )
    assert vars(held) == pytest.approx(vars(fitted), rel=2e-4)
