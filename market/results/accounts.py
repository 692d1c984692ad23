"""Who gains and who pays. Every figure is an expected total over the horizon."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from nashgrid.agents.fields import Array
from nashgrid.agents.investment import HOURS_A_YEAR
from nashgrid.market.engine.problem.setup import Node, ProductMarket, Setup
from nashgrid.market.results.caps import permit_payments
from nashgrid.market.results.outcome import Outcome
from nashgrid.market.results.welfare import (
    consumers_load,
    has_level,
    other_sellers,
    surplus,
    surplus_change,
)

UNITS = {
    "consumer_payments": "$",
    "firm_revenue": "$",
    "congestion_rent": "$",
    "firm_cost": "$",
    "firm_profit": "$",
    "consumer_surplus": "$",
    "welfare": "$",
    "served_load": "MWh",
    "unserved_load": "MWh",
    "unserved_cost": "$",
    "curtailed_wind": "MWh",
}


def expected(case: Setup, hourly: Array) -> float:
    """The total of something given per hour, shaped (scenarios, steps)."""
    return float(case.probabilities @ hourly.sum(1) * case.step_hours)


def revenue(case: Setup, outcome: Outcome, firm: str) -> float:
    return sum(
        _revenues(case, outcome, firm, {name: i for i, name in enumerate(case.nodes)}).values()
    )


def _revenues(
    case: Setup, outcome: Outcome, firm: str, node: Mapping[str, int]
) -> dict[str, float]:
    """By each product that the case has."""
    sold = outcome.outcomes[firm]
    energy = sum(
        expected(case, outcome.price[:, node[n]] * mw) for n, mw in sold.injections.items()
    )
    earned = {"energy": energy}
    for name, market in case.markets.items():
        paid = expected(case, outcome.market_price[name] * sold.offers.get(name, 0.0))
        earned[_kind(market)] = earned.get(_kind(market), 0.0) + paid * _hourly(market)
    return earned


def _kind(market: ProductMarket) -> str:
    return "capacity" if market.product == "capacity" else "reserve"


def _hourly(market: ProductMarket) -> float:
    """Turns its price into one by the hour."""
    return 1 / HOURS_A_YEAR if market.product == "capacity" else 1.0


def _buyers(case: Setup, outcome: Outcome) -> Iterator[tuple[Node, float, tuple[Array, Array]]]:
    """The demand in every market, what makes its money hourly, and its price and quantity."""
    for i, node in enumerate(case.nodes.values()):
        yield node, 1.0, (outcome.price[:, i], outcome.consumption[:, i])
    for name, market in case.markets.items():
        yield (
            market.buyer,
            _hourly(market),
            (outcome.market_price[name], outcome.market_demand[name]),
        )


def cost(case: Setup, outcome: Outcome, firm: str) -> float:
    return expected(case, outcome.outcomes[firm].cost)


def firm_accounts(case: Setup, outcome: Outcome) -> pd.DataFrame:
    """One row a firm. Its revenue is of all products, and its cost includes what it invests.

    Its profit is also net of what it pays for permits and taxes, which are no cost to society.
    """
    rows, node = [], {name: i for i, name in enumerate(case.nodes)}
    invested = any(firm.investment for firm in outcome.outcomes.values())
    paid = permit_payments(case, outcome)
    for name, firm in outcome.outcomes.items():
        sources = _revenues(case, outcome, name, node)
        earned, spent = sum(sources.values()), cost(case, outcome, name)
        parts = {f"{kind}_revenue": value for kind, value in sources.items() if case.markets}
        if invested:
            annual = sum(each.annual_cost for each in firm.investment.values())
            parts["investment_cost"] = annual * case.steps * case.step_hours / HOURS_A_YEAR
        if case.caps:
            parts["permit_payments"] = float(case.probabilities @ paid[name])
        rows.append(
            {
                "firm": name,
                "revenue": earned,
                "cost": spent,
                "profit": earned - spent - parts.get("permit_payments", 0.0),
                "gain": firm.gain.max(),
                "optimum": firm.optimum,
                "type": firm.type,
                "owner": firm.owner,
                "mwh": sum(expected(case, mw) for mw in firm.injections.values()),
                "fuel": firm.fuel,
                **parts,
            }
        )
    return pd.DataFrame(rows)


def node_accounts(case: Setup, outcome: Outcome) -> pd.DataFrame:
    """One row a node. The surplus is NaN where it has no level."""
    wind = [firm for firm in outcome.outcomes.values() if firm.role == "wind"]
    rows = []
    for i, (name, node) in enumerate(case.nodes.items()):
        price, consumed = outcome.price[:, i], outcome.consumption[:, i]
        unserved = outcome.unserved[:, i]
        load = consumers_load(node, consumed)
        level = expected(case, surplus(node, price, consumed))
        rows.append(
            {
                "node": name,
                "consumer_payments": expected(case, price * (load - unserved)),
                "consumer_surplus": level if has_level(node) else np.nan,
                "served_load": expected(case, load - unserved),
                "unserved_load": expected(case, unserved),
                "unserved_cost": expected(case, price * unserved),
                "curtailed_wind": sum(
                    (expected(case, farm.spare) for farm in wind if name in farm.injections), 0.0
                ),
            }
        )
    return pd.DataFrame(rows)


def totals(case: Setup, outcome: Outcome) -> dict[str, float]:
    """The whole market's accounts."""
    nodes, firms = node_accounts(case, outcome), firm_accounts(case, outcome)
    is_line = np.array([firm.role == "transmission" for firm in outcome.outcomes.values()], bool)
    sums = dict(nodes.drop(columns="node").sum(skipna=False))
    others = list(_buyers(case, outcome))[len(case.nodes) :]
    sums["consumer_surplus"] += sum(expected(case, surplus(n, *at)) * by for n, by, at in others)
    more = {
        column.replace("revenue", "payments"): float(firms[column].sum())
        for column in ("reserve_revenue", "capacity_revenue", "investment_cost", "permit_payments")
        if column in firms
    }
    sums |= {
        "firm_revenue": firms.revenue[~is_line].sum(),
        "congestion_rent": firms.revenue[is_line].sum(),
        "firm_cost": firms.cost[~is_line].sum(),
        "firm_profit": firms.profit[~is_line].sum(),
        "welfare": sums["consumer_surplus"] + _margin(firms),
    }
    return {item: float(sums[item]) for item in UNITS} | more


def _margin(firms: pd.DataFrame) -> float:
    """All profits before permits and taxes, which only move money and so leave welfare alone."""
    return float((firms.revenue - firms.cost).sum())


def welfare(case: Setup, outcome: Outcome) -> dict[str, float]:
    """Surplus and welfare to compare with others of the same demand. Welfare is never blank."""
    level = sum(expected(case, surplus(node, *at)) * by for node, by, at in _buyers(case, outcome))
    return {
        "consumer_surplus": level - _other_sellers(case, outcome),
        "welfare": level + _margin(firm_accounts(case, outcome)),
    }


def _other_sellers(case: Setup, outcome: Outcome) -> float:
    return sum(expected(case, other_sellers(node, *at)) for node, _, at in _buyers(case, outcome))


def changes(case: Setup, before: Outcome, after: Outcome) -> pd.DataFrame:
    """How the accounts differ between two outcomes that have the same demand."""
    table = pd.DataFrame({"before": totals(case, before), "after": totals(case, after)})
    table["change"] = table.after - table.before
    gain = 0.0
    for (node, by, old), (*_, new) in zip(_buyers(case, before), _buyers(case, after), strict=True):
        gain += expected(case, surplus_change(node, old, new)) * by
    profit = _margin(firm_accounts(case, after)) - _margin(firm_accounts(case, before))
    sellers = _other_sellers(case, after) - _other_sellers(case, before)
    table.loc[["consumer_surplus", "welfare"], "change"] = [gain - sellers, gain + profit]
    return table.assign(unit=[UNITS.get(item, "$") for item in table.index]).reset_index(
        names="item"
    )
