"""`calibrate --bids`: a case whose one node is an auction's own residual demand."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from nashgrid.agents.errors import InputError
from nashgrid.market.results.observed import SAME_BIDS
from nashgrid.scenarios.case.schema import FORMAT
from nashgrid.scenarios.data.calibration.bids.reading import (
    CLEARED,
    OBSERVED,
    VOLUME,
    by_shift,
    read_files,
    shift_name,
)
from nashgrid.scenarios.data.calibration.demand import column
from nashgrid.scenarios.data.calibration.result import SERIES, Calibration
from nashgrid.scenarios.data.calibration.text import BIDS, case_text
from nashgrid.scenarios.data.history.files import File, paths_of
from nashgrid.scenarios.data.history.hints import HOUR, Hints, Log
from nashgrid.scenarios.data.history.period import History, Period, read_period
from nashgrid.scenarios.data.history.record import Record

ARC = 0.03  # of the mean volume: about what a large store trades
EFFICIENCY = 0.95  # each way, as for the store that `size` adds to a case that has none
SAME_PRICE = 0.005  # prices are published to a hundredth
POOR_FIT = 0.1  # of the mean price


def from_bids(
    files: Sequence[File],
    nodes: Sequence[str],
    shifts: Sequence[float],
    period: Period,
    conduct: float | None,
    name: str | None,
    hints: Hints,
) -> Calibration:
    if len(nodes) > 1:
        raise InputError("--bids makes a case of one market. Give one --node.")
    log = Log()
    found = read_files(files, next(iter(nodes), ""), hints, log)
    mw, record = by_shift(found, shifts, period.max_gap, hints, log)
    node, names = found.node, [shift_name(shift) for shift in mw]

    def only(*keys: str) -> Record:
        return replace(record, readings={k: v for k, v in record.readings.items() if k[1] in keys})

    read_period(only(CLEARED, VOLUME), period, log)  # says once what holds for every shift
    history = read_period(only(*names, VOLUME), period, Log())
    table = history.table[node]
    series = {key: table[key].to_numpy() for key in names}
    figures: dict[str, Any] = {"shifts": mw.tolist(), "mended_rows": found.mended}
    if (node, OBSERVED) in record.readings:
        observed = _observed(history, only(OBSERVED))
        figures |= _fit(history.observed[node, CLEARED], observed, log)
        if history.table is history.observed and observed.notna().all():
            series["price"] = observed.to_numpy()
    elif found.curves:
        log.note("To test the curves against the published prices, add a file of those")
    if "price" not in series:
        series = {("price" if key == CLEARED else key): values for key, values in series.items()}
    keys: dict[str, Any] = {"demand": "table", "shifts": mw.tolist()}
    keys["prices"] = [column(node, key) for key in list(series)[: len(mw)]]
    if VOLUME in table:
        series["load"], keys["load"] = table[VOLUME].to_numpy(), column(node, "load")
    if found.curves:
        keys["arc"] = float(min(mw[mw > 0], key=lambda x: abs(x - ARC * table[VOLUME].mean())))
    document = {
        "format": FORMAT,
        "name": name or f"{node} bids" + (" typical day" if period.typical_day else ""),
        "step_hours": history.step / HOUR,
        "series": SERIES,
        "nodes": {node: keys},
        "firms": {"battery": _battery(node, conduct)},
    }
    log.note(SAME_BIDS.format(node).removesuffix("."))
    columns = {"time": history.labels} | {column(node, key): v for key, v in series.items()}
    return Calibration(
        text=case_text(document, {}, log.notes, log.warnings, BIDS),
        series=pd.DataFrame(columns).round(6),
        notes=tuple(log.notes),
        warnings=tuple(log.warnings),
        needs=(),
        inputs=paths_of(files),
        bids=figures,
    )


def _battery(node: str, conduct: float | None) -> dict[str, Any]:
    """Of no size, so that the case solves to the prices that the curves give."""
    return {
        "type": "storage",
        "node": node,
        "energy": 0,
        "charge_efficiency": EFFICIENCY,
        "discharge_efficiency": EFFICIENCY,
        "cyclic": True,
        "conduct": conduct or "regulated",
        "candidate": True,
    }


def _observed(history: History, record: Record) -> pd.Series:
    """At the steps of the whole period. NaN where there is none, since no gap is filled."""
    times = history.observed.index
    step = (times[1] - times[0]) // pd.Timedelta(minutes=1) if len(times) > 1 else history.step
    return record.table(history.span, step, 0, True, Log()).iloc[:, 0].reindex(times)


def _fit(cleared: pd.Series, observed: pd.Series, log: Log) -> dict[str, Any]:
    """How well the curves give back the observed prices."""
    errors = (cleared - observed).dropna()
    if errors.empty:
        log.warn("The observed prices are of another period, so the curves were not tested.")
        return {}
    observed, sizes = observed[errors.index], errors.abs()
    same = int(np.sum(sizes <= SAME_PRICE + 1e-9))
    text = f"The curves give back the observed price in {same:,} of {len(errors):,} steps"
    if same < len(errors):
        text += (
            f". The median error is {sizes.median():,.3g} and the mean error {sizes.mean():,.3g},"
            f" on a mean price of {observed.mean():,.5g}"
        )
    if sizes.mean() > POOR_FIT * observed.abs().mean():
        log.warn(f"{text}. Check the units, the clocks, and that the load is what was bought here.")
    else:
        log.note(text)
    return {
        "steps_compared": len(errors),
        "share_matched": same / len(errors),
        "median_error": float(sizes.median()),
        "mean_error": float(sizes.mean()),
        "bias": float(errors.mean()),
    }
