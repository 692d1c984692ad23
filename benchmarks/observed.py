"""Tables of observed prices: seeded markets against an independent programme, and a year's speed.

python -m benchmarks.observed
"""

import time
from collections.abc import Iterator
from typing import Any

import numpy as np
import piqp
from scipy.sparse import csc_matrix

import nashgrid as ng
from benchmarks.timing import ACCURACY, Row
from nashgrid.agents.fields import Array

SHIFTS = np.array([-2000, -1000, -500, -100, 0, 100, 500, 1000, 2000], float)
GW = 1000.0  # the peer counts in these, which suits its tolerances
Document = dict[str, Any]


def stepped_prices(rng: np.random.Generator, steps: int, per_day: int, level: float) -> Array:
    """(shifts, steps). Two segments in five are flat, and one in twenty is very steep."""
    falls = rng.exponential(level / 8000, (8, steps)) * np.diff(SHIFTS)[:, None]
    falls *= rng.choice([0, 1, 30], falls.shape, p=[0.4, 0.55, 0.05])
    fallen = np.vstack([np.zeros(steps), falls.cumsum(0)])
    daily = 1 + 0.5 * np.sin(2 * np.pi * np.arange(steps) / per_day) + rng.normal(0, 0.2, steps)
    # Auctions have a lowest price, and round theirs, so that many hours tie.
    prices = np.maximum(level * daily + fallen[4] - fallen, level / 100)
    return np.asarray(np.round(prices / level, 2) * level)


def seeded_market(seed: int) -> Document:
    """Stores and plants of any conduct at a table. Some trade beyond its ends."""
    rng = np.random.default_rng(seed)
    steps, level = int(rng.choice([6, 12, 24])), float(rng.choice([1, 100, 10_000]))
    prices = stepped_prices(rng, steps, steps, level)
    node = {"demand": "table", "shifts": SHIFTS.tolist(), "prices": list(prices)}
    node |= {"arc": float(rng.choice([100, 500, 2000])), "extra_load": float(rng.choice([0, 300]))}
    firms: dict[str, Any] = {}
    for i in range(rng.integers(1, 5)):
        firm = {"node": "A", "conduct": float(rng.choice([0, 0, 0.3, 1]))}
        mw = float(rng.choice([50, 100, 500, 1500]))
        if rng.random() < 0.6:
            firm |= {"type": "storage", "power": mw, "energy": 2 * mw, "cyclic": True}
            firm |= dict.fromkeys(("charge_efficiency", "discharge_efficiency"), 0.92)
        else:  # its cost is one of the table's prices, which may be on a flat stretch
            firm |= {"type": "classical", "capacity": mw, "cost": float(rng.choice(prices[3:6, 0]))}
            firm |= {"contract": float(rng.choice([0, mw / 2]))}
        firms[f"f{i}"] = firm
    return {"steps": steps, "nodes": {"A": node}, "firms": firms}


def price_at(prices: Array, shift: float) -> float:
    """One step's table, with its ends carried on at each side's mean slope."""
    end = 0 if shift < 0 else -1
    beyond = shift - np.clip(shift, SHIFTS[0], SHIFTS[-1])
    return float(
        np.interp(shift, SHIFTS, prices) + beyond * (prices[end] - prices[4]) / SHIFTS[end]
    )


def reference_prices(market: Document) -> Array:
    """By one quadratic programme, written from the case's keys with none of the game's code.

    maximise  area under the table - costs - sum of conduct * m * (sale - contract)² / 2
    """
    steps, node, firms = market["steps"], market["nodes"]["A"], market["firms"].values()
    table, far, eye = np.array(node["prices"]).T, 10_000.0, np.eye(steps)
    points = np.array([-far, *SHIFTS, far])
    at = np.array([[price_at(row, mw) for mw in points] for row in table])
    arc = node["arc"]
    mean = np.array([price_at(row, -arc) - price_at(row, arc) for row in table]) / (2 * arc)
    count = steps * (len(points) - 1 + 3 * len(firms))
    blocks = iter(np.split(np.eye(count), count // steps))
    hessian, linear, upper = np.zeros((count, count)), np.zeros(count), np.zeros(count)
    taken, sold, rows = np.zeros((steps, count)), np.zeros((steps, count)), []
    for k, width in enumerate(np.diff(points)):
        y = next(blocks)
        hessian += y.T @ np.diag((at[:, k] - at[:, k + 1]) / width) @ y
        linear, upper, taken = linear - at[:, k] @ y, upper + width * y.sum(0), taken + y
    for firm in firms:
        out, into, level = next(blocks), next(blocks), next(blocks)
        if firm["type"] == "storage":
            upper += firm["power"] * (out + into).sum(0) + firm["energy"] * level.sum(0)
            rows.append((eye - np.roll(eye, 1, 0)) @ level - 0.92 * into + out / 0.92)
        else:
            upper, linear = (
                upper + firm["capacity"] * out.sum(0),
                linear + firm["cost"] * out.sum(0),
            )
            rows += [into, level]
            upper += (into + level).sum(0)
        sale, impact = out - into, firm["conduct"] * mean
        hessian += sale.T @ np.diag(impact) @ sale
        linear, sold = linear - (impact * firm.get("contract", 0)) @ sale, sold + sale
    equal = np.vstack([sold - taken, *rows])
    sums = np.concatenate([np.full(steps, node["extra_load"] - far), np.zeros(len(equal) - steps)])
    solver, size = piqp.SparseSolver(), abs(table).mean()
    solver.settings.eps_abs, solver.settings.eps_rel = 1e-11, 1e-12
    solver.settings.eps_duality_gap_abs, solver.settings.eps_duality_gap_rel = 1e-12, 1e-13
    problem = csc_matrix(hessian * GW / size), linear / size, csc_matrix(equal), sums / GW
    solver.setup(*problem, None, None, None, 0 * upper, upper / GW)
    solver.solve()
    shifts = GW * sold @ solver.result.x - node["extra_load"]
    return np.array([price_at(row, mw) for row, mw in zip(table, shifts, strict=True)])


def price_error(seed: int, method: str) -> float:
    """As a share of the mean price. Infinite if the solve did not converge."""
    market = seeded_market(seed)
    result = ng.solve(ng.build_case(market), method=method, strict=False)
    reference = reference_prices(market)
    error = abs(result.price.ravel() - reference).max() / abs(reference).mean()
    return float(error) if result.converged else np.inf


def year_ratio() -> float:
    """A store's half-hourly year on nine shifts, over the same on their mean slopes."""
    prices = stepped_prices(np.random.default_rng(0), 17_520, 48, 100.0)
    slope = np.maximum((prices[0] - prices[-1]) / np.ptp(SHIFTS), 1e-5)
    store = {"type": "storage", "node": "A", "power": 1000, "energy": 2000, "cyclic": True}
    store |= {"charge_efficiency": 0.92, "discharge_efficiency": 0.92, "conduct": 0}
    seconds = []
    for node in 2 * (
        {"demand": "table", "shifts": SHIFTS.tolist(), "prices": list(prices)},
        {"demand": "linear", "intercept": prices[4], "slope": slope},
    ):
        case = ng.build_case({"step_hours": 0.5, "nodes": {"A": node}, "firms": {"store": store}})
        began = time.process_time()
        ng.solve(case)
        seconds.append(time.process_time() - began)
    return seconds[2] / seconds[3]  # the first two load the compiled code


def rows(seeds: int = 200) -> Iterator[Row]:
    for method in ("auto", "newton", "diagonalization"):
        right = sum(price_error(seed, method) <= ACCURACY for seed in range(seeds))
        figure = f"{right} of {seeds} match an independent programme"
        yield Row(f"seeded tables, by {method}", figure, "all", right == seeds)
    ratio = year_ratio()
    yield Row(
        "a year on a table, over linear demand", f"{ratio:.2f} times", "at most 3", ratio <= 3
    )


if __name__ == "__main__":
    for row in rows():
        print(f"{row.what}: {row.figure}")
