"""`python -m benchmarks.levers [COUNT]`: the operator against scans of seeded markets.

A scan uses nothing of the search. It solves the market on a grid of designs that cost less than the
operator's answer, and none of them should meet the cap.
"""

import sys
from collections.abc import Iterable, Iterator
from itertools import product
from statistics import median
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

import nashgrid as ng
from benchmarks.timing import Row
from nashgrid.market.results.risk import find_measure

type Levels = dict[str, float]
type Target = dict[str, Any]

MEASURES = ("peak", "time_std", "std", "cvar:80%", "daily_spread")
REDRAWN = 1000
"""What is added to the seed of a market in which nothing lowers any measure."""


def seeded_market(rng: np.random.Generator, steps: int = 8) -> dict[str, Any]:
    """Two nodes and a line. Each has three plants of strategic owners, and wind."""
    hours, nodes, firms = np.arange(steps), {}, dict[str, Any]()
    demand = rng.choice(["linear", "exponential"])
    for node in "AB":
        mean, phase = rng.uniform(900, 1800), rng.uniform(0, 1.5)
        load = mean * (1 + 0.3 * np.cos(phase + 2 * np.pi * hours / steps))
        elasticity = rng.uniform(0.2, 0.4)
        nodes[node] = {"demand": demand, "price": 80, "load": load, "elasticity": elasticity}
        wind = {name: rng.uniform(0, 0.8, steps) for name in ("calm", "windy")}
        plant = {"type": "classical", "conduct": 0.4, "cost_slope": 0.02}
        local = {
            "coal": plant | {"capacity": 0.55 * mean, "cost": rng.uniform(20, 35), "ramp_up": 150},
            "gas": plant | {"capacity": 0.3 * mean, "cost": rng.uniform(55, 75)},
            "oil": plant | {"capacity": 0.15 * mean, "cost": rng.uniform(110, 160)},
            "new": plant | {"capacity": 0, "cost": rng.uniform(50, 95), "conduct": 0},
            "wind": {"type": "wind", "capacity": 0.5 * mean, "availability": wind, "conduct": 0},
        }
        firms |= {f"{name}_{node}": keys | {"node": node} for name, keys in local.items()}
    firms["link"] = {"type": "transmission", "from": "A", "to": "B", "loss": 0.02}
    firms["link"]["capacity"] = rng.uniform(20, 120)
    scenarios = {"calm": 0.4, "windy": 0.6}
    return {"step_hours": 24 / steps, "scenarios": scenarios, "nodes": nodes, "firms": firms}


def with_levers(seed: int, count: int) -> tuple[ng.Case, Target]:
    """A market with so many levers, of which about two in five come in steps, and its target."""
    rng = np.random.default_rng(seed)
    document = seeded_market(rng)
    kinds = {
        "link": ({"firms.link.capacity": 1, "firms.link.reverse_capacity": 1}, 400, 30e3),
        "build_A": ({"firms.new_A.capacity": 1}, 600, 80e3),
        "build_B": ({"firms.new_B.capacity": 1}, 600, 80e3),
        "cover_A": ({"firms.coal_A.contract": 1}, 600, 15e3),
        "cover_B": ({"firms.gas_B.contract": 1}, 500, 15e3),
        "conduct": ({"firms.coal_*.conduct": -1, "firms.gas_*.conduct": -1}, 0.4, 3e7),
        "response": ({"nodes.*.extra_load": -1}, 200, 200e3),
    }
    levers: dict[str, Any] = {}
    names = rng.choice(list(kinds), count, replace=False)
    if all(name.startswith("cover") for name in names):  # which alone may lower no measure
        names[0] = "build_A"
    for name in names:
        moves, most, cost = kinds[name]
        levers[str(name)] = {"moves": moves, "max": most, "cost": cost * rng.uniform(0.6, 1.6)}
        if rng.random() < 0.4:
            levers[str(name)]["step"] = most / rng.choice([2, 4, 8])
    case = ng.build_case(document | {"levers": levers})
    samples = [{n: rng.uniform(0.2, 1) * x["max"] for n, x in levers.items()} for _ in range(4)]
    for name, lever in levers.items():
        for levels in samples if "step" in lever else ():
            levels[name] = round(levels[name] / lever["step"]) * lever["step"]
    return _posed(case, samples, rng) or with_levers(seed + REDRAWN, count)


def with_store(seed: int) -> tuple[ng.Case, Target]:
    """A market with one candidate, and its target."""
    rng = np.random.default_rng(seed)
    document = seeded_market(rng)
    document["step_hours"] = rng.choice([0.5, 1, 3])
    store = {"type": "storage", "node": "A", "candidate": True, "cyclic": True, "cost": 1}
    store |= {"conduct": rng.choice([0, 0, 0.5]), "charge_efficiency": 0.9}
    store |= {"energy_cost": rng.uniform(8e3, 40e3), "power_cost": rng.uniform(40e3, 120e3)}
    document["firms"]["store"] = store
    case = ng.build_case(document)
    sample = {"store": 1200.0, "store.power": 300.0}
    return _posed(case, [sample], rng, ["A"]) or with_store(seed + REDRAWN)


def risk(case: ng.Case, target: Target, levels: Levels) -> float:
    """By a solve of the case with these levels written into it."""
    keys = {"store": "firms.store.energy", "store.power": "firms.store.power"}
    values = {keys.get(name, f"levers.{name}.level"): level for name, level in levels.items()}
    price = ng.solve(case.with_values(values), "newton").price
    return find_measure(case, target["measure"], target["nodes"])(price)


def _posed(
    case: ng.Case, samples: list[Levels], rng: np.random.Generator, nodes: list[str] | None = None
) -> tuple[ng.Case, Target] | None:
    """With a cap part of the way to the best of the samples, if they lower any measure."""
    for measure in rng.permutation(MEASURES):
        target: Target = {"measure": str(measure), "nodes": nodes}
        first = risk(case, target, {})
        lowest = min(risk(case, target, levels) for levels in samples)
        if lowest < 0.98 * first:
            return case, target | {"limit": first - rng.uniform(0.4, 0.95) * (first - lowest)}
    return None


def cheaper_levels(case: ng.Case, budget: float, points: int) -> Iterator[Levels]:
    """A grid of levels within the budget. One continuous lever takes all that the others leave."""
    each = case.levers
    smooth = [name for name, lever in each.items() if not lever.step]
    axes = {
        name: np.arange(0, lever.max * 1.001, lever.step)
        if lever.step
        else np.linspace(0, min(lever.max, budget / lever.cost), points)
        for name, lever in each.items()
        if name not in smooth[:1]
    }
    for point in product(*axes.values()):
        levels = {name: min(float(x), each[name].max) for name, x in zip(axes, point, strict=True)}
        left = budget - sum(each[name].cost * level for name, level in levels.items())
        if left >= 0:
            yield levels | {n: min(left / each[n].cost, each[n].max) for n in smooth[:1]}


def cheaper_stores(case: ng.Case, budget: float, points: int) -> Iterator[Levels]:
    """The stores of many durations that cost this much."""
    keys = case.firms["store"].values
    for hours in np.geomspace(0.25, 16, points):
        mw = budget / (keys["power_cost"] + hours * keys["energy_cost"])
        yield {"store": hours * mw, "store.power": mw}


def beaten(case: ng.Case, target: Target, designs: Iterable[Levels]) -> Levels | None:
    """The first of the designs that meets the cap."""
    return next((each for each in designs if risk(case, target, each) <= target["limit"]), None)


def mixes(count: int = 30) -> Iterator[Row]:
    """Two or three levers against a scan, and the equilibria that five take."""
    good = 0
    for seed in range(count):
        case, target = with_levers(seed, 2 + seed % 2)
        sizing = ng.size(case, **target, strict=False)
        # More of a lever can raise risk, so the scan also spends less than it could.
        shells = ((0.99, 41 if len(case.levers) == 2 else 15), (0.8, 6), (0.5, 4))
        cost = sizing.annual_cost or 0.0
        scan = (x for share, n in shells for x in cheaper_levels(case, share * cost, n))
        good += _holds(seed, case, target, sizing, scan)
    yield Row(
        "two or three levers, within 1% of a scan", f"{good} of {count}", "all", good == count
    )
    markets = (with_levers(100 + seed, 5) for seed in range(count))
    counts = [ng.size(case, **target).evaluations for case, target in markets]
    figure = f"{median(counts):g} equilibria in the median, {max(counts)} at most"
    yield Row(f"five levers, in {count} markets", figure, "60", median(counts) <= 60)


def durations(count: int = 30) -> Iterator[Row]:
    """A store's MW and MWh against a scan of its duration."""
    good = 0
    for seed in range(count):
        case, target = with_store(seed)
        sizing = ng.size(case, **target, strict=False)
        scan = cheaper_stores(case, 0.995 * (sizing.annual_cost or 0.0), 100)
        good += _holds(seed, case, target, sizing, scan)
    yield Row("MW and MWh apart, within 0.5% of a scan", f"{good} of {count}", "all", good == count)


def _holds(
    seed: int, case: ng.Case, target: Target, sizing: ng.Sizing, scan: Iterable[Levels]
) -> bool:
    if risk(case, target, dict(sizing.levels)) > target["limit"] * (1 + 1e-6):
        print(f"Seed {seed}: {sizing.levels} misses the cap.", file=sys.stderr)
    elif cheaper := beaten(case, target, scan):
        print(f"Seed {seed}: {cheaper} is cheaper than {sizing.levels}.", file=sys.stderr)
    else:
        return True
    return False


def levers(count: int = 30) -> Iterator[Row]:
    """The operator's choice among levers, and between MW and MWh."""
    yield from mixes(count)
    yield from durations(count)


if __name__ == "__main__":
    with threadpool_limits(1):
        for row in levers(*map(int, sys.argv[1:2])):
            print(f"{row[0]}: {row[1]}", flush=True)
