"""`python -m benchmarks.aversion [COUNT [VERIFIED]]`: seeded markets with averse owners."""

import sys
import time

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.averse_markets import many_scenarios, random_averse, several_equilibria
from nashgrid.market import Result
from nashgrid.market.analysis.multistart import multistart
from nashgrid.market.analysis.verify.players import turnover, verify
from nashgrid.market.engine.solvers.gap.nash_gap import MAX_GAP
from nashgrid.market.results.aversion import scenario_profits
from nashgrid.market.solve import solve

LEAST_CONVERGED = 0.98
MOST_TIME = 5.0  # as a ratio to the neutral solve


def rests_on_a_tie(result: Result) -> bool:
    """Whether two or more scenarios share the edge of the tail of an owner that is not idle."""
    case, likely = result.case, result.case.probabilities
    for owner, profit in scenario_profits(case, result).items():
        aversion, weights = case.risk_aversion[owner], result.risk_weights_by_owner[owner]
        in_tail = (weights / likely - 1 + aversion.weight) * aversion.tail / aversion.weight
        partly = (in_tail > 1e-3) & (in_tail < 1 - 1e-3)
        if partly.sum() > 1 and abs(profit).max() > 1e-6 * turnover(result):
            return True
    return False


def time_ratio(steps: int, demand: str) -> float:
    """The CPU time of a market of 200 scenarios, over that of the same with neutral owners."""
    averse = many_scenarios(steps, demand)
    cases, seconds = (averse.with_values({"risk_aversion": None}), averse), np.zeros((3, 2))
    for repeat, which in np.ndindex(seconds.shape):
        began = time.process_time()
        solve(cases[which])
        seconds[repeat, which] = time.process_time() - began
    neutral, fearful = seconds.min(0)
    return float(fearful / neutral)


def main(count: int = 500, verified: int = 200) -> int:
    failed, ties, gains = 0, 0, list[float]()
    for seed in range(count):
        result = solve(case := random_averse(seed), strict=False)
        if not result.converged:
            neutral = solve(case.with_values({"risk_aversion": None}), strict=False)
            also = "" if neutral.converged else ", as it does with neutral owners"
            print(f"Seed {seed} fails{also}. {result.diagnosis}", flush=True)
            failed += 1
            continue
        ties += rests_on_a_tie(result)
        if len(gains) < verified:
            gains.append(verify(result).gain.max() / turnover(result))
            if gains[-1] > MAX_GAP:
                print(f"Seed {seed} leaves a gain of {gains[-1]:.1e} of turnover.", flush=True)
    print(f"{count - failed} of {count} converge, {ties} of them on a tie at the edge of a tail.")
    print(f"On {len(gains)}, verify's largest gain is {max(gains, default=0):.1e} of turnover.")
    found = multistart(several_equilibria())
    print(f"On a market with several equilibria: {found.answer}")
    ratios = []
    for steps in (1, 24):
        for demand in ("linear", "exponential", "fixed"):
            ratios.append(time_ratio(steps, demand))
            print(f"200 scenarios, {steps} steps, {demand} demand: {ratios[-1]:.1f} times as long.")
    reliable = failed <= (1 - LEAST_CONVERGED) * count and max(gains, default=0) <= MAX_GAP
    return int(not (reliable and len(found.equilibria) > 1 and max(ratios) <= MOST_TIME))


if __name__ == "__main__":
    with threadpool_limits(1):
        sys.exit(main(*map(int, sys.argv[1:])))
