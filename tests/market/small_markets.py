"""Seeded markets, as dictionaries, that are small enough for a direct optimisation."""

from itertools import pairwise

import numpy as np

STEPS = 4
LOAD = 500.0


def small_market(seed, scenarios=("calm", "windy")):
    """One to three nodes. Odd seeds have exponential demand and plants far larger than 1/beta."""
    rng = np.random.default_rng(seed)
    large, names = seed % 2 == 1, "ABC"[: 1 + seed % 3]
    nodes, firms = {}, {}
    for node in names:
        nodes[node] = _demand(rng, "exponential" if large else None)
        size = 10 / nodes[node]["beta"] if large else LOAD * 0.6
        for i in range(2):
            firms[f"plant {node}{i}"] = _plant(rng, node, size)
    firms["wind"] = {
        "type": "wind",
        "node": str(rng.choice(list(names))),
        "capacity": LOAD * rng.uniform(0.1, 0.5),
        "availability": {name: rng.uniform(0, 1, STEPS) for name in scenarios},
    }
    firms["store"] = _store(rng, str(rng.choice(list(names))))
    for sender, receiver in pairwise(names):
        firms[f"line {sender}{receiver}"] = {
            "type": "transmission",
            "from": sender,
            "to": receiver,
            "capacity": LOAD * rng.uniform(0.05, 0.3),
            "reverse_capacity": LOAD * rng.uniform(0.05, 0.3),
            "loss": rng.choice([0.0, 0.05]),
        }
    return {
        "step_hours": rng.choice([0.5, 1.0, 2.0]),
        "scenarios": dict.fromkeys(scenarios, 1 / len(scenarios)),
        "nodes": nodes,
        "firms": firms,
    }


def with_structure(document, seed):
    """The same with an owner of several firms, contracts, partial conduct and a price cap."""
    rng = np.random.default_rng([seed, 1])
    firms = {name: dict(keys) for name, keys in document["firms"].items()}
    plants = [name for name in firms if name.startswith("plant")]
    for name in plants:
        firms[name] |= {"conduct": rng.choice([0.3, 1.0]), "contract": rng.uniform(0, 100, STEPS)}
    for name in (plants[0], "store", "wind"):
        firms[name] |= {"owner": "group", "conduct": firms[plants[0]]["conduct"]}
    nodes = document["nodes"] | {"A": document["nodes"]["A"] | {"price_cap": 110.0}}
    return document | {"nodes": nodes, "firms": firms}


def with_all_firms(document, **keys):
    return document | {"firms": {name: firm | keys for name, firm in document["firms"].items()}}


def _demand(rng, kind):
    price, load = rng.uniform(40, 160, STEPS), LOAD * rng.uniform(0.8, 1.2)
    kind = kind or str(rng.choice(["exponential", "linear", "isoelastic"]))
    elasticity = rng.uniform(1.2, 2) if kind == "isoelastic" else rng.uniform(0.25, 0.8)
    curve = {
        "exponential": {"alpha": price * np.exp(1 / elasticity), "beta": 1 / (elasticity * load)},
        "linear": {"intercept": price * (1 + 1 / elasticity), "slope": price / elasticity / load},
        "isoelastic": {"scale": price * load ** (1 / elasticity), "elasticity": elasticity},
    }
    return {"demand": kind, **curve[kind]}


def _plant(rng, node, size):
    keys = {"capacity": size * rng.uniform(0.7, 1.5), "cost": rng.uniform(10, 70)}
    if rng.random() < 0.5:
        keys["cost_slope"] = rng.uniform(0.01, 0.1)
    if rng.random() < 0.5:
        keys |= {"ramp_up": rng.uniform(10, 60), "ramp_down": rng.uniform(10, 60)}
    return {"type": "classical", "node": node, **keys}


def _store(rng, node):
    return {
        "type": "storage",
        "node": node,
        "energy": LOAD * rng.uniform(0.05, 0.4),
        "charge_rate": rng.uniform(0.2, 1),
        "discharge_rate": rng.uniform(0.2, 1),
        "charge_efficiency": rng.uniform(0.85, 1),
        "discharge_efficiency": rng.uniform(0.85, 1),
        "cost": rng.uniform(0.5, 2),
        "conduct": rng.choice([0.0, 1.0]),
        **[{}, {"initial_level": 0.4}, {"cyclic": True}][rng.integers(3)],
    }
