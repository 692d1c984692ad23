"""What sizing aims for and how it searches, read from the arguments of `size`."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Real

from nashgrid.agents.errors import InputError
from nashgrid.market.engine.problem.setup import Setup
from nashgrid.market.results.risk import ONE_SCENARIO, SPREADS, Measure, PriceFunction, find_measure


@dataclass(frozen=True)
class Target:
    """A measure, and either a limit on it or the share by which it is to fall."""

    measure: Measure
    limit: float | None
    reduce: float = 0.0

    def cap(self, initial: float) -> float:
        return initial - self.reduce * abs(initial) if self.limit is None else self.limit


def read_target(
    case: Setup,
    wanted: str | PriceFunction | None,
    reduce: float | None,
    max_std: float | None,
    max_variance: float | None,
    limit: float | None,
    nodes: Iterable[str] | None = None,
) -> Target:
    """The one target that these arguments of `size` state."""
    options = {"reduce": reduce, "max_std": max_std, "max_variance": max_variance, "limit": limit}
    given = {name: value for name, value in options.items() if value is not None}
    if len(given) != 1:
        raise InputError(
            f"Give one target, not {' and '.join(given)}."
            if given
            else "Give a target: reduce=0.8, max_std=X, max_variance=X, or a measure and limit=X."
        )
    ((option, value),) = given.items()
    if not isinstance(value, Real) or not math.isfinite(value):
        raise InputError(f"`{option}` is {value!r}: give a finite number.")
    implied = "std" if option == "max_std" else "variance"
    measure = find_measure(case, implied if wanted is None else wanted, nodes)
    spread = not callable(wanted) and measure.name in SPREADS
    if option.startswith("max_") and not (spread and measure.name == implied):
        raise InputError(f"`{option}` does not go with the measure {measure.name}: use `limit`.")
    if spread and len(case.scenarios) == 1:
        raise InputError(ONE_SCENARIO)
    if option == "reduce":
        if not 0 <= value <= 1:
            raise InputError(f"`reduce` is {value:g}: give a share from 0 to 1, as 0.8 for 80%.")
        return Target(measure, None, float(value))
    if value < 0 and (spread or measure.name in ("cap_payout", "daily_spread", "time_std")):
        raise InputError(f"The cap is {value:g}, but the {measure.label} is never below 0.")
    return Target(measure, float(value))


def check_search(search: str, step: float | None) -> None:
    if search not in ("auto", "stepwise"):
        raise InputError(f'There is no search {search!r}: choose "auto" or "stepwise".')
    if step is not None and search != "stepwise":
        raise InputError("Only the stepwise search takes a step: choose it, or remove the step.")
    if step is not None and not (isinstance(step, Real) and 0 < step < math.inf):
        raise InputError(f"The step is {step!r}: give MWh above 0.")
