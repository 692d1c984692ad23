"""Levers in a case: what a level moves, and what is refused."""

import pytest
from numpy.testing import assert_allclose

import nashgrid as ng

LINE = {
    "nodes.port": {},
    "firms.link": {"type": "transmission", "from": "port", "to": "town", "capacity": 10},
}


def with_lever(town, moves, more=None, **keys):
    values = (more or {}) | {"levers.it": {"moves": moves, "max": 5, "cost": 1} | keys}
    return ng.build_case(town).with_values(values)


def test_a_series_moves_as_a_whole_and_a_default_moves_too(town):
    moves = {"nodes.town.intercept": -2, "firms.gas.contract": 1}
    case = with_lever(town, moves, level=5)
    same = ng.build_case(town).with_values(
        {"nodes.town.intercept": [90, 150], "firms.gas.contract": 5}
    )
    assert_allclose(ng.solve(case).price, ng.solve(same).price)


def test_two_levers_on_one_key_add_up_and_a_written_case_does_not_move_twice(town, tmp_path):
    other = {"levers.other": {"moves": {"firms.gas.capacity": 10}, "max": 3, "level": 2}}
    case = with_lever(town, {"firms.gas.capacity": 1}, other, level=5)
    (tmp_path / "case.toml").write_text(case.to_toml())
    for each in (case, ng.load_case(tmp_path), case.with_values({"firms.gas.cost": 21})):
        assert_allclose(each.firms["gas"].values["capacity"], 225)


def test_a_line_that_is_raised_one_way_keeps_its_other_way_and_warns(town):
    case = with_lever(town, {"firms.link.capacity": 1}, LINE, level=5)
    assert_allclose(case.firms["link"].values["reverse_capacity"], 10)
    assert any("one direction only" in warning for warning in case.warnings)


@pytest.mark.parametrize(
    ("moves", "keys", "message"),
    [
        ({}, {}, "moves no key"),
        ({"firms.gas.cost": 0}, {}, "moves no key"),
        ({"firms.gaz.cost": 1}, {}, 'Did you mean "gas"'),
        ({"firms.gas.cots": 1}, {}, 'Did you mean "cost"'),
        ({"firms.gas.node": 1}, {}, "only a number can move"),
        ({"firms.gas.cost": "up"}, {}, "must be a number"),
        ({"firms.battery.energy": 1}, {}, "sizes this candidate already"),
        ({"scenarios.calm": 1}, {}, "a key of a named table"),
        ({"firms.gas.conduct": -1}, {}, "at 5 would make the case invalid"),
        ({"firms.gas.capacity": -1}, {"max": None}, "would make the case invalid"),
        ({"outages.gas.rate": -1}, {}, "would make the case invalid"),
        ({"firms.gas.cost": 1}, {"max": None, "cost": 0}, "costs nothing and has no `max`"),
        ({"firms.gas.cost": 1}, {"level": 6}, "at most its `max`"),
        ({"firms.gas.cost": 1}, {"level": 3, "step": 2}, "multiple of its `step`"),
    ],
)
def test_a_faulty_lever_is_refused_by_name(town, moves, keys, message):
    table = {"moves": moves, "max": 5, "cost": 1} | keys
    town["levers"] = {"it": {key: value for key, value in table.items() if value is not None}}
    town["outages"] = {"gas": {"firms": "gas", "rate": 0.1, "hours": 2}}
    with pytest.raises(ng.InputError, match=rf"levers\.it.*{message}"):
        ng.build_case(town)


def test_levers_that_are_invalid_only_together_are_both_named(town):
    other = {"levers.other": {"moves": {"firms.gas.conduct": -1}, "max": 0.6}}
    with pytest.raises(ng.InputError, match=r"levers\.other at 0\.6 and levers\.it at 0\.6"):
        with_lever(town, {"firms.gas.conduct": -1}, other, max=0.6)
