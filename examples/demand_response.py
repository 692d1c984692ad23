"""Demand response that shifts load: a new kind of firm, stated from scratch.

An aggregator switches load off in dear hours and makes it up in cheap ones. To the market, load
that is switched off is power injected.
"""

import pandas as pd
from scipy.optimize import LinearConstraint

import nashgrid as ng


class LoadShifter(ng.LocalFirm):
    """Moves load in time, and uses the same energy in all."""

    flexible: ng.Series  # MW that it can switch off, or add, at each step
    discomfort: float = 0.0  # a shift of q MW costs discomfort * q**2 an hour

    def variables(self):
        return {"relief": (-self.flexible, self.flexible)}

    def limits(self):
        yield LinearConstraint(self.total("relief"), 0, 0)

    def injections(self, schedule):
        return {self.node: schedule["relief"]}

    def costs(self, schedule):
        return self.discomfort * schedule["relief"] ** 2


CASE = {
    "step_hours": 4,
    "nodes": {
        "city": {"demand": "linear", "intercept": [160, 200, 260, 240, 380, 240], "slope": 0.25},
    },
    "firms": {
        "coal": {"type": "classical", "node": "city", "capacity": 550, "cost": 25},
        "gas": {"type": "classical", "node": "city", "capacity": 400, "cost": 60},
        "homes": {"type": "load_shifter", "node": "city", "flexible": 80, "discomfort": 0.05},
    },
}


def main():
    case = ng.build_case(CASE, firm_types=[LoadShifter])
    rigid = ng.solve(case.with_values({"firms.homes.flexible": 0}))
    shifted = ng.solve(case)
    return pd.DataFrame(
        {
            "price before": rigid.prices.set_index("step").price,
            "relief MW": shifted.dispatch.query("firm == 'homes'").set_index("step").mw,
            "price after": shifted.prices.set_index("step").price,
        }
    )


if __name__ == "__main__":
    print(main().round(1))
