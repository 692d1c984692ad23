"""Reads the outcome off a state."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from nashgrid.agents.fields import Array
from nashgrid.agents.newer_keys import newer
from nashgrid.market.engine.problem.adders import cap_place
from nashgrid.market.engine.problem.callbacks import ask_list, schedules
from nashgrid.market.engine.problem.setup import Setup
from nashgrid.market.engine.problem.sparse import add_up
from nashgrid.market.engine.problem.statement import Statement
from nashgrid.market.engine.solvers.gap.deviation import Deviation
from nashgrid.market.engine.solvers.gap.nash_gap import Audit
from nashgrid.market.engine.solvers.newton.kkt import Conditions
from nashgrid.market.engine.solvers.sensitivities import price_derivatives
from nashgrid.market.engine.solvers.state import State
from nashgrid.market.options import Options
from nashgrid.market.results.aversion import with_risk_weights
from nashgrid.market.results.deviation import paying_deviation
from nashgrid.market.results.digits import rounded
from nashgrid.market.results.notes import some
from nashgrid.market.results.outcome import Built, FirmOutcome, Outcome, Trajectory
from nashgrid.market.results.plausibility import doubts
from nashgrid.market.results.price_range import ARBITRARY, headline_warning
from nashgrid.market.results.result import Result


def as_result(case: Setup, outcome: Outcome) -> Result:
    outcome = with_risk_weights(case, outcome)
    warnings = (*doubts(case, outcome), *headline_warning(case, outcome), *outcome.warnings)
    outcome = replace(outcome, warnings=warnings)
    return Result(**vars(outcome), case=case)


def read_outcome(
    case: Setup,
    state: State,
    found: Audit,
    paths: Mapping[str, Trajectory],
    diagnosis: str,
    options: Options,
    derivatives: Sequence[str],
) -> Outcome:
    at, markets = found.at, state.markets
    seat = {player: i for i, player in enumerate(state.players)}
    outcomes, warnings = {}, list[str]()
    for s in state.statements:
        schedule, i = s.tidied(state.schedule(s)), seat[state.player_of[s.firm.name]]
        outcomes[s.firm.name] = _firm(state, at, s, schedule, found, i)
        warnings += _remarks(s, schedule, list(paths))
    warnings += _warnings(state, found)
    others = [] if diagnosis else [state.by_slot(markets.floor + p) for p in state.other_premiums]
    if others and state.arbitrary:
        warnings.append(ARBITRARY)

    if diagnosis:
        diagnosis += paying_deviation(state, found, list(paths), options.tolerance)

    price = markets.floor + at.point.premium
    consumption = np.where(markets.fixed, markets.quantity(price), state.consumption(state.values))
    # Past the end of a straight curve, a market that sheds all its load demands nothing.
    shed = state.shed()
    consumption, shed = consumption - np.minimum(shed, 0), np.maximum(shed, 0)
    rounds = next(iter(paths.values())).method
    ran = [each for each in dict.fromkeys(rounds) if each not in ("start", "check")]

    def of_markets(values: Array) -> dict[str, Array]:
        places = (place for place in markets.places if place.name in case.markets)
        return {place.name: values[markets.span[place.name]][place.time] for place in places}

    return Outcome(
        converged=not diagnosis,
        diagnosis=diagnosis,
        method="+".join(ran or ["newton"]),
        iterations=len(rounds) - 1,
        tolerance=options.tolerance,
        nash_gap=float(found.gap.max()),
        solve_seconds=0.0,
        price=state.by_slot(price),
        consumption=state.by_slot(consumption),
        unserved=state.by_slot(shed),
        outcomes=outcomes,
        trajectories=paths,
        price_derivatives={}
        if diagnosis
        else price_derivatives(state, derivatives, list(case.nodes), list(paths)),
        warnings=tuple(warnings),
        market_price=of_markets(price) | _permit_prices(case, state, price, list(paths)),
        market_demand=of_markets(consumption),
        market_shortfall=of_markets(shed),
        valid_prices=np.stack(others, axis=1) if others else None,
    )


def _permit_prices(
    case: Setup, state: State, price: Array, scenarios: Sequence[str]
) -> dict[str, Array]:
    """By the place of each cap, for one unit of its amount. A tax's is the one that was given."""
    prices, number = {}, {name: w for w, name in enumerate(case.scenarios)} if case.caps else {}
    for name, cap in case.caps.items():
        key = cap_place(name)
        if cap.price is None:
            place = state.assembly.place[key]
            prices[key] = np.maximum(price[state.markets.span[key]][place.time] / place.lot, 0)
        else:
            prices[key] = cap.price[[number[scenario] for scenario in scenarios]]
    return prices


def _firm(
    state: State, at: Conditions, s: Statement, schedule: Array, found: Audit, player: int
) -> FirmOutcome:
    firm, sales = s.firm, s.sales(schedule)
    named = dict(zip(s.names, schedule, strict=True))
    return FirmOutcome(
        type=firm.type_name,
        role=firm.role,
        owner=s.owner,
        schedule=named,
        injections={node: sales[node] for node in s.nodes},
        cost=s.costs(schedule),
        spare=s.most(s.nodes[-1], schedule) - sales[s.nodes[-1]],
        gain=found.gains[player],
        optimum=found.optima[player],
        fuel=newer(firm).fuel or "",
        offers={market: mw for market, mw in sales.items() if market not in s.nodes},
        investment={
            name.removeprefix("new_"): Built(built, built * variable.annual_cost)
            for name, variable in s.variables.items()
            if variable.annual_cost is not None
            for built in [float(named[name][0, 0])]
        },
        shadow_prices=(prices := _shadow_prices(state, s)),
        congestion=_congestion(state, at, s, prices) if firm.role == "transmission" else None,
    )


def _shadow_prices(state: State, s: Statement) -> dict[str, Array]:
    """The profit from one more unit of each named limit's bound, should its scenario come about."""
    if not s.stated.named:
        return {}
    row, duals = s.reduced.row, np.append(state.duals[state.spans[s].rows], 0.0)
    # Rows that were merged into one share its multiplier, as their scenarios share its weight.
    weight = add_up(row + 1, state.weight_of(s)[s.stated.scenario, 0], len(duals))[row + 1]
    prices = duals[row] * s.firm.step_hours / weight / np.where(row < 0, 1.0, s.reduced.scale)
    return {name: np.append(prices, np.nan)[rows] for name, rows in s.stated.named.items()}


def _congestion(state: State, at: Conditions, s: Statement, prices: Mapping[str, Array]) -> Array:
    """Money per MWh from one more MW of a line's limit: the multiplier of the bound that binds."""
    span, game = state.spans[s].columns, state.game
    weight = s.summed(np.broadcast_to(state.weight_of(s), s.column.shape))
    values, gradient = state.values[span], at.gradient[span] / weight
    close = 1e-7 * at.variable_scale[span]
    full = np.maximum(-gradient, 0) * (values >= game.upper[span] - close)
    full_in_reverse = np.maximum(gradient, 0) * (values <= game.lower[span] + close)
    is_flow = np.array([name == "flow" for name in s.names])[:, None, None]
    trades = s.rates[s.nodes[-1]] != 0
    by_variable = trades * (full[s.column] + is_flow * full_in_reverse[s.column])
    rows = [prices[way] for way in ("forward", "reverse") if way in prices]
    return np.asarray(by_variable.sum(0) + sum(rows))


def _remarks(s: Statement, schedule: Array, scenarios: Sequence[str]) -> Iterator[str]:
    if s.firm.remarks.__qualname__ == "Firm.remarks":
        return
    for name, view, one in zip(scenarios, s.views, schedules(s.names, schedule), strict=True):
        for remark in ask_list(view, "remarks", str, one):
            yield f"In scenario {name}, {s.firm.name} {remark}."


def _warnings(state: State, found: Audit) -> Iterator[str]:
    for owner in found.pivotal:
        yield (
            f"{owner} is pivotal at a node with iso-elastic demand: by withholding nearly all that"
            " is consumed there, it could raise the price without bound, or to its cap. Any"
            " equilibrium is only local. Exponential and linear demand have no such corner."
        )
    if not found.buyers:
        return
    seen, hours = state.aggregates(state.values), state.statements[0].firm.step_hours
    gains = {
        player.owner: Deviation(state, player, seen, state.values[player.columns]).true_gain().max()
        for player in found.buyers
    }
    gains = {
        player.owner: gains[player.owner]
        for player in found.buyers
        if round(gains[player.owner] * hours, 2) > 0 or found.at.share.min() < 1 - 1e-6
    }
    if not gains:
        return
    names = sorted(gains, key=lambda owner: -round(gains[owner] * hours, 2))
    most = round(gains[names[0]] * hours, 2)
    found_one = f"the best deviation that was found would gain {names[0]} {rounded(most)}"
    yield (
        f"{some(names)} {'is a net buyer' if len(names) == 1 else 'are each a net buyer'} while the"
        " price is at or near its cap, where there may be no pure equilibrium, so the optimum is"
        " only local. Against the capped price,"
        f" {found_one if most > 0 else 'no deviation that pays was found'}."
    )
