"""The operator's searches, on markets that are formulas with known answers."""

import mesa
import numpy as np
import pytest

from nashgrid.agents.operator.agent import Operator
from nashgrid.agents.operator.multiplier import marginal_capacity
from nashgrid.agents.operator.trials import Goal, Trial

SLOPES = {"exact": 1.0, "missing": np.nan, "too steep": 30.0, "wrong sign": -1.0, "zero": 0.0}


def operator_for(risk, cap, limits=(np.inf,), scale=20.0, slopes="exact", increment=None, **goal):
    """`risk` takes each candidate's MWh and gives the numbers to be capped."""

    def clear(energy):
        cells = np.atleast_1d(risk(*energy))
        nudged = [np.atleast_1d(risk(*(energy + h))) for h in 1e-7 * scale * np.eye(energy.size)]
        exact = (np.array(nudged) - cells) / (1e-7 * scale)
        exact[energy == 0] = np.nan
        return Trial(energy, cells.max(), cells, SLOPES[slopes] * exact)

    goal = Goal(lambda cells: cells, cap, np.array(limits, float), scale, **goal)
    return Operator(mesa.Model(), goal, clear, clear(np.zeros(len(limits))), increment)


def search(*args, **options):
    operator = operator_for(*args, **options)
    while not operator.done:
        operator.step()
    return operator


def worth(operator):
    return marginal_capacity(operator._goal, operator.trials)


def decay(mwh):
    return 20 + 80 * np.exp(-mwh / 200)


def valley(mwh):
    return np.interp(mwh, [0, 300, 400, 900, 1500], [100, 40, 60, 60, 10])


def dip_then_plateau(mwh):
    return np.interp(mwh, [0, 400, 510, 560], [100, 55, 50, 51])


def two_regions(north, south, idle):
    return [100 - 0.2 * north - 0.05 * south, 90 - 0.05 * north - 0.2 * south - 0.01 * idle]


def test_each_step_is_one_trial():
    operator = operator_for(decay, 40)
    assert isinstance(operator, mesa.Agent)
    for trials in (2, 3, 4):
        operator.step()
        assert len(operator.trials) == trials


@pytest.mark.parametrize("slopes", SLOPES)
@pytest.mark.parametrize("unit", [1e-4, 1, 300])
def test_least_capacity_is_found_at_any_scale_whatever_the_derivatives_say(slopes, unit):
    least = 200 * np.log(4) * unit
    best = search(lambda mwh: decay(mwh / unit), 40, scale=20 * unit, slopes=slopes).best
    assert least <= best.total <= least + min(1, 0.0031 * least)


@pytest.mark.parametrize("slopes", ["exact", "missing"])
def test_a_smooth_curve_takes_few_trials_and_gives_the_worth_of_the_cap(slopes):
    operator = search(decay, 40, slopes=slopes)
    assert len(operator.trials) <= 9
    assert worth(operator) == pytest.approx(10, rel=0.02)


@pytest.mark.parametrize("slopes", ["exact", "missing"])
@pytest.mark.parametrize("increment", [None, 25])
def test_the_first_of_two_crossings_is_the_answer(slopes, increment):
    assert 275 <= search(valley, 45, slopes=slopes, increment=increment).best.total <= 276


@pytest.mark.parametrize("slopes", SLOPES)
def test_a_slow_market_is_sized_as_closely_and_in_fewer_trials_if_its_slopes_hold(slopes):
    operator = search(decay, 40, scale=120, slopes=slopes, slow=True)
    assert 277.25 <= operator.best.total <= 278.1
    assert len(operator.trials) <= 4 or slopes != "exact"


def test_a_valley_that_no_tangent_points_to_is_looked_into():
    def risk(mwh):
        return np.interp(mwh, [0, 100, 500, 600, 700, 2000, 3000], [100, 52, 52, 45, 52, 54, 0])

    assert 528.5 <= search(risk, 50, scale=250).best.total <= 529.6


def test_a_limit_that_misses_the_cap_does_not_hide_a_smaller_capacity_that_meets_it():
    assert 275 <= search(valley, 45, limits=[800], scale=1e4).best.total <= 276


@pytest.mark.parametrize("slopes", SLOPES)
def test_a_cap_out_of_reach_gives_the_lowest_point(slopes):
    operator = search(dip_then_plateau, 30, slopes=slopes)
    assert operator.best.total == pytest.approx(510, rel=0.02)
    assert operator.best.value == pytest.approx(50, abs=0.15)
    assert worth(operator) is None


def test_a_cap_that_only_a_narrow_dip_meets_is_met():
    assert 505.6 <= search(dip_then_plateau, 50.2).best.total <= 506.6


def test_a_cap_on_a_plateau_is_met_where_the_plateau_starts():
    assert 500 <= search(lambda mwh: max(100 - mwh / 5, 0), 0).best.total <= 501


@pytest.mark.parametrize("increment", [None, 30])
def test_no_trial_exceeds_a_limit(increment):
    operator = search(decay, 40, limits=[123.456], increment=increment)
    assert max(trial.total for trial in operator.trials) == operator.best.total == 123.456


def test_nothing_is_tried_when_the_cap_holds_without_storage():
    operator = operator_for(decay, 100)
    assert operator.done
    assert operator.best.total == worth(operator) == 0


def test_stepwise_rises_by_the_step_then_narrows_the_last():
    operator = search(decay, 40, increment=100)
    assert [trial.total for trial in operator.trials[:4]] == [0, 100, 200, 300]
    assert 277.2 <= operator.best.total <= 278.2


@pytest.mark.parametrize("slopes", SLOPES)
def test_siting_finds_the_corner_where_both_regions_bind(slopes):
    operator = search(two_regions, 50, limits=[np.inf] * 3, slopes=slopes)
    assert operator.best.value <= 50
    assert operator.best.total == pytest.approx(360, rel=0.01)
    assert operator.best.capacity[2] == 0


def test_the_worth_of_the_cap_counts_every_binding_region():
    operator = search(two_regions, 50, limits=[np.inf] * 3)
    assert worth(operator) == pytest.approx(8, rel=1e-3)


def test_a_smaller_trial_that_also_meets_the_cap_says_nothing_of_its_worth():
    operator = operator_for(lambda a, b: max(100 - 0.5 * a, 50), 50, [np.inf] * 2, slopes="missing")
    for energy in ([90, 0], [100, 0.01], [100.1, 0]):  # the second is passed over for its trace
        operator.trials.append(operator._clear(np.array(energy, float)))
    assert operator.best.total == 100.1
    assert worth(operator) == pytest.approx(2, rel=0.02)


def test_siting_makes_up_for_a_full_candidate_elsewhere():
    best = search(two_regions, 50, limits=[150, np.inf, 0]).best
    assert best.capacity == pytest.approx([150, 400, 0], abs=1)


def test_siting_leaves_out_a_candidate_that_does_harm():
    best = search(lambda good, bad: decay(good) + min(bad, 500), 40, limits=[np.inf] * 2).best
    assert best.capacity == pytest.approx([277.5, 0], abs=0.5)


def test_siting_comes_back_from_a_valley_that_misses_the_cap():
    def risk(a, b):  # with little of `a`, no amount of `b` will do
        return [100 - 0.1 * b, np.interp(a, [0, 100, 200, 300, 400], [60, 65, 65, 40, 40])]

    best = search(risk, 50, limits=[np.inf] * 2).best
    assert best.capacity == pytest.approx([260, 500], rel=0.01)


def test_siting_tries_a_site_whose_first_mwh_do_nothing():
    def risk(a, b):
        return 100 - 0.1 * a - np.clip(b - 5, 0, 20)

    best = search(risk, 50, limits=[np.inf] * 2).best
    assert best.total == pytest.approx(325, rel=0.01)


def test_siting_is_no_worse_than_one_site_alone():
    best = search(lambda a, b: 100 - 0.1 * (a + 0.9 * b) - max(b - 400, 0), 50, [np.inf] * 2).best
    assert best.capacity == pytest.approx([0, 450 / 1.09], abs=1)


def test_where_risk_falls_in_one_step_a_guess_finds_the_sites_that_slopes_cannot():
    def risk(*mwh):  # the first two relieve a line best, and the last two another
        relief = np.array([[1, 1, 0.2, 0.2, 0.1, 0.1], [0.1, 0.1, 0.2, 0.2, 1, 1]]) @ mwh
        return 50 if relief.min() >= 110 else 1000

    guesses = [np.array([mwh, 0, 0, 0, 0, mwh]) for mwh in (50.0, 102.0, 400.0)]
    operator = search(risk, 100, [np.inf] * 6, slopes="zero", guesses=lambda: guesses)
    assert operator.best.total == pytest.approx(200, abs=1)
    assert not any((trial.capacity == guesses[-1]).all() for trial in operator.trials)


def test_stepwise_siting_gives_each_step_to_the_best_place():
    best = search(two_regions, 50, limits=[np.inf] * 3, increment=10).best
    assert best.value <= 50
    assert best.total == pytest.approx(360, rel=0.02)
