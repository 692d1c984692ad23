"""An imported network gives PyPSA's own least cost and prices, or says what it lacks."""

import logging
import re
import sys

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import nashgrid as ng
from nashgrid.scenarios.data.importers.pypsa.files import quietly
from nashgrid.scenarios.studies.backtesting.observed import recorded_prices


@pytest.fixture
def n():
    """A triangle with one weak side, for four steps of two hours."""
    pypsa = pytest.importorskip("pypsa")
    with quietly(pypsa):
        n = pypsa.Network()
        n.set_snapshots(pd.date_range("2030-01-01", periods=4, freq="2h"))
        n.snapshot_weightings.loc[:, :] = 2.0
        n.add("Bus", ["a", "b", "c"], v_nom=220, x=[0, 1, 2], y=[50, 51, 50])
        ends = {"bus0": ["a", "b", "a"], "bus1": ["b", "c", "c"]}
        n.add("Line", ["1", "2", "3"], **ends, x=[10, 20, 15], s_nom=[400, 400, 90])
        n.add("Load", "town", bus="c", p_set=[113, 307, 211, 263])
        n.add("Generator", "coal", bus="a", p_nom=500, marginal_cost=[11, 13, 12, 14])
        n.add("Generator", "gas", bus="c", p_nom=500, marginal_cost=[61, 73, 67, 79])
        yield n


def plants(n):
    n.add("Generator", "wind", bus="b", p_nom=80, p_max_pu=[1.1, 0.2, 0, 0.5], carrier="onwind")
    n.add("Generator", "must", bus="b", p_nom=40, p_min_pu=0.3, marginal_cost=95)
    n.add("Generator", "set", bus="c", p_nom=40, p_set=[7, np.nan, 3, np.nan], marginal_cost=70)
    n.add("Generator", "kW", bus="c", p_nom=9000, sign=1e-3, marginal_cost=0.04)
    n.add("Generator", "smelter", bus="a", p_nom=30, p_min_pu=0.2, sign=-1, marginal_cost=-12.5)
    n.add("Generator", "off", bus="c", p_nom=500, active=False, committable=True)
    n.add("Generator", "budget", bus="c", p_nom=50, e_sum_max=130, marginal_cost=1)
    ramps = {"ramp_limit_up": 0.1, "ramp_limit_down": 0.2, "p_init": 5}
    n.add("Generator", "slow", bus="c", p_nom=70, marginal_cost=30, **ramps)
    curve = {0.0: 0.0, 0.5: 20.0, 1.0: 71.0}
    n.add("Generator", "steps", bus="c", p_nom=22, marginal_cost=curve)
    n.add("Generator", "last resort", bus="b", p_nom=np.inf, marginal_cost=900)
    n.add("Load", "rooftop", bus="b", p_set=9, sign=1)


def stores(n):
    n.add("Generator", "subsidised", bus="a", p_nom=400, p_max_pu=[0, 0, 0, 1], marginal_cost=-40)
    unit = {"efficiency_store": 0.9, "efficiency_dispatch": 0.8, "marginal_cost": 3}
    n.add("StorageUnit", "pumped", bus="a", p_nom=20, max_hours=5, **unit)
    start = {"standing_loss": 0.02, "state_of_charge_initial": 11}
    n.add("StorageUnit", "leaky", bus="c", p_nom=10, p_min_pu=-0.4, max_hours=3, **start, **unit)
    dam = {"p_min_pu": 0, "inflow": [30, 0, 2, 0], "cyclic_state_of_charge": True}
    n.add("StorageUnit", "dam", bus="c", p_nom=9, max_hours=3, **dam, **unit)
    limits = {"e_min_pu": 0.2, "e_max_pu": 0.9, "e_initial": 15}
    n.add("Store", "tank", bus="c", e_nom=40, **limits, marginal_cost=[1, 2, 9, 4])


def branches(n):
    n.add("Bus", ["low", "d", "e"], v_nom=110)
    n.add("Bus", ["dc1", "dc2"], carrier="DC")
    typed = {"type": "Al/St 240/40 2-bundle 220.0", "length": 90, "num_parallel": 2}
    n.add("Line", "typed", bus0="a", bus1="c", s_nom=90, s_max_pu=[1, 0.6, 1, 0.7], **typed)
    n.add("Line", "angle", bus0="b", bus1="c", x=40, s_nom=200, v_ang_max=0.6)
    tapped = {"x": 0.1, "s_nom": 60, "tap_ratio": 1.05, "phase_shift": 2}
    n.add("Transformer", "1", bus0="a", bus1="low", **tapped)
    n.add("Transformer", "2", bus0="c", bus1="low", type="100 MVA 220/110 kV")
    n.add("Line", ["dc", "dc'"], bus0="dc1", bus1="dc2", r=[1, 3], x=[3, 1], s_nom=[6, 50])
    n.add("Link", "in", bus0="a", bus1="dc1", p_nom=50, efficiency=0.9, marginal_cost=2)
    n.add("Link", "out", bus0="c", bus1="dc2", p_nom=50, p_min_pu=-0.5, marginal_cost=1)
    n.add("Link", "both", bus0="c", bus1="a", p_nom=7, p_min_pu=-1, efficiency=0.95)
    n.add("Link", "heat pump", bus0="c", bus1="d", p_nom=20, efficiency=3, marginal_cost=1)
    n.add("Process", "mill", bus0="a", bus1="e", rate0=-2, rate1=1.5, p_nom=20, marginal_cost=3)
    n.add("Load", ["d", "e"], bus=["d", "e"], p_set=12)


def investment(n):
    grows = {"p_nom_extendable": True}
    shape = {"p_max_pu": [0.1, 0.9, 0.5, 0.2], "p_nom_min": 5, "p_nom": 30}
    n.add("Generator", "sun", bus="c", **grows, **shape, capital_cost=215, carrier="solar")
    overnight = {"overnight_cost": 2e6, "discount_rate": 0.05, "lifetime": 30, "fom_cost": 9}
    n.add("Generator", "new", bus="c", **grows, **overnight, p_nom_max=12, marginal_cost=20)
    n.add("Link", "hvdc", bus0="c", bus1="a", **grows, p_min_pu=-1, capital_cost=290)
    unit = {"max_hours": 3, "efficiency_store": 0.9, "cyclic_state_of_charge": True}
    n.add("StorageUnit", "battery", bus="c", **grows, **unit, capital_cost=41, p_nom_max=15)
    n.add("Bus", "h2", carrier="hydrogen")
    n.add("Link", "split", bus0="a", bus1="h2", **grows, efficiency=0.7, capital_cost=13)
    n.add("Link", "burn", bus0="h2", bus1="c", **grows, efficiency=0.3)
    n.add("Store", "cave", bus="h2", e_nom_extendable=True, e_cyclic=True, capital_cost=1)
    n.add("Load", "steel", bus="h2", p_set=[0, 50, 0, 20])


def scenarios(n):
    n.add("Generator", "new", bus="c", p_nom_extendable=True, capital_cost=350, marginal_cost=20)
    n.set_scenarios({"cheap": 0.3, "dear": 0.7})
    n.generators_t.marginal_cost["dear", "gas"] *= 1.5
    n.loads_t.p_set["cheap", "town"] -= 17


def least_cost(result):
    constants = re.findall(r"also holds (\S+)", " ".join(result.case.notes))
    return result.firms.cost.sum() + sum(float(x.replace(",", "")) for x in constants)


@pytest.mark.parametrize("add", [plants, stores, branches, investment, scenarios])
def test_the_answer_is_pypsa_s(n, add):
    add(n)
    assert n.optimize(log_to_console=False)[1] == "optimal"
    result = ng.solve(ng.import_network(n))
    assert least_cost(result) == pytest.approx(n.objective + n.objective_constant, rel=1e-6)
    prices = n.buses_t.marginal_price
    if add is scenarios:  # PyPSA's are weighted by probability
        prices = prices.div(n.scenario_weightings.weight, level="scenario")
    for w, scenario in enumerate(result.case.scenarios):
        theirs = prices[scenario] if add is scenarios else prices
        assert_allclose(result.price[w].T, theirs[list(result.case.nodes)], atol=0.01)


def test_a_quadratic_cost_rises_at_twice_its_coefficient(n):
    n.remove("Generator", ["coal", "gas"])
    n.add("Generator", "curved", bus="c", p_nom=900, marginal_cost=20, marginal_cost_quadratic=0.4)
    price = ng.solve(ng.import_network(n)).price
    assert_allclose(price[0, 2], 20 + 0.8 * n.loads_t.p_set.town, rtol=1e-6)


def test_lines_with_no_reactance_share_a_flow_freely(n):
    n.add("Bus", "yard", v_nom=220)
    n.add("Line", ["bar", "bar'"], bus0="c", bus1="yard", x=0, s_nom=[1, 20])
    n.add("Load", "yard", bus="yard", p_set=15)
    price = ng.solve(ng.import_network(n)).price[0]
    assert_allclose(price[3], price[2], atol=1e-5)


def test_a_day_that_stands_for_many_bears_its_share_of_capital(n):
    investment(n)
    once = ng.import_network(n)
    n.snapshot_weightings["objective"] = 20.0
    often = ng.import_network(n)
    assert often.step_hours == 2 and any("10 times" in note for note in often.notes)
    costs = [case.firms["sun"].values["capacity_cost"] for case in (once, often)]
    assert costs == pytest.approx([215 * 8760 / 8, 215 * 8760 / 80])


def test_all_that_cannot_be_carried_over_is_listed_at_once(n):
    volume = {"type": "transmission_volume_expansion_limit", "carrier_attribute": "AC"}
    n.add("GlobalConstraint", "pylons", **volume, sense="<=", constant=10)
    n.add("Generator", "lumpy", bus="a", p_nom=90, p_min_pu=0.5, committable=True)
    n.add("Generator", "quota", bus="a", p_nom=9, e_sum_min=5)
    n.add("Generator", "blocks", bus="a", p_nom_extendable=True, p_nom_mod=5, capital_cost=1)
    n.add(
        "Line", "new", bus0="a", bus1="b", x=5, s_nom_extendable=True, capital_cost=1, v_ang_max=9
    )
    n.add("Link", "chp", bus0="a", bus1="b", bus2="c", efficiency2=0.4, p_nom=5)
    n.add("Link", "ship", bus0="a", bus1="b", p_nom=5, delay=2)
    n.add("Link", "cop", bus0="a", bus1="b", p_nom=5, efficiency=[0.5, 0.6, 0.7, 0.8])
    n.add("StorageUnit", "lake", bus="a", p_nom=5, inflow=1, spill_cost=1)
    n.add("Store", "pinned", bus="a", e_nom=5, p_set=[np.nan, 1, np.nan, np.nan])
    n.snapshot_weightings.iloc[0] = 5.0
    with pytest.raises(ng.InputError) as refusal:
        ng.import_network(n)
    *faults, remedy = refusal.value.faults
    expected = [
        *("uneven snapshot weights", 'unit commitment.*"lumpy"'),
        *('e_sum_min.*"quota"', 'modules.*"blocks"', 'spilling.*"lake"', 'p_set.*"pinned"'),
        *('third bus.*"chp"', 'delay.*"ship"', 'efficiency.*"cop"', 'investment.*"Line new"'),
        'expansion_limit.*"pylons"',
    ]
    assert len(faults) == len(expected) and "leave_out" in remedy
    assert all(map(re.search, expected, faults, strict=True))

    case = ng.import_network(n, leave_out=True)
    assert sum(note.startswith("Left out") for note in case.notes) == len(expected)
    assert not case.firms["lumpy"].values["minimum"].any() and "Line new" not in case.firms


def test_only_the_first_period_is_kept(n):
    n.set_investment_periods([2030, 2040])
    n.add("Generator", "later", bus="c", p_nom=9, build_year=2035)
    with pytest.raises(ng.InputError, match=r"investment periods.*2040"):
        ng.import_network(n)
    case = ng.import_network(n, leave_out=True)
    assert case.steps == 4 and "later" not in case.firms


def test_files_give_the_same_case_and_nothing_is_changed(n, tmp_path):
    for add in (plants, stores, branches):
        add(n)
    n.name = "grid"
    n.export_to_netcdf(tmp_path / "grid.nc")
    n.export_to_csv_folder(tmp_path / "grid")
    lines, handlers = n.lines.copy(), list(logging.getLogger().handlers)
    cases = [ng.import_network(each) for each in (n, tmp_path / "grid.nc", tmp_path / "grid")]
    assert len({case.to_toml() for case in cases}) == 1
    assert cases[0].times[1] == "2030-01-01 02:00"
    assert cases[0].firms["wind"].cls is ng.WindFirm
    pd.testing.assert_frame_equal(n.lines, lines)
    assert logging.getLogger().handlers == handlers


def test_a_blank_in_a_folder_s_load_is_not_taken_for_zero(n, tmp_path):
    n.export_to_csv_folder(tmp_path)
    loads = pd.read_csv(tmp_path / "loads-p_set.csv", index_col=0)
    loads.mask(loads.index.to_series() == 1, axis=0).to_csv(tmp_path / "loads-p_set.csv")
    with pytest.raises(ng.InputError, match=r"line 3.*would count as 0"):
        ng.import_network(tmp_path)


def test_a_folder_that_a_spreadsheet_saved(n, tmp_path):
    n.export_to_csv_folder(tmp_path)
    plants = tmp_path / "generators.csv"
    text = "Name;Bus;P_nom;Active\ncoal;a;1.200,5;TRUE\ngas;c;inf;TRUE\nÖl;c;5;\n;;;\n"
    plants.write_text(text, "cp1252")
    loads = pd.read_csv(tmp_path / "loads-p_set.csv", index_col=0)
    loads[::-1].to_csv(tmp_path / "loads-p_set.csv", encoding="utf-16")
    case = ng.import_network(tmp_path)
    assert case.firms["coal"].values["capacity"].max() == 1200.5 and "Öl" in case.firms
    assert list(case.series["c load"]) == [113, 307, 211, 263]

    plants.write_text(text.replace("TRUE", "FALSCH"), "cp1252")
    with pytest.raises(ng.InputError, match=r"line 2.*neither True nor False"):
        ng.import_network(tmp_path)
    plants.write_text(text.replace("gas", "gass"), "cp1252")
    with pytest.raises(ng.InputError, match='Did you mean "gass"'):
        ng.import_network(tmp_path)


def test_a_load_is_not_lost_with_the_zeros_of_its_name(n, tmp_path):
    n.remove("Load", "town")
    n.add("Load", "007", bus="c", p_set=[1, 2, 3, 4])
    n.export_to_csv_folder(tmp_path)
    with pytest.raises(ng.InputError, match='reads the name "007" as a number'):
        ng.import_network(tmp_path)


def test_a_missing_library_is_named_with_its_extra(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pypsa", None)
    with pytest.raises(ng.InputError, match=r"needs the package pypsa.*\[pypsa\]"):
        ng.import_network(tmp_path)


def test_competitive_prices_are_not_taken_for_observed_ones(n):
    case = ng.import_network(n, elasticity=0.3)
    assert "c competitive price" in case.series
    assert recorded_prices(case) == {}


def test_a_folder_s_titles_blanks_and_missing_names(n, tmp_path):
    n.export_to_csv_folder(tmp_path)
    (tmp_path / "generators.csv").write_text("Plants,2030\nname,bus,p_nom\ncoal,a,\ngas,c,900\n")
    for series in tmp_path.glob("generators-*"):
        series.unlink()
    assert "a blank `p_nom` in generators.csv counts as 0" in " ".join(
        ng.import_network(tmp_path).notes
    )
    (tmp_path / "global_constraints.csv").write_text("sense,constant\n<=,5\n")
    with pytest.raises(ng.InputError, match="has no column `name`"):
        ng.import_network(tmp_path)
