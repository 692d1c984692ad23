"""What a carbon cap does to prices, and to the storage that holds the peak price down.

A made-up day is solved with no cap, and with one that cuts the emissions of a competitive market by
a fifth. Each is solved with price-taking firms, and with firms that use some market power.

The cap lifts prices, since firms pass the permit price on, and so it takes more storage to hold the
same peak. Firms with market power already withhold some output, so under them the permit price is
lower. But their prices are higher to begin with, and the two together need the most storage.
"""

import pandas as pd

import nashgrid as ng

PEAK = 135  # $/MWh, the most that the operator accepts
CONDUCT = {"price-takers": 0.0, "market power": 0.2}
TONNES = {"coal": 0.95, "gas": 0.4, "oil": 0.7}  # of CO2 for each MWh


def plant(owner, fuel, capacity, heat_rate):
    keys = {"owner": owner, "fuel": fuel, "capacity": capacity, "heat_rate": heat_rate}
    return {"type": "classical", "node": "city", "cost_slope": 0.05, **keys}


CASE = {
    "step_hours": 4,
    "nodes": {
        "city": {"price": 80, "load": [900, 1000, 1100, 1200, 1900, 1200], "elasticity": 0.3}
    },
    "fuels": {"coal": {"price": 3}, "gas": {"price": 9}, "oil": {"price": 10}},  # $/GJ
    "firms": {
        "north_coal": plant("north", "coal", 500, 10),
        "south_coal": plant("south", "coal", 400, 10.5),
        "north_gas": plant("north", "gas", 300, 7.5),
        "south_gas": plant("south", "gas", 300, 8),
        "peaker": plant("south", "oil", 600, 10),
        "sun": {
            "type": "solar",
            "node": "city",
            "capacity": 700,
            "availability": [0, 0.2, 0.9, 0.7, 0, 0],
            "conduct": "regulated",
        },
        "battery": {
            "type": "storage",
            "node": "city",
            "candidate": True,
            "conduct": "regulated",
            "cyclic": True,
            "charge_efficiency": 0.9,
        },
    },
}


def main():
    # A tax of 0 changes nothing, and has the emissions counted.
    free = ng.build_case(CASE | {"caps": {"co2": {"rates": TONNES, "price": 0}}})
    plants = [name for name, firm in CASE["firms"].items() if "fuel" in firm]
    markets = {
        name: free.with_values({f"firms.{plant}.conduct": conduct for plant in plants})
        for name, conduct in CONDUCT.items()
    }
    allowed = 0.8 * ng.solve(markets["price-takers"]).caps.amount.item()
    policies = {"no cap": {}, "cap": {"caps.co2": {"rates": TONNES, "at_most": allowed}}}
    rows = {}
    for name, market in markets.items():
        for policy, changes in policies.items():
            sizing = ng.size(market.with_values(changes), measure="peak", limit=PEAK)
            before = sizing.before
            rows[name, policy] = {
                "tonnes": before.caps.amount.item(),
                "permit price": before.caps.price.item(),
                "mean price": before.summary["mean_price"],
                "peak price": before.summary["peak_price"],
                "MWh of storage": sizing.total_storage,
            }
    return pd.DataFrame(rows).T


if __name__ == "__main__":
    print(main().round().astype(int).to_string())
