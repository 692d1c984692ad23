"""An operator with a rule of its own, beside the built-in search.

A regulator often acts a step at a time, and buys whatever does most for the money. Overriding
`step` is all that it takes to ask what that habit costs.
"""

import pandas as pd

import nashgrid as ng


class Greedy(ng.Operator):
    """Raises one lever by a tenth of its range at each step, until the cap is met."""

    def step(self):
        here = self.best
        options = [
            self.try_levels(here.levels | {name: min(here.levels[name] + x.max / 10, x.max)})
            for name, x in self.levers.items()
        ]
        self.done = self.meets_cap(self.best) or all(each.risk >= here.risk for each in options)


def plant(capacity, cost, **more):
    return {"type": "classical", "node": "city", "capacity": capacity, "cost": cost, **more}


CASE = {
    "step_hours": 8,
    "nodes": {"city": {"price": 80, "load": [900, 1200, 1500], "elasticity": 0.6}},
    "firms": {
        "coal": plant(900, 25),
        "gas": plant(700, 60),
        "entrant": plant(0, 70, conduct="regulated"),
    },
    "levers": {
        "build": {"moves": {"firms.entrant.capacity": 1}, "max": 1000, "cost": 90_000},
        "cover": {"moves": {"firms.gas.contract": 1}, "max": 500, "cost": 15_000},
    },
}
TARGET = {"measure": "peak", "reduce": 0.4}


def main():
    case = ng.build_case(CASE)
    rows = {}
    for operator in (ng.Operator, Greedy):
        sizing = ng.size(case, operator=operator, brief=True, **TARGET)
        rows[operator.__name__] = {
            **sizing.levels,
            "peak price": sizing.reached,
            "$ a year": sizing.annual_cost,
            "equilibria": sizing.evaluations,
        }
    return pd.DataFrame(rows).T


def watch():
    """The same search as a Mesa model, one step at a time."""
    model = ng.SizingModel(ng.build_case(CASE), **TARGET)
    while model.running:
        model.step()
        print(model.operator.trials[-1])
    return model


if __name__ == "__main__":
    watch()
    print(main().round().astype(int).to_string())
