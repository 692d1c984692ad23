"""Each publisher's layout, and the options that settle what a file leaves open."""

import numpy as np
import pandas as pd
import pytest

from nashgrid.agents import InputError
from nashgrid.scenarios import calibrate
from tests.scenarios.data.history.made_up import (
    AEMO,
    AEMO_ROW,
    AUTUMN,
    PLAIN,
    PLAIN_ROW,
    SPRING,
    check,
    rows,
    said,
)


def german(value):
    return f"{value:,.2f}".translate(str.maketrans(",.", ".,"))


def test_aemo_stamps_end_their_intervals(write):
    made = check(write(AEMO, rows(AEMO_ROW, step=30)), "SA")
    assert made.warnings == ()
    assert "AEMO, every 30 min" in said(made)


@pytest.mark.parametrize("joined", [False, True])
def test_aemo_changes_from_thirty_minutes_to_five(write, joined):
    old, new = rows(AEMO_ROW, step=30, hours=24), rows(AEMO_ROW, step=5, first=24)
    files = write(AEMO, [*old, AEMO, *new]) if joined else [write(AEMO, new), write(AEMO, old)]
    assert "gap" not in said(check(files, "SA"))
    assert len(calibrate(files).series) == 96
    assert len(calibrate(files, start="2024-06-14").series) == 288


def test_aemo_regions_in_one_file_and_out_of_order(write):
    lines = rows(AEMO_ROW, step=30) + rows("VIC1,{e:%Y/%m/%d %H:%M},5000,70,TRADE", step=30)
    file = write(AEMO, np.random.default_rng(0).permutation(lines))
    assert check(file, "SA").series["VIC_load"].eq(5000).all()
    assert list(check(file, "SA1", nodes="SA1").series) == ["time", "SA1_price", "SA1_load"]
    with pytest.raises(InputError, match="--node QLD: the files have price for"):
        calibrate(file, nodes="QLD")


def test_aemo_dashboard_without_its_forecasts(write):
    header = "Settlement Date,Spot Price ($/MWh),Scheduled Demand (MW),Net Import (MW),Type"
    lines = rows("{e:%d/%m/%Y %H:%M},{p},{q},5,ACTUAL", step=5)
    lines += rows("{e:%d/%m/%Y %H:%M},0,0,5,FORECAST", step=30, first=48, hours=60)
    check(write(header, lines))


def test_aemo_reports_without_their_intervention_runs(write):
    def report(column, value):
        lines = rows(
            "D,DISPATCH,X,4,{e:%Y/%m/%d %H:%M:%S},SA1,0,%s,7".replace("%s", value), step=30
        )
        lines += rows("D,DISPATCH,X,4,{e:%Y/%m/%d %H:%M:%S},SA1,1,0,7", step=30, hours=3)
        header = f"I,DISPATCH,X,4,SETTLEMENTDATE,REGIONID,INTERVENTION,{column},RAISE6SECRRP"
        title = "C,SETP.WORLD,DVD_DISPATCH,AEMO,PUBLIC,2024/07/07,10:00:00,1,MONTHLY,1"
        return write(title, [header, *lines, 'C,"END OF REPORT",105'])

    check([report("RRP", "{p}"), report("TOTALDEMAND", "{q}")], "SA")


RANGE = "{s:%d.%m.%Y %H:%M} - {e:%d.%m.%Y %H:%M}"


def entsoe(write, start, area="FI"):
    prices = rows(f'"{RANGE}","{{p}}","EUR"', start, zone="CET")
    if start == SPRING:
        prices.insert(26, '"31.03.2024 02:00 - 31.03.2024 03:00","",""')
    loads = rows(f'"{RANGE}","1","{{q}}"', start, 15, "CET")
    return [
        write('"MTU (CET/CEST)","Day-ahead Price [EUR/MWh]","Currency","BZN|FI"', prices),
        write(
            f'"Time (CET/CEST)","Day-ahead Total Load Forecast [MW] - BZN|{area}",'
            f'"Actual Total Load [MW] - BZN|{area}"',
            loads,
        ),
    ]


@pytest.mark.parametrize(("start", "offset"), [(SPRING, "+01:00"), (AUTUMN, "+02:00")])
def test_entsoe_through_both_changes_of_the_clocks(write, start, offset):
    made = check(entsoe(write, start), "FI", f"{start} 00:00{offset}")
    assert made.series["time"].is_unique
    assert "The clocks go" in said(made) and "gap" not in said(made)


def test_a_price_is_never_paired_with_the_load_of_another_zone(write):
    prices, loads = entsoe(write, AUTUMN, "SE3")
    with pytest.raises(InputError, match="price for FI and load for SE3"):
        calibrate([prices, loads])
    check([prices, f"FI={loads}"], "FI", f"{AUTUMN} 00:00+02:00")


def test_entsoe_new_layout_with_load_in_utc(write):
    span = "{s:%d/%m/%Y %H:%M:%S} - {e:%d/%m/%Y %H:%M:%S}"
    prices = rows(span + ",BZN|DE-LU,Sequence 1,{p},,", "2024-06-01", zone="CET")
    prices += rows(span + ",BZN|DE-LU,Sequence 2,999,,", "2024-06-01", 15, "CET")
    header = "MTU (CET/CEST),Area,Sequence,Day-ahead Price (EUR/MWh),Intraday Period (CET/CEST),"
    files = [
        write(header + "Intraday Price (EUR/MWh)", prices),
        write(
            "MTU (UTC),Area,Actual Total Load (MW),Day-ahead Total Load Forecast (MW)",
            rows(span + ",Germany (DE),{q},1", "2024-05-31 22:00", 15),
        ),
    ]
    check(files, "DE", "2024-06-01 00:00")


def smard(write):
    def line(*values):
        return lambda **f: ";".join(
            [f"{f['s']:%d.%m.%Y %H:%M}", f"{f['e']:%d.%m.%Y %H:%M}"]
            + [german(f[value]) if value in f else value for value in values]
        )

    def header(unit, *names):
        return "Datum von;Datum bis;" + ";".join(f"{n} [{unit}] Originalauflösungen" for n in names)

    zones = ("Deutschland/Luxemburg", "∅ Anrainer DE/LU", "Frankreich", "DE/AT/LU")
    loads = ("Netzlast", "Netzlast inkl. Pumpspeicher", "Pumpspeicher", "Residuallast")
    return [
        write(header("€/MWh", *zones), rows(line("p", "q", "q", "-"), AUTUMN, zone="CET")),
        write(header("MWh", *loads), rows(line("mwh", "q", "p", "p"), AUTUMN, 15, "CET")),
    ]


def test_smard_load_is_energy_and_is_germany_s(write):
    files, first = smard(write), f"{AUTUMN} 00:00+02:00"
    assert "turned into MW" in said(check(files, "DE", first))
    check(files, "Germany", first, nodes="Germany")
    with pytest.raises(InputError, match="load for DE"):
        calibrate(files, nodes="Frankreich")


def test_smard_older_layout_with_whole_numbers(write):
    prices = rows("{s:%d.%m.%Y;%H:%M};{p},00")
    loads = rows(lambda s, q, **_: f"{s:%d.%m.%Y;%H:%M};{german(q)[:-3]};5")
    files = [
        write("Datum;Uhrzeit;Deutschland/Luxemburg[€/MWh]", prices),
        write("Datum;Uhrzeit;Gesamt[MWh];Residuallast[MWh]", loads),
    ]
    check(files, "DE")


def test_smard_in_english(write):
    span = "{s:%b %d, %Y %I:%M %p};{e:%b %d, %Y %I:%M %p}"
    end = " Original resolutions"
    files = [
        write(f"Start date;End date;Germany/Luxembourg [€/MWh]{end}", rows(span + ";{p}.00")),
        write(
            f"Start date;End date;grid load [MWh]{end};Grid load incl. pumped storage [MWh]{end}",
            rows(span + ";{mwh:,.2f};1.00", step=15),
        ),
    ]
    check(files, "DE")


def test_opennem_load_is_supply_less_exports_and_rooftops(write):
    header = (
        "\ufeffdate,Battery (Charging) -  MW,Exports -  MW,Gas (CCGT) -  MW,Wind -  MW,"
        "Solar (Rooftop) -  MW,Temperature - C,Emissions Intensity - kgCO₂e/MWh,Price - AUD/MWh"
    )
    lines = rows("{e:%Y-%m-%d %H:%M},-20,-80,{q},100,300,11,NaN,{p}", step=5)
    check(write(header, lines, "20240613 South Australia.csv"), "SA")


OTHERS = {
    "hour ending": ("Date,Hour Ending,LMP,System Load", "{s:%m/%d/%Y},{he},{p},{q}"),
    "hour ending with a colon": ("Date,HE,Price,Demand", "{s:%m/%d/%Y},{he:02}:00,{p},{q}"),
    "hours from 0": ("Year,Month,Day,Hour,Price,Load", "{s:%Y,%m,%d,%H},{p},{q}"),
    "date and range": ("Date,Hours,Price,Load", "{s:%Y-%m-%d,%H} - {e:%H},{p},{q}"),
    "tight range": ("Date,Time,Price,Load", "{s:%Y-%m-%d,%H:%M}-{e:%H:%M},{p},{q}"),
    "end before start": ("End,Start,Price,Load", "{e},{s},{p},{q}"),
    "only the end": ("Interval End,Price,Load", "{e},{p},{q}"),
    "ends from 01:00 to midnight": ("time,price,load", "{e},{p},{q}"),
    "index": (",price,load", "{s},{p},{q}"),
    "weekday": ("Day,Timestamp,Price,Load", "{s:%a},{s},{p},{q}"),
    "decoys": (
        "time,gas price,load forecast,price,load,residual load,load factor,heat_price",
        "{s},1,2,{p},{q},3,4,5",
    ),
    "units": (
        "time,price (ct/kWh),load [GW]",
        lambda s, p, q, **_: f"{s},{p / 10:.1f},{q / 1000:.4f}",
    ),
    "units in names": ("time,price_eur_mwh,load_kw", "{s},{p},{q}000"),
    "row of units": ("Date,Load,Day Ahead Auction\n,kW,EUR/MWh", "{s},{q}000,{p}"),
    "german": ("Zeit;Preis;Last", "{s:%d.%m.%Y %H:%M};{p};{q}"),
}


@pytest.mark.parametrize("name", OTHERS)
def test_other_layouts(write, name):
    header, layout = OTHERS[name]
    check(write(header, rows(layout)))


def test_settlement_periods_of_a_long_day(write):
    def line(s, p, q, **_):
        return f"{s:%Y-%m-%d},{(s - s.normalize()) // pd.Timedelta('30min') + 1},{p},{q}"

    lines = rows(line, AUTUMN, 30, "Europe/London", hours=73)
    file = write("Settlement Date,Settlement Period,Price,Demand", lines)
    check(file, first=f"{AUTUMN} 00:00", hours=73)


def test_times_of_day_alone(write):
    check(write(PLAIN, rows("{s:%H:%M},{p},{q}", hours=24)), first="00:00", hours=24)


def test_many_zones_side_by_side(write):
    file = write("time,north_price,north_load,south_price,south_load", rows("{s},{p},{q},1,2"))
    assert check(file, "north").series["south_load"].eq(2).all()


def test_a_workbook_with_a_sheet_for_each(tmp_path):
    hours = np.arange(48)
    time = pd.date_range("2024-06-13", periods=48, freq="h")
    with pd.ExcelWriter(path := tmp_path / "book.xlsx") as book:
        for name, values in (("price", 10 + hours), ("load", 1000 + hours)):
            table = pd.DataFrame({"date": time.date, "time": time.time, name: values})
            table.to_excel(book, sheet_name=name, index=False)
    with pytest.raises(InputError, match="--sheet"):
        calibrate(path)
    check(path, sheet=["price", "load"])


def test_options_name_what_cannot_be_told(write):
    file = write("when,a,b,site", rows("{e:%Y%m%d%H%M},{p},{mwh},x", step=30, hours=47))
    with pytest.raises(InputError, match=r"--price-column.*'when', 'a', 'b'"):
        calibrate(file)
    names = {"time_column": "when", "price_column": "A", "load_column": "b", "node_column": "site"}
    check(file, "x", hours=47, **names, load_unit="MWh", stamps="end")
    with pytest.raises(InputError, match="--load-column c: no file has it"):
        calibrate(file, **names | {"load_column": "c"})


def test_two_likely_prices_are_not_chosen_between(write):
    file = write("time,da price,rt price,load", rows("{s},{p},5,{q}"))
    with pytest.raises(InputError, match=r"'da price' or 'rt price'.*--price-column"):
        calibrate(file)
    check(file, price_column="da price")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"step": "fast"}, "--step fast"),
        ({"step": "30"}, "with its unit"),
        ({"step": "7h", "typical_day": True}, "divide a day"),
        ({"start": "01/02/2024"}, "2024-01-31"),
        ({"start": "2024-06-14", "end": "2024-06-13"}, "not before"),
        ({"start": "2030"}, "runs from 2024-06-13"),
        ({"end": "2024-06-13 05:00", "typical_day": True}, "whole day"),
        ({"timezone": "Mars"}, "no such zone"),
        ({"load_unit": "horses"}, "--load-unit"),
        ({"elasticity": -0.1}, "minus sign"),
        ({"phi": 50}, "50%"),
        ({"phi": 0.5, "wind_days": 2}, "Give one"),
        ({"wind_days": 2}, "No history of wind"),
    ],
)
def test_bad_options_are_named(write, options, message):
    with pytest.raises(InputError, match=message):
        calibrate(write(PLAIN, rows(PLAIN_ROW)), **options)


@pytest.mark.parametrize(
    ("header", "layout"),
    [
        ("time,price,Demand (megawatthours)", "{s},{p},{mwh}"),
        ("time,price,Load (MW·h)", "{s},{p},{mwh}"),
        ("time,price,Load [W]", "{s},{p},{q}e6"),
        ("time,price,Load (TWh)", "{s},{p},{mwh}e-6"),
        ("time,Price (snt/kWh),load", "{s},{p}e-1,{q}"),
        ("time,Preis (Rp./kWh),load", "{s},{p}e-1,{q}"),
        (PLAIN, "{s:%d.%m.%Y %H.%M},{p},{q}"),
        (f'"{PLAIN}"', '"{s},{p},{q}"'),
        (PLAIN + "\n,Price (EUR/MWh),Power (GW)", "{s},{p},{q}e-3"),
        (PLAIN + ",", "{s},{p},{q},7"),
    ],
)
def test_rarer_spellings_of_units_times_and_rows(write, header, layout):
    check(write(header, rows(layout, step=30)))


def test_a_date_may_be_written_once_a_day(write):
    def layout(s, p, q, **_):
        return f"{'' if s.hour else s.date()},{s:%H}\u00a0-\u00a0{s.hour + 1:02},{p},{q}"

    check(write("Date,Hours,price,load", rows(layout)))


def test_a_download_that_was_cut_short_is_pointed_out(tmp_path):
    (tmp_path / "cut.csv").write_text("\n".join([AEMO, *rows(AEMO_ROW)])[:-7])
    assert "line 49 ends early" in said(calibrate(tmp_path / "cut.csv"))


@pytest.mark.parametrize(
    ("header", "time"),
    [
        ("time", "{s:%Y-%m-%dT%H}"),
        ("time", "{s:%m/%d/%Y %I %p}"),
        ("day,HE", "{s:%Y%m%d},HE{he:02}"),
    ],
)
def test_an_hour_may_stand_with_no_minutes(write, header, time):
    check(write(f"{header},price,load", rows(time + ",{p},{q}")))
