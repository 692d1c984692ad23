"""What a backtest says, in the terminal and in its report."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from nashgrid.market.results.digits import rounded, rounded_span
from nashgrid.scenarios.data.history.hints import listed
from nashgrid.scenarios.studies.backtesting.periods import runs
from nashgrid.scenarios.studies.backtesting.response import PER_MW
from nashgrid.scenarios.studies.backtesting.result import Backtest
from nashgrid.text.terminal import counted

HEADS = {
    "mean": "mean",
    "correlation": "correlation",
    "below_zero": "% below 0",
    "daily_spread": "daily spread",
    "cap_payout": "cap payout",
    "battery": "battery, $/MW-year",
}
"""The figures that judge volatility."""


def accuracy(test: Backtest) -> str:
    errors, values = test.errors, set(test.conduct.values()) or {0}
    conduct = f"{min(values):.3g}" + (f" to {max(values):.3g}" if len(values) > 1 else "")
    return (
        f"With conduct {conduct}, the mean absolute error is {rounded(errors['fitted'].mean())}"
        f" against the naive forecast's {rounded(errors['naive'].mean())}. The model is better at"
        f" {(errors['fitted'] < errors['naive']).sum()} of {counted(len(errors), 'node')}."
    )


def volatility(test: Backtest) -> str:
    """The sentence that says how far to believe a size of storage."""
    sentences = {
        "daily_spread": "Its daily spread is {} of the observed one.",
        "battery": "A battery would earn {} as much at its prices.",
    }
    said = [
        text.format(" to ".join(dict.fromkeys(f"{end:.0%}" for end in (own.min(), own.max()))))
        for key, text in sentences.items()
        if len(own := shares(test, key))
    ]
    return " ".join([*said, *_answers_to_load(test)])


def _answers_to_load(test: Backtest) -> Iterator[str]:
    """Summed over the nodes. Nothing is said of a response that chance could explain."""
    rows = _response_rows(test)
    ratios = []
    for below, own in rows[np.isfinite(rows["below"])].groupby("below"):
        observed, fitted = (own[own["model"] == model] for model in ("observed", "fitted"))
        if (observed["low"] > 0).any() and observed["slope"].sum() > 0:
            ratio = fitted["slope"].sum() / observed["slope"].sum()
            ratios.append(f"{ratio:.1f} times as strongly below {rounded(below)}")
    if ratios:
        prices = "evening prices" if rows["hours"].iloc[0] == "evening" else "prices"
        yield f"Against the observed ones, its {prices} answer to load {', and '.join(ratios)}."


def _response_rows(test: Backtest) -> pd.DataFrame:
    """Those of the scored evenings, or of all hours where the steps give no evening."""
    rows = test.response.dropna(subset="slope")
    rows = rows[(rows["period"] == "scored") & rows["model"].isin(("observed", "fitted"))]
    evening = rows["hours"] == "evening"
    return rows[evening] if evening.any() else rows


def response(test: Backtest) -> tuple[str, dict[str, list[str]]]:
    """A caption, and columns by their headers. There are none if load never varies by itself."""
    rows = _response_rows(test)
    if rows.empty:
        return "", {}
    when = " in the evening" if rows["hours"].iloc[0] == "evening" else ""
    caption = f"The rise in price for {PER_MW} MW more residual load{when}, with 90% intervals"
    first = rows[rows["below"] == rows["below"].min()]
    columns = {"node": list(first["node"]), "prices": list(first["model"])}
    for below, own in rows.groupby("below"):
        head = f"held below {rounded(below)}" if np.isfinite(below) else "with spikes"
        columns[head] = [_spanned(*row) for row in own[["slope", "low", "high"]].to_numpy()]
    return caption, columns


def intervals(test: Backtest) -> dict[str, list[str]]:
    """The scored period's figures with their intervals, as columns by their headers."""
    rows = test.intervals.query("period == 'scored' and model in ('observed', 'fitted', 'naive')")
    first = rows[rows["figure"] == "mean"]
    columns = {"node": list(first["node"]), "prices": list(first["model"])}
    for key, head in {
        "mae": "error",
        "daily_spread": "daily spread",
        "cap_payout": "cap payout",
    }.items():
        own = rows.loc[rows["figure"] == key, ["value", "low", "high"]]
        columns[head] = [_spanned(*row) for row in own.to_numpy()]
    return columns


def _spanned(value: float, low: float, high: float) -> str:
    if not high - low > 1e-6:
        return rounded(round(value, 6))
    return "{} ({} to {})".format(*rounded_span(value, low, high))


def shares(test: Backtest, key: str) -> pd.Series:
    """By node, the fitted model's figure as a share of the observed one, where that is above 0."""
    table = by_model(test, key)
    return (table["fitted"] / table["observed"])[table["observed"] > 1e-6].dropna()


def by_model(test: Backtest, key: str, period: str = "scored") -> pd.DataFrame:
    """One figure: a row a node, and a column a model."""
    scores = test.scores[test.scores["period"] == period]
    table = scores.pivot(index="node", columns="model", values=key)
    return table.loc[scores["node"].unique(), scores["model"].unique()]


def periods(test: Backtest) -> str:
    case, scored = test.case, test.scored
    starts = [case.times[run.start] if case.times else f"step {run.start}" for run in runs(scored)]
    text = (
        f"{'Fitted on' if len(test.fitted) else 'The naive forecast alone was fitted, on'}"
        f" {counted(int((~scored).sum()), 'step')}, and scored on the {scored.sum():,} from"
        f" {listed(starts).replace(' 00:00', '')}. Prices are per MWh"
    )
    if clip := test.rules.clip:
        text += f", and held from {clip[0]:g} to {clip[1]:g} except for the payout and the battery"
    return f"{text}."


def side_by_side(test: Backtest, period: str = "scored") -> dict[str, list[Any]]:
    """Columns by their headers, with the fitted model's row under the observed one."""
    scores = test.scores
    rows = scores[(scores["period"] == period) & scores["model"].isin(("observed", "fitted"))]
    rows = rows.assign(
        below_zero=100 * rows["below_zero"],
        correlation=rows["correlation"].where(rows["model"] != "observed"),
    )
    heads = {"node": "node", "model": "prices"} | HEADS
    return {head: list(rows[key]) for key, head in heads.items()}


def numbers(test: Backtest) -> dict[str, list[Any]]:
    """The fitted numbers, as columns by their headers."""
    return {
        head: [cell if isinstance(cell, str) else f"{cell:.4g}" for cell in column]
        for head, column in test.fitted.items()
    }
