"""What an answer rests on that its reader would not expect."""

from collections.abc import Iterator

import numpy as np

from nashgrid.market.engine.problem.setup import with_key
from nashgrid.market.results.result import Result
from nashgrid.market.results.risk import Measure
from nashgrid.market.sizing.objective import Objective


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
        if (value := measure(paying.price)) <= reached + 0.01 * (measure(before.price) - reached):
            return
        figure = f"{value:,.6g} {measure.unit}".strip()
        evidence = (
            f" Ending as full as it began, the storage leaves the {measure.label} at {figure}."
        )
    yield (
        f"The answer rests on free energy: `initial_level` gives {', '.join(given)}"
        f" {sum(opening.values()):,.6g} MWh that nobody generated or paid for.{evidence}"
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
    if any(without < value - 1e-6 * abs(value) for value, without in values):
        names = ", ".join(name for name, chance in scenarios.items() if not chance)
        yield (
            f"The answer rests on a scenario of probability 0 ({names}), which the {measure.label}"
            " counts like any other. Remove it if it is no stress test."
        )
