"""Demand curves and owners for an imported network, from Python and from the command."""

import json
from pathlib import Path

import pandas as pd
import pytest
from numpy.testing import assert_allclose
from typer.testing import CliRunner

import nashgrid as ng
from nashgrid.cli import app

UNLIMITED = {"0 60 0 0 0 0 1 0 0": "0 0 0 0 0 0 1 0 0"}


def test_curves_pass_through_the_optimal_power_flow(triangle):
    path = triangle({"2 1 0 ": "2 1 30 ", "1 3 0   0": "1 3 -8 0"})
    case = ng.import_network(path, elasticity=0.5)
    result = ng.solve(case)
    assert_allclose(result.price.ravel(), [10, 30, 50], atol=1e-4)
    assert_allclose(result.consumption.ravel(), [-8, 30, 150], atol=1e-3)
    mean = (30 * 30 + 150 * 50) / 180
    assert case.nodes["2"].demand.slope.item() == pytest.approx(mean / (0.5 * 30))
    assert [node.sloped for node in case.nodes.values()] == [False, True, True]
    assert {node.zone for node in case.nodes.values()} == {"system"}


def test_each_island_is_a_zone_with_its_own_mean_price(triangle):
    cut = {"2 0 1 -360": "2 0 0 -360", "0 0 1 0 0;": "0 0 0 0 0;", "2 1 0 ": "2 1 40 "}
    nodes = ng.import_network(triangle(cut), elasticity=0.25).nodes
    assert [node.zone for node in nodes.values()] == ["island 1", "island 1", "island 2"]
    assert [nodes[bus].demand.slope.item() for bus in "23"] == pytest.approx([1, 4 / 3])


def test_a_monopoly_from_the_command(triangle):
    triangle(UNLIMITED)
    Path("owners.csv").write_text("Plant;Company;Conduct\n1;Big;1,0\nGEN_2;Big;\n")
    line = "import triangle.m --out grid --elasticity 0.1 --owners owners.csv --json"
    ended = CliRunner().invoke(app, line.split())
    assert json.loads(ended.stdout)["firms"] == {"classical": 2, "transmission": 3}
    # The curve is 110 - 2/3 * load, and the cost is 10.
    assert_allclose(ng.solve(ng.load_case("grid")).price, 60, rtol=1e-6)


def test_the_command_refuses_until_told_and_keeps_an_edited_case(triangle):
    triangle(more="mpc.reserves.req = 60;")
    line = ["import", "triangle.m", "--out", "grid"]
    refused = CliRunner().invoke(app, line)
    assert refused.exit_code == 2 and "--leave-out" in refused.stderr
    assert not Path("grid").exists()
    done = CliRunner().invoke(app, [*line, "--leave-out"])
    assert done.exit_code == 0 and "warning: Left out: reserve" in done.stderr
    text = (case := Path("grid/case.toml")).read_text()
    assert "# Left out: reserve" in text
    case.write_text(text + "# mine\n")
    assert CliRunner().invoke(app, [*line, "--leave-out"]).exit_code == 2
    assert case.read_text().endswith("# mine\n")


def test_a_name_goes_before_a_pattern_and_covers_every_piece(triangle):
    path = triangle({"2 0 0 2 10 0 0 0 0 0": "1 0 0 3 0 0 40 400 60 800"})
    rows = {"name": ["gen_1", "*"], "owner": ["A", "B"], "conduct": ["50%", None]}
    owners = pd.DataFrame(rows | {"contract": [25, None]})
    firms = ng.import_network(path, elasticity=1, owners=owners).firms
    found = [
        (firm.values["owner"], firm.values["conduct"], firm.values["contract"].item())
        for name, firm in firms.items()
        if name.startswith("gen")
    ]
    assert found == [("A", 0.5, 25), ("A", 0.5, 0), ("B", 1, 0)]


def test_owners_of_fixed_loads_take_the_price(triangle):
    result = ng.solve(ng.import_network(triangle(UNLIMITED), owners={"gen_*": "Big"}))
    assert_allclose(result.price, 10, rtol=1e-6)
    assert result.screens.set_index("zone").min_rsi["3"] == 0


@pytest.mark.parametrize(
    ("text", "elasticity", "message"),
    [
        ("name,owner\ngen_7,A", 1, "line 2.*not a plant in service. Did you mean"),
        ("name,owner\ncoal*,A", 1, "matches no plant"),
        ("name,owner\nbranch_1,A", 1, "is an AC line"),
        ("name,owner\n1,A\ngen_1,B", 1, "line 3.*also on line 2"),
        ("name,owner,conduct\n1,A,1\n2,A,0", 1, 'another conduct of "A"'),
        ("name,owner,conduct\n1,A,greedy", 1, "a number from 0 to 1"),
        ("name,owner,condukt\n1,A,0", 1, 'Did you mean "conduct"'),
        ("name,boss\n1,A", 1, "needs the columns"),
        ("name,owner,conduct\n1,A,strategic", None, "Give an elasticity"),
        ("name,owner\n1,A", -0.2, "give a number above 0"),
    ],
)
def test_faults_of_owners_and_elasticity(triangle, text, elasticity, message):
    Path("owners.csv").write_text(text)
    with pytest.raises(ng.InputError, match=message):
        ng.import_network(triangle(), elasticity=elasticity, owners="owners.csv")


def test_an_elasticity_needs_a_positive_price(triangle):
    with pytest.raises(ng.InputError, match="is -10, and an elasticity needs"):
        ng.import_network(triangle(UNLIMITED | {"2 10 0": "2 -10 0"}), elasticity=0.2)
