"""`calibrate`: the stages from files to a case, in order."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import fields, replace
from datetime import date, timedelta
from typing import Any

import pandas as pd

from nashgrid.agents.errors import InputError
from nashgrid.agents.firm import Firm
from nashgrid.market.options import not_one_of
from nashgrid.scenarios.case.case import Case
from nashgrid.scenarios.case.schema import FORMAT
from nashgrid.scenarios.data.calibration import weather as winds
from nashgrid.scenarios.data.calibration.bids.build import from_bids
from nashgrid.scenarios.data.calibration.demand import node_demand, note_spikes
from nashgrid.scenarios.data.calibration.fleet.fuels import fuel_tables, read_prices
from nashgrid.scenarios.data.calibration.fleet.headings import lists_plants, places_in
from nashgrid.scenarios.data.calibration.fleet.plants import read_plants
from nashgrid.scenarios.data.calibration.result import SERIES, Calibration, with_series
from nashgrid.scenarios.data.calibration.supply import check_supply, fit_conduct, with_conduct
from nashgrid.scenarios.data.calibration.text import case_text
from nashgrid.scenarios.data.calibration.weather import Weather
from nashgrid.scenarios.data.calibration.wind import Wind, find_weather, with_farms
from nashgrid.scenarios.data.history.columns import find_columns
from nashgrid.scenarios.data.history.files import File, each_file, open_tables, paths_of
from nashgrid.scenarios.data.history.hints import HOUR, Hints, Log, listed, minutes, several
from nashgrid.scenarios.data.history.pairing import UNNAMED, check_named, pair
from nashgrid.scenarios.data.history.period import History, Period, read_period
from nashgrid.scenarios.data.history.record import Record
from nashgrid.scenarios.data.tables import Table
from nashgrid.scenarios.data.tables.table import check_sheets
from nashgrid.scenarios.runtime.plugins.loading import known_types

type Files = File | Iterable[File]
Length = str | float | timedelta

ELASTICITY = 0.1
NO_FIRMS = (
    "The case has no firms yet. Calibrate again with --fleet and a table of plants (name, type,"
    " node, capacity, cost), or edit the example at the end of case.toml."
)


def calibrate(
    files: Files | None = None,
    *,
    bids: Files | bool = False,
    shifts: Iterable[float] = (),
    nodes: str | Iterable[str] = (),
    step: Length | None = None,
    start: str | date | None = None,
    end: str | date | None = None,
    typical_day: bool = False,
    max_gap: Length = "3h",
    elasticity: float = ELASTICITY,
    floor: float | None = None,
    fleet: Files | None = None,
    costs: Mapping[str, float] | None = None,
    fuel_prices: Mapping[str, float | str] | None = None,
    fleet_columns: Mapping[str, str] | None = None,
    conduct: float | None = None,
    wind: Files | None = None,
    phi: float | None = None,
    wind_days: int | None = None,
    name: str | None = None,
    firm_types: Iterable[type[Firm]] = (),
    **hints: Any,
) -> Calibration:
    """Make a case from files of prices and loads, or of bids. Nothing is written until `save`.

    The arguments are the options of `nashgrid calibrate`, with `start` and `end` for --from and
    --to. `hints` are those that say how to read a file, such as `price_column` and `timezone`.
    `bids` are files of an auction's bids, or True if they are among `files`.
    """
    files, fleet, wind = map(each_file, (files, fleet, wind))
    files += () if isinstance(bids, bool) else each_file(bids)
    firm_types = tuple(firm_types)
    _check(files, elasticity, floor, conduct, phi, wind_days)
    period = Period.of(step, start, end, typical_day, minutes(max_gap, "--max-gap"))
    known = tuple(field.name for field in fields(Hints))
    if unknown := [fault for key in hints for fault in not_one_of("keyword", key, known)]:
        raise InputError(*unknown)
    told, log = Hints(**hints), Log()
    if bids is not False and bids is not None:
        unused: dict[str, Any] = {
            "fleet": fleet,
            "cost": costs,
            "fuel-price": fuel_prices,
            "wind": wind,
        }
        unused |= {"phi": phi, "wind-days": wind_days, "floor": floor is not None}
        _check_unused(unused | {"elasticity": elasticity != ELASTICITY})
        made = from_bids(files, several(nodes), several(shifts), period, conduct, name, told)
        return replace(made, firm_types=firm_types)
    if several(shifts) or told.curves or told.volume_column:
        raise InputError("--shifts, --curves and --volume-column are for bids. Add --bids.")
    fleets = [table for file in fleet for table in open_tables(file, told, lists_plants)]
    columns, tables = find_columns(files, told, log)
    wind_columns, wind_tables = find_columns(wind, told, log, lone="wind")
    check_named([*tables, *wind_tables], told)
    check_sheets([*tables, *wind_tables, *fleets], told.sheet)

    chosen = pair(columns, tables, several(nodes), log)
    places = set().union(*map(places_in, fleets))
    if {node for node, _ in chosen} == {UNNAMED} and not nodes and len(places) == 1:
        chosen = {(min(places), quantity): group for (_, quantity), group in chosen.items()}
    history = read_period(Record.of(chosen, told.timezone, log), period, log)

    prices, types = read_prices(fuel_prices or {}), known_types(firm_types)
    plants = read_plants(
        fleets, history.nodes, costs or {}, prices, fleet_columns or {}, types, log
    )
    asked = Wind(wind_columns if wind else columns, wind_tables, phi, wind_days)
    sky, unbuilt = find_weather(asked, history, plants, told, log)
    if plants:
        plants = with_farms(plants, unbuilt, log)
    firms = winds.with_weather(plants, sky, phi, bool(wind or wind_days), log)
    firms = with_conduct(firms, conduct)
    if firms and sky.scenarios and not any(keys["type"] == "wind" for keys in firms.values()):
        log.warn("The fleet has no wind farm, so the scenarios are all alike. Add one.")

    series: dict[str, Any] = {"time": history.labels}
    demands = {}
    for node in history.nodes:
        note_spikes(node, history.observed, log)
        demands[node], own = node_demand(node, history.table, elasticity, floor, log)
        series |= own
    document = {
        "format": FORMAT,
        "name": name or listed(history.nodes, 5) + (" typical day" if typical_day else ""),
        "step_hours": history.step / HOUR,
        "series": SERIES,
        "scenarios": sky.scenarios or None,
        "nodes": demands,
        "fuels": fuel_tables(prices, firms) or None,
        "firms": firms,
    }
    table = pd.DataFrame(series | sky.columns()).round(6)
    doubts: tuple[str, ...] = ()
    if firms:
        case = _built(document, table, firm_types, fleets)
        if (fitted := fit_conduct(case, firms, log)) is not None:
            document["firms"] = with_conduct(firms, fitted)
            case = _built(document, table, firm_types, fleets)
        check_supply(case, log)
        doubts = case.warnings
    return Calibration(
        text=case_text(document, _examples(history, sky, phi), log.notes, log.warnings),
        series=table,
        notes=tuple(log.notes),
        warnings=(*log.warnings, *doubts),
        needs=() if firms else (NO_FIRMS,),
        inputs=paths_of((*files, *fleet, *wind)),
        firm_types=firm_types,
    )


def _check(
    files: Sequence[File],
    elasticity: float,
    floor: float | None,
    conduct: float | None,
    phi: float | None,
    wind_days: int | None,
) -> None:
    rules = {
        "Give at least one file of prices and loads.": bool(files),
        f"--elasticity {elasticity:g}: it must be at least 0.005. Write it without a minus sign.": (
            0.005 <= elasticity < math.inf
        ),
        f"--floor {floor}: give a finite number.": math.isfinite(floor or 0),
        f"--conduct {conduct}: give a number from 0 to 1.": 0 <= (conduct or 0) <= 1,
        f"--phi {phi}: give a share from 0 to 1, as 0.5 or 50%.": 0 <= (phi or 0) <= 1,
        f"--wind-days {wind_days}: give 1 or more.": wind_days is None or wind_days >= 1,
        "--phi and --wind-days each make the scenarios. Give one.": None in (phi, wind_days),
    }
    if broken := [fault for fault, holds in rules.items() if not holds]:
        raise InputError(*broken)


def _check_unused(options: Mapping[str, Any]) -> None:
    if given := [f"--{option}" for option, value in options.items() if value]:
        raise InputError(
            f"--bids takes no {listed(given)}, since the bids already hold all of the market's"
            " supply and demand. Add newcomers to case.toml as firms."
        )


def _examples(history: History, sky: Weather, phi: float | None) -> dict[str, dict[str, Any]]:
    """Firms of about the right size, to be edited."""
    firms: dict[str, dict[str, Any]] = {}
    for node in history.nodes:
        peak, usual = history.table[node, "load"].max(), history.table[node, "price"].median()
        firms[f"{node}_plant"] = {
            "type": "classical",
            "node": node,
            "capacity": float(f"{1.3 * peak:.2g}"),
            "cost": float(f"{0.6 * abs(usual):.2g}"),
            "conduct": 0.05,
        }
        shares: Any = sky.availability(node, "wind")
        if shares is None and phi is not None:
            shares = {w: float(x) for w, x in winds.spread(winds.ASSUMED_SHARE, phi, Log()).items()}
        if shares:
            size = float(f"{peak / 2:.2g}")
            farm = {"type": "wind", "node": node, "capacity": size, "conduct": "regulated"}
            firms[f"{node}_farm"] = farm | {"availability": shares}
    return firms


def _built(
    document: Mapping[str, Any],
    series: pd.DataFrame,
    firm_types: Iterable[type[Firm]],
    fleets: Sequence[Table],
) -> Case:
    """Only the fleet can have put a fault in the case."""
    try:
        return with_series(document, series, firm_types)
    except InputError as error:
        source = listed([table.source for table in fleets])
        raise InputError(*(f"{source}: {fault}" for fault in error.faults)) from None
