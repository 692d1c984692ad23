import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import LinearConstraint
from typer.testing import CliRunner

import nashgrid as ng
from nashgrid.cli import app
from nashgrid.scenarios.studies.condensing.choice import Figures
from nashgrid.scenarios.studies.condensing.days import cut
from nashgrid.scenarios.studies.condensing.probe import more_storage

TIGHT = 17


def market(days=30, step_hours=4.0, start="2024-03-01", firms=None, **more):
    """A town whose evening on one day is far tighter than any other."""
    time = pd.date_range(start, periods=round(days * 24 / step_hours), freq=f"{step_hours}h")
    day = np.asarray((time - time[0].normalize()).days)
    random = np.random.default_rng(1)
    load = 700 + 150 * np.sin((time.hour - 12) / 3.8) + random.normal(0, 40, day[-1] + 1)[day]
    load += 350 * ((day == TIGHT) & (time.hour >= 16))
    series = pd.DataFrame({"time": time, "load": load, "town_price": load / 10})
    series["wind"] = random.uniform(0.1, 0.9, day[-1] + 1)[day]
    node = {"price": 80, "load": "load", "elasticity": 0.1, "price_cap": 5000}
    at = {"node": "town", "conduct": 0}
    plants = {
        "gas": {"type": "classical", "capacity": 850, "cost": 20, "cost_slope": 0.1},
        "farm": {"type": "wind", "capacity": 150, "availability": "wind"},
    }
    firms = {name: at | firm for name, firm in (plants | (firms or {})).items()}
    document = {"step_hours": step_hours, "series": series, "nodes": {"town": node}}
    return ng.build_case(document | {"firms": firms} | more)


def figures(short):
    return short.comparison.set_index("figure")


def test_a_few_days_keep_the_peak_and_the_spread():
    short = ng.condense(case := market(), 6)
    assert (len(short.case.scenarios), short.case.steps) == (6, 6)
    assert short.case.times[:2] == ("00:00", "04:00")
    whole, own = ng.solve(case), ng.solve(short.case)
    assert own.price.max() == pytest.approx(whole.price.max(), rel=1e-3)
    assert whole.price.max() > 10 * np.median(whole.price)
    for figure in ("mean_price", "daily_spread"):
        assert own.nodes[figure][0] == pytest.approx(whole.nodes[figure][0], rel=0.03)
    assert figures(short).condensed["peak"] == pytest.approx(own.price.max())
    assert short.days.query("stands_for").day.is_unique
    assert short.days.stands_for.sum() == 30


def test_storage_is_sized_as_on_the_long_case():
    case = market(firms={"new": {"type": "storage", "candidate": True}})
    sized = [
        ng.size(own, measure="daily_spread", reduce=0.5).storage["new"]
        for own in (case, ng.condense(case, 8).case)
    ]
    assert sized[1] == pytest.approx(sized[0], rel=0.1)


def test_the_spread_with_more_storage_is_among_the_figures_matched():
    whole = ng.solve(market(firms={"new": {"type": "storage", "candidate": True}}))
    [store] = more_storage(whole).values()
    assert store["energy"] == pytest.approx(whole.consumption.mean() / 2)
    probed = ng.solve(whole.case.with_values(more_storage(whole)))
    with_store, without = (Figures(whole, own, cut(whole.case)).days for own in (probed, whole))
    assert np.flatnonzero(~np.isclose(with_store, without).all(0)).tolist() == [3]


def test_each_day_is_the_mean_that_the_table_says():
    case = market()
    short = ng.condense(case, 5, mean_of=3)
    wind, observed = (case.series[name].reshape(30, 6) for name in ("wind", "town_price"))
    averaged = short.days.query("averaged")
    assert f"2024-03-{TIGHT + 1}" in set(averaged.day)
    for at, (name, own) in enumerate(averaged.groupby("scenario")):
        days = pd.to_datetime(own.day).dt.day - 1
        assert len(days) >= 3
        kept = short.case.firms["farm"].values["availability"][at]
        assert kept == pytest.approx(wind[days].mean(0), rel=1e-5)
        assert short.case.series[f"town_price.{name}"] == pytest.approx(
            observed[days].mean(0), 1e-5
        )


def test_keeping_every_day_of_every_scenario_changes_no_price():
    peaker = {"type": "classical", "capacity": 100, "cost": {"dear": 90, "cheap": 30, "never": 1}}
    case = market(3, scenarios={"dear": 0.2, "cheap": 0.8, "never": 0}, firms={"peaker": peaker})
    table = figures(short := ng.condense(case, 6))
    assert sorted(short.case.scenarios.values()) == pytest.approx(
        [0.2 / 3] * 3 + [0.8 / 3] * 3, 1e-3
    )
    assert list(table.condensed[:3]) == pytest.approx(list(table.whole[:3]), rel=1e-4)


@pytest.mark.parametrize(
    ("days", "step_hours", "start"),
    [(4.5, 4, "2024-03-01"), (4.5, 1, "2024-03-01 20:00"), (9, 5, "2024-03-01"), (8, 48, "2024")],
)
def test_no_step_is_lost_to_part_days_or_odd_steps(days, step_hours, start):
    case = market(days, step_hours, start)
    every = cut(case)
    assert set(every.steps.ravel()) == set(range(case.steps))
    assert every.weight.sum() == pytest.approx(1)
    if step_hours == 1:
        assert (every.steps % 24 == np.arange(4, 28) % 24).all()
    assert len(ng.condense(case, 2).case.scenarios) == 2


def test_a_reservoir_keeps_the_water_that_it_saved_for_the_tight_day():
    dam = {"type": "hydro", "capacity": 300, "inflow": 10, "reservoir": 8000, "initial_level": 0.2}
    store = {"type": "storage", "energy": 50, "initial_level": 1}
    short = ng.condense(market(firms={"dam": dam | {"minimum": 2}, "store": store}), 6)
    table = figures(short)
    assert table.condensed["peak"] == pytest.approx(table.whole["peak"], rel=0.05)
    used = short.case.probabilities @ ng.solve(short.case).outcomes["dam"].schedule["output"]
    assert used.mean() == pytest.approx(10 + 1600 / 720, rel=0.15)
    assert short.case.firms["store"].values["cyclic"]
    assert [note for note in short.notes if note.startswith("Reservoirs")]


def test_a_store_that_moves_energy_between_days_is_named():
    deep = {"type": "storage", "energy": 30000, "power": 20, "initial_level": 1}
    [warning] = ng.condense(market(10, firms={"deep": deep}), 4).warnings
    assert "from one day to another" in warning
    assert "deep" in warning


class Budget(ng.ClassicalFirm):
    water: float = 0.0
    gigawatt_hours: float = 0.0
    toll: ng.Series = 0.0

    def limits(self):
        yield from super().limits()
        yield LinearConstraint(self.total("output"), ub=self.water + 1000 * self.gigawatt_hours)

    def costs(self, schedule):
        return self.toll * schedule["output"]


def test_a_users_total_is_cut_to_a_day_or_named():
    own = {"type": Budget, "capacity": 100, "toll": "wind", "ramp_up": 50}
    short = ng.condense(
        market(10, firms={"a": own | {"water": 2000}, "b": own | {"gigawatt_hours": 0.1}}), 3
    )
    assert short.case.firms["a"].values["water"] == pytest.approx(200)
    assert np.ptp(short.case.firms["a"].values["toll"]) > 0
    [warning] = [text for text in short.warnings if "horizon" in text]
    assert warning.endswith(": b.")


def test_a_fixed_load_that_lives_on_stored_energy_needs_a_price_cap():
    store = {"type": "storage", "node": "A", "energy": 9000, "initial_level": 1, "conduct": 0}
    gas = {"type": "classical", "node": "A", "capacity": 90, "cost": 50, "conduct": 0}
    nodes = {"A": {"demand": "fixed", "load": [80, 70, 120, 110, 60, 90]}}
    case = ng.build_case({"step_hours": 12, "nodes": nodes, "firms": {"a": store, "b": gas}})
    with pytest.raises(ng.InputError, match=r"(?s)cannot stand alone.*price_cap"):
        ng.condense(case, 3)


def test_branches_go_and_a_reserves_series_are_averaged():
    reserves = {"up": {"direction": "raise", "demand": "fixed", "load": "town_price"}}
    peaker = {"type": "classical", "capacity": 300, "cost": 200, "reserve": {"up": 300}}
    tree = {"scenarios": {"a": 0.5, "b": 0.5}, "branches": {"b": {"from": "a", "step": 7}}}
    case = market(3, firms={"peaker": peaker | {"commits": True}}, reserves=reserves, **tree)
    short = ng.condense(case, 2)
    held = short.case.markets["up"].buyer.demand.load
    assert held[0] == pytest.approx(short.case.series["town_price.day_1"])
    assert not short.case.branches
    assert not short.case.firms["peaker"].key("commits")
    assert len(short.warnings) == 2


def test_a_list_by_step_that_is_no_series_is_refused():
    class Listed(ng.WindFirm):
        shape: list[float]

    with pytest.raises(ng.InputError, match="Declare it in Listed as `Series`"):
        ng.condense(market(2, firms={"own": {"type": Listed, "capacity": 1, "shape": [1] * 12}}), 1)


@pytest.mark.parametrize("days", [0, 11, 2.5, "3", True])
def test_a_wrong_number_of_days_is_refused(days):
    with pytest.raises(ng.InputError, match="a whole number from 1 to 10"):
        ng.condense(market(10), days)


def test_the_command_writes_a_case_and_spares_its_input(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("case.toml").write_text(market(10).to_toml())
    ended = CliRunner().invoke(app, "condense case.toml --days 3 --out short --json")
    assert json.loads(ended.stdout)["days"] == 10
    assert Path("short/case.toml").read_text().startswith("# 3 weighted days")
    assert len(ng.load_case("short").scenarios) == 3
    assert CliRunner().invoke(app, "condense case.toml --days 3 --out .").exit_code == 2


def test_the_days_keep_the_energy_of_wind():
    wind = figures(ng.condense(market(60), 6)).loc["wind"]
    assert wind["condensed"] == pytest.approx(wind["whole"], rel=0.02)


def test_outages_are_condensed_with_the_days():
    outages = {"gas": {"firms": "gas", "rate": 0.1, "hours": 24, "unit": 100}}
    short = ng.condense(market(outages=outages, outage_samples=3), 8)
    assert (short.case.outages, len(short.case.scenarios)) == (None, 8)
    assert short.days["stands_for"].sum() == 90
    ready = short.case.probabilities @ short.case.firms["gas"].values["availability"].mean(1)
    assert ready == pytest.approx(0.9, abs=0.03)
    mean = figures(short).loc["mean"]
    assert mean["condensed"] == pytest.approx(mean["whole"], rel=0.05)


def test_fuels_caps_levers_ranges_and_caveats_reach_the_days():
    coal = {"type": "classical", "capacity": 300, "fuel": "coal", "heat_rate": 10}
    tables = {
        "fuels": {"coal": {"price": np.repeat([1.0, 2.0], 90)}},
        "caps": {"co2": {"at_most": 30 * 4800, "rates": {"coal": 1}}},
        "levers": {"more": {"moves": {"firms.gas.capacity": 1}, "max": 100}},
        "uncertainty": {"caps.co2.at_most": {"value": [30 * 4000, 30 * 5000]}},
        "caveats": ["The town is made up."],
    }
    long = market(firms={"coal": coal}, **tables)
    short = ng.condense(long, 6).case
    document = short.document()
    assert document["caps"]["co2"] == {"at_most": 4800, "rates": {"coal": 1}, "expected": True}
    assert document["uncertainty"]["caps.co2.at_most"]["value"] == pytest.approx([4000, 5000])
    assert (list(short.levers), short.caveats) == (["more"], long.caveats)
    assert np.ptp(short.fuels["coal"]) > 0.5
    permit = [ng.solve(case).caps["price"].iloc[0] for case in (long, short)]
    assert permit[1] == pytest.approx(permit[0], rel=0.1)
    assert permit[0] > 10
