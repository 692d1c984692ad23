"""Newton steps on a game's KKT conditions.

The Jacobian of `F` is a diagonal `D`, plus one term for each *link* between variables. With `y`
the change in each link, a step solves

    D dx + Eᵀ y = -F          L dx - G y = -excess

    link                      y             L          E                    G
    a limit                   dλ            A          A                    0
    a market                  -w dp         S          S * pass-through     1 / (w P')
    a position of several     w θ κ Z dx    Z          Z                    1 / (w θ κ)
    a zone's conjecture       dκ            dκ/dx      Z w θ (Z x - h)      1, and dκ/dp
    a cost of two variables   dx            1          c''                  1

Eliminating `dx` leaves the Schur complement `G + L Eᵀ / D`, in the links alone. A plant with no
limits adds nothing to its size. A variable with many links, such as an investment, would fill it
in, and so stays an unknown in a border.

An averse owner's `D` and `E` are under its weights. Each weight `e` stays in the border, where it
is also a link, with `y = de`, `L = p dπ/dx` and `E = p g`. Prices move `π` by the markets' `E`.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from nashgrid.agents.fields import Array
from nashgrid.market.engine.game.game import Game, NonQuadraticCost
from nashgrid.market.engine.problem.compiled import compiled
from nashgrid.market.engine.problem.sparse import Entries, Index, Mask, add_up, join
from nashgrid.market.engine.solvers.newton.kkt import Conditions, Point
from nashgrid.market.engine.solvers.newton.sparse_lu import Pattern

# Ties, such as between like plants, make the Jacobian singular. A proximal term, of this much of
# each natural curvature, picks the nearest solution and does not move the point of convergence.
REGULARISATION = 1e-9
NARROW = 1e-3  # a risk weight with less range than this is damped no further
BORDER = 12  # a column with more links than this is not eliminated


@dataclass(frozen=True, eq=False)
class Blocks:
    """The matrices of the step. `left` and `right` are the entries of `L` and `E`."""

    diagonal: Array
    left: Array
    right: Array
    g_diagonal: Array
    """The diagonal of `G`."""
    coupling: Array
    """The rest of `G`."""


Stepper = Callable[[Conditions, Array, Array | None], Point]
"""From the excesses, a gradient and the moves of the held variables, to a step."""


class Jacobian:
    """The structure of a game's Jacobian, worked out once."""

    def __init__(self, game: Game) -> None:
        self.game = game
        markets, positions, caps = game.markets, game.positions, game.caps
        self.limits = len(game.slack)
        self.prices = slice(self.limits, self.limits + markets.size)

        # A position with one variable only adds to the diagonal.
        several = np.bincount(positions.row, minlength=len(game.conduct)) > 1
        self.lone, self.several = positions.only(~several[positions.row]), np.flatnonzero(several)
        number = self.prices.stop + np.cumsum(several) - 1
        shared = positions._replace(row=number[positions.row]).only(several[positions.row])

        # A conjecture that follows one price alone is folded into that market's pass-through.
        linked = (np.bincount(markets.zone) > 1) & (not markets.straight)
        linked[markets.zone[caps.waived_market]] = True
        linked &= np.bincount(game.position_zone[positions.row], minlength=markets.zones) > 0
        number = self.prices.stop + len(self.several) + np.cumsum(linked) - 1
        self.linked, self.exposed = (
            linked,
            positions.only(linked[game.position_zone[positions.row]]),
        )
        self.delayed = np.flatnonzero(linked[markets.zone[caps.market]])
        self.coupled = np.flatnonzero(linked[markets.zone])
        self.coupling = number[markets.zone[self.coupled]], self.limits + self.coupled
        self.count = self.prices.stop + len(self.several) + int(linked.sum())

        def zeros(row: Index, column: Index) -> Entries:
            return Entries(row, column, np.zeros(len(row)))

        parts = {
            "limits": game.limits,
            "sales": game.sales.shifted(self.limits),
            "shared": shared,
            "exposed": zeros(number[game.position_zone[self.exposed.row]], self.exposed.column),
            "shed": zeros(number[markets.zone[caps.market]], caps.shed).only(self.delayed),
            "waived": zeros(number[markets.zone[caps.waived_market]], caps.waived),
            "capped": zeros(self.limits + caps.waived_market, caps.waived),
            "costs": join(list(self._cost_links())),
            **self._risk_links(),
        }
        ends = np.cumsum([0, *(len(part.row) for part in parts.values())]).tolist()
        self.part = {name: slice(*ends[i : i + 2]) for i, name in enumerate(parts)}
        self.links = join(list(parts.values()))
        self._lay_out()

    def _cost_links(self) -> Iterator[Entries]:
        for _, column, _ in self.game.nonquadratic:
            if (variables := len(column)) > 1:
                i, j, slot = np.indices((variables, variables, column[0].size)).reshape(3, -1)
                row = self.count + i * column[0].size + slot
                yield Entries(row, column.reshape(variables, -1)[j, slot], 1.0 * (i == j))
                self.count += column.size

    def _risk_links(self) -> dict[str, Entries]:
        if (risk := self.game.risk) is None:
            return {}
        cell, market, _ = risk.holdings
        ends = {
            "uses": (risk.uses.cell, risk.uses.column),  # `_lay_out` puts their rows in the border
            "holdings": (self.limits + market, risk.columns.start + cell),
        }
        return {name: Entries(*end, np.zeros(len(end[0]))) for name, end in ends.items()}

    def _lay_out(self) -> None:
        row, column, _ = self.links
        counts = np.bincount(column, minlength=len(self.game.lower))
        in_border = counts > BORDER
        if risk := self.game.risk:
            in_border[risk.columns] = True
            row[self.part["uses"]] += self.count + in_border[: risk.columns.start].sum()
        self.border, self.in_border = np.flatnonzero(in_border), np.flatnonzero(in_border[column])
        inner = np.flatnonzero(~in_border[column])
        self.inner = inner[np.argsort(column[inner], kind="stable")]
        self.start = np.concatenate([[0], np.cumsum(np.where(in_border, 0, counts))])
        self.row, self.value = row[self.inner], self.links.value[self.inner]
        own = (self.count + np.cumsum(in_border) - 1)[column[self.in_border]]
        extra = (
            np.concatenate([self.coupling[0], row[self.in_border], own]),
            np.concatenate([self.coupling[1], own, row[self.in_border]]),
        )
        self.pattern = Pattern(self.count + len(self.border), self.start, self.row, extra)

    def blocks(self, at: Conditions, lowest: float) -> Blocks:
        """`lowest` clamps the pass-through `1 - θ (Z x - h) dκ/dp`.

        That turns negative once a firm is large enough to lose by a higher price, and far from the
        answer it then sends Newton's method the wrong way.
        """
        game, markets, lone = self.game, self.game.markets, self.lone
        zone = game.position_zone
        impact = game.conduct * (game.zone_weight * np.maximum(at.share, 0) * at.zone_slope)[zone]
        slope, nonquadratic = game.weighed(at.point.values)
        paid, emphasis = game.paid(at.point.values), np.ones(len(zone))
        if game.risk:  # an owner weighs a position as it does each of the sales in it
            emphasis[game.positions.row] = paid[game.strategic] / game.positions.value
            impact *= emphasis
        diagonal = _own_curvature(slope, at.gradient_scale, at.variable_scale)
        lone._replace(value=lone.value**2).add_transposed(diagonal, impact)

        g_diagonal = np.ones(self.count)
        g_diagonal[: self.limits] = (
            REGULARISATION * at.variable_scale[game.slack] / at.gradient_scale[game.slack]
        )
        response = np.maximum(at.response, REGULARISATION * at.quantity_scale / at.price_scale)
        g_diagonal[self.prices] = response / markets.weight
        shared = g_diagonal[self.prices.stop :][: len(self.several)]
        shared[:] = 1 / np.maximum(impact[self.several], 1e-100)

        left = right = self.links.value
        coupling = np.zeros(0)
        if nonquadratic or game.risk or len(self.coupled) or (len(zone) and not markets.straight):
            left, right = left.copy() if game.risk or len(game.caps.waived) else left, right.copy()
            if game.risk:
                right[self.part["sales"]] = paid
                self._add_risk(at, diagonal, left, right)
            coupling = self._add_conjectures(at, lowest, left, right)
            right[self.part["exposed"]] *= emphasis[self.exposed.row]
            _add_nonquadratic(nonquadratic, at.point.values, diagonal, right[self.part["costs"]])
        return Blocks(diagonal, left, right, g_diagonal, coupling)

    def excess(self, at: Conditions) -> Array:
        excess = np.zeros(self.pattern.size)
        excess[: self.limits] = at.limit_excess
        excess[self.prices] = at.oversupply
        return excess

    def factorise(
        self, at: Conditions, held: Mask, barrier: Array | float, lowest: float
    ) -> Stepper:
        """The Newton system with a `barrier` added to `D`, and some variables `held`."""
        blocks, border, markets = self.blocks(at, lowest), self.border, self.game.markets
        diagonal = blocks.diagonal + barrier
        inverse = ~held / diagonal
        downhill = -inverse
        if risk := self.game.risk:  # a weight that is held does not answer to profit
            blocks.left[self.part["uses"]] *= ~held[risk.columns][risk.uses.cell]
        left, right = (
            self.value if entries is self.links.value else entries[self.inner]
            for entries in (blocks.left, blocks.right)
        )
        outer = self.links._replace(value=blocks.left).only(self.in_border)
        free = ~held[outer.column]
        extra = [blocks.coupling, -outer.value * free, -blocks.right[self.in_border] * free]
        own = np.concatenate([blocks.g_diagonal, np.where(held[border], -1.0, -diagonal[border])])
        symmetric = blocks.left is blocks.right
        solve = self.pattern.factorise(left, right, inverse, own, np.concatenate(extra), symmetric)

        def step(unmet: Conditions, gradient: Array, moves: Array | None) -> Point:
            values = downhill * gradient if moves is None else moves + downhill * gradient
            target = self.excess(unmet)
            if len(border):
                target[self.count :] = np.where(held[border], -values[border], gradient[border])
                target += outer.only(~free).times(values, len(target))
            _add_columns(target, self.start, self.row, left, values)
            y = solve(target)
            _back_substitute(values, self.start, self.row, right, inverse, y)
            values[border] = y[self.count :]
            return Point(values, y[: self.limits], -y[self.prices] / markets.weight)

        return step

    def _add_conjectures(self, at: Conditions, lowest: float, left: Array, right: Array) -> Array:
        """How `κ = s P'z` moves with prices and with `s`. Returns the entries that it gives `G`."""
        game, markets, caps, part = self.game, self.game.markets, self.game.caps, self.part
        zone = game.position_zone
        # dκ/dp_i = s (P'z / P'_i)² dP'_i/dp_i
        follows = (at.zone_slope[markets.zone] / at.price_slope) ** 2 * at.share[markets.zone]
        follows *= markets.curvature(at.point.premium)
        together = add_up(markets.zone, follows, markets.zones)[zone]
        exposure = np.minimum(at.exposure, (1 - lowest) / np.maximum(together, 1e-100))
        pass_through = np.where(self.linked[zone], 1.0, 1 - together * exposure)
        right[part["sales"]] *= np.append(pass_through, 1.0)[game.position]
        stake = game.zone_weight[zone] * exposure
        right[part["exposed"]] = self.exposed.value * stake[self.exposed.row]
        if len(caps.waived):
            right[part["shed"]] = (markets.weight[caps.market] * caps.delay)[self.delayed]
            right[part["capped"]] = 1.0
            left[part["waived"]] = -(at.terms.share * at.zone_slope)[
                markets.zone[caps.waived_market]
            ]
        return np.asarray((follows / markets.weight)[self.coupled])

    def _add_risk(self, at: Conditions, diagonal: Array, left: Array, right: Array) -> None:
        risk, profits, part = self.game.risk, at.profits, self.part
        assert risk is not None and profits is not None
        likely, (cell, market, _) = risk.likelihood, risk.holdings
        # Far from the answer, weights that leap would lead the path into a fold.
        width = np.maximum((self.game.upper - self.game.lower)[risk.columns], NARROW)
        damping = min(at.error, 1) ** 2 * at.gradient_scale[risk.columns] / width
        diagonal[risk.columns] += at.terms.stiffness + damping
        left[part["uses"]] = likely[risk.uses.cell] * profits.marginal_profit
        right[part["uses"]] = likely[risk.uses.cell] * profits.marginal_loss
        right[part["holdings"]] = -likely[cell] * profits.held / self.game.markets.weight[market]


def _add_nonquadratic(
    costs: Sequence[NonQuadraticCost], values: Array, diagonal: Array, right: Array
) -> None:
    start = 0
    for statement, column, weight in costs:
        hessian = statement.cost.hessian(values[column]) * weight
        own = np.arange(len(hessian))
        np.add.at(diagonal, column.ravel(), np.maximum(hessian[own, own], 0).ravel())
        if len(own) > 1:
            hessian[own, own] = 0
            right[start : start + hessian.size] = hessian.ravel()
            start += hessian.size


def clamp(at: Conditions) -> float:
    """The least pass-through. Near the answer it only keeps a Cournot firm's profit concave."""
    return -0.999 if at.error < 1e-2 else 0.0


@compiled
def _own_curvature(slope: Array, money: Array, size: Array) -> Array:
    diagonal = np.empty(len(slope))
    for j in range(len(slope)):
        diagonal[j] = max(slope[j], 0.0) + REGULARISATION * money[j] / size[j]
    return diagonal


@compiled
def _add_columns(total: Array, start: Index, row: Index, value: Array, vector: Array) -> None:
    for j in range(len(vector)):
        for k in range(np.uint64(start[j]), np.uint64(start[j + 1])):
            total[np.uint64(row[k])] += value[k] * vector[j]


@compiled
def _back_substitute(
    values: Array, start: Index, row: Index, right: Array, inverse: Array, y: Array
) -> None:
    """`dx = (-F - Eᵀ y) / D`, from `-F / D`."""
    for j in range(len(values)):
        total = 0.0
        for k in range(np.uint64(start[j]), np.uint64(start[j + 1])):
            total += right[k] * y[np.uint64(row[k])]
        values[j] -= inverse[j] * total
