"""The search for the numbers that bring the model's prices nearest to those observed."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from scipy.linalg import block_diag
from scipy.optimize import linprog, minimize_scalar

from nashgrid.agents.errors import InputError
from nashgrid.agents.fields import Array
from nashgrid.market.engine.problem.setup import with_key
from nashgrid.market.results.result import Result
from nashgrid.market.solve import solve
from nashgrid.scenarios.case.case import Case
from nashgrid.scenarios.studies.backtesting.keys import FittedKey, with_numbers
from nashgrid.scenarios.studies.backtesting.objective import Objective
from nashgrid.scenarios.studies.backtesting.observed import sampled_prices

GRID = (0.0, 0.1, 0.25, 0.5, 1.0)
"""Of conduct. Like all that follow, these are shares of the way between a number's bounds."""
SCAN = (0.15, 0.5, 0.85)
PRECISION = 0.004
NUDGE = 0.02
MAX_ROUNDS = 6
"""For conduct alone. With keys, there may be twice as many."""


@dataclass(frozen=True, eq=False)
class Trial:
    """One equilibrium."""

    conduct: Mapping[str, float]
    """By node. It is empty where the firms keep their own."""
    samples: Array
    """(samples of outages, steps, nodes): expected prices."""
    error: float
    """The objective, over the fitted period and all nodes."""
    converged: bool
    values: Mapping[str, float] = field(default_factory=dict)
    """Each fitted key's value or factor."""
    nodes: Sequence[str] = ()

    @property
    def prices(self) -> pd.DataFrame:
        """Their mean over the samples, by step and node."""
        return pd.DataFrame(self.samples.mean(0), columns=list(self.nodes))


def homes(case: Case) -> dict[str, str]:
    """The node whose conduct each firm takes: where its owner has most capacity.

    A regulated firm has none, and stays regulated.
    """
    sizes: dict[str, Counter[str]] = {}
    owners = {}
    for name, firm in case.firms.items():
        if firm.values["conduct"] > 0:
            owners[name] = firm.values["owner"] or name
            place = firm.values.get("node") or firm.values.get("to_node") or next(iter(case.nodes))
            mw = np.asarray(firm.values.get("capacity"), dtype=float).mean()  # NaN if it has none
            size = round(float(np.nan_to_num(mw, posinf=1e12)))
            sizes.setdefault(owners[name], Counter())[place] += size
    return {name: sizes[owner].most_common(1)[0][0] for name, owner in owners.items()}


class Search:
    """Solves the case once at each point: the conduct of each node, if fitted, and then the keys.

    A point gives each number as a share of the way between its bounds.
    """

    def __init__(
        self,
        case: Case,
        objective: Objective,
        conduct: tuple[float, float] | None,
        keys: Sequence[FittedKey],
        progress: Callable[[Trial], None] | None,
        options: Mapping[str, Any],
    ) -> None:
        self.case, self.objective, self.keys = case, objective, keys
        self.progress, self.options = progress, options
        self.homes = homes(case)
        bounds: tuple[float, float] = conduct or (0.0, 1.0)
        self.low, self.high = bounds
        self.nodes = [node for node in case.nodes if conduct and node in self.homes.values()]
        self.trials: dict[tuple[float, ...], Trial] = {}
        self.point = np.array([0.0] * len(self.nodes) + [key.start(case) for key in keys])
        self.moving = np.ones(len(self.point), dtype=bool)
        self.best: tuple[Trial, Result] | None = None
        self.failure: Result | None = None

    def fit(self, per_node: bool) -> tuple[Trial, Result]:
        """The best trial, and its equilibrium."""
        count = len(self.nodes)
        conduct = np.arange(len(self.point)) < count
        if count:
            start = self.point

            def with_conduct(share: float) -> Trial:
                return self._at(np.where(conduct, share, start))

            lowest = min(range(len(GRID)), key=lambda at: _rank(with_conduct(GRID[at])))
            minimize_scalar(
                lambda share: with_conduct(share).error,
                bounds=(GRID[max(lowest - 1, 0)], GRID[min(lowest + 1, len(GRID) - 1)]),
                method="bounded",
                options={"xatol": PRECISION},
            )
        self._at(self.point)
        if self.keys:
            together = np.ones((min(count, 1), count))
            self._descend(block_diag(together, np.eye(len(self.keys))), 2 * MAX_ROUNDS)
        if per_node and count > 1:
            self._descend(np.eye(len(self.point)), MAX_ROUNDS)
        assert self.best is not None
        return self.best

    def rival(self, conduct: float) -> Trial:
        """The best trial's keys at another conduct. It does not compete to be the best."""
        assert self.best is not None
        places = [node for node in self.case.nodes if node in self.homes.values()]
        return self._solved(dict.fromkeys(places, conduct), self.best[0].values)[0]

    def matters(self, key: FittedKey) -> bool:
        """Whether a small change in the key moved any price, when that was last tried."""
        return bool(self.moving[len(self.nodes) + self.keys.index(key)])

    def _descend(self, directions: Array, rounds: int) -> None:
        scanned = not self.keys
        for _ in range(rounds):
            if self._improved(directions):
                continue
            if scanned or not self._scanned():
                return
            scanned = True

    def _scanned(self) -> bool:
        """Try each key across its range, since one may change no price until it has moved far."""
        assert self.best is not None
        before = self.best[0].error
        for at in range(len(self.nodes), len(self.point)):
            for share in SCAN:
                self._at(np.where(np.arange(len(self.point)) == at, share, self.point))
        return self.best[0].error < 0.998 * before

    def _improved(self, directions: Array) -> bool:
        """One step of Gauss and Newton's method, for absolute errors."""
        assert self.best is not None
        start, point = self.best[0], self.point
        shares = directions @ point / directions.sum(1)
        errors = self.objective.differences(start.samples)
        slopes = []
        for direction, share in zip(directions, shares, strict=True):
            nudge = NUDGE if share + NUDGE <= 1 else -NUDGE
            near = self._at(point + nudge * direction)
            change = self.objective.differences(near.samples) - errors
            slopes.append(change / nudge if near.converged else 0 * errors)
        if not np.isfinite(slopes).all():
            return False
        size = len(errors)  # which keeps them well above the linear program's tolerances
        move = _least_absolute(size * np.transpose(slopes), size * errors, -shares, 1 - shares)
        moving = np.abs(slopes).sum(1) > 1e-4 * self.objective.scale
        move, self.moving = move * moving, moving @ directions > 0
        for share in (1, 0.5, 0.2):
            if _rank(self._at(point + share * move @ directions)) < _rank(start):
                break
        return self.best[0].error < 0.998 * start.error

    def _at(self, point: Array) -> Trial:
        point, count = point.clip(0, 1), len(self.nodes)
        point[:count] = point[:count].round(4)
        shares = point.tolist()
        conduct = {
            node: round(self.low + share * (self.high - self.low), 8)
            for node, share in zip(self.nodes, shares, strict=False)
        }
        values = {key.key: key.at(x) for key, x in zip(self.keys, shares[count:], strict=True)}
        trial, result = self._solved(conduct, values)
        if result and (self.best is None or _rank(trial) < _rank(self.best[0])):
            self.best, self.point = (trial, result), point
        return trial

    def _solved(
        self, conduct: Mapping[str, float], values: Mapping[str, float]
    ) -> tuple[Trial, Result | None]:
        """The trial, and its result if it is new."""
        numbers = (*conduct.values(), *values.values())
        if numbers in self.trials:
            return self.trials[numbers], None
        firms = {name: conduct[node] for name, node in self.homes.items() if conduct}
        nodes = tuple(self.case.nodes)
        try:
            case = with_numbers(self.case, self.keys, list(values.values()))
            result = solve(with_key(case, "conduct", firms), **self.options, strict=False)
            samples = sampled_prices(result)
        except InputError:
            if self.best is None:
                raise
            # The numbers are allowed apart, but not together.
            result, samples = None, np.full((1, self.case.steps, len(nodes)), np.nan)
        error = float(np.nan_to_num(abs(self.objective.differences(samples)).sum(), nan=1e100))
        trial = Trial(conduct, samples, error, bool(result and result.converged), values, nodes)
        self.trials[numbers] = trial
        if result and not result.converged:
            self.failure = result
        if self.progress:
            self.progress(trial)
        return trial, result


def _rank(trial: Trial) -> tuple[bool, float]:
    """A point that is no equilibrium loses to any that is."""
    return not trial.converged, trial.error


def _least_absolute(slopes: Array, errors: Array, low: Array, high: Array) -> Array:
    """The move within bounds that makes the sum of |errors + slopes @ move| least.

    The dual problem has one row for each part of the move, so it stays small for years of steps.
    """
    unit = np.eye(len(low))
    dual = linprog(
        np.concatenate([-errors, high, -low]),
        A_eq=np.hstack([slopes.T, unit, -unit]),
        b_eq=np.zeros(len(low)),
        bounds=[(-1, 1)] * len(errors) + [(0, None)] * (2 * len(low)),
    )
    return np.asarray(dual.eqlin.marginals) if dual.success else np.zeros(len(low))
