"""Sequential linear programming in a trust region, to a local optimum of the bilevel problem.

A move is accepted if it lowers the exact penalty function

    sum(x) + price * max(risk(x) - aim, 0)

where `price` follows the multiplier of the cap. See Nocedal and Wright, Numerical Optimization,
section 18.5. The slopes are the market's sensitivities or, where those mislead, differences.
"""

from collections.abc import Generator
from dataclasses import replace

import numpy as np

from nashgrid.agents.fields import Array
from nashgrid.agents.operator.trials import Goal, Search, Trial
from nashgrid.agents.operator.trust_region import PENALTY, best_move

PRECISION = 1e-3
"""The share of the total below which a saving is not pursued."""
MOST_MOVES = 30
MOST_RETREATS = 3
MOST_DIFFERENCES = 8
"""With more capacities than this, differences are only for a market that gives no slopes."""
DIFFERENCE = 0.02
"""The share of the total by which a capacity is moved for a difference: enough to pass a kink."""
SAME_SLOPES, SOUND = 0.2, 0.7
"""Slopes agree with differences, and a forecast with its trial, if they err by under this share."""
PROOF = 5
"""Slopes that no trial has borne out after so many moves give way to differences."""
STUCK, STUCK_RADIUS = 0.98, 0.05
"""A move that would leave this share of the excess is stuck, and ends within this radius."""
BEHIND, PACE = 1.02, 5
"""A descent ends if so many more moves like its last would leave it this much above the best."""
MARGIN = 1.1
"""Risk is priced this much above what an accepted move paid for it, so that it is never undone."""
NOISE = 1e-9
"""The share of the total below which a gain is rounding."""


class Descent:
    def __init__(self, goal: Goal, trials: list[Trial]) -> None:
        """`trials` is the operator's growing record, which starts with that of no storage."""
        self.goal, self.trials, self.usable = goal, trials, goal.limits > 0
        self.span = trials[0].value - goal.cap
        self.aim = goal.aim(trials[0])
        self.retreats, self.misled = 0, False
        self.few = self.usable.sum() <= MOST_DIFFERENCES

    def search(self, centre: Trial) -> Search:
        """With the market's derivatives, and then with differences if those did not bear out."""
        traces = self.goal.least(centre.total)
        if (centre.capacity < traces / 2).any():
            centre = yield np.maximum(centre.capacity, traces)
        centre, sound = yield from self._moves(centre, differences=False)
        self.misled |= not sound
        if not sound and self.few:
            yield from self._moves(centre, differences=True)

    def _met(self) -> bool:
        return any(map(self.goal.met, self.trials))

    def _moves(
        self, centre: Trial, differences: bool
    ) -> Generator[Array, Trial, tuple[Trial, bool]]:
        """Returns the last trial accepted, and whether any forecast came true."""
        goal, span, aim = self.goal, self.span, self.aim
        radius, moved, sound = centre.total / 2, True, False
        least_price, forgotten = 0.0, 0
        for made in range(MOST_MOVES):
            size = max(centre.total, goal.scale)
            if moved and (differences or not centre.has_slopes(self.usable)):
                measured = yield from self._with_differences(centre, min(radius, DIFFERENCE * size))
                if _close(
                    centre.slopes, measured.slopes, SAME_SLOPES
                ):  # only the steps were too long
                    differences, sound = False, True
                centre = measured
            others = self.trials[forgotten:] if sound or not self.few else []
            move = best_move(goal, centre, aim, radius, span, others)
            # The MWh that a unit of risk above the aim is charged.
            price = max(min(2 * max(move.worth, size / span), PENALTY * size / span), least_price)
            excess, left = max(centre.value - aim, 0), max(move.value - aim, 0)
            hoped = centre.total - move.capacity.sum() + price * (excess - left)
            stuck, moved = not goal.met(centre) and left > STUCK * excess, False
            if stuck and self._met() and self.retreats < MOST_RETREATS:
                # This valley misses the cap. Go back to where it held, and take shorter steps.
                safe, self.retreats = goal.best(self.trials), self.retreats + 1
                least_price = max(least_price, 2 * (safe.total - centre.total) / excess)
                centre, radius, moved = safe, abs(safe.capacity - centre.capacity).max() / 2, True
                continue
            if radius < size * (STUCK_RADIUS if stuck else PRECISION / 10):
                break
            if hoped < PRECISION * size and not move.value <= goal.cap < centre.value:
                if forgotten or not others:
                    break
                forgotten = len(self.trials)  # their forecasts may be all that bars the way
                continue
            best, total = goal.best(self.trials), move.capacity.sum()
            behind = total - BEHIND * best.total if goal.met(best) else 0
            if made >= 2 and behind > PACE * max(centre.total - total, 0):
                return centre, True  # at this pace it would not overtake another valley
            trial = yield goal.rounded(move.capacity)
            foreseen = centre.forecast(trial.capacity) - centre.supply
            sound = sound or _close(foreseen, trial.supply - centre.supply, SOUND)
            added, eased = trial.total - centre.total, excess - max(trial.value - aim, 0)
            length = min(radius, abs(trial.capacity - centre.capacity).max())
            gained = price * eased - added
            if moved := gained > NOISE * size:
                if added > 0:
                    least_price = max(least_price, MARGIN * added / eased)
                centre, radius = trial, max(radius, 2 * length) if gained > hoped / 2 else length
            else:
                radius = length / 2
            if made >= PROOF and self.few and not (sound or differences):
                break
        return centre, sound

    def _with_differences(self, centre: Trial, step: float) -> Generator[Array, Trial, Trial]:
        """The same trial with slopes measured by one more equilibrium for each candidate."""
        slopes = np.zeros_like(centre.slopes)
        for i in np.flatnonzero(self.usable):
            capacity = centre.capacity.copy()
            length = self.goal.steps[i] or step
            up, down = min(length, self.goal.limits[i] - capacity[i]), min(length, capacity[i])
            capacity[i] += up if up >= down else -down
            nudged = yield self.goal.rounded(capacity) if self.goal.mixed else capacity
            if change := nudged.capacity[i] - centre.capacity[i]:
                slopes[i] = (nudged.supply - centre.supply) / change
        return replace(centre, slopes=slopes)


def _close(forecast: Array, actual: Array, share: float) -> bool:
    return bool(np.linalg.norm(forecast - actual) < share * np.linalg.norm(actual))
