"""`backtest`: whether to believe the model."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from nashgrid.agents.errors import InputError
from nashgrid.market.errors import NotConverged
from nashgrid.scenarios.case.case import Case
from nashgrid.scenarios.case.dimensions import is_number
from nashgrid.scenarios.data.history.hints import Log, listed
from nashgrid.scenarios.studies.backtesting.blind import blinded, naive_forecast
from nashgrid.scenarios.studies.backtesting.fit import Search, Trial, homes
from nashgrid.scenarios.studies.backtesting.keys import (
    CONDUCT,
    Bounds,
    FittedKey,
    read_bounds,
    read_keys,
    with_numbers,
)
from nashgrid.scenarios.studies.backtesting.objective import Objective
from nashgrid.scenarios.studies.backtesting.observed import observed_prices
from nashgrid.scenarios.studies.backtesting.periods import Mask, Months, Split, scored_steps
from nashgrid.scenarios.studies.backtesting.response import residual_loads
from nashgrid.scenarios.studies.backtesting.result import Backtest
from nashgrid.scenarios.studies.backtesting.scores import Rules


def backtest(
    case: Case,
    *,
    split: Split = None,
    hold_out: Months = None,
    per_node: bool = False,
    keep_conduct: bool = False,
    fit: Bounds | None = None,
    factors: Bounds | None = None,
    objective: str = "mae",
    clip: Sequence[float] | None = None,
    strike: float = 300.0,
    progress: Callable[[Trial], None] | None = None,
    strict: bool = True,
    **options: Any,
) -> Backtest:
    """Fit conduct, and any other keys, to some of the observed prices, and score it on the rest.

    Args:
        split: where the scored period starts: a step, a share of the steps, or a date.
        hold_out: the months to score instead, each as "2024-03", "March" or 3.
        per_node: fit one conduct for each node, and not one for all.
        keep_conduct: leave each firm's conduct as the case has it.
        fit: keys to fit by value, as {"nodes.*.elasticity": (0.02, 0.5)}. "conduct" bounds that.
        factors: keys to fit by a factor on what they hold, as {"firms.coal*.cost": (0.5, 2)}.
        objective: "mae", or "spread" to reward the right volatility too.
        clip: hold prices between these two, except for the cap payout and the battery.
        strike: of the cap whose payout is compared. The response holds prices below it too.
        progress: is called after each equilibrium.
        strict: raise `NotConverged` if any model's scores rest on no equilibrium.
        options: go to `solve`.
    """
    if not isinstance(case, Case):
        raise InputError(f"backtest() needs a case, not {case!r:.60}: open it with load_case()")
    log, rules = Log(), _rules(clip, strike)
    observed = observed_prices(case)
    scored = scored_steps(case, split, hold_out)
    if len(blank := observed.columns[observed[scored].isna().all()]):
        raise InputError(f"{blank[0]} has no observed price in the scored period. Add some.")
    if unscored := [node for node in case.nodes if node not in observed]:
        log.note(f"Not scored, having no observed prices: {listed(unscored)}")
    samples = case.outages.samples if case.outages else 1
    if len(case.scenarios) > samples:
        log.note("The model's price is the mean over scenarios, which is calmer than any of them.")
    if samples > 1:
        log.note(
            f"The error and the correlation are those of the mean of {samples:,} samples of"
            " outages. Every other score takes in each sample, so their spikes count in full."
        )

    known = observed[~scored].reindex(observed.index)
    naive = naive_forecast(case, known.clip(*rules.clip or ()), log)
    blind = blinded(case, ~scored, known, naive, log)
    conduct, keys = _unknowns(blind, fit or {}, factors or {}, keep_conduct, per_node)
    goal = Objective(objective, case, known, rules)
    search = Search(blind, goal, conduct, keys, progress, options)
    if not search.homes:
        log.note("Every firm is regulated, so `price_taking` and `cournot` are the fitted model.")
    fitted, result = search.fit(per_node)
    # Better numbers may lie among those that failed.
    doubtful = any(trial.error < fitted.error for trial in search.trials.values())

    models = {"fitted": fitted, "price_taking": search.rival(0), "cournot": search.rival(1)}
    prices = {"observed": observed} | {name: trial.prices for name, trial in models.items()}
    unsolved = tuple(
        name
        for name, trial in models.items()
        if not trial.converged or (doubtful and trial is fitted)
    )
    if strict and unsolved and search.failure:
        raise NotConverged(search.failure)
    _doubts(search, fitted, unsolved, log)
    case = _fitted_case(case, search, fitted)
    return Backtest(
        conduct=fitted.conduct or _own_conduct(case),
        split=int(scored.argmax()),
        case=case,
        result=result,
        forecasts=_forecasts(case, scored, prices | {"naive": naive}),
        trials=pd.DataFrame(
            {f"conduct_{node}": value for node, value in trial.conduct.items()}
            | dict(trial.values)
            | {"mae": abs(goal.errors(trial.samples)).mean(), goal.name: trial.error}
            | {"converged": trial.converged}
            for trial in search.trials.values()
        ),
        unsolved=unsolved,
        notes=tuple(log.notes),
        warnings=tuple(log.warnings),
        fitted=_numbers(search, fitted),
        objective=objective,
        rules=rules,
        samples={name: trial.samples for name, trial in models.items()},
        residual_loads=residual_loads(blind, result),
    )


def _rules(clip: Sequence[float] | None, strike: float) -> Rules:
    if not (is_number(strike) and np.isfinite(strike)):
        raise InputError(f"The strike is {strike!r}. Give a price, such as 300.")
    return Rules(None if clip is None else read_bounds("clip", clip), float(strike))


def _unknowns(
    case: Case, fit: Bounds, factors: Bounds, keep_conduct: bool, per_node: bool
) -> tuple[tuple[float, float] | None, list[FittedKey]]:
    """The bounds of conduct, unless it is left alone, and the keys."""
    if not (isinstance(fit, Mapping) and isinstance(factors, Mapping)):
        raise InputError('Give keys to fit with their bounds, as {"firms.gas.cost": (40, 120)}.')
    keys = read_keys(case, {key: fit[key] for key in fit if key != CONDUCT}, factors)
    keep_conduct |= any(path[-1] == CONDUCT for key in keys for path in key.paths)
    asked = CONDUCT in fit or per_node
    if keep_conduct and asked:
        raise InputError("Conduct cannot be fitted for all firms, and kept or fitted by firm too.")
    if keep_conduct or (keys and not asked and not homes(case)):
        return None, keys
    if not homes(case):
        raise InputError(
            f"Every firm of {case.name} is regulated, so there is no conduct to fit. Remove"
            " `conduct` from the firms that may have market power, fit other keys, or keep conduct."
        )
    low, high = read_bounds(CONDUCT, fit.get(CONDUCT, (0, 1)))
    if low < 0 or high > 1:
        raise InputError(f"conduct has the bounds {low:g} and {high:g}. Keep them from 0 to 1.")
    return (low, high), keys


def _fitted_case(case: Case, search: Search, fitted: Trial) -> Case:
    case = with_numbers(case, search.keys, list(fitted.values.values()))
    firms = dict(case.source.document["firms"])
    for name, node in search.homes.items() if fitted.conduct else ():
        firms[name] = {**firms[name], "conduct": fitted.conduct[node]}
    return case.with_values({"firms": firms})


def _own_conduct(case: Case) -> dict[str, float]:
    """At each node, the mean over the firms that are not regulated."""
    places = pd.Series(homes(case), dtype=object)
    own = pd.Series(
        {name: case.firms[name].values["conduct"] for name in places.index}, dtype=float
    )
    return dict(own.groupby(places, sort=False).mean().round(8).items())


def _numbers(search: Search, fitted: Trial) -> pd.DataFrame:
    conduct = {f"conduct at {node}": value for node, value in fitted.conduct.items()}
    if len(set(conduct.values())) == 1:
        conduct = {CONDUCT: max(conduct.values())}
    rows = [(name, "value", value, search.low, search.high) for name, value in conduct.items()]
    rows += [
        (key.key, "factor" if key.by_factor else "value", fitted.values[key.key], key.low, key.high)
        for key in search.keys
    ]
    return pd.DataFrame(rows, columns=["key", "by", "fitted", "low", "high"])


def _doubts(search: Search, fitted: Trial, unsolved: tuple[str, ...], log: Log) -> None:
    if failed := sum(not trial.converged for trial in search.trials.values()):
        said = [f"{failed} of {len(search.trials)} trials reached no equilibrium."]
        if unsolved:
            said.append(f"So these scores mean little: {listed(unsolved)}.")
        said.append(search.failure.diagnosis if search.failure else "Their keys were refused.")
        log.warn(" ".join(said))
    ends = {
        search.low: "costs may be too high, or supply missing",
        search.high: "costs may be too low",
    }
    for end, cause in ends.items():
        if nodes := [node for node, conduct in fitted.conduct.items() if conduct == end]:
            log.warn(f"Conduct stopped at its limit of {end:g} for {listed(nodes)}: {cause}.")
    for key in search.keys:
        if not search.matters(key):
            log.warn(f"{key.key} moved no price near its fitted value, so the data do not fix it.")
        elif (value := fitted.values[key.key]) in (key.low, key.high):
            log.warn(
                f"{key.key} stopped at its bound of {value:g}. It may be standing in for something"
                " that the case lacks."
            )


def _forecasts(case: Case, scored: Mask, prices: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    nodes = prices["observed"].columns
    step = np.repeat(np.arange(case.steps), len(nodes))
    table: dict[str, Any] = {"step": step}
    if case.times:
        table["time"] = np.take(case.times, step)
    table |= {"period": np.where(scored[step], "scored", "fit"), "node": np.tile(nodes, case.steps)}
    return pd.DataFrame(
        table | {name: own[nodes].to_numpy().ravel() for name, own in prices.items()}
    )
