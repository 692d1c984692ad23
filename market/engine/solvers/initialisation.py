"""Opens the game of a case, and sets its first quantities."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from nashgrid.agents import InputError
from nashgrid.agents.fields import Array
from nashgrid.market.engine.game.aversion import swayed
from nashgrid.market.engine.game.markets import read_places
from nashgrid.market.engine.game.permits import permit_places
from nashgrid.market.engine.game.risk import Risk
from nashgrid.market.engine.problem.setup import Setup
from nashgrid.market.engine.problem.statement import Statement
from nashgrid.market.engine.problem.tree import Tree
from nashgrid.market.engine.solvers.risk_weights import ranked, set_weights
from nashgrid.market.engine.solvers.state import State
from nashgrid.market.options import Options
from nashgrid.market.results.outcome import Outcome

type Schedules = Mapping[str, Mapping[str, Array]]
type Start = float | np.random.Generator | Schedules | None

RISK_WEIGHTS = "risk\N{NO-BREAK SPACE}weights"  # what they go by among the firms of a start


def check_case(case: Setup, options: Options) -> None:
    if not isinstance(case, Setup):
        raise InputError(f"A case is needed, not {case!r:.60}: open it with load_case() first")
    if not case.firms:
        raise InputError("The case has no firms: add at least one")
    if case.rolling is not None:
        raise InputError(
            "A Market holds one equilibrium, and a rolling horizon has one for each window. Use"
            " solve(), or leave `rolling` out with case.with_values({'rolling': None})"
        )
    watch = options.watch
    if watch is not None and not (len(watch) and all(step in range(case.steps) for step in watch)):
        raise InputError(f"watch = {watch!r:.60}: give steps from 0 to {case.steps - 1}")


def read_start(case: Setup, start: Start | Outcome) -> Start:
    """The start as plain data. A generator is forked, so that each batch draws on its own."""
    shape = len(case.scenarios), case.steps
    if start is None:
        return start
    if isinstance(start, np.random.Generator):
        return np.random.default_rng(start.integers(2**63))
    if isinstance(start, Outcome):
        if start.price.shape[::2] != shape:
            raise InputError("start has other scenarios or steps than this case: leave it out")
        schedules = {name: firm.schedule for name, firm in start.outcomes.items()}
        weights = start.risk_weights_by_owner.items()
        by_slot = {owner: np.broadcast_to(each[:, None], shape) for owner, each in weights}
        return schedules | {RISK_WEIGHTS: by_slot}
    if isinstance(start, Mapping) and all(_is_schedule(each, shape) for each in start.values()):
        return start
    if isinstance(start, int | float | np.integer | np.floating) and 0 <= start <= 1:
        return float(start)
    raise InputError(
        f"start = {start!r:.60}: give a result, a share from 0 to 1, or a numpy Generator"
    )


def _is_schedule(given: Any, shape: tuple[int, int]) -> bool:
    try:
        tables = [np.asarray(values, float) for values in given.values()]
    except AttributeError, TypeError, ValueError:
        return False
    return all(table.shape == shape and np.isfinite(table).all() for table in tables)


def open_state(
    case: Setup, scenarios: slice, statements: Sequence[Statement], tree: Tree, accuracy: float
) -> State:
    """The game of these statements, in which a decision common to all scenarios links them."""
    common = any(scope != "tree" for s in statements for scope in s.scopes)
    averse = swayed(case.averse, statements)
    if common or averse or case.has_common_market:
        tree = tree.linked()
    places = [*read_places(case, scenarios, tree), *permit_places(case, tree)]
    return State(statements, places, tree, accuracy, averse)


def set_start(state: State, start: Start, scenarios: slice) -> None:
    """By default, firms that only sell start at half their range, and all others idle."""
    game = state.game
    for s in state.statements:
        given = start.get(s.firm.name, {}) if isinstance(start, Mapping) else {}
        if tuple(given) == s.names:
            state.set_schedule(s, np.array([given[name][scenarios] for name in s.names], float))
            continue
        span = state.spans[s].columns
        share: float | Array
        if isinstance(start, np.random.Generator):
            share = start.random(span.stop - span.start)
        elif isinstance(start, float):
            share = start
        elif all(rate.min() >= 0 for rate in s.rates.values()):
            share = 0.5
        else:
            continue
        width = game.upper[span] - game.lower[span]
        bounded = np.isfinite(width)
        moved = game.lower[span] + share * np.where(bounded, width, 0)
        state.values[span] = np.where(bounded, moved, state.values[span])
    state.values = game.with_level_slacks(state.values)
    if game.risk and start is not None:
        set_weights(state, _first_weights(state, game.risk, start, scenarios))


def _first_weights(state: State, risk: Risk, start: Start, scenarios: slice) -> Array:
    """Those of an earlier result, of a random ranking, or of the profits at the start."""
    if isinstance(start, Mapping):
        given, neutral = start.get(RISK_WEIGHTS, {}), risk.probability
        return np.array([given[o][scenarios, 0] if o in given else neutral for o in risk.owners])
    if isinstance(start, np.random.Generator):
        return risk.worst_weights(start.random(len(risk.likelihood)))
    return ranked(state)


def carried_over(values: Array, old: State, new: State) -> Array:
    """The values of one game in the layout of another, which has the same firms."""
    carried = new.values.copy()
    for before, after in zip(old.statements, new.statements, strict=True):
        kept = dict(
            zip(before.names, values[old.spans[before].columns][before.column], strict=True)
        )
        schedule = np.array([kept.get(name, np.zeros(new.tree.shape)) for name in after.names])
        carried[new.spans[after].columns] = after.columns_of(schedule)
    unowned = [slice(state.players[-1].columns.stop, None) for state in (old, new)]
    if len(values[unowned[0]]) == len(carried[unowned[1]]):
        carried[unowned[1]] = values[unowned[0]]
    return new.game.with_level_slacks(carried)
