"""Finds the equilibrium of a case."""

import time
from collections.abc import Callable, Iterable
from dataclasses import asdict, replace
from functools import partial
from typing import Any, Protocol

import numpy as np

from nashgrid.agents import InputError
from nashgrid.market.batches import batches, join_outcomes
from nashgrid.market.engine.problem.setup import Setup
from nashgrid.market.engine.solvers.initialisation import Start, check_case, read_start
from nashgrid.market.engine.solvers.sensitivities import POWER, Direction
from nashgrid.market.errors import NotConverged
from nashgrid.market.methods import run
from nashgrid.market.model import Market, Progress
from nashgrid.market.options import METHODS, Options, not_one_of
from nashgrid.market.results.extraction import as_result
from nashgrid.market.results.outcome import Outcome
from nashgrid.market.results.result import Result
from nashgrid.market.results.sampling import sampling_warnings
from nashgrid.market.threads import side_by_side


class Executor(Protocol):
    """As in `concurrent.futures`. A Dask client is one too."""

    def submit(self, function: Callable[..., Any], /, *arguments: Any) -> Any: ...


def solve(
    case: Setup,
    method: str = "auto",
    *,
    order: str = "gauss-seidel",
    damping: float | None = None,
    accelerate: bool = True,
    tolerance: float = 1e-7,
    max_rounds: int = 500,
    start: Result | float | np.random.Generator | None = None,
    record_gap: bool = False,
    watch: Iterable[int] | None = None,
    derivatives: Iterable[str] = (),
    executor: Executor | None = None,
    progress: Callable[[Progress], None] | None = None,
    strict: bool = True,
    responses: str | None = None,
) -> Result:
    """Find the Nash equilibrium, and measure its Nash gap.

    Args:
        method: "diagonalization", "newton", or "auto" to choose and to switch if need be.
        order: firms respond in turn ("gauss-seidel") or all at once ("jacobi").
        damping: the share of each response that is taken. By default all of it in turn, and
            a safe share under Jacobi.
        accelerate: start each round from an extrapolation of the last few.
        tolerance: the most that a best response may still move, as a share of the market.
        start: an earlier result, a share of each variable's range, or a source of random shares.
        record_gap: measure the Nash gap in every round, not only in the last.
        watch: the steps whose history is kept. By default all, or 48 of a long horizon.
        derivatives: the stores by whose MWh to differentiate prices. "NAME.power" is by its MW.
        executor: spreads the scenarios of a long case over workers.
        progress: is called after each round that runs in this process.
        strict: raise `NotConverged` rather than return a result that is no equilibrium.
        responses: in a round of diagonalization, each player maximises its payoff with "scipy", or
            solves its "kkt" conditions. By default diagonalization uses scipy on problems of about
            a day, and "auto" uses what is fastest.
    """
    began = time.perf_counter()
    steps = None if watch is None else tuple(watch)
    options = Options(order, damping, accelerate, tolerance, max_rounds, record_gap, steps)
    options = replace(options, responses=responses)
    stores = (derivatives,) if isinstance(derivatives, str) else tuple(derivatives)
    check_case(case, options)
    _check(case, method, stores)
    jobs = [
        (case, batch, method, options, read_start(case, start), stores) for batch in batches(case)
    ]
    if executor is None or len(jobs) == 1:
        outcomes = side_by_side(case, [partial(_solve_batch, *job) for job in jobs], progress)
    else:
        futures = [executor.submit(_solve_batch, *job) for job in jobs]
        outcomes = [future.result() for future in futures]
    result = as_result(case, join_outcomes(outcomes))
    warnings = (*result.warnings, *sampling_warnings(case))
    result = replace(result, warnings=warnings, solve_seconds=time.perf_counter() - began)
    if strict and not result.converged:
        raise NotConverged(result)
    return result


def _solve_batch(
    case: Setup,
    scenarios: slice,
    method: str,
    options: Options,
    start: Start,
    stores: tuple[str, ...],
    progress: Callable[[Progress], None] | None = None,
) -> Outcome:
    # Trial points may overflow. Whatever that spoils fails the check of the gap.
    with np.errstate(all="ignore"):
        market = Market(
            case, scenarios=scenarios, start=start, progress=progress, **asdict(options)
        )
        run(market.engine, method, from_start=start is not None)
        outcome = market.engine.outcome(method, stores)
    # Agents and their model refer to each other. This frees the large arrays at once.
    market.__dict__.clear()
    return outcome


def _check(case: Setup, method: str, stores: tuple[str, ...]) -> None:
    faults = not_one_of("method", method, METHODS)
    sized = tuple(name for name, firm in case.firms.items() if "energy" in firm.values)
    sized += tuple(name + POWER for name in sized if case.firms[name].key("power") is not None)
    for store in stores:
        if not isinstance(store, Direction):
            faults += not_one_of("the store in derivatives", store, sized)
    if faults:
        raise InputError(*faults)
