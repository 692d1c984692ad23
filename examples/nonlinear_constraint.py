"""A firm with a programme of its own: a gas plant under a limit on its day's NOx.

It emits with the square of its output, so the limit is not linear and cannot go in `limits()`.
The firm gives it to scipy in its `best_response`, and its rival optimises against the answer.
"""

import numpy as np
import pandas as pd
from scipy.optimize import NonlinearConstraint

import nashgrid as ng


class Licensed(ng.ClassicalFirm):
    """Maximises its payoff while the day's sum of `nox_rate * output²` is within its licence."""

    nox_rate: float = 0.01
    licence: float

    def nox(self, schedule):
        return self.nox_rate * np.sum(schedule["output"] ** 2) * self.step_hours

    def best_response(self, market):
        return market.optimum(constraints=[NonlinearConstraint(self.nox, -np.inf, self.licence)])


PLANT = {"node": "town", "capacity": 200, "cost": 20}
CASE = {
    "step_hours": 6,
    "nodes": {"town": {"demand": "linear", "intercept": [80, 140, 260, 170], "slope": 0.5}},
    "firms": {
        "gas": {"type": "licensed", "licence": 1000, **PLANT},
        "rival": {"type": "classical", **PLANT},
    },
}


def main():
    case = ng.build_case(CASE, firm_types=[Licensed])
    columns = {}
    for name, licence in (("ample", 1e6), ("tight", 1000)):
        result = ng.solve(case.with_values({"firms.gas.licence": licence}))
        columns[f"gas MW, {name}"] = result.outcomes["gas"].schedule["output"][0]
        columns[f"price, {name}"] = result.price[0, 0]
    return pd.DataFrame(columns).rename_axis("step")


if __name__ == "__main__":
    print(main().round(1))
