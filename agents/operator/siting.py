"""The least total of several stores' capacities, each counted by its cost.

The problem is not convex. A line search along equal shares gives a start, a trust-region descent
finds a local optimum, and a coordinate search takes from each site whatever the cap can spare. If
the trials show that the risk is flat or has several valleys, the descent runs from more starts.
"""

import numpy as np

from nashgrid.agents.fields import Array
from nashgrid.agents.operator.coordinate_search import shrink
from nashgrid.agents.operator.descent import Descent
from nashgrid.agents.operator.ray_search import Ray
from nashgrid.agents.operator.trials import FAINT, NUDGE, Goal, Search, Trial, hair, lowest
from nashgrid.agents.operator.trust_region import best_move

FEW = 3
"""Up to so many candidates, each is always tried alone."""
MOST_ALONE = 6
"""Of more candidates, only those that look best are."""
SAMPLES, SAMPLES_EACH = 24, 8
STARTS = 3
MOST_ROUNDS = 4
"""Each round of the multistart takes so many samples, in all and for each capacity, whichever are
fewer, and descends from the best few."""
BUDGET = 200
"""No round begins after so many trials."""
ROUND_PAYS, MOVE_PAYS = 0.98, 0.995
"""Another round, or another descent or line search, must follow a total of this share or less."""
TIE, CHEAPER = 0.9997, 0.99
"""The shares of the best total at which its main site, and any other, is tried alone."""
FAIR = 0.05
"""The share of the total that a lone unused site is given on trial."""
NEARLY = 0.05
"""Traces are dropped if the risk is then over the cap by no more than this share of the cut."""
CLEAR_MISS, CONVEX = 0.01, 0.25
"""From each trial that misses by this share of the cut, a convex risk would fall towards the best
at least as steeply as the chord. This share of that will pass."""
LEAST_SAMPLE, WIDE = 0.2, 10
"""Samples cost from this share of the best up. With no best, they reach so many times the scale."""
DURATIONS = 8.0
"""A sample's MWh and MW are each multiplied by up to this."""
EXCESS_PRICE = 3
"""In ranking samples, the last of a cut is taken to cost so many times its average."""


class Siting:
    def __init__(self, goal: Goal, trials: list[Trial]) -> None:
        """`trials` is the operator's growing record, which starts with that of no storage."""
        self.goal, self.trials, self.zero = goal, trials, trials[0]
        self.usable = goal.limits > 0
        self.sites = goal.sites()
        self.descent = Descent(goal, trials)
        self.span, self.aim = self.descent.span, self.descent.aim
        self._sampler = np.random.default_rng(0)
        self._first = len(trials)

    @property
    def best(self) -> Trial:
        return self.goal.best(self.trials)

    @property
    def cheapest(self) -> Trial:
        """As `best`, but it may hold traces, as the end of a descent does."""
        met = filter(self.goal.met, self.trials)
        return min(met, key=lambda trial: trial.total, default=self.best)

    def search(self) -> Search:
        yield from self._first_valley()
        yield from self._try_guesses()
        descent = self.descent
        if self._met() and (descent.retreats or descent.misled or len(self.sites) <= FEW):
            yield from self._try_alone(self.best)
        if self._met():
            yield from self._try_unused(self.best)
        yield from self._other_valleys()

    def without_slopes(self) -> Search:
        """After a search that a flat risk has stopped: trim its answer, or sample for one."""
        self.descent.misled = True
        yield from self._trim() if self._met() else self._other_valleys()

    def _other_valleys(self) -> Search:
        yield from self._trim()
        for _ in range(MOST_ROUNDS):
            if (self._met() and self._looks_convex()) or len(self.trials) > self._first + BUDGET:
                return
            old, cheapest = self.best, self.cheapest
            yield from self._multistart(old)
            if self.cheapest is not cheapest:
                yield from self._trim()
            stalled = self.goal.met(old) and self.best.total > ROUND_PAYS * old.total
            if stalled or not self._met():
                return

    def _met(self) -> bool:
        return any(map(self.goal.met, self.trials))

    def _try_guesses(self) -> Search:
        """The first that meets the cap, unless the descent found as cheap a way."""
        for guess in self.goal.guesses() if len(self.sites) > 1 else ():
            if self._met() and guess.sum() > self.cheapest.total:
                return
            if self.goal.met((yield self.goal.rounded(guess))):
                return

    def _first_valley(self) -> Search:
        goal, trials = self.goal, self.trials
        ray = Ray(goal, self.sites.sum(0), [self.zero])
        if (known := self.best).capacity.any():  # from the search for another cap
            ray = Ray(goal, known.capacity + FAINT * goal.least(known.total), [self.zero])
        yield from ray.search(thorough=False)
        yield from self.descent.search(goal.best(ray.trials[1:]))
        if self._met():
            return
        # A descent sees only its own valley, so look along each candidate alone.
        stuck = lowest(trials)
        for alone in self._likeliest_sites():
            if not self._met():
                yield from Ray(goal, alone, [self.zero]).search(thorough=False)
        if not self._met():
            yield from ray.search()
        if self._met() or lowest(trials) < stuck - hair(trials):
            yield from self.descent.search(self.best)

    def _likeliest_sites(self) -> Array:
        held = (self.sites > 0) @ self.best.capacity
        return self.sites[np.sort(np.argsort(-held, kind="stable")[:MOST_ALONE])]

    def _try_alone(self, best: Trial) -> Search:
        """One site alone may lie in a better valley than the descent found."""
        for site in self._likeliest_sites():
            held = best.capacity * (site > 0)
            if held.sum() < CHEAPER * best.total:
                # The main site need only tie: the same total in one place is the plainer answer.
                main = site[best.capacity.argmax()] > 0
                alone = TIE * held / held.sum() if main else CHEAPER * site
                if (best.total * alone <= self.goal.limits).all():
                    yield self.goal.rounded(best.total * alone)
        if (better := self.best) is not best:
            yield from Ray(self.goal, better.capacity, [self.zero, better]).search()
            if np.count_nonzero(better.capacity) > 1:  # its duration is still a guess
                yield from self.descent.search(self.best)

    def _try_unused(self, best: Trial) -> Search:
        """A store's first MWh may do nothing where a few more would, so give it a fair share."""
        goal = self.goal
        faint = best.capacity < np.minimum(FAINT / 2 * goal.least(best.total), goal.limits)
        unused = self.sites[(self.sites > 0) @ faint]
        if not len(unused):
            return
        share = FAIR / np.sqrt(len(unused))
        rest = best.capacity * (1 - share * len(unused))
        trial = yield goal.rounded(np.maximum(share * best.total * unused.sum(0), rest))
        if trial.has_slopes(self.usable):
            move = best_move(goal, trial, self.aim, best.total / 4, self.span)
            saves = float(move.capacity.sum()) < MOVE_PAYS * best.total
            hopeful = saves and move.value <= goal.cap
        else:
            hopeful = goal.met(trial)
        if hopeful:
            yield from self.descent.search(trial)

    def _trim(self) -> Search:
        """Drop the traces, and take off what the cap leaves to spare: from all, then from each."""
        goal, zero, best = self.goal, self.zero, self.cheapest
        if goal.traces(best).any():
            kept = np.where(goal.traces(best), 0.0, best.capacity)
            bare = yield goal.rounded(kept * best.total / kept.sum())
            if bare.value <= goal.cap + NEARLY * self.span:
                ray = Ray(goal, bare.capacity, [zero, bare])
                yield from ray.search(thorough=False)
                if any(map(goal.met, ray.trials)):
                    yield from ray.search()
        if not self._met():
            return
        yield from Ray(goal, self.best.capacity, [zero, self.best]).search()
        # What one site gives up may leave another with storage to spare.
        waiting = list(np.flatnonzero(self.best.capacity))
        while waiting and np.count_nonzero(self.best.capacity) > 1:
            best, i = self.best, waiting.pop(0)
            if best.capacity[i]:
                yield from shrink(goal, best, int(i), self._looks_convex())
            if self.best.total < MOVE_PAYS * best.total:
                waiting += [j for j in np.flatnonzero(best.capacity) if j not in (i, *waiting)]

    def _looks_convex(self) -> bool:
        """Whether risk falls towards the best trial from each one that misses the cap."""
        goal, best = self.goal, self.best
        near = FAINT * goal.least(best.total)
        return not (self.descent.misled or self.descent.retreats) and not any(
            trial.value - goal.foreseen(trial, (1 - NUDGE) * trial.capacity + NUDGE * best.capacity)
            < NUDGE * CONVEX * (trial.value - goal.cap)
            for trial in self.trials[self._first :]
            if trial.value > goal.cap + CLEAR_MISS * self.span
            and trial.has_slopes(abs(trial.capacity - best.capacity) > near)
        )

    def _multistart(self, best: Trial) -> Search:
        """Sample capacities that cost less than the best, and descend from the most promising."""
        goal, samples = self.goal, []
        total = best.total if goal.met(best) else max(2 * best.total, WIDE * goal.scale)
        count, sites = min(SAMPLES_EACH * int(self.usable.sum()), SAMPLES), self.sites
        strata = np.tile((np.arange(count) + 0.5) / count, (1 + sum(sites.shape), 1))
        for share, *draws in self._sampler.permuted(strata, axis=1).T:  # a Latin hypercube
            # Most of a sample lies at few sites, as most of an answer does.
            parts = sites * DURATIONS ** np.array(draws[len(sites) :])
            by_site = (-np.log(draws[: len(sites)])) ** max(2, np.log2(len(sites)))
            shares = by_site / parts.sum(1) @ parts
            capacity = total * (LEAST_SAMPLE + (1 - LEAST_SAMPLE) * share) * shares / shares.sum()
            samples.append((yield goal.rounded(np.maximum(capacity, goal.least(total)))))
        for start in sorted(samples, key=lambda trial: self._promise(trial, total))[:STARTS]:
            yield from self.descent.search(start)

    def _promise(self, trial: Trial, total: float) -> float:
        """The penalty function after one move, as the trial's own slopes forecast it."""
        cost, value = trial.total, trial.value
        if trial.has_slopes(self.usable):
            move = best_move(self.goal, trial, self.aim, trial.total / 2, self.span)
            cost, value = float(move.capacity.sum()), move.value
        return cost / total + EXCESS_PRICE * max(value - self.aim, 0) / self.span
