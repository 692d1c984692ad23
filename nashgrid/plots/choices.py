"""What a plot shows when it is not told: the node, step and scenario where most happens."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from nashgrid.agents.errors import InputError
from nashgrid.agents.fields import Array
from nashgrid.market.options import not_one_of
from nashgrid.market.results.result import Result
from nashgrid.market.results.risk import variance
from nashgrid.market.sizing.result import Sizing

Run = Result | Sizing
HUGE = 1e120
"""The square of anything smaller is still finite."""


def result_of(run: Run) -> Result:
    """The equilibrium to draw: for a sizing, the one with the storage that it found."""
    if isinstance(run, Sizing):
        return run.result
    if not isinstance(run, Result):
        raise InputError(f"Give what `solve` or `size` returned, not {run!r:.60}.")
    return run


def baseline(run: Run) -> Result | None:
    """The equilibrium before the operator acts, where there is one to compare with."""
    compared = isinstance(run, Sizing) and run.acts and run.before.converged
    return run.before if isinstance(run, Sizing) and compared else None


def capped_nodes(run: Run) -> tuple[str, ...]:
    """The nodes that a sizing is about, unless it is about all."""
    return tuple(getattr(run, "nodes", ())) if isinstance(run, Sizing) else ()


def marked(title: str, result: Result) -> str:
    """A figure may travel without its report, so it says itself if it shows no equilibrium."""
    return title if result.converged else f"NOT CONVERGED. {title}"


def drawable(values: ArrayLike) -> Array:
    """The values, with NaN for those of a run that has blown up."""
    values = np.asarray(values, dtype=float)
    return np.where(abs(values) < HUGE, values, np.nan)


def one_of(key: str, name: str, names: Iterable[str]) -> int:
    """The place of a name that the caller gave."""
    names = tuple(names)
    if faults := not_one_of(key, name, names):
        raise InputError(*faults)
    return names.index(name)


def unrest(result: Result) -> Array:
    """(nodes, steps): the variance of price or, where scenarios do not differ, the price."""
    price = np.nan_to_num(drawable(result.price))
    spread = variance(price, result.case.probabilities)
    return spread if spread.max() > (1e-6 * abs(price).max()) ** 2 else price.max(0)


def nodes_by_unrest(run: Run) -> list[str]:
    """The nodes, the most volatile first. For a sizing, those with the cap, as they were before."""
    result = baseline(run) or result_of(run)
    names = list(result.case.nodes)
    ranked = [names[i] for i in np.argsort(-unrest(result).max(1), kind="stable")]
    return sorted(ranked, key=lambda name: name not in capped_nodes(run))


def pick_node(run: Run, node: str | None) -> tuple[str, int]:
    """A node's name and place."""
    name = nodes_by_unrest(run)[0] if node is None else node
    return name, one_of("node", name, result_of(run).case.nodes)


def pick_moment(result: Result, scenario: str | None, step: int | None) -> tuple[str, int]:
    """A scenario, and a step whose history was kept.

    By default the most volatile step, in the scenario whose price there is furthest from the
    mean. If the run did not converge, the scenario and step that were still moving most.
    """
    names, paths = list(result.case.scenarios), result.trajectories
    if scenario is not None:
        one_of("scenario", scenario, names)
    elif not result.converged:
        scenario = slowest(result)[0]
    path = paths[names[0] if scenario is None else scenario]
    if step is None:
        scores = unrest(result)[:, list(path.steps)]
        if not result.converged:
            scores = np.ptp(np.nan_to_num(drawable(path.quantity[-4:])), axis=0)
        step = path.steps[int(scores.max(0).argmax())]
    elif step not in range(result.case.steps):
        raise InputError(f"step = {step!r}: give a step from 0 to {result.case.steps - 1}.")
    elif step not in path.steps:
        raise InputError(
            f"The history of step {step} was not kept, only that of {len(path.steps)} steps from"
            f" {min(path.steps)} to {max(path.steps)}. Solve again with watch=[{step}]."
        )
    step = int(step)
    if scenario is None:
        price = np.nan_to_num(drawable(result.price[:, :, step]))
        away = abs(price - result.case.probabilities @ price).max(1)
        scenario = names[int(away.argmax())]
    return scenario, step


def slowest(result: Result, scenario: str | None = None) -> list[str]:
    """The scenario asked for. Or else the one that settled last, and all that took its rounds."""
    paths = result.trajectories
    if scenario is not None:
        one_of("scenario", scenario, paths)
        return [scenario]

    def lateness(name: str) -> tuple[float, int]:
        last = np.nan_to_num(paths[name].change[-1], nan=np.inf)
        return max(last, result.tolerance), len(paths[name].method)

    names = sorted(paths, key=lateness, reverse=True)
    return [name for name in names if paths[name].method == paths[names[0]].method]
