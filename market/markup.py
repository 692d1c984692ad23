"""How far market power lifts prices."""

from dataclasses import replace
from typing import Any

import pandas as pd

from market.result import Result
from market.solve import solve


def markup(result: Result, **options: Any) -> pd.DataFrame:
    """Each node's prices and payments beside those with every firm price-taking.

    This solves one more equilibrium; `options` go to `solve`.
    """
    takers = {
        name: replace(firm, values={**firm.values, "conduct": 0.0})
        for name, firm in result.case.firms.items()
    }
    actual = result.nodes
    competitive = solve(replace(result.case, firms=takers), **options).nodes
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
