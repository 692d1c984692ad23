"""Seeded markets in which some owners are averse to risk."""

import itertools

import numpy as np
from numpy.random import Generator

from benchmarks.markets import Table
from benchmarks.wider_markets import random_tree
from nashgrid.scenarios.case.case import Case, build_case


def random_averse(seed: int) -> Case:
    """One to three owners fear risk, and each decides something before it knows the scenario."""
    rng = np.random.default_rng([4, seed])
    document = _tree(seed) if seed % 2 else _entry(rng)
    firms, averse = document["firms"], {}
    blind = [name for name, firm in firms.items() if firm.get("invests") or firm.get("commits")]
    for name in rng.choice(blind, rng.integers(1, 4)):
        aversion = {"weight": rng.uniform(0.05, 0.95), "tail": rng.uniform(0.02, 0.6)}
        if rng.random() < 0.4:
            aversion["tail"] = rng.choice([0.1, 0.25, 0.5]).item()  # may end on a whole scenario
        averse[firms[name].get("owner", str(name))] = aversion
    return build_case(document | {"name": f"averse {seed}", "risk_aversion": averse})


def _tree(seed: int) -> Table:
    """The first market with branches, and a firm that invests or commits, from this seed on."""
    for attempt in itertools.count():
        document = random_tree(1000 * seed + attempt, reserves=seed % 4 == 3)
        firms = document["firms"].values()
        if document["branches"] and any(f.get("invests") or f.get("commits") for f in firms):
            return document
    raise AssertionError


def _entry(rng: Generator) -> Table:
    """One node with uncertain load, wind and fuel, and perhaps outages, contracts and a cap."""
    count, steps = int(rng.choice([2, 4, 10, 20])), int(rng.choice([1, 2, 6]))
    money, size = 10 ** rng.uniform(1, 3), 10 ** rng.uniform(1, 4)
    names = [f"s{w}" for w in range(count)]
    likely = np.ones(count) if rng.random() < 0.5 else rng.random(count) + 0.05

    def varying(low: float, high: float, by_step: bool = True) -> Table:
        return {name: rng.uniform(low, high, steps if by_step else None) for name in names}

    kind = str(rng.choice(["linear", "exponential", "fixed"], p=[0.45, 0.3, 0.25]))
    node: Table = {"demand": kind, "load": varying(0.5 * size, 1.5 * size)}
    if kind != "fixed":
        node |= {"price": money, "elasticity": 10 ** rng.uniform(-0.8, 0)}
    if kind == "fixed" or rng.random() < 0.2:
        node["price_cap"] = money * rng.choice([5, 50]).item()
    conducts = [0.0] if kind == "fixed" else [[0.0], [1.0], [0.0, 0.3, 1.0]][rng.integers(3)]
    owners = {f"owner {i}": rng.choice(conducts).item() for i in range(rng.integers(2, 5))}
    firms: Table = {}
    for i in range(rng.integers(2, 8)):
        firm = _plant(rng, money, size, varying(0, 1), invests=i == 0 or rng.random() < 0.5)
        owner = str(rng.choice(list(owners)))
        firms[f"firm {i}"] = firm | {"node": "A", "owner": owner, "conduct": owners[owner]}
    document: Table = {"steps": steps, "nodes": {"A": node}, "firms": firms}
    document["scenarios"] = dict(zip(names, (likely / likely.sum()).tolist(), strict=True))
    document["fuels"] = {"gas": {"price": varying(0.1 * money, 0.6 * money, by_step=False)}}
    burning = [name for name, firm in firms.items() if "heat_rate" in firm]
    failing = [name for name in burning if not firms[name].get("commits")]
    if failing and count <= 4:
        document["outage_samples"] = 5
        document["outages"] = {"gas": {"firms": failing, "rate": 0.15, "hours": 10}}
    if burning and rng.random() < 0.3:
        cap = {"at_most": size * steps * rng.uniform(0.2, 0.6), "expected": rng.random() < 0.5}
        document["caps"] = {"co2": {"rates": {"gas": 1.0}} | cap}
    return document


def _plant(rng: Generator, money: float, size: float, wind: Table, invests: bool) -> Table:
    capacity, kind, year = size * rng.choice([0.1, 0.3, 0.6]).item(), rng.random(), 8760 * money
    if kind < 0.15:
        store: Table = {"type": "storage", "energy": capacity, "power": capacity / 2}
        store |= {"cyclic": True, "charge_efficiency": 0.9}
        return store | ({"invests": True, "energy_cost": year * 0.02} if invests else {})
    plant: Table = {"type": "wind", "availability": wind}
    if kind > 0.4:
        plant = {"type": "classical", "fuel": "gas", "heat_rate": rng.uniform(0.5, 2)}
        plant["cost_slope"] = rng.choice([0, money / size]).item()
        plant["commits"] = rng.random() < 0.15
    plant["capacity"] = capacity * rng.integers(2) if invests else capacity
    if invests:
        plant |= {"invests": True, "capacity_cost": year * rng.uniform(0.05, 0.5)}
    if rng.random() < 0.3:
        plant["contract"] = capacity * rng.random()
    if rng.random() < 0.1:
        plant |= {"offer_adder": 0.1 * money, "offer_slope": 0.3 * money / size}
    return plant


def several_equilibria() -> Case:
    """An owner that fears the windy year builds 100 MW, and one that fears the calm year 891.

    Either fear comes true: building lowers the calm year's price until that year is the worse.
    """
    slope, intercept = {"calm": 0.1, "windy": 0.01}, {"calm": 250, "windy": 71}
    own = {"node": "A", "owner": "Utility", "conduct": 0}
    farm = {"type": "wind", "capacity": 2000, "availability": {"calm": 0.5, "windy": 1}}
    plant = {"type": "classical", "cost": 0, "invests": True, "capacity_cost": 59 * 8760}
    return build_case(
        {
            "scenarios": {"calm": 0.5, "windy": 0.5},
            "nodes": {"A": {"demand": "linear", "slope": slope, "intercept": intercept}},
            "firms": {"farm": farm | own, "plant": plant | own},
            "risk_aversion": {"Utility": {"weight": 0.8, "tail": 0.5}},
        }
    )


def many_scenarios(steps: int, demand: str, count: int = 200) -> Case:
    """Three averse owners build gas, wind and storage, beside five plants that are there."""
    rng, names = np.random.default_rng(5), [f"s{w}" for w in range(count)]
    shape = 1 + 0.3 * np.sin(np.arange(steps) * 2 * np.pi / 24)
    load = {name: 3000 * rng.lognormal(0, 0.15) * shape for name in names}
    wind = {name: rng.random() * rng.uniform(0.5, 1, steps) for name in names}
    curve = {"price_cap": 5000} if demand == "fixed" else {"price": 80, "elasticity": 0.3}
    gas = {"type": "classical", "invests": True, "cost": 70, "capacity_cost": 90_000}
    farm = {"type": "wind", "invests": True, "availability": wind, "capacity_cost": 200_000}
    store = {"type": "storage", "invests": True, "energy_cost": 12_000, "power_cost": 20_000}
    firms: Table = {"gas": gas, "farm": farm, "store": store | {"cyclic": True}}
    averse = {name: {"weight": 0.5} for name in firms}
    firms |= {f"old {i}": {"type": "classical", "capacity": 500, "cost": 20 * i} for i in range(5)}
    conduct = 0 if demand == "fixed" else 0.5
    return build_case(
        {
            "steps": steps,
            "scenarios": dict.fromkeys(names, 1 / count),
            "nodes": {"A": {"demand": demand, "load": load} | curve},
            "firms": {n: firm | {"node": "A", "conduct": conduct} for n, firm in firms.items()},
            "risk_aversion": averse,
        }
    )
