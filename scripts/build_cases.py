"""Rebuild the bundled cases from a folder of public data: python -m scripts.build_cases DATA"""

import textwrap
import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from nashgrid.agents.fields import Array
from nashgrid.scenarios import bundled
from nashgrid.scenarios.runtime.saving.output import write_text
from nashgrid.scenarios.studies.paper.published import SPREAD
from nashgrid.scenarios.studies.paper.variants import ASSUMED_COST, wind_shares
from scripts.arguments import read_arguments
from scripts.regions import MEAN_WIND, Region, Station

FITTED = Path(__file__).with_name("fitted.toml")

FARMS = 8
SURGE = np.where(np.isin(np.arange(24), [16, 17, 18]), 1000.0, 0.0)


@dataclass(frozen=True)
class Parameters:
    """The four numbers that are fitted. The defaults are their values before the fit."""

    beta_load: float = 10.0
    wind: float = MEAN_WIND["SA"]
    extra_load: float = 0.0
    cost_factor: float = 1.0


@dataclass(frozen=True)
class Day:
    """What sets one bundled case apart."""

    description: str
    surge: bool = False
    off: tuple[str, ...] = ()
    nodes: tuple[str, ...] = ("SA",)


COAL = ("northern", "playford")
DAYS = {
    "sa-regular": Day("South Australia on the average day of 2013"),
    "sa-high-demand": Day("South Australia with 1000 MW more load from 16:00 to 19:00", True),
    "sa-outage": Day("South Australia's high-demand day with both coal stations off", True, COAL),
    "sa-vic": Day(
        "The outage day, joined to Victoria by a line at 70% of 680 MW", True, COAL, ("SA", "VIC")
    ),
}

HEADER = """\
# {description}
#
# A reconstruction of the study by Masoumzadeh, Nekouei, Alpcan and Chattopadhyay, "Impact of
# Optimal Storage Allocation on Price Volatility in Electricity Markets". Money is Australian
# dollars, and step 0 starts at midnight, market time. Each number is marked as one of:
#   data     derived from the public source named
#   paper    stated in the study
#   assumed  our choice, where the study is silent
#   fitted   one of four numbers fitted to the study's nine peak prices without storage

format = 1
name = "{name}"
steps = 24
step_hours = 1.0

[scenarios]  # paper: the average day's wind (base), half of it, and half as much again
low = 0.2
base = 0.6
high = 0.2
"""

STORE = """\
[firms.{name}]
type = "storage"
node = "{node}"
candidate = true  # `nashgrid size` chooses its energy; `solve` takes 0 MWh unless one is given
conduct = "regulated"
charge_rate = 0.5  # paper: two hours to fill or to empty, and it starts empty
discharge_rate = 0.5
charge_efficiency = 0.95  # assumed
discharge_efficiency = 0.95  # assumed
cost = 1  # assumed
"""

LINE = """\
[firms.interconnector]
type = "transmission"
from = "VIC"
to = "SA"
conduct = "regulated"  # paper
capacity = 680  # paper
availability = 0.7  # paper, which also tries 0.6
"""

STATIONS_NOTE = """\
# Stations. Each is a strategic firm of its own (assumed).
#   capacity  data: AEMO's registration list of 2013
#   cost      a marginal cost times {factor:g} (fitted). The marginal cost is data unless marked:
#             2016-17, from Xenophon and Hill, Scientific Data 5:180203 (CC BY 4.0)
#   ramps     data: from the same, or from AEMO's list; left out where they could never bind
"""

WIND_NOTE = """\
# Wind in {node}: {farms} equal farms, each too small to gain by withholding (assumed).
#   capacity      gives a mean output of {mean:g} MW in all ({source})
#   availability  data: 2024's mean capacity factor by hour (AEMO, by way of chalg/pypsa),
#                 times 0.5, 1 and 1.5 (paper)
"""


def read_fitted() -> Parameters:
    return Parameters(**tomllib.loads(FITTED.read_text(encoding="utf-8")))


def case_text(name: str, regions: Mapping[str, Region], fitted: Parameters) -> str:
    return "\n".join(_sections(name, regions, fitted))


def _sections(name: str, regions: Mapping[str, Region], fitted: Parameters) -> Iterator[str]:
    day = DAYS[name]
    yield HEADER.format(name=name, description=day.description)
    for node in day.nodes:
        yield _node(node, regions[node], day, fitted)
    for node in day.nodes:
        yield STORE.format(name="battery" if node == "SA" else "battery_vic", node=node)
    if "VIC" in day.nodes:
        yield LINE
    yield STATIONS_NOTE.format(factor=fitted.cost_factor)
    for node in day.nodes:
        for firm, station in regions[node].stations.items():
            if station.name in day.off:
                yield f"# {firm} ({station.capacity:g} MW of coal) is off (paper).\n"
            else:
                yield "\n".join(_station(firm, node, station, fitted.cost_factor)) + "\n"
    for node in day.nodes:
        yield from _wind(node, regions[node].capacity_factor, fitted)


def _node(name: str, region: Region, day: Day, fitted: Parameters) -> str:
    lines = [
        f"[nodes.{name}]",
        "# data: AEMO's price and demand in 2013, averaged by hour of the day",
        f"price = {_hourly(region.price, 2)}",
        f"load = {_hourly(region.load, 1)}",
        f"elasticity = {1 / fitted.beta_load:.6g}  # fitted: beta * load is {fitted.beta_load:g}",
    ]
    if name == "SA" and day.surge:
        lines.append(f"# fitted: {fitted.extra_load:g} MW; paper: 1000 MW more in steps 16 to 18")
        lines.append(f"extra_load = {_hourly(fitted.extra_load + SURGE, 1)}")
    elif name == "SA":
        lines.append(f"extra_load = {fitted.extra_load:.1f}  # fitted")
    return "\n".join(lines) + "\n"


def _station(name: str, node: str, station: Station, cost_factor: float) -> Iterator[str]:
    assumed = " (assumed)" if station.name in ASSUMED_COST else ""
    yield f"[firms.{name}]"
    yield 'type = "classical"'
    yield f'node = "{node}"'
    yield f"capacity = {station.capacity:g}"
    yield f"cost = {station.cost * cost_factor:.2f}  # from {station.cost:.1f}{assumed}"
    for key, ramp in (("ramp_up", station.ramp_up), ("ramp_down", station.ramp_down)):
        if ramp < station.capacity:
            yield f"{key} = {ramp:g}"


def _wind(node: str, capacity_factor: Array, fitted: Parameters) -> Iterator[str]:
    mean, source = (
        (fitted.wind, "fitted") if node == "SA" else (MEAN_WIND[node], "data: OpenNEM, 2013")
    )
    yield WIND_NOTE.format(node=node, farms=FARMS, mean=mean, source=source)
    for farm in range(1, FARMS + 1):
        lines = [
            f"[firms.wind_{node.lower()}_{farm}]",
            'type = "wind"',
            f'node = "{node}"',
            f"capacity = {mean / capacity_factor.mean() / FARMS:.2f}",
        ]
        for scenario, share in wind_shares(SPREAD).items():
            lines.append(f"availability.{scenario} = {_hourly(share * capacity_factor, 4)}")
        yield "\n".join(lines) + "\n"


def _hourly(values: Array, decimals: int) -> str:
    """A TOML list, with half a day to a line."""
    rows = (", ".join(f"{value:.{decimals}f}" for value in half) for half in np.split(values, 2))
    return "[\n" + textwrap.indent(",\n".join(rows), "  ") + ",\n]"


def write_cases(regions: Mapping[str, Region], fitted: Parameters, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for name in DAYS:
        path = folder / f"{name}.toml"
        write_text(case_text(name, regions, fitted), path)
        print(f"Wrote {path}")


def main() -> None:
    regions, arguments = read_arguments(__doc__, bundled.FOLDER)
    write_cases(regions, read_fitted(), arguments.out)


if __name__ == "__main__":
    main()
