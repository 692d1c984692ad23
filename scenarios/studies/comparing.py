"""Two markets side by side: what was changed, and what that did."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from nashgrid.agents.errors import InputError
from nashgrid.market.analysis.compare import TOTAL, compare_results, unlike_demand
from nashgrid.market.errors import NotConverged
from nashgrid.market.results.digits import rounded
from nashgrid.market.results.notes import some
from nashgrid.market.results.result import Result, plain
from nashgrid.market.results.uncertainty import SHARES, Ranged, range_summary, range_tables
from nashgrid.market.sizing.economics import money
from nashgrid.market.sizing.result import Sizing
from nashgrid.market.solve import solve
from nashgrid.scenarios.case.case import Case
from nashgrid.scenarios.case.differences import differences
from nashgrid.scenarios.runtime.saving.folder import case_of
from nashgrid.scenarios.runtime.saving.output import (
    FORMAT,
    SUMMARY,
    staged,
    write_csv,
    write_json,
    write_text,
)
from nashgrid.scenarios.studies.ranges.api import Place, runner_for
from nashgrid.scenarios.studies.ranges.run import compare_ranges
from nashgrid.scenarios.studies.ranges.runner import Runner
from nashgrid.scenarios.studies.ranges.work import change_names

TABLES = ("compare", "differences")
SIDES = ("before", "after")
FILES = (SUMMARY, *(f"{name}.csv" for name in TABLES), *(f"{side}.toml" for side in SIDES))
NOISE = 1e-6
"""The share of a figure below which a change in it is the solver's rounding."""


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Ranged):
    """Two equilibria, the keys in which their cases differ, and the figures that moved."""

    before: Result
    after: Result
    cautions: tuple[str, ...] = ()
    """Warnings about the draws."""

    def __repr__(self) -> str:
        return f"<Comparison: {self.answer}>"

    @property
    def compare(self) -> pd.DataFrame:
        """table, name, item, before, after, change: the headline, each node, owner, line and cap.

        With ranges, p10, p50 and p90 follow: those of the change, over the draws.
        """
        if not self.uncertainty:
            return self._table.copy()
        ranges = self.ranges.set_index("figure").reindex(change_names(self._table))
        return self._table.assign(**{name: ranges[name].to_numpy() for name in SHARES})

    @property
    def differences(self) -> pd.DataFrame:
        """key, before, after: what the two cases state differently."""
        return differences(case_of(self.before), case_of(self.after))

    @property
    def answer(self) -> str:
        """The change in the mean price, and who gains by it. Any range comes first."""
        row = self._headline
        old, new, move = row.loc["mean_price"]
        mean = "The mean price" + (" across the nodes" if len(self.after.case.nodes) > 1 else "")
        price = f"{mean} stays at {rounded(old)} $/MWh."
        if abs(move) > NOISE * abs(old):
            way = "rises" if move > 0 else "falls"
            price = f"{mean} {way} by {rounded(abs(move))} $/MWh, to {rounded(new)}."
        owners = self._table.query("table == 'owner' and item == 'profit'").change.sum()
        noise = (
            NOISE * self._table.query("table == 'owner' and item == 'revenue'").after.abs().sum()
        )
        parts = [
            _moved(subject, verbs, change, noise)
            for subject, verbs, change in (
                ("consumers", ("gain", "lose"), row.change["consumer_surplus"]),
                ("firms and lines", ("gain", "lose"), owners),
                ("welfare", ("rises by", "falls by"), row.change["welfare"]),
            )
            if pd.notna(change)
        ]
        text = f"{price} Over {_hours(self.after):,g} hours, {'; '.join(parts)}."
        if self.uncertainty:
            return f"{self.uncertainty.answer} As the cases are written, t{text[1:]}"
        return text

    @property
    def caveats(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(text for case in self._cases for text in case.caveats))

    @property
    def warnings(self) -> tuple[str, ...]:
        return (*self.cautions, *self._warnings())

    @property
    def summary(self) -> dict[str, Any]:
        """The answer, what was changed and the headline figures, ready for JSON."""
        summary = {
            "answer": self.answer,
            "cases": [case.name for case in self._cases],
            "converged": True,
            "nash_gap": max(self.before.nash_gap, self.after.nash_gap),
            "differences": self.differences.to_dict("records"),
            "headline": self._headline.to_dict("index"),
            "caveats": self.caveats,
            "warnings": self.warnings,
            **range_summary(self),
        }
        return {key: plain(value) for key, value in summary.items()}

    @property
    def inputs(self) -> tuple[Path, ...]:
        return tuple(path for case in self._cases for path in case.inputs)

    def save(self, folder: str | PathLike[str]) -> None:
        """Write its tables, its summary and both cases to a folder."""
        with staged(folder, self.inputs) as stage:
            for name in TABLES:
                write_csv(getattr(self, name), stage / f"{name}.csv")
            for name, table in range_tables(self).items():
                write_csv(table, stage / name)
            for side, case in zip(SIDES, self._cases, strict=True):
                write_text(case.to_toml(), stage / f"{side}.toml")
            write_json({"format": FORMAT, **self.summary}, stage / SUMMARY)

    @cached_property
    def _table(self) -> pd.DataFrame:
        return compare_results(self.before, self.after)

    @property
    def _headline(self) -> pd.DataFrame:
        return self._table[self._table.table == TOTAL].set_index("item")[[*SIDES, "change"]]

    @property
    def _cases(self) -> tuple[Case, Case]:
        return case_of(self.before), case_of(self.after)

    def _warnings(self) -> Iterator[str]:
        if self.differences.empty:
            yield "The two cases state the same market. Give another case, or change a key."
        if _hours(self.before) != _hours(self.after):
            yield (
                f"One case covers {_hours(self.before):,g} hours and the other"
                f" {_hours(self.after):,g}, so their totals of money and energy do not compare."
            )
        if unlike := unlike_demand(*self._cases):
            yield (
                f"Demand differs at {some(unlike)}, where its whole worth to consumers is not"
                " known. So the changes in surplus and welfare are left blank: compare what"
                " consumers pay instead."
            )
        for side, run, other in zip(
            SIDES, (self.before, self.after), (self.after, self.before), strict=True
        ):
            for text in run.warnings:
                if text not in other.warnings:
                    yield f"{side.capitalize()} the change: {text}"
        yield from (text for text in self.before.warnings if text in self.after.warnings)


def compare(
    before: Case | Result | Sizing,
    after: Case | Result | Sizing,
    *,
    ranges: int | None = None,
    jobs: int | None = None,
    scheduler: Place = None,
    out: Place = None,
    **options: Any,
) -> Comparison:
    """Say what differs between two cases or results, and who gains and who pays by it.

    A case is solved first, with the options of `solve`. With `ranges=N`, both sides are solved
    again on the same N draws, so that each change has a range. `jobs`, `scheduler` and `out` then
    act as in `solve`.
    """
    runner = runner_for(options, ranges, out, jobs, scheduler, *map(case_behind, (before, after)))
    if runner:
        options |= {"progress": None}
    comparison = Comparison(_solved(before, options), _solved(after, options))
    return with_ranges(comparison, runner, options) if runner else comparison


def with_ranges(comparison: Comparison, runner: Runner, options: dict[str, Any]) -> Comparison:
    found, cautions = compare_ranges(comparison.before, comparison.after, runner, options)
    return replace(comparison, uncertainty=found, cautions=cautions)


def case_behind(side: Case | Result | Sizing) -> Case:
    if not isinstance(side, Case | Result | Sizing):
        raise InputError(
            f"A case, a result or a sizing can be compared, not {side!r:.60}. Open a file with"
            " `load_case` or `load_result` first."
        )
    return side if isinstance(side, Case) else case_of(side)


def _solved(side: Case | Result | Sizing, options: dict[str, Any]) -> Result:
    if isinstance(side, Case):
        side = solve(side, **options)
    result = side.result if isinstance(side, Sizing) else side
    if not result.converged:
        raise NotConverged(result)
    return result


def _hours(result: Result) -> float:
    return result.case.steps * result.case.step_hours


def _moved(subject: str, verbs: tuple[str, str], change: float, noise: float) -> str:
    if abs(change) <= noise:
        return f"{subject} {verbs[0]} nothing"
    return f"{subject} {verbs[0] if change > 0 else verbs[1]} {money(change)}"
