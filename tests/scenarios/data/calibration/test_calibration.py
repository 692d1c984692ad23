"""From a history and a table of plants to a case that solves."""

import tomllib

import numpy as np
import pandas as pd
import pytest

from nashgrid.agents import InputError
from nashgrid.market.solve import solve
from nashgrid.scenarios import calibrate, load_case

FLEET = (
    "name,type,node,capacity,cost,availability\ngas,classical,SA,1500,40,\nfarm,wind,SA,400,,0.4"
)


@pytest.fixture
def file(tmp_path):
    def written(text, name="fleet.csv"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return written


@pytest.fixture
def history(file):
    def written(name="history.csv", start="2024-06-01", hours=24, **columns):
        if name == "history.csv":
            columns = {"SA_price": 60.0, "SA_load": 1000.0} | columns
        table = pd.DataFrame({key: np.resize(values, hours) for key, values in columns.items()})
        table.insert(0, "time", pd.date_range(start, periods=hours, freq="h"))
        return file(table.to_csv(index=False), name)

    return written


def firms(made):
    return tomllib.loads(made.text)["firms"]


def price_at(case, load):
    node = case.nodes["SA"]
    return (node.floor + node.demand.premium(np.asarray(load) - node.extra_load))[0]


def test_the_saved_case_passes_through_every_observed_point_and_solves(history, file, tmp_path):
    price, load = np.resize([60, -85, 0, 9000], 24), np.resize([1000, -50, 3, 1400, 900, 800], 24)
    made = calibrate(history(SA_price=price, SA_load=load), fleet=file(FLEET))
    case = load_case(made.save(tmp_path / "out"))
    assert price_at(case, load) == pytest.approx(price, abs=1e-6)
    assert case.series["SA_load"].tolist() == load.tolist()
    assert solve(case).converged
    for repair in ("the floor is -100", "near or below zero in 8 steps", "price spikes"):
        assert repair in "\n".join(made.notes)


def test_the_elasticity_is_the_one_asked_for(history, file):
    case = calibrate(history(), fleet=file(FLEET), elasticity=0.25).case
    assert case.nodes["SA"].demand.beta == pytest.approx(1 / 250)
    assert not case.nodes["SA"].floor.any()


def test_a_floor_of_the_user_s_lifts_the_curve_and_keeps_the_record(history, file):
    made = calibrate(history(SA_price=[60, -85]), fleet=file(FLEET), floor=0)
    assert price_at(made.case, 1000)[:2] == pytest.approx([60, 1])
    assert made.series["SA_price"][1] == -85
    assert "12 prices are not above the floor" in made.warnings[0]


@pytest.mark.parametrize("price", [[60], [50, 60, 70, -300, 55, 65, 5000]])
def test_plants_with_no_conduct_get_one_that_gives_the_observed_prices(history, file, price):
    made = calibrate(history(SA_price=price), fleet=file(FLEET))
    assert np.median(solve(made.case).price) == pytest.approx(60, rel=0.06)
    assert f"were given {firms(made)['gas']['conduct']:g}" in made.notes[-1]


def test_the_fit_counts_owners_and_contracts_and_keeps_a_stated_conduct(history, file):
    text = """\
name,owner,capacity,cost,contract,conduct
a,big,300,10,200,
b,big,900,45,,
c,small,100,20,,regulated
d,small,100,30,,
"""
    made = calibrate(history(), fleet=file(text))
    # big sells 800 MW, 600 of them uncontracted: 60 - 45 = conduct * 0.6 * 600.
    assert firms(made)["a"]["conduct"] == pytest.approx(15 / 360, rel=0.1)
    assert firms(made)["d"]["conduct"] == firms(made)["c"]["conduct"] == "regulated"


def test_plants_stay_cournot_where_that_gives_no_higher_prices(history, file):
    made = calibrate(history(), fleet=file(FLEET), elasticity=4)
    assert "conduct" not in firms(made)["gas"]


def test_a_fleet_that_would_give_absurd_prices_is_pointed_out(history, file):
    made = calibrate(history(), fleet=file(FLEET), conduct=1)
    assert "at twice the observed price" in made.warnings[0]
    assert solve(made.case).price.min() > 120
    assert calibrate(history(), fleet=file(FLEET), conduct=0.05).warnings == ()
    short = calibrate(history(SA_load=2500), fleet=file(FLEET), conduct=0)
    assert "1,900 MW of plant" in short.warnings[0]


def test_a_lone_leap_in_load_is_pointed_out(history):
    assert (
        "99,999 MW at 2024-06-01 09:00"
        in calibrate(history(SA_load=[900] * 9 + [99999] + [900] * 14)).warnings[0]
    )


def test_without_a_fleet_the_example_solves_once_it_is_uncommented(history, tmp_path):
    made = calibrate(history(), phi=0.3)
    with pytest.raises(InputError, match="--fleet"):
        _ = made.case
    path = made.save(tmp_path / "out")
    top, mark, example = made.text.partition("# [firms.")
    path.write_text(top + (mark + example).replace("# ", ""), encoding="utf-8")
    assert solve(load_case(path)).summary["max_price_std"] > 0
    with pytest.raises(InputError, match="would be overwritten"):
        made.save(tmp_path / "out")


def test_awkward_names_stay_names(history, file, tmp_path):
    node = '=a "b".c'
    made = calibrate(
        file(history().read_text().replace("SA_", ""), "a#b.csv"),
        nodes=node,
        name='"\n[x]',
        fleet=file("name,capacity,cost\n[x] # y,1500,40"),
    )
    case = load_case(made.save(tmp_path / "out"))
    assert (list(case.nodes), list(case.firms), case.name) == ([node], ["[x] # y"], '"\n[x]')


def test_a_spreadsheet_of_plants_under_its_own_headings(history, file):
    text = """\
Plant Name;NODE;Region;Fuel;Installed capacity (GW);Capacity (MWh);SRMC (ct/kWh);Ramp (%/min);Notes
Big;12;SA1;Natural gas;1,5;;7,5;1;new
Breeze;13;South Australia;Wind;0,2;;0;5;
Cell;14;sa;Battery;0,1;400;;;
Far;15;VIC1;Coal;2;;1;1;
"""
    made = calibrate(history(), fleet=file(text), conduct=0.2)
    shared = {"node": "SA", "conduct": 0.2}
    assert firms(made) == {
        "Big": shared
        | {"type": "classical", "capacity": 1500, "cost": 75}
        | {"ramp_up": 900, "ramp_down": 900, "fuel": "Natural gas"},
        "Breeze": shared | {"type": "wind", "capacity": 200, "cost": 0, "availability": 0.35},
        "Cell": shared | {"type": "storage", "energy": 400, "power": 100, "fuel": "Battery"},
    }
    for warning in ("'Notes'", "VIC1", "35% of capacity is assumed"):
        assert warning in "\n".join(made.warnings)


def test_a_register_of_units_needs_costs_and_loses_its_loads(history, file):
    register = file("""\
Participant,Region,Dispatch Type,Classification,Fuel Source - Primary,DUID,Reg Cap (MW),Max ROC/Min
Acme ,SA1,Generator ,Scheduled,Natural Gas,A1,1200,10
Acme ,SA1,Generator,Scheduled,Natural Gas,A1,-,
Acme,SA1,Load Norm Off,Scheduled,Water,PUMP,240,
Tiny,SA1,Generator,Non-Scheduled,Diesel,-,3,
""")
    with pytest.raises(InputError, match='--cost "Natural Gas=70"'):
        calibrate(history(), fleet=register)
    assert firms(calibrate(history(), fleet=register, costs={"gas": 55}, conduct=1)) == {
        "A1": {"type": "classical", "node": "SA", "owner": "Acme", "capacity": 1200, "cost": 55}
        | {"ramp_up": 600, "ramp_down": 600, "conduct": 1, "fuel": "Natural Gas"}
    }


def test_lines_come_from_a_table_of_their_own(history, file):
    lines = "INTERCONNECTOR_ID,FROM_REGION,TO_REGION,FORWARD_LIMIT_MW,REVERSE_LIMIT_MW\n"
    lines += "V-S,VIC1,SA1,600,500\nV-N,VIC1,NSW1,1,1"
    made = calibrate(history(VIC_price=50, VIC_load=100), fleet=[file(FLEET), file(lines, "l.csv")])
    ends = {"type": "transmission", "from": "VIC", "to": "SA"}
    assert firms(made)["V-S"] == ends | {"capacity": 600, "reverse_capacity": 500}
    assert "V-N" not in firms(made)


def test_a_history_with_no_place_takes_the_fleet_s(history, file):
    unnamed = file(history().read_text().replace("SA_", ""), "plain.csv")
    assert list(calibrate(unnamed, fleet=file(FLEET)).case.nodes) == ["SA"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,node,capacity,cost\ngas,VIC,1,1", "no plant at SA"),
        ("capacity,cost\n1,1", "`name`"),
        ("name,capacity,cost\ngas,-5,1", r"fleet\.csv.*firms\.gas\.capacity"),
        ("name,capacity,cost ($/GJ)\ngas,5,8", "no cost per MWh"),
        ("name,type,capacity,cost\ngas,wnid,5,0", 'Did you mean "wind"'),
    ],
)
def test_a_fault_in_the_fleet_is_named(history, file, text, message):
    with pytest.raises(InputError, match=message):
        calibrate(history(), fleet=file(text))


def test_phi_spreads_the_wind(history, file):
    case = calibrate(history(), fleet=file(FLEET), phi=0.5).case
    assert case.scenarios == pytest.approx({"low": 0.2, "base": 0.6, "high": 0.2})
    assert case.firms["farm"].values["availability"][:, 0] == pytest.approx([0.2, 0.4, 0.6])


@pytest.mark.parametrize(("heading", "scale"), [("SA1-WIND", 1), ("wind %", 100), ("wind MW", 400)])
def test_days_of_wind_are_clustered_with_their_probabilities(history, file, heading, scale):
    calm, windy = np.linspace(0.1, 0.2, 24), np.linspace(0.9, 0.5, 24)
    days = np.concatenate([windy, calm, calm + 0.02, calm - 0.02])
    wind = history("wind.csv", "2020-01-01", 100, **{heading: (scale * days).round(5)})
    case = calibrate(history(hours=48), fleet=file(FLEET), wind=wind, wind_days=2).case
    assert list(case.scenarios.values()) == [0.75, 0.25]
    expected = np.tile([calm, windy], 2)
    assert case.firms["farm"].values["availability"] == pytest.approx(expected, abs=1e-5)
    with pytest.raises(InputError, match="only 4 whole days"):
        calibrate(history(), wind=wind, wind_days=5)


def test_wind_for_the_same_period_is_taken_as_observed(history, file):
    shares = np.linspace(0, 1, 72).round(4)
    wind = history("wind.csv", "2024-05-31", 72, wind=shares, solar=shares[::-1])
    fleet = file(FLEET + "\npanels,solar,SA,100,,")
    case = calibrate(history(), fleet=fleet, wind=wind).case
    assert case.firms["farm"].values["availability"][0] == pytest.approx(shares[24:48])
    assert case.firms["panels"].values["availability"][0] == pytest.approx(shares[::-1][24:48])
    assert "panels" not in firms(calibrate(history(), fleet=fleet))


def test_a_misspelt_keyword_and_an_unknown_home_are_bad_input(history):
    with pytest.raises(InputError, match="did you mean 'timezone'"):
        calibrate(history(), timzone="UTC")
    with pytest.raises(InputError, match="no such file"):
        calibrate("~nobody-at-all/prices.csv")


def test_totals_are_no_plants_and_a_name_may_tell_the_type(history, file):
    text = """\
name,capacity,cost,capacity factor,ramp_mw_per_min
Windsor,900,40,,2
Total Gas,300,50,,
Subtotal,1200,,,
Hill wind farm,400,0,0.3,
Total capacity,1600,,,
"""
    made = firms(calibrate(history(), fleet=file(text)))
    types = {name: keys["type"] for name, keys in made.items()}
    assert types == {"Windsor": "classical", "Total Gas": "classical", "Hill wind farm": "wind"}
    assert (made["Windsor"]["ramp_up"], made["Hill wind farm"]["availability"]) == (120, 0.3)


def test_a_run_of_zeros_in_load_is_pointed_out(history):
    made = calibrate(history(SA_load=[900] * 9 + [0] * 6 + [900] * 9))
    assert "exactly 0 in 6 steps from 2024-06-01 09:00" in made.warnings[0]
