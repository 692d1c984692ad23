"""MATPOWER cases whose optimal power flow is worked by hand."""

import math

import pytest
from numpy.testing import assert_allclose
from scipy.io import savemat

import nashgrid as ng
from nashgrid.scenarios.data.importers.matpower.files import read_file

WEAK = "0 60 0 0 0 0 1 0 0"
COAL = "2 0 0 2 10 0 0 0 0 0"


@pytest.mark.parametrize(
    ("changes", "more", "coal", "prices"),
    [
        ({}, "", 90, [10, 30, 50]),
        ({WEAK: "0 0 0 0 0 0 1 0 0"}, "", 150, [10, 10, 10]),
        # A shift of one degree on the weak line sends 1000 / 3 * pi / 180 MW round the other way.
        ({WEAK: "0 60 0 0 0 1 1 0 0"}, "", 90 + 500 * math.radians(1), [10, 30, 50]),
        ({WEAK: "0 60 0 0 0 0 1 -30 2"}, "", 1500 * math.radians(2), [10, 30, 50]),
        ({COAL: "2 0 0 3 0.1 8 7 0 0 0"}, "", 90, [26, 38, 50]),
        ({COAL: "1 0 0 3 10 100 40 400 60 800"}, "", 90, [20, 35, 50]),
        ({"1 200 0;": "1 200 100;"}, "", 50, [10, 10, 10]),
        ({}, "mpc.dcline = [1 3 1 0 0 0 0 1 1 -9 20 0 0 0 0 1 0.1];", 110, [10, 30, 50]),
        ({"2 1 0 ": "2 4 7 "}, "", 60, [10, 50]),
    ],
    ids=["taps", "no rating", "shift", "angle", "square", "pieces", "pmin", "dc", "isolated"],
)
def test_the_optimal_power_flow(triangle, changes, more, coal, prices):
    result = ng.solve(ng.import_network(triangle(changes, more)))
    assert_allclose(result.price.ravel(), prices, atol=1e-4)
    assert result.owners.set_index("owner").mwh["gen_1"] == pytest.approx(coal, abs=1e-4)


def test_a_dispatchable_load_buys_up_to_its_bid(triangle):
    changes = {"3 0 0 0 0 1 100 0 200 0": "1 0 0 0 0 1 100 1 -5 -25", "2 1  0": "2 12 0"}
    case = ng.import_network(triangle(changes))
    assert ng.solve(case).owners.set_index("owner").mwh["gen_1"] == pytest.approx(115, abs=1e-4)
    assert any("-60.00" in note for note in case.notes)


def test_any_layout_gives_the_same_case(triangle, tmp_path):
    plain = ng.import_network(triangle()).to_toml()
    savemat("triangle.mat", {"mpc": read_file(triangle()).fields})
    assert ng.import_network("triangle.mat").to_toml() == plain
    changes = {
        "1 0 0 0 0 1 100 1 300 0;\n": "1,0,0,0,0, ... it's long\n 1,100,1,3e2,0; ",
        "mpc.branch = [": "% mpc.branch = [1];\n%{\nmpc.gen = [];\n%}\nmpc.branch=[ % ];",
        "mpc": "grid",
        "\n": "\r\n",
    }
    path = triangle(changes, "grid.bus_name = {'50% ];'; 'it''s'; '}'};")
    assert ng.import_network(path).to_toml() == plain


@pytest.mark.parametrize(
    ("changes", "more", "message"),
    [
        ({}, "mpc.bus(:, [PD, QD]) = mpc.bus(:, [PD, QD]) / 1e3;", r"never run.*mpc\.bus\(:"),
        ({}, "mpc.reserves.req = 60;", "reserve requirements"),
        ({}, "mpc.storage = [1 2];", r"extension.*mpc\.storage"),
        ({COAL: "2 0 0 4 1 0 10 0 0 0"}, "", "above the square.*gen_1"),
        ({COAL: "1 0 0 3 0 0 40 800 60 900"}, "", "falls as output rises.*gen_1"),
    ],
)
def test_what_would_change_the_answer_is_refused_unless_left_out(triangle, changes, more, message):
    with pytest.raises(ng.InputError, match=message):
        ng.import_network(triangle(changes, more))
    assert ng.import_network("triangle.m", leave_out=True).notes[0].startswith("Left out")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"mpc.gencost": "costs"}, r"no table `mpc\.gencost`"),
        ({"3 2 145": "3 2 290/2"}, r"PD in row 3 of `mpc\.bus` is 290/2"),
        ({"3 2 145 9": "3 2 145"}, r"row 3 of `mpc\.bus` has 12 values"),
        ({"2 3 0 0.05": "2 9 0 0.05"}, "bus 9 is used"),
        ({"2 1 0 ": "1 1 0 "}, "bus 1 .* twice"),
        ({"1 300 0;": "1 300 400;"}, "from 400 up to 300"),
    ],
)
def test_a_broken_file_is_explained(triangle, changes, message):
    with pytest.raises(ng.InputError, match=message):
        ng.import_network(triangle(changes))
