import runpy
import sys
from dataclasses import asdict, replace

import numpy as np
import pandas as pd
import pytest

import nashgrid as ng
from scripts.nem import fit, score
from scripts.nem.candidates import candidates
from scripts.nem.data import REGIONS, read_data, read_prices
from scripts.nem.market import Nem
from scripts.nem.objective import Objective, outcome
from scripts.nem.parameters import BOUNDS, read_fitted

FITTED = read_fitted()


@pytest.fixture
def build(data, monkeypatch):
    def build(name="out"):
        out = data.parent / name
        monkeypatch.setattr(sys, "argv", ["nem", str(data), "--out", str(out)])
        runpy.run_module("scripts.nem", run_name="__main__")
        return out

    return build


def firms(data, fitted=FITTED):
    return Nem(read_data(data)).tables(fitted)["firms"]


def edit(path, change):
    change(pd.read_csv(path)).to_csv(path, index=False)


def add_row(path, **row):
    edit(path, lambda table: pd.concat([table, pd.DataFrame([row])]))


def test_the_case_is_the_same_without_prices(data, build):
    first = build()
    (data / "price_hourly.csv").unlink()
    second = build("again")
    for name in ("case.toml", "series.csv"):
        assert (first / name).read_bytes() == (second / name).read_bytes()


def test_the_case_solves_and_nothing_wastes_power(data, build):
    case = ng.load_case(build())
    assert (tuple(case.nodes), case.steps, len(case.scenarios)) == (REGIONS, 72, 4)
    result = ng.solve(case)
    assert result.converged
    assert not [text for text in result.warnings if "at once" in text]
    assert result.price.min() < 0
    lines = [firm for firm in result.outcomes.values() if firm.role == "transmission"]
    assert len(lines) == 5
    for line in lines:
        assert sum(line.injections.values()) == pytest.approx(0, abs=1e-6)
    # The fit solves the same market, without the files' rounding.
    direct = ng.solve(fit.case_of(Nem(read_data(data)), FITTED, np.ones(72, bool))).price[0]
    assert direct == pytest.approx(result.price[0], rel=0.01, abs=0.5)


def test_large_stations_keep_their_names_and_owners_and_small_ones_are_grouped(data):
    for duid in ("A", "B"):
        row = {"duid": duid, "region": "SA1", "fuel": "gas"}
        add_row(data / "fleet_units.csv", **row, station=f"{duid} Power Station", registered_mw=50)
        add_row(data / "unit_monthly.csv", **row, month="2024-02", generation_mwh=9)
    tables = firms(data)
    assert tables["big"]["owner"] == tables["peak"]["owner"] == "North Power"
    assert (tables["sa_small_peakers"].get("owner"), tables["sa_small_peakers"]["conduct"]) == (
        None,
        0,
    )
    assert tables["sa_small_peakers"]["capacity"][0] == 100
    assert "shut" not in tables  # mothballed


def test_two_stations_of_one_name_stay_apart(data):
    edit(data / "fleet_units.csv", lambda table: table.replace({"station": {"Warm": "Big"}}))
    assert {table["node"] for name, table in firms(data).items() if "big" in name} == {"NSW", "QLD"}


def test_the_fit_moves_no_real_cost(data):
    other = replace(FITTED, **{name: high for name, (_, high) in BOUNDS.items()})
    costs = [
        {name: (table.get("cost"), table.get("heat_rate")) for name, table in tables.items()}
        for tables in (firms(data), firms(data, other))
    ]
    assert costs[0] == costs[1]
    assert costs[0]["big"] == (32, None)


def test_no_outage_counts_twice(data):
    """In March one unit made half as much as the other, so the station lost a quarter."""
    tables = Nem(read_data(data)).tables(FITTED)
    sampled = tables["outages"]["black_coal"]
    assert sampled["units"]["big"] == 2
    assert tables["firms"]["big"]["capacity"][-1] * (1 - sampled["rate"]) == pytest.approx(1500)


def test_the_price_cap_rises_each_july_and_gas_has_its_month_s_price(data):
    for name in ("load_hourly", "renewables_hourly"):
        time = pd.date_range("2024-06-29", periods=72, freq="h")
        edit(data / f"{name}.csv", lambda table, time=time: table.assign(time=time))
    months = {"month": {"2024-02": "2024-06", "2024-03": "2024-07"}}
    edit(data / "unit_monthly.csv", lambda table: table.replace(months))
    (data / "gas_monthly.csv").write_text("month,price\n2024-06,16\n")
    read = read_data(data)
    tables = Nem(read).tables(FITTED)
    assert tables["nodes"]["SA"]["price_cap"][47:49].tolist() == [16_600, 17_500]
    assert tables["fuels"]["gas"]["price"][47:49].tolist() == [16, 13]
    assert "no price for 2024-07" in " ".join(read.notes)


def test_curtailed_energy_is_put_back_in_the_glut(data):
    made, could = read_data(data).wind["SA"].to_numpy(), firms(data)["sa_wind"]["capacity"]
    assert 1 - made.sum() / could.sum() == pytest.approx(0.2)
    assert 0.3 < (could > made).mean() < 0.45


def test_batteries_count_for_the_hours_that_they_served(data):
    tables = firms(data)
    assert (tables["sa_battery"]["power"], tables["sa_battery"]["energy"]) == (150, 200)
    assert (tables["vic_battery"]["power"], tables["vic_battery"]["energy"]) == (30, 40)
    assert "nsw_battery" not in tables
    assert tables["qld_pumped_hydro"]["energy"] == 20 * 24


def meter_battery(data, duid, mwh_a_day):
    for month, days in (("2024-02", 29), ("2024-03", 31)):
        row = {"month": month, "region": "SA1", "fuel": "battery", "classification": "scheduled"}
        add_row(data / "unit_monthly.csv", duid=duid, generation_mwh=mwh_a_day * days, **row)


def test_a_battery_under_a_new_code_counts_once(data):
    meter_battery(data, "B1_NEW", 180)
    assert firms(data)["sa_battery"]["energy"] == 200
    meter_battery(data, "B1", 180)  # so the other is another battery
    assert firms(data)["sa_battery"]["energy"] == 380


def test_an_empty_list_of_batteries_means_none(data, build):
    meter_battery(data, "B1", 180)
    edit(data / "batteries.csv", lambda table: table[:0])
    assert [name for name in ng.load_case(build()).firms if "battery" in name] == ["new_battery"]


def test_parallel_lines_add_up_whichever_way_they_are_listed(data):
    line = firms(data, replace(FITTED, line_share=1))["sa_vic"]
    assert (line["capacity"][0], line["reverse_capacity"][0]) == (400, 450)


def test_new_units_and_lines_are_taken_in(data, build, capsys):
    add_row(data / "fleet_units.csv", duid="NEW", region="VIC1", fuel="gas", registered_mw=300)
    add_row(data / "fleet_units.csv", duid="LATER", region="QLD1", fuel="gas", registered_mw=300)
    for duid, fuel, mw in (("NEW", "gas", 0), ("ODD", "hydro", 70), ("B9", "battery", 10)):
        row = {"month": "2024-03", "region": "VIC1", "classification": "scheduled"}
        add_row(data / "unit_monthly.csv", duid=duid, fuel=fuel, generation_mwh=mw * 744, **row)
    link = "f,NSW1,SA1,150,150,150,150\n"
    (data / "interconnectors.csv").write_text((data / "interconnectors.csv").read_text() + link)
    case = ng.load_case(build())
    assert {"new", "odd", "sa_nsw"} <= case.firms.keys()
    assert "later" not in case.firms
    assert case.firms["new"].values["capacity"][0, 0] == 0
    assert case.firms["vic_battery"].values["energy"] == 40 + (240 - 120) / 3
    assert "lacks ODD" in capsys.readouterr().err
    assert ng.solve(case).converged


def test_a_part_month_may_be_metered_in_part(data):
    whole = read_data(data).output

    def part(table):
        share = table["month"].map({"2024-02": 2 / 29, "2024-03": 1 / 31})
        return table.assign(generation_mwh=table["generation_mwh"] * share)

    edit(data / "unit_monthly.csv", part)
    pd.testing.assert_frame_equal(read_data(data).output, whole)


def test_times_with_an_offset_are_put_on_market_time(data):
    before = read_data(data).wind

    def in_utc(table):
        return table.assign(time=pd.to_datetime(table["time"] + "+10:00", utc=True))

    edit(data / "renewables_hourly.csv", in_utc)
    pd.testing.assert_frame_equal(read_data(data).wind, before)


@pytest.mark.parametrize("day", ["1 Mar 2024", "01.03.2024", "45352"])
def test_dates_may_be_as_a_spreadsheet_saved_them(data, day):
    path = data / "batteries.csv"
    path.write_text(path.read_text().replace("2024-03-01", day))
    assert read_data(data).batteries.at["B2", "start"] == pd.Timestamp("2024-03-01")


def test_monthly_output_that_is_cut_short_gets_a_note(data):
    assert not read_data(data).notes
    edit(data / "unit_monthly.csv", lambda table: table.drop([13, 15]))
    notes = " ".join(read_data(data).notes)
    assert "far from the load: 35% in 2024-03" in notes
    assert "lacks Q1, V1 in some month" in notes


def test_gaps_are_filled_or_left_out_with_a_note(data):
    edit(data / "load_hourly.csv", lambda table: table.drop([5, *range(30, 40)])[::-1])
    edit(data / "unit_monthly.csv", lambda table: table[table["month"] == "2024-02"])
    read = read_data(data)
    assert len(read.time) == 62
    assert read.load["SA"].iloc[5] == pytest.approx(read.load["SA"].iloc[[4, 6]].mean())
    assert read.output["N2"].tolist() == [750, 750]
    for words in ("interpolated", "long gaps", "lacks 2024-03"):
        assert words in " ".join(read.notes)


@pytest.mark.parametrize(
    ("name", "change", "words"),
    [
        ("load_hourly", lambda t: t.drop(columns="SA1_load"), "no column 'SA1_load'"),
        ("load_hourly", lambda t: t.assign(SA1_load=None), "SA1_load is blank"),
        ("unit_monthly", lambda t: t.assign(month="2019-01"), "no hour in common"),
        ("unit_monthly", lambda t: t.assign(month="spring"), "'spring' is not a time"),
        ("fleet_units", lambda t: t.assign(region="WA1"), "'WA' is no region"),
        ("interconnectors", lambda t: t.assign(forward_winter_mw=None), "lacks a summer or winter"),
        ("storage_costs", lambda t: t.iloc[:2], "no full row for pumped_hydro"),
    ],
)
def test_bad_data_is_named_and_nothing_is_written(data, build, capsys, name, change, words):
    edit(data / f"{name}.csv", change)
    with pytest.raises(SystemExit, match="2"):
        build()
    assert words in capsys.readouterr().err
    assert not (data.parent / "out").exists()


def test_candidates_bear_the_nearest_years_costs(data):
    new = candidates(data, 2025)
    assert (new["new_battery"]["energy_cost"], new["new_battery"]["power_cost"]) == (34_000, 54_000)
    assert new["new_pumped_hydro"]["energy_cost"] == 8_700  # 10,000 for each MWh that it delivers
    (data / "storage_costs.csv").unlink()
    assert not candidates(data, 2025)


def test_the_fitted_numbers_lie_within_their_bounds():
    for name, value in asdict(FITTED).items():
        assert BOUNDS[name][0] <= value <= BOUNDS[name][1]


def test_the_fit_finds_the_numbers_that_made_the_prices(data):
    nem = Nem(read_data(data))
    hours = fit.fitted_hours(nem)
    assert set(nem.data.time[hours].month) == {2}
    true = fit.case_of(nem, replace(FITTED, coal_rise=60, certificate=50), hours)
    price = ng.solve(true).price
    errors = Objective(nem, hours, price[0])
    errors.gas = outcome(true, price)[0]
    free = ["coal_rise", "certificate"]
    found = fit.fit(lambda tried: fit.case_of(nem, tried, hours), errors, FITTED, free).at
    assert (found.coal_rise, found.certificate) == pytest.approx((60, 50), rel=0.02)
    assert found.conduct == FITTED.conduct


def test_scores_cover_both_periods_with_the_response_and_the_energy(data):
    score.score(Nem(read_data(data)), data, data.parent / "scores")
    scores = pd.read_csv(data.parent / "scores/scores.csv", index_col=[0, 1, 2, 3])["value"]
    assert scores.index.levshape == (2, 6, 3, 11)
    march = read_prices(data, read_data(data).time)["SA"][48:]
    assert scores["held_out", "SA", "observed", "mean"] == pytest.approx(march.mean())
    energy = pd.read_csv(data.parent / "scores/energy.csv", index_col=[0, 1])["metered_mw"]
    assert energy["held_out", "brown_coal"] == 1500


def test_the_bundled_case_holds_the_fit():
    case = ng.load_case("nem")
    assert tuple(case.nodes) == REGIONS
    assert case.source.document["nodes"]["SA"]["elasticity"] == FITTED.elasticity
    assert case.firms["bayswater"].values["conduct"] == FITTED.conduct
    assert case.firms["sa_wind"].values["offer_adder"] == pytest.approx(-FITTED.certificate)
