"""A merger study: what happens when two of four generators merge, and which remedy undoes it.

No new type of firm is needed. Plants with the same `owner` are run for their joint profit.
Regulators' screens stand beside the simulated rise in price, which they need not follow.
"""

import pandas as pd

import nashgrid as ng


def plant(capacity, cost):
    return {"type": "classical", "node": "city", "capacity": capacity, "cost": cost}


CASE = {
    "step_hours": 8,
    "nodes": {"city": {"price": 80, "load": [900, 1200, 1500], "elasticity": 0.6}},
    "firms": {
        "north": plant(500, 25),
        "south": plant(500, 45),
        "east": plant(400, 35),
        "west": plant(300, 60),
    },
}
MERGER = {"firms.north.owner": "NorthSouth", "firms.south.owner": "NorthSouth"}
PROPOSALS = {
    "today": {},
    "merger": MERGER,
    "merger, 150 MW sold forward": MERGER | {"firms.north.contract": 150},
    "merger, 300 MW sold forward": MERGER | {"firms.north.contract": 300},
    "merger, 250 MW divested": MERGER | {"firms.south.capacity": 250, "firms.new": plant(250, 45)},
}


def main():
    case = ng.build_case(CASE)
    rows = {}
    for name, changes in PROPOSALS.items():
        result = ng.solve(case.with_values(changes))
        accounts = result.accounts.set_index("item").value
        screens = result.screens.iloc[0]
        rows[name] = {
            "mean price": result.summary["mean_price"],
            "HHI": screens.hhi,
            "lowest RSI %": 100 * screens.min_rsi,
            "pivotal %": 100 * screens.pivotal_share,
            "Lerner %": 100 * screens.lerner,
            "consumer surplus": accounts.consumer_surplus,
            "profits": accounts.firm_profit,
        }
    table = pd.DataFrame(rows).T
    surplus = table.pop("consumer surplus")
    table["consumers' gain"] = surplus - surplus["today"]
    table.insert(1, "rise %", 100 * (table["mean price"] / table.loc["today", "mean price"] - 1))
    return table


if __name__ == "__main__":
    print(main().round().astype(int).to_string())
