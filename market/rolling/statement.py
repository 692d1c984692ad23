"""A firm's problem in one window, cut out of its problems over the whole horizon."""

from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from functools import cached_property, partial
from operator import attrgetter
from typing import Any

import numpy as np

from nashgrid.agents import Firm
from nashgrid.agents.fields import Array
from nashgrid.market.engine.game.kirchhoff import is_ac_line
from nashgrid.market.engine.problem.adders import NO_ADDERS, Adders
from nashgrid.market.engine.problem.constraints import NO_ROWS, Rows, Stated, merge_repeats
from nashgrid.market.engine.problem.costs import Cost
from nashgrid.market.engine.problem.probes import PROBE_WIDTH
from nashgrid.market.engine.problem.sparse import NO_INDEX, Entries, Index, join
from nashgrid.market.engine.problem.statement import Statement
from nashgrid.market.engine.problem.tree import Tree
from nashgrid.market.engine.problem.variables import number_columns
from nashgrid.market.rolling.agents import OutsidePrice, WindowAgent
from nashgrid.market.rolling.limits import Limits, Window
from nashgrid.market.rolling.pieces import Piece, splice


class WindowStatement(Statement):
    """It calls none of the firm's methods, unless it has a rule or costs that are not quadratic.

    `schedule` is the firm's over the whole horizon: what has stood, and then the plan. `charges`
    are the costs from limits that reach past the window's end.
    """

    def __init__(
        self,
        pieces: Sequence[Piece],
        window: Window,
        tree: Tree,
        schedule: Array,
        charges: Array | float,
        outside: OutsidePrice,
    ) -> None:
        truth, self.pieces, self.window = pieces[0].reading.statement, pieces, window
        cut = partial(splice, pieces, window)
        self._schedule, self._outside = schedule, outside
        self.planned = schedule[..., window.start : window.stop]
        self.firm = copy(truth.firm)
        self.firm.steps = window.steps
        if is_ac_line(truth):
            self.firm.availability = cut(lambda s: _spread(s, s.firm.availability))
        self.conduct, self.owner, self.nodes = truth.conduct, truth.owner, truth.nodes
        self.variables, self.names, self.unit = truth.variables, truth.names, truth.unit

        self.lower, self.upper = cut(attrgetter("lower")), cut(attrgetter("upper"))
        if "once" in truth.scopes:
            once = (np.array(truth.scopes) == "once")[:, None, None]
            self.lower, self.upper = (
                np.where(once, self.planned, b) for b in (self.lower, self.upper)
            )
        self.scopes = ["tree" if scope == "once" else scope for scope in truth.scopes]
        self.unit_cost = cut(attrgetter("unit_cost")) + charges
        places = [place for place in truth.rates if not _is_capacity(truth.firm, place)]
        self.fixed = {place: cut(partial(_at, "fixed", place)) for place in places}
        self.rates = {place: cut(partial(_at, "rates", place)) for place in places}
        self.contracts = {node: cut(partial(_at, "contracts", node)) for node in truth.contracts}
        self.cost = _WindowCost(self)
        self.adders = self._adders()
        self.column, self.first = number_columns(self.scopes, tree)
        self.shared = len(self.first) < self.column.size
        self.spans: list[tuple[Limits, slice]] = []
        """The rows of each piece's limits that its stated ones are, in order."""
        self.stated = self._limits()
        self._finish(tree)

    @cached_property
    def views(self) -> list[Firm]:  # type: ignore[override]
        return [
            WindowAgent(self, self.pieces, self.window, w, self._schedule, self._outside)  # type: ignore[misc]
            for w in range(self.lower.shape[1])
        ]

    def tidied(self, schedule: Array) -> Array:
        """The whole schedule is tidied at the end."""
        return schedule

    def ends(self) -> Index:
        """The places in its schedule at which a cycle must come back to the plan's level."""
        if (limits := self.pieces[0].reading.limits) is None:
            return NO_INDEX
        line, step = np.divmod(limits.ends, self._schedule.shape[2])
        inside = (step >= self.window.start) & (step < self.window.stop)
        return np.asarray((line * self.window.steps + step - self.window.start)[inside])

    def _adders(self) -> Adders:
        if all(piece.reading.statement.adders is NO_ADDERS for piece in self.pieces):
            return NO_ADDERS
        found: dict[str, Any] = {}
        for key in ("fuel", "offer", "offer_slope", "tax"):
            get = attrgetter(f"adders.{key}")
            if any(isinstance(get(piece.reading.statement), np.ndarray) for piece in self.pieces):
                found[key] = splice(self.pieces, self.window, partial(_adder, key))
        return replace(NO_ADDERS, **found)

    def _limits(self) -> Stated:
        window, parts, scenarios, count = self.window, list[Rows](), [], 0
        for piece in self.pieces:
            if (limits := piece.reading.limits) is None:
                continue
            stop = piece.stop
            if stop == window.stop and (piece is not self.pieces[0] or len(self.pieces) == 1):
                stop = max(stop, window.kept + limits.reach)
            rows = limits.ending(piece.start, stop)
            entries, lower, upper = limits.cut(rows, window, self._schedule, piece.scenarios)
            parts.append(Rows(entries.shifted(count), lower, upper))
            scenarios.append(limits.scenario[rows])
            self.spans.append((limits, rows))
            count += len(lower)
        if not count:
            return Stated(NO_ROWS, NO_INDEX, {})
        row, place, value = join([part.entries for part in parts])
        lower, upper = (np.concatenate([part[end] for part in parts]) for end in (1, 2))
        # A limit that the past has put out of reach, as a ramp may be, is met as nearly as it can.
        least, most = Entries(row, place, value).reach(
            self.lower.ravel(), self.upper.ravel(), count
        )
        entries = Entries(row, self.column.ravel()[place], value)
        bounded = Rows(entries, np.minimum(lower, most), np.maximum(upper, least))
        if self.shared:  # scenarios that state one row may differ in its bounds by rounding
            *_, highest, same = merge_repeats(bounded, len(self.first))
            bounded = bounded._replace(lower=np.minimum(bounded.lower, highest[same]))
        return Stated(bounded, np.concatenate(scenarios), self._named())

    def _named(self) -> dict[str, Index]:
        """Only the rows of the first piece, which has the steps that stand."""
        (truth, limits), named = self.pieces[0].reading, {}
        for name, stated in truth.stated.named.items():
            assert limits is not None
            rows = self.spans[0][1]
            own = stated[:, self.window.start : self.window.stop] if stated.shape[1] > 1 else stated
            row = np.where(own < 0, -1, limits.rank[own])
            named[name] = np.where((row >= rows.start) & (row < rows.stop), row - rows.start, -1)
        return named


class _WindowCost(Cost):
    """A quadratic's coefficients are cut out. Its constant is left out, and returns at the end."""

    def __init__(self, s: WindowStatement) -> None:
        self.names, self.lower, self.upper = s.names, s.lower, s.upper
        self.width = np.minimum(s.upper - s.lower, PROBE_WIDTH)
        self.quadratic = all(piece.reading.statement.cost.quadratic for piece in s.pieces)
        if self.quadratic:
            self.linear = splice(s.pieces, s.window, attrgetter("cost.linear"))
            self.slope = splice(s.pieces, s.window, attrgetter("cost.slope"))
        else:
            self.linear = self.slope = np.zeros_like(s.lower)
            self.views, self._divisor = s.views, np.where(self.width > 0, self.width, 1.0)

    def __call__(self, values: Array) -> Array:
        if self.quadratic:
            return np.asarray(((self.linear + self.slope * values / 2) * values).sum(0))
        return super().__call__(values)


def _at(table: str, place: str, s: Statement) -> Array:
    return np.asarray(getattr(s, table)[place])


def _adder(key: str, s: Statement) -> Array:
    return _spread(s, getattr(s.adders, key))


def _spread(s: Statement, series: Array | float) -> Array:
    shape = s.lower.shape[1:]
    return series if np.shape(series) == shape else np.broadcast_to(series, shape)  # type: ignore[return-value]


def _is_capacity(firm: Firm, place: str) -> bool:
    return place in firm.other_markets and firm.other_markets[place].product == "capacity"
