"""The study's experiments. Each gives some rows of a table."""

import math
from collections.abc import Callable
from typing import Any

from nashgrid.market.errors import NotConverged
from nashgrid.market.results.result import Result
from nashgrid.market.sizing.result import Sizing
from nashgrid.market.sizing.size import size
from nashgrid.market.solve import solve
from nashgrid.scenarios.case.case import Case
from nashgrid.scenarios.studies.paper.published import CUT
from nashgrid.scenarios.studies.paper.variants import bundled, with_spread, with_stores

Rows = list[dict[str, Any]]

AMPLE = 5000.0
"""MWh: more than either kind of store can use."""
TOLERANCE = 1.0
"""MWh: how near to the least capacity a search comes."""

# The quickest method on cases this small. The Nash gap is checked whatever the method.
METHOD = "newton"


def hourly_prices(day: str) -> Rows:
    prices = solve(bundled(day), METHOD).prices[["scenario", "step", "price"]]
    return [{"case": day, **row} for row in prices.to_dict("records")]


def with_storage(conduct: str, spread: float, energy: float) -> Rows:
    """The outage day's prices with a store of this size."""
    case = with_stores(with_spread(bundled("sa-outage"), spread), conduct=conduct, energy=energy)
    result = solve(case, METHOD)
    setting = {"conduct": conduct, "spread": spread, "energy": energy}
    return [setting | _prices(result) | {"used": _used(result)}]


def for_cut(conduct: str, cut: float) -> Rows:
    """The storage that removes this share of the outage day's variance."""
    sizing = _size(bundled("sa-outage"), reduce=cut, conduct=conduct)
    return [{"conduct": conduct, "cut": cut, "energy": _needed(sizing)}]


def for_cap(conduct: str, spread: float, max_std: float) -> Rows:
    sizing = _size(with_spread(bundled("sa-outage"), spread), max_std=max_std, conduct=conduct)
    return [{"conduct": conduct, "spread": spread, "max_std": max_std, "energy": _needed(sizing)}]


def with_line(availability: float, cut: float) -> Rows:
    """The storage for a cut in the two-node market, where it goes, and the prices without it."""
    case = bundled("sa-vic").with_values({"firms.interconnector.availability": availability})
    sizing = alone = _size(case, reduce=cut)
    in_vic = sizing.storage["battery_vic"]
    if in_vic > TOLERANCE:
        # While the line has room, either end serves: a share in VIC may be only a tie.
        alone = _size(case.with_values({"firms.battery_vic": None}), reduce=cut)
    row = {"availability": availability, "cut": cut, "energy": _needed(sizing), "in_vic": in_vic}
    before = {f"{key}_before": value for key, value in _prices(sizing.before).items()}
    return [row | {"sa_alone": _needed(alone)} | before]


def under(assumption: str, change: Callable[[Case], Case]) -> Rows:
    figures = predictions(change(bundled("sa-outage")), change(bundled("sa-vic")))
    return [{"assumption": assumption, **figures}]


def predictions(outage: Case, two_nodes: Case) -> dict[str, float]:
    """Our values for `published.PREDICTED`. NaN where no capacity meets the cut."""
    joined = _prices(solve(two_nodes, METHOD))
    return {
        "regulated_mwh": _needed(_size(outage, reduce=CUT, conduct="regulated")),
        "strategic_mwh": _needed(_size(outage, reduce=CUT, conduct="strategic")),
        "plateau_mwh": _used(solve(with_stores(outage, conduct="strategic", energy=AMPLE), METHOD)),
        "two_node_peak": joined["peak_price"],
        "two_node_std": joined["max_price_std"],
    }


def _size(case: Case, **target: Any) -> Sizing:
    """A cap that cannot be met is a finding. A market with no equilibrium is a failure."""
    sizing = size(case, **target, method=METHOD, strict=False)
    if not sizing.converged:
        raise NotConverged(sizing.result)
    return sizing


def _needed(sizing: Sizing) -> float:
    return sizing.total_storage if sizing.feasible else math.nan


def _used(result: Result) -> float:
    return float(result.storage["level"].max())


def _prices(result: Result) -> dict[str, float]:
    summary = result.summary
    return {key: summary[key] for key in ("peak_price", "mean_price", "max_price_std")}
