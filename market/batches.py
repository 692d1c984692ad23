"""Splits scenarios into batches that are solved side by side, and joins their outcomes."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import mesa
import numpy as np

from nashgrid.agents.fields import Array
from nashgrid.agents.ours import is_ours
from nashgrid.market.changes import takes_own_turn
from nashgrid.market.engine.problem.callbacks import in_scenarios
from nashgrid.market.engine.problem.firms import make_firm
from nashgrid.market.engine.problem.setup import Setup
from nashgrid.market.engine.problem.tree import Tree
from nashgrid.market.engine.problem.variables import read_variables
from nashgrid.market.results.outcome import FirmOutcome, Outcome
from nashgrid.market.results.price_range import join_valid_prices

SLOTS = 600  # the most steps in a batch, over all its scenarios, unless they share decisions


def batches(case: Setup, slots: int = SLOTS) -> list[slice]:
    count, size = len(case.scenarios), max(slots // case.steps, 1)
    if count <= size or _are_all_linked(case):
        return [slice(0, count)]
    part, cuts = Tree.of(case).part, [0]
    last = np.zeros(part.max() + 1, int)
    last[part] = np.arange(count)
    # A cut may follow a scenario if no part reaches past it.
    for end in np.flatnonzero(np.maximum.accumulate(last[part]) == np.arange(count)) + 1:
        if end - cuts[-1] >= size or end == count:
            cuts.append(int(end))
    return [slice(*ends) for ends in pairwise(cuts)]


def _are_all_linked(case: Setup) -> bool:
    """Whether some decision, or some agent's memory, is common to all scenarios."""
    if case.has_common_market or (case.averse and case.branches):
        return True
    model = mesa.Model()
    for name, spec in case.firms.items():
        if spec.key("invests") or spec.key("commits") or takes_own_turn(spec.cls):
            return True
        if not is_ours(spec.cls):
            views = in_scenarios(make_firm(model, case, name, slice(1)), 1)
            if any(scope != "tree" for scope in read_variables(views).scopes):
                return True
    return False


def join_outcomes(pieces: Sequence[Outcome]) -> Outcome:
    """One outcome from those of consecutive batches."""
    if len(pieces) == 1:
        return pieces[0]
    failed = [piece for piece in pieces if not piece.converged]
    ran = (each for piece in pieces for each in piece.method.split("+"))
    return replace(
        pieces[0],
        converged=not failed,
        diagnosis=failed[0].diagnosis if failed else "",
        method="+".join(dict.fromkeys(ran)),
        iterations=max(piece.iterations for piece in pieces),
        nash_gap=float(np.max([piece.nash_gap for piece in pieces])),
        outcomes={
            name: _join_firm([piece.outcomes[name] for piece in pieces])
            for name in pieces[0].outcomes
        },
        trajectories={name: path for piece in pieces for name, path in piece.trajectories.items()},
        price_derivatives={} if failed else _stack([piece.price_derivatives for piece in pieces]),
        warnings=tuple(dict.fromkeys(warning for piece in pieces for warning in piece.warnings)),
        valid_prices=join_valid_prices(pieces),
        **_fields(pieces, "price", "consumption", "unserved"),
        **_fields(pieces, "market_price", "market_demand", "market_shortfall"),
    )


def _join_firm(pieces: Sequence[FirmOutcome]) -> FirmOutcome:
    return replace(
        pieces[0],
        optimum="local" if any(piece.optimum == "local" for piece in pieces) else pieces[0].optimum,
        **_fields(pieces, "schedule", "injections", "offers", "shadow_prices"),
        **_fields(pieces, "cost", "spare", "gain", "congestion"),
    )


def _fields(pieces: Sequence[Any], *names: str) -> dict[str, Any]:
    return {name: _stack([getattr(piece, name) for piece in pieces]) for name in names}


def _stack(pieces: Sequence[Mapping[str, Array] | Array | None]) -> Any:
    """Arrays by scenario, or tables of them, end to end."""
    first, given = pieces[0], list[Any](pieces)
    if isinstance(first, Mapping):
        return {key: np.concatenate([table[key] for table in given]) for key in first}
    return None if first is None else np.concatenate(given)
