"""The public `solve`, `size` and `frontier`: the market's own, with ranges on request."""

import inspect
from collections.abc import Callable, Mapping
from os import PathLike
from typing import Any

from nashgrid.agents.errors import InputError
from nashgrid.market.engine.problem.setup import Setup
from nashgrid.market.results.result import Result
from nashgrid.market.sizing.frontier import Frontier
from nashgrid.market.sizing.frontier import frontier as trace_frontier
from nashgrid.market.sizing.result import Sizing, TargetNotMet
from nashgrid.market.sizing.size import size as size_once
from nashgrid.market.solve import solve as solve_once
from nashgrid.scenarios.studies.ranges.run import frontier_ranges, size_ranges, solve_ranges
from nashgrid.scenarios.studies.ranges.runner import Runner
from nashgrid.scenarios.studies.ranges.sample import draw_sample

Place = str | PathLike[str] | None
ABOUT_RANGES = """With `ranges=N`, the run is repeated on N draws of the case's `[uncertainty]`, and
what is returned gains the tables `draws`, `ranges` and `drivers`. The draws run on `jobs`
processes, on a Dask `scheduler` or on the `executor`. They are kept in the folder `out` as they
arrive, and the same call carries on from there. `progress` then follows the draws, as it does a
sweep's points."""


def extends[Function: Callable[..., Any]](
    inner: Callable[..., Any],
) -> Callable[[Function], Function]:
    """Show the arguments and the text of the function that a wrapper passes its options to."""

    def described(outer: Function) -> Function:
        old, new = inspect.signature(inner), inspect.signature(outer)
        more = {n: p for n, p in new.parameters.items() if p.kind == p.KEYWORD_ONLY}
        parameters = sorted({**old.parameters, **more}.values(), key=lambda each: each.kind)
        vars(outer)["__signature__"] = new.replace(parameters=parameters)
        texts = (inspect.getdoc(inner), ABOUT_RANGES, inspect.getdoc(outer))
        outer.__doc__ = "\n\n".join(filter(None, texts))
        return outer

    return described


@extends(solve_once)
def solve(
    case: Setup,
    method: str = "auto",
    *,
    ranges: int | None = None,
    jobs: int | None = None,
    scheduler: Place = None,
    out: Place = None,
    **options: Any,
) -> Result:
    if not (runner := runner_for(options, ranges, out, jobs, scheduler, case)):
        return solve_once(case, method, **options)
    options |= {"method": method, "progress": None}
    return solve_ranges(solve_once(case, **options), runner, options)


@extends(size_once)
def size(
    case: Setup,
    *,
    ranges: int | None = None,
    confidence: float | None = None,
    jobs: int | None = None,
    scheduler: Place = None,
    out: Place = None,
    **options: Any,
) -> Sizing:
    """Each draw is sized for itself. With `confidence=0.9`, the answer is instead the one least
    design that meets the cap in 90% of the draws.
    """
    runner = runner_for(options, ranges, out, jobs, scheduler, case, confidence=confidence)
    if runner is None:
        return size_once(case, **options)
    options = _listed(options) | {"progress": None}
    try:
        sizing = size_once(case, **options)
    except TargetNotMet as error:  # some draws may meet it
        sizing = error.sizing
    sizing = size_ranges(sizing, runner, options)
    if options.get("strict", True) and not sizing.feasible:
        raise TargetNotMet(sizing)
    return sizing


@extends(trace_frontier)
def frontier(
    case: Setup,
    *,
    ranges: int | None = None,
    jobs: int | None = None,
    scheduler: Place = None,
    out: Place = None,
    **options: Any,
) -> Frontier:
    if not (runner := runner_for(options, ranges, out, jobs, scheduler, case)):
        return trace_frontier(case, **options)
    options = _listed(options) | {"progress": None}
    return frontier_ranges(trace_frontier(case, **options), runner, options)


def runner_for(
    options: Mapping[str, Any],
    ranges: int | None,
    out: Place,
    jobs: int | None,
    scheduler: Place,
    *cases: Any,
    confidence: float | None = None,
) -> Runner | None:
    """What will run the draws, if any are asked for. It checks all that it can at once."""
    if ranges is not None:
        sample, executor = draw_sample(ranges, *cases), options.get("executor")
        return Runner(sample, out, jobs, scheduler, executor, options.get("progress"), confidence)
    if confidence is not None:
        raise InputError(
            "A `confidence` is a share of draws: also give their number, as ranges=256"
            " (--ranges 256)."
        )
    if (out, jobs, scheduler) != (None, None, None):
        raise InputError(
            "`jobs`, `scheduler` and `out` are for draws: also give their number, as ranges=128."
            " Without ranges, `executor` spreads the scenarios, and `save` writes the results."
        )
    return None


def _listed(options: Mapping[str, Any]) -> dict[str, Any]:
    """An iterator would be spent before the first draw."""
    return {name: list(x) if hasattr(x, "__next__") else x for name, x in options.items()}
