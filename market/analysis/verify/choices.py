"""What each firm may choose, read afresh from its own methods.

A firm's choice `x` is its whole schedule, as (variables, scenarios, steps) laid flat. Values that
must be one decision are held equal by rows.
"""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property

import mesa
import numpy as np
from scipy.optimize import LinearConstraint
from scipy.sparse import block_diag, csr_array, diags_array, eye_array, hstack, vstack
from scipy.sparse.linalg import lsqr

from nashgrid.agents import TransmissionFirm
from nashgrid.agents.fields import Array
from nashgrid.agents.newer_keys import newer
from nashgrid.market.engine.problem.adders import read_adders
from nashgrid.market.engine.problem.callbacks import ask_list, ask_table, in_scenarios, schedules
from nashgrid.market.engine.problem.firms import make_firm
from nashgrid.market.engine.problem.setup import Setup
from nashgrid.market.engine.problem.sparse import Index
from nashgrid.market.engine.problem.statement import Statement
from nashgrid.market.engine.problem.tree import Tree
from nashgrid.market.engine.problem.variables import read_variables
from nashgrid.market.results.outcome import FirmOutcome


class Choice:
    """One firm, with the schedule that was reported for it."""

    def __init__(self, case: Setup, name: str, reported: FirmOutcome) -> None:
        self.case, self.name = case, name
        self.firm = firm = make_firm(mesa.Model(), case, name, slice(None))
        self.owner, self.adders = firm.owner or name, read_adders(case, name)
        self.is_ac_line = isinstance(firm, TransmissionFirm) and newer(firm).reactance is not None
        self._views = in_scenarios(firm, len(case.scenarios))
        self._declared = read_variables(self._views)
        self._names = list(self._declared.variables)
        self.schedule = np.array([reported.schedule[variable] for variable in self._names])
        self.nodes = list(injected := self._by_place("injections", self.schedule))
        self.sales = injected | self._by_place("market_offers", self.schedule)
        self.contracts = self._by_place("contracts")

    def costs(self, schedule: Array) -> Array:
        """Money per hour, by scenario and step, with the horizon's share of what it builds."""
        pairs = zip(self._views, schedules(self._names, schedule), strict=True)
        own = [np.broadcast_to(view.costs(one), self.case.steps) for view, one in pairs]
        return np.asarray(own + (self._declared.cost * schedule).sum(0))

    @cached_property
    def rates(self) -> dict[str, csr_array]:
        """By place, the MW that a move of `x` sells in each slot."""
        idle = self._all_sales(np.zeros_like(self.schedule))
        alone = np.eye(len(self._names))[:, :, None, None] + np.zeros_like(self.schedule)
        units = [self._all_sales(one) for one in alone]
        return {
            place: hstack([diags_array((unit[place] - mw).ravel()) for unit in units], "csr")
            for place, mw in idle.items()
        }

    @cached_property
    def feasible_set(self) -> tuple[Array, Array, LinearConstraint]:
        """The bounds on `x`, and its rows."""
        lower, upper, limits = self._declared.lower, self._declared.upper, list(self._limits())
        if self.case.outages and self.name in self.case.outages.firms:
            # No method of the firm says what outages do to it, so this is as the solver reads it.
            s = Statement(self.firm, Tree.of(self.case), self.case.nodes)
            entries, low, high = s.stated.rows
            rows = entries._replace(column=s.first[entries.column]).matrix(len(low), lower.size)
            lower, upper, limits = s.lower, s.upper, [LinearConstraint(rows, low, high)]
        return lower, upper, stacked([*limits, self._decided_together()])

    def _limits(self) -> Iterator[LinearConstraint]:
        by_scenario = eye_array(self.schedule.size, format="csr")
        place = np.arange(self.schedule.size).reshape(self.schedule.shape)
        for w, view in enumerate(self._views):
            for method in ("limits", "coupling_limits"):
                for limit in ask_list(view, method, LinearConstraint):
                    rows = csr_array(limit.A) @ by_scenario[place[:, w].ravel()]
                    yield LinearConstraint(rows, limit.lb, limit.ub)

    def _decided_together(self) -> LinearConstraint:
        own = np.arange(self.schedule.size).reshape(self.schedule.shape)
        trades = sum(abs(rate).sum(0) for rate in self.rates.values()) > np.zeros(own.size)
        same, root = own.copy(), _first_alike(self.case)
        for i, scope in enumerate(self._declared.scopes):
            if scope == "once":
                same[i] = own[i, 0, 0]
            elif scope == "step" or (newer(self.firm).commits and trades[own[i]].any()):
                same[i] = own[i, 0]
            else:
                same[i] = np.take_along_axis(own[i], root, 0)
        unit, tied = eye_array(own.size, format="csr"), same != own
        return LinearConstraint(unit[own[tied]] - unit[same[tied]], 0, 0)

    def _all_sales(self, schedule: Array) -> dict[str, Array]:
        return self._by_place("injections", schedule) | self._by_place("market_offers", schedule)

    def _by_place(self, method: str, schedule: Array | None = None) -> dict[str, Array]:
        given = [()] * len(self._views)
        if schedule is not None:
            given = [(one,) for one in schedules(self._names, schedule)]  # type: ignore[misc]
        answers: list[Mapping[str, Array]] = [
            ask_table(view, method, *one) for view, one in zip(self._views, given, strict=True)
        ]
        none = np.zeros(self.case.steps)
        places = dict.fromkeys(place for answer in answers for place in answer)
        return {place: np.array([none + one.get(place, 0) for one in answers]) for place in places}


def _first_alike(case: Setup) -> Index:
    """(scenarios, steps): the scenario from which this one has yet to branch, or else itself."""
    names = list(case.scenarios)
    root = np.repeat(np.arange(len(names))[:, None], case.steps, 1)
    for _ in case.branches:  # each pass follows one more generation
        before = root.copy()
        for name, (parent, step) in case.branches.items():
            root[names.index(name), :step] = root[names.index(parent), :step]
        if (root == before).all():
            break
    return root


def stacked(limits: Sequence[LinearConstraint]) -> LinearConstraint:
    low, high = (np.concatenate([getattr(each, end) for each in limits]) for end in ("lb", "ub"))
    return LinearConstraint(vstack([csr_array(each.A) for each in limits], "csr"), low, high)


def joint_limits(choices: Sequence[Choice]) -> tuple[LinearConstraint, Array]:
    """The rows of one player's firms, and the angles that best explain the reported flows.

    Only the system operator has angles. They are its last variables.
    """
    own = [choice.feasible_set[2] for choice in choices]
    low, high = (np.concatenate([getattr(each, end) for each in own]) for end in ("lb", "ub"))
    rows = block_diag([each.A for each in own], "csr")
    if not choices[0].is_ac_line:
        return LinearConstraint(rows, low, high), np.zeros(0)
    law = _power_flow(choices)
    flows = np.concatenate([choice.schedule.ravel() for choice in choices])
    unexplained = law.lb - law.A[:, : len(flows)] @ flows
    angles = lsqr(law.A[:, len(flows) :], unexplained, atol=1e-13, btol=1e-13, conlim=0)[0]
    rows.resize(len(low), law.A.shape[1])
    return stacked([LinearConstraint(rows, low, high), law]), angles


def _power_flow(lines: Sequence[Choice]) -> LinearConstraint:
    """`reactance * flow = angle_from - angle_to - shift`, wherever a line is in service."""
    nodes, shape = list(lines[0].case.nodes), lines[0].schedule.shape[1:]
    slots, firms = shape[0] * shape[1], [line.firm for line in lines]
    angle = eye_array(len(nodes) * slots, format="csr")
    flows, falls, shifts, in_service = [], [], [], []
    for line, firm in zip(lines, firms, strict=True):
        start, end = (nodes.index(node) * slots for node in (firm.from_node, firm.to_node))
        flows.append(line.rates[firm.to_node])
        falls.append((angle[start : start + slots] - angle[end : end + slots]) / firm.reactance)
        shifts.append(np.full(slots, -newer(firm).shift / firm.reactance))
        in_service.append(np.broadcast_to(firm.availability, shape).ravel() > 0)
    typical = float(np.median([abs(firm.reactance) for firm in firms]))
    rows, used = hstack([block_diag(flows), -typical * vstack(falls)], "csr"), np.ravel(in_service)
    level = np.concatenate(shifts)[used]
    return LinearConstraint(rows[used], level, level)
