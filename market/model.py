"""The market as a Mesa model. One step is one round of best responses.

It also holds the state and the history of a solve by Newton's method, and judges convergence.
"""

from collections.abc import Callable
from typing import Any

import mesa
import numpy as np

from nashgrid.agents import Firm, InputError, Schedule
from nashgrid.agents.fields import Array
from nashgrid.market.engine.problem.firms import make_firm, release
from nashgrid.market.engine.problem.setup import Setup
from nashgrid.market.engine.solvers.diagonalization.stalling import Watchdog
from nashgrid.market.engine.solvers.gap.nash_gap import Audit, audit
from nashgrid.market.engine.solvers.initialisation import Start, check_case, read_start, set_start
from nashgrid.market.engine.solvers.state import State
from nashgrid.market.engine.solvers.ties import share_ties
from nashgrid.market.history import RECORDED, Progress, trajectories, watched_steps
from nashgrid.market.options import Options, not_one_of
from nashgrid.market.results.diagnosis import OUT_OF_ROUNDS, diagnosis
from nashgrid.market.results.extraction import as_result, read_outcome
from nashgrid.market.results.outcome import Outcome
from nashgrid.market.results.result import Result
from nashgrid.market.rounds import Rounds

__all__ = ["Market", "Progress"]


class Market(mesa.Model):  # type: ignore[misc]
    """Diagonalization on a case: `step()` runs a round, and `run_model()` runs to the end.

    Then `converged` says whether it found an equilibrium, and `trouble` why not. `price` is
    (scenarios, nodes, steps), and `round` counts the rounds. `schedule(firm)` and `result()` give
    the present point. A change to a firm's keys takes effect in the next round.

    The keywords are `start`, `rng` and those of `solve` that shape the rounds. Its other members
    serve the solver, and may change.
    """

    def __init__(
        self,
        case: Setup,
        *,
        scenarios: slice = slice(None),
        start: Start | Outcome = None,
        progress: Callable[[Progress], None] | None = None,
        rng: Any = 0,
        **options: Any,
    ) -> None:
        super().__init__(rng=rng)
        self.options, self._progress = Options(**options), progress
        check_case(case, self.options)
        try:
            firms = [make_firm(self, case, name, scenarios) for name in case.firms]
        finally:
            release(self)
        self.rounds = Rounds(case, scenarios, firms, self.options)
        set_start(self.state, read_start(case, start), scenarios)
        self.rounds.shed_load()
        self.rounds.joint = self.state.markets.any_fixed and not self._fixed_nodes()
        self.watched = watched_steps(case, self.options.watch)
        self.damping = self.options.damping or self._safe_damping()
        self.datacollector = mesa.DataCollector({name: name for name in RECORDED})
        self.round, self.converged, self.trouble = -1, False, ""
        self.last_round = self.options.max_rounds
        self.audit: Audit | None = None
        self._price: Array | None = None
        self._quantities = self.state.quantities()
        self.record("start", np.full(len(self.rounds.scenarios), np.nan))
        self.resume()

    @property
    def case(self) -> Setup:
        """With any changes that have been made to the agents."""
        return self.rounds.case

    @property
    def state(self) -> State:
        return self.rounds.state

    @property
    def price(self) -> Array:
        if self._price is None:
            self._set_price(self.state.point().premium)
        assert self._price is not None
        return self._price

    def schedule(self, firm: str) -> Schedule:
        """A firm's present decisions, each as (scenarios, steps)."""
        if faults := not_one_of("firm", firm, tuple(self.case.firms)):
            raise InputError(*faults)
        s = self.state.statements[list(self.case.firms).index(firm)]
        return dict(zip(s.names, self.state.schedule(s), strict=True))

    def result(self) -> Result:
        """The present point with its Nash gap, whether or not it is an equilibrium."""
        self._read_changes()
        with np.errstate(all="ignore"):
            return as_result(self.case, self.outcome("diagonalization"))

    @np.errstate(all="ignore")
    def step(self) -> None:
        self._read_changes()
        self.play_round()
        if not self.running:
            # Mesa 3.3's `batch_run` reads the row before the last, so the end is there twice.
            self.steps += 1
            self.datacollector.collect(self)

    def run_model(self) -> None:
        self._read_changes()
        super().run_model()

    def take_turn(self, firm: Firm) -> None:
        """What a firm's `step()` does."""
        self._check_sloped()
        self.rounds.take_turn(firm)
        self._price, self.audit, self.converged = None, None, False

    def resume(self, watchdog: Watchdog | None = None) -> None:
        """Make ready for rounds from the present quantities."""
        self.running, self.trouble = True, ""
        # On a grid, the steep curve at each player's own node can hold its moves to a crawl.
        self._may_crawl = not (watchdog or self.rounds.joint) and self.state.assembly.is_grid
        usual = Watchdog(60, fall=0.1) if self._may_crawl else Watchdog(150, fall=0.9)
        self._watchdog = watchdog or usual
        self._check_below = self.options.tolerance / 2
        self.rounds.restart(self.state.values)

    def play_round(self) -> None:
        self._check_sloped()
        rounds, options = self.rounds, self.options
        rounds.play()
        state, opening, responses = self.state, rounds.opening, self.state.values
        before = state.trades(opening)
        move = state.trades(responses) - before
        if self.damping < 1:
            state.values = opening + self.damping * (responses - opening)
        trades, consumption = before + self.damping * move, state.consumption(state.values)
        premium = state.premium(consumption)
        weight = state.importance(trades, consumption, premium)[state.assembly.trade_market]
        method = "newton" if rounds.joint else "diagonalization"
        self.record(method, state.largest_by_scenario(abs(move) * weight), premium)

        change, rounds.opening = self.largest_move, state.values
        if options.accelerate:
            rounds.extrapolate(move, weight)
        self.trouble = self._watchdog.verdict(change, trades, weight)
        if self.round >= self.last_round:
            self.trouble = OUT_OF_ROUNDS
        if self.trouble or change <= self._check_below:
            state.values = responses  # a damped point may lie a little outside a firm's limits
            self._judge(change)
        self.running = not (self.converged or self.trouble)

    def confirm(self) -> None:
        """Check quantities that another method has set. The check counts as a round."""
        found = self._check()
        self.record("check", found.change)
        self._enter(found)

    def record(self, method: str, change: Array, premium: Array | None = None) -> None:
        """Enter the present quantities in the history, as a round."""
        state = self.state
        self._set_price(state.point().premium if premium is None else premium)
        self.round += 1
        self.method, self.change, self.audit, self.converged = method, change, None, False
        self.gap = audit(state).gap if self.options.record_gap else np.full(len(change), np.nan)
        self.largest_move, self.nash_gap = float(change.max()), float(self.gap.max())
        likely = np.maximum(state.tree.probability, 1e-300)
        self.mean_price = float(likely @ self.price.mean((1, 2)) / likely.sum())
        quantities = state.quantities()
        self.moves = abs(quantities - self._quantities).max(2).T
        self._quantities = quantities
        self.watched_prices = self.price[:, :, self.watched]
        self.watched_quantities = quantities[:, :, self.watched].swapaxes(0, 1)
        self.datacollector.collect(self)
        if self._progress and self.round:
            self._progress(
                Progress(tuple(self.rounds.scenarios), method, self.round, self.largest_move)
            )

    def outcome(self, method: str, derivatives: tuple[str, ...] = ()) -> Outcome:
        found, names = self.audit or audit(self.state), self.rounds.scenarios
        why = ""
        if not self.converged:
            why = diagnosis(
                found, self.options, method, self.round, self.trouble, self.damping, names
            )
        paths = dict(
            zip(names, trajectories(self.datacollector.model_vars, self.watched), strict=True)
        )
        return read_outcome(self.case, self.state, found, paths, why, self.options, derivatives)

    def _judge(self, change: float) -> None:
        """The rounds have settled or are in trouble: measure the gap, and decide how to go on."""
        found, tolerance = self._check(), self.options.tolerance
        self._enter(found)
        self._check_below = change / 2
        crawls = self._may_crawl and self.trouble and not self.converged
        # No player decides the share of conduct at a price cap. Newton's method finds it.
        unowned = found.clearing_error > 100 * tolerance and not self.rounds.joint
        if (crawls or unowned) and self.round < self.last_round:
            self.rounds.joint = True
            self.resume()
        elif found.change.max() > 100 * max(change, tolerance):
            # The check found a better optimum, which warm starts had missed.
            self.state.duals = found.duals.copy()
            self.rounds.restart(found.responses)
            self._check_below = max(self._check_below, tolerance / 2 * self.rounds.joint)
        elif found.unsolved and change <= tolerance / 10:
            self.trouble = "the best responses settled short of an optimum"

    def _check(self) -> Audit:
        """Measure the Nash gap at the quantities as they would be reported."""
        self.state.values = self.state.values.copy()
        share_ties(self.state, self.rounds.ties)
        self._price = None
        return audit(self.state)

    def _enter(self, found: Audit) -> None:
        self.audit, self.converged = found, found.passes(self.options.tolerance)
        self.gap, self.nash_gap = found.gap, float(found.gap.max())
        for name in ("gap", "nash_gap", "converged"):
            self.datacollector.model_vars[name][-1] = getattr(self, name)

    def _read_changes(self) -> None:
        self.rounds.changes.check_members(self.agents)
        if self.rounds.read_changes(self.rounds.firms):
            self._price, self.audit, self.converged = None, None, False
            self.last_round = self.round + self.options.max_rounds
            self.rounds.shed_load()
            self.resume()

    def _set_price(self, premium: Array) -> None:
        self._price = self.state.by_slot(self.state.markets.floor + premium)

    def _fixed_nodes(self) -> list[str]:
        return [name for name, node in self.case.nodes.items() if not node.sloped]

    def _check_sloped(self) -> None:
        if self.state.markets.any_fixed and not self.rounds.joint:
            raise InputError(
                "Diagonalization reads each price off a demand curve, and the node"
                f" {self._fixed_nodes()[0]!r} is a fixed load or a junction, which has none. Solve"
                " this case by the method 'auto' or 'newton'."
            )

    def _safe_damping(self) -> float:
        """Under Jacobi, n players who all answer one shortfall overshoot it up to n times."""
        if self.options.order == "gauss-seidel":
            return 1.0
        markets = np.concatenate([self.state.assembly.trade_market, self.state.game.caps.market])
        return float(2 / (np.bincount(markets).max() + 1))
