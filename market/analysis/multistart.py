"""Whether different starting points lead to the same prices."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import count, islice
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd

from nashgrid.agents.errors import InputError
from nashgrid.agents.fields import Array
from nashgrid.market.engine.problem.setup import Setup
from nashgrid.market.results.result import Result
from nashgrid.market.solve import solve


@dataclass(frozen=True, eq=False, repr=False)
class MultiStart:
    """One solve from each of several starts.

    Prices are compared and quantities are not, since ties can leave those open.
    """

    results: Mapping[str, Result]
    """By the name of the start."""
    within: float
    """Prices count as the same if they differ by no more than this share."""

    def __repr__(self) -> str:
        return f"<MultiStart: {self.answer}>"

    @property
    def equilibria(self) -> tuple[Result, ...]:
        """One result for each different set of prices that was reached."""
        found: list[Result] = []
        for result in self.results.values():
            if result.converged and self._among(found, result) is None:
                found.append(result)
        return tuple(found)

    @property
    def agree(self) -> bool:
        """Whether every start converged, and all to the same prices."""
        return not self._failures and len(self.equilibria) == 1

    @property
    def table(self) -> pd.DataFrame:
        """start, converged, iterations, nash_gap, difference from the first equilibrium's prices,
        and which of `equilibria` it reached."""
        found, reference = list(self.equilibria), self._reference.price
        rows = [
            {
                "start": name,
                "converged": result.converged,
                "iterations": result.iterations,
                "nash_gap": result.nash_gap,
                "difference": _differences(result.price, reference, reference).max(),
                "equilibrium": self._among(found, result) if result.converged else None,
            }
            for name, result in self.results.items()
        ]
        return pd.DataFrame(rows).astype({"equilibrium": "Int64"})

    @property
    def verdict(self) -> str:
        """The outcome in a few words."""
        tried, found = len(self.results), len(self.equilibria)
        if not found:
            return f"None of {tried} starts converged"
        if (reached := tried - self._failures) == 1:
            return f"Only 1 of {tried} starts converged"
        who = f"All {tried} starts" if reached == tried else f"{reached} of {tried} starts"
        where = "the same prices" if found == 1 else f"{found} different equilibria"
        rest = "; the rest did not converge" * (reached < tried)
        return f"{who if found == 1 else who.removeprefix('All ')} reach {where}{rest}"

    @property
    def answer(self) -> str:
        """The outcome, with how far the prices differ."""
        table = self.table
        if len(differences := table.difference[table.converged]) < 2:
            return f"{self.verdict}, so there are no prices to compare."
        return f"{self.verdict}. Prices differ by up to {differences.max():.2g} of their size."

    def distances(self, start: str) -> Array:
        """By round, how far a start's watched prices are from those of the first equilibrium."""
        reference, paths = self._reference.price, self.results[start].trajectories.values()
        rounds = max(len(path.method) for path in paths)
        each = (
            _differences(path.price, final[:, list(path.steps)], reference).max((1, 2))
            for path, final in zip(paths, reference, strict=True)
        )
        return np.asarray(np.max([np.pad(d, (0, rounds - len(d)), "edge") for d in each], axis=0))

    @property
    def _failures(self) -> int:
        return sum(not result.converged for result in self.results.values())

    @property
    def _reference(self) -> Result:
        """The first that converged, or else the first."""
        return max(self.results.values(), key=lambda result: result.converged)

    def _among(self, found: list[Result], result: Result) -> int | None:
        apart = (_differences(result.price, one.price, one.price).max() for one in found)
        return next((i for i, share in enumerate(apart) if share <= self.within), None)


def multistart(
    case: Setup, starts: int = 8, *, seed: int = 0, within: float = 1e-4, **options: Any
) -> MultiStart:
    """Solve from several starts, and see whether they reach the same prices.

    The starts are the usual one, every variable at its lowest, every one at its highest, and then
    random ones. Agreement is evidence that the equilibrium is unique, not proof. `options` go to
    `solve`. A start that does not converge is reported, and raises nothing.
    """
    faults = [
        f"{key} = {value!r}: give a whole number, {least} or more"
        for key, value, least in (("starts", starts, 2), ("seed", seed, 0))
        if not isinstance(value, Integral) or value < least
    ]
    if not (isinstance(within, Real) and 0 < within < 1):
        faults.append(f"within = {within!r}: give a share above 0 and below 1, such as 1e-4")
    faults += [
        f"multistart sets `{key}`: leave it out" for key in ("start", "strict") if key in options
    ]
    if faults:
        raise InputError(*faults)
    points = islice(_starts(seed), starts)
    results = {name: solve(case, start=at, strict=False, **options) for name, at in points}
    return MultiStart(results, within)


def _starts(seed: int) -> Iterator[tuple[str, float | np.random.Generator | None]]:
    yield from {"usual": None, "lowest": 0.0, "highest": 1.0}.items()
    rng = np.random.default_rng(seed)
    for number in count(1):
        yield f"random {number}", rng


def _differences(price: Array, target: Array, level: Array) -> Array:
    """As shares of each target price. Near zero, of a hundredth of the mean of `level`."""
    with np.errstate(all="ignore"):
        least = max(abs(level).mean() / 100, 1e-3)
        return np.asarray(abs(price - target) / np.maximum(abs(target), least))
