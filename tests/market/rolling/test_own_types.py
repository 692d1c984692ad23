"""Users' own types of firm on a rolling horizon."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import nashgrid as ng
from examples import learning_agent, nonlinear_constraint
from tests.agents.own_firms import OPTIMISERS, RULES
from tests.agents.test_own_firms import market

ROLLING = {"keep": 0.5, "window": 1}
WRONG = ROLLING | {"forecast": {"nodes.A.alpha": [300, 900, 500, 600]}}
KINDS = [*list(OPTIMISERS)[:5], *list(OPTIMISERS)[6:9], *RULES]
"""Of the many with one variable and a curved cost, one will do."""


@pytest.mark.parametrize("cls", KINDS, ids=lambda cls: cls.__name__)
def test_each_keeps_the_whole_horizon_s_prices_and_its_limits_on_a_wrong_forecast(cls):
    case = ng.build_case(market(cls), firm_types=[cls])
    whole = ng.solve(case)
    assert_allclose(ng.solve(case.with_values({"rolling": ROLLING})).price, whole.price, rtol=1e-4)
    result = ng.solve(case.with_values({"rolling": WRONG}))
    statement = ng.Market(case).state.statements[list(case.firms).index("own")]
    assert not statement.breach(np.array(list(result.outcomes["own"].schedule.values())))
    assert not result.warnings


def test_a_firm_keeps_what_it_learnt_in_the_plan():
    town = learning_agent.CASE["nodes"]["town"] | {"intercept": [100] * 3}
    document = learning_agent.CASE | {"nodes": {"town": town}, "rolling": {"keep": 1, "window": 2}}
    result = ng.solve(ng.build_case(document, firm_types=[learning_agent.Learner]))
    assert_allclose(result.price, 32.5, atol=1e-3)  # Stackelberg's


def test_a_firm_s_own_programme_holds_over_the_whole_horizon():
    case = ng.build_case(nonlinear_constraint.CASE, firm_types=[nonlinear_constraint.Licensed])
    table = {"keep": 6, "window": 12}
    assert_allclose(
        ng.solve(case.with_values({"rolling": table})).price, ng.solve(case).price, 1e-4
    )
    wrong = case.with_values({"rolling": table | {"forecast": {"nodes.town.intercept": 150}}})
    output = ng.solve(wrong).outcomes["gas"].schedule["output"]
    assert 0.01 * 6 * (output**2).sum() <= 1000.01
