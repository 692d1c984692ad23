import copy
import gc
import pickle
import weakref

import mesa
import numpy as np
import pytest

import nashgrid as ng
from nashgrid.market.analysis.reaction_curves import response_curve
from nashgrid.market.engine.solvers.diagonalization.stalling import Watchdog
from tests.market.small_markets import small_market


def cournot(firms, **keys):
    firm = {"type": "classical", "node": "A", "capacity": 100, "cost": 10, **keys}
    nodes = {"A": {"demand": "linear", "intercept": 100, "slope": 1}}
    return ng.build_case({"nodes": nodes, "firms": {f"f{i}": firm for i in range(firms)}})


def test_one_step_is_one_round_of_best_responses():
    market = ng.Market(cournot(2), start=0.0)
    assert isinstance(market, mesa.Model)
    assert [firm.name for firm in market.agents.select(agent_type=ng.Firm)] == ["f0", "f1"]
    market.step()
    assert market.price.item() == pytest.approx(100 - 45 - 22.5)
    market.run_model()
    assert market.converged
    assert market.price.item() == pytest.approx(40)
    history = market.datacollector.get_model_vars_dataframe()
    assert len(history) == market.steps + 1
    assert history.moves[1].tolist() == [[45, 22.5]]
    assert history.watched_prices[1].item() == 32.5


def test_a_market_takes_a_start_and_checks_its_arguments_as_solve_does():
    case = cournot(2)
    assert ng.Market(case, start=ng.solve(case)).price.item() == pytest.approx(40)
    assert ng.Market(case, start=1).price.item() == -100
    with pytest.raises(ng.InputError, match="watch"):
        ng.Market(case, watch=[99])
    with pytest.raises(ng.InputError, match="load_case"):
        ng.Market("sa-outage")


def test_under_jacobi_all_answer_the_same_quantities():
    market = ng.Market(cournot(2), start=0.0, order="jacobi", damping=0.5)
    market.step()
    assert market.moves.tolist() == [[22.5, 22.5]]


def test_undamped_jacobi_is_seen_to_cycle():
    with pytest.raises(
        ng.NotConverged, match=r"cycle, repeating every 2 rounds.*damping"
    ) as caught:
        ng.solve(cournot(5), "diagonalization", order="jacobi", damping=1, accelerate=False)
    assert caught.value.result.iterations < 10


def test_auto_recovers_from_a_cycle():
    result = ng.solve(cournot(5), order="jacobi", damping=1, accelerate=False)
    assert result.price.item() == pytest.approx(25)


def test_steady_drift_is_seen_to_stall():
    watchdog = Watchdog(patience=5, fall=0.5)
    verdicts = [watchdog.verdict(0.1, np.array([float(i)]), np.ones(1)) for i in range(6)]
    assert not any(verdicts[:5])
    assert "stalled" in verdicts[5]


@pytest.mark.parametrize("method", ["newton", "diagonalization"])
def test_identical_price_takers_share_the_load(method):
    result = ng.solve(cournot(3, conduct="regulated"), method, start=0)
    assert result.dispatch.mw.tolist() == pytest.approx([30, 30, 30])


def test_a_finished_market_is_freed():
    market = ng.Market(cournot(2))
    market.run_model()
    alive = weakref.ref(market)
    del market
    gc.collect()
    assert alive() is None


def test_a_response_curve_is_the_textbook_one():
    curve = response_curve(ng.solve(cournot(2)), "f0", "f1", "base", 0, [0, 30, 60, 100])
    assert curve == pytest.approx([45, 30, 15, 0])


@pytest.mark.parametrize("copied", [copy.deepcopy, lambda one: pickle.loads(pickle.dumps(one))])
@pytest.mark.parametrize("rounds", [0, 2])
def test_a_copied_market_steps_on_by_itself(copied, rounds):
    market = ng.Market(ng.build_case(small_market(2)))
    for _ in range(rounds):
        market.step()
    twin = copied(market)
    twin.run_model()
    assert (twin.converged, market.round) == (True, rounds)
    market.run_model()
    assert twin.price == pytest.approx(market.price, rel=1e-6)
    assert len(twin.datacollector.get_model_vars_dataframe()) == twin.round + 2
    next(iter(twin.agents)).cost = 5
    twin.run_model()
    assert twin.converged
    assert twin.price.mean() < market.price.mean()


def test_run_for_stops_at_the_equilibrium():
    whole, market = ng.Market(cournot(2), start=0.0), ng.Market(cournot(2), start=0.0)
    whole.run_model()
    market.run_for(2)
    assert (market.round, market.running) == (2, True)
    market.run_until(100)
    assert (market.round, market.steps, market.converged) == (whole.round, whole.steps, True)


def test_an_event_wakes_a_market_that_has_settled():
    market = ng.Market(cournot(2))

    def trip():
        next(iter(market.agents)).capacity = 10

    market.schedule_event(trip, at=50)
    market.run_for(100)
    assert market.converged
    assert market.price.item() == pytest.approx(50)


class Slow(ng.ClassicalFirm):
    """Sells forward 0.1 MW more in each of 200 turns."""

    def step(self):
        self.contract = 0.1 * min(self.model.steps, 200)


def test_a_firm_that_is_still_learning_has_not_stalled():
    case = cournot(2).with_values({"firms.f0.type": Slow})
    assert ng.solve(case).price.item() == pytest.approx(40 - 20 / 3)
    with pytest.raises(ng.NotConverged, match=r"while f0 went on learning.*more rounds"):
        ng.solve(case, max_rounds=10)
