"""Best-response curves."""

import numpy as np
from numpy.typing import ArrayLike

from nashgrid.agents import InputError
from nashgrid.agents.fields import Array
from nashgrid.market.batches import batches
from nashgrid.market.engine.solvers.gap.deviation import Deviation
from nashgrid.market.engine.solvers.gap.rules import own_answer, uses_own_response
from nashgrid.market.model import Market
from nashgrid.market.options import not_one_of
from nashgrid.market.results.result import Result


def response_curve(
    result: Result, firm: str, rival: str, scenario: str, step: int, rival_mw: ArrayLike
) -> Array:
    """The firm's best MW at one step, for each MW of its rival there. All else stays as it is.

    A line's MW are those that it injects at its `to` end.
    """
    case = result.case
    firms, scenarios = tuple(case.firms), tuple(case.scenarios)
    faults = not_one_of("firm", firm, firms) + not_one_of("rival", rival, firms)
    faults += not_one_of("scenario", scenario, scenarios)
    if step not in range(case.steps):
        faults.append(f"step = {step!r}: give a step from 0 to {case.steps - 1}")
    if not faults and result.outcomes[firm].owner == result.outcomes[rival].owner:
        faults.append(f"{firm!r} and {rival!r} act as one player: choose firms of two owners")
    if faults:
        raise InputError(*faults)

    w = scenarios.index(scenario)
    batch = next(batch for batch in batches(case, 1) if w < batch.stop)
    state, w = Market(case, scenarios=batch, start=result).state, w - batch.start
    for i, place in enumerate(state.markets.places):  # a fixed demand's price is the result's
        price = result.price[:, i] if i < len(case.nodes) else result.market_price[place.name]
        premium = price[batch].ravel()[place.first] * place.lot - place.floor
        state.balance_price[state.markets.span[place.name]] = premium
    caps, unserved = state.game.caps, result.unserved[batch].swapaxes(0, 1)
    shed = np.concatenate([mw.ravel()[state.tree.first] for mw in unserved])
    state.values[caps.shed] = np.append(shed, 0.0)[np.minimum(caps.market, len(shed))]

    other, player, curve = state.statements[firms.index(rival)], state.player_of[firm], []
    start, now = state.values.copy(), result.outcomes[rival].injections
    for mw in np.ravel(rival_mw):
        seen = state.aggregates(start)
        # The variable that runs in this direction sets what happens at the rival's other nodes.
        rates = other.rates[other.nodes[-1]][:, w, step]
        variable = int((np.sign(mw or 1) * rates).argmax())
        for node in other.nodes:
            there = mw * other.rates[node][variable, w, step] / (rates[variable] or 1)
            market = state.markets.span[node].start + state.tree.time[w, step]
            seen.consumption[market] += there - now[node][batch][w, step]
        with np.errstate(all="ignore"):
            deviation = Deviation(state, player, seen, start[player.columns])
            plan = (
                own_answer(deviation) if uses_own_response(state, player) else deviation.optimum()
            )
        state.values[player.columns] = plan.values[: deviation.width]
        curve.append(state.quantities()[firms.index(firm), w, step] if plan.solved else np.nan)
    return np.array(curve)
