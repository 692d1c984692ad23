"""A battery that follows a rule of thumb, beside one that optimises.

Overriding `best_response` replaces the firm's optimisation. Its rivals still optimise against it,
and the result says how much money the rule leaves on the table.
"""

import numpy as np
import pandas as pd

import nashgrid as ng


class ThresholdBattery(ng.StorageFirm):
    """Charges when power is cheap and discharges when it is dear, with no look ahead."""

    buy_below: float
    sell_above: float
    band: float = 40.0  # full power only this far past a threshold: an on-off rule may cycle

    def best_response(self, market):
        price = market.price(self.node)  # if it stayed idle
        buy = np.clip((self.buy_below - price) / self.band, 0, 1) * self.charge_rate
        sell = np.clip((price - self.sell_above) / self.band, 0, 1) * self.discharge_rate
        opening = (self.initial_level or 0) * self.energy
        levels = [opening]
        for wanted in (buy - sell) * self.energy * self.step_hours:
            levels.append(np.clip(levels[-1] + wanted, 0, self.energy))
        flow = np.diff(levels) / self.step_hours
        return {"charge": flow.clip(0), "discharge": (-flow).clip(0), "level": levels[1:]}


CASE = {
    "nodes": {
        "city": {"demand": "linear", "intercept": [130, 160, 300, 340, 420, 240], "slope": 0.25},
    },
    "firms": {
        "coal": {"type": "classical", "node": "city", "capacity": 550, "cost": 25},
        "gas": {"type": "classical", "node": "city", "capacity": 400, "cost": 60},
    },
}
BATTERIES = {
    "rule": {"type": "threshold_battery", "buy_below": 100, "sell_above": 110},
    "optimiser": {"type": "storage"},
}


def main():
    market = ng.build_case(CASE, firm_types=[ThresholdBattery])
    rows = {}
    for name, keys in BATTERIES.items():
        result = ng.solve(
            market.with_values({"firms.battery": {"node": "city", "energy": 150, **keys}})
        )
        battery = result.firms.set_index("firm").loc["battery"]
        rows[name] = [battery.profit, battery.gain, result.summary["peak_price"]]
    return pd.DataFrame(rows, index=["profit", "gain from deviating", "peak price"])


if __name__ == "__main__":
    print(main().round(1))
