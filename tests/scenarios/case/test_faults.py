"""Bad cases are refused with the file, the key, the value and a remedy."""

import copy
import datetime
import math
import tomllib
import tracemalloc

import pytest

import nashgrid as ng
from nashgrid.scenarios.case.schema import CASE_KEYS, NODE_KEYS, firm_keys

FAULTS = [
    ("format = 1", "step_hour = 2", 'step_hour = 2: unknown key. Did you mean "step_hours"?'),
    ("calm = 0.4", "calm = 0.3", "scenarios: the probabilities must add up to 1, but 0.3 + 0.6"),
    ("slope = 1", "slope = nan", "nodes.town.slope = nan: must be a finite number"),
    (
        "cost = 20",
        "cost = [1, 2, 3]",
        "firms.gas.cost = [1, 2, 3]: has 3 values, but the case has 2",
    ),
    (
        '"classical"',
        '"clasical"',
        'firms.gas.type = "clasical": unknown type. Did you mean "classi',
    ),
    (
        '"town"\ncand',
        '"twon"\ncand',
        'firms.battery.node = "twon": no such node. Did you mean "town"',
    ),
    (
        "calm = 0,",
        "clam = 0,",
        'firms.farm.availability.clam = 0: no such scenario. Did you mean "c',
    ),
    (
        "candidate = true",
        "candidate = true\ncharge_efficiency = 93",
        "firms.battery.charge_efficiency = 93: must be above 0 and at most 1. For 93%, write 0.93.",
    ),
    (
        '"regulated"',
        '"regulated"\ncyclic = true\ninitial_level = 0',
        "firms.battery: a cyclic store chooses its own level",
    ),
]


def faults_of(case, values=None):
    with pytest.raises(ng.InputError) as refusal:
        ng.load_case(case, values)
    return refusal.value.faults


def test_every_fault_is_listed_at_once(town_file):
    text = town_file.read_text()
    for right, wrong, _ in FAULTS:
        text = text.replace(right, wrong)
    town_file.write_text(text)
    faults = faults_of("town.toml")
    for *_, message in FAULTS:
        assert any(fault.startswith(f"town.toml: {message}") for fault in faults), faults


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"firms.gs.cost": 1}, 'as changed: firms.gs.cost = 1: no such firm. Did you mean "gas"?'),
        ({"firms.gas.cots": None}, "firms.gas.cots: there is no such key to remove"),
        ({"firms.gas.capacity": None}, "firms.gas.capacity: missing"),
        ({"firms.gas.cost": True}, "firms.gas.cost = true: must be a number"),
        ({"firms.gas.conduct": 1.5}, "conduct = 1.5: must be at least 0 and at most 1"),
        ({"firms.gas.type": "os.system", "firms.gas.node": "x"}, 'node = "x": no such node'),
        ({"firms.gas.owner": "A", "firms.battery.owner": "A"}, "an owner's firms one conduct"),
        ({"nodes.town.demand": None}, 'Did you mean `demand = "linear"`?'),
        ({"nodes.town.price": 5}, "This node gives intercept + slope + price"),
        ({"nodes.town": {"price": [9, -5], "load": 1, "beta": 1}}, "Set `floor` below -5"),
        ({"nodes.town": {"price": 9, "load": 1, "elasticity": 1e-9}}, "too steep"),
        ({"series": "absent.csv"}, 'series = "absent.csv": no such file'),
        ({"steps": 2.5}, "steps = 2.5: must be a whole number"),
        ({"step_hours": 0}, "step_hours = 0: must be at least"),
    ],
)
def test_a_fault_is_explained(town_file, values, message):
    assert message in "\n".join(faults_of(town_file, values))


def test_a_later_format_is_refused_without_judging_its_keys(town_file):
    town_file.write_text("format = 2\nnew_key = 1\n")
    (fault,) = faults_of(town_file)
    assert "format = 2" in fault
    assert "Upgrade" in fault


@pytest.mark.parametrize(
    ("line", "hint"),
    [
        ("name = South", "double quotes"),
        ("name = \u201cSouth\u201d", "straight quotes"),
        ("step_hours = 0,5", "decimal point"),
        ("step_hours = .5", "a 0 before"),
        ('series = "C:\\Users\\a.csv"', "forward slashes"),
        ("[firms.Loy Yang]", "name with spaces"),
        ("format = 1", "given twice"),
    ],
)
def test_a_slip_in_toml_shows_its_line_and_cause(town_file, line, hint):
    town_file.write_text(f"format = 1\n{line}\n", encoding="utf-8")
    (fault,) = faults_of(town_file)
    assert all(part in fault for part in ("town.toml", "line 2", line, hint))


def test_a_missing_case_suggests_a_near_one(town_file):
    assert 'Did you mean "sa-outage"' in faults_of("sa-outge")[0]
    assert 'Did you mean "town.toml"' in faults_of("twon.toml")[0]


def test_any_value_at_any_key_is_refused_or_survives_writing(town):
    odd = [-1, 10**400, math.nan, True, "", "x", [], [[1, 2]], [1, "a"], {}, {"calm": {}}]
    odd += [datetime.date(2020, 1, 1), {"calm": "x", "windy": 1}]
    tables = {
        (): CASE_KEYS,
        ("nodes", "town"): NODE_KEYS,
        ("firms", "battery"): firm_keys(ng.StorageFirm),
    }
    for where, keys in tables.items():
        for key in ("type", *keys.attributes):
            for value in odd:
                document = table = copy.deepcopy(town)
                for part in where:
                    table = table[part]
                table[key] = value
                try:
                    text = ng.build_case(document).to_toml()
                except ng.InputError as refusal:
                    assert refusal.faults
                else:
                    assert ng.build_case(tomllib.loads(text)).to_toml() == text


def test_a_case_too_large_is_refused_before_it_is_laid_out(town):
    case = ng.build_case(town)
    values = {"nodes.town": {"price": 50, "load": 9, "elasticity": 1}, "firms.farm": None}
    tracemalloc.start()
    try:
        with pytest.raises(ng.InputError) as refusal:
            case.with_values(values | {"steps": 10**11, "firms.gas.capacity": -1})
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < 10**7
    faults = refusal.value.faults
    assert "steps = 100000000000: the case is too large for memory" in faults[0]
    assert "the limit is" in faults[0]
    assert "capacity = -1" in faults[1]


def test_the_stated_limit_on_memory_is_the_one_that_holds(town, monkeypatch):
    monkeypatch.setenv("NASHGRID_MEMORY_GB", "0.005")
    town["nodes"]["town"]["intercept"] = 100
    del town["firms"]["farm"]
    with pytest.raises(ng.InputError, match=r"the limit is 0\.005 GB") as refusal:
        ng.build_case(town | {"steps": 10**6})
    most = int(str(refusal.value).split("at most ")[1].split()[0].replace(",", ""))
    assert ng.build_case(town | {"steps": most}).steps == most
    with pytest.raises(ng.InputError, match="too large"):
        ng.build_case(town | {"steps": most + 1})
