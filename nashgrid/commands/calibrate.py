"""`nashgrid calibrate`"""

import glob
import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

from nashgrid.commands import common
from nashgrid.commands.common import given, out_folder, parse_value
from nashgrid.text.terminal import Terminal, counted

_period, _market, _wind = common.panel("Period"), common.panel("Market"), common.panel("Wind")
_bids = common.panel("Bids")
_reading = common.panel("Where a file leaves it open")
Texts = list[str] | None


def calibrate(
    files: Annotated[
        list[str],
        typer.Argument(
            metavar="FILE...",
            help="Prices and loads, or bids, as CSV, xlsx or zip. NODE=FILE says whose a file is.",
        ),
    ],
    out: common.Out = None,
    plugins: common.Plugins = None,
    as_json: common.Json = False,
    quiet: common.Quiet = False,
    excel: common.Excel = False,
    no_report: Annotated[bool, typer.Option("--no-report", hidden=True)] = False,
    name: Annotated[str | None, typer.Option("--name", help="The name of the case.")] = None,
    step: Annotated[
        str | None, _period("--step", "As 30min or 1h. By default, the files' longest.", "LENGTH")
    ] = None,
    start: Annotated[str | None, _period("--from", "The first day, as 2024-01-31.", "DATE")] = None,
    end: Annotated[str | None, _period("--to", "The last day, included.", "DATE")] = None,
    typical_day: Annotated[
        bool, _period("--typical-day", "One day: the mean by time of day.")
    ] = False,
    max_gap: Annotated[str, _period("--max-gap", "The longest gap to fill.", "LENGTH")] = "3h",
    node: Annotated[Texts, _market("--node", "A zone to take. Repeatable.", "ZONE")] = None,
    elasticity: Annotated[float, _market("--elasticity", "Of demand; positive.", "X")] = 0.1,
    floor: Annotated[
        float | None, _market("--floor", "By default 0, or below the lowest price.", "PRICE")
    ] = None,
    fleet: Annotated[
        Texts, _market("--fleet", "A table of plants or of lines. Repeatable.", "FILE")
    ] = None,
    cost: Annotated[
        Texts, _market("--cost", "Per MWh, for plants that have none. Repeatable.", "FUEL=COST")
    ] = None,
    fuel_price: Annotated[
        Texts,
        _market("--fuel-price", "For plants with a heat rate, as gas=12/GJ. Repeatable.", "FUEL=X"),
    ] = None,
    conduct: Annotated[
        str | None, _market("--conduct", "0 to 1, for plants with none. By default, fitted.", "X")
    ] = None,
    bids: Annotated[
        bool, _bids("--bids", "The files hold bid curves, a merit order or price sensitivities.")
    ] = False,
    shifts: Annotated[
        str | None, _bids("--shifts", "The MW at which to clear them again, each way.", "100,500")
    ] = None,
    curves: Annotated[
        str | None, _bids("--curves", "Whether MW add up along a curve.", "blocks|cumulative")
    ] = None,
    volume_column: Annotated[
        Texts, _bids("--volume-column", "The bids' MW. Give it twice for two sides.", "NAME")
    ] = None,
    phi: Annotated[
        str | None, _wind("--phi", "Three scenarios: wind times 1 - phi, 1 and 1 + phi.", "SHARE")
    ] = None,
    wind: Annotated[
        Texts, _wind("--wind", "A history of wind, in MW or as shares. Repeatable.", "FILE")
    ] = None,
    wind_days: Annotated[
        int | None, _wind("--wind-days", "N scenarios: the history's days, clustered.", "N")
    ] = None,
    time_column: Annotated[
        Texts, _reading("--time-column", "Give it twice for a date and a time of day.", "NAME")
    ] = None,
    price_column: Annotated[Texts, _reading("--price-column", "Repeatable.", "NAME")] = None,
    load_column: Annotated[Texts, _reading("--load-column", "Repeatable.", "NAME")] = None,
    wind_column: Annotated[Texts, _reading("--wind-column", "Repeatable.", "NAME")] = None,
    node_column: Annotated[
        Texts, _reading("--node-column", "The column that names each row's zone.", "NAME")
    ] = None,
    fleet_column: Annotated[
        Texts, _reading("--fleet-column", "Where a key of the plants is. Repeatable.", "KEY=NAME")
    ] = None,
    sheet: Annotated[Texts, _reading("--sheet", "Of a workbook. Repeatable.", "NAME")] = None,
    load_unit: Annotated[
        str | None, _reading("--load-unit", "kW, MW or GW; or kWh, MWh or GWh an interval.", "UNIT")
    ] = None,
    price_unit: Annotated[
        str | None, _reading("--price-unit", "Such as EUR/MWh, $/kWh or cents/kWh.", "UNIT")
    ] = None,
    encoding: Annotated[
        str | None, _reading("--encoding", "Of files that are not Unicode, as cp932.", "NAME")
    ] = None,
    stamps: Annotated[
        str | None, _reading("--stamps", "Which end of its interval a time marks.", "start|end")
    ] = None,
    timezone: Annotated[
        str | None,
        _reading("--timezone", "Of the case, and of files that name none: Europe/Berlin.", "ZONE"),
    ] = None,
    decimal: Annotated[str | None, _reading("--decimal", "The decimal mark.", ".|,")] = None,
    day_first: Annotated[
        bool | None, _reading("--day-first/--month-first", "How to read 01/02/2024.")
    ] = None,
) -> None:
    """Write a case from market history, or from an auction's bids."""
    from nashgrid.agents.fields import CONDUCTS
    from nashgrid.scenarios.data.calibration.build import calibrate as make_case
    from nashgrid.scenarios.data.calibration.result import SERIES
    from nashgrid.scenarios.runtime.plugins.loading import load_plugin
    from nashgrid.scenarios.runtime.saving.output import CASE, check_folder

    terminal = Terminal(quiet, as_json)
    if out is not None:
        check_folder(out, (CASE, SERIES))
    with terminal.status("Reading the files"):
        made = make_case(
            list(_expanded(files)),
            bids=bids,
            shifts=[_number("--shifts", mw) or 0.0 for mw in shifts.split(",")] if shifts else (),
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
            fuel_prices=dict(map(_fuel_price, fuel_price or ())),
            fleet_columns=dict(map(_fleet_column, fleet_column or ())),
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
                volume_column=volume_column,
                curves=curves,
                sheet=sheet,
                load_unit=load_unit,
                price_unit=price_unit,
                encoding=encoding,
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
    if excel:
        common.add_workbook(terminal, path.parent)
    terminal.summary(summary | {"file": str(path)})
    _show(terminal, summary, path)


def _expanded(files: list[str]) -> Iterator[str]:
    """Windows leaves wildcards to the program."""
    for file in files:
        matches = [] if os.path.lexists(file) else sorted(glob.glob(file))  # noqa: PTH207
        yield from matches or [file]


def _number(option: str, text: str | None) -> float | None:
    from nashgrid.agents.errors import InputError

    if text is None:
        return None
    value = parse_value(text)
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise InputError(f"{option} {text}: give a number.")
    return float(value)


def _fuel_cost(text: str) -> tuple[str, float]:
    from nashgrid.agents.errors import InputError

    fuel, _, cost = text.rpartition("=")
    if not fuel.strip():
        raise InputError(f"--cost {text}: write FUEL=COST, as in gas=70.")
    return fuel.strip(), _number(f"--cost {fuel} =", cost) or 0.0


def _fuel_price(text: str) -> tuple[str, str]:
    from nashgrid.agents.errors import InputError

    fuel, _, price = text.rpartition("=")
    if not fuel.strip():
        raise InputError(f"--fuel-price {text}: write FUEL=PRICE, as in gas=12 or gas=12/GJ.")
    return fuel.strip(), price


def _fleet_column(text: str) -> tuple[str, str]:
    from nashgrid.agents.errors import InputError

    key, _, name = text.partition("=")
    if not name.strip():
        raise InputError(f'--fleet-column {text}: write KEY=NAME, as in "capacity=Summer MW".')
    return key.strip().lower(), name.strip()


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
    if "bids" in summary:
        terminal.say(f'Next, run: nashgrid size "{path}" --measure daily_spread --reduce 20%')
    else:
        terminal.say(f'{"Then" if summary["needs"] else "Next"}, run: nashgrid solve "{path}"')
