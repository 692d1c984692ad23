"""Aversion to risk holds a peaker back, and a contract gets it built.

A neutral investor earns nearly all its money in the one summer in ten that is hot. One who fears
the other nine builds less, and consumers pay for that in higher prices. Selling forward swaps the
windfall for a steady payment. Too large a contract makes it fear the hot summer, and overbuild.
"""

import pandas as pd

import nashgrid as ng

SUMMERS = {"mild": 0.5, "warm": 0.4, "hot": 0.1}
CASE = {
    "scenarios": SUMMERS,
    "step_hours": 12,
    "nodes": {
        "city": {
            "demand": "linear",
            "slope": 0.5,
            "intercept": {"mild": [450, 680], "warm": [480, 800], "hot": [520, 1100]},
        }
    },
    "firms": {
        "coal": {"type": "classical", "node": "city", "capacity": 1000, "cost": 30, "conduct": 0},
        "peaker": {
            "type": "classical",
            "node": "city",
            "cost": 120,
            "invests": True,
            "capacity_cost": 150_000,
            "conduct": 0,
        },
    },
}
AVERSE = {"risk_aversion.peaker": {"weight": 0.5, "tail": 0.2}}
INVESTORS = {
    "neutral": {},
    "averse": AVERSE,
} | {
    f"averse, {mw} MW sold forward": AVERSE | {"firms.peaker.contract": [0, mw]}
    for mw in (280, 343, 450)
}


def main():
    case = ng.build_case(CASE)
    rows = {}
    for name, changes in INVESTORS.items():
        result = ng.solve(case.with_values(changes))
        rows[name] = {
            "MW built": result.investment.built.sum(),
            "mean price": result.summary["mean_price"],
            "peak price": result.summary["peak_price"],
            "risk premium, $ a day": result.risk_premiums.premium.sum(),
        }
    return pd.DataFrame(rows).T


if __name__ == "__main__":
    print(main().round().astype(int).to_string())
