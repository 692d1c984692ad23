"""A firm's problem as numbers, read from its methods. Solvers know firms only through this."""

from collections.abc import Collection, Mapping
from functools import cached_property
from typing import Any

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from nashgrid.agents import Firm
from nashgrid.agents.fields import Array
from nashgrid.agents.newer_keys import newer
from nashgrid.agents.ours import is_ours
from nashgrid.market.engine.problem.adders import NO_ADDERS, Adders
from nashgrid.market.engine.problem.callbacks import (
    ask_table,
    fault,
    in_scenarios,
    per_step,
    read_schedule,
    schedules,
)
from nashgrid.market.engine.problem.constraints import (
    Rows,
    implied_bounds,
    read_limits,
    reduce_rows,
)
from nashgrid.market.engine.problem.costs import Cost
from nashgrid.market.engine.problem.derating import derate
from nashgrid.market.engine.problem.probes import axes, box, scattered
from nashgrid.market.engine.problem.sparse import NO_INDEX, Entries, add_up, join, largest
from nashgrid.market.engine.problem.tree import Tree
from nashgrid.market.engine.problem.variables import number_columns, read_variables

SLACK = 1e-7  # the share of a firm's size by which rounding may carry it past a limit
LIKE_MW = 30  # a variable within this factor of MW is taken to be of the same scale


class Statement:
    """A *schedule* is (variables, scenarios, steps). The solver holds one value for each column.

    What it sells at a node, or in another market, is `fixed[place] + (rates[place] * schedule)
    .sum(0)`. `unit` is each variable's scale: how much of it matters as much as one MW.

    `cost` and `unit_cost` are the firm's own. It acts on those and its `adders` together, which
    give each variable the marginal cost `linear + slope * value`.
    """

    def __init__(
        self, firm: Firm, tree: Tree, nodes: Collection[str], adders: Adders = NO_ADDERS
    ) -> None:
        self.adders = adders
        self.firm, self.conduct, self.owner = firm, firm.conduct, firm.owner or firm.name
        self.views = in_scenarios(firm, tree.shape[0])
        # Most firms are alike in every scenario, and asking is much of a small market's time.
        alike = len(self.views) > 1 and self.views[0] is self.views[-1]
        self._asked = self.views[:1] if alike else self.views
        declared = read_variables(self._asked)
        self.variables, self.names = declared.variables, tuple(declared.variables)
        self.lower, self.upper, self.unit_cost = declared.lower, declared.upper, declared.cost
        self.fixed, self.rates = self._read_sales("injections", nodes)
        if not self.fixed:
            raise fault(firm, "injections", "names no node: return {node: MW}")
        self.nodes = tuple(self.rates)
        self.contracts = self._by_place("contracts", self.nodes, [()] * len(self._asked))
        if firm.other_markets or not is_ours(type(firm)):
            fixed, rates = self._read_sales("market_offers", firm.other_markets)
            self.fixed |= fixed
            self.rates |= rates
        if alike:
            self._spread(len(self.views))
        self.cost = Cost(self.views, self.names, self.lower, self.upper, alike)

        self.scopes = declared.scopes
        if newer(firm).commits:
            for i in np.flatnonzero(self._largest_rates()):
                self.scopes[i] = "step" if self.scopes[i] == "tree" else self.scopes[i]
        self.column, self.first = number_columns(self.scopes, tree)
        self.shared = len(self.first) < self.column.size
        """Whether some values of a schedule are one decision."""
        if self.shared:
            self._tighten_bounds()
        self.stated = read_limits(self.views, self.column)
        derate(self)
        self.unit = self._units()
        self._finish(tree)

    def _finish(self, tree: Tree) -> None:
        """From what was read, to the rows and marginal costs that the solvers use."""
        firm, adders = self.firm, self.adders
        self.column_unit = self.unit[self.first // self.column[0].size]
        bounds = self.columns_of(self.lower), self.columns_of(self.upper)
        self.reduced = reduce_rows(firm, self.stated.rows, *bounds, self.column_unit, self.shared)
        self.rows, self.sum_time, self.sum_slope = self.reduced.rows, NO_INDEX, np.zeros(0)
        """The last rows only sum its injection, each at one time and with an offer's slope."""
        self.linear, self.slope = self.cost.linear + self.unit_cost, self.cost.slope
        if adders is not NO_ADDERS:
            self._apply_adders(tree)

    @cached_property
    def net_rate(self) -> Array:
        """By variable, scenario and step, the MW that one unit injects, summed over nodes."""
        return np.asarray(sum(self.rates[node] for node in self.nodes))

    @cached_property
    def net_fixed(self) -> Array:
        return np.asarray(sum(self.fixed[node] for node in self.nodes))

    def net_injection(self, schedule: Array) -> Array:
        return np.asarray(self.net_fixed + (self.net_rate * schedule).sum(0))

    def columns_of(self, schedule: Array) -> Array:
        return schedule.ravel()[self.first] if self.shared else schedule.ravel()

    def summed(self, schedule: Array) -> Array:
        """By column, the sum over the slots that it stands for."""
        if not self.shared:
            return schedule.ravel()
        return add_up(self.column.ravel(), schedule.ravel(), len(self.first))

    def sales(self, schedule: Array) -> dict[str, Array]:
        return {n: self.fixed[n] + (rate * schedule).sum(0) for n, rate in self.rates.items()}

    def costs(self, schedule: Array) -> Array:
        """Money per hour, by scenario and step. Fuel counts, but not offers, taxes or permits."""
        costs = self.cost(schedule) + (self.unit_cost * schedule).sum(0)
        if self.adders is not NO_ADDERS:
            costs += self.adders.fuel * self.net_injection(schedule)
        return np.asarray(costs)

    def most(self, place: str, schedule: Array) -> Array:
        """The most that its bounds let it sell, with what this schedule decides once."""
        rate, lower, upper = self.rates[place], self.lower, self.upper
        if "once" in self.scopes:
            once = np.array([scope == "once" for scope in self.scopes])[:, None, None]
            ends = (self.columns_of(np.where(once, schedule, end)) for end in (lower, upper))
            built = self.columns_of(np.broadcast_to(once, schedule.shape)) > 0
            lower, upper = (e[self.column] for e in implied_bounds(self.rows, built, *ends))
        bound = np.where(rate > 0, upper, np.where(rate < 0, lower, 0.0))
        return np.asarray(self.fixed[place] + (rate * bound).sum(0))

    def breach(self, schedule: Array) -> str | None:
        """How this schedule breaks the firm's limits, if it does."""
        unit = self.unit[:, None, None]
        width = np.minimum(self.cost.width / unit, self.cost.width.max())
        slack = SLACK * max(abs(schedule / unit).max(), width.max(), 1e-3)
        outside = np.maximum(self.lower - schedule, schedule - self.upper) / unit
        if outside.max() > slack:
            at = np.unravel_index(outside.argmax(), outside.shape)
            return (
                f"{self.names[at[0]]} = {schedule[at]:g} at step {at[2]}, outside its bounds"
                f" {self.lower[at]:g} to {self.upper[at]:g}"
            )
        values = self.columns_of(schedule)
        if self.shared and (apart := abs(values[self.column] - schedule) / unit > slack).any():
            at = np.unravel_index(apart.argmax(), apart.shape)
            return (
                f"a value of {self.names[at[0]]} at step {at[2]} that depends on a scenario which"
                " it cannot yet know"
            )
        if (excess := self.rows.excess(values)) > slack:
            return f"a schedule that breaks one of its own limits() by {excess:g}"
        return None

    def check_feasible(self) -> None:
        """Raise if no schedule meets all the limits together."""
        entries, low, high = self.rows
        if not len(low):
            return
        found = milp(
            np.zeros(len(self.first)),
            constraints=LinearConstraint(entries.matrix(len(low), len(self.first)), low, high),
            bounds=Bounds(self.columns_of(self.lower), self.columns_of(self.upper)),
        )
        if found.status == 2:
            raise fault(self.firm, "limits", "cannot all be met together: widen one of them")

    def tidied(self, schedule: Array) -> Array:
        """The firm's plainer form of a schedule, in the steps where nothing is lost by it."""
        if type(self.firm).tidy is Firm.tidy:
            return schedule
        tidy = np.stack(
            [
                read_schedule(firm, "tidy", self.names, one)
                for firm, one in zip(self.views, schedules(self.names, schedule), strict=True)
            ],
            axis=1,
        )
        if np.array_equal(tidy, schedule):
            return schedule
        noise, move = 1e-12 * abs(schedule).max(), tidy - schedule
        harmless = self.cost.rise(schedule, tidy) + (self.unit_cost * move).sum(0) <= noise
        for rate in self.rates.values():
            harmless &= abs((rate * move).sum(0)) <= noise
        tidy = np.where(harmless, tidy, schedule)
        return schedule if self.breach(tidy) else tidy

    def _apply_adders(self, tree: Tree) -> None:
        """An offer's slope is on the net injection. A row sums that, if it has several terms."""
        fuel, offer, slope, tax = (
            np.broadcast_to(each, tree.shape)
            for each in (
                self.adders.fuel,
                self.adders.offer,
                self.adders.offer_slope,
                self.adders.tax,
            )
        )
        rate = self.net_rate
        self.linear = self.linear + (fuel + offer + tax + slope * self.net_fixed) * rate
        several = ((rate != 0).sum(0) > 1) & (slope > 0)
        self.slope = self.slope + np.where(several, 0.0, slope) * rate**2
        if not several.any():
            return
        slots = tree.first[several.ravel()[tree.first]]
        column = self.column.reshape(len(rate), -1)[:, slots]
        rate = rate.reshape(len(rate), -1)[:, slots]
        row, variable = np.nonzero(rate.T)
        sums = Entries(row + len(self.rows.lower), column[variable, row], rate[variable, row])
        free = np.full(len(slots), np.inf)
        entries, low, high = self.rows
        self.rows = Rows(join([entries, sums]), np.append(low, -free), np.append(high, free))
        self.sum_time, self.sum_slope = tree.time.ravel()[slots], slope.ravel()[slots]

    def _spread(self, scenarios: int) -> None:
        self.lower, self.upper, self.unit_cost = (
            np.repeat(array, scenarios, -2) for array in (self.lower, self.upper, self.unit_cost)
        )
        for table in (self.fixed, self.rates, self.contracts):
            table.update({place: np.repeat(mw, scenarios, -2) for place, mw in table.items()})

    def _tighten_bounds(self) -> None:
        """One decision must fit the bounds of every slot that it stands for."""
        lower, upper = np.full(len(self.first), -np.inf), np.full(len(self.first), np.inf)
        np.maximum.at(lower, self.column.ravel(), self.lower.ravel())
        np.minimum.at(upper, self.column.ravel(), self.upper.ravel())
        self.lower, self.upper = lower[self.column], upper[self.column]
        if (wrong := self.lower > self.upper).any():
            at = np.unravel_index(wrong.argmax(), wrong.shape)
            raise fault(
                self.firm,
                "variables",
                f"must have {self.names[at[0]]} at step {at[2]} at least {self.lower[at]:g} in one"
                f" scenario and at most {self.upper[at]:g} in another, but decides it before it"
                " knows which: widen a bound, or let it decide later (remove `commits`)",
            )

    def _largest_rates(self) -> Array:
        return np.asarray(np.max([abs(rate).max((1, 2)) for rate in self.rates.values()], axis=0))

    def _units(self) -> Array:
        """A variable that trades is measured by its MW. Limits pass a scale on to the others."""
        if is_ours(type(self.firm)):
            return np.ones(len(self.names))
        with np.errstate(divide="ignore"):
            unit = 1 / self._largest_rates()
        stated = np.array([variable.scale or np.nan for variable in self.variables.values()])
        unit = np.where(np.isnan(stated), unit, stated)
        row, column, value = self.stated.rows.entries
        variable = self.first[column] // self.column[0].size
        for _ in self.names:
            known = np.isfinite(unit)[variable]
            size = largest(
                row[known], abs(value * unit[variable])[known], len(self.stated.scenario)
            )
            for i in np.flatnonzero(np.isinf(unit)):
                if (own := (variable == i) & (size[row] > 0)).any():
                    unit[i] = np.median(size[row[own]] / abs(value[own]))
        usual = np.isinf(unit) | (np.isnan(stated) & (unit < LIKE_MW) & (unit > 1 / LIKE_MW))
        return np.where(usual, 1.0, unit)

    def _read_sales(
        self, method: str, places: Collection[str]
    ) -> tuple[dict[str, Array], dict[str, Array]]:
        def ask_at(values: Array) -> dict[str, Array]:
            return self._by_place(method, places, [(s,) for s in schedules(self.names, values)])

        def at(values: Array) -> dict[str, Array]:
            answer = ask_at(values)
            if answer.keys() != fixed.keys():
                raise fault(self.firm, method, "must name the same nodes for every schedule")
            return answer

        if not (fixed := ask_at(np.zeros_like(self.lower))):
            return {}, {}
        units = [at(unit) for unit in axes(np.ones_like(self.lower))]
        rates = {place: np.array([unit[place] for unit in units]) - fixed[place] for place in fixed}
        if is_ours(type(self.firm)):
            return fixed, rates
        for values in (scattered(self.lower, self.upper), *box(self.lower, self.upper)):
            for place, sale in at(values).items():
                terms = rates[place] * values
                size = abs(terms).sum(0) + abs(fixed[place]) * (1 + abs(values).sum(0) * 1e-6)
                if (abs(sale - fixed[place] - terms.sum(0)) > 1e-9 * size + 1e-12).any():
                    raise fault(
                        self.firm,
                        method,
                        "is not linear in the variables of the same step: make the injection a"
                        " variable, and put the rest in limits() or costs()",
                    )
        return fixed, rates

    def _by_place(
        self, method: str, places: Collection[str], arguments: list[tuple[Any, ...]]
    ) -> dict[str, Array]:
        answers: list[Mapping[str, Any]] = [
            ask_table(firm, method, *given)
            for firm, given in zip(self._asked, arguments, strict=True)
        ]
        named = dict.fromkeys(place for answer in answers for place in answer)
        for place in named:
            if place not in places:
                kind = "market" if method == "market_offers" else "node"
                remedy = f"use one of {list(places)}" if places else "add it to the case"
                raise fault(self.firm, method, f"names {kind} {place!r}: {remedy}")
        return {
            place: np.array([per_step(self.firm, method, each.get(place, 0.0)) for each in answers])
            for place in named
        }
