"""Files that are easy to misread. All the samples are made up."""

import gzip
import io
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from nashgrid.agents import InputError
from nashgrid.scenarios import calibrate

SAMPLES = Path(__file__).parent / "samples"
TIMES = pd.date_range("2024-07-13", periods=24, freq="h")
RISE = np.arange(24.0)


def read(*names, **options):
    return calibrate([SAMPLES / name for name in names], **options)


def values(made):
    """The first node's prices and loads."""
    return made.series.iloc[:, 1].tolist(), made.series.iloc[:, 2].tolist()


def warned(made):
    return "\n".join(made.warnings)


def zipped(files):
    with zipfile.ZipFile(data := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return data.getvalue()


@pytest.fixture
def table(tmp_path):
    def written(columns, times=TIMES):
        pd.DataFrame({"time": times} | columns).to_csv(path := tmp_path / "t.csv", index=False)
        return path

    return written


def test_great_britain_s_load_is_national_demand():
    assert np.mean(values(read("gb_price.csv", "gb_demand.csv"))[1]) == 31_175
    assert values(read("gb_price.csv", "gb_demand.csv", load_column="TSD"))[1][0] == 32_000


@pytest.mark.parametrize(
    ("columns", "question"),
    [
        ({"TOT": 1.1, "mainland demand": 1}, "'mainland demand' or 'TOT'"),
        ({"Market Demand": 1.1, "Ontario Demand": 1}, "'Market Demand' or 'Ontario Demand'"),
        ({"load": 1.1, "SA_load": 1}, "'load' or 'SA_load'"),
    ],
)
def test_two_columns_that_could_be_the_load_are_a_question(table, columns, question):
    path = table({"price": 60 + RISE} | {name: k * (1000 + RISE) for name, k in columns.items()})
    with pytest.raises(InputError, match=f"{question}.*--load-column"):
        calibrate(path)
    assert values(calibrate(path, load_column=list(columns)[1]))[1][0] == 1000


def test_a_plain_heading_stands_and_its_rival_is_named(table):
    made = calibrate(table({"heat_price": 5, "Price (EUR/MWh)": 60, "load": 1000}))
    assert values(made)[0][0] == 60
    assert "not 'heat_price'. Pick another with --price-column" in warned(made)


def test_text_is_no_candidate_for_a_number_but_a_slip_is_named(table):
    texts = {"Price": "firm", "load_type": "metered", "price day": "2024-07-13"}
    made = calibrate(table(texts | {"spot": 60, "demand": 1000}))
    assert (values(made), made.warnings) == (([60] * 24, [1000] * 24), ())
    with pytest.raises(InputError, match="'lots' is not a number"):
        calibrate(table({"price": ["lots", *RISE[1:]], "load": 1000}))


@pytest.mark.parametrize(
    ("columns", "warning"),
    [
        ({"price": 0.08, "load": 1000}, "per kWh"),
        ({"price": 80, "load": 5e6}, "could be kW. Say which with --load-unit"),
        ({"price": 80, "consumption": 250}, "could be MWh an interval"),
    ],
)
def test_a_unit_in_doubt_is_pointed_out(table, columns, warning):
    quarters = pd.date_range("2024-07-13", periods=8, freq="15min")
    assert warning in warned(calibrate(table(columns, quarters)))


def test_a_unit_may_have_a_column(table):
    assert values(calibrate(table({"price": 80, "load": 1.5, "Unit": "GW"})))[1][0] == 1500


def test_placeholder_zeros_are_not_averaged_in():
    made = read("leading_zeros.csv", step="1h")
    assert values(made) == ([120, 120], [1500, 1500])
    assert "exactly 0 in 5 rows" in warned(made)


def test_zeros_that_pad_a_price_are_pointed_out(table):
    assert "run of exactly 0" in warned(calibrate(table({"price": [0] * 5 + [60] * 19, "load": 9})))


def test_a_mean_hides_no_fault_in_the_load(table):
    times = pd.date_range("2024-07-13", periods=36, freq="5min")
    load = [0, 0, 0] + [1000] * 20 + [3000] + [1000] * 12
    made = calibrate(table({"price": 60, "load": load}, times), step="1h")
    assert "exactly 0 in 3 steps" in warned(made)
    assert "3,000 MW at 2024-07-13 01:55" in warned(made)


def test_opennem_s_merged_solar_and_sampled_prices():
    made = read("20260301 South Australia.csv")
    assert "includes rooftops" in warned(made)
    assert "one five-minute sample" in warned(made)


def test_aemo_reports_need_no_options():
    made = read("aemo_price_report.CSV", "aemo_regionsum_report.CSV", phi=0.1)
    assert values(made) == (list(range(60, 108)), list(range(1200, 1632, 9)))
    assert "wind is 'SS_WIND_UIGF'" in "\n".join(made.notes)
    assert values(read("aemo_two_tables.CSV")) == ([60] * 60, [1200] * 60)


def report(stamp, price):
    return f"""\
C,MADE.UP,DISPATCHIS,AEMO,PUBLIC
I,DISPATCH,LOCAL_PRICE,1,SETTLEMENTDATE,DUID,LOCAL_PRICE_ADJUSTMENT
D,DISPATCH,LOCAL_PRICE,1,"{stamp}",A1,-5
I,DISPATCH,EMPTY,1,SETTLEMENTDATE,REGIONID,RRP
I,DISPATCH,PRICE,5,SETTLEMENTDATE,REGIONID,RRP
D,DISPATCH,PRICE,5,"{stamp}",SA1,{price}
I,DISPATCH,REGIONSUM,9,SETTLEMENTDATE,REGIONID,TOTALDEMAND,DEMAND_AND_NONSCHEDGEN
D,DISPATCH,REGIONSUM,9,"{stamp}",SA1,1200,1300
C,"END OF REPORT",9
"""


def test_an_archive_of_one_zipped_report_for_each_interval(tmp_path):
    reports = {n: report(f"2026/04/01 00:{5 * n:02}:00", n) for n in range(1, 7)}
    files = {f"{n}.zip": zipped({f"{n}.CSV": text}) for n, text in reports.items()}
    (path := tmp_path / "day.zip").write_bytes(zipped(files))
    made = calibrate(path)
    assert (values(made), made.warnings) == (([1, 2, 3, 4, 5, 6], [1200] * 6), ())
    assert made.series["time"][0] == "2026-04-01 00:00"


def test_a_report_with_spaces_after_its_commas(tmp_path):
    text = report("2026/04/01 00:05:00", 1) + report("2026/04/01 00:10:00", 2)
    (path := tmp_path / "r.CSV").write_text(text.replace(",", ", "))
    assert values(calibrate(path)) == ([1, 2], [1200] * 2)


def test_a_fault_in_a_later_table_names_its_line(tmp_path):
    text = "Title\n" + report("2026/04/01 00:05:00", 1) + report("2026/04/01 00:10:00", "?")
    (path := tmp_path / "r.CSV").write_text(text)
    with pytest.raises(InputError, match=r"PRICE 5\], line 16, column 'RRP'"):
        calibrate(path)


def test_any_tables_may_be_zipped(tmp_path):
    files = {name: (SAMPLES / name).read_bytes() for name in ("gb_price.csv", "gb_demand.csv")}
    litter = {"README.txt": "Terms of use", "__MACOSX/._gb_price.csv": b"\0\5"}
    (tmp_path / "gb.zip").write_bytes(zipped(files | litter))
    (tmp_path / "p.csv.gz").write_bytes(gzip.compress(files["gb_price.csv"]))
    expected = values(read(*files))
    assert values(calibrate(tmp_path / "gb.zip")) == expected
    assert values(read(tmp_path / "p.csv.gz", "gb_demand.csv")) == expected


def test_a_period_stops_short_of_a_long_gap(table):
    times = TIMES[:23].append(TIMES[1:] + pd.Timedelta(days=5))
    path = table({"price": 60, "load": 1000}, times)
    for period in ({"end": "2024-07-13"}, {"start": "2024-07-18"}):
        made = calibrate(path, **period)
        assert len(made.series) == 23
        assert "cover only" in warned(made)


@pytest.mark.parametrize("mark", ["02*", "02X", "2B", "02:00*"])
def test_a_mark_on_the_repeated_hour(tmp_path, mark):
    text = (SAMPLES / "repeated_hour_star.csv").read_text().replace("02*", mark)
    (path := tmp_path / "pool.csv").write_text(text)
    assert values(calibrate(path, day_first=False))[0] == list(range(40, 65))


@pytest.mark.parametrize("kind", [int, float])
def test_intervals_that_are_counted_within_the_hour(tmp_path, kind):
    prices = pd.read_csv(SAMPLES / "hour_and_interval.csv")
    prices = prices.astype(dict.fromkeys(["Delivery Hour", "Delivery Interval"], kind))
    prices.to_csv(tmp_path / "prices.csv", index=False)
    made = read(tmp_path / "prices.csv", "day_load.csv")
    assert values(made) == ([21.5, 25.5, 29.5, 33.5, 37.5, 41.5], list(range(1000, 1060, 10)))


def test_a_series_that_pandas_saved():
    made = read("pandas_series.csv", "day_load.csv", price_column="0")
    assert values(made)[0] == list(range(60, 84))


def test_a_load_that_is_headed_only_by_its_unit():
    with pytest.raises(InputError, match=r"--load-column.*'mw'"):
        read("pjm_price.csv", "pjm_load.csv")
    assert np.mean(values(read("pjm_price.csv", "pjm_load.csv", load_column="mw"))[1]) == 91_150


def test_wind_onshore_and_offshore_add_up_unless_they_are_shares(table):
    made = read("two_winds.csv", wind=SAMPLES / "two_winds.csv")
    assert (8300 * made.series["DE_wind"]).tolist() == pytest.approx(6000 + 100 * RISE, abs=0.01)
    path = table({"price": 60, "load": 1000, "wind onshore": 0.2, "wind offshore": 0.5})
    with pytest.raises(InputError, match="--wind-column"):
        calibrate(path, wind=path)


@pytest.mark.parametrize("heading", ["{}", "H{:02}", "{:02}:00", "Price hour {}"])
def test_hours_that_run_across_the_table(table, heading):
    days = pd.date_range("2024-07-13", periods=3)
    wide = table({heading.format(hour): 50 + hour for hour in range(1, 25)}, days)
    for path in (wide, SAMPLES / "hours_across.txt"):
        with pytest.raises(InputError, match="the hours run across the table"):
            calibrate(path)


def test_a_data_frame_is_read_as_a_file_is():
    times = pd.date_range("2024-10-27", periods=25, freq="h", tz="Europe/Berlin")
    frame = pd.DataFrame({"price": 40 + np.arange(25), "load (GW)": 1.5}, times)
    made = calibrate(frame[::-1], fleet=pd.DataFrame({"Plant": ["a"], "MW": [2000], "SRMC": [30]}))
    assert values(made) == (list(range(40, 65)), [1500] * 25)
    assert made.case.firms["a"].values["capacity"].max() == 2000


@pytest.mark.parametrize(
    ("columns", "advice"),
    [
        ({"price": 60, "industrial_load": 300, "total": 1000 + 40 * RISE}, "'total'.*--load-col"),
        ({"raise6sec_rrp": 2, "energy": 60 + RISE, "load": 900}, "'energy'.*--price-column"),
        ({"reserve_price": 2, "load": 900}, "--price-column"),
        ({"Price (£/therm)": 2, "load": 900}, "--price-column"),
        ({"price": 60, "Load (%)": 55}, "--load-column"),
        ({"price": 60, "Load (p.u.)": 0.5}, "--load-column"),
        ({"price": 60, "Load (thousand MW)": 1.5}, "--load-unit"),
        ({"price": 60, "Load ('000 MWh)": 1.5}, "--load-unit"),
    ],
)
def test_a_part_or_another_unit_is_not_taken_for_the_market_s(table, columns, advice):
    with pytest.raises(InputError, match=advice):
        calibrate(table(columns))


def test_a_multiple_is_settled_by_the_unit(table):
    made = calibrate(table({"price": 60, "Load (thousand MW)": 1.5}), load_unit="GW")
    assert values(made)[1] == [1500] * 24


def test_the_wind_s_speed_is_not_its_output(table):
    path = table({"price": 60, "load": 900, "wind (m/s)": 5 + RISE})
    with pytest.raises(InputError, match="No history of wind"):
        calibrate(path, wind=path)


def test_a_code_for_no_value_and_a_net_load_get_warnings(table):
    made = calibrate(table({"price": np.where(RISE == 5, -9999, 60), "net_load": 900}))
    assert "holds -9999" in warned(made)
    assert "net of wind and solar" in warned(made)
