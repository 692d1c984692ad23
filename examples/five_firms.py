"""The five-firm oligopoly of Murphy, Sherali and Soyster (1982): costs that are not quadratic.

The firm states its cost, and no derivative. Its output has no upper bound.
"""

import numpy as np

import nashgrid as ng


class PowerLaw(ng.LocalFirm):
    """A producer whose marginal cost is `cost + (output / scale) ** (1 / beta)`."""

    cost: float
    scale: float
    beta: float

    def variables(self):
        return {"output": (0, np.inf)}

    def injections(self, schedule):
        return {self.node: schedule["output"]}

    def costs(self, schedule):
        output, power = schedule["output"], 1 + 1 / self.beta
        return self.cost * output + self.scale / power * (output / self.scale) ** power


COSTS_AND_BETAS = [(10, 1.2), (8, 1.1), (6, 1.0), (4, 0.9), (2, 0.8)]
CASE = {
    # The price is (5000 / Q) ** (1 / 1.1).
    "nodes": {"market": {"demand": "isoelastic", "scale": 5000 ** (1 / 1.1), "elasticity": 1.1}},
    "firms": {
        f"firm {i}": {"type": "power_law", "node": "market", "cost": cost, "scale": 5, "beta": beta}
        for i, (cost, beta) in enumerate(COSTS_AND_BETAS, 1)
    },
}


def main():
    result = ng.solve(ng.build_case(CASE, firm_types=[PowerLaw]))
    return result.dispatch.merge(result.prices).set_index("firm")[["mw", "price"]]


if __name__ == "__main__":
    print(main().round(3))
