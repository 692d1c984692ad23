"""Finds where a fixed demand cannot be met, by a phase-one linear programme.

minimise  shortage + excess      subject to the firms' limits, and
sales + shortage - excess = load   in each market whose demand is fixed
"""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import block_array, eye_array

from nashgrid.agents import InputError
from nashgrid.agents.fields import Array
from nashgrid.market.engine.game.assembly import SYSTEM_OPERATOR
from nashgrid.market.engine.game.markets import Place
from nashgrid.market.engine.game.permits import PERMITS
from nashgrid.market.engine.solvers.state import State
from nashgrid.market.results.plausibility import first_of

MOST_FAULTS = 5


def check_feasible(state: State, scenarios: Sequence[str]) -> None:
    """Raise an `InputError` if no quantities at all can clear the markets."""
    game, markets = state.game, state.markets
    if not markets.any_fixed and all(each.owner != SYSTEM_OPERATOR for each in state.players):
        return
    fixed, width, rows = np.flatnonzero(markets.fixed), len(game.lower), len(game.slack)
    demanded = markets.quantity(np.ones(markets.size))
    load = np.maximum(demanded + markets.gather("extra_load"), 0)[fixed]
    one, limits = eye_array(len(fixed)), game.limits.matrix(rows, width)
    sales = game.sales.matrix(markets.size, width)[fixed]
    matrix = block_array([[sales, one, one, -one], [limits, None, None, None]])
    wanted = np.concatenate([(demanded - state.terms.rest)[fixed], np.zeros(rows)])
    # Blame falls first on caps, reserves and capacity, then on load, and last on a junction.
    blame = markets.each([10.0 if p.product == "energy" else 1.0 for p in markets.places])[fixed]
    unlimited = np.full(2 * len(fixed), np.inf)
    found = milp(
        np.concatenate([np.zeros(width), blame, 3 * blame, 3 * blame]),
        constraints=LinearConstraint(matrix, wanted, wanted),
        bounds=Bounds(
            np.concatenate([game.lower, np.zeros(3 * len(fixed))]),
            np.concatenate([game.upper, load, unlimited]),
        ),
    )
    if found.status == 2:
        for statement in state.statements:
            statement.check_feasible()
        raise InputError(
            "No flows obey Kirchhoff's voltage law within the limits of the AC lines. Check each"
            " `shift`, or raise the lines' `capacity`."
        )
    if found.x is None:
        return
    short = np.zeros(markets.size)
    short[fixed] = np.array([1, 1, -1]) @ found.x[width:].reshape(3, -1)
    short[abs(short) < 1e-8 * markets.scale.mw] = 0.0
    hours = state.statements[0].firm.step_hours
    faults = [
        fault
        for place in markets.places
        for fault in _faults(place, short[markets.span[place.name]][place.time], scenarios, hours)
    ]
    if len(faults) > MOST_FAULTS:
        faults[MOST_FAULTS:] = [f"And {len(faults) - MOST_FAULTS} more places."]
    if faults:
        raise InputError(*faults)


def _faults(place: Place, short: Array, scenarios: Sequence[str], hours: float) -> Iterator[str]:
    if (lacking := short > 0).any() and place.product == PERMITS:
        worst = int(short[:, 0].argmax())
        where = f', in scenario "{scenarios[worst]}"' if len(place.weight) > 1 else ""
        yield (
            f'Cap "{place.zone[1]}"{where}: it cannot be met, being missed by'
            f" {short[worst, 0] * place.lot * hours:.4g} at best. Loosen its bound, add supply that"
            " helps to meet it, or lower the `minimum` or the fixed load that stands in its way."
        )
    elif lacking.any():
        where, mw = first_of(lacking, scenarios), f"{short[lacking][0]:.4g} MW short"
        if place.product == "energy":
            yield (
                f'Node "{place.name}", {where}: its fixed load cannot be served, being {mw}. Add'
                " supply or line capacity, or give the node a `price_cap` at which load is shed."
            )
        else:
            when, offers = (
                ("", "`credit`") if place.product == "capacity" else (f", {where}", "`reserve`")
            )
            yield (
                f'Market "{place.name}"{when}: its requirement cannot be met, being {mw}.'
                f" Give more firms a {offers}, lower its `load`, or give it a `price_cap`."
            )
    if (spare := short < 0).any():
        yield (
            f'Node "{place.name}", {first_of(spare, scenarios)}: {-short[spare][0]:.4g} MW that'
            " must be produced has nowhere to go. Lower a plant's `minimum`, add line capacity or"
            " storage, or give the node a sloped demand curve."
        )
