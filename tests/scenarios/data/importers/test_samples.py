"""Networks in the shape of people's own files, each with its right answer."""

import shutil
from pathlib import Path

import pytest

import nashgrid as ng
from tests.market.by_hand import near, prices

SAMPLES = Path(__file__).parent / "samples"


@pytest.fixture(autouse=True)
def libraries():
    pytest.importorskip("pypsa")
    pytest.importorskip("matpowercaseframes")


@pytest.fixture
def folder(tmp_path):
    """A copy of a folder whose load is in loads_t.p_set.csv."""
    return shutil.copytree(SAMPLES / "series_name", tmp_path / "grid")


@pytest.mark.parametrize(
    ("name", "cost", "expected"),
    [
        ("must_run", 39_480, [30, 30]),
        ("series_name", 30_000, [30, 30]),
        ("no_snapshots", 40_500, [30, 30, 30]),
        ("five_minutes", 12_900, [20, 20, 20]),
        ("carriers", 20_000, [40, 20]),
        ("co2_cap", 22_500, [80]),
        ("line_expansion", 18_000, [30, 40]),
        ("dc_reverse.m", 2412.245, [10, 30, 50]),
        ("two_refs.m", 6452.802, [10, 30, 50]),
        ("version_1.m", 3900, [10, 30, 50]),
    ],
)
def test_the_cost_and_the_prices(name, cost, expected):
    case = ng.import_network(SAMPLES / name)
    result = ng.solve(case)
    assert result.firms.cost.sum() == near(cost, 0.01)
    assert prices(result) == near(expected)
    assert not case.warnings


def test_the_advice_on_short_snapshots_keeps_the_ramps():
    notes = " ".join(ng.import_network(SAMPLES / "five_minutes").notes)
    assert "5 minutes apart" in notes and "change `snapshot_weightings`" in notes


def test_gas_stays_out_of_the_mean_price():
    assert ng.solve(ng.import_network(SAMPLES / "carriers")).summary["mean_price"] == near(40)


def test_a_cap_has_its_price_and_fuels_can_be_repriced():
    case = ng.import_network(SAMPLES / "co2_cap")
    assert dict(case.caps["cap"].rates) == {"coal": 1, "gas": 0.4}
    assert ng.solve(case).caps.price.item() == near(50)
    dearer = ng.solve(case.with_values({"fuels.gas.price": 6}))
    assert (dearer.caps.price.item(), *prices(dearer)) == near((60, 90))


def test_emissions_with_no_cap_are_ready_for_a_tax(tmp_path):
    shutil.copytree(SAMPLES / "co2_cap", tmp_path, dirs_exist_ok=True)
    (tmp_path / "global_constraints.csv").unlink()
    case = ng.import_network(tmp_path)
    assert prices(ng.solve(case)) == near([30])
    assert prices(ng.solve(case.with_values({"caps.co2.price": 100}))) == near([100])


@pytest.mark.parametrize(
    "shed", ["town shed,town,1e9,100,0.001,load", "VoLL_1,town,50,9e3,1,", "last,town,inf,5e3,1,"]
)
def test_load_shedding_is_no_rival(tmp_path, shed):
    shutil.copytree(SAMPLES / "shedding", tmp_path, dirs_exist_ok=True)
    plants = (tmp_path / "generators.csv").read_text().splitlines()
    (tmp_path / "generators.csv").write_text("\n".join([*plants[:-1], shed]))
    case = ng.import_network(tmp_path, elasticity=0.3, owners=SAMPLES / "shedding_owners.csv")
    screens = ng.solve(case).screens.iloc[0]
    assert (screens.min_rsi, screens.pivotal_share) == near((0.383, 1), 1e-3)
    assert screens.rsi_owner == "Big"
    assert (
        ng.import_network(tmp_path, owners={"*": "All"}).firms[shed.split(",")[0]].values["owner"]
        is None
    )


@pytest.mark.parametrize("name", ["Loads p_set.csv", "load-p_set.csv", "loads_t_p_set.CSV"])
def test_a_series_is_found_under_other_names(folder, name):
    (folder / "loads_t.p_set.csv").rename(folder / name)
    (folder / "generators.csv").write_text("Name,Bus,P nom,Marginal cost\ncoal,town,700,30\n")
    assert ng.solve(ng.import_network(folder)).firms.cost.sum() == near(30_000)


@pytest.mark.parametrize("name", ["loads-p_sett.csv", "loads-p_set.xlsx", "loads-p_set (1).csv"])
def test_a_file_that_would_be_skipped_by_mistake_is_refused(folder, name):
    (folder / "loads_t.p_set.csv").rename(folder / name)
    with pytest.raises(ng.InputError, match=r"would be skipped.*save it as loads-p_set\.csv"):
        ng.import_network(folder)


def test_two_files_for_one_table_are_refused(folder):
    shutil.copy(folder / "loads_t.p_set.csv", folder / "loads-p_set.csv")
    with pytest.raises(ng.InputError, match="both hold"):
        ng.import_network(folder)


def test_what_pypsa_ignores_is_noted(folder):
    (folder / "generators.csv").write_text("name,bus,p_nom,marginal_costs\ncoal,town,700,30\n")
    (folder / "generators-p_nom.csv").write_text(",coal\n0,1\n1,2\n")
    (folder / "remarks.csv").write_text("a,b\n")
    case = ng.import_network(folder)
    notes = " ".join(case.notes)
    assert "looks like `marginal_cost`" in notes and "remarks.csv was skipped" in notes
    assert "`p_nom` cannot vary" in notes and case.firms["coal"].values["capacity"].min() == 700
