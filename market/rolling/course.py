"""One firm's course through the windows: its readings, its plan, and what has stood."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import mesa
import numpy as np

from nashgrid.agents.fields import Array
from nashgrid.market.engine.problem.adders import read_adders
from nashgrid.market.engine.problem.callbacks import ask_list, fault, schedules
from nashgrid.market.engine.problem.constraints import Rows
from nashgrid.market.engine.problem.firms import make_firm
from nashgrid.market.engine.problem.setup import Setup
from nashgrid.market.engine.problem.sparse import Index
from nashgrid.market.engine.problem.statement import Statement
from nashgrid.market.engine.problem.tree import Tree
from nashgrid.market.results.outcome import FirmOutcome
from nashgrid.market.rolling.agents import OutsidePrice
from nashgrid.market.rolling.forecasts import at_share
from nashgrid.market.rolling.limits import Limits, Window
from nashgrid.market.rolling.pieces import Piece, Reading
from nashgrid.market.rolling.plan import Plan
from nashgrid.market.rolling.statement import WindowStatement

NOTICEABLE = 1e-5  # the share of a firm's size by which it must miss a limit, to be told of


class Course:
    """The firm is read once on the truth, and once for each forecast and share in service.

    `cases` are the true one and then the forecasts. `rows` are the batch's scenarios in the plan.
    """

    def __init__(
        self,
        name: str,
        cases: Sequence[Setup],
        batch: slice,
        model: mesa.Model,
        plan: Plan,
        rows: Index,
    ) -> None:
        self.name, self.cases, self.batch, self.model = name, cases, batch, model
        self._tree, self._rows, self._learnt = Tree.of(cases[0], batch), rows, plan.learnt.get(name)
        planned = plan.outcome.outcomes[name]
        self._names = tuple(planned.schedule)
        self._planned: Array = np.array([each[rows] for each in planned.schedule.values()])
        self.schedule = self._planned.copy()
        """What has stood, and then the plan."""
        self.multipliers = np.concatenate([plan.multipliers[name][w] for w in rows])
        self._plan_scenarios = len(plan.outcome.price)
        outages = cases[0].outages
        outage = outages.firms.get(name) if outages else None
        self._share = None if outage is None else outage.in_service[batch]
        self.truth = self._read(cases[0])
        self._readings: dict[tuple[int, float], Reading] = {}
        self._foreseen = [_alike(name, cases[0], case) for case in cases[1:]]
        self._as_planned = [_alike(name, cases[1], case) for case in cases[1:]]

    def statement(
        self, window: Window, period: int, tree: Tree, priced: bool, outside: OutsidePrice
    ) -> WindowStatement:
        pieces = list(self._pieces(window, period))
        if all(piece.reading is self.truth for piece in pieces):
            pieces = [Piece(self.truth, window.start, window.stop)]
        charges: Array | float = 0.0
        if priced and self.multipliers.size and (limits := self._expected(0, 1.0).limits):
            shape = (*self.schedule.shape[:2], window.steps)
            charges = limits.charges(window, self.multipliers, math.prod(shape)).reshape(shape)
        return WindowStatement(pieces, window, tree, self.schedule, charges, outside)

    def planned_multipliers(self, s: WindowStatement) -> Array | None:
        """By stated limit of a window, the plan's. None if the firm stated other limits there."""
        if any(len(limits.order) != len(self.multipliers) for limits, _ in s.spans):
            return None
        stated = np.concatenate([limits.order[rows] for limits, rows in s.spans])
        return np.asarray(self.multipliers[stated])

    def outcome(self, windows: FirmOutcome) -> FirmOutcome:
        """What has stood, with the figures that only the windows could give."""
        s = self.truth.statement
        level = s.rows.at(s.columns_of(self.schedule))  # a cycle may not have closed
        s.rows = Rows(
            s.rows.entries, np.minimum(s.rows.lower, level), np.maximum(s.rows.upper, level)
        )
        schedule = self.schedule = s.tidied(self.schedule)
        sales = s.sales(schedule)
        return replace(
            windows,
            schedule=dict(zip(s.names, schedule, strict=True)),
            injections={node: sales[node] for node in s.nodes},
            offers={market: mw for market, mw in sales.items() if market not in s.nodes},
            cost=s.costs(schedule),
            spare=s.most(s.nodes[-1], schedule) - sales[s.nodes[-1]],
        )

    def warnings(self, scenarios: Sequence[str], closes: bool) -> Iterator[str]:
        s, limits = self.truth
        for name, view, one in zip(
            scenarios, s.views, schedules(s.names, self.schedule), strict=True
        ):
            for remark in ask_list(view, "remarks", str, one):
                yield f"In scenario {name}, {self.name} {remark}."
        if limits is None:
            return
        noise = NOTICEABLE * max(abs(self.schedule).max(), 1.0)
        excess, step = limits.excess(self.schedule)
        if excess > noise:
            yield (
                f"{self.name} could not keep one of its limits at step {step}, after what it had"
                " decided on forecasts. It came as near as it could."
            )
        missed = abs(self.schedule - self._planned).ravel()[limits.ends].max(initial=0)
        if closes and missed > noise:
            yield f"{self.name} ends as near as it can to the level it began at, but misses it."

    def _pieces(self, window: Window, period: int) -> Iterator[Piece]:
        """A unit is expected to stay as it last was."""
        yield Piece(self.truth, window.start, window.kept)
        if window.kept == self.schedule.shape[2]:
            return
        last = np.ones(1) if self._share is None else self._share[:, window.kept - 1]
        shares = set(last.tolist())
        # Even with no step to forecast, the limits that reach past the end are a forecast's.
        for ahead, start in enumerate(
            range(window.kept, max(window.stop, window.kept + 1), period)
        ):
            for share in sorted(shares):
                scenarios = None if len(shares) == 1 else last == share
                stop = min(start + period, window.stop)
                yield Piece(self._expected(ahead, share), start, stop, scenarios)

    def _expected(self, ahead: int, share: float) -> Reading:
        if self._share is None and self._foreseen[ahead]:
            return self.truth
        ahead = 0 if self._as_planned[ahead] else ahead
        if (ahead, share) not in self._readings:
            case = self.cases[1 + ahead]
            case = case if share == 1 else at_share(case, self.cases[0], self.name, share)
            self._readings[ahead, share] = self._read(case)
        return self._readings[ahead, share]

    def _read(self, case: Setup) -> Reading:
        firm = make_firm(self.model, case, self.name, self.batch)
        for key, value in (self._learnt or {}).items():
            by_scenario = getattr(value, "shape", None) == (self._plan_scenarios, case.steps)
            firm.__dict__[key] = value[self._rows] if by_scenario else value
        s = Statement(firm, self._tree, case.nodes, read_adders(case, self.name, self.batch))
        if s.names != self._names:
            raise fault(firm, "variables", "must name the same variables on forecasts as in truth")
        return Reading(s, Limits(s, self._planned) if len(s.stated.scenario) else None)


def _alike(name: str, one: Setup, other: Setup) -> bool:
    """Whether a firm has the same keys, and pays the same for fuel and permits, in two cases."""
    mine, theirs = one.firms[name].values, other.firms[name].values
    prices = [read_adders(case, name) for case in (one, other)]
    return all(value is theirs[key] for key, value in mine.items()) and all(
        np.array_equal(*(getattr(each, key) for each in prices)) for key in ("fuel", "tax")
    )
