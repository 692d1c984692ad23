"""The operator as users step, watch and subclass it."""

import mesa
import pytest

import nashgrid as ng
from examples import levers, own_operator

PEAK = {"measure": "peak", "limit": 80}


@pytest.fixture
def case(town):
    cover = {"moves": {"firms.gas.contract": 1}, "max": 100, "step": 5, "cost": 10}
    return ng.build_case(town).with_values({"firms.battery": None, "levers.cover": cover})


def trying(*levels):
    class Mine(ng.Operator):
        def step(self):
            for each in levels:
                self.try_levels(each)
            self.done = True

    return Mine


def test_each_step_is_one_trial_and_the_model_ends_where_size_does(case):
    model = ng.SizingModel(case, **PEAK)
    assert isinstance(model, mesa.Model) and list(model.agents) == [model.operator]
    while model.running:
        count = len(model.operator.trials)
        model.step()
        assert len(model.operator.trials) == count + 1
    path = model.datacollector.get_model_vars_dataframe()
    assert list(path.risk) == pytest.approx([90 - x["cover"] / 2 for x in path.levels])
    assert model.result().levels == ng.size(case, **PEAK).levels == {"cover": 20}


def test_a_subclass_searches_in_its_own_way_and_is_confirmed_by_a_fresh_solve(case):
    sizing = ng.size(case, operator=trying({"cover": 60}, {"cover": 35}), brief=True, **PEAK)
    assert sizing.levels == {"cover": 35} and sizing.reached == pytest.approx(72.5)
    assert list(sizing.steps.cover) == [0, 60, 35, 35]
    assert sizing.notes == ("It is the best that Mine tried, so less may do.",)


def test_a_subclass_that_gives_up_has_not_met_the_cap(case):
    with pytest.raises(ng.TargetNotMet):
        ng.size(case, operator=trying({"cover": 5}), **PEAK)


def test_a_subclass_may_size_a_store(town):
    sizing = ng.size(ng.build_case(town), operator=trying({"battery": 70}), **PEAK)
    assert sizing.storage == {"battery": 70}


@pytest.mark.parametrize(
    ("operator", "message"),
    [
        (trying({"covers": 5}), "no lever 'covers'"),
        (trying({"cover": 105}), "at most its `max`"),
        (trying({"cover": 7}), "multiple of its `step`"),
        (trying({"cover": "all"}), "must be a number"),
        (type("Idle", (ng.Operator,), {"step": lambda self: None}), "does not end"),
        (dict, "give a subclass of Operator"),
    ],
)
def test_a_faulty_operator_is_told_why(case, operator, message):
    with pytest.raises(ng.InputError, match=message):
        ng.size(case, operator=operator, **PEAK)


def test_the_greedy_example_pays_more_than_the_search():
    cost = own_operator.main()["$ a year"]
    assert cost.Operator < cost.Greedy


def test_the_example_ranks_four_levers_and_gives_the_source_of_each_cost():
    ranked = levers.main().levers.sort_values("alone_cost").lever
    assert list(ranked) == ["cover", "peaker", "battery", "interconnector"]
    assert set(levers.COSTS) == set(ranked)
