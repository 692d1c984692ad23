"""What a second process gives a sweep, and what its points cost in memory."""

import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np

import nashgrid as ng

POINTS = 80
MEMORY_POINTS = 2000
WARM_POINTS = 200
SMALL = {
    "steps": 24,
    "scenarios": {"calm": 0.5, "windy": 0.5},
    "nodes": {"town": {"price": 80, "load": 1000, "elasticity": 0.5}},
    "firms": {
        "gas": {"type": "classical", "node": "town", "capacity": 900, "cost": 40},
        "farm": {
            "type": "wind",
            "node": "town",
            "capacity": 400,
            "availability": {"calm": 0.1, "windy": 0.5},
        },
    },
}


def measure() -> dict[str, float]:
    """Time a sweep in one process and in two. Starting workers and saving points both count."""
    case, sizes = ng.load_case("sa-outage"), np.linspace(10, 800, POINTS)
    ng.solve(case)  # so that neither run pays for what is loaded on first use
    seconds, prices = [], []
    for jobs in (1, 2):
        with tempfile.TemporaryDirectory() as folder:
            began = time.perf_counter()
            result = ng.sweep(case, {"firms.battery.energy": sizes}, out=folder, jobs=jobs)
            seconds.append(time.perf_counter() - began)
        if result.failures:
            raise RuntimeError(result.failures[0])
        prices.append(result.table.mean_price)
    return {
        "points": POINTS,
        "one_process_seconds": seconds[0],
        "two_processes_seconds": seconds[1],
        "speedup": seconds[0] / seconds[1],
        "largest_price_difference": float(abs(prices[0] - prices[1]).max()),
    }


def measure_memory() -> dict[int, float]:
    """The resident MB of one process, early in a long sweep and at its end. It needs Linux."""
    resident = {}

    def note(progress: Any) -> None:
        if progress.done in (WARM_POINTS, MEMORY_POINTS):
            kilobytes = Path("/proc/self/status").read_text().partition("VmRSS:")[2].split()[0]
            resident[progress.done] = int(kilobytes) / 1024

    with tempfile.TemporaryDirectory() as folder:
        ng.sweep(ng.build_case(SMALL), draws=MEMORY_POINTS, out=folder, progress=note)
    return resident
