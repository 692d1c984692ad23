"""The engine of every solve. It holds the state and the history, and judges convergence."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Protocol

import numpy as np

from nashgrid.agents import Firm, InputError
from nashgrid.agents.fields import Array
from nashgrid.market.engine.problem.setup import Setup
from nashgrid.market.engine.problem.statement import Statement
from nashgrid.market.engine.rounds import Rounds
from nashgrid.market.engine.solvers.diagonalization.stalling import CYCLE, Watchdog
from nashgrid.market.engine.solvers.gap.nash_gap import Audit, audit
from nashgrid.market.engine.solvers.initialisation import Start, set_start
from nashgrid.market.engine.solvers.prices.choice import audit_at_chosen_prices
from nashgrid.market.engine.solvers.risk_weights import ranked, set_value_at_risk, set_weights
from nashgrid.market.engine.solvers.state import State
from nashgrid.market.engine.solvers.ties import share_ties
from nashgrid.market.history import Round, trajectories, watched_steps
from nashgrid.market.options import Options
from nashgrid.market.results.aversion import with_solved_weights
from nashgrid.market.results.diagnosis import OUT_OF_ROUNDS, diagnosis, still_learning
from nashgrid.market.results.extraction import read_outcome
from nashgrid.market.results.outcome import Outcome
from nashgrid.market.results.risk import headline_nodes

RANKINGS = 4  # the most risk weights that rounds try, before Newton's method solves for them
NO_TURNS = (
    "scipy responses were asked for, but no player took a turn alone: Newton's method solved this"
    " case, as it must where a demand is fixed or a cap has a bound. To have scipy check the"
    " answer, use verify (--verify)."
)


class Listener(Protocol):
    """Whoever follows a solve."""

    def turns_begin(self) -> None:
        """The firms are about to take their turns."""

    def round_ended(self, entry: Round) -> None:
        """A round of any method has been entered in the history."""


class Engine:
    """Plays rounds of best responses, and records and checks those of Newton's method."""

    def __init__(
        self,
        case: Setup,
        scenarios: slice,
        firms: Sequence[Firm],
        options: Options,
        start: Start,
        read: Sequence[Statement] = (),
    ) -> None:
        self.options = options
        self.listener: Listener | None = None
        self.rounds = Rounds(case, scenarios, firms, options, read)
        set_start(self.state, start, scenarios)
        self.rounds.shed_load()
        self.rounds.joint = self.state.markets.any_fixed and not self._fixed_nodes()
        self.watched = watched_steps(case, options.watch)
        self._headline = np.isin(list(case.nodes), headline_nodes(case))
        self.damping = options.damping or self._safe_damping()
        self.history: list[Round] = []
        self.last_round = options.max_rounds
        self.audit: Audit | None = None
        self.converged = False
        self.responses = "kkt"
        """It is "scipy" once there has been a round of such responses."""
        self._price: Array | None = None
        self._rankings: list[Array] = []
        self._quantities = self.state.quantities()
        self.record("start", np.full(len(self.rounds.scenarios), np.nan))
        self.resume()

    @property
    def case(self) -> Setup:
        return self.rounds.case

    @property
    def state(self) -> State:
        return self.rounds.state

    @property
    def round(self) -> int:
        return len(self.history) - 1

    @property
    def price(self) -> Array:
        if self._price is None:
            self._price = self._prices(self.state.point().premium)
        return self._price

    def take_turn(self, firm: Firm) -> None:
        self._make_ready()
        self.rounds.take_turn(firm)
        self._forget()

    def read_changes(self) -> None:
        """Take up what has been changed in the firms, and go on from the present quantities."""
        if self.rounds.read_changes(self.rounds.firms):
            self._forget()
            self.last_round = self.round + self.options.max_rounds
            self.rounds.shed_load()
            self.resume()

    def resume(self, watchdog: Watchdog | None = None) -> None:
        """Make ready for rounds from the present quantities."""
        self.running, self.trouble = True, ""
        # On a grid, the steep curve at each player's own node can hold its moves to a crawl.
        self._may_crawl = not (watchdog or self.rounds.joint) and self.state.assembly.is_grid
        usual = Watchdog(60, fall=0.1) if self._may_crawl else Watchdog(150, fall=0.9)
        self._watchdog = watchdog or usual
        self._check_below = self.options.tolerance / 2
        self._accelerating = self.options.accelerate
        self.rounds.restart(self.state.values)

    def play_round(self) -> None:
        self._make_ready()
        if self.listener:
            self.listener.turns_begin()
        rounds = self.rounds
        # A firm's move is its answer to the opening, without the extrapolation that led there.
        self.state.values = rounds.opening
        self._quantities = self.state.quantities()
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
        if rounds.by_scipy and not rounds.joint:
            self.responses = "scipy"
        self._append(method, state.largest_by_scenario(abs(move) * weight), premium)

        change, rounds.opening = self.history[-1].largest_move, state.values
        if self._accelerating:
            rounds.extrapolate(move, weight)
        if rounds.learning and not self._may_crawl:  # the point that they seek has moved
            self._watchdog.excuse()
        self.trouble = self._watchdog.verdict(change, trades, weight)
        if self._accelerating and self.trouble.startswith(CYCLE):
            # Across kinks the extrapolation itself can cycle, where plain rounds settle.
            self._accelerating, self.trouble, rounds.opening = False, "", state.values
            self._watchdog.recent.clear()
        if self.round >= self.last_round:
            self.trouble = still_learning(rounds.learning) if rounds.learning else OUT_OF_ROUNDS
        if self.trouble or change <= self._check_below:
            state.values = responses  # a damped point may lie a little outside a firm's limits
            self._judge(change)
        stuck = self.trouble and not self.converged and self.round < self.last_round
        if stuck and rounds.leave_scipy():
            self.resume()
        self.running = not (self.converged or self.trouble)
        self._announce()

    def record(self, method: str, change: Array, premium: Array | None = None) -> None:
        """Enter quantities that another method has set in the history, as a round."""
        self._append(method, change, premium)
        self._announce()

    def confirm(self) -> None:
        """Check quantities that another method has set. The check counts as a round."""
        found = self._check()
        self._quantities = self.state.quantities()  # sharing among like plants is nobody's move
        self._append("check", found.change)
        self._enter(found)
        self._announce()

    def outcome(self, method: str, derivatives: tuple[str, ...] = ()) -> Outcome:
        if self.audit is None:
            self.rounds.find_multipliers()
        found, names = self.audit or audit(self.state), self.rounds.scenarios
        why = ""
        if not self.converged:
            why = diagnosis(
                found, self.options, method, self.round, self.trouble, self.damping, names
            )
        paths = dict(zip(names, trajectories(self.history, self.watched), strict=True))
        outcome = read_outcome(self.case, self.state, found, paths, why, self.options, derivatives)
        if self.round and self.options.responses not in (None, self.responses):
            outcome = replace(outcome, warnings=(*outcome.warnings, NO_TURNS))
        outcome = with_solved_weights(self.case, self.state, outcome)
        return replace(outcome, responses=self.responses)

    def _append(self, method: str, change: Array, premium: Array | None = None) -> None:
        state = self.state
        self._forget()
        if premium is not None:
            self._price = self._prices(premium)
        likely, quantities = np.maximum(state.tree.probability, 1e-300), state.quantities()
        entry = Round(
            method=method,
            change=change,
            gap=audit(state).gap if self.options.record_gap else np.full(len(change), np.nan),
            moves=abs(quantities - self._quantities).max(2).T,
            watched_prices=self.price[:, :, self.watched],
            watched_quantities=quantities[:, :, self.watched].swapaxes(0, 1),
            round=len(self.history),
            mean_price=float(likely @ self.price[:, self._headline].mean((1, 2)) / likely.sum()),
        )
        self.history.append(entry)
        self._quantities = quantities

    def _announce(self) -> None:
        if self.listener:
            self.listener.round_ended(self.history[-1])

    def _judge(self, change: float) -> None:
        """The rounds have settled or are in trouble: measure the gap, and decide how to go on."""
        if not self.rounds.joint:
            set_value_at_risk(self.state)
        found, tolerance = self._check(), self.options.tolerance
        self._enter(found)
        self._check_below = change / 2
        crawls = self._may_crawl and self.trouble and not self.converged
        # No turn decides the share of conduct at a price cap, or risk weights at a tie.
        loose = tolerance if self.state.game.risk else 100 * tolerance
        unowned = found.clearing_error > loose and not self.rounds.joint
        if (crawls or unowned) and self.round < self.last_round:
            self.rounds.joint = bool(crawls) or not self._rank_again()
            self.resume()
        elif found.change.max() > 100 * max(change, tolerance):
            # The check found a better optimum, which warm starts had missed.
            self.state.duals = found.duals.copy()
            self.rounds.restart(found.responses)
            self._check_below = max(self._check_below, tolerance / 2 * self.rounds.joint)
        elif found.unsolved and change <= tolerance / 10:
            self.trouble = "the best responses settled short of an optimum"

    def _rank_again(self) -> bool:
        """Give averse owners the weights that their profits imply, unless those were tried."""
        if (risk := self.state.game.risk) is None or len(self._rankings) >= RANKINGS:
            return False
        self._rankings.append(risk.weights(self.state.values))
        weights = ranked(self.state)
        if any(np.allclose(weights, tried) for tried in self._rankings):
            return False
        set_weights(self.state, weights)
        return True

    def _check(self) -> Audit:
        """Measure the Nash gap at the quantities as they would be reported."""
        self.state.values = self.state.values.copy()
        share_ties(self.state, self.rounds.ties)
        self.rounds.find_multipliers()
        self._price = None
        return audit_at_chosen_prices(self.case, self.state, self.options.tolerance)

    def _enter(self, found: Audit) -> None:
        self.audit, self.converged = found, found.passes(self.options.tolerance)
        self.history[-1] = replace(self.history[-1], gap=found.gap, converged=self.converged)

    def _forget(self) -> None:
        """The quantities or the firms have changed."""
        self._price, self.audit, self.converged = None, None, False

    def _prices(self, premium: Array) -> Array:
        return self.state.by_slot(self.state.markets.floor + premium)

    def _fixed_nodes(self) -> list[str]:
        return [name for name, node in self.case.nodes.items() if not node.sloped]

    def _make_ready(self) -> None:
        if self.rounds.method is None:
            self.rounds.choose_responses("diagonalization")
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
