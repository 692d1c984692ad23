"""What draws and windows cost, and whether a design holds in fresh draws.

`python -m benchmarks.draws PART...` runs any of `draws`, `confidence` and `nem_draws`.
"""

import sys
import time
import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial
from statistics import median
from typing import Any

import numpy as np

import nashgrid as ng
from benchmarks.markets import large_market
from benchmarks.timing import Row, at_most, timed

LOADS = {"nodes.*.load": {"factor": [0.9, 1, 1.1]}, "nodes.*.elasticity": {"value": [0.05, 0.2]}}
COSTS = {"firms.*.cost": {"factor": [0.7, 1, 1.5]}}
DAY_OLD = {"firms.*wind*.availability": "persistence"}
NEM_TARGET: dict[str, Any] = {"measure": "daily_spread", "nodes": ["SA"], "reduce": 0.3}
FLAT = 1.1
"""Memory that grows by less than this factor, over many times the work, does not grow with it."""


def draws() -> Iterator[Row]:
    """In CPU time, as the median of ratios whose two sides are run in turn."""
    day = large_market(24)
    for what, ranges in (("demand", LOADS), ("demand and every cost", LOADS | COSTS)):
        case = day.with_values({"uncertainty": ranges})
        ng.solve(case, ranges=2)
        ratios = [
            (_cpu(ng.solve, case, ranges=34) - _cpu(ng.solve, case, ranges=2))
            / 32
            / median(_cpu(ng.solve, case) for _ in range(5))
            for _ in range(3)
        ]
        yield at_most(f"one more draw of {what}, against a cold solve", median(ratios), 0.5)
    whole = large_market(24 * 28)
    rolling = whole.with_values({"rolling": {"window": 48, "keep": 24, "forecast": DAY_OLD}})
    ratio = median(_cpu(ng.solve, rolling) / _cpu(ng.solve, whole) for _ in range(3))
    yield at_most("four weeks rolling, against the whole horizon", ratio, 4)
    yield from _memory()


def _memory() -> Iterator[Row]:
    """A draw leaves its row of figures, and a window nothing."""
    case = large_market(24, size=2).with_values({"uncertainty": LOADS})
    growth = _growth(partial(ng.solve, case, ranges=96), lambda now: now.done, 32)
    yield at_most("peak memory in draws 65 to 96, against the first 32", growth, FLAT)
    weeks = large_market(24 * 8, size=2)
    case = weeks.with_values({"rolling": {"window": 48, "keep": 2, "forecast": DAY_OLD}})
    growth = _growth(
        partial(ng.solve, case), lambda now: now.round if now.method == "window" else 0, 32
    )
    yield at_most("peak memory in windows 65 to 96, against the first 32", growth, FLAT)


def confidence(designed: int = 256, fresh: int = 400, seeds: int = 3) -> Iterator[Row]:
    """The fresh draws are numpy's own, and are solved as cases of their own."""
    for seed in range(seeds):
        case = peaky(seed)
        sizing = ng.size(case, measure="peak", limit=150, ranges=designed, confidence=0.9)
        rng, met = np.random.default_rng([6, seed]), 0
        for _ in range(fresh):
            values = {"firms.battery.energy": sizing.total_storage}
            values["firms.gas.cost"] = rng.triangular(30, 40, 70)
            values["nodes.town.elasticity"] = rng.uniform(0.2, 0.4)
            met += int(ng.solve(case.with_values(values)).price.max() <= 150)
        what = f"a design at 90% from {designed} draws, seed {seed}: fresh draws within the cap"
        yield Row(what, f"{met} of {fresh}", "85% to 95%", 0.85 <= met / fresh <= 0.95)


def peaky(seed: int = 0) -> ng.Case:
    """A town with one dear evening, two uncertain inputs and one candidate."""
    plant = {"type": "classical", "node": "town", "conduct": 0.1, "cost_slope": 0.03}
    store = {"type": "storage", "node": "town", "candidate": True, "conduct": 0}
    return ng.build_case(
        {
            "seed": seed,
            "nodes": {"town": {"price": 80, "load": [500, 500, 700, 1400], "elasticity": 0.3}},
            "firms": {"gas": plant | {"capacity": 1000, "cost": 40}, "battery": store},
            "uncertainty": {
                "firms.gas.cost": {"value": [30, 40, 70]},
                "nodes.town.elasticity": {"value": [0.2, 0.4]},
            },
        }
    )


def nem_draws(count: int = 50) -> Iterator[Row]:
    """On one core in CPU time. On two it is by the clock, so the machine must be idle."""
    size = partial(ng.size, ng.load_case("nem"), **NEM_TARGET, strict=False)
    ng.solve(ng.load_case("sa-outage"), "newton")  # loads the compiled loops
    began = time.process_time()
    clock = timed(size)[1]
    once = time.process_time() - began
    what = f"sizing nem in {count} draws, against once"
    yield at_most(what, _cpu(size, ranges=count) / once, 20)
    yield at_most(
        f"{what}, on two cores", timed(partial(size, ranges=count, jobs=2))[1] / clock, 11
    )


def _cpu(function: Callable[..., Any], *arguments: Any, **options: Any) -> float:
    began = time.process_time()
    function(*arguments, **options)
    return time.process_time() - began


def _growth(work: Callable[..., Any], done: Callable[[Any], int], span: int) -> float:
    """The peak of what Python and NumPy hold in the third span of the work, against the first."""
    peaks = []

    def note(progress: Any) -> None:
        if done(progress) % span == 0:
            peaks.append(tracemalloc.get_traced_memory()[1])
            tracemalloc.reset_peak()

    tracemalloc.start()
    try:
        work(progress=note)
    finally:
        tracemalloc.stop()
    return peaks[-1] / peaks[-3]


if __name__ == "__main__":
    parts = {part.__name__: part for part in (draws, confidence, nem_draws)}
    for name in sys.argv[1:] or parts:
        for row in parts[name]():
            print(*row[:3], sep=" | ", flush=True)
