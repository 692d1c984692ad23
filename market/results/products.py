"""Tables of lines, shadow prices, investment, reserves and capacity."""

from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

from nashgrid.agents.fields import Array
from nashgrid.market.engine.problem.setup import Setup
from nashgrid.market.results.digits import rounded
from nashgrid.market.results.outcome import FirmOutcome, Outcome

NOISE_MW = 1e-3


def line_flows(outcome: Outcome) -> dict[str, Array]:
    """By line, the MW that are sent from its first node to its second."""
    return {
        name: _flow(firm)
        for name, firm in outcome.outcomes.items()
        if firm.role == "transmission" and len(firm.injections) == 2
    }


def _flow(line: FirmOutcome) -> Array:
    # Whichever end sends, it is measured there.
    start, end = line.injections.values()
    if {"forward", "reverse"} <= line.schedule.keys():
        return line.schedule["forward"] - line.schedule["reverse"]
    return np.where(end >= start, -start, end)


def sold(outcome: Outcome, market: str) -> Array:
    """The MW that firms hold for a reserve or capacity market."""
    offers = [firm.offers[market] for firm in outcome.outcomes.values() if market in firm.offers]
    return np.asarray(sum(offers, np.zeros_like(outcome.market_price[market])))


def time_mean(case: Setup, values: Array) -> float:
    """The expected mean over the steps, of something shaped (scenarios, steps)."""
    return float(case.probabilities @ values.mean(1))


def markets_of(case: Setup, capacity: bool) -> list[str]:
    return [name for name, each in case.markets.items() if (each.product == "capacity") == capacity]


def shadow_price_table(case: Setup, outcome: Outcome) -> pd.DataFrame:
    tables = []
    for name, firm in outcome.outcomes.items():
        for limit, prices in firm.shadow_prices.items():
            scenario, step = np.nonzero(~np.isnan(prices))
            steps = step if prices.shape[1] == case.steps else pd.NA
            row = {"scenario": scenario, "step": steps, "firm": name, "limit": limit}
            tables.append(pd.DataFrame(row | {"price": prices[scenario, step] + 0.0}))
    if not tables:
        return _table([], "scenario", "step", "firm", "limit", "price")
    table = pd.concat(tables).astype({"step": "Int64"})
    table = table.sort_values(["scenario", "step"], kind="stable", ignore_index=True)
    return table.assign(scenario=pd.Index(list(case.scenarios)).take(table.scenario))


def investment_table(outcome: Outcome) -> pd.DataFrame:
    firms = outcome.outcomes.items()
    rows = [(name, key, *built) for name, firm in firms for key, built in firm.investment.items()]
    return _table(rows, "firm", "key", "built", "annual_cost")


def capacity_table(case: Setup, outcome: Outcome) -> pd.DataFrame:
    rows = [
        (name, outcome.market_price[name][0, 0], sold(outcome, name)[0, 0])
        for name in markets_of(case, capacity=True)
    ]
    return _table(rows, "market", "price", "mw")


def asset_doubts(case: Setup, outcome: Outcome) -> Iterator[str]:
    """Warnings about capacity that has no energy behind it, and AC lines that have no capacity."""
    untimed = [name for name in markets_of(case, capacity=True) if not case.markets[name].hours]
    for name, firm in outcome.outcomes.items():
        spec, built = case.firms[name], {key: each.built for key, each in firm.investment.items()}
        if firm.role == "storage" and (energy := spec.key("energy")) is not None:
            mwh = np.max(energy) + built.get("energy", 0.0)
            for market in untimed:
                if (mw := np.max(firm.offers.get(market, 0.0))) > mwh + NOISE_MW:
                    yield (
                        f"The store {name} sells {rounded(mw)} MW of capacity in {market}, but"
                        f" holds only {rounded(round(abs(mwh), 3))} MWh. Give that market the"
                        " `hours` for which a store must be able to deliver."
                    )
        planned = spec.key("reactance") is not None and "capacity" in built
        if planned and np.max(spec.values["capacity"]) + built["capacity"] < NOISE_MW:
            yield (
                f"The AC line {name} is not built, but its reactance still ties the angles at"
                " its ends, which can block other lines. Remove it, and compare the two cases."
            )


def _table(rows: Iterable[tuple[object, ...]], *columns: str) -> pd.DataFrame:
    return pd.DataFrame(rows, columns=list(columns))
