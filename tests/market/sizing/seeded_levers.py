"""Seeded markets with levers, or with a store whose MW and MWh are chosen apart."""

from itertools import product

import numpy as np

import nashgrid as ng
from nashgrid.market.results.risk import find_measure

MEASURES = ("peak", "time_std", "std", "cvar:80%", "daily_spread")


def seeded_market(rng, steps=8):
    """Two nodes and a line. Each has three plants of strategic owners, and wind."""
    hours, nodes, firms = np.arange(steps), {}, {}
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


def with_levers(seed, count):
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
    levers = {}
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
    return case, _target(case, samples, rng)


def with_store(seed):
    """A market with one candidate, and its target."""
    rng = np.random.default_rng(seed)
    document = seeded_market(rng)
    document["step_hours"] = rng.choice([0.5, 1, 3])
    store = {"type": "storage", "node": "A", "candidate": True, "cyclic": True, "cost": 1}
    store |= {"conduct": rng.choice([0, 0, 0.5]), "charge_efficiency": 0.9}
    store |= {"energy_cost": rng.uniform(8e3, 40e3), "power_cost": rng.uniform(40e3, 120e3)}
    document["firms"]["store"] = store
    case = ng.build_case(document)
    return case, _target(case, [{"store": 1200, "store.power": 300}], rng, ["A"])


def risk(case, target, levels):
    """By a solve of the case with these levels written into it."""
    keys = {"store": "firms.store.energy", "store.power": "firms.store.power"}
    values = {keys.get(name, f"levers.{name}.level"): level for name, level in levels.items()}
    price = ng.solve(case.with_values(values), "newton").price
    return find_measure(case, target["measure"], target["nodes"])(price)


def _target(case, samples, rng, nodes=None):
    """A cap that lies part of the way to the best of the samples, by a measure that they lower."""
    for measure in rng.permutation(MEASURES):
        target = {"measure": str(measure), "nodes": nodes}
        first = risk(case, target, {})
        lowest = min(risk(case, target, levels) for levels in samples)
        if lowest < 0.98 * first:
            break
    return target | {"limit": first - rng.uniform(0.4, 0.95) * (first - lowest)}


def cheaper_levels(case, budget, points):
    """A grid of levels within the budget. One continuous lever takes all that the others leave."""
    levers = case.levers
    last = next((name for name, lever in levers.items() if not lever.step), None)
    axes = {
        name: np.arange(0, lever.max * 1.001, lever.step)
        if lever.step
        else np.linspace(0, min(lever.max, budget / lever.cost), points)
        for name, lever in levers.items()
        if name != last
    }
    for point in product(*axes.values()):
        levels = {name: min(x, levers[name].max) for name, x in zip(axes, point, strict=True)}
        left = budget - sum(levers[name].cost * level for name, level in levels.items())
        if left >= 0:
            rest = {last: min(left / levers[last].cost, levers[last].max)} if last else {}
            yield levels | rest


def cheaper_stores(case, budget, points):
    """The stores of many durations that cost this much."""
    keys = case.firms["store"].values
    for hours in np.geomspace(0.25, 16, points):
        mw = budget / (keys["power_cost"] + hours * keys["energy_cost"])
        yield {"store": hours * mw, "store.power": mw}
