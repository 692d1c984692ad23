"""Solves the windows of a batch of scenarios in turn, and keeps the steps of each that stand."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import mesa
import numpy as np

from nashgrid.agents import Firm, InputError
from nashgrid.agents.fields import Array
from nashgrid.market.batches import SLOTS, batches
from nashgrid.market.engine.core import Engine
from nashgrid.market.engine.problem.adders import cap_place
from nashgrid.market.engine.problem.series import map_series
from nashgrid.market.engine.problem.setup import Branch, Node, Setup
from nashgrid.market.engine.problem.tree import Tree
from nashgrid.market.history import Progress
from nashgrid.market.options import Options
from nashgrid.market.results.outcome import Outcome
from nashgrid.market.rolling.course import Course
from nashgrid.market.rolling.forecasts import expected, plan_rows, whole_horizon
from nashgrid.market.rolling.limits import Window
from nashgrid.market.rolling.nearest import settle
from nashgrid.market.rolling.plan import Plan, dual_scale
from nashgrid.market.rolling.record import Record
from nashgrid.market.rolling.statement import WindowStatement

TOGETHER = 4
"""Scenarios of a long horizon that share their windows' fixed costs. Each more takes memory."""


def window_batches(case: Setup) -> list[slice]:
    """A window is short, so a batch may hold more scenarios than the whole horizon's would."""
    assert case.rolling is not None
    scenarios = min(SLOTS // case.rolling.window, TOGETHER)
    return batches(case, max(scenarios * case.steps, SLOTS))


def roll(
    case: Setup,
    batch: slice,
    method: str,
    options: Options,
    plan: Plan,
    progress: Callable[[Progress], None] | None = None,
) -> Outcome:
    with np.errstate(all="ignore"):
        model = RollingMarket(case, batch, method, options, plan)
        for number, window in enumerate(model.windows(), 1):
            engine = model.clear(window)
            if progress:
                progress(Progress(model.names, "window", number, engine.history[-1].largest_move))
        outcome = model.outcome()
    model.__dict__.clear()  # agents and their model refer to each other
    return outcome


class RollingMarket(mesa.Model):  # type: ignore[misc]
    """The model of the agents in all the windows."""

    def __init__(
        self, case: Setup, batch: slice, method: str, options: Options, plan: Plan
    ) -> None:
        super().__init__(rng=0)
        assert case.rolling is not None
        self.rolling, self.batch, self.method = case.rolling, batch, method
        self.options = replace(options, watch=(0,), record_gap=False)
        self.options = replace(self.options, responses=options.responses or "kkt")
        self.names, rows = tuple(case.scenarios)[batch], plan_rows(case)
        ahead = range(len(self.rolling.forecasts))
        self.cases = [
            _at_plans_prices(each, plan.outcome, rows)
            for each in (whole_horizon(case), *(expected(case, days) for days in ahead))
        ]
        self.record = Record(plan.outcome, rows[batch], self.names, case)
        self.courses = [
            Course(name, self.cases, batch, self, plan, rows[batch]) for name in case.firms
        ]
        self._demand = [_demand(each) for each in self.cases]

    def windows(self) -> Iterator[Window]:
        steps, rolling = self.cases[0].steps, self.rolling
        for start in range(0, steps, rolling.keep):
            yield Window(
                start, min(start + rolling.keep, steps), min(start + rolling.window, steps)
            )

    def take_turn(self, firm: Firm) -> None:
        self.engine.take_turn(firm)

    def clear(self, window: Window) -> Engine:
        self.window, case, rolling = window, self._case(window), self.rolling
        tree = Tree.of(case)
        statements = [
            course.statement(window, rolling.period, tree, rolling.follows_plan, self._price)
            for course in self.courses
        ]
        start = {s.firm.name: dict(zip(s.names, s.planned, strict=True)) for s in statements}
        firms = [s.firm for s in statements]
        engine = self.engine = Engine(case, slice(None), firms, self.options, start, statements)
        self._guess(statements, window)
        try:
            settle(engine, statements, self.method, rolling.follows_plan)
        except InputError as error:
            where = f"In the window from step {window.start}, counting its steps from there"
            raise InputError(*(f"{where}: {fault}" for fault in error.faults)) from None
        outcome, kept = engine.outcome(self.method), window.kept - window.start
        self.record.keep(outcome, window)
        for course, s in zip(self.courses, statements, strict=True):
            course.schedule[..., window.start : window.kept] = engine.state.schedule(s)[..., :kept]
        return engine

    def outcome(self) -> Outcome:
        found = self.record.outcome()
        firms = {each.name: each.outcome(found.outcomes[each.name]) for each in self.courses}
        closes = self.rolling.follows_plan
        warnings = [text for each in self.courses for text in each.warnings(self.names, closes)]
        return replace(found, outcomes=firms, warnings=(*warnings, *found.warnings))

    def _case(self, window: Window) -> Setup:
        truth, period = self.cases[0], self.rolling.period

        def cut(series: Array, *forecasts: Array) -> Array:
            starts = range(window.kept, window.stop, period)
            parts = [
                forecast[self.batch, start : min(start + period, window.stop)]
                for start, forecast in zip(starts, forecasts, strict=False)
            ]
            return np.concatenate([series[self.batch, window.start : window.kept], *parts], 1)

        branches = {
            name: Branch(parent, step - window.start)
            for name in self.names
            if name in truth.branches
            for parent, step in [truth.branches[name]]
            if step > window.start
        }
        return Setup(
            name=truth.name,
            steps=window.steps,
            step_hours=truth.step_hours,
            scenarios={name: truth.scenarios[name] for name in self.names},
            firms=truth.firms,
            branches=branches,
            **map_series(cut, (len(truth.scenarios), truth.steps), *self._demand),
        )

    def _guess(self, statements: list[WindowStatement], window: Window) -> None:
        """Give the state the plan's multipliers and prices, since the plan may be the answer."""
        state = self.engine.state
        for course, s in zip(self.courses, statements, strict=True):
            if len(s.stated.scenario) and (stated := course.planned_multipliers(s)) is not None:
                duals, used = state.duals[state.spans[s].rows], s.reduced.row >= 0
                duals[s.reduced.row[used]] = (stated * dual_scale(state, s))[used]
        for place in state.markets.places:
            price = self.record.price_at(place.name)[:, window.start : window.stop]
            state.balance_price[state.markets.span[place.name]] += price.ravel()[place.first]

    def _price(self, name: str, scenario: int, more: Array) -> Array:
        """At every step, as it stood or is planned, if so much more were injected."""
        price: Array = self.record.price_at(name)[scenario]
        prices = []
        for case in self.cases[:2]:
            node, w = case.nodes[name], self.batch.start + scenario
            if not node.sloped:
                return np.array(price, float)
            curve = node.demand.select(slice(w, w + 1), slice(None))
            premium = curve.premium(self.record.served(name)[scenario] + more)
            prices.append(np.minimum(node.floor[w] + premium, np.maximum(node.cap[w], price)))
        return np.asarray(np.where(np.arange(len(price)) < self.window.start, *prices))


def _at_plans_prices(case: Setup, plan: Outcome, rows: Any) -> Setup:
    """The case with each cap as a tax, at the price that the plan found for it."""
    caps = {
        name: replace(cap, bound=None, price=plan.market_price[cap_place(name)][rows])
        for name, cap in case.caps.items()
        if cap.bound is not None
    }
    return replace(case, caps={**case.caps, **caps})


def _demand(case: Setup) -> Mapping[str, Any]:
    """The fields of a window's case that vary by step. Capacity has been sold in the plan."""

    def with_cap(node: Node) -> Node:
        return node if node.price_cap is None else replace(node, price_cap=node.cap)

    return {
        "nodes": {name: with_cap(node) for name, node in case.nodes.items()},
        "markets": {
            name: replace(market, buyer=with_cap(market.buyer))
            for name, market in case.markets.items()
            if market.product != "capacity"
        },
        "caps": case.caps,
    }
