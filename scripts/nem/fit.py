"""Fit the model, and refit it on resampled weeks: python -m scripts.nem.fit DATA

It starts from the values in fitted.toml. The held-out months are neither solved nor compared.
"""

from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from pathlib import Path

import numpy as np
import tomli_w
from scipy.optimize import least_squares

from nashgrid.agents.errors import InputError
from nashgrid.agents.fields import Array
from nashgrid.market.engine.solvers.sensitivities import Direction
from nashgrid.market.solve import solve
from nashgrid.scenarios.case.case import Case, build_case
from nashgrid.scenarios.runtime.saving.output import write_text
from nashgrid.scenarios.studies.backtesting.periods import Mask
from scripts.nem.arguments import run
from scripts.nem.data import read_prices
from scripts.nem.market import Nem
from scripts.nem.objective import Objective, outcome
from scripts.nem.parameters import BOUNDS, FITTED, HELD_OUT, YEAR, Parameters, read_fitted

STEP = 1e-3
"""In a parameter's logarithm, for its derivative."""
REACH, LEAST_REACH = 0.3, 0.05
"""How far a logarithm may move in one round, at first and before the fit stops."""
GAIN = 0.003
"""The fit also stops once a round gains less than this share of the objective."""
ROUNDS = 8
SAMPLES = 3
"""Of outages. One sample's luck moves the error by more than most parameters do."""
REFITTED, REFITS = ["elasticity", "line_share"], 40
"""Those that set the size of spikes, and that one key of the case holds. The rest keep their
values, since a case draws each of its ranges by itself."""


def fitted_hours(nem: Nem) -> Mask:
    """The whole days of the months that are not held out."""
    time = nem.data.time
    whole = time.to_series().groupby(time.normalize()).transform("size") == 24
    return np.asarray(whole & (time.year == YEAR) & ~time.month.isin(HELD_OUT))


def case_of(nem: Nem, fitted: Parameters, hours: Mask, samples: int = 1) -> Case:
    """These hours, laid end to end."""
    document = {
        section: {
            name: {key: v[hours] if isinstance(v, np.ndarray) else v for key, v in table.items()}
            for name, table in tables.items()
        }
        for section, tables in nem.tables(fitted).items()
    }
    return build_case(document | {"outage_samples": samples})


@dataclass(frozen=True, eq=False)
class Linear:
    """The outcome near some parameters, as a straight line in the logarithms of the free ones."""

    at: Parameters
    free: list[str]
    outcome: Array
    slopes: Array

    def best(self, errors: Callable[[Array], Array], reach: float) -> Parameters:
        """The least squares of the errors, within reach and within the bounds."""
        now = np.array([getattr(self.at, name) for name in self.free])
        room = np.log(np.array([BOUNDS[name] for name in self.free]).T / now).clip(-reach, reach)
        # From 1, since the search takes its first radius and its differences from the start.
        found = least_squares(
            lambda x: errors(self.outcome + (x - 1) @ self.slopes),
            np.ones(len(now)),
            bounds=(room[0] + 1 - 1e-9, room[1] + 1 + 1e-9),
            diff_step=0.01,
            ftol=1e-3,
            tr_solver="exact",
        )
        values = (float(f"{value:.3g}") for value in now * np.exp(found.x - 1))
        return replace(self.at, **dict(zip(self.free, values, strict=True)))


def linearised(case_at: Callable[[Parameters], Case], at: Parameters, free: list[str]) -> Linear:
    """One equilibrium gives every derivative."""
    case, directions = case_at(at), []
    for name in free:
        moved = case_at(replace(at, **{name: getattr(at, name) * np.exp(-STEP)}))
        firms = [firm for firm in case.firms if not _alike(case, moved, firm)]
        directions.append(Direction(name, moved, -STEP, firms))
    result = solve(case, "newton", derivatives=directions)  # type: ignore[arg-type]
    here, slopes = outcome(case, result.price), []
    for direction in directions:
        price = result.price + direction.length * result.price_derivatives[direction.name]
        if np.isnan(price).any():  # the two games differ in more than their numbers
            price = solve(direction.case, "newton").price
        slopes.append((outcome(direction.case, price) - here) / direction.length)
    return Linear(at, free, here, np.array(slopes))


def _alike(case: Case, moved: Case, firm: str) -> bool:
    one, other = case.firms[firm].values, moved.firms[firm].values
    return all(np.array_equal(one[key], other[key]) for key in one)


def fit(
    case_at: Callable[[Parameters], Case], errors: Objective, start: Parameters, free: list[str]
) -> Linear:
    """Gauss-Newton steps within a trust region, to a local best."""

    def tried(at: Parameters) -> tuple[float, Linear]:
        linear = linearised(case_at, at, free)
        value = float((errors(linear.outcome) ** 2).sum())
        print(f"Objective {value:.3f}", flush=True)
        return value, linear

    reach, (least, best) = REACH, tried(start)
    for _ in range(ROUNDS):
        value, linear = tried(best.best(errors, reach))
        if value < least:
            gain, least, best = 1 - value / least, value, linear
            if gain < GAIN:
                break
        elif (reach := reach / 2) < LEAST_REACH:
            break
    return best


def refits(nem: Nem, hours: Mask, observed: Array, best: Linear) -> dict[str, list[float]]:
    """The ends of the triangle whose middle 90% is that of refits on weeks drawn with replacement.

    Each refit is one step from the best, so it needs no more equilibria.
    """
    rows = [best.free.index(name) for name in REFITTED]
    near = replace(best, free=REFITTED, slopes=best.slopes[rows])
    week = np.arange(hours.sum() // 24) // 7
    weeks = week[-1] + 1
    found = []
    for counts in np.random.default_rng(0).multinomial(weeks, np.full(weeks, 1 / weeks), REFITS):
        at = near.best(Objective(nem, hours, observed, counts[week]), 2 * REACH)
        found.append([getattr(at, name) for name in REFITTED])
    ratios = np.percentile(np.log(found), [5, 95], axis=0) - np.median(np.log(found), axis=0)
    # A triangle's 5% point lies 1 - sqrt(0.1) of the way from its middle to its end.
    ends = np.exp(ratios.T / (1 - 0.1**0.5))
    return {
        name: [float(f"{end * getattr(best.at, name):.3g}") for end in own]
        for name, own in zip(REFITTED, ends, strict=True)
    }


def refit(nem: Nem, data: Path, out: Path) -> None:
    hours = fitted_hours(nem)
    if not hours.any():
        raise InputError(f"{data} has no whole day of {YEAR} outside the months {HELD_OUT}.")
    observed = read_prices(data, nem.data.time[hours]).to_numpy().T
    errors = Objective(nem, hours, observed)
    best = fit(lambda at: case_of(nem, at, hours, SAMPLES), errors, read_fitted(), list(BOUNDS))
    tables = {"model": asdict(best.at), "refits": refits(nem, hours, observed, best)}
    write_text("# Written by `python -m scripts.nem.fit`.\n\n" + tomli_w.dumps(tables), out)
    print(f"Wrote {out}")


if __name__ == "__main__":
    run(refit, __doc__, FITTED)
