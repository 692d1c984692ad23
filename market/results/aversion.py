"""What averse owners earn in each scenario, the weights by which they act, and what risk costs."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from nashgrid.agents.fields import Array
from nashgrid.agents.investment import HOURS_A_YEAR
from nashgrid.market.engine.game.risk import worst_weights
from nashgrid.market.engine.problem.setup import Setup
from nashgrid.market.engine.solvers.state import State
from nashgrid.market.results.caps import permit_payments
from nashgrid.market.results.notes import some
from nashgrid.market.results.outcome import FirmOutcome, Outcome

CONDENSED_DAY = re.compile(r"day_\d+(#\d+)?")  # how `condense` names scenarios, with any sample
NO_MARKET_IN_RISK = (
    "Averse owners cannot trade risk beyond their given contracts. Such a game may have several"
    " equilibria, and `ng.multistart`, in Python, looks for others."
)


def scenario_profits(case: Setup, outcome: Outcome) -> dict[str, Array]:
    """By owner in `risk_aversion` and scenario, its profit over the horizon, with its contracts.

    A contract is struck at the expected price of its step, so it leaves the mean as it is.
    """
    profits = {owner: np.zeros(len(case.scenarios)) for owner in case.risk_aversion}
    paid, node = permit_payments(case, outcome), {name: i for i, name in enumerate(case.nodes)}
    for name, firm in outcome.outcomes.items():
        if firm.owner not in profits:
            continue
        hourly = -firm.cost
        for place, mw in firm.injections.items():
            price = outcome.price[:, node[place]]
            strike = case.probabilities @ price
            hourly = hourly + price * mw + (strike - price) * firm.contracts.get(place, 0.0)
        for place, mw in firm.offers.items():
            yearly = case.markets[place].product == "capacity"
            hourly = hourly + outcome.market_price[place] * mw / (HOURS_A_YEAR if yearly else 1.0)
        profits[firm.owner] += hourly.sum(1) * case.step_hours - paid.get(name, 0.0)
    return profits


def with_solved_weights(case: Setup, state: State, outcome: Outcome) -> Outcome:
    """With the weights that the solver found, and the contracts that profits by scenario need."""
    if not case.risk_aversion:
        return outcome
    firms, risk = dict(outcome.outcomes), state.game.risk
    for s in state.statements:
        if s.owner in case.risk_aversion:
            signed = {node: mw[0] for node, mw in s.contracts.items() if (mw == mw[0]).all()}
            firms[s.firm.name] = replace(firms[s.firm.name], contracts=signed)
    weights = dict(zip(risk.owners, risk.weights(state.values), strict=True)) if risk else {}
    return replace(outcome, outcomes=firms, risk_weights_by_owner=weights)


def with_risk_weights(case: Setup, outcome: Outcome) -> Outcome:
    """With weights for the owners whose decisions needed none, and with any warnings."""
    if not case.risk_aversion:
        return outcome
    solved, weights = outcome.risk_weights_by_owner, {}
    for owner, profit in scenario_profits(case, outcome).items():
        weights[owner] = worst_weights(case.risk_aversion[owner], case.probabilities, profit)
        if owner in solved:  # the solver gives a scenario of probability 0 a trace of weight
            kept = np.where(case.probabilities > 0, solved[owner], 0.0)
            weights[owner] = kept / kept.sum()
        elif owner not in case.averse:
            weights[owner] = case.probabilities
    warnings = (*outcome.warnings, *_warnings(case, outcome))
    return replace(outcome, risk_weights_by_owner=weights, warnings=warnings)


def risk_weight_table(case: Setup, outcome: Outcome) -> pd.DataFrame:
    rows = [
        (owner, *row)
        for owner, weights in outcome.risk_weights_by_owner.items()
        for row in zip(case.scenarios, case.probabilities, weights, strict=True)
    ]
    table = pd.DataFrame(rows, columns=["owner", "scenario", "probability", "weight"])
    return table.astype({"owner": str, "scenario": str, "probability": float, "weight": float})


def scenario_profit_table(case: Setup, outcome: Outcome) -> pd.DataFrame:
    profits = scenario_profits(case, outcome) if case.risk_aversion else {}
    own = [profits[owner] for owner in outcome.risk_weights_by_owner]
    return risk_weight_table(case, outcome).assign(profit=np.ravel(own))


def risk_premium_table(case: Setup, outcome: Outcome) -> pd.DataFrame:
    rows = []
    for owner, profit in scenario_profits(case, outcome).items() if case.risk_aversion else ():
        aversion, mean = case.risk_aversion[owner], case.probabilities @ profit
        cvar = worst_weights(aversion._replace(weight=1.0), case.probabilities, profit) @ profit
        premium = aversion.weight * max(float(mean - cvar), 0.0)
        firms = [firm for firm in outcome.outcomes.values() if firm.owner == owner]
        invested = sum(map(_annual_cost, firms)) * case.steps * case.step_hours / HOURS_A_YEAR
        rows.append((owner, *aversion, mean, cvar, mean - premium, premium, invested))
    money = ["expected_profit", "cvar", "risk_adjusted_profit", "premium", "investment_cost"]
    table = pd.DataFrame(rows, columns=["owner", "weight", "tail", *money])
    return table.astype(dict.fromkeys(table.columns[1:], float))


def _annual_cost(firm: FirmOutcome) -> float:
    return sum(each.annual_cost for each in firm.investment.values())


def _warnings(case: Setup, outcome: Outcome) -> Iterator[str]:
    averse = [owner for owner, aversion in case.risk_aversion.items() if aversion.weight]
    if averse and len(case.scenarios) == 1:
        yield (
            f"Aversion to risk changes nothing for {some(averse)}, since there is only one"
            " scenario. Add scenarios, or `outages`."
        )
    if idle := [owner for owner in case.averse if owner not in outcome.risk_weights_by_owner]:
        yield (
            f"Aversion to risk changes nothing for {some(idle)}. It moves only what an owner"
            " decides before the scenario is known: what it `invests` in, what it `commits` to,"
            " and all that comes before one of the `branches`."
        )
    if case.averse and all(map(CONDENSED_DAY.fullmatch, case.scenarios)):
        yield (
            f"The scenarios are the days of a condensed year, so {some(list(case.averse))} would"
            " fear bad days, where a real owner fears bad years. That overstates the risk. Give"
            " it scenarios that are each a whole year, such as a wet and a dry one."
        )
