"""Imports small random PyPSA networks, and compares each least cost with PyPSA's own.

    python -m benchmarks.pypsa_networks [COUNT [FIRST SEED]]

Every input that PyPSA has is set at random, whether it is carried over, harmless or refused. A
network must give PyPSA's cost, be refused by name, or have no answer in either program.
"""

import re
import sys
from collections import Counter
from typing import Any

import numpy as np
import pypsa

import nashgrid as ng
from benchmarks.random_pypsa import random_network
from nashgrid.scenarios.data.importers.pypsa.files import quietly


def least_cost(result: Any) -> float:
    """As PyPSA counts it: with what no decision changes, and under its weights."""
    notes = " ".join(result.case.notes)
    constant = sum(float(x.replace(",", "")) for x in re.findall(r"also holds (\S+)", notes))
    times = re.search(r"counts this horizon (\S+) times", notes)
    return float(result.firms.cost.sum() + constant) * (float(times[1]) if times else 1.0)


def pypsa_cost(n: Any, limit: float | None = None) -> float:
    """Infinite if nothing is feasible, and NaN if PyPSA fails. `limit` is a new global bound."""
    if limit is not None:
        n.global_constraints["constant"] = limit
    options = {"multi_investment_periods": n.has_periods, "log_to_console": False}
    # HiGHS adds a small square to every cost, which is not small for power that is counted in kW.
    options["qp_regularization_value"] = 1e-11
    try:
        _, condition = n.optimize(**options, time_limit=20)  # HiGHS can cycle on a quadratic cost
    except ValueError, KeyError, TypeError, NotImplementedError:  # inputs that it cannot combine
        return np.nan
    if condition == "optimal":
        return float(n.objective + n.objective_constant)
    return np.inf if condition == "infeasible" else np.nan


def compare(seed: int) -> str:
    """What became of one network. Unless `is_right` agrees, it says what is wrong."""
    with quietly(pypsa):
        n, problem = random_network(seed), ""
        try:
            result = ng.solve(ng.import_network(n))
        except (ng.InputError, ng.NotConverged) as error:
            problem = str(error)
        if "cannot carry over" in problem:
            return "refused"
        if np.isnan(theirs := pypsa_cost(n)):
            return "no answer from PyPSA"
        if problem:
            return "no answer in either" if np.isinf(theirs) else f"not solved: {problem}"
        if not np.isclose(ours := least_cost(result), theirs, rtol=1e-6, atol=0.05):
            return f"a cost of {ours:.2f}, where PyPSA has {theirs:.2f}"
        return _compare_permits(n, result, theirs)


def _compare_permits(n: Any, result: ng.Result, cost: float) -> str:
    bounded = {name: cap for name, cap in result.case.caps.items() if cap.bound is not None}
    if not bounded or n.has_scenarios:
        return "equal"
    prices = result.caps.set_index("cap").price
    ours = sum(cap.sign * prices[name] for name, cap in bounded.items())
    # PyPSA's price is in the weights of its objective, for an amount in those of its generators.
    weights = n.snapshot_weightings.iloc[0]
    ours *= weights.objective / weights.generators
    if n.has_periods:
        period = n.investment_period_weightings.iloc[0]
        ours *= period.objective / period.years
    theirs = -n.global_constraints.mu.item()
    if np.isclose(ours, theirs, rtol=1e-4, atol=1e-3):
        return "equal, and so is the permit price"
    # Where a range of prices is valid, ours must lie between the slopes of the cost on each side.
    limit, step = n.global_constraints.constant.item(), 0.01
    tighter, looser = (pypsa_cost(n, limit + move) for move in (-step, step))
    if (cost - looser) / step - 0.01 <= ours <= (tighter - cost) / step + 0.01:
        return "equal, with another valid permit price"
    return f"a permit price of {ours:.4f}, where PyPSA has {theirs:.4f}"


def is_right(outcome: str) -> bool:
    return outcome.startswith(("equal", "refused", "no answer"))


def main(count: int = 300, first: int = 0) -> int:
    outcomes = Counter[str]()
    for seed in range(first, first + count):
        outcome = compare(seed)
        outcomes[outcome if is_right(outcome) else "wrong"] += 1
        if not is_right(outcome):
            print(f"seed {seed}: {outcome}", flush=True)
    print(f"{count} PyPSA networks:", "; ".join(f"{n} {word}" for word, n in outcomes.items()))
    return outcomes["wrong"]


if __name__ == "__main__":
    sys.exit(1 if main(*map(int, sys.argv[1:])) else 0)
