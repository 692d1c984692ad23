"""An answer says what it rests on."""

from pathlib import Path

import pytest

from nashgrid.market import size
from nashgrid.market.solve import solve
from nashgrid.scenarios.case.case import load_case
from tests.market.by_hand import linear, plant, solved

CASES = Path(__file__).parents[2] / "cases/sizing"


def test_free_initial_energy_that_does_the_work_is_a_warning():
    sizing = size(load_case(CASES / "free_energy.toml"), reduce=0.8)
    assert sizing.total_storage == pytest.approx(778, abs=1)
    (warning,) = sizing.summary["warnings"]
    assert "`initial_level` gives s 389" in warning


def test_initial_energy_that_the_store_could_have_bought_is_no_warning():
    values = {"nodes.n.price": [40, 40, 40, 200], "firms.s.initial_level": 0.1}
    values |= {"firms.g.capacity": [2000, 2000, 2000, 900]}
    sizing = size(load_case(CASES / "free_energy.toml", values), measure="peak", reduce=0.2)
    assert sizing.total_storage > 0
    assert not sizing.warnings


@pytest.mark.parametrize(("wind", "rests"), [(0, True), (0.9, False)])
def test_a_scenario_of_probability_0_is_named_if_it_sets_the_risk(wind, rests):
    case = load_case(CASES / "zero_probability.toml", {"firms.w.availability.z": wind})
    sizing = size(case, measure="peak", limit=80)
    assert sizing.total_storage == pytest.approx(471 * rests, abs=1)
    assert any("probability 0 (z)" in note for note in sizing.notes) == rests


def test_a_plain_solve_says_the_same():
    notes = solve(load_case(CASES / "zero_probability.toml")).notes
    assert any("probability 0" in note for note in notes)
    for mwh in (0, 100):
        notes = solve(load_case(CASES / "free_energy.toml", {"firms.s.energy": mwh})).notes
        assert any("free energy" in note for note in notes) == bool(mwh)


def test_free_energy_is_named_in_a_reservoir_and_in_what_an_investor_builds():
    dam = plant(50, type="hydro", reservoir=100, initial_level=1)
    new = {"type": "storage", "node": "A", "invests": True, "energy_cost": 1e4, "initial_level": 1}
    notes = " ".join(solved({"A": linear([100, 300])}, {"dam": dam, "new": new}).notes)
    assert "`initial_level` gives dam, new." in notes
    assert "built at new brings more free energy" in notes
    notes = solved({"A": linear([100, 300])}, {"new": new | {"energy_cost": 1e9}}).notes
    assert not any("free energy" in note for note in notes)
