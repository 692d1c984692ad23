"""A statement that is kept gives the answer of one that is read afresh."""

from pathlib import Path

import numpy as np
import pytest

import nashgrid as ng
from nashgrid.market.engine.problem import readings
from nashgrid.scenarios.studies.ranges.work import schedules

CASE = Path(__file__).parents[3] / "cases/pumped_hydro.toml"
FAILING = {"outages.all": {"firms": ["classical"], "rate": 0.2, "hours": 2}, "outage_samples": 2}


@pytest.mark.parametrize(
    ("values", "rereads"),
    [
        ({"firms.*.cost": 7, "firms.*.offer_slope": 0.01}, False),
        ({"nodes.*.elasticity": 0.4}, False),
        ({"firms.*.capacity": 300}, True),
        ({"outages.all.rate": 0.5}, True),
        ({"step_hours": 3}, True),
    ],
)
def test_only_what_has_changed_is_read_again(values, rereads, monkeypatch):
    case = ng.load_case(CASE, FAILING)
    start, other, read = schedules(ng.solve(case)), case.with_values(values), []
    ng.solve(case, "newton", start=start)
    monkeypatch.setattr(
        readings, "Statement", lambda *a, new=readings.Statement: read.append(a) or new(*a)
    )
    kept, fresh = (ng.solve(other, "newton", start=each) for each in (start, dict(start)))
    assert np.array_equal(kept.price, fresh.price)
    assert kept.firms.equals(fresh.firms)
    assert bool(read) == rereads
