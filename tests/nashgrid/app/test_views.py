"""What each tab shows, as data. Only the titles of its plots are drawn, which is far cheaper."""

import importlib.metadata
import math
import threading
from dataclasses import replace
from functools import partial

import pytest
from numpy.testing import assert_allclose
from typer.testing import CliRunner

import nashgrid as ng
from nashgrid.app import equilibrium, pictures, rounds, searching
from nashgrid.app.changes import Changes
from nashgrid.app.equilibrium import Comparison
from nashgrid.app.jobs import Job
from nashgrid.app.numbers import typed
from nashgrid.app.panel import panel
from nashgrid.app.ranging import ranges
from nashgrid.app.searching import search
from nashgrid.app.study import Study
from nashgrid.app.tabs import toolbar
from nashgrid.cli import app
from nashgrid.market.engine.solvers.gap.nash_gap import audit
from nashgrid.plots.scales import price_axis

PATIENCE = 120  # seconds


@pytest.fixture(autouse=True)
def titles_only(monkeypatch):
    monkeypatch.setattr(pictures, "_picture", lambda ax: pictures.Picture(ax.get_title("left"), ""))


@pytest.fixture
def case(town):
    return ng.build_case(town)


@pytest.fixture
def seen():
    return []


@pytest.fixture
def two_towns(town):
    """The isle's prices are 60 and 85, which lie between the town's with and without a store."""
    town["nodes"]["isle"] = {"demand": "linear", "intercept": [100, 150], "slope": 1}
    town["firms"]["diesel"] = town["firms"]["gas"] | {"node": "isle"}
    return ng.build_case(town)


def figures(view):
    return {label: cells for label, *cells in view.tables[0][1:]}


def controls(study):
    groups = [*panel(study).values(), toolbar(study, study.view)]
    return {control.label: control for group in groups for control in group}


def ended(study):
    for job in threading.enumerate():
        if isinstance(job, Job):
            job.join(PATIENCE)
    return study.view


def test_the_starting_case_stands_beside_the_changed_one(case, seen):
    view = Comparison(case).view(Changes(conduct=0.0), None, seen.append)
    assert view.state == "answer"
    assert figures(view)["mean price, $/MWh"] == ["72.00", "20.00", "-52.00"]
    assert [picture.title[:5] for picture in view.pictures] == ["Price", "Price", "Dispa", "Dispa"]
    assert {each.state for each in seen} == {"working"}
    assert "changed case: round 1" in " ".join(each.headline for each in seen)


def test_every_figure_says_where_it_is_from(two_towns, seen):
    comparison, stored = Comparison(two_towns), Changes({"battery": 40})
    view = comparison.view(stored, "town", seen.append)
    assert (
        view.headline == "At equilibrium the mean price at town is 72 $/MWh, and the peak 80 $/MWh."
    )
    assert figures(view)["peak price at town, $/MWh"] == ["90.00", "80.00", "-10.00"]
    assert not any("across" in label for label in figures(view))
    view = comparison.view(stored, None, seen.append)
    peaks = figures(view)["peak price across the nodes, $/MWh"]
    assert peaks == ["90.00 at town", "85.00 at isle", "-"]


def test_the_plots_stay_at_their_node_when_a_change_calms_it(two_towns, seen):
    view = Comparison(two_towns).view(
        Changes(removed=("farm",), storage={"battery": 40}), None, seen.append
    )
    assert "isle" in ng.plots.prices(view.run).get_title("left")
    assert [picture.title for picture in view.pictures[:2]] == ["Price at town"] * 2


def test_both_sides_are_drawn_on_one_scale(monkeypatch):
    def plot(prices, ax):
        ax.plot(prices)
        ax.set_ylabel(price_axis(ax, prices))
        return ax

    monkeypatch.setattr(pictures, "_picture", lambda ax: ax)
    calm, spiky = pictures.draw([partial(plot, [-5, 80, 90, 95, x]) for x in (100, 9000)], "y")
    assert list(calm.get_yticks()) == list(spiky.get_yticks())
    assert calm.get_ylim() == spiky.get_ylim() and calm.get_ylim()[1] >= 9000
    assert calm.get_yscale() == "symlog" and "log" in calm.get_ylabel()


def test_the_table_has_each_cap_and_the_cost_of_the_levers(town, seen):
    town["caps"] = {"co2": {"rates": {"gas": 1}, "at_most": 1000}}
    town["levers"] = {"cover": {"moves": {"firms.gas.contract": 1}, "max": 50, "cost": 300}}
    changes = Changes(caps={"co2": 90}, levers={"cover": 10}, removed=("farm",))
    table = figures(Comparison(ng.build_case(town)).view(changes, None, seen.append))
    assert table["price of co2, $ a unit"] == ["0", "30.00", "+30.00"]
    assert table["cost of the levers, $ a year"] == ["0", "3,000", "+3,000"]


@pytest.mark.parametrize("demand", [{}, {"demand": "fixed", "load": 50, "price_cap": 900}])
def test_a_market_with_no_plant_is_no_answer_in_any_tab(town, seen, demand):
    town["nodes"]["town"] = demand or town["nodes"]["town"]
    case = ng.build_case(town)
    gone = Changes(removed=("gas", "farm"), doubts={"firms.*.cost": (0.8, 1.2)})
    views = [
        Comparison(case).view(gone, None, seen.append),
        search(case, gone, "peak", "20%", None, "", seen.append),
        ranges(Comparison(case), gone, "4", False, seen.append),
    ]
    if not demand:
        views.append(rounds.Rounds(case, gone).asked(math.inf)(seen.append))
    for view in views:
        assert (view.state, view.run, view.tables) == ("failure", None, ())
        assert view.headline.startswith("No plant generates anything")


def test_a_starting_case_that_cannot_be_solved_is_cured_by_the_controls(town, seen):
    town["nodes"]["town"] = {"demand": "fixed", "load": 50}
    comparison = Comparison(ng.build_case(town))
    with pytest.raises(ng.InputError, match="strategic"):
        comparison.view(Changes(), None, seen.append)
    view = comparison.view(Changes(conduct=0.0), None, seen.append)
    assert (view.state, figures(view)["mean price, $/MWh"]) == ("answer", ["20.00"])
    assert view.notes[0].startswith("The starting case is not drawn.")
    with pytest.raises(ng.InputError, match="The other tabs"):
        rounds.Rounds(comparison.case, Changes(conduct=0.0)).asked(1)(seen.append)


def test_changes_that_move_no_price_say_so(case, seen):
    view = Comparison(case).view(Changes(removed=("battery",)), None, seen.append)
    assert view.headline.endswith("These changes move no price.")


def test_a_solve_that_fails_has_its_reason_and_no_plot(case, seen, monkeypatch):
    failed = replace(ng.solve(case), converged=False, diagnosis="It ran out of rounds.")
    monkeypatch.setattr(equilibrium, "solve", lambda *_, **__: failed)
    view = Comparison(case).view(Changes(), None, seen.append)
    assert (view.state, view.headline) == ("failure", "It ran out of rounds.")
    assert not view.pictures and not view.tables


def test_advice_names_no_flag(case, seen, monkeypatch):
    for module, name in ((equilibrium, "solve"), (searching, "size")):
        hasty = partial(getattr(module, name), method="diagonalization", damping=0.5, max_rounds=1)
        monkeypatch.setattr(module, name, hasty)
    for view in (
        Comparison(case).view(Changes(), None, seen.append),
        search(case, Changes(), "peak", "85", None, "", seen.append),
    ):
        assert view.state == "failure"
        assert view.headline.endswith("moves most. Try other values of the controls.")
        assert "--" not in " ".join((view.headline, *view.notes))


def test_rounds_carry_on_from_where_they_stopped(case, seen):
    played = rounds.Rounds(case, Changes(wind=2.0))
    first = played.asked(1)(seen.append)
    assert first.headline.startswith("Round 1, not yet an equilibrium")
    assert first.run is None
    last = played.asked(math.inf)(seen.append)
    assert last.state == "answer"
    assert last.run.iterations == played.round > 1
    assert_allclose(last.run.price.ravel(), [60, 90, 60, 70], atol=1e-4)


def test_rounds_that_do_not_settle_say_so_in_every_picture(case, seen):
    played = rounds.Rounds(case, Changes(), damping=0.05, accelerate=False, max_rounds=2)
    view = played.asked(math.inf)(seen.append)
    assert view.state == "failure"
    assert "No equilibrium" in view.headline
    assert view.headline.endswith(f"moves most. Try {rounds.OTHER_ROUNDS}.")
    assert [picture.title[:13] for picture in view.pictures] == ["NOT CONVERGED"] * 4


def test_the_search_shows_each_trial(case, seen):
    view = search(case, Changes(), "peak", " $85 ", None, "", seen.append)
    # The peak falls by half of the 10 MW that 20 MWh give.
    assert view.run.total_storage == pytest.approx(20, abs=0.1)
    assert view.state == "answer"
    assert sum(bool(each.pictures) for each in seen) == view.run.evaluations


def test_a_cap_may_hold_at_one_node(two_towns, seen):
    assert search(
        two_towns, Changes(), "peak", "0%", "isle", "", seen.append
    ).run.cap == pytest.approx(85)


def test_the_operator_pulls_levers_and_gives_their_cost_a_range(town, seen):
    del town["firms"]["battery"]
    town["levers"] = {"cover": {"moves": {"firms.gas.contract": 1}, "max": 50, "cost": 300}}
    changes = Changes(levers={"cover": 40}, doubts={"firms.gas.cost": (0.8, 1.2)})
    view = search(ng.build_case(town), changes, "peak", "85", None, "2", seen.append)
    assert view.run.levels["cover"] == pytest.approx(10, abs=0.1)  # each MW takes off $0.50
    # A dollar more of cost takes one MW more.
    draws = view.run.draws
    assert_allclose(draws.annual_cost, 300 * (20 * draws["firms.gas.cost"] - 10), rtol=0.01)
    assert "Who gains from the levers" in [picture.title for picture in view.pictures]
    assert "The operator chooses cover afresh, so your value plays no part." in view.notes


def test_ranges_are_of_the_changed_case_or_of_what_the_changes_do(town, seen):
    del town["firms"]["farm"]
    comparison = Comparison(ng.build_case(town))
    with pytest.raises(ng.InputError, match="Nothing is uncertain yet"):
        ranges(comparison, Changes(), "8", False, seen.append)
    changes = Changes(conduct=0.0, doubts={"firms.*.cost": (0.5, 1.5)})
    draws = ranges(comparison, changes, "4", False, seen.append).run.draws
    assert_allclose(draws.mean_price, 20 * draws["firms.*.cost"], rtol=1e-5)
    assert seen[-1].headline == "Solved 4 of 4 draws."
    effect = figures(ranges(comparison, changes, "4", True, seen.append))
    written, low, _, high = map(float, next(iter(effect.values()))[:4])
    assert -60 <= low < written == -55 < high <= -50  # cost less (130 + cost) / 2


def test_a_drawn_value_never_undoes_a_change_unseen(town, seen):
    town["uncertainty"] = {"firms.gas.conduct": {"value": [0.2, 0.4]}}
    with pytest.raises(ng.InputError, match="Give its range as a `factor`"):
        ranges(Comparison(ng.build_case(town)), Changes(conduct=0.5), "4", False, seen.append)


@pytest.mark.parametrize("cap", ["", "much", "120%", "-5%", "nan", "inf", "1,5", "0,125", "1e999"])
def test_a_bad_cap_is_refused(case, seen, cap):
    with pytest.raises(ng.InputError, match=r"give a number in \$/MWh"):
        search(case, Changes(), "peak", cap, None, "", seen.append)


@pytest.mark.parametrize("text", ["1,200", "1 200", "$1,200.0", "1200 $/MWh", "1.2e3", " 1200. "])
def test_a_number_is_read_as_people_write_it(text):
    assert typed(text, "$/MWh") == 1200


def test_sliders_that_would_do_nothing_are_off_and_say_why(town):
    builds = {"invests": True, "capacity": 0, "capacity_cost": 1000, "conduct": 0}
    town["nodes"]["port"] = town["nodes"]["town"]
    town["firms"]["cable"] = {"type": "transmission", "from": "town", "to": "port"}
    for name in ("gas", "farm", "cable"):
        town["firms"][name] |= builds
    study = Study(ng.build_case(town))
    for label, why in [
        ("Wind capacity", "invest"),
        ("Line capacity", "invest"),
        ("Contracts", "built"),
    ]:
        look = controls(study)[label].look
        assert look["off"] and why in look["remark"]
    study.leave()
    for name in ("gas", "farm"):
        town["firms"][name]["capacity"] = 5
    study = Study(ng.build_case(town))
    wind, contracts = (controls(study)[label].look for label in ("Wind capacity", "Contracts"))
    assert not wind["off"] and "1 of 1 invest" in wind["remark"]
    assert contracts["off"] and "price-takers" in contracts["remark"]
    controls(study)["Conduct"].act("0.5")
    assert not controls(study)["Contracts"].look["off"]
    study.leave()


def test_a_tab_shows_only_work_on_the_settings_as_they_stand(case):
    study = Study(case)
    study.set(tab="Operator")
    assert "peak price" in controls(study)["Measure of risk"].look["items"]
    controls(study)["Measure of risk"].act("peak price")
    controls(study)["Cap in $/MWh, or a cut in %"].act("1,200")
    for _ in range(2):
        controls(study)["Search"].act(None)
    found = ended(study)
    assert found.run.cap == 1200
    controls(study)["Wind capacity"].act("200")
    assert study.view.state == "waiting"
    controls(study)["Wind capacity"].act("100%")
    assert study.view is found


def test_undo_does_not_wait_for_a_long_check_and_ends_it(case, monkeypatch):
    study, checking = Study(case), threading.Event()
    start, state = ended(study), ng.Market(case).state

    def check_for_ever(*_, **__):
        while True:  # with no word of progress
            checking.set()
            audit(state)

    monkeypatch.setattr(equilibrium, "solve", check_for_ever)
    controls(study)["Conduct"].act("0.5")
    assert checking.wait(PATIENCE)
    study.set(changes=Changes())
    assert study.view is start
    ended(study)
    assert not any(isinstance(thread, Job) for thread in threading.enumerate())


def test_without_its_extra_the_command_names_it(monkeypatch):
    def version(name):
        raise importlib.metadata.PackageNotFoundError(name)

    monkeypatch.setattr(importlib.metadata, "version", version)
    ended = CliRunner().invoke(app, ["app"])
    assert ended.exit_code == 2
    assert ".[app]" in ended.stderr
