"""The market as a Mesa model, whose agents are the firms. One step is one round of the engine."""

from collections.abc import Callable
from typing import Any

import mesa
import numpy as np

from nashgrid.agents import Firm, InputError, Schedule
from nashgrid.agents.fields import Array
from nashgrid.market.engine.core import Engine
from nashgrid.market.engine.problem.firms import make_firm
from nashgrid.market.engine.problem.readings import Readings
from nashgrid.market.engine.problem.setup import Setup
from nashgrid.market.engine.solvers.initialisation import Start, check_case, read_start
from nashgrid.market.engine.solvers.state import State
from nashgrid.market.history import RECORDED, Progress, Round
from nashgrid.market.options import Options, not_one_of
from nashgrid.market.results.extraction import as_result
from nashgrid.market.results.outcome import Outcome
from nashgrid.market.results.result import Result

__all__ = ["Market", "Progress"]


class Market(mesa.Model):  # type: ignore[misc]
    """Diagonalization on a case: `step()` runs a round, and `run_model()` runs to the end.

    Then `converged` says whether it found an equilibrium, and `trouble` why not. `price` is
    (scenarios, nodes, steps), and `round` counts the rounds. `schedule(firm)` and `result()` give
    the present point. A change to a firm's keys takes effect in the next round.

    The keywords are `start`, `rng` and those of `solve` that shape the rounds. Its other members
    serve the solver, and may change.
    """

    steps: int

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
        checked, self._progress = Options(**options), progress
        check_case(case, checked)
        firms = [make_firm(self, case, name, scenarios) for name in case.firms]
        read = start.statements(case, scenarios, firms) if isinstance(start, Readings) else ()
        self.engine = Engine(case, scenarios, firms, checked, read_start(case, start), read)
        self.engine.listener = self
        self.datacollector = mesa.DataCollector({name: name for name in RECORDED})
        self._stepping = self._rests = False
        self.round_ended(self.engine.history[0])

    @property
    def case(self) -> Setup:
        """With any changes that have been made to the agents."""
        return self.engine.case

    @property
    def price(self) -> Array:
        return self.engine.price

    @property
    def trouble(self) -> str:
        return self.engine.trouble

    @property
    def state(self) -> State:
        return self.engine.state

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

    def outcome(self, method: str, derivatives: tuple[str, ...] = ()) -> Outcome:
        return self.engine.outcome(method, derivatives)

    @np.errstate(all="ignore")
    def step(self) -> None:
        self._read_changes()
        if self._rests and not self.running:
            self.steps -= 1
            return
        self._stepping = True
        try:
            self.engine.play_round()
        finally:
            self._stepping = False
        if not self.running:  # users' programs count on the end being there twice
            self.steps += 1
            self.datacollector.collect(self)

    def run_model(self) -> None:
        self._read_changes()
        super().run_model()

    def run_for(self, duration: float) -> None:
        """Run up to so many rounds. They stop at the equilibrium, until an event changes a firm."""
        self._rests = True
        try:
            super().run_for(duration)
        finally:
            self._rests = False

    def run_until(self, end_time: float) -> None:
        """As `run_for`, up to a time on Mesa's clock."""
        self.run_for(end_time - self.time)

    def take_turn(self, firm: Firm) -> None:
        """What a firm's `step()` does."""
        self.engine.take_turn(firm)
        self.converged = False

    def turns_begin(self) -> None:
        if not self._stepping:  # Mesa counts only the steps that it runs
            self.steps += 1

    def round_ended(self, entry: Round) -> None:
        for name in RECORDED:
            setattr(self, name, getattr(entry, name))
        self.running = self.engine.running
        self.datacollector.collect(self)
        if self._progress and entry.round:
            scenarios = tuple(self.engine.rounds.scenarios)
            self._progress(Progress(scenarios, entry.method, entry.round, entry.largest_move))

    def _read_changes(self) -> None:
        engine = self.engine
        engine.rounds.changes.check_members(self.agents)
        last = engine.state
        engine.read_changes()
        if engine.state is not last:
            self.running, self.converged = True, False
