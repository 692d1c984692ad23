"""The test against real offers, on a made-up market whose contract cover is known."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from scripts import alberta

TIMES = pd.date_range("2024-01-10", periods=72, freq="h").strftime("%Y-%m-%d %H:%M")
LOAD = 1150 + 100 * np.sin(np.arange(72) * np.pi / 12)
SLOPE = alberta.PRICE_CAP / alberta.RESPONSE


@pytest.fixture
def days(tmp_path, monkeypatch):
    """Big has 1,000 MW at 30, half of it sold ahead, beside 600 MW of wind."""
    monkeypatch.setattr(alberta, "CONDUCTS", [0.01, 0.1])
    monkeypatch.setattr(alberta, "COVERS", [0.4, 0.5, 0.6])
    # Its price is 30 + slope * (output - 500), and demand meets the load at the mean price.
    mean = 30 + SLOPE * (LOAD.mean() - 1100)
    price = mean + SLOPE * (LOAD - LOAD.mean()) / 2
    rows = []
    for time, load, dear in zip(TIMES, LOAD, np.maximum(price, alberta.AT_COST), strict=True):
        rows += [(time, "W", 0, 600, 600), (time, "G", 30, 400, 400)]
        rows += [(time, "G", dear, 600, load - 1000)]
    columns = ["time", "asset", "price", "available_mw", "dispatched_mw"]
    pd.DataFrame(rows, columns=columns).to_csv(tmp_path / "alberta_offers.csv")
    pd.DataFrame({"time": TIMES, "pool_price": price}).to_csv(tmp_path / "alberta_hourly.csv")
    (tmp_path / "alberta_assets.csv").write_text("asset,type,owner\nW,WIND,Big\nG,NGCC,Big\n")
    return alberta.read_days(tmp_path)


def test_the_cover_is_found_and_later_prices_do_not_reach_the_model(days):
    table = alberta.compare(days)
    assert table.error["Cournot, 50% contracted"] == pytest.approx(0, abs=1e-3)
    assert table["mean price"]["price-takers"] == pytest.approx(30)
    assert table["100 MW: spread"]["Cournot, 50% contracted"] < 0

    other = alberta.compare(replace(days, price=days.price + 90 * (np.arange(72) >= 48)))
    assert other.error["Cournot, 50% contracted"] == pytest.approx(90, abs=1e-3)
