"""Pumped hydro, plant that must run, and AC lines that are built."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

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
    prices,
    solved,
    store,
    taker,
)


def known(name):
    """The result of a case, once its prices are those of an independent solver."""
    result = ng.solve(ng.load_case(CASES / f"{name}.toml"))
    wanted = pd.read_csv(CASES / f"{name}.prices.csv")
    found = wanted.merge(result.prices, on=["scenario", "step", "node"])
    assert len(found) == len(wanted)
    assert_allclose(found.price_y, found.price_x, rtol=2e-4)
    return result


def test_the_system_operator_builds_ac_lines():
    built = known("line_expansion").investment.set_index("firm").built
    lines = [f"line{number}" for number in (2, 4, 6, 8, 10)]
    assert list(built[lines]) == near([14.99, 51.13, 173.51, 0, 0], 0.006)


def corridor(**keys):
    spine = line("A", "B", reactance=1, invests=True, capacity_cost=10 * 8760) | keys
    firms = {"coal": taker(900, 30), "gas": taker(900, 70, "B"), "spine": spine}
    return case_of({"A": {}, "B": fixed(500)}, firms)


@pytest.mark.parametrize(
    ("keys", "built", "price"),
    [
        ({}, 500, 40),
        ({"capacity": 200, "max_capacity": 300}, 100, 70),
        ({"from": "B", "to": "A", "availability": 0.5}, 1000, 50),
        ({"cost": 2}, 500, 42),
        ({"from": "B", "to": "A", "reverse_capacity": 100}, 0, 70),
    ],
)
def test_an_ac_line_grows_until_its_rent_pays_for_it(keys, built, price):
    result = ng.solve(corridor(**keys))
    assert result.investment.built.item() == near(built)
    assert prices(result) == near([30, price])
    assert result.lines.shadow_price.abs().item() == near(price - 30 - keys.get("cost", 0))


def test_an_ac_line_that_is_not_built_still_ties_its_ends():
    result = ng.solve(corridor(capacity_cost=50 * 8760))
    assert any("spine is not built" in warning for warning in result.warnings)


def test_a_wildcard_stops_an_ac_line_investing_but_does_not_start_one():
    case = corridor().with_values({"firms.other": line("A", "B", reactance=1)})
    assert not case.with_values({"firms.*.invests": False}).firms["spine"].key("invests")
    costs = {f"firms.{name}.capacity_cost": 1e5 for name in ("coal", "gas")}
    assert not case.with_values({"firms.*.invests": True} | costs).firms["other"].key("invests")


def lake(intercept, method="auto", **keys):
    keys = store(100, 50, conduct=0, type="pumped_hydro") | keys
    return solved({"A": linear(intercept)}, {"lake": keys, "gas": taker(500, 60)}, method)


@every_method
@pytest.mark.parametrize(
    ("keys", "sold"),
    [
        ({"inflow": [30, 0]}, [0, 30]),
        ({"inflow": [400, 0]}, [50, 50]),  # the rest spills
        ({"initial_level": 0.5, "min_level": 0.3}, [0, 20]),
        ({"initial_level": 0.5, "max_level": [0.1, 1]}, [40, 10]),
        ({"inflow": [30, 0], "discharge_efficiency": 0.5}, [0, 15]),
    ],
)
def test_pumped_hydro_keeps_its_water_for_the_peak(method, keys, sold):
    assert mw(lake([100, 700], method, charge_efficiency=0.01, **keys), "lake") == near(sold)


def test_a_limit_on_spilling_stops_it_dumping_power():
    full = {"initial_level": 1, "inflow": 10}
    assert mw(lake([-80], **full), "lake") == near([-50])
    assert mw(lake([-80], **full, max_spill=25), "lake") == near([-15])


def test_the_band_and_the_reserve_grow_with_what_is_built():
    keys = store(0, 50, conduct=0, type="pumped_hydro", cyclic=True, min_level=0.25, max_level=0.75)
    keys |= {"invests": True, "energy_cost": 5 * 8760}
    result = solved({"A": linear([20, 100])}, {"lake": keys})
    # A MWh that is moved needs two that are built, at 10 each over these two hours.
    assert mw(result, "lake") == near([-30, 30])
    assert result.outcomes["lake"].schedule["level"].ravel() == near([45, 15])


def test_a_band_that_is_crossed_or_out_of_reach_is_refused():
    with pytest.raises(ng.InputError, match="above its `max_level` at step 1"):
        lake([100, 100], min_level=[0, 0.6], max_level=0.5)
    with pytest.raises(ng.InputError, match="lake"):
        lake([100, 100], min_level=0.9)


@pytest.mark.parametrize(
    ("intercept", "share", "sold"),
    [
        ([0, 100], 0.5, [32, 64]),
        ([-40, 100], -0.5, [-40, 80]),
        ([-60, 100], -0.25, [-22.353, 89.412]),
    ],
)
def test_the_least_output_grows_with_what_is_built(intercept, share, sold):
    keys = {"type": "must_run", "min_share": share, "invests": True, "capacity_cost": 10 * 8760}
    result = solved({"A": linear(intercept)}, {"new": taker(0) | keys})
    assert mw(result, "new") == near(sold, 1e-3)


def test_the_least_output_is_no_more_than_is_available():
    keys = {"type": "must_run", "min_share": 0.5, "minimum": 5, "availability": [1, 0.2]}
    assert mw(solved({"A": linear([0, 0])}, {"old": taker(100) | keys}), "old") == near([55, 20])


class PumpedHydroFirm(ng.StorageFirm):
    """As a user wrote it before the name was built in: its `inflow` is sold at once."""

    inflow: float

    def injections(self, schedule):
        return {self.node: super().injections(schedule)[self.node] + self.inflow}


def test_a_user_s_own_type_of_the_same_name_comes_first(tmp_path):
    own = {"lake": store(0, 0, type="pumped_hydro", inflow=7)}
    case = case_of({"A": linear(100)}, own, [PumpedHydroFirm])
    ng.save(result := ng.solve(case), tmp_path / "solved")
    assert mw(result, "lake") == near([7])
    with pytest.raises(ng.FirmError, match="not in saved results"):
        ng.solve(ng.load_result(tmp_path / "solved").case)
    again = ng.solve(ng.load_result(tmp_path / "solved", [PumpedHydroFirm]).case)
    assert np.allclose(again.price, 93)

    axes = {"firms.lake.inflow": [1, 2]}
    swept = ng.sweep(case, axes, out=tmp_path / "swept", jobs=1)
    assert list(swept.table.mean_price) == near([99, 98])
    with pytest.raises(ng.InputError, match="the code of the type pumped_hydro"):
        ng.sweep(case_of({"A": linear(100)}, own), axes, out=tmp_path / "swept", jobs=1)
