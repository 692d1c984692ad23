"""The screens against figures worked by hand."""

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import nashgrid as ng
from nashgrid.cli import app


def plant(node, capacity, cost, **more):
    return {"type": "classical", "node": node, "capacity": capacity, "cost": cost, **more}


def node(intercept):
    return {"demand": "linear", "intercept": intercept, "slope": 1}


DUOPOLY = {
    "nodes": {"town": node([100, 160])},
    "firms": {
        "a1": plant("town", 100, 10, owner="A"),
        "a2": plant("town", 100, 10, owner="A"),
        "b": plant("town", 160, 40, availability=0.5),
    },
}


def test_a_duopoly():
    # A sells 40 and 60, and b 10 and 30, at prices of 50 and 70. Price-takers would charge 10.
    (row,) = ng.solve(ng.build_case(DUOPOLY)).screens.itertuples()
    assert (row.zone, row.rsi_owner) == ("town", "A")
    assert row.hhi == pytest.approx((100 / 1.4) ** 2 + (40 / 1.4) ** 2)
    assert row.min_rsi == pytest.approx(80 / 90)
    assert row.pivotal_share == 0.5
    assert row.lerner == pytest.approx(50 / 60)
    assert row.load_mwh == pytest.approx(140)


@pytest.mark.parametrize(
    ("line", "remote", "owner", "imports"),
    [(20, 500, None, 20), (500, 100, None, 10), (20, 500, "local", 0)],
    ids=["the line's limit", "what rivals can spare", "none from its own plant"],
)
def test_imports_count_as_rivals_supply(line, remote, owner, imports):
    takes = {"conduct": 0, "owner": "local"}
    firms = {
        "gas": plant("island", 500, 10, **takes),
        "coal": plant("mainland", remote, 10, **takes | {"owner": owner}),
        "cable": {"type": "transmission", "from": "mainland", "to": "island", "capacity": line},
    }
    case = {"nodes": {"island": node(60), "mainland": node(100)}, "firms": firms}
    island = ng.solve(ng.build_case(case)).screens.iloc[0]
    assert island.min_rsi == pytest.approx(imports / 50, abs=1e-6)
    assert (island.rsi_owner, island.pivotal_share, island.lerner) == ("local", 1, 0)


def test_scenarios_count_by_their_probability():
    wind = {"type": "wind", "node": "town", "capacity": 200, "conduct": 0}
    wind["availability"] = {"calm": 0.1, "windy": 1}
    firms = {"gas": plant("town", 200, 0, conduct=0), "wind": wind}
    case = {"scenarios": {"calm": 0.25, "windy": 0.75}, "nodes": {"town": node(100)}}
    row = ng.solve(ng.build_case(case | {"firms": firms})).screens.iloc[0]
    assert (row.min_rsi, row.pivotal_share) == pytest.approx((0.2, 0.25))
    assert np.isnan(row.lerner)  # the price is zero


def test_a_store_that_invests_supplies_only_what_it_built():
    store = {"type": "storage", "node": "town", "conduct": 0, "invests": True, "energy_cost": 1}
    firms = {"gas": plant("town", 500, 0, cost_slope=1, conduct=0)}
    firms["store"] = store | {"max_energy": 10, "charge_rate": 1, "cyclic": True}
    result = ng.solve(ng.build_case({"nodes": {"town": node([100, 200])}, "firms": firms}))
    # It sells half of its 10 MWh in an hour, when the load is 102.5 MW.
    assert result.screens.min_rsi.item() == pytest.approx(5 / 102.5, rel=1e-5)


def test_the_command_and_save_write_the_same_table(tmp_path):
    case = ng.build_case(DUOPOLY)
    (tmp_path / "case.toml").write_text(case.to_toml())
    ended = CliRunner().invoke(
        app, ["solve", str(tmp_path), "--out", str(tmp_path / "a"), "--no-report"]
    )
    assert ["town", "5,918", "0.89", "A", "50.00", "83.33"] in map(
        str.split, ended.stdout.splitlines()
    )
    result = ng.solve(case)
    ng.save(result, tmp_path / "b")
    for folder in "ab":
        written = pd.read_csv(tmp_path / folder / "screens.csv")
        pd.testing.assert_frame_equal(written, result.screens, check_dtype=False)


class Engine(ng.LocalFirm):
    def variables(self):
        return {"output": ng.Variable(), "size": ng.Variable(annual_cost=20 * 8760)}

    def limits(self):
        yield ng.Limit("size", self.each("output") - self.each("size"), ub=0)

    def injections(self, schedule):
        return {self.node: schedule["output"]}


@pytest.mark.parametrize(
    "builder",
    [
        {"type": "engine"},
        {"type": "classical", "invests": True, "capacity_cost": 20 * 8760},
        {"type": "classical", "invests": True, "capacity_cost": 20 * 8760, "max_capacity": 500},
    ],
)
def test_a_firm_that_invests_can_supply_only_what_it_built(builder):
    # A MW costs 40 over the two hours. It builds 60, which is idle in part at the first step.
    firms = {"new": builder | {"node": "town", "conduct": 0}, "old": plant("town", 100, 0)}
    firms["old"] |= {"capacity": [100, 60], "conduct": 0, "cost": [5, 0]}
    case = ng.build_case({"nodes": {"town": node([30, 160])}, "firms": firms}, firm_types=[Engine])
    result = ng.solve(case)
    assert result.outcomes["new"].spare.ravel() == pytest.approx([30, 0], abs=1e-5)
    assert result.screens.min_rsi.item() == pytest.approx(0.5)
