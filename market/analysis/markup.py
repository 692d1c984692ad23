"""How far market power lifts prices."""

from typing import Any

import pandas as pd

from nashgrid.agents.errors import InputError
from nashgrid.market.engine.problem.setup import Setup, with_key
from nashgrid.market.results.result import Result
from nashgrid.market.sizing.result import Sizing
from nashgrid.market.solve import solve

LARGE = 200_000
"""Firms times steps times scenarios. Beyond it, a second solve is a wait."""


def is_large(case: Setup) -> bool:
    return len(case.firms) * case.steps * len(case.scenarios) > LARGE


def is_strategic(result: Result) -> bool:
    """Whether any firm uses market power."""
    return any(firm.values.get("conduct") for firm in result.case.firms.values())


def markup(result: Result | Sizing, **options: Any) -> pd.DataFrame:
    """Each node's prices and payments beside those with every firm price-taking.

    This solves one more equilibrium; `options` go to `solve`. For a sizing it solves two, and adds
    the mark-up before the storage.
    """
    if isinstance(result, Sizing):
        after = markup(result.result, **options)
        before = after if result.result is result.before else markup(result.before, **options)
        return after.assign(markup_before=before.markup, markup_change=after.markup - before.markup)
    if not isinstance(result, Result):
        raise InputError(f"markup() needs what `solve` or `size` returned, not {result!r:.60}.")
    takers = with_key(result.case, "conduct", dict.fromkeys(result.case.firms, 0.0))
    actual = competitive = result.nodes
    if is_strategic(result) or not result.converged:
        competitive = solve(takers, **options).nodes
    excess = actual.mean_price - competitive.mean_price
    return pd.DataFrame(
        {
            "node": actual.node,
            "mean_price": actual.mean_price,
            "competitive_price": competitive.mean_price,
            "markup": excess,
            "markup_share": excess / competitive.mean_price.where(competitive.mean_price > 1e-6),
            "extra_payments": actual.consumer_payments - competitive.consumer_payments,
        }
    )
