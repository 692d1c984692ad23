"""Seeded awkward markets on a rolling horizon. `python -m benchmarks.rolling [SEEDS]` runs them."""

import sys
from collections.abc import Callable, Iterator

import numpy as np

import nashgrid as ng
from benchmarks.markets import random_market
from benchmarks.timing import ACCURACY, Row
from benchmarks.wider_markets import random_network, random_tree

KINDS: dict[str, Callable[[int], ng.Case]] = {
    "random markets": random_market,
    "networks": lambda seed: ng.build_case(random_network(seed)),
    "trees, investment and reserves": lambda seed: ng.build_case(random_tree(seed, seed % 2 == 1)),
}


def rolling(seeds: int = 100) -> Iterator[Row]:
    """With no forecast against the whole horizon, and then with wrong forecasts and outages."""
    for name, make in KINDS.items():
        same = solved = 0
        for seed in range(seeds):
            case = _rolled(make(seed), seed)
            same += _matches_whole(case)
            solved += ng.solve(_surprised(case, seed), strict=False).converged
        for what, count in (
            ("the whole horizon's prices", same),
            ("solved with surprises", solved),
        ):
            yield Row(f"rolling {name}: {what}", f"{count} of {seeds}", str(seeds), count == seeds)


def _rolled(case: ng.Case, seed: int) -> ng.Case:
    rng = np.random.default_rng([4, seed])
    keep = max(case.steps // int(rng.integers(2, 5)), 1) * case.step_hours
    return case.with_values({"rolling": {"keep": keep, "window": keep * int(rng.integers(1, 4))}})


def _matches_whole(case: ng.Case) -> bool:
    """Where a demand curve is served, since other prices need not be unique."""
    rolled = ng.solve(case, strict=False)
    whole = ng.solve(case.with_values({"rolling": None}))
    served = (whole.unserved == 0) | ~np.isclose(whole.unserved, whole.consumption)
    sloped = [node.sloped for node in case.nodes.values()]
    miss = (abs(rolled.price - whole.price) * served)[:, sloped].max(initial=0)
    return bool(rolled.converged and miss <= ACCURACY * max(abs(whole.price).max(), 1))


def _surprised(case: ng.Case, seed: int) -> ng.Case:
    rng = np.random.default_rng([5, seed])
    values: dict[str, object] = {"rolling.end": "free" if rng.random() < 0.3 else "plan"}
    farms = [name for name, firm in case.firms.items() if firm.cls.role == "wind"]
    values["rolling.forecast"] = {
        f"firms.{name}.availability": rng.random(case.steps) for name in farms
    }
    failing = [
        name
        for name, firm in case.firms.items()
        if rng.random() < 0.4 and not firm.key("commits") and "last_resort" not in name
        if not firm.key("shift")
    ]
    if failing:
        values["outages.all"] = {"firms": failing, "rate": 0.2, "hours": 3 * case.step_hours}
    return case.with_values(values | {"outage_samples": 2})


if __name__ == "__main__":
    for row in rolling(*map(int, sys.argv[1:])):
        print(*row[:3], sep=" | ")
