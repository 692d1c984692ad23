"""One round of diagonalization, in which each agent takes its turn."""

from collections.abc import Iterable, Sequence

from nashgrid.agents import Firm, InputError
from nashgrid.agents.fields import Array
from nashgrid.market.changes import Changes, has_learnt, takes_own_turn
from nashgrid.market.engine.problem.adders import read_adders
from nashgrid.market.engine.problem.callbacks import ask
from nashgrid.market.engine.problem.setup import Setup
from nashgrid.market.engine.problem.statement import Statement
from nashgrid.market.engine.problem.tree import Tree
from nashgrid.market.engine.solvers.diagonalization.anderson import Anderson
from nashgrid.market.engine.solvers.diagonalization.turns import Turns
from nashgrid.market.engine.solvers.feasibility import check_feasible
from nashgrid.market.engine.solvers.initialisation import carried_over, open_state
from nashgrid.market.engine.solvers.joint import refine, solve_jointly
from nashgrid.market.engine.solvers.state import State
from nashgrid.market.engine.solvers.ties import find_ties
from nashgrid.market.options import Options

# SLSQP is dense, so its time grows as the cube of the variables that a player's limits tie.
QUICK_BLOCK = 400
LARGEST_BLOCK = 1500
QUICK_PLAYER = 2000  # a player's columns in one part of the game


class Rounds:
    """Holds the state, and reads a firm's problem again whenever its agent has changed."""

    def __init__(
        self,
        case: Setup,
        batch: slice,
        firms: Sequence[Firm],
        options: Options,
        read: Sequence[Statement] = (),
    ) -> None:
        """If the firms' problems are already `read`, they stay as they are, and no agent learns."""
        self.case, self.batch, self.firms, self.options = case, batch, firms, options
        self.scenarios = list(case.scenarios)[batch]
        self.learners = {firm.name for firm in firms if not read and takes_own_turn(type(firm))}
        self._steps_agents = not read
        self.learning: list[str] = []
        """The firms that changed their problem, or the state of their rule, in the last round."""
        self.joint = False
        """Whether all who optimise take one turn together, by Newton's method."""
        self.method: str | None = None
        """The method for which the responses were chosen."""
        self.by_scipy = False
        self._tree = Tree.of(case, batch)
        self._open(read or [self._read(firm) for firm in firms])
        self.changes = Changes(() if read else firms)
        self.opening = self.state.values
        """The values from which the next round starts."""
        self._anderson: Anderson | None = None
        self._waiting: set[str] | None = None
        self._cleared_jointly = False

    def choose_responses(self, method: str) -> None:
        """Unless told, only diagonalization uses scipy, and only where that is quick."""
        self.method, asked = method, self.options.responses
        self.by_scipy = asked == "scipy" or (
            asked is None and method == "diagonalization" and self._suits_scipy()
        )
        self.turns.by_scipy = self.by_scipy
        if asked == "scipy" and method != "newton":
            self._check_size()

    def leave_scipy(self) -> bool:
        """Go on with KKT responses, which are finer, unless scipy's were asked for. Says if so."""
        if leaves := self.by_scipy and self.options.responses is None and not self.joint:
            self.by_scipy = self.turns.by_scipy = False
        return leaves

    def restart(self, opening: Array) -> None:
        self.opening, self._anderson = opening, None

    def shed_load(self) -> None:
        """Hold prices at their caps, after quantities were set from outside a round."""
        self.turns.look(self.state.values)
        self.turns.shed_load()

    def find_multipliers(self) -> None:
        """scipy's responses come without them, and shadow prices and derivatives need them."""
        if self.turns.scipy_answered:
            self.turns.scipy_answered = False
            self.turns.find_multipliers()

    def play(self) -> None:
        """Give every firm its turn, from the opening values."""
        self.state.values = self.opening.copy()
        self.turns.look(self.opening)
        order = [s.firm for player in self.state.players for s in player.statements]
        self._waiting, self.learning = {firm.name for firm in order}, []
        try:
            if self.joint:
                self._each(firm for firm in order if firm.optimises)
                self._clear_jointly()
                self._each(firm for firm in order if not firm.optimises)
            else:
                self._each(order)
                self.turns.shed_load()
            if self.learners:
                self.read_changes(self.firms)
        finally:
            self._waiting = None

    def take_turn(self, firm: Firm) -> None:
        """An owner responds for all its firms together, once the last of them has had its step."""
        if self._waiting is None:  # it was called from outside a round
            self.read_changes(self.firms)
            self.state.values = self.state.values.copy()
            self.turns.look(self.state.values)
            self.turns.respond(self.state.player_of[firm.name])
            self.shed_load()
            self.restart(self.state.values)
            return
        self._waiting.discard(firm.name)
        team = [s.firm for s in self.state.player_of[firm.name].statements]
        if not any(member.name in self._waiting for member in reversed(team)):
            if self.learners:
                self.read_changes(team)
            if not (self.joint and firm.optimises):
                self.turns.respond(self.state.player_of[firm.name])

    def extrapolate(self, move: Array, weight: Array) -> None:
        if self._anderson is None:
            self._anderson = Anderson(self.state)
        self.opening = self._anderson.extrapolate(self.state, move, weight)

    def read_changes(self, firms: Iterable[Firm]) -> bool:
        """Take up what has been changed in these firms. Says whether anything was."""
        self.case, names = self.changes.apply(self.case, self.batch, firms)
        if not names:
            return False
        old = self.state
        self._open([self._read(s.firm) if s.firm.name in names else s for s in old.statements])
        new = self.state
        for before, after in zip(old.statements, new.statements, strict=True):
            name = after.firm.name
            if name in names and name not in self.learning and has_learnt(before, after):
                self.learning.append(name)
        new.values, self.opening = (carried_over(v, old, new) for v in (old.values, self.opening))
        new.balance_price = old.balance_price
        if len(new.duals) == len(old.duals):
            new.duals = old.duals
        if _layout(new) != _layout(old):
            self._anderson = None
        self.turns.look(new.values if self.turns.in_turn else self.opening)
        return True

    def _read(self, firm: Firm) -> Statement:
        adders = read_adders(self.case, firm.name, self.batch)
        return Statement(firm, self._tree, self.case.nodes, adders)

    def _open(self, statements: Sequence[Statement]) -> None:
        accuracy = min(max(self.options.tolerance / 100, 1e-13), 1e-9)
        self.state: State = open_state(self.case, self.batch, statements, self._tree, accuracy)
        self.turns = Turns(self.state, self.options.order == "gauss-seidel", self.by_scipy)
        self.ties = find_ties(self.state)

    def _suits_scipy(self) -> bool:
        state = self.state
        return all(
            (player.columns.stop - player.columns.start) / state.tree.parts <= QUICK_PLAYER
            and self.turns.programme(player).programme.largest_block <= QUICK_BLOCK
            for player in state.players
        )

    def _check_size(self) -> None:
        for player in self.state.players:
            if (count := self.turns.programme(player).programme.largest_block) > LARGEST_BLOCK:
                raise InputError(
                    f"The limits of {player.owner!r} tie {count:,} decisions together, and scipy"
                    f" takes at most {LARGEST_BLOCK:,}: use responses 'kkt', or a shorter horizon"
                )

    def _each(self, firms: Iterable[Firm]) -> None:
        assert self._waiting is not None
        for firm in firms:
            if firm.name in self.learners:
                ask(firm, "step")
            elif self._steps_agents:
                Firm.step(firm)  # a user's `step` that needs arguments is not a turn
            if firm.name in self._waiting:  # an override need not call super().step()
                self.take_turn(firm)

    def _clear_jointly(self) -> None:
        state = self.state
        with state.holding([player for player in state.players if not player.optimises]):
            if not ((self._cleared_jointly and refine(state)) or solve_jointly(state, None)):
                check_feasible(state, self.scenarios)
        self._cleared_jointly = True
        self.turns.look(state.values)


def _layout(state: State) -> list[tuple[slice, slice]]:
    ends = slice(len(state.values)), slice(state.tree.parts)
    return [*((player.columns, player.trades) for player in state.players), ends]
