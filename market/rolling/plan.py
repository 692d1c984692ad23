"""The plan: one equilibrium of the whole horizon, on the forecasts alone."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from nashgrid.agents.fields import Array
from nashgrid.market.batches import join_outcomes
from nashgrid.market.changes import Changes
from nashgrid.market.engine.problem.setup import Setup
from nashgrid.market.engine.problem.sparse import add_up
from nashgrid.market.engine.problem.statement import Statement
from nashgrid.market.engine.solvers.initialisation import Start
from nashgrid.market.engine.solvers.state import State
from nashgrid.market.history import Progress
from nashgrid.market.methods import run
from nashgrid.market.model import Market
from nashgrid.market.options import Options
from nashgrid.market.results.outcome import Outcome
from nashgrid.market.rolling.forecasts import plan_case


@dataclass(frozen=True, eq=False)
class Plan:
    outcome: Outcome
    multipliers: Mapping[str, Sequence[Array]]
    """By firm and scenario, that of each limit as the firm stated it, in money an hour."""
    learnt: Mapping[str, Mapping[str, Any]]
    """By firm that learns, the attributes that it has changed. It keeps them in every window."""


def make_plan(
    case: Setup,
    scenarios: slice,
    method: str,
    options: Options,
    start: Start,
    progress: Callable[[Progress], None] | None = None,
) -> Plan:
    """For a batch of the plan's scenarios."""
    with np.errstate(all="ignore"):
        keys = {"scenarios": scenarios, "start": start, "progress": progress}
        market = Market(plan_case(case), **keys, **asdict(options))  # type: ignore[arg-type]
        engine = market.engine
        learners = [firm for firm in engine.rounds.firms if firm.name in engine.rounds.learners]
        changes = Changes(learners)
        run(engine, method, from_start=start is not None)
        outcome, state = engine.outcome(method), engine.state
    multipliers = {
        s.firm.name: np.split(
            stated_multipliers(state, s),
            np.searchsorted(s.stated.scenario, np.arange(1, state.tree.shape[0])),
        )
        for s in state.statements
    }
    learnt = {
        firm.name: {key: vars(firm)[key] for key in changes.changed(firm) if key in vars(firm)}
        for firm in learners
    }
    market.__dict__.clear()  # agents and their model refer to each other
    return Plan(outcome, multipliers, learnt)


def join_plans(plans: Sequence[Plan]) -> Plan:
    multipliers = {
        name: [each for plan in plans for each in plan.multipliers[name]]
        for name in plans[0].multipliers
    }
    # A firm that learns makes all scenarios one batch.
    return Plan(join_outcomes([plan.outcome for plan in plans]), multipliers, plans[0].learnt)


def stated_multipliers(state: State, s: Statement) -> Array:
    """By limit as the firm stated it, its multiplier should its scenario come about."""
    duals = np.append(state.duals[state.spans[s].rows], 0.0)
    return np.asarray(duals[s.reduced.row] / dual_scale(state, s))


def dual_scale(state: State, s: Statement) -> Array:
    """By stated limit, the solver's multiplier for one unit of its own."""
    row = s.reduced.row
    # Rows that were merged into one share its multiplier, as their scenarios share its weight.
    weight = add_up(row + 1, state.weight_of(s)[s.stated.scenario, 0], len(s.rows.lower) + 1)
    return np.asarray(weight[row + 1] * np.where(row < 0, 1.0, s.reduced.scale))
