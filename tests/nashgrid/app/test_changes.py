import tomllib

import numpy as np
import pytest
from numpy.testing import assert_allclose

import nashgrid as ng
from nashgrid.app import inventory as of
from nashgrid.app.changes import Changes


def prices(document, **changes):
    """Calm in both steps, then windy."""
    return ng.solve(Changes(**changes).applied_to(ng.build_case(document))).price.ravel()


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({}, [60, 90, 60, 80]),
        ({"conduct": 0.0}, [20, 20, 20, 20]),
        ({"wind": 2.0}, [60, 90, 60, 70]),
        ({"removed": ("farm",)}, [60, 90, 60, 90]),
        # Gas sells 20 MW forward, and each MW takes half a dollar off its price.
        ({"contracts": 0.1}, [50, 80, 50, 70]),
        # The monopolist sells 70 MW, whichever plant makes them.
        ({"buyer": "gas", "bought": "farm"}, [60, 90, 60, 90]),
        # The battery moves 5 MW, and gas takes back half.
        ({"storage": {"battery": 10}}, [62.5, 87.5, 62.5, 77.5]),
    ],
    ids=str,
)
def test_each_control_moves_prices_as_theory_says(town, changes, expected):
    assert_allclose(prices(town, **changes), expected, atol=1e-4)


def test_a_new_store_takes_a_free_name(town):
    town["firms"]["new store at town"] = town["firms"].pop("farm")
    case = ng.build_case(town)
    assert of.stores(case) == {"battery": 0, "new store at town'": 0}
    changed = Changes({"new store at town'": 10}).applied_to(case)
    assert changed.firms["new store at town'"].values["energy"] == 10
    assert changed.firms["new store at town"].cls is ng.WindFirm


def test_price_takers_stay_so_unless_all_are(town):
    town["firms"]["farm"]["conduct"] = 0
    assert of.strategic_firms(ng.build_case(town)) == {"gas"}
    town["firms"]["gas"]["conduct"] = 0
    assert of.strategic_firms(ng.build_case(town)) == {"gas", "farm"}


def test_a_bought_owner_takes_its_buyers_conduct(town):
    case = Changes(conduct=0.5, buyer="gas", bought="battery").applied_to(ng.build_case(town))
    assert of.owners(case) == {"gas": ["gas", "battery"], "farm": ["farm"]}
    assert case.firms["battery"].values["conduct"] == 0.5
    assert not case.warnings


def test_an_owner_cannot_buy_itself(town):
    with pytest.raises(ng.InputError, match="Choose two owners"):
        prices(town, buyer="gas", bought="gas")


def test_lines_are_scaled_both_ways_and_solar_is_not_wind(town):
    town["nodes"]["port"] = town["nodes"]["town"]
    line = {"type": "transmission", "from": "town", "to": "port", "capacity": [10, 20]}
    town["firms"]["cable"] = line | {"reverse_capacity": 4}
    town["firms"]["roofs"] = {"type": "solar", "node": "port", "capacity": 7}
    firms = Changes(wind=2, lines=0.5).applied_to(ng.build_case(town)).firms
    assert_allclose(firms["cable"].values["capacity"], [[5, 10]] * 2)
    assert_allclose(firms["cable"].values["reverse_capacity"], 2)
    assert_allclose(firms["roofs"].values["capacity"], 7)


@pytest.mark.parametrize("name", ["*", "gas.cost", 'say "gas"', " <b>$x$</b> "])
def test_any_name_changes_alone_and_the_case_file_holds_the_changes(town, name):
    town["firms"][name] = town["firms"].pop("farm")
    case = Changes(wind=2, contracts=0.1).applied_to(ng.build_case(town))
    again = ng.build_case(tomllib.loads(case.to_toml()))
    assert_allclose(again.firms[name].values["contract"], [[0, 0], [0, 4]])
    assert_allclose(again.firms["gas"].values["capacity"], 200)
    assert of.contracted_share(again) == pytest.approx(0.1)


def test_a_plant_of_a_fleet_table_can_be_taken_out(town, tmp_path):
    (tmp_path / "fleet.csv").write_text("name,type,node,capacity\ncoal,classical,town,30\n")
    case = ng.build_case(town | {"fleet": "fleet.csv"}, tmp_path)
    result = ng.solve(Changes(removed=("coal",)).applied_to(case))
    assert np.allclose(result.price.ravel(), [60, 90, 60, 80])


@pytest.fixture
def burning(town):
    """Gas costs 20 as before, now as fuel whose price varies around 10."""
    town["fuels"] = {"methane": {"price": [5, 15]}}
    town["firms"]["gas"] |= {"fuel": "methane", "heat_rate": 2, "cost": 0}
    return town


def test_a_fuel_takes_a_new_mean_price_and_keeps_its_shape(burning):
    assert of.fuel_prices(ng.build_case(burning)) == {"methane": pytest.approx(10)}
    # A monopolist's price is midway between its cost, 20 or 60, and the intercept.
    assert_allclose(prices(burning, fuels={"methane": 20})[:2], [60, 110], atol=1e-4)


@pytest.mark.parametrize(
    ("table", "level", "calm"),
    [({"price": 0}, 20, [70, 100]), ({"at_most": 1000}, 90, [70, 100])],
    ids=["tax", "cap"],
)
def test_a_tax_or_a_cap_takes_a_new_level(town, table, level, calm):
    town["caps"] = {"co2": {"rates": {"gas": 1}} | table}
    assert_allclose(prices(town, caps={"co2": level})[:2], calm, atol=1e-4)


def test_a_lever_moves_its_key_from_where_the_other_controls_leave_it(town):
    town["levers"] = {"more": {"moves": {"firms.farm.capacity": 1}, "max": 50, "level": 5}}
    case = ng.build_case(town)
    for changes, mw in [(Changes(wind=2), 45), (Changes(wind=2, levers={"more": 10}), 50)]:
        assert_allclose(changes.applied_to(case).firms["farm"].values["capacity"], mw)


def test_a_case_with_outages_keeps_them_through_a_change(town):
    town["outages"] = {"all": {"firms": ["gas", "farm"], "rate": 0.3, "hours": 2, "unit": 10}}
    case = ng.build_case(town | {"outage_samples": 3})
    changed = Changes(wind=2, contracts=0.1).applied_to(case)
    assert_allclose(changed.firms["gas"].values["contract"], 20)  # of its capacity when sound
    for name in ("gas", "farm"):
        assert_allclose(*(each.firms[name].values["availability"] for each in (changed, case)))


def test_what_was_only_about_a_firm_goes_with_it(town):
    moves = {"firms.farm.capacity": 1}
    town |= {
        "outages": {"all": {"firms": ["farm", "gas"], "rate": 0, "hours": 2}},
        "outage_samples": 1,
        "caps": {"green": {"rates": {"farm": 1}, "price": -5}},
        "levers": {
            "more": {"moves": moves, "max": 5},
            "both": {"moves": moves | {"firms.gas.cost": 1}, "max": 5},
        },
        "uncertainty": {key: {"factor": [1, 2]} for key in ("firms.farm.capacity", "firms.*.cost")},
        "risk_aversion": {"farm": {"weight": 0.5}},
    }
    case = Changes(removed=("farm",)).applied_to(ng.build_case(town))
    assert (list(case.levers), list(case.outages.firms), case.caps) == (["both"], ["gas"], {})
    assert list(case.document()["uncertainty"]) == ["firms.*.cost"]
    assert not Changes(buyer="gas", bought="farm").applied_to(ng.build_case(town)).risk_aversion


def test_a_forecast_goes_with_its_firm(town):
    forecast = {"firms.farm.availability": 0.5, "firms.gas.cost": 30}
    case = ng.build_case(town | {"rolling": {"window": 2, "keep": 1, "forecast": forecast}})
    left = Changes(removed=("farm",)).applied_to(case)
    assert left.document()["rolling"]["forecast"] == {"firms.gas.cost": 30}


def test_each_change_is_listed_and_is_undone_alone(burning):
    burning["caps"] = {"co2": {"rates": {"gas": 1}, "at_most": 1000}}
    burning["levers"] = {"more": {"moves": {"firms.farm.capacity": 1}, "max": 50, "unit": "MW"}}
    case = ng.build_case(burning)
    changes = Changes(
        *({"battery": 10, "new store at town": 1200}, 0.5, 0.1, 2, 0.5, "gas", "farm"),
        *(("battery",), {"methane": 12}, {"co2": 90}, {"more": 5}, {"firms.*.cost": (0.8, 1.2)}),
    )
    listed = dict(changes.listed(of.as_written(case), case))
    assert list(listed) == [
        "battery: 10 MWh, from 0",
        "new store at town: 1,200 MWh, from 0",
        "Conduct 0.5",
        "Contracts for 10% of capacity",
        "Wind capacity at 200%",
        "Line capacity at 50%",
        "Price of methane 12, from 10",
        "Cap on co2 90, from 1,000",
        "Lever more at 5 MW",
        "farm merged into gas",
        "battery taken out",
        "firms.*.cost uncertain, from 80% to 120%",
    ]
    for words, rest in listed.items():
        assert dict(rest.listed(of.as_written(case), case)).keys() == listed.keys() - {words}
    saved = ng.build_case(tomllib.loads(changes.applied_to(case).to_toml()))
    assert (saved.name, saved.changes) == (f"{case.name}-changed", tuple(listed))
