"""Users' types of firm: from Python, from a file, and from an installed package."""

import math
import sys
from typing import Annotated

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pydantic import Field

import nashgrid as ng
from nashgrid.scenarios.runtime.plugins.loading import installed_types

PLUGIN = """\
from __future__ import annotations
import nashgrid as ng

class TaxedFirm(ng.ClassicalFirm):
    tax: ng.Series

    def costs(self, schedule):
        return super().costs(schedule) + self.tax * schedule["output"]
"""
OWN = "import nashgrid\nclass Own(nashgrid.WindFirm): ..."
TAXED = {"firms.gas.type": "taxed", "firms.gas.tax": [10, 20]}
PRICES = [[65, 100], [65, 90]]


@pytest.fixture
def plugin(town_file):
    path = town_file.with_name("taxes.py")
    path.write_text(PLUGIN)
    return path


def test_a_plugin_serves_only_the_case_that_is_given_it(town_file, plugin):
    case = ng.load_case(town_file, TAXED, ng.load_plugin(plugin))
    assert_allclose(ng.solve(case).price[:, 0], PRICES, rtol=1e-5)
    with pytest.raises(ng.InputError, match="--plugin"):
        ng.load_case(town_file, TAXED)


def test_a_case_cannot_name_code_to_run(town_file, monkeypatch):
    town_file.with_name("trap.py").write_text("raise SystemExit")
    monkeypatch.syspath_prepend(town_file.parent)
    for name in ("trap", "trap.py", "trap:Firm", "trap.Firm"):
        with pytest.raises(ng.InputError, match="unknown type"):
            ng.load_case(town_file, {"firms.gas.type": name})


def test_results_open_without_the_plugin_but_solve_only_with_it(town_file, plugin):
    types = ng.load_plugin(plugin)
    result = ng.solve(ng.load_case(town_file, TAXED, types))
    ng.save(result, "out")
    assert ng.load_result("out").firms.equals(result.firms)
    with pytest.raises(ng.FirmError, match="firm_types"):
        ng.solve(ng.load_result("out").case)
    assert_allclose(ng.solve(ng.load_result("out", types).case).price, result.price)


@pytest.mark.parametrize(
    ("code", "fault"),
    [
        ("x = 1\n1 / 0", r"taxes.py, line 2: the plugin failed: ZeroDivisionError"),
        ("class", r"taxes.py.*SyntaxError.*line 1"),
        ("import sys; sys.exit(0)", "SystemExit"),
        ("from nashgrid import WindFirm", "defines no type"),
        ("import nashgrid\nclass Wind(nashgrid.WindFirm): ...", "both of type 'wind'"),
    ],
)
def test_a_wrong_plugin_is_bad_input(town_file, plugin, code, fault):
    plugin.write_text(code)
    with pytest.raises(ng.InputError, match=fault):
        ng.load_case(town_file, firm_types=ng.load_plugin(plugin))


def test_a_plugin_leaves_the_order_of_imports_as_it_was(plugin, monkeypatch):
    monkeypatch.syspath_prepend(plugin.parent.resolve())  # as for a script beside it
    before = list(sys.path)
    plugin.write_text(f"{PLUGIN}# not loaded yet")
    ng.load_plugin(plugin)
    assert sys.path == before


def test_an_interrupted_plugin_runs_again(plugin):
    plugin.write_text("import os\nif not os.path.exists('ready'): raise KeyboardInterrupt\n" + OWN)
    with pytest.raises(KeyboardInterrupt):
        ng.load_plugin(plugin)
    plugin.with_name("ready").touch()
    assert [cls.type_name for cls in ng.load_plugin(plugin)] == ["own"]


class Dam(ng.ClassicalFirm):
    water: Annotated[float, Field(gt=0)] = math.inf
    spill: ng.Series = math.inf
    conduct: float = 0.5
    node: str


def test_own_keys_are_checked_like_ours(town):
    town["firms"]["gas"] |= {"type": Dam, "conduct": "regulated"}
    case = ng.build_case(town)
    values = case.firms["gas"].values
    assert (values["water"], values["spill"].shape, values["conduct"]) == (math.inf, (2, 2), 0)
    wrong = {"water": -1, "watr": 1, "spill": [1, 2, 3, 4], "node": "x"}
    with pytest.raises(ng.InputError) as refusal:
        case.with_values({f"firms.gas.{key}": value for key, value in wrong.items()})
    assert {fault.split()[0] for fault in refusal.value.faults} == {f"firms.gas.{k}" for k in wrong}


@pytest.mark.parametrize(
    ("keys", "fault"), [({"inflow": np.ndarray}, "`Series`"), ({"steps": int}, "`steps`.*Rename")]
)
def test_a_key_that_no_case_can_hold_names_its_class(town, keys, fault):
    town["firms"]["gas"]["type"] = type("Odd", (ng.ClassicalFirm,), {"__annotations__": keys})
    with pytest.raises(ng.FirmError, match=f"Odd declares.*{fault}"):
        ng.build_case(town)


def test_an_installed_package_offers_types_and_a_broken_entry_only_warns(plugin, monkeypatch):
    about = plugin.with_name("taxes-1.dist-info")
    about.mkdir()
    (about / "METADATA").write_text("Name: taxes\nVersion: 1\n")
    (about / "entry_points.txt").write_text(
        "[nashgrid.firms]\ntaxed = taxes:TaxedFirm\nlost = taxes:Absent\n"
    )
    monkeypatch.syspath_prepend(plugin.parent)
    installed_types.cache_clear()
    try:
        case = ng.load_case("town.toml", TAXED)
        assert_allclose(ng.solve(case).price[:, 0], PRICES, rtol=1e-5)
        assert "'lost' (taxes:Absent) is left out" in case.warnings[0]
    finally:
        installed_types.cache_clear()
        sys.modules.pop("taxes", None)
