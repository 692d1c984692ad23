"""The loop that a user would write: Gauss-Seidel and SLSQP, one scenario at a time.

It gets scaled variables, a scaled objective, warm starts and exact constraint matrices, but no
gradient of the objective. It handles one node with exponential demand.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, minimize

from nashgrid.agents.fields import Array
from nashgrid.market.engine.problem.setup import Setup


@dataclass
class Problem:
    """A firm's choice, in shares of its size."""

    conduct: float
    upper: Array
    limits: list[LinearConstraint]
    injection: Callable[[Array], Array]
    cost: Callable[[Array], float]
    choice: Array


def plain_loop(case: Setup, tolerance: float) -> Array:
    """Prices as (scenarios, 1, steps), once no round moves any by this share."""
    return np.array([[_scenario(case, w, tolerance)] for w in range(len(case.scenarios))])


def _scenario(case: Setup, w: int, tolerance: float) -> Array:
    (node,) = case.nodes.values()
    alpha, beta = (values[w] for values in vars(node.demand).values())
    problems = []
    for firm in case.firms.values():
        keys = {k: v[w] if isinstance(v, np.ndarray) else v for k, v in firm.values.items()}
        if "energy" not in keys:
            problems.append(_plant(keys, case.step_hours))
        elif keys["energy"]:
            problems.append(_store(keys, case.steps, case.step_hours))
    total = sum(p.injection(p.choice) for p in problems) - node.extra_load[w]

    def loss(choice: Array, problem: Problem, rest: Array, scale: float) -> float:
        mw = problem.injection(choice)
        price = alpha * np.exp(-beta * (rest + mw))
        worth = problem.conduct * price * mw - (1 - problem.conduct) * price / beta
        return float(problem.cost(choice) - worth.sum()) / scale

    price: Array = alpha * np.exp(-beta * total)
    for _ in range(200):
        last = price
        for p in problems:
            rest = total - p.injection(p.choice)
            size = abs(p.injection(np.eye(len(p.upper))[0])).max()
            p.choice = minimize(
                loss,
                p.choice,
                args=(p, rest, np.mean(price * beta) * size**2),  # curvature near 1 suits SLSQP
                method="SLSQP",
                bounds=Bounds(0, p.upper),
                constraints=p.limits,
                options={"ftol": 1e-11, "maxiter": 200},
            ).x
            total = rest + p.injection(p.choice)
            price = alpha * np.exp(-beta * total)
        if abs(price / last - 1).max() < tolerance:
            break
    return price


def _plant(keys: Mapping[str, Any], hours: float) -> Problem:
    size, upper, limits = keys["capacity"].max(), keys["availability"], []
    if keys.get("ramp_up") is not None:
        rise = np.diff(np.eye(len(upper)), axis=0)
        down, up = (keys[way] * hours / size for way in ("ramp_down", "ramp_up"))
        limits.append(LinearConstraint(rise, -down, up))
    return Problem(
        keys["conduct"],
        upper,
        limits,
        lambda share: size * share,
        lambda share: size * (keys["cost"] @ share),
        upper / 2,
    )


def _store(keys: Mapping[str, Any], steps: int, hours: float) -> Problem:
    size, so_far = keys["energy"], np.tri(steps) * hours
    bought, sold = 1 / keys["charge_efficiency"], keys["discharge_efficiency"]
    return Problem(
        keys["conduct"],
        np.repeat([keys["charge_rate"], keys["discharge_rate"]], steps),
        [LinearConstraint(np.hstack([so_far, -so_far]), 0, 1)],
        lambda share: size * (sold * share[steps:] - bought * share[:steps]),
        lambda share: size * (keys["cost"] @ (share[:steps] + share[steps:])),
        np.zeros(2 * steps),
    )
