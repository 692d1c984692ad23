"""The case as it is expected to be: on forecasts, and with no outage yet to come."""

from dataclasses import fields, replace
from typing import Any

import numpy as np

from nashgrid.market.engine.problem.outages import Outage
from nashgrid.market.engine.problem.series import in_rows, map_series, rows_of
from nashgrid.market.engine.problem.setup import Setup, with_key
from nashgrid.market.engine.problem.sparse import Index


def whole_horizon(case: Setup) -> Setup:
    """The true case, foreseen. It has no source, so a change to it does not rebuild it."""
    return Setup(**{f.name: getattr(case, f.name) for f in fields(Setup) if f.name != "rolling"})


def expected(case: Setup, ahead: int) -> Setup:
    """The case on the forecasts for so many periods ahead, with all its units in service."""
    assert case.rolling is not None
    found, forecast = replace(whole_horizon(case), outages=None), case.rolling.forecasts[ahead]
    if case.outages:
        for name, outage in case.outages.firms.items():
            found = with_key(found, outage.key, {name: outage.sound}) if outage.key else found
        origin = case.outages.origin
        written = int(origin.max()) + 1, case.steps
        forecast = map_series(lambda series: rows_of(series, origin), written, forecast)
    changes: dict[str, Any] = {
        field: {**getattr(found, field), **named}
        for field, named in forecast.items()
        if field != "firms"
    }
    return replace(found, **changes).with_firm_keys(forecast.get("firms", {}))


def at_share(sound: Setup, case: Setup, name: str, share: float) -> Setup:
    """`sound`, with this share of one firm's units in service throughout."""
    assert case.outages is not None
    outage = case.outages.firms[name]
    if outage.key:
        left = np.where(share > 0, sound.firms[name].values[outage.key], 0.0) * share
        return with_key(sound, outage.key, {name: left})
    constant = Outage(outage.units, np.broadcast_to(share, outage.in_service.shape), None, None)
    return replace(sound, outages=replace(case.outages, firms={name: constant}))


def plan_case(case: Setup) -> Setup:
    """With no outages all samples of a scenario are alike, so the plan has only the first."""
    found = expected(case, 0)
    if case.outages is None:
        return found
    rows, names = np.flatnonzero(case.outages.sample == 0), list(case.scenarios)
    scenarios = {names[w]: case.scenarios[names[w]] * case.outages.samples for w in rows}
    branches = {name: branch for name, branch in case.branches.items() if name in scenarios}
    return replace(in_rows(found, rows, scenarios), branches=branches)


def plan_rows(case: Setup) -> Index:
    """By scenario, its place in the plan."""
    if case.outages is None:
        return np.arange(len(case.scenarios))
    origin = case.outages.origin
    return np.asarray(np.argsort(origin[case.outages.sample == 0])[origin])
