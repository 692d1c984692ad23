"""Show what other assumptions do to the predictions: python -m scripts.alternatives DATA

An alternative that touches South Australia is fitted again, to the same nine prices.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import astuple, dataclass, replace
from functools import partial

import numpy as np

from nashgrid.scenarios.case.case import Case
from nashgrid.scenarios.studies.paper.experiments import predictions
from nashgrid.scenarios.studies.paper.published import PREDICTED
from nashgrid.scenarios.studies.paper.variants import ASSUMED_COST, with_costs
from scripts.arguments import read_arguments
from scripts.build_cases import Parameters, read_fitted
from scripts.fit import TARGETS, cases_from, fit, peak_prices
from scripts.regions import Region, Station

Regions = Mapping[str, Region]

HYDRO = ("murray", "mckay", "dartmouth", "eildon", "west_kiewa")
AC_LINE = 600.0  # MW from VIC to SA, in Xenophon and Hill's data


@dataclass(frozen=True)
class Alternative:
    """Other stations, a change to every case that is built from them, or another `beta_load`."""

    name: str
    regions: Regions
    change: Callable[[Case], Case] = lambda case: case
    refit: bool = False
    beta_load: float | None = None


def alternatives(regions: Regions) -> Iterator[Alternative]:
    other = partial(Alternative, regions=regions)
    sa, vic = regions["SA"].stations, regions["VIC"].stations
    hydro = {f"firms.{name}.availability": regions["VIC"].hydro_factor.tolist() for name in HYDRO}
    yield other("as bundled")
    yield other("firms are participants", change=partial(_owned, stations=sa | vic), refit=True)
    yield other("firms are participants in VIC", change=partial(_owned, stations=vic))
    yield Alternative("firms are units", _by_unit(regions), refit=True)
    yield Alternative("Murray is in NSW", _without(regions, "murray"))
    yield other("hydro at its mean output", change=partial(_in_two_nodes, values=hydro))
    yield Alternative("no Hazelwood or Morwell", _without(regions, "hazelwood", "morwell"))
    line = {"firms.interconnector.capacity": AC_LINE}
    yield other("the AC line alone", change=partial(_in_two_nodes, values=line))
    yield other("high demand an hour earlier", change=_earlier, refit=True)
    for factor in (0.5, 2):
        change = partial(with_costs, factor=factor, only=ASSUMED_COST)
        yield other(f"assumed coal costs x {factor:g}", change=change, refit=True)
    for beta_load in (10, 11, 13):
        yield other(f"beta * load held at {beta_load}", beta_load=beta_load)


def _owned(case: Case, stations: Mapping[str, Station]) -> Case:
    present = (name for name in stations if name in case.firms)
    return case.with_values({f"firms.{name}.owner": stations[name].participant for name in present})


def _by_unit(regions: Regions) -> Regions:
    """Each dispatch unit is a station, with its share of the ramps."""

    def units(name: str, whole: Station) -> Iterator[tuple[str, Station]]:
        for number, mw in enumerate(whole.units, 1):
            up, down = (ramp * mw / whole.capacity for ramp in (whole.ramp_up, whole.ramp_down))
            yield f"{name}-{number}", replace(whole, units=(mw,), ramp_up=up, ramp_down=down)

    return {
        node: replace(
            region, stations=dict(unit for item in region.stations.items() for unit in units(*item))
        )
        for node, region in regions.items()
    }


def _without(regions: Regions, *names: str) -> Regions:
    kept = {name: s for name, s in regions["VIC"].stations.items() if name not in names}
    return {**regions, "VIC": replace(regions["VIC"], stations=kept)}


def _in_two_nodes(case: Case, values: Mapping[str, object]) -> Case:
    return case.with_values(values) if "VIC" in case.nodes else case


def _earlier(case: Case) -> Case:
    extra = np.broadcast_to(case.source.document["nodes"]["SA"]["extra_load"], case.steps)
    return case.with_values({"nodes.SA.extra_load": np.roll(extra, -1).tolist()})


def row(alternative: Alternative, fitted: Parameters) -> list[str]:
    """Its name, its parameters, its worst error in the nine prices, and its predictions."""
    plain = cases_from(alternative.regions)

    def cases(name: str, parameters: Parameters) -> Case:
        return alternative.change(plain(name, parameters))

    if alternative.beta_load:
        fitted = fit(cases, replace(fitted, beta_load=alternative.beta_load), held=["beta_load"])
    elif alternative.refit:
        fitted = fit(cases, fitted)
    worst = abs(peak_prices(cases, fitted) / TARGETS - 1).max()
    figures = predictions(cases("sa-outage", fitted), cases("sa-vic", fitted))
    return [
        alternative.name,
        ", ".join(f"{value:g}" for value in astuple(fitted)),
        f"{worst:.1%}",
        *("none" if np.isnan(value) else f"{value:,.0f}" for value in figures.values()),
    ]


def main() -> None:
    regions, _ = read_arguments(__doc__)
    print("alternative", "parameters", "worst error", *PREDICTED, sep=" | ")
    for alternative in alternatives(regions):
        print(*row(alternative, read_fitted()), sep=" | ", flush=True)


if __name__ == "__main__":
    main()
