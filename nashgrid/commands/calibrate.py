"""`nashgrid calibrate`"""

import glob
import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

from nashgrid.commands import common
from nashgrid.commands.common import given, out_folder, parse_value
from nashgrid.terminal import Terminal, counted


def _in(panel: str) -> Any:
    def option(name: str, metavar: str | None, text: str) -> Any:
        return typer.Option(name, metavar=metavar, help=text, rich_help_panel=panel)

    return option


_period, _market, _wind = _in("Period"), _in("Market"), _in("Wind")
_reading = _in("Where a file leaves it open")
Texts = list[str] | None


def calibrate(
    files: Annotated[
        list[str],
        typer.Argument(
            metavar="FILE...",
            help="Prices and loads, as CSV or xlsx. NODE=FILE says whose a file is.",
        ),
    ],
    out: common.Out = None,
    plugins: common.Plugins = None,
    as_json: common.Json = False,
    quiet: common.Quiet = False,
    no_report: Annotated[bool, typer.Option("--no-report", hidden=True)] = False,
    name: Annotated[str | None, typer.Option("--name", help="The name of the case.")] = None,
    step: Annotated[
        str | None, _period("--step", "LENGTH", "As 30min or 1h. By default, the files' longest.")
    ] = None,
    start: Annotated[str | None, _period("--from", "DATE", "The first day, as 2024-01-31.")] = None,
    end: Annotated[str | None, _period("--to", "DATE", "The last day, included.")] = None,
    typical_day: Annotated[
        bool, _period("--typical-day", None, "One day: the mean by time of day.")
    ] = False,
    max_gap: Annotated[str, _period("--max-gap", "LENGTH", "The longest gap to fill.")] = "3h",
    node: Annotated[Texts, _market("--node", "ZONE", "A zone to take. Repeatable.")] = None,
    elasticity: Annotated[float, _market("--elasticity", "X", "Of demand; positive.")] = 0.1,
    floor: Annotated[
        float | None, _market("--floor", "PRICE", "By default 0, or below the lowest price.")
    ] = None,
    fleet: Annotated[
        Texts, _market("--fleet", "FILE", "A table of plants or of lines. Repeatable.")
    ] = None,
    cost: Annotated[
        Texts, _market("--cost", "FUEL=COST", "Per MWh, for plants that have none. Repeatable.")
    ] = None,
    conduct: Annotated[
        str | None, _market("--conduct", "X", "0 to 1, for plants with none. By default, fitted.")
    ] = None,
    phi: Annotated[
        str | None, _wind("--phi", "SHARE", "Three scenarios: wind times 1 - phi, 1 and 1 + phi.")
    ] = None,
    wind: Annotated[
        Texts, _wind("--wind", "FILE", "A history of wind, in MW or as shares. Repeatable.")
    ] = None,
    wind_days: Annotated[
        int | None, _wind("--wind-days", "N", "N scenarios: the history's days, clustered.")
    ] = None,
    time_column: Annotated[
        Texts, _reading("--time-column", "NAME", "Give it twice for a date and a time of day.")
    ] = None,
    price_column: Annotated[Texts, _reading("--price-column", "NAME", "Repeatable.")] = None,
    load_column: Annotated[Texts, _reading("--load-column", "NAME", "Repeatable.")] = None,
    wind_column: Annotated[Texts, _reading("--wind-column", "NAME", "Repeatable.")] = None,
    node_column: Annotated[
        Texts, _reading("--node-column", "NAME", "The column that names each row's zone.")
    ] = None,
    sheet: Annotated[Texts, _reading("--sheet", "NAME", "Of a workbook. Repeatable.")] = None,
    load_unit: Annotated[
        str | None, _reading("--load-unit", "UNIT", "kW, MW or GW; or kWh, MWh or GWh an interval.")
    ] = None,
    stamps: Annotated[
        str | None, _reading("--stamps", "start|end", "Which end of its interval a time marks.")
    ] = None,
    timezone: Annotated[
        str | None,
        _reading("--timezone", "ZONE", "Of the case, and of files that name none: Europe/Berlin."),
    ] = None,
    decimal: Annotated[str | None, _reading("--decimal", ".|,", "The decimal mark.")] = None,
    day_first: Annotated[
        bool | None, _reading("--day-first/--month-first", None, "How to read 01/02/2024.")
    ] = None,
) -> None:
    """Write a case from market history."""
    from agents.fields import CONDUCTS
    from scenarios.calibration.build import calibrate as make_case
    from scenarios.calibration.result import SERIES
    from scenarios.output import CASE, check_folder
    from scenarios.plugins import load_plugin

    terminal = Terminal(quiet, as_json)
    if out is not None:
        check_folder(out, (CASE, SERIES))
    with terminal.status("Reading the files"):
        made = make_case(
            list(_expanded(files)),
            nodes=[zone.strip() for zones in node or () for zone in zones.split(",")],
            step=step,
            start=start,
            end=end,
            typical_day=typical_day,
            max_gap=max_gap,
            elasticity=elasticity,
            floor=floor,
            fleet=fleet,
            costs=dict(map(_fuel_cost, cost or ())),
            conduct=CONDUCTS[conduct] if conduct in CONDUCTS else _number("--conduct", conduct),
            wind=list(_expanded(wind or [])),
            phi=_number("--phi", phi),
            wind_days=wind_days,
            name=name,
            firm_types=[cls for path in plugins or () for cls in load_plugin(path)],
            **given(
                time_column=time_column,
                price_column=price_column,
                load_column=load_column,
                wind_column=wind_column,
                node_column=node_column,
                sheet=sheet,
                load_unit=load_unit,
                stamps=stamps,
                timezone=timezone,
                decimal=decimal,
                day_first=day_first,
            ),
        )
    for note in made.notes:
        terminal.note(note)
    terminal.warn(*made.warnings)
    summary = made.summary
    path = made.save(out_folder(out, f"{summary['case']} case"))
    terminal.summary(summary | {"file": str(path)})
    _show(terminal, summary, path)


def _expanded(files: list[str]) -> Iterator[str]:
    """Windows leaves wildcards to the program."""
    for file in files:
        matches = [] if os.path.lexists(file) else sorted(glob.glob(file))  # noqa: PTH207
        yield from matches or [file]


def _number(option: str, text: str | None) -> float | None:
    from agents.errors import InputError

    if text is None:
        return None
    value = parse_value(text)
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise InputError(f"{option} {text}: give a number.")
    return float(value)


def _fuel_cost(text: str) -> tuple[str, float]:
    from agents.errors import InputError

    fuel, _, cost = text.rpartition("=")
    if not fuel.strip():
        raise InputError(f"--cost {text}: write FUEL=COST, as in gas=70.")
    return fuel.strip(), _number(f"--cost {fuel} =", cost) or 0.0


def _show(terminal: Terminal, summary: Mapping[str, Any], path: Path) -> None:
    terminal.headline(
        f"Wrote {path}: {counted(summary['steps'], 'step')} of {summary['step_hours'] * 60:g} min"
        f" from {summary['first']}, {counted(summary['firms'], 'firm')},"
        f" {counted(len(summary['scenarios']), 'scenario')}."
    )
    terminal.table(
        ["node", "mean price", "lowest", "highest", "mean load (MW)", "peak load", "floor"],
        ([node, *figures.values()] for node, figures in summary["nodes"].items()),
    )
    terminal.say()
    terminal.warn(*summary["needs"])
    terminal.say(f'{"Then" if summary["needs"] else "Next"}, run: nashgrid solve "{path}"')
