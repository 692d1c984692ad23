"""Benchmarks on long horizons and large networks."""

import logging
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from statistics import median
from typing import Any
from unittest.mock import patch

import numpy as np

import nashgrid as ng
from benchmarks.markets import large_market
from benchmarks.timing import Row, at_least, at_most, checked, error, timed
from nashgrid.market.engine.solvers.newton.sparse_lu import recent_layout
from nashgrid.market.methods import run

NO_PEER = "not run: install the extra `benchmark`"


@contextmanager
def one_core() -> Iterator[None]:
    with patch.dict(os.environ, OMP_NUM_THREADS="1"):
        yield


def _solved(case: ng.Case, repeats: int = 1) -> tuple[ng.Result, float]:
    ng.solve(large_market(3), "newton")  # so that nothing timed is compiled or loaded

    def cold() -> ng.Result:
        recent_layout.cache_clear()
        return ng.solve(case)

    return timed(cold, repeats)


def _described(what: str, result: ng.Result, seconds: float) -> Row:
    return Row(what, f"{seconds:.3g} s, {result.iterations} iterations, gap {result.nash_gap:.0e}")


def _by_piqp(result: ng.Result) -> tuple[float, float]:
    """PIQP's seconds on the same case, and how far its prices are from ours."""
    from benchmarks.qp import quadratic_programme

    price, seconds = quadratic_programme(result.case)
    scale = abs(result.price).mean()  # some prices are zero
    return seconds, float(abs(price - result.price).max() / scale)


def _against_piqp(what: str, result: ng.Result, *ours: tuple[str, float, float]) -> Iterator[Row]:
    if not find_spec("piqp"):
        yield Row(f"{what}: PIQP", NO_PEER)
        return
    seconds, miss = _by_piqp(result)
    yield checked(f"{what}: PIQP", seconds, miss)
    for cores, own, target in ours:
        yield at_least(f"{what}: against PIQP, on {cores}", seconds / own, target)


def piqp() -> Iterator[Row]:
    """Three shapes of market against PIQP on one core, each on three seeds."""
    if not find_spec("piqp"):
        yield Row("PIQP", NO_PEER)
        return
    shapes = {
        "five nodes by half a year": partial(large_market, 4380, 5, "linear"),
        "60 nodes by 48 steps, sparse": partial(large_market, 48, 60, "linear", sparse=True),
        "60 nodes by 48 steps, dense": partial(large_market, 48, 60, "linear"),
    }
    for what, make in shapes.items():
        ratios = []
        for seed in range(3):
            with one_core():
                result, ours = _solved(make(seed))
            theirs, miss = _by_piqp(result)
            yield checked(f"{what}, seed {seed}: ours {ours:.3g} s, PIQP", theirs, miss)
            ratios.append(theirs / ours)
        yield at_least(f"{what}: against PIQP, the median", median(ratios), 1.5)
        yield at_least(f"{what}: against PIQP, the worst", min(ratios), 1.2)


def year() -> Iterator[Row]:
    """Five nodes, 85 firms and three scenarios, over 876 and 8,760 hours."""
    linear = large_market(8760, demand="linear")
    with one_core():
        _, short = _solved(large_market(876, demand="linear"), 3)
        curved, slower = _solved(large_market(8760))
        yield _described("a year, exponential demand", curved, slower)
        del curved
        result, long = _solved(linear)
    yield _described("a year, linear demand", result, long)
    yield from _peak_memory()
    threaded, shared = _solved(linear)
    yield _described("a year, linear demand, all cores", threaded, shared)
    difference = error(threaded.price + 1e-300, result.price + 1e-300)
    yield Row("difference between their prices", f"{difference:g}", "0", difference == 0)
    yield from _against_piqp("a year", result, ("one core", long, 1), ("all cores", shared, 1.7))
    yield at_most("exponential against linear demand", slower / long, 1.5)
    yield at_most("8,760 against 876 steps", long / short, 12)


def mesh() -> Iterator[Row]:
    """Six and sixty meshed nodes, by 48 steps."""
    with one_core():
        _, few = _solved(large_market(48, 6, "linear"), 3)
        result, many = _solved(large_market(48, 60, "linear"))
    yield _described("60 meshed nodes", result, many)
    yield at_most("60 against 6 nodes", many / few, 20)


def links() -> Iterator[Row]:
    """What it costs to link scenarios by a tree, and steps by investment."""
    rng, names = np.random.default_rng(0), [f"s{w}" for w in range(200)]
    wind, branches = {"s0": rng.random(24)}, {}
    for w, name in enumerate(names[1:], 1):
        # Eight scenarios part at step 6, forty at step 12, and the rest at step 18.
        parent, step = ("s0", 6) if w < 8 else (names[w % 8], 12) if w < 40 else (names[w % 40], 18)
        branches[name] = {"from": parent, "step": step}
        wind[name] = np.concatenate([wind[parent][:step], rng.random(24 - step)])
    values = {"scenarios": dict.fromkeys(names, 1 / 200), "firms.*_wind*.availability": wind}
    apart = large_market(24).with_values(values)
    standing = large_market(8760).with_values(
        {"scenarios": {"base": 1.0}, "firms.*_wind*.availability": rng.random(8760)}
        | {"firms.*_wind0.conduct": 0}
    )
    building = {"firms.*_wind0.invests": True, "firms.*_wind0.capacity_cost": 80_000}
    building |= {"firms.*_store.invests": True, "firms.*_store.energy_cost": 3_000}
    pairs = {
        "a tree of 200 scenarios": (apart, apart.with_values({"branches": branches})),
        "investment over a year": (standing, standing.with_values(building)),
    }
    for what, (plain, linked) in pairs.items():
        with one_core():
            (_, before), (result, after) = _solved(plain), _solved(linked)
        yield _described(what, result, after)
        for key, built in result.investment.groupby("key").built.sum().items():
            yield Row(f"  {key} built", f"{built:,.0f}")
        yield at_most(f"{what}, against none", after / before, 3)


def network(path: Path) -> Iterator[Row]:
    """A PyPSA network as imported, against PyPSA with HiGHS."""
    if not find_spec("pypsa"):
        yield Row(f"{path.name}: PyPSA", NO_PEER)
        return
    import pypsa

    result, ours = _solved(case := ng.import_network(path), 3)
    yield _described(path.name, result, ours)
    share = 1 - _share_in_solver(case)
    what = f"{path.name}: reading firms and writing results"
    yield Row(what, f"{share:.0%} of our time", "33% at most", share <= 1 / 3)
    logging.disable(logging.WARNING)
    with pypsa.option_context("general.allow_network_requests", False):
        peer = pypsa.Network(path)
    peer.optimize.create_model(include_objective_constant=True)
    quiet: dict[str, Any] = {"output_flag": False, "progress": False}
    _, seconds = timed(partial(peer.optimize.solve_model, solver_name="highs", **quiet))
    least = (peer.objective or 0.0) + (peer.objective_constant or 0.0)
    yield checked(f"{path.name}: PyPSA", seconds, abs(result.firms.cost.sum() / least - 1))
    yield Row(f"{path.name}: HiGHS alone", f"{peer.model.solver_model.getRunTime():.3g} s")
    yield at_least(f"{path.name}: against PyPSA with HiGHS", seconds / ours, 2)


def _share_in_solver(case: ng.Case) -> float:
    """The share of a solve's time that goes on Newton's method and on measuring the gap."""
    inside = []

    def watched(*arguments: Any, **options: Any) -> None:
        inside.append(timed(partial(run, *arguments, **options))[1])

    with patch("nashgrid.market.solve.run", watched):
        seconds = _solved(case)[1]
    return inside[-1] / seconds


def real_year(path: Path) -> Iterator[Row]:
    """The case that `scripts.nem` writes, and one store sized on it."""
    case = ng.load_case(path)
    result, one = _solved(case)
    yield _described(case.name, result, one)._replace(target="35", met=result.iterations <= 35)
    yield from _peak_memory()
    store = {"type": "storage", "node": "SA", "candidate": True, "conduct": "regulated"}
    store |= {"charge_efficiency": 0.92, "discharge_efficiency": 0.92}
    idle = {f"firms.{name}": None for name, firm in case.firms.items() if firm.key("candidate")}
    case = case.with_values(idle | {"firms.new_store": store})
    found, seconds = timed(partial(ng.size, case, reduce=0.3, measure="daily_spread", nodes=["SA"]))
    yield Row("sizing one store", f"{seconds:.3g} s, {found.summary['evaluations']} equilibria")
    yield at_most("sizing against one solve", seconds / one, 3)


def _peak_memory() -> Iterator[Row]:
    if find_spec("resource"):
        import resource

        unit = 1 if sys.platform == "darwin" else 1024
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e9
        yield Row("peak memory of this run so far", f"{peak:.1f} GB", "under 2", peak < 2)
