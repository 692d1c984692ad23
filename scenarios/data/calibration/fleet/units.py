"""A plant's numbers in MW, MWh, hours and money per MWh. Each unit is read by what its key is."""

import re
from collections.abc import Mapping
from typing import Any

from nashgrid.agents.errors import InputError
from nashgrid.scenarios.data.calibration.fleet.headings import bare
from nashgrid.scenarios.data.history.headers import words
from nashgrid.scenarios.data.history.hints import HOUR, Log
from nashgrid.scenarios.data.history.units import MULTIPLE, OTHER_UNIT, price_unit, read_unit
from nashgrid.scenarios.data.tables import Table

HOURS_IN = {"min": 1 / 60, "mins": 1 / 60, "minutes": 1 / 60, "days": 24.0, "weeks": 168.0}
MINUTES_IN = {"s": 1 / 60, "m": 1, "h": HOUR}
IN_MW = ("minimum", "inflow", "charge_power", "discharge_power", "reverse_capacity")
IN_MWH = ("energy", "reservoir")
PERIOD = re.compile(r"(?:/|per )? ?(\d*)[ -]?(?<![a-z])(min|minutes?|(?<=/)s|sec|hour|h)s?\b", re.I)
"""Of a ramp, as in MW/5 min."""
NOT_ENERGY = re.compile(r"(?i)(/|per ) ?([km]?W\b|MWh[ (]?(th|fuel|t)\b|year|yr|start)")
"""A cost for something other than a MWh that is sold."""


def check_units(table: Table) -> None:
    """A column of units is not read, so it must not say otherwise than the default."""
    for column in (c for c in table.columns if bare(c).endswith(("unit", "units"))):
        for row, cell in enumerate(table.cells[column]):
            if re.fullmatch("[kg]w|[kmg]wh", str(cell), re.I) and not column.startswith("#"):
                problem = "is a unit for one row: give MW and MWh columns of their own, so headed"
                raise InputError(table.fault(column, row, problem))


def in_units(
    row: dict[str, Any], headings: Mapping[str, str], table: Table, log: Log
) -> dict[str, Any]:
    row, of_capacity = dict(row), []
    for key, name in headings.items():
        if not isinstance(row.get(key), float):
            continue
        heading = f"{name} {table.units.get(name, '')}"
        try:
            scale, doubt = _scale(key, heading)
        except ValueError as error:
            raise InputError(f"{table.source}: {name!r} is {error}. Give one that is.") from None
        if doubt:
            log.warn(f"{table.source}: {name!r} {doubt}. If not, write its unit in the heading.")
        signed = "%" in "".join(table.texts(name))  # then each cell is a share already
        share = read_unit(heading).text == "%"
        row[key] *= scale * (100 if signed and share else 1)
        if (signed or share) and (key == "minimum" or key.startswith("ramp")):
            of_capacity.append(key)
    for key in of_capacity if isinstance(row.get("capacity"), float) else ():
        row[key] *= row["capacity"]
    return {key: float(f"{v:.12g}") if isinstance(v, float) else v for key, v in row.items()}


def _scale(key: str, heading: str) -> tuple[float, str]:
    """The factor to the case's unit, and any doubt. Raises ValueError if there is none."""
    spaced, unit = heading.replace("_", " "), read_unit(heading)
    if MULTIPLE.search(heading):
        raise ValueError("in multiples of a unit, and not in the unit itself")
    if key == "cost" and (OTHER_UNIT.search(spaced) or NOT_ENERGY.search(spaced)):
        raise ValueError("no cost per MWh")
    if key.endswith("cost"):
        unit = price_unit(heading)
        return unit.factor, unit.doubt
    if key == "hours":
        return next((HOURS_IN[word] for word in words(heading) if word in HOURS_IN), 1.0), ""
    if key.startswith("ramp"):
        period = PERIOD.search(" ".join(re.split(r"(?<=[a-z])(?=[A-Z][a-z])", spaced)))
        minutes = int(period[1] or 1) * MINUTES_IN[period[2][0].lower()] if period else HOUR
        return unit.factor * HOUR / (minutes or HOUR), ""
    if key in IN_MW and (unit.is_energy or OTHER_UNIT.search(spaced)):
        raise ValueError("not in MW")
    if key in IN_MWH and (unit.text == "%" or OTHER_UNIT.search(spaced)):
        raise ValueError("not in MWh")
    return unit.factor, ""
