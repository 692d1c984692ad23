"""The least total capacity over several candidates.

Each node and step is a constraint of its own. A linear programme picks the next capacities within
a trust region, from the derivatives of the last accepted trial.
"""

from collections.abc import Generator
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import linprog

from agents.fields import Array
from agents.line_search import Line
from agents.trials import TRACE, Goal, Search, Trial, hair, lowest

PRECISION = 1e-3
"""The share of the total below which a saving is not pursued."""
MOST_MOVES = 40
MOST_CUTS = 100
PENALTY = 1e3


@dataclass(frozen=True, eq=False)
class Move:
    """The capacities that look best within a trust region."""

    energy: Array
    value: float
    """The risk forecast there."""
    worth: float
    """The MWh that one more unit of the cap would save."""


def site(goal: Goal, trials: list[Trial]) -> Search:
    """`trials` is the operator's growing record, which starts with that of no storage."""
    zero, usable = trials[0], goal.limits > 0
    line = Line(goal, usable.astype(float), [zero])
    yield from line.search(thorough=False)
    yield from _descend(goal, zero, goal.best(line.trials[1:]), trials)
    if not any(map(goal.met, trials)):
        # A descent sees only its own valley, so look along each candidate alone before giving up.
        stuck = lowest(trials)
        for alone in np.eye(usable.size)[usable]:
            yield from Line(goal, alone, [zero]).search(thorough=False)
        yield from line.search()
        if lowest(trials) < stuck - hair(trials):
            yield from _descend(goal, zero, goal.best(trials), trials)
    yield from _trim(goal, zero, goal.best(trials))


def _descend(goal: Goal, zero: Trial, centre: Trial, trials: list[Trial]) -> Search:
    """With the market's derivatives, and then with differences if those did not bear out."""
    if (centre.energy < _traces(goal, centre.total) / 2).any():
        centre = yield np.maximum(centre.energy, _traces(goal, centre.total))
    centre, sound = yield from _moves(goal, zero, centre, differences=False)
    if not sound or not any(map(goal.met, trials)):
        yield from _moves(goal, zero, centre, differences=True)


def _moves(
    goal: Goal, zero: Trial, centre: Trial, differences: bool
) -> Generator[Array, Trial, tuple[Trial, bool]]:
    """Returns the last trial accepted, and whether any forecast came true."""
    span = zero.value - goal.cap
    aim = goal.cap - 3e-4 * span  # a little inside, since moves tend to fall short
    radius, moved, sound = centre.total / 2, True, False
    for made in range(MOST_MOVES):
        size = max(centre.total, goal.scale)
        if moved and (differences or _lacks_slopes(goal, centre)):
            centre = yield from _with_differences(goal, centre, min(radius, size / 50))
        move = best_move(goal, centre, aim, radius, span)
        price = min(2 * max(move.worth, size / span), PENALTY * size / span)
        merit = centre.total + price * max(centre.value - aim, 0)
        hoped = merit - move.energy.sum() - price * max(move.value - aim, 0)
        within_reach = move.value <= goal.cap < centre.value
        if (hoped < PRECISION * size and not within_reach) or radius < PRECISION * size / 10:
            break
        trial = yield goal.rounded(move.energy)
        sound = sound or differences or _foreseen(centre, trial)
        gained = merit - trial.total - price * max(trial.value - aim, 0)
        length = min(radius, np.abs(trial.energy - centre.energy).max())
        if moved := gained > 1e-9 * size:
            centre, radius = trial, max(radius, 2 * length) if gained > hoped / 2 else length
        else:
            radius = length / 2.5
        if made >= 5 and not sound:
            break
    return centre, sound


def _foreseen(centre: Trial, trial: Trial) -> bool:
    change = trial.supply - centre.supply
    forecast = np.tensordot(trial.energy - centre.energy, np.nan_to_num(centre.slopes), 1)
    return bool(np.linalg.norm(change - forecast) < 0.7 * np.linalg.norm(change))


def _trim(goal: Goal, zero: Trial, best: Trial) -> Search:
    """Drop the traces, and take off what the cap leaves to spare."""
    if goal.traces(best).any():
        kept = np.where(goal.traces(best), 0.0, best.energy)
        bare = yield goal.rounded(kept * best.total / kept.sum())
        if bare.value <= goal.cap + 0.002 * (zero.value - goal.cap):
            line = Line(goal, bare.energy, [zero, bare])
            yield from line.search(thorough=False)
            best = goal.best([best, *line.trials])
    if goal.met(best):
        yield from Line(goal, best.energy, [zero, best]).search()


def best_move(goal: Goal, centre: Trial, aim: float, radius: float, span: float) -> Move:
    """Minimise the total within the radius, adding cuts until the forecast risk is at `aim`.

    If that cannot be, minimise the risk. `span` is a typical change in risk.
    """
    slopes, size = np.nan_to_num(centre.slopes), max(centre.total, goal.scale)
    low = np.clip(_traces(goal, centre.total) - centre.energy, -radius, 0) / size
    high = np.minimum(goal.limits - centre.energy, radius) / size
    costs, bounds = [*np.ones(low.size), PENALTY], [*zip(low, high, strict=True), (0, None)]

    def excess(step: Array) -> Array:
        supply = centre.supply + np.tensordot(step * size, slopes, 1)
        return (goal.risk(supply).ravel() - aim) / span

    step, rows, limits, worth = np.zeros(low.size), [], [], 0.0
    here = excess(step)
    for _ in range(12):
        worst = np.argsort(-here)[:MOST_CUTS]
        nudged = [excess(step + nudge)[worst] for nudge in 1e-6 * np.eye(step.size)]
        gradient = (np.transpose(nudged) - here[worst, None]) / 1e-6
        rows.append(np.column_stack([gradient, -np.ones(worst.size)]))
        limits.append(gradient @ step - here[worst])
        solution = linprog(costs, np.vstack(rows), np.concatenate(limits), bounds=bounds)
        if not solution.success:
            break
        step, worth = solution.x[:-1], -solution.ineqlin.marginals.sum() * size / span
        here = excess(step)
        if here.max() <= solution.x[-1] + 1e-4:
            break
    return Move(np.maximum(centre.energy + step * size, 0), aim + here.max() * span, worth)


def _traces(goal: Goal, total: float) -> Array:
    return np.minimum(TRACE * total, goal.limits)


def _lacks_slopes(goal: Goal, trial: Trial) -> bool:
    return any(np.isnan(slope).all() for slope in trial.slopes[goal.limits > 0])


def _with_differences(goal: Goal, centre: Trial, step: float) -> Generator[Array, Trial, Trial]:
    """The same trial with slopes measured by one more equilibrium for each candidate."""
    slopes = np.zeros_like(centre.slopes)
    for i in np.flatnonzero(goal.limits):
        energy = centre.energy.copy()
        up, down = min(step, goal.limits[i] - energy[i]), min(step, energy[i])
        energy[i] += up if up >= down else -down
        nudged = yield energy
        slopes[i] = (nudged.supply - centre.supply) / (nudged.total - centre.total)
    return replace(centre, slopes=slopes)
