"""Cases from bids. One made-up market is written in each publisher's layout.

In hour `h`, 100 MW are offered at each of 10 + h, 20 + h, ... 200 + h. Buyers take 750 MW at any
price, and 100 more at up to 65 + h. So 750 MW clear at 80 + h.
"""

import json
import zipfile

import numpy as np
import pandas as pd
import pytest

from nashgrid.agents import InputError
from nashgrid.market.solve import solve
from nashgrid.scenarios import calibrate, load_case

SHIFTS = [100, 300]
TABLE = np.array([110, 90, 80, 70, 60])
"""In hour 0, from 300 MW bought to 300 MW sold."""
TIMES = pd.date_range("2024-06-13", periods=24, freq="h")


def blocks(times=TIMES):
    rows = []
    for h, time in enumerate(times):
        rows += [(time, "sell", price + h, 100) for price in range(10, 201, 10)]
        rows += [(time, "buy", 500, 750), (time, "buy", 65 + h, 100)]
    return pd.DataFrame(rows, columns=["time", "side", "price", "mw"])


def cumulative(times=TIMES):
    rows = []
    for time, own in blocks(times).groupby("time"):
        sell, buy = own[own.side == "sell"], own[own.side == "buy"]
        rows += [
            (time, p, sell.mw[sell.price <= p].sum(), buy.mw[buy.price >= p].sum())
            for p in sorted(own.price)
        ]
    return pd.DataFrame(rows, columns=["time", "price", "sell_mw", "buy_mw"])


BLOCKS, CURVES = blocks(), cumulative()
OFFERS = BLOCKS[BLOCKS.side == "sell"].drop(columns="side")
HISTORY = pd.DataFrame({"time": TIMES, "pool_price": 80 + np.arange(24), "load": 750})


def table_of(made):
    (node,) = made.case.nodes.values()
    return node.demand.premiums[0]


def check(files, expected=TABLE, scale=1, hours=24, **options):
    made = calibrate(bids=files, **{"shifts": SHIFTS} | options)
    assert table_of(made) == pytest.approx(scale * (expected + np.arange(hours)[:, None]))
    return made


def said(made):
    return "\n".join(made.notes + made.warnings)


def long_curves():
    melted = CURVES.melt(["time", "price"], var_name="Sale/Purchase", value_name="Volume")
    return melted.replace({"sell_mw": "Sell", "buy_mw": "Purchase"})


@pytest.mark.parametrize(
    "frame",
    [
        BLOCKS,
        BLOCKS.sample(frac=1, random_state=0),
        BLOCKS.replace({"sell": "S", "buy": "B"}),
        BLOCKS.assign(mw=BLOCKS.mw / 1000).rename(columns={"mw": "Quantity (GWh)"}),
        BLOCKS.pivot_table("mw", ["time", "price"], "side", fill_value=0).reset_index(),
        CURVES,
        CURVES[::-1],
        CURVES.rename(columns={"sell_mw": "Supply", "buy_mw": "Demand"}),
        long_curves(),
        long_curves().replace({"Sell": "Vente", "Purchase": "Achat"}),
        BLOCKS.replace({"sell": "Generator", "buy": "Load"}).rename(columns={"side": "type"}),
        CURVES.assign(buy_mw=CURVES.buy_mw * 1000).rename(columns={"buy_mw": "buy_kw"}),
        [CURVES.drop(columns="sell_mw")[::-1], CURVES.drop(columns="buy_mw")],
        [own for _, own in BLOCKS.groupby("side")],
    ],
)
def test_curves_in_any_layout_give_one_table(frame):
    made = check(frame)
    assert made.series.market_load.tolist() == [750] * 24
    assert solve(made.case).price.ravel() == pytest.approx(80 + np.arange(24))


def test_the_saved_case_says_what_it_assumes_and_how_well_it_fits(tmp_path):
    seen = HISTORY.assign(pool_price=HISTORY.pool_price + 6 * (HISTORY.index == 3))
    made = calibrate(seen, bids=CURVES, nodes="town")
    assert made.bids["shifts"] == [-100, -50, -20, -10, -5, -2, 0, 2, 5, 10, 20, 50, 100]
    assert (made.bids["share_matched"], made.bids["mean_error"]) == pytest.approx((23 / 24, 0.25))
    assert "in 23 of 24 steps" in said(made)
    assert (made.series.town_price[3], made.series.town_cleared[3]) == (89, 83)
    result = solve(load_case(made.save(tmp_path / "case")))
    assert any("everyone else's bids stay as they were" in note for note in result.notes)


def test_jepx_as_published(tmp_path):
    rows = [
        f"20240613,{2 * time.hour + half},{price / 10:.2f},{sell * part},{buy},{area}"
        for half in (1, 2)
        for area, part in (("", 1), ("0", 0.5))
        for time, price, sell, buy in CURVES.itertuples(index=False)
    ]
    header = (
        "電力受渡日,商品コード,入札価格(円/kWh),売入札量累積(MW),買入札量累積(MW),分断エリア連番"
    )
    (file := tmp_path / "curves.csv").write_bytes("\n".join([header, *rows]).encode("cp932"))
    # The published prices state no unit, and take that of the curves.
    seen = HISTORY.assign(pool_price=HISTORY.pool_price / 10)
    made = check([file, seen], scale=100, step="1h")
    assert (made.bids["share_matched"], made.series.time[0]) == (1, "2024-06-13 00:00")

    file.write_text(
        "\n".join([header, *(row for row in rows if row[9:11] in ("3,", "4,"))]), "utf-8"
    )
    assert calibrate(bids=file).series.time.tolist() == ["2024-06-13 01:00", "2024-06-13 01:30"]


@pytest.mark.parametrize("quarters", [False, True])
def test_omie_leaves_out_the_offers_that_were_struck_out(tmp_path, quarters):
    header = "Periodo;Fecha;Pais;Unidad;Tipo Oferta;Potencia Compra/Venta"
    header = header if quarters else "Hora;Fecha;Pais;Unidad;Tipo Oferta;Energía Compra/Venta"
    with zipfile.ZipFile(tmp_path / "curva_pbc.zip", "w") as archive:
        for h, (_, own) in enumerate(BLOCKS.groupby("time")):  # a file for each hour
            offered = [("VC"[r.side == "buy"], r.mw, r.price, "O") for r in own.itertuples()]
            matched = [("V", 100, price + h, "C") for price in range(10, 71, 10)]
            # Of the 750 MW, 50 go to France.
            matched += [("V", 50, 80 + h, "C"), ("C", 700, 500, "C")]
            lines = [
                f"{period};02/06/2024;MI;;{side};{mw},0;{price},00;{state};"
                for period in ([f"H{h + 1}Q{q}" for q in (1, 2, 3, 4)] if quarters else [h + 1])
                for side, mw, price, state in [("V", "1.200", 5, "O"), *offered, *matched]
            ]
            top = ["OMIE - Mercado de electricidad;Fecha Emisión :01/06/2024;;;;;;;", ""]
            top += [f"{header};Precio Compra/Venta;Ofertada (O)/Casada (C);"]
            archive.writestr(f"curva_{h}.1", "\n".join([*top, *lines, ";;;;;;;;"]).encode("cp1252"))
    made = check(tmp_path / "curva_pbc.zip", step="1h")
    assert made.series.time[0] == "2024-06-02 00:00"


def test_nord_pool_s_json(tmp_path):
    positions = [
        {"deliveryStart": f"{time:%Y-%m-%dT%H:%M:%S}Z"}
        | {
            f"aggregated{name}Curve": [
                {"price": price, "volume": mw}
                for price, mw in zip(own.price, own[side], strict=True)
            ]
            for name, side in (("Supply", "sell_mw"), ("Demand", "buy_mw"))
        }
        for time, own in CURVES.groupby("time")
    ]
    (file := tmp_path / "day.json").write_text(json.dumps({"aggregatedOrderPositions": positions}))
    check(file)
    file.write_text("[1]")
    with pytest.raises(InputError, match="not Nord Pool's JSON"):
        check(file)


def dispatched():
    rank = OFFERS.groupby("time").cumcount()
    return OFFERS.assign(
        asset=[f"G{n}" for n in rank],
        mw=120,
        available_mw=100,
        dispatched_mw=np.clip(750 - 100 * rank, 0, 100),
    )


@pytest.mark.parametrize(
    "files",
    [
        [dispatched(), HISTORY.assign(load=1400)],  # load that the merit order does not serve
        [OFFERS.assign(load_mw=750, pool_price=OFFERS.time.dt.hour + 80)],
        [OFFERS, HISTORY],
        [OFFERS.assign(mw=OFFERS.groupby("time").mw.cumsum()), HISTORY],
    ],
)
def test_a_merit_order_meets_the_dispatch_or_else_the_load(files):
    assert check(files, np.array([110, 90, 80, 70, 50])).bids["share_matched"] == 1


SENSITIVITIES = ("buy_300", "buy_100", "price", "sell_100", "sell_300")


def sensitivities(*headings):
    frame = pd.DataFrame(TABLE + np.arange(24)[:, None], columns=headings)
    return frame.assign(time=TIMES)


@pytest.mark.parametrize(
    "headings",
    [
        SENSITIVITIES,
        ("買300MW", "買100MW", "システムプライス", "売100MW", "売300MW"),
        ("Demand +0.3 GW", "Demand +0.1 GW", "Price", "Demand -0.1 GW", "Demand -0.3 GW"),
        ("price_plus_300", "price_plus_100", "price", "price_minus_100", "price_minus_300"),
        ("-300 MW", "-100 MW", "price", "+100 MW", "+300 MW"),
    ],
)
def test_sensitivities(headings):
    made = check(sensitivities(*headings), shifts=())
    assert made.bids["shifts"] == [-300, -100, 0, 100, 300]
    assert made.summary["nodes"]["market"]["mean_load"] is None


def test_sensitivities_as_changes_in_the_price():
    frame = sensitivities(*SENSITIVITIES)
    changes = {column: frame[column] - frame.price for column in SENSITIVITIES if column != "price"}
    assert "taken as changes" in said(check(frame.assign(**changes), shifts=()))


def test_an_auction_that_lacks_a_side_is_a_gap():
    made = check(BLOCKS[(BLOCKS.side == "sell") | (BLOCKS.time.dt.hour != 5)])
    assert "left out 1 auction with no offers or no bids" in said(made)


def test_rows_that_are_not_monotone_are_mended_and_counted():
    frame = sensitivities(*SENSITIVITIES).assign(load=700)
    frame.loc[0, "buy_100"], frame.loc[1, "sell_300"] = 75, 99
    made = calibrate(bids=frame)
    assert table_of(made)[:2].tolist() == [[110, 80, 80, 70, 60], [111, 91, 81, 71, 71]]
    assert (made.bids["mended_rows"], made.series.market_load[0]) == (2, 700)
    assert "in 2 of 24 rows" in said(made)

    curves = CURVES.copy()
    curves.loc[1, "sell_mw"], curves.loc[40, "sell_mw"] = 20_000, 0
    assert check(curves).bids["mended_rows"] == 2


@pytest.mark.parametrize("layout", ["%Y-%m-%d %H:%M", "%Y-%m-%d %H:%M%z"])
def test_the_hour_that_comes_twice_is_two_auctions(layout):
    curves = cumulative(pd.date_range("2024-10-27", periods=25, freq="h", tz="Europe/Berlin"))
    check(curves.assign(time=curves.time.dt.strftime(layout)), hours=25)


def test_a_period_a_place_and_a_typical_day():
    both = pd.concat([CURVES.assign(zone="north"), CURVES.assign(zone="south", price=1)])
    check(both, nodes="north", end="2024-06-13 06:00", hours=6)
    two_days = cumulative(pd.date_range("2024-06-13", periods=48, freq="h"))
    check(two_days, TABLE + 12, typical_day=True)


@pytest.mark.parametrize(
    ("files", "options", "message"),
    [
        (HISTORY, {}, "No bids were found"),
        (OFFERS, {}, "add a file of loads"),
        (BLOCKS[BLOCKS.side == "buy"], {}, "no offers to sell"),
        (BLOCKS.replace({"buy": "?"}), {}, "is no side"),
        ([BLOCKS.assign(side=BLOCKS.index % 2), HISTORY], {}, "is no side"),
        (
            sensitivities(*SENSITIVITIES).assign(sell_300=np.nan),
            {},
            "Fill in the column 'sell_300'",
        ),
        (OFFERS.assign(mw=-100), {}, "is negative"),
        (OFFERS.assign(quantity=5), {}, "--volume-column"),
        (pd.concat([CURVES.assign(zone="a"), CURVES.assign(zone="b")]), {}, "with --node"),
        (sensitivities("sell_300", "sell_100", "price", "buy_100", "buy_300"), {}, "prices rise"),
        (sensitivities("a", "b", "price", "sell_100", "sell_300"), {}, "some for more bought"),
        (CURVES, {"shifts": [0]}, "--shifts"),
        (CURVES, {"elasticity": 0.3}, "takes no --elasticity"),
    ],
)
def test_faults_are_named(files, options, message):
    with pytest.raises(InputError, match=message):
        calibrate(bids=files, **options)
