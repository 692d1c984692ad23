"""`python -m benchmarks.caps [COUNT]`: seeded markets with caps, and what a cap costs in time."""

import itertools
import sys
import time
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.markets import Table, large_market, random_market
from benchmarks.wider_markets import random_network, random_tree
from nashgrid.market import Result
from nashgrid.market.solve import solve
from nashgrid.scenarios.case.case import Case, build_case


def random_capped(seed: int) -> Case | None:
    """A seeded market with fuels, offers, and one or two caps or targets that can be met.

    Each bound is the amount that a random tax brings about, so some sit exactly on a step. None
    if there is no equilibrium under that tax either, as can happen on iso-elastic demand.
    """
    rng = np.random.default_rng([3, seed])
    document = [
        lambda: random_market(seed).document(),
        lambda: random_market(seed, rich=True).document(),
        lambda: random_network(seed),
        lambda: random_tree(seed),
        lambda: random_tree(seed, reserves=True),
    ][seed % 5]()
    firms = {name: dict(firm) for name, firm in document["firms"].items()}
    money = np.mean([np.mean(abs(_number(firm.get("cost", 0)))) for firm in firms.values()]) or 1.0
    plants = [name for name, firm in firms.items() if "node" in firm]
    for name in plants:
        if firms[name]["type"] == "classical":
            firms[name] |= {"fuel": rng.choice(["coal", "gas"]).item(), "heat_rate": rng.random()}
        if rng.random() < 0.2:
            firms[name]["offer_adder"] = money * rng.uniform(0, 0.3)
        if rng.random() < 0.2:
            size = np.max(_number(firms[name].get("capacity", firms[name].get("energy"))))
            firms[name]["offer_slope"] = money * rng.random() / (size or 1.0)
    unit = 10 ** rng.uniform(-3, 6)
    rates: dict[str, Table] = {"co2": {"coal": unit, "gas": 0.4 * unit, plants[0]: 0.1 * unit}}
    taxes = {"co2": money * rng.uniform(0, 3) / unit}
    if rng.random() < 0.4:
        rates["target"] = dict.fromkeys(rng.choice(plants, 2).tolist(), 1.0)
        taxes["target"] = -money * rng.uniform(0, 0.2)
    fuels = {"coal": {"price": 0.1 * money}, "gas": {"price": 0.4 * money}}
    caps = {name: {"rates": rates[name], "price": tax} for name, tax in taxes.items()}
    taxed = build_case(document | {"firms": firms, "fuels": fuels, "caps": caps})
    if not (result := solve(taxed, strict=False)).converged:
        return None
    amounts, values = result.caps, dict[str, Any]()
    for name, tax in taxes.items():
        amount, expected = amounts.amount[amounts.cap == name], bool(rng.random() < 0.4)
        bound = (
            taxed.probabilities @ amount if expected else amount.max() if tax > 0 else amount.min()
        )
        key = "at_most" if tax > 0 else "at_least"
        values[f"caps.{name}"] = {"rates": rates[name], key: float(bound), "expected": expected}
    return taxed.with_values(values)


def _number(value: Any) -> Any:
    return np.array(list(value.values()) if isinstance(value, dict) else value, float)


def as_taxes(result: Result) -> Case:
    """The case with a tax at each cap's permit price, in the cap's place."""
    values = {}
    for name, table in result.caps.groupby("cap"):
        cap = result.case.caps[str(name)]
        price = dict(zip(table.scenario, cap.sign * table.price, strict=True))
        values[f"caps.{name}"] = {"rates": cap.rates, "price": price}
    assert isinstance(result.case, Case)
    return result.case.with_values(values)


def overshoot(result: Result) -> float:
    """The most by which a bound is broken, as a share of all that is traded at the largest rate."""
    case, table, worst = result.case, result.caps, 0.0
    mwh = abs(result.dispatch.mw).sum() * case.step_hours + 1
    for name, cap in case.caps.items():
        amount = table.amount[table.cap == name].to_numpy()
        amount = case.probabilities @ amount if cap.expected else amount
        worst = max(worst, np.max(cap.sign * (amount - cap.bound)) / mwh / max(cap.rates.values()))
    return worst


def year_ratio() -> float:
    """The CPU time of an hourly year under a cap that cuts a fifth, over that without it."""
    free = large_market(8760)
    plants = [name for name, firm in free.firms.items() if firm.cls.role == "classical"]
    rates = dict(zip(plants, np.linspace(1.0, 0.4, len(plants)).tolist(), strict=True))
    amount = solve(free.with_values({"caps.co2": {"rates": rates, "price": 0}})).caps.amount.min()
    capped = free.with_values({"caps.co2": {"rates": rates, "at_most": 0.8 * amount}})
    seconds = np.zeros((2, 2))
    for repeat, which in np.ndindex(2, 2):
        began = time.process_time()
        solve((free, capped)[which])
        seconds[repeat, which] = time.process_time() - began
    without, under = seconds.min(0)
    return float(under / without)


def main(count: int) -> int:
    failed, worst = [], 0.0
    markets = ((seed, case) for seed in itertools.count() if (case := random_capped(seed)))
    for seed, case in itertools.islice(markets, count):
        result = solve(case, strict=False)
        if result.converged:
            worst = max(worst, overshoot(result))
        else:
            failed.append(seed)
    print(f"{count - len(failed)} of {count} markets with caps converge. Failed: {failed}")
    print(f"{seed + 1 - count} more were passed over, having no equilibrium under a tax either.")
    print(f"The worst overshoot is {worst:.1e} of the market.")
    print(f"A cap on an hourly year takes {(ratio := year_ratio()):.2f} times the time without it.")
    return int(bool(failed) or ratio > 2)


if __name__ == "__main__":
    with threadpool_limits(1):
        sys.exit(main(int(sys.argv[1]) if sys.argv[1:] else 500))
