"""Made-up markets: seeded awkward ones, and a large one of any length."""

from typing import Any

import numpy as np
from numpy.random import Generator

from nashgrid.agents.fields import Array
from nashgrid.scenarios.case.case import Case, build_case

SCENARIOS = {"low": 0.2, "base": 0.6, "high": 0.2}
Table = dict[str, Any]


def random_market(seed: int, rich: bool = False) -> Case:
    """1 to 6 meshed nodes, all conducts, zero capacities, twins, and prices from 1 to 100,000.

    `rich` adds owners, contracts, other demand curves, floors, price caps and losses.
    """
    rng = np.random.default_rng(seed)
    steps, money = int(rng.choice([1, 4, 12, 24])), 10 ** rng.uniform(0, 5)
    scenarios = SCENARIOS if rng.random() < 0.4 else {"base": 1.0}
    conducts = [[1.0], [0.0], [0.0, 1.0], [0.0, 0.05, 0.25, 0.6, 1.0]][rng.integers(4)]
    names = [f"N{i}" for i in range(rng.integers(1, 7))]
    size = 10 ** rng.uniform(0, 4)
    nodes, firms = {}, {}
    for node in names:
        load = size * rng.uniform(0.3, 1)
        nodes[node] = _demand(rng, steps, money, load, rich)
        for i in range(rng.integers(2, 8)):
            plant = _plant(rng, steps, scenarios, money, load, rich)
            firms[f"{node}_{i}"] = plant | {"node": node, "conduct": rng.choice(conducts).item()}
            if rng.random() < 0.2:
                firms[f"{node}_{i}_twin"] = dict(firms[f"{node}_{i}"])
        for i in range(rng.integers(3)):
            store = _store(rng, money, load)
            firms[f"{node}_store{i}"] = store | {
                "node": node,
                "conduct": rng.choice(conducts).item(),
            }
    for i, end in enumerate(names):
        for start in rng.permutation(names[:i])[: rng.integers(1, 4)].tolist():
            line = {"type": "transmission", "from": start, "to": end}
            line |= {"capacity": size * rng.choice([0, 0.05, 0.2, 2.0]).item()}
            line |= {"conduct": rng.choice([0.0, *conducts]).item()}
            if rich:
                line |= {
                    "loss": rng.choice([0, 0.03]).item(),
                    "reverse_capacity": size * rng.random(),
                }
            firms[f"{start}_{end}"] = line
    if rich:
        for firm in firms.values():
            if rng.random() < 0.3:
                firm["owner"] = f"owner {rng.integers(3)} with conduct {firm['conduct']}"
    document: Table = {"steps": steps, "step_hours": rng.choice([0.5, 1.0, 2.0]).item()}
    document |= {"scenarios": scenarios, "nodes": nodes, "firms": firms}
    return build_case({"format": 1, "name": f"random {seed}", **document})


def capped_market(seed: int) -> Case:
    """A market with every feature, and a price cap at each node that is low enough to bind."""
    rng, case = np.random.default_rng([3, seed]), random_market(seed, rich=True)
    tables = case.source.document["nodes"]
    caps = {name: np.mean(node["price"]) * rng.uniform(1, 2) for name, node in tables.items()}
    return case.with_values({f"nodes.{name}.price_cap": cap for name, cap in caps.items()})


def _demand(rng: Generator, steps: int, money: float, load: float, rich: bool) -> Table:
    shape = 1 + 0.25 * np.sin(np.linspace(0, 6, steps) + rng.random()) + 0.05 * rng.random(steps)
    node: Table = {"price": (money * shape**2).tolist(), "load": (load * shape).tolist()}
    node["elasticity"] = 10 ** rng.uniform(-1.2, 0)
    if rich:
        node["demand"] = rng.choice(["exponential", "linear", "isoelastic"]).item()
        node["floor"] = money * rng.choice([0, 0, -0.5]).item()
        if node["demand"] == "isoelastic":
            # With less elastic demand a lone seller's profit has no maximum.
            node["elasticity"] = rng.uniform(1.1, 2)
        else:
            node["extra_load"] = (load * 0.3 * (rng.random(steps) < 0.1)).tolist()
        if rng.random() < 0.3:
            node["price_cap"] = money * rng.uniform(2, 20)
    return node


def _plant(
    rng: Generator, steps: int, scenarios: Table, money: float, load: float, rich: bool
) -> Table:
    capacity = load * rng.choice([0, 0.1, 0.3, 0.6, 3], p=[0.05, 0.25, 0.35, 0.25, 0.1]).item()
    plant: Table = {"capacity": capacity}
    if rich and rng.random() < 0.3:
        plant["contract"] = min(capacity, load) * rng.uniform(-0.1, 0.8)
    if rng.random() < 0.3:
        wind = {name: rng.random(steps).tolist() for name in scenarios}
        return plant | {"type": "wind", "availability": wind}
    plant |= {"type": "classical", "cost": money * round(rng.uniform(0.05, 1.5), 1)}
    if rng.random() < 0.4:
        plant |= {way: (capacity or 1) * rng.uniform(0.02, 0.3) for way in ("ramp_up", "ramp_down")}
    if rich and rng.random() < 0.3:
        plant["cost_slope"] = money / load * rng.random()
    return plant


def _store(rng: Generator, money: float, load: float) -> Table:
    store: Table = {"type": "storage", "energy": load * rng.choice([0, 0.05, 0.5, 3]).item()}
    store["cost"] = money * rng.choice([0, 0.01]).item()
    for way in ("charge", "discharge"):
        store[f"{way}_rate"] = rng.choice([0.25, 0.5, 1]).item()
        store[f"{way}_efficiency"] = rng.choice([1, 0.95, 0.8]).item()
    openings: list[Table] = [{}, {}, {"cyclic": True}, {"initial_level": rng.random()}]
    return store | openings[rng.integers(4)]


def large_market(
    steps: int, size: int = 5, demand: str = "exponential", seed: int = 0, sparse: bool = False
) -> Case:
    """Nodes in a ring and three scenarios, hourly. Its firms do not depend on `steps`.

    Each node has twelve plants, half of them with ramps that can bind, three wind farms, a store
    and a line. More than five nodes are meshed by a second line each. A `sparse` mesh has instead a
    random tree of lines, and half as many again between any two nodes.
    """
    rng, hour = np.random.default_rng(seed), np.arange(steps)
    nodes, firms = {}, {}
    for n in range(size):
        node, weather = f"N{n}", np.random.default_rng(1000 * seed + n + 1)
        noise = _drift(weather.normal(size=(8760, 4))[:steps])
        shape = 1 + 0.2 * np.sin(2 * np.pi * hour / 24 + n / 5) + 0.05 * noise[:, 0]
        nodes[node] = {"price": (70 * shape**2).tolist(), "load": (1500 * shape).tolist()}
        nodes[node] |= {"elasticity": 0.1, "demand": demand}
        for i in range(12):
            capacity = rng.uniform(80, 450)
            plant = {"type": "classical", "capacity": capacity, "cost": 10 * 25 ** (i / 11)}
            if i < 6:
                plant |= {
                    way: capacity * rng.uniform(0.08, 0.3) for way in ("ramp_up", "ramp_down")
                }
            firms[f"{node}_plant{i}"] = plant | {"node": node}
        for i in range(3):
            wind = {
                name: np.clip(scale * (0.3 + 0.15 * noise[:, i + 1]), 0, 1).tolist()
                for name, scale in zip(SCENARIOS, (0.5, 1, 1.5), strict=True)
            }
            farm = {"type": "wind", "capacity": rng.uniform(200, 450), "availability": wind}
            firms[f"{node}_wind{i}"] = farm | {"node": node}
        store = {"type": "storage", "energy": 500, "cost": 1, "conduct": "regulated"}
        store |= {"charge_efficiency": 0.93, "discharge_efficiency": 0.95}
        firms[f"{node}_store"] = store | {"node": node}
        line = {"type": "transmission", "from": node, "to": f"N{(n + 1) % size}"}
        if sparse:
            continue
        firms[f"{node}_line"] = line | {"capacity": rng.uniform(100, 400)}
        if size > 5:
            across = f"N{(n + rng.integers(2, min(size, 10))) % size}"
            firms[f"{node}_chord"] = line | {"to": across, "capacity": rng.uniform(100, 400)}
    for n in range(1, size + size // 2 + 1) if sparse else ():
        start, end = (n, rng.integers(n)) if n < size else rng.choice(size, 2, replace=False)
        line = {"type": "transmission", "from": f"N{start}", "to": f"N{end}"}
        firms[f"line{n}"] = line | {"capacity": rng.uniform(100, 400)}
    document = {"steps": steps, "scenarios": SCENARIOS, "nodes": nodes, "firms": firms}
    return build_case({"format": 1, "name": f"{steps} hours", **document})


def _drift(shocks: Array) -> Array:
    """Noise of unit variance that remembers about ten steps."""
    noise = shocks.copy()
    for t in range(1, len(noise)):
        noise[t] = 0.9 * noise[t - 1] + (1 - 0.9**2) ** 0.5 * shocks[t]
    return noise
