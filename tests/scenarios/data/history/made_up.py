"""Made-up histories. Price is 10 + n and load 1000 + n in hour n."""

import numpy as np
import pandas as pd
import pytest

from nashgrid.scenarios import calibrate

AUTUMN, SPRING = "2024-10-26", "2024-03-30"


def rows(layout, start="2024-06-13", step=60, zone=None, hours=48, first=0):
    """Lines from a layout with start `s`, end `e`, price `p`, load `q` and its MWh `mwh`."""
    lines = []
    for minute in range(first * 60, hours * 60, step):
        s = pd.Timestamp(start, tz=zone) + pd.Timedelta(minutes=minute)
        p, q = 10 + minute // 60, 1000 + minute // 60
        e = s + pd.Timedelta(minutes=step)
        fields = {"s": s, "e": e, "p": p, "q": q, "mwh": q * step / 60, "he": s.hour + 1}
        lines.append(layout(**fields) if callable(layout) else layout.format(**fields))
    return lines


def check(files, node="market", first="2024-06-13 00:00", hours=48, **options):
    made = calibrate(files, **{"step": "1h"} | options)
    assert made.series[f"{node}_price"].tolist() == pytest.approx(10 + np.arange(hours))
    assert made.series[f"{node}_load"].tolist() == pytest.approx(1000 + np.arange(hours))
    assert made.series["time"][0] == first
    return made


def said(made):
    return "\n".join(made.notes + made.warnings)


AEMO = "REGION,SETTLEMENTDATE,TOTALDEMAND,RRP,PERIODTYPE"
AEMO_ROW = "SA1,{e:%Y/%m/%d %H:%M:%S},{q},{p},TRADE"
PLAIN, PLAIN_ROW = "time,price,load", "{s:%Y-%m-%d %H:%M},{p},{q}"
