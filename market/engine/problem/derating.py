"""What outages do to a firm's stated problem, applied from outside so that it suits any type.

With a share `s` of its units in service, a firm whose `availability` has not been multiplied has

    s * lower <= x <= s * upper                 for each variable `x` that injects
    s * lb <= a @ x + s * b @ built <= s * ub   for each limit on the MW of one step

and any firm's ramp limits widen by the MW that are lost or restored.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from nashgrid.agents.fields import Array
from nashgrid.market.engine.problem.callbacks import fault
from nashgrid.market.engine.problem.constraints import Rows
from nashgrid.market.engine.problem.sparse import Index, Mask, add_up

SERVICE = "_units_in_service"
"""The attribute in which the agent of a firm with outages carries its `Service`."""


@dataclass(frozen=True, eq=False)
class Service:
    share: Array
    """(scenarios, steps)"""
    in_keys: bool
    """Whether the firm's own keys have been multiplied by it."""


class _Terms(NamedTuple):
    """What each entry of a firm's limits refers to."""

    variable: Index
    scenario: Index
    step: Index
    injects: Mask
    once: Mask


def derate(statement: Any) -> None:
    """Bring the bounds and the stated limits of a new `Statement` into line with its outages."""
    s, service = statement, vars(statement.firm).get(SERVICE)
    if service is None:
        return
    injects = np.any([s.rates[node].any((1, 2)) for node in s.nodes], axis=0)
    scopes = np.array(s.scopes)
    if (scopes[injects] != "tree").any():
        problem = "decides its output before the scenario is known: take it out of `outages`"
        raise fault(s.firm, "variables", problem)
    rows = s.stated.rows
    variable, _, step = np.unravel_index(s.first[rows.entries.column], s.column.shape)
    scenario, once = s.stated.scenario[rows.entries.row], scopes[variable] == "once"
    terms = _Terms(variable, scenario, step, injects[variable], once)
    if not service.in_keys:
        share = np.where(injects[:, None, None], service.share, 1.0)
        s.lower, s.upper = _scaled(s.lower, share), _scaled(s.upper, share)
        sells = np.any([rate.any((1, 2)) for rate in s.rates.values()], axis=0)
        rows = _scale_ratings(rows, terms, sells[variable], service.share)
    entries, lower, upper = _widen_ramps(s, rows, terms, service.share)
    s.stated = s.stated._replace(rows=Rows(entries.only(entries.value != 0), lower, upper))


def _scaled(bound: Array, share: Array) -> Array:
    """None of an unlimited amount is 0."""
    return np.asarray(np.where(share > 0, bound, 0.0) * share)


def _count(rows: Rows, entries: Mask) -> Index:
    return np.bincount(rows.entries.row[entries], minlength=len(rows.lower))


def _scale_ratings(rows: Rows, terms: _Terms, sells: Mask, share: Array) -> Rows:
    """A *rating* is a limit on what is sold in one step, which may grow with what is built."""
    row, count = rows.entries.row, len(rows.lower)
    slot = np.zeros((2, count), np.intp)
    slot[:, row[terms.injects]] = terms.scenario[terms.injects], terms.step[terms.injects]
    other = ~terms.once & ~(sells & (terms.step == slot[1, row]))
    rating = (_count(rows, terms.injects) > 0) & (_count(rows, other) == 0)
    factor = np.where(rating, share[slot[0], slot[1]], 1.0)
    value = rows.entries.value * np.where(terms.once, factor[row], 1.0)
    bounds = _scaled(rows.lower, factor), _scaled(rows.upper, factor)
    return Rows(rows.entries._replace(value=value), *bounds)


def _widen_ramps(s: Any, rows: Rows, terms: _Terms, share: Array) -> Rows:
    """A *ramp* is a limit on the change in one variable that injects, from a step to the next."""
    row, _, value = rows.entries
    pair = (np.bincount(row, minlength=len(rows.lower))[row] == 2) & terms.injects
    ends = np.flatnonzero(pair & (_count(rows, pair)[row] == 2))
    before, after = ends[np.lexsort((terms.step[ends], row[ends]))].reshape(-1, 2).T
    variable, scenario, step = terms.variable[after], terms.scenario[after], terms.step[after]
    change = share[scenario, step] - share[scenario, step - 1]
    ramp = (terms.variable[before] == variable) & (terms.step[before] == step - 1)
    ramp &= (value[before] == -value[after]) & (change != 0)
    after, change = after[ramp], change[ramp]
    # The MW are measured at whichever of the two steps has more units in service.
    fuller = variable[ramp], scenario[ramp], step[ramp] - (change < 0)
    most = np.maximum(s.upper[fuller], -s.lower[fuller])
    room = value[after] * most * change / share[fuller[1:]]
    count = len(rows.lower)
    lower = rows.lower + add_up(row[after], np.minimum(room, 0), count)
    return Rows(rows.entries, lower, rows.upper + add_up(row[after], np.maximum(room, 0), count))
