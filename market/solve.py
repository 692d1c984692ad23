"""Finds the equilibrium of a case."""

import time
from collections.abc import Callable, Iterable, Mapping, Sequence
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
from nashgrid.market.rolling.forecasts import plan_case, whole_horizon
from nashgrid.market.rolling.plan import join_plans, make_plan
from nashgrid.market.rolling.record import rolling_warnings
from nashgrid.market.rolling.windows import roll, window_batches
from nashgrid.market.threads import Reporter, side_by_side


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

    Under a rolling horizon the result holds the steps that stand, and the worst window's gap.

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
    rolls = isinstance(case, Setup) and case.rolling is not None
    check_case(whole_horizon(case) if rolls else case, options)
    _check(case, method, stores)
    if rolls:
        outcomes = _roll(case, method, options, start, executor, progress)
    else:
        jobs = [
            (case, batch, method, options, read_start(case, start), stores)
            for batch in batches(case)
        ]
        outcomes = _spread(case, _solve_batch, jobs, executor, progress)
    result = as_result(case, join_outcomes(outcomes))
    warnings = (*result.warnings, *sampling_warnings(case), *rolling_warnings(case, result))
    result = replace(result, warnings=warnings, solve_seconds=time.perf_counter() - began)
    if strict and not result.converged:
        raise NotConverged(result)
    return result


def _roll(
    case: Setup,
    method: str,
    options: Options,
    start: Start | Outcome,
    executor: Executor | None,
    progress: Reporter,
) -> list[Outcome]:
    """An earlier result is what stood, and no plan, so it does not serve as a start."""
    start = None if isinstance(start, Outcome | Mapping) else start
    planned = plan_case(case)
    jobs = [(case, batch, method, options, read_start(case, start)) for batch in batches(planned)]
    plan = join_plans(_spread(planned, make_plan, jobs, executor, progress))
    windows = [(case, batch, method, options, plan) for batch in window_batches(case)]
    if executor is None:  # a window is too small to keep a thread busy
        return [roll(*job, progress) for job in windows]
    return _spread(case, roll, windows, executor, progress)


def _spread[T](
    case: Setup,
    work: Callable[..., T],
    jobs: Sequence[tuple[Any, ...]],
    executor: Executor | None,
    progress: Reporter,
) -> list[T]:
    if executor is None or len(jobs) == 1:
        return side_by_side(case, [partial(work, *job) for job in jobs], progress)
    futures = [executor.submit(work, *job) for job in jobs]
    return [future.result() for future in futures]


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
    if outcome.converged or method == "diagonalization":
        return outcome
    # Newton's steps have one length for all scenarios, so each may hold the others back.
    parts = [part for part in batches(case, 1) if scenarios.start <= part.start < scenarios.stop]
    outcomes = []
    for part in parts if len(parts) > 1 else ():
        outcomes.append(_solve_batch(case, part, method, options, start, stores, progress))
        if not outcomes[-1].converged:
            return outcome
    return join_outcomes(outcomes) if outcomes else outcome


def _check(case: Setup, method: str, stores: tuple[str, ...]) -> None:
    faults = not_one_of("method", method, METHODS)
    sized = tuple(name for name, firm in case.firms.items() if "energy" in firm.values)
    sized += tuple(name + POWER for name in sized if case.firms[name].key("power") is not None)
    for store in stores:
        if not isinstance(store, Direction):
            faults += not_one_of("the store in derivatives", store, sized)
    if faults:
        raise InputError(*faults)
