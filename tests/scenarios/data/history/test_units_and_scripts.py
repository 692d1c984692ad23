"""Units, code pages and changes of the clocks that are easy to misread. The samples are made up."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from nashgrid.agents import InputError
from nashgrid.scenarios import calibrate
from nashgrid.scenarios.data.tables import read_table

SAMPLES = Path(__file__).parent / "samples"
ROWS = ["2025-05-13 00:00,450,900", "2025-05-13 00:30,450,900", "2025-05-13 01:00,450,900"]


def first(made):
    return tuple(made.series.iloc[0, 1:3])


@pytest.mark.parametrize(
    ("sample", "prices", "load"),
    [
        ("price_per_mwh.csv", {100, 120}, 4001),
        ("price_in_paise.csv", {4500}, 900),
        ("shift_jis.csv", {12_500}, 3001),
    ],
)
def test_prices_are_per_mwh(sample, prices, load):
    made = calibrate(SAMPLES / sample)
    assert (set(made.series.market_price), made.series.market_load[0]) == (prices, load)


PER_MWH = {
    450: "DollarsPerMegawattHour; EURperMWh; price_mwh; Price (MWh); price_eur_mwh; MCP (Rs/MWh);"
    " Preis (Euro pro Megawattstunde); Price £ per MW h; 电价(元/兆瓦时); Price (mills/kWh);"
    " PriceEURMWh; Price (k€/GWh); CT price ($/MWh)",
    4500: "Price (Paise/kWh); Price (cents/kWh); price_cents_kwh; Price in pence (per kWh);"
    " Pris (øre/kWh); Pris öre/kWh; Price (p/kWh); Price (GBp/kWh); Prix (c€/kWh); Price (€c/kWh);"
    " Price (US cents per kilowatt-hour); price_ct_kwh; CentsPerKilowattHour; Hinta (snt/kWh);"
    " Precio (céntimos de euro/kWh); Price (¢/kWh); Price (paise per unit); Price (cents);"
    " price_oere_per_kwh",
    450_000: "price_kwh; PricePerKWh; Price (kWh); Pris (kr/kWh); Price (Rs./kWh); Price (Rs/Unit);"
    " Price (£/K Wh); SMP(원/kWh); Price (£/kWh); price_per_kwh;"
    " 価格\uff08円\uff0fkWh\uff09",
    4.5: "Price (cents/MWh)",
}


@pytest.mark.parametrize(
    ("heading", "price"), [(h.strip(), p) for p, text in PER_MWH.items() for h in text.split(";")]
)
def test_a_price_s_unit_is_what_its_money_buys(write, heading, price):
    file = write(f"time,{heading},load", ROWS)
    assert first(calibrate(file)) == (price, 900)
    assert first(calibrate(file, price_column=heading)) == (price, 900)


@pytest.mark.parametrize(
    ("heading", "mw"),
    [
        ("load_kwh", 1.8),
        ("DemandMegawattHours", 1800),
        ("Load (kilowatts)", 0.9),
        ("需要実績(万kW)", 9000),
        ("需要(千kWh)", 1800),
        ("Load (MWh/h)", 900),
        ("Нагрузка (МВт)", 900),
        ("Demand (GWh/day)", 37_500),
        ("Forbruk (MWh)", 1800),
    ],
)
def test_a_load_s_unit_is_power_or_energy(write, heading, mw):
    assert first(calibrate(write(f"time,price,{heading}", ROWS))) == (450, mw)


@pytest.mark.parametrize(
    ("header", "options", "message"),
    [
        ("time,price,x ($/MWh)", {"load_column": "x ($/MWh)"}, "is no load"),
        ("time,x (p/therm),load", {"price_column": "x (p/therm)"}, "is no price"),
        ("time,price,load (10 MW)", {}, "--load-unit"),
        ("time,Price (thousand VND/MWh),load", {}, "--price-unit"),
        ("time,price,load", {"price_unit": "dear"}, "--price-unit is"),
    ],
)
def test_a_unit_that_does_not_fit_is_refused(write, header, options, message):
    with pytest.raises(InputError, match=message):
        calibrate(write(header, ROWS), **options)


def test_a_doubtful_unit_is_said_and_can_be_overruled(write):
    file = write("time,Price (Rp/kWh),load", ROWS)
    assert "rupiah" in " ".join(calibrate(file).warnings)
    assert first(calibrate(file, price_unit="IDR/kWh")) == (450_000, 900)
    assert "hundredth" in " ".join(calibrate(write("time,Price (lipa/kWh),load", ROWS)).warnings)


@pytest.mark.parametrize(
    ("name", "page"),
    [
        ("川崎火力", "cp932"),
        ("実績(万kW)", "cp932"),
        ("Сургутская", "cp1251"),
        ("Πτολεμαΐδα", "cp1253"),
        ("øre/kWh", "cp1252"),
        ("한빛 발전소", "cp949"),
        ("张家口电厂", "gbk"),
        ("台中發電廠", "cp950"),
        ("Mühlheim Süd", "cp1252"),
        ("Ærø Åsen", "cp1252"),
        ("Évora São João", "cp1252"),
    ],
)
def test_a_code_page_is_guessed_and_the_guess_is_said(tmp_path, name, page):
    (file := tmp_path / "a.csv").write_bytes((f"name,mw\n{name},1\n" + "a,2\n" * 500).encode(page))
    table = read_table(file)
    assert table.texts("name")[0] == name
    assert "--encoding" in table.notes[0]


@pytest.mark.parametrize(
    ("name", "page"),
    [("円", "cp932"), ("Çayırhan", "cp1254"), ("Bełchatów", "cp1250")],  # noqa: RUF001
)
def test_other_code_pages_are_named(tmp_path, name, page):
    (file := tmp_path / "a.csv").write_bytes(f"name,mw\n{name},1\n".encode(page))
    assert read_table(file, encoding=page).texts("name") == [name]
    try:
        said = read_table(file).notes[0]
    except InputError as error:
        said = str(error)
    assert "--encoding" in said
    with pytest.raises(InputError, match="no encoding 'latin-99'"):
        read_table(file, encoding="latin-99")
    file.write_bytes(f"name,mw\n{name},1\n".encode())  # it never overrules UTF-8
    assert read_table(file, encoding=page).texts("name") == [name]


def hours_ending(autumn, spring):
    """Each day's labels, from before the change in autumn until after that in spring."""
    for day in pd.date_range("2024-11-02", "2025-03-10"):
        early = {"11-03": autumn, "03-09": spring}.get(f"{day:%m-%d}", "01 02 03")
        yield from ((day, hour) for hour in [*early.split(), *(f"{h:02}" for h in range(4, 25))])


@pytest.mark.parametrize("spring", ["01 03", "01 02"])
@pytest.mark.parametrize(
    ("header", "layout", "autumn"),
    [
        ("Date (HE)", "{:%m/%d/%Y} {}", "01 02 02* 03"),
        ("Date (HE)", "{:%m/%d/%Y} {}", "01 01 02 03"),
        ("Date,HE", "{:%m/%d/%Y},{}", "01 02 02X 03"),
        ("Date,Hour", "{:%m/%d/%Y},{}", "01 02 25 03"),
    ],
)
def test_both_changes_of_the_clocks_keep_every_hour(write, header, layout, autumn, spring):
    rows = [
        f"{layout.format(*hour)},{10 + n},9000"
        for n, hour in enumerate(hours_ending(autumn, spring))
    ]
    made = calibrate(write(f"{header},Price ($),AIL Demand (MW)", rows), day_first=False)
    assert made.series.market_price.tolist() == list(10 + np.arange(3096))


@pytest.mark.parametrize(
    "zone", ["America/Santiago", "Asia/Jerusalem", "Africa/Cairo", "Pacific/Auckland"]
)
def test_changes_of_the_clocks_elsewhere(write, zone):
    times = pd.date_range("2024-03-20", "2024-11-05", freq="h", tz=zone)
    rows = [f"{time:%Y-%m-%d %H:%M},{10 + n},9000" for n, time in enumerate(times)]
    made = calibrate(write("time,price,load", rows))
    assert made.series.market_price.tolist() == list(10 + np.arange(len(times)))
