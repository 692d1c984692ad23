"""Seeded markets with candidate stores."""

import numpy as np

from nashgrid.scenarios.case.case import build_case

STORES = [(0.95, 0.25), (0.85, 0.5), (0.7, 1.0)]


def seeded(seed, sites=3, steps=12, store=None):
    """Nodes round a hub, each with ramping coal, two dearer plants, wind and a candidate."""
    rng, hours = np.random.default_rng(seed), np.arange(steps)
    scenarios = dict.fromkeys(("a", "b", "c"), 1 / 3)
    nodes, firms = {}, {}
    for i in range(sites):
        mean, phase = rng.uniform(1200, 2400), rng.uniform(0, 2)
        load = mean * (1 + 0.3 * np.cos(phase + hours * 0.8) + 0.15 * np.cos(phase + hours / 4))
        price = 60 + 15 * np.cos(phase + 1 + hours * 0.4)
        nodes[f"n{i}"] = {"price": price.tolist(), "load": load.tolist(), "elasticity": 0.1}
        if seed % 2:
            nodes[f"n{i}"]["price_cap"] = 300
        plant = {"type": "classical", "capacity": 0.37 * mean, "conduct": 0.1}
        wind = {
            name: np.clip(rng.uniform(0.1, 0.8) + rng.normal(0, 0.12, steps).cumsum(), 0.02, 0.95)
            for name in scenarios
        }
        efficiency, rate = STORES[i % 3]
        local = {
            "coal": plant | {"cost": rng.uniform(20, 30), "ramp_up": 100, "ramp_down": 100},
            "gas": plant | {"cost": rng.uniform(50, 55)},
            "oil": plant | {"cost": rng.uniform(75, 80)},
            "wind": {"type": "wind", "capacity": 0.55 * mean, "conduct": 0}
            | {"availability": {name: share.tolist() for name, share in wind.items()}},
            "s": {"type": "storage", "candidate": True, "conduct": 0, "cost": 1}
            | {"charge_efficiency": efficiency}
            | (store or {"charge_rate": rate, "discharge_rate": rate}),
        }
        firms |= {f"{name}{i}": keys | {"node": f"n{i}"} for name, keys in local.items()}
        if i:
            line = {"type": "transmission", "from": "n0", "to": f"n{i}", "loss": 0.02}
            firms[f"line{i}"] = line | {"capacity": rng.uniform(200, 400)}
    return build_case({"format": 1, "scenarios": scenarios, "nodes": nodes, "firms": firms})


def meshed(seed, buses=100, candidates=30, steps=12, sloped=True, store=None):
    """A ring of AC lines with chords, in one zone. A third of its buses are junctions."""
    rng, hours = np.random.default_rng(seed), np.arange(steps)
    shape = 1 + 0.3 * np.sin(2 * np.pi * (hours / steps - 0.45))
    calm = {"calm": (0.45 - 0.3 * (shape - 0.7) / 0.6).tolist(), "windy": 0.6}
    nodes, firms = {}, {}
    for i in range(buses):
        node, load = f"n{i}", (rng.uniform(50, 150) * shape).tolist()
        demand = {"price": 60, "load": load, "elasticity": 0.15, "demand": "linear"}
        if not sloped:
            demand = {"demand": "fixed", "load": load, "price_cap": 1000}
        nodes[node] = {"zone": "all"} | (demand if i % 3 else {})
        if i % 4 == 0:
            plant = {"type": "classical", "node": node, "capacity": rng.uniform(220, 340)}
            firms[f"g{i}"] = plant | {"cost": rng.uniform(15, 90), "conduct": 0.5 * sloped}
        if i % 7 == 0:
            farm = {"type": "wind", "node": node, "capacity": 200, "conduct": 0}
            firms[f"w{i}"] = farm | {"availability": calm}
        for j in {(i + 1) % buses, *[(i + rng.integers(2, 12)) % buses] * (i % 2)} - {i}:
            line = {"type": "transmission", "from": node, "to": f"n{j}"}
            firms[f"l{i}_{j}"] = line | {
                "reactance": rng.uniform(0.05, 0.2),
                "capacity": rng.uniform(120, 260),
            }
    for i in rng.choice(buses, candidates, replace=False):
        keys = {"type": "storage", "node": f"n{i}", "candidate": True, "conduct": 0, "cost": 1}
        firms[f"s{i}"] = keys | {"charge_efficiency": 0.9} | (store or {})
    scenarios = {"calm": 0.5, "windy": 0.5}
    return build_case({"format": 1, "scenarios": scenarios, "nodes": nodes, "firms": firms})
