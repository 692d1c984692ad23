"""What a backtest finds."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from nashgrid.agents.fields import Array
from nashgrid.market.results.result import Result, plain
from nashgrid.scenarios.case.case import Case
from nashgrid.scenarios.runtime.saving.output import (
    CASE,
    FORMAT,
    SUMMARY,
    staged,
    write_csv,
    write_json,
    write_text,
)
from nashgrid.scenarios.studies.backtesting.periods import Mask
from nashgrid.scenarios.studies.backtesting.resampling import resampled, with_interval
from nashgrid.scenarios.studies.backtesting.response import responses
from nashgrid.scenarios.studies.backtesting.scores import FIGURES, Rules, resampled_scores

MODELS = ("fitted", "price_taking", "cournot", "naive")
LABELS = {name: name for name in ("observed", *MODELS)} | {
    "price_taking": "price-taking",
    "cournot": "Cournot",
}
TABLES = ("scores", "intervals", "response", "durations", "forecasts", "fitted", "trials")
SHARES = (0.1, 0.5, 1, 2, *range(5, 100, 5), 98, 99, 99.5, 99.9)
"""The points of a duration curve, in percent of the time."""
FILES = (SUMMARY, CASE, *(f"{table}.csv" for table in TABLES))


@dataclass(frozen=True, eq=False)
class Backtest:
    """A case fitted to one period, and the prices that it gives in that and the scored one."""

    conduct: Mapping[str, float]
    """By node."""
    split: int
    """The first step that is scored."""
    case: Case = field(repr=False)
    """The case as it was given, with the fitted numbers."""
    result: Result = field(repr=False)
    """The equilibrium behind the fitted prices."""
    forecasts: pd.DataFrame = field(repr=False)
    """step, time, period, node, and the price: observed, and by each model."""
    trials: pd.DataFrame = field(repr=False)
    """Each equilibrium solved: its numbers, and its error in the fitted period."""
    unsolved: tuple[str, ...] = ()
    """The models whose prices are no equilibrium."""
    notes: tuple[str, ...] = field(default=(), repr=False)
    warnings: tuple[str, ...] = field(default=(), repr=False)
    fitted: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False)
    """key, by ("value" or "factor"), the number fitted, and its bounds low and high."""
    objective: str = "mae"
    rules: Rules = field(default_factory=Rules, repr=False)
    samples: Mapping[str, Array] = field(default_factory=dict, repr=False)
    """By model, (samples of outages, steps, all nodes): the prices whose mean is in `forecasts`."""
    residual_loads: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False)
    """By step and node, the load less the wind and solar that could run."""

    @property
    def converged(self) -> bool:
        return not self.unsolved

    @property
    def scored(self) -> Mask:
        """True at the steps that are scored."""
        return np.asarray(self.forecasts.drop_duplicates("step")["period"] == "scored")

    @property
    def scores(self) -> pd.DataFrame:
        """period, node, model, and the figures of its prices where some were observed."""
        values = self._intervals["value"].to_numpy().reshape(-1, len(FIGURES))
        names = self._intervals[["period", "node", "model"]][:: len(FIGURES)]
        return names.reset_index(drop=True).assign(**dict(zip(FIGURES, values.T, strict=True)))

    @property
    def intervals(self) -> pd.DataFrame:
        """period, node, model, figure, its value, and a 90% interval from low to high."""
        return self._intervals.copy()

    @cached_property
    def _intervals(self) -> pd.DataFrame:
        rows = [
            (period, node, model, figure, *with_interval(values))
            for period, node, prices, steps in self._parts()
            for model, figures in resampled_scores(
                self.case, prices, steps, self.rules, resampled(self.case, steps)
            ).items()
            for figure, values in zip(FIGURES, figures, strict=True)
        ]
        columns = ["period", "node", "model", "figure", "value", "low", "high"]
        return pd.DataFrame(rows, columns=columns)

    @property
    def response(self) -> pd.DataFrame:
        """period, node, hours, the price that all are held below, model, slope, low and high.

        The slope is the rise in price for 100 MW more of the node's own residual load.
        """
        return self._response.copy()

    @cached_property
    def _response(self) -> pd.DataFrame:
        rows = [
            (period, node, hours, below, model, *with_interval(found[model]))
            for period, node, prices, steps in self._parts()
            if node in self.residual_loads
            for hours, below, found in responses(
                prices, self.residual_loads, node, steps, resampled(self.case, steps), self.rules
            )
            for model in LABELS
            if model != "naive"  # which knows nothing of load
        ]
        columns = ["period", "node", "hours", "below", "model", "slope", "low", "high"]
        return pd.DataFrame(rows, columns=columns)

    @property
    def durations(self) -> pd.DataFrame:
        """period, node, a percent of the time, and the price that each model reaches that long."""
        tables = [
            pd.DataFrame(
                {"period": period, "node": node, "percent": SHARES}
                | {name: -np.percentile(-own[..., steps], SHARES) for name, own in prices.items()}
            )
            for period, node, prices, steps in self._parts()
        ]
        return pd.concat(tables, ignore_index=True)

    def prices(self, node: str) -> dict[str, Array]:
        """By model, at all steps. One that was solved has a row for each sample of outages."""
        own, at = self.forecasts[self.forecasts["node"] == node], list(self.case.nodes).index(node)
        prices = {name: own[name].to_numpy() for name in LABELS}
        return prices | {name: values[..., at] for name, values in self.samples.items()}

    def _parts(self) -> Iterator[tuple[str, str, dict[str, Array], Mask]]:
        """Each period and node, its prices by model at all steps, and the steps to judge."""
        prices = {node: self.prices(node) for node in self.forecasts["node"].unique()}
        for period, steps in (("fit", ~self.scored), ("scored", self.scored)):
            for node, own in prices.items():
                yield period, node, own, steps & ~np.isnan(own["observed"])

    @property
    def errors(self) -> pd.DataFrame:
        """The mean absolute error in the scored period: a row a node, and a column a model."""
        scored = self.scores.query("period == 'scored'")
        table = scored.pivot(index="node", columns="model", values="mae")
        return table.loc[scored["node"].unique(), list(MODELS)]

    @property
    def summary(self) -> dict[str, Any]:
        """The headline figures, ready for JSON."""
        scores: dict[str, Any] = {}
        for row in self.scores.query("period == 'scored'").to_dict("records"):
            figures = {key: row[key] for key in FIGURES}
            scores.setdefault(row["node"], {})[row["model"]] = figures
        errors = self.errors
        response = self.response.query("period == 'scored' and model in ('observed', 'fitted')")
        summary = {
            "case": self.case.name,
            "converged": self.converged,
            "conduct": self.conduct,
            "fitted": self.fitted.to_dict("records"),
            "objective": self.objective,
            "clip": self.rules.clip,
            "strike": self.rules.strike,
            "fit_steps": int((~self.scored).sum()),
            "scored_steps": int(self.scored.sum()),
            "scored_from": self.case.times[self.split] if self.case.times else None,
            "mae": errors.mean().to_dict(),
            "beats_naive": list(errors.index[errors["fitted"] < errors["naive"]]),
            "scores": scores,
            "response": response.drop(columns="period").to_dict("records"),
            "evaluations": len(self.trials),
            "notes": self.notes,
            "warnings": self.warnings,
        }
        return {key: plain(value) for key, value in summary.items()}

    def write(self, folder: Path) -> None:
        """Write the files straight into a folder. `save` guards what is there."""
        for table in TABLES:
            write_csv(getattr(self, table), folder / f"{table}.csv")
        write_text(self.case.to_toml(), folder / CASE)
        write_json({"format": FORMAT} | self.summary, folder / SUMMARY)

    def save(self, folder: str | PathLike[str]) -> None:
        """Write the summary, the tables and the fitted case."""
        with staged(folder, self.case.inputs) as stage:
            self.write(stage)
