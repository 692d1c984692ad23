"""What a battery earns if it foresees everything, and how much of that a real one would keep.

A made-up town has two weeks of shifting wind, and coal units that fail. The weather and the
outages are the same in every run. Only what the firms know of them in advance differs.
"""

import numpy as np
import pandas as pd

import nashgrid as ng

DAYS, MW = 14, 100
HOUR = np.arange(0, 24 * DAYS, 2)
GUSTS = np.random.default_rng(0).normal(size=len(HOUR) + 5)
WIND = np.clip(0.35 + 0.1 * np.convolve(GUSTS, np.ones(6), "valid"), 0, 1)
LOAD = 1500 + 300 * np.cos(2 * np.pi * (HOUR - 18) / 24)
TAKER = {"node": "town", "conduct": 0}
CASE = {
    "step_hours": 2,
    "nodes": {"town": {"price": 80, "load": LOAD, "elasticity": 0.05, "price_cap": 5000}},
    "firms": {
        "coal": TAKER | {"type": "classical", "capacity": 1200, "cost": 25, "cost_slope": 0.03},
        "gas": TAKER | {"type": "classical", "capacity": 600, "cost": 80, "cost_slope": 0.2},
        "farm": TAKER | {"type": "wind", "capacity": 900, "availability": WIND},
        "battery": TAKER | {"type": "storage", "energy": 4 * MW, "power": MW, "cost": 2},
    },
    "outages": {"coal": {"firms": ["coal"], "rate": 0.08, "hours": 12, "unit": 300}},
    "outage_samples": 1,
}


def main():
    failing = ng.build_case(CASE)
    # Outages are never foreseen on a rolling horizon, but a series with no forecast is.
    in_service = failing.firms["coal"].values["availability"][0]
    announced = failing.with_values({"outages": None, "firms.coal.availability": in_service})
    day_old = {"keep": 4, "window": 24, "forecast": {"firms.farm.availability": "persistence"}}
    runs = {
        "foresees everything": announced,
        "expects yesterday's wind": announced.with_values({"rolling": day_old}),
        "and foresees no outage": failing.with_values({"rolling": day_old}),
    }
    revenue = pd.Series(
        {name: ng.solve(run).firms.set_index("firm").revenue.battery for name, run in runs.items()}
    )
    a_year = revenue * 365 / DAYS / (1000 * MW)
    return pd.DataFrame({"$ a kW-year": a_year, "% of foresight": 100 * revenue / revenue.iloc[0]})


if __name__ == "__main__":
    print(main().round().astype(int).to_string())
