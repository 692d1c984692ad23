"""What each method does to a market, and in what order."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from nashgrid.agents import InputError
from nashgrid.agents.fields import Array
from nashgrid.market.engine.core import Engine
from nashgrid.market.engine.game.assembly import SYSTEM_OPERATOR
from nashgrid.market.engine.solvers.diagonalization.stalling import Watchdog
from nashgrid.market.engine.solvers.feasibility import check_feasible
from nashgrid.market.engine.solvers.joint import refine, solve_jointly
from nashgrid.market.engine.solvers.newton.kkt import Conditions
from nashgrid.market.results.diagnosis import OUT_OF_ROUNDS

SMALL = 1500  # firms times steps, up to which `auto` tries diagonalization first


def run(engine: Engine, method: str, from_start: bool) -> None:
    """Run until the market converges or the method has nothing left to try."""
    rounds, state = engine.rounds, engine.state
    rounds.choose_responses(method)
    rules = [s.firm.name for s in state.statements if not s.firm.optimises]
    if rules and method == "newton":
        raise InputError(
            f"Newton's method needs every firm to optimise, but {rules[0]!r} follows a rule of its"
            " own in best_response(): use the method 'auto' or 'diagonalization'"
        )
    if method == "diagonalization":
        _play(engine)
    elif rules or rounds.learners:  # these agents need their turns
        rounds.joint = method == "newton" or state.markets.any_fixed
        _play(engine)
        if not (engine.converged or rounds.joint or rules or engine.round >= engine.last_round):
            rounds.joint = True
            _play(engine)
    else:
        _try_in_turn(engine, _attempts(engine, method, from_start))


def _attempts(engine: Engine, method: str, from_start: bool) -> list[Callable[[], None]]:
    state, newton = engine.state, Newton(engine)
    attempts: list[Callable[[], None]] = [
        lambda: newton.solve(state.values if from_start else None)
    ]
    restarts: list[Callable[[], None]] = [
        lambda: newton.solve(state.values),
        lambda: newton.solve(state.game.lower),
    ]
    if method == "newton" or state.markets.any_fixed:
        return [*attempts, newton.refine_responses, *restarts, newton.refine_responses]
    meshed = any(player.owner == SYSTEM_OPERATOR for player in state.players)
    linked = state.tree.parts < state.tree.shape[0]
    small = len(state.statements) * engine.case.steps <= SMALL and not meshed and not linked
    if small or engine.rounds.by_scipy:
        attempts.insert(0, lambda: _rounds(engine, 10))
    for restart in restarts:
        attempts += [lambda: _rounds(engine, 10), newton.refine, restart]
    return [*attempts, lambda: _rounds(engine, 40), newton.refine]


def _try_in_turn(engine: Engine, attempts: list[Callable[[], None]]) -> None:
    ends = []
    for attempt in attempts:
        attempt()
        if engine.converged:
            return
        if engine.round >= engine.last_round:
            engine.trouble = OUT_OF_ROUNDS
            return
        assert engine.audit is not None
        distance = max(engine.audit.gap.max(), engine.audit.clearing_error)
        ends.append((np.nan_to_num(distance, nan=np.inf), engine.state.point()))
    engine.state.take(min(ends, key=lambda end: end[0])[1])
    engine.confirm()
    engine.trouble = "no attempt settled, and this is the closest that any came"


def _play(engine: Engine, watchdog: Watchdog | None = None) -> None:
    engine.resume(watchdog)
    while engine.running:
        engine.play_round()


def _rounds(engine: Engine, patience: int) -> None:
    """Diagonalization, for as long as it gains a digit every so many rounds."""
    engine.rounds.joint = False
    _play(engine, Watchdog(patience, fall=0.1))


class OutOfRounds(Exception):
    pass


class Newton:
    """Newton's method on all players at once. Each iteration is a round in the market's history."""

    def __init__(self, engine: Engine) -> None:
        self.engine, self.state = engine, engine.state
        self._feasible = False

    def solve(self, near: Array | None) -> None:
        solved = False
        with suppress(OutOfRounds):
            solved = solve_jointly(self.state, near, self._recorder())
        if not (solved or self._feasible):
            check_feasible(self.state, self.engine.rounds.scenarios)
            self._feasible = True
        self.engine.confirm()

    def refine(self) -> None:
        with suppress(OutOfRounds):
            refine(self.state, self._recorder())
        self.engine.confirm()

    def refine_responses(self) -> None:
        """Begin at the better optima that the last check found."""
        found = self.engine.audit
        assert found is not None
        self.state.values, self.state.duals = found.responses, found.duals.copy()
        self.refine()

    def _recorder(self) -> Callable[[Conditions], None]:
        engine, state = self.engine, self.state
        before = state.trades(state.values)

        def record(at: Conditions) -> None:
            nonlocal before
            if engine.round + 1 >= engine.last_round:
                raise OutOfRounds
            if not np.isfinite(at.error):
                return
            state.take(at.point)
            trades, premium = state.trades(state.values), at.point.premium
            weight = state.importance(trades, state.markets.quantity(premium), premium)
            move, before = abs(trades - before) * weight[state.assembly.trade_market], trades
            engine.record("newton", state.largest_by_scenario(move), premium)

        return record
