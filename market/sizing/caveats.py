"""What an answer rests on that its reader would not expect."""

from collections.abc import Iterator

import numpy as np

from nashgrid.agents.operator.trials import STILL
from nashgrid.market.engine.problem.setup import Setup, with_key
from nashgrid.market.results.digits import rounded
from nashgrid.market.results.result import Result
from nashgrid.market.results.risk import Measure
from nashgrid.market.sizing.candidates import grid_power
from nashgrid.market.sizing.choices import Choices
from nashgrid.market.sizing.objective import Objective

DEMANDS = ("nodes", "reserves", "capacity_markets")
SLIGHT = 0.01
"""Free energy is worth no warning if it gives less than this share of the cut."""


def at_limits(choices: Choices, case: Setup) -> Iterator[str]:
    """Notes on the candidates and levers that could have no more."""
    stores = {name: case.firms[name] for name in choices.names}
    sizes = {
        "max_energy": {
            n: (s.values["energy"], s.values.get("max_energy")) for n, s in stores.items()
        },
        "max_power": {n: (grid_power(s), s.key("max_power")) for n, s in stores.items()},
        "max": {name: (lever.level, lever.most) for name, lever in case.levers.items()},
    }
    for key, pairs in sizes.items():
        full = [n for n, (x, most) in pairs.items() if most is not None and x >= most * (1 - STILL)]
        if full:
            yield f"At its `{key}`: {', '.join(full)}."


def moved_demand(case: Setup) -> Iterator[str]:
    """A note, if a lever in use changes what consumers want."""
    names = [
        name
        for name, lever in case.levers.items()
        if lever.level and any(key[0] in DEMANDS and key[2] != "price_cap" for key in lever.moves)
    ]
    if names:
        yield (
            f"Demand itself is moved by {', '.join(names)}, so the changes in consumers' surplus"
            " and in welfare compare unlike wants. To avoid that, make demand response a plant."
        )


def free_energy(market: Objective, before: Result, result: Result) -> Iterator[str]:
    """A warning, if the risk is higher when the new stores must buy what they sell."""
    case, measure = result.case, market.measure
    opening = {
        name: (keys.get("initial_level") or 0) * keys["energy"]
        for name in market.names
        if (keys := case.firms[name].values)
    }
    if not (given := [name for name, mwh in opening.items() if mwh]):
        return
    case = with_key(case, "initial_level", dict.fromkeys(given))
    paying = market.aside(with_key(case, "cyclic", dict.fromkeys(given, True)), result)
    reached, evidence = measure(result.price), ""
    if paying is not None:
        if (value := measure(paying.price)) <= reached + SLIGHT * (measure(before.price) - reached):
            return
        figure = f"{rounded(value)} {measure.unit}".strip()
        evidence = (
            f" Ending as full as it began, the storage leaves the {measure.label} at {figure}."
        )
    yield (
        f"The answer rests on free energy: `initial_level` gives {', '.join(given)}"
        f" {rounded(sum(opening.values()))} MWh that nobody generated or paid for.{evidence}"
        " Use `cyclic = true` in its place."
    )


def zero_probability(measure: Measure, *results: Result) -> Iterator[str]:
    """A note, if the risk in any of the results is set by scenarios that cannot happen."""
    scenarios = results[0].case.scenarios
    never = results[0].case.probabilities == 0
    if not never.any():
        return
    possible = np.where(never, np.argmin(never), np.arange(never.size))
    values = [(measure(result.price), measure(result.price[possible])) for result in results]
    if any(without < value - STILL * abs(value) for value, without in values):
        names = ", ".join(name for name, chance in scenarios.items() if not chance)
        yield (
            f"The answer rests on a scenario of probability 0 ({names}), which the {measure.label}"
            " counts like any other. Remove it if it is no stress test."
        )
