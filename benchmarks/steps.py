"""`python -m benchmarks.steps [COUNT]`: prices where fixed loads sit on steps of the merit order.

The reference shares no code with the solver. It writes the market as a linear programme, which
HiGHS solves, and PIQP finds the least squares among that programme's optimal multipliers.
"""

import sys
from typing import Any

import numpy as np
import piqp
from scipy.optimize import linprog

from benchmarks.markets import Table
from nashgrid.agents.fields import Array
from nashgrid.market.solve import solve
from nashgrid.scenarios.case.case import build_case

TOLERANCE = 2e-4  # as a share of the price, or of 10 $/MWh if that is more


def on_steps(seed: int) -> Table:
    """1 to 4 nodes with round numbers, lines, stores, ramps, commitment, a reserve and a cap."""
    rng = np.random.default_rng([4, seed])
    steps, names = int(rng.choice([1, 3, 6])), [f"N{i}" for i in range(rng.integers(1, 5))]
    scenarios = [{"base": 1.0}, {"usual": 0.8, "odd": 0.2}][rng.integers(2)]
    nodes: Table = {}
    firms: Table = {}
    for node in names:
        count = rng.integers(1, 5)
        sizes, costs = 50 * rng.integers(1, 4, count), np.sort(10 * rng.integers(-2, 12, count))
        edges = np.concatenate([[0], sizes.cumsum(), [25]])
        load = {name: rng.choice(edges, steps).tolist() for name in scenarios}
        nodes[node] = {
            "demand": "fixed",
            "load": load,
            "price_cap": rng.choice([500, 10_000]).item(),
        }
        if node != names[0] and rng.random() < 0.2:
            nodes[node] = {}
        for i, (size, cost) in enumerate(zip(sizes.tolist(), costs.tolist(), strict=True)):
            plant = {"type": "classical", "node": node, "capacity": size, "cost": cost}
            for key, value in (("commits", True), ("ramp_up", 50), ("reserve", {"spare": 25})):
                if rng.random() < 0.2:
                    plant[key] = value
            firms[f"{node}_{i}"] = plant | {"conduct": 0}
        if rng.random() < 0.4:
            store = {"type": "storage", "node": node, "energy": 50, "power": 50, "cyclic": True}
            efficiency = rng.choice([0.8, 1]).item()
            firms[f"{node}_store"] = store | {"charge_efficiency": efficiency, "conduct": 0}
    meshed = rng.random() < 0.5
    for i, end in enumerate(names):
        for start in rng.permutation(names[:i])[:2].tolist():
            line = {"type": "transmission", "from": start, "to": end}
            line["capacity"] = rng.choice([50, 100]).item()
            if meshed:
                line["reactance"] = rng.choice([0.1, 0.2]).item()
            elif rng.random() < 0.3:
                line["reverse_capacity"] = 0
            firms[f"{start}_{end}"] = line
    document: Table = {"steps": steps, "scenarios": scenarios, "nodes": nodes, "firms": firms}
    if any("reserve" in firm for firm in firms.values()):
        spare = {"direction": "raise", "demand": "fixed", "load": 25, "price_cap": 300}
        document["reserves"] = {"spare": spare}
    if rng.random() < 0.25:
        document["caps"] = {"co2": {"rates": {"N0_0": 2}, "at_most": 100 * int(rng.integers(3))}}
    return document


def shuffled(document: Table, seed: int) -> Table:
    order = np.random.default_rng(seed).permutation(list(document["firms"])).tolist()
    return document | {"firms": {name: document["firms"][name] for name in order}}


class Programme:
    """Least expected cost, subject to `rows @ x = level` and bounds on `x`."""

    def __init__(self, document: Table) -> None:
        self.chance = np.array(list(document["scenarios"].values()))
        self.shape = len(self.chance), document["steps"]
        self.cost: list[float] = []
        self.bounds: list[tuple[float, float]] = []
        self.rows: list[dict[int, float]] = []
        self.level: list[float] = []
        self.balance: dict[str, Any] = {}
        self.outputs: dict[str, Any] = {}
        for name, keys in (document["nodes"] | document.get("reserves", {})).items():
            load = keys.get("load", 0)
            load = np.array(list(load.values())) if isinstance(load, dict) else load
            self.balance[name] = self.equal(load)
            if "price_cap" in keys:  # where there is load, any amount is supplied at the cap
                most = np.where(np.asarray(load) > 0, np.inf, 0)
                self.sell(name, self.variable(0, most, keys["price_cap"]))
            if "direction" in keys:
                self.sell(name, self.variable(0, np.inf), -1)
        angle = {name: self.variable(-np.inf, np.inf) for name in document["nodes"]}
        for name, keys in document["firms"].items():
            if keys["type"] == "classical":
                self.outputs[name] = self.plant(keys)
            elif keys["type"] == "storage":
                self.store(keys)
            else:
                flow = self.variable(
                    -keys.get("reverse_capacity", keys["capacity"]), keys["capacity"]
                )
                self.sell(keys["to"], flow)
                self.sell(keys["from"], flow, -1)
                if "reactance" in keys:
                    ends = (angle[keys["from"]], -1), (angle[keys["to"]], 1)
                    self.equal(0, (flow, keys["reactance"]), *ends)
        self.permits = []
        for cap in document.get("caps", {}).values():
            ((name, rate),) = cap["rates"].items()
            for output, unused in zip(self.outputs[name], self.variable(0, np.inf), strict=True):
                self.permits.append(len(self.rows))
                self.rows.append(dict.fromkeys(output.tolist(), -rate) | {unused[0]: -1.0})
                self.level.append(-cap["at_most"])

    def variable(self, least: Any, most: Any, cost: float = 0.0, commits: bool = False) -> Any:
        index = len(self.cost) + np.arange(np.prod(self.shape)).reshape(self.shape)
        self.cost += np.repeat(cost * self.chance, self.shape[1]).tolist()
        self.bounds += zip(
            *(np.broadcast_to(b, self.shape).flat for b in (least, most)), strict=True
        )
        if commits:
            self.equal(0, (index, 1), (index[0], -1))
        return index

    def equal(self, level: Any, *terms: tuple[Any, float]) -> Any:
        index = len(self.rows) + np.arange(np.prod(self.shape)).reshape(self.shape)
        self.rows += [{} for _ in index.flat]
        self.level += np.broadcast_to(level, self.shape).ravel().tolist()
        for columns, rate in terms:
            self.add(index, columns, rate)
        return index

    def add(self, rows: Any, columns: Any, rate: float) -> None:
        for row, column in zip(rows.flat, np.broadcast_to(columns, self.shape).flat, strict=True):
            self.rows[row][column] = self.rows[row].get(column, 0.0) + rate

    def sell(self, place: str, columns: Any, rate: float = 1.0) -> None:
        self.add(self.balance[place], columns, rate)

    def plant(self, keys: Table) -> Any:
        commits = keys.get("commits", False)
        output = self.variable(0, keys["capacity"], keys["cost"], commits)
        self.sell(keys["node"], output)
        if "ramp_up" in keys:
            most = np.where(np.arange(self.shape[1]) > 0, keys["ramp_up"], np.inf)
            rise = self.variable(-np.inf, most)
            self.equal(0, (output, 1), (np.roll(output, 1, 1), -1), (rise, -1))
        for name, mw in keys.get("reserve", {}).items():
            self.sell(name, held := self.variable(0, mw, commits=commits))
            self.equal(keys["capacity"], (output, 1), (held, 1), (self.variable(0, np.inf), 1))
        return output

    def store(self, keys: Table) -> None:
        charge, discharge = self.variable(0, keys["power"]), self.variable(0, keys["power"])
        level = self.variable(0, keys["energy"])
        flows = (charge, -keys["charge_efficiency"]), (discharge, 1)
        self.equal(0, (level, 1), (np.roll(level, 1, 1), -1), *flows)
        self.sell(keys["node"], discharge)
        self.sell(keys["node"], charge, -1)

    def prices(self) -> tuple[Array, Array]:
        """Those of (scenarios, nodes and reserves, steps), and those of permits by scenario."""
        matrix, cost = np.zeros((len(self.rows), len(self.cost))), np.array(self.cost)
        for row, terms in zip(matrix, self.rows, strict=True):
            row[list(terms)] = list(terms.values())
        x = linprog(cost, A_eq=matrix, b_eq=self.level, bounds=self.bounds).x
        lower, upper = np.array(self.bounds).T
        # A multiplier is optimal if no variable gains by leaving where it is.
        least, most = (
            np.where(x > lower + 1e-7, cost, -np.inf),
            np.where(x < upper - 1e-7, cost, np.inf),
        )
        priced = np.stack(list(self.balance.values()), axis=1)
        weight = np.zeros(len(matrix))
        weight[priced] = 1 / self.chance[:, None, None]  # a multiplier is probability times price
        y = _least_squares(weight, matrix.T, least, most)
        if not self.permits:
            return y[priced] * weight[priced], np.zeros(0)
        rest = np.flatnonzero(weight == 0)
        paid, later = matrix.T @ (y * (weight > 0)), np.zeros(len(matrix))
        later[self.permits] = 1 / self.chance
        room = 1e-7  # for what the first solve left
        y[rest] = _least_squares(
            later[rest], matrix.T[:, rest], least - paid - room, most - paid + room
        )
        return y[priced] * weight[priced], y[self.permits] / self.chance


def _least_squares(weight: Array, rows: Array, least: Array, most: Array) -> Array:
    used = (np.isfinite(least) | np.isfinite(most)) & rows.any(1)
    equal = used & (least == most)
    solver, other = piqp.DenseSolver(), used & ~equal
    solver.settings.eps_abs = solver.settings.eps_duality_gap_abs = 1e-9
    solver.settings.eps_rel = solver.settings.eps_duality_gap_rel = 1e-14
    solver.settings.iterative_refinement_always_enabled = True
    arrays = (
        np.diag(weight),
        0 * weight,
        rows[equal],
        least[equal],
        rows[other],
        least[other],
        most[other],
    )
    solver.setup(*map(np.asfortranarray, arrays))
    solver.solve()
    return np.array(solver.result.x)


def compared(seed: int) -> tuple[float, bool]:
    """The worst error in two orders of the firms, and whether other prices were valid too."""
    document = on_steps(seed)
    prices, permits = Programme(document).prices()
    errors = []
    for given in (document, shuffled(document, seed)):
        result = solve(build_case(given))
        reserves = [result.market_price[name][:, None] for name in result.case.markets]
        ours = np.concatenate([result.price, *reserves], axis=1), result.caps.price.to_numpy(float)
        for found, known in zip(ours, (prices, permits), strict=True):
            errors.append((abs(found - known) / np.maximum(abs(known), 10)).max(initial=0))
    others = result.valid_prices
    return max(errors), others is not None and not np.allclose(others, result.price[:, None])


def main(count: int) -> int:
    errors, ranges = np.array([compared(seed) for seed in range(count)]).T
    print(f"{(errors <= TOLERANCE).sum()} of {count} markets match, in two orders of the firms.")
    print(
        f"The worst error is {errors.max():.1e}. In {ranges.sum():.0f}, a range of prices clears."
    )
    return int(not errors.max() <= TOLERANCE)


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]) if sys.argv[1:] else 200))
