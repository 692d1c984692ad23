"""Equilibria that are right for their case, but unlikely to be what was meant."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from nashgrid.agents.ignored import ignored
from nashgrid.market.engine.problem.observed import Observed
from nashgrid.market.engine.problem.setup import Setup
from nashgrid.market.results.observed import beyond_table
from nashgrid.market.results.outcome import Outcome
from nashgrid.market.results.products import asset_doubts

ABSURD_PRICE = 1e6


def doubts(case: Setup, outcome: Outcome) -> Iterator[str]:
    """Warnings about the firms, and about each node with an absurd price or consumption."""
    yield from ignored(firm.cls for firm in case.firms.values())
    if not outcome.converged:
        return
    yield from asset_doubts(case, outcome)
    noise = 1e-5 * abs(outcome.consumption).max() + 1e-9
    for i, (name, node) in enumerate(case.nodes.items()):
        price, consumption = outcome.price[:, i], outcome.consumption[:, i]
        if (absurd := abs(price) > ABSURD_PRICE).any():
            yield (
                f'Node "{name}", {first_of(absurd, case.scenarios)}: the equilibrium price is'
                f" {price[absurd][0]:.3g}, which no market pays. Check the demand's units, or add"
                " supply, contracts or a `price_cap`."
            )
        if (above := price > node.cap + 1e-6 * abs(node.cap)).any():
            yield (
                f'Node "{name}", {first_of(above, case.scenarios)}: the price is'
                f" {price[above][0]:.6g}, above its cap of {node.cap[above][0]:g}, since it has"
                " no more load to shed."
            )
        if isinstance(node.demand, Observed):
            yield from beyond_table(name, node.demand, consumption)
        elif node.sloped and (negative := consumption < -noise).any():
            yield (
                f'Node "{name}", {first_of(negative, case.scenarios)}: consumption is negative at'
                f" equilibrium ({consumption[negative][0]:.3g} MW), so the demand curve acts as a"
                " seller. Check its units, or add supply or a `price_cap`."
            )


def first_of(where: Any, scenarios: Iterable[str]) -> str:
    """Names the first true entry of a (scenarios, steps) array, and counts the other steps."""
    scenario, step = np.unravel_index(np.argmax(where), where.shape)
    text = f"step {step}"
    if not where[:, step].all():
        text += f' of scenario "{list(scenarios)[scenario]}"'
    others = where.any(axis=0).sum() - 1
    return f"{text} (and {others} more)" if others else text
