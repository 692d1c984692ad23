"""`calibrate`: the stages from files to a case, in order."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from pathlib import Path
from typing import Any

import pandas as pd

from agents.errors import InputError
from agents.firm import Firm
from scenarios.calibration import weather as winds
from scenarios.calibration.demand import node_demand, note_outliers
from scenarios.calibration.plants import Plant, places_in, read_plants
from scenarios.calibration.result import SERIES, Calibration
from scenarios.calibration.text import case_text
from scenarios.calibration.weather import Weather
from scenarios.history.columns import Column, File, find_columns, placed
from scenarios.history.hints import DAY, HOUR, Hints, Log, listed, minutes, several
from scenarios.history.pairing import UNNAMED, check_named, pair, weather
from scenarios.history.period import History, Period, read_period
from scenarios.history.record import Record
from scenarios.plugins import known_types
from scenarios.schema import FORMAT
from scenarios.tables import Table, read_table

Files = File | Iterable[File]
Length = str | float | timedelta

NO_FIRMS = (
    "The case has no firms yet. Calibrate again with --fleet and a table of plants (name, type,"
    " node, capacity, cost), or edit the example at the end of case.toml."
)


def calibrate(
    files: Files,
    *,
    nodes: str | Iterable[str] = (),
    step: Length | None = None,
    start: str | date | None = None,
    end: str | date | None = None,
    typical_day: bool = False,
    max_gap: Length = "3h",
    elasticity: float = 0.1,
    floor: float | None = None,
    fleet: Files | None = None,
    costs: Mapping[str, float] | None = None,
    conduct: float | None = None,
    wind: Files | None = None,
    phi: float | None = None,
    wind_days: int | None = None,
    name: str | None = None,
    firm_types: Iterable[type[Firm]] = (),
    **hints: Any,
) -> Calibration:
    """Make a case from files of prices and loads. Nothing is written until `save`.

    The arguments are the options of `nashgrid calibrate`, with `start` and `end` for --from and
    --to. `hints` are those that say how to read a file, such as `price_column` and `timezone`.
    """
    files, fleet, wind, firm_types = (
        several(files),
        several(fleet),
        several(wind),
        tuple(firm_types),
    )
    _check(files, elasticity, floor, conduct, phi, wind_days)
    period = Period.of(step, start, end, typical_day, minutes(max_gap, "--max-gap"))
    told, log = Hints(**hints), Log()
    fleets = [read_table(Path(path), decimal=told.decimal) for path in fleet]
    columns, tables = find_columns(files, told, log)
    wind_columns, wind_tables = find_columns(wind, told, log, lone="wind")
    check_named([*tables, *wind_tables], told)

    chosen = pair(columns, tables, several(nodes), log)
    places = set().union(*map(places_in, fleets))
    if {node for node, _ in chosen} == {UNNAMED} and not nodes and len(places) == 1:
        chosen = {(min(places), quantity): group for (_, quantity), group in chosen.items()}
    history = read_period(Record.of(chosen, told.timezone, log), period, log)

    plants = _plants(fleets, history.nodes, costs or {}, firm_types, log)
    asked = _Wind(wind_columns if wind else columns, wind_tables, phi, wind_days)
    sky, unbuilt = _weather(asked, history, plants, told, log)
    if plants:
        plants = _with_farms(plants, unbuilt, log)
    firms = winds.with_weather(plants, sky, phi, bool(wind or wind_days), log)
    if conduct is not None:
        firms = {
            firm: keys
            if keys["type"] == "transmission"
            else keys | {"conduct": keys.get("conduct", conduct)}
            for firm, keys in firms.items()
        }
    if firms and sky.scenarios and not any(keys["type"] == "wind" for keys in firms.values()):
        log.warn("The fleet has no wind farm, so the scenarios are all alike. Add one.")

    series: dict[str, Any] = {"time": history.labels}
    demands = {}
    for node in history.nodes:
        note_outliers(node, history.observed, log)
        demands[node], own = node_demand(node, history.table, elasticity, floor, log)
        series |= own
    _check_supply(firms, history, log)
    document = {
        "format": FORMAT,
        "name": name or listed(history.nodes, 5) + (" typical day" if typical_day else ""),
        "step_hours": history.step / HOUR,
        "series": SERIES,
        "scenarios": sky.scenarios or None,
        "nodes": demands,
        "firms": firms,
    }
    made = Calibration(
        text=case_text(document, _examples(history, sky, phi), log.notes, log.warnings),
        series=pd.DataFrame(series | sky.columns()).round(6),
        notes=tuple(log.notes),
        warnings=tuple(log.warnings),
        needs=() if firms else (NO_FIRMS,),
        inputs=tuple(placed(file)[1].resolve() for file in (*files, *fleet, *wind)),
        firm_types=firm_types,
    )
    return _checked(made, fleets) if firms else made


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


def _plants(
    fleets: Sequence[Table],
    nodes: Sequence[str],
    costs: Mapping[str, float],
    firm_types: Iterable[type[Firm]],
    log: Log,
) -> dict[str, Plant]:
    plants: dict[str, Plant] = {}
    for table in fleets:
        more = read_plants(table, nodes, costs, known_types(firm_types), log)
        if twice := sorted(more.keys() & plants.keys()):
            raise InputError(f"{table.source} names {listed(twice)} again. Give each plant once.")
        plants |= more
        log.note(*table.notes)
    return plants


@dataclass(frozen=True)
class _Wind:
    columns: Sequence[Column]
    tables: Sequence[Table]
    """Those given for the wind alone."""
    phi: float | None
    days: int | None


def _weather(
    asked: _Wind, history: History, plants: Mapping[str, Plant], hints: Hints, log: Log
) -> tuple[Weather, dict[str, float]]:
    """The scenarios, and the MW of wind that the history shows where the fleet has none."""
    wanted = {
        quantity
        for node in history.nodes
        for quantity in ("wind", "solar")
        if any("availability" not in farm.keys for farm in winds.farms(plants, node, quantity))
    }
    if asked.tables or asked.days or asked.phi is not None or hints.wind_column:
        wanted.add("wind")
    chosen = weather([c for c in asked.columns if c.quantity in wanted], history.nodes)
    if (asked.tables or asked.days) and not any(quantity == "wind" for _, quantity in chosen):
        found = listed([repr(name) for table in asked.tables for name in table.columns], 20)
        raise InputError(
            f"No history of wind was found for {listed(history.nodes)}. Give a file with --wind, and"
            " name its column with --wind-column." + f" The columns are {found}." * bool(found)
        )
    if not chosen:
        return Weather(winds.chances_for(asked.phi)), {}
    if DAY % history.step:
        raise InputError("With a history of wind, --step must divide a day.")
    record = Record.of(chosen, hints.timezone, log)
    shares, unbuilt = winds.as_shares(
        history.beside(record, not asked.tables, log), record, plants, log
    )
    observed, days = history.at_steps(shares), asked.days
    if asked.tables and observed is None and asked.phi is None and not days:
        days = max(
            min(winds.USUAL_DAYS, len(winds.whole_days(shares, history.step).drop_duplicates())), 1
        )
    times = history.table.index
    return winds.from_history(shares, times, history.step, observed, asked.phi, days, log), unbuilt


def _with_farms(
    plants: Mapping[str, Plant], unbuilt: Mapping[str, float], log: Log
) -> dict[str, Plant]:
    added = {
        f"{node} wind": Plant(
            {"type": "wind", "node": node, "capacity": mw, "conduct": "regulated"}
        )
        for node, mw in unbuilt.items()
    }
    if added:
        log.note(f"Added the history's wind as a price-taking farm: {listed(list(added))}")
    return {**added, **plants}


def _check_supply(firms: Mapping[str, Mapping[str, Any]], history: History, log: Log) -> None:
    joined = {keys.get(end) for keys in firms.values() for end in ("from", "to")}
    for node in history.nodes if firms else ():
        sizes = [keys.get("capacity") for keys in firms.values() if keys.get("node") == node]
        supply = sum(size for size in sizes if isinstance(size, float))
        peak = history.table[node, "load"].max()
        if node not in joined and supply < peak:
            log.warn(
                f"{node} has {supply:,.0f} MW of plant for a load of up to {peak:,.0f} MW, so its"
                " prices will be far above those observed. Add its imports as a plant, or a line."
            )
        elif node not in joined and len(history.nodes) > 1:
            log.warn(f"No line joins {node} to another node. Add a firm of type transmission.")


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


def _checked(made: Calibration, fleets: Sequence[Table]) -> Calibration:
    """With the case's own warnings. Only the fleet can have put a fault in it."""
    try:
        return replace(made, warnings=(*made.warnings, *made.case.warnings))
    except InputError as error:
        source = listed([table.source for table in fleets])
        raise InputError(*(f"{source}: {fault}" for fault in error.faults)) from None
