"""The Pareto frontier of cost against risk, by the epsilon-constraint method.

The operator's problem is solved for a series of caps. Each search knows the trials of those before.
"""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from nashgrid.agents.errors import InputError
from nashgrid.agents.operator.agent import Operator
from nashgrid.agents.operator.trials import Trial
from nashgrid.market.engine.problem.setup import Setup
from nashgrid.market.errors import NotConverged
from nashgrid.market.results.digits import rounded
from nashgrid.market.results.result import Result, plain
from nashgrid.market.results.risk import PriceFunction
from nashgrid.market.results.uncertainty import Ranged, range_summary
from nashgrid.market.sizing.answer import finished
from nashgrid.market.sizing.economics import money
from nashgrid.market.sizing.mix import listed
from nashgrid.market.sizing.objective import Attempt, Objective
from nashgrid.market.sizing.result import Sizing, percent_cut
from nashgrid.market.sizing.search import Plan, Search
from nashgrid.market.sizing.size import check_case, check_plan, with_candidates
from nashgrid.market.sizing.target import read_target

CUTS = tuple(tenths / 10 for tenths in range(1, 10))
LEAST_POINTS = 4
"""If fewer of the usual cuts can be met, so many are spread over what can."""
MONEY = ("annual_cost", "market_revenue", "support_needed", "consumer_gain", "welfare_gain")


@dataclass(frozen=True, eq=False, repr=False)
class Frontier(Ranged):
    """The least storage, or the least annual cost, for each of several caps on risk."""

    name: str
    """The case's."""
    label: str
    """The measure in words."""
    unit: str
    table: pd.DataFrame
    """A row for no storage, then one for each cap, loosest first."""
    evaluations: int
    notes: tuple[str, ...]
    warnings: tuple[str, ...]

    def __repr__(self) -> str:
        return f"<Frontier of {self.name!r}: {self.answer}>"

    @property
    def by_cost(self) -> bool:
        return "annual_cost" in self.table

    @property
    def costs(self) -> pd.DataFrame:
        """With levers, a column of annual cost for each lever and candidate."""
        costs = self.table.filter(regex=r"^cost\.")
        return costs.rename(columns=lambda name: name.removeprefix("cost."))

    @property
    def answer(self) -> str:
        """The two ends of the frontier in a sentence, after any range."""
        ends, found = self._ends(), self.uncertainty
        return f"{found.answer} The rest is for the case as written. {ends}" if found else ends

    def _ends(self) -> str:
        table, mixed = self.table, not self.costs.empty
        used = table[table.filter(regex=r"^(storage|levers)\.").any(axis=1)]
        if (used := used.drop_duplicates("reached")).empty:
            found = "is needed for these caps on" if table.feasible.all() else "found lowers"
            return f"No {'lever' if mixed else 'storage'} {found} the {self.label}."
        ends = [self._point(used.index[0], f"the {self.label}")]
        if len(used) > 1:
            ends.append(self._point(used.index[-1], "it"))
        end = "" if table.feasible.all() else " No deeper cut was found."
        return f"{'Spending' if mixed else 'Storage of'} {', and '.join(ends)}.{end}"

    def _point(self, at: int, what: str) -> str:
        row, initial = self.table.loc[at], self.table.reached.iloc[0]
        size = f"{rounded(row.total_storage, up=True)} MWh"
        if self.by_cost:
            size = f"{money(row.annual_cost)} a year"
        if not self.costs.empty:
            levels = {n: row.get(f"levers.{n}", row.get(f"storage.{n}")) for n in self.costs}
            size += f" on {listed([name for name, level in levels.items() if level])}"
        if 0 <= row.reached < initial:
            return f"{size} cuts {what} by {percent_cut(initial, row.reached)}"
        return f"{size} cuts {what} to {rounded(row.reached)} {self.unit}".strip()

    @property
    def summary(self) -> dict[str, Any]:
        """The table and the words, ready for JSON."""
        words: dict[str, Any] = {
            "case": self.name,
            "answer": self.answer,
            "label": self.label,
            "unit": self.unit,
        }
        words |= {"points": self.table.to_dict("records"), "evaluations": self.evaluations}
        words |= range_summary(self)
        return dict(plain(words | {"notes": self.notes, "warnings": self.warnings}))


def frontier(
    case: Setup,
    *,
    reduce: Iterable[float] | None = None,
    limit: Iterable[float] | None = None,
    measure: str | PriceFunction | None = None,
    nodes: Iterable[str] | None = None,
    conduct: str | float | None = None,
    operator: type[Operator] = Operator,
    brief: bool = False,
    progress: Callable[[Attempt], None] | None = None,
    **options: Any,
) -> Frontier:
    """What `size` finds for each of several cuts in risk (`reduce`) or caps (`limit`).

    By default the cuts are 10%, 20% and so on. The first cap that is out of reach gets a row for
    its nearest miss, and ends the table. The other arguments are those of `size`.
    """
    check_case(case, "frontier")
    if reduce is not None and limit is not None:
        raise InputError("Give cuts or caps, not both.")
    targets = [
        read_target(case, measure, cut, None, None, cap, nodes)
        for cut, cap in (
            [(cut, None) for cut in _listed("reduce", CUTS if reduce is None else reduce)]
            if limit is None
            else [(None, cap) for cap in _listed("limit", limit)]
        )
    ]
    case, notes = with_candidates(case, conduct)
    market = Objective(case, targets[0].measure, progress, options)
    plan = Plan(operator, brief=brief, alone=False)
    check_plan(plan, market)
    points = _Points(market, market.without_storage(), plan, notes)
    initial = market.measure(points.before.price)
    points.add([initial, *(target.cap(initial) for target in targets)])
    floor = min(row["reached"] for row in points.rows)
    if reduce is None and limit is None and len(points.rows) <= LEAST_POINTS + 1:
        points.add(np.linspace(initial, floor, LEAST_POINTS + 2)[1:-1] if floor < initial else ())
    words = map(_once_each, (points.notes, points.warnings))
    label, unit = market.measure.label, market.measure.unit
    return Frontier(case.name, label, unit, points.table(initial), len(market.attempts), *words)


class _Points:
    """Keeps a row for each cap, and none of the equilibria, which may be large."""

    def __init__(self, market: Objective, before: Result, plan: Plan, notes: list[str]) -> None:
        self.market, self.before, self.plan, self.notes = market, before, plan, notes
        self.rows: list[dict[str, Any]] = []
        self.warnings: list[str] = []
        self.known: list[Trial] = []

    def add(self, caps: Iterable[float]) -> None:
        for cap in sorted(set(caps), reverse=True):
            sizing = finished(Search(self.market, self.before, cap, self.plan, self.known))
            if not sizing.converged:
                if len(self.rows) < 2:
                    raise NotConverged(replace(sizing.result, diagnosis=sizing.answer))
                self.warnings.append(f"The frontier ends before {rounded(cap)}. {sizing.answer}")
                return
            self.rows.append(_row(sizing))
            self.notes += filter(None, (*sizing.notes, sizing.basis))
            self.warnings += sizing.summary["warnings"]
            if not sizing.feasible:
                return

    def table(self, initial: float) -> pd.DataFrame:
        rows = sorted(self.rows, key=lambda row: -row["cap"])
        cost = "annual_cost" if self.market.choices.by_cost else "total_storage"
        # Each optimum is local, so a tighter cap's answer may be the cheaper for a looser one too.
        for i, row in enumerate(rows):
            if rivals := [other for other in rows if other["reached"] <= row["cap"]]:
                best = min([row, *rivals] if row["feasible"] else rivals, key=lambda r: r[cost])
                rows[i] = best | {"cap": row["cap"], "feasible": True}
        table = pd.DataFrame(rows)
        table.insert(3, "cut", (initial - table.reached) / (abs(initial) or np.nan))
        return table


def _row(sizing: Sizing) -> dict[str, Any]:
    row = {key: getattr(sizing, key) for key in ("cap", "feasible", "reached", "total_storage")}
    if sizing.annual_cost is not None:
        summary = sizing.summary
        row |= {key: summary[key] for key in ("total_power", *MONEY) if key in summary}
    row |= {f"levers.{name}": sizing.levels[name] for name in sizing.result.case.levers}
    row |= {f"cost.{each.lever}": each.annual_cost for each in sizing.levers.itertuples()}
    row |= {f"storage.{name}": mwh for name, mwh in sizing.storage.items()}
    return row | {f"power.{name}": mw for name, mw in sizing.power.items()}


def _once_each(texts: list[str]) -> tuple[str, ...]:
    """Of those that begin alike up to a figure, the last."""
    return tuple({re.split(r"\d", text)[0]: text for text in texts}.values())


def _listed(name: str, values: Any) -> list[Any]:
    listed = list(values) if isinstance(values, Iterable) else [values]
    if not listed or not all(isinstance(value, Real) for value in listed):
        raise InputError(f"`{name}` is {values!r:.60}: give a list of one or more numbers.")
    return listed
