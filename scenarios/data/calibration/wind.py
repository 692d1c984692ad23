"""Which history of wind a case takes, and how it becomes scenarios."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from nashgrid.agents.errors import InputError
from nashgrid.scenarios.data.calibration import weather as winds
from nashgrid.scenarios.data.calibration.fleet.plants import Plant
from nashgrid.scenarios.data.calibration.weather import Weather
from nashgrid.scenarios.data.history.columns import Column
from nashgrid.scenarios.data.history.hints import DAY, Hints, Log, listed
from nashgrid.scenarios.data.history.pairing import weather
from nashgrid.scenarios.data.history.period import History
from nashgrid.scenarios.data.history.record import Record
from nashgrid.scenarios.data.tables import Table


@dataclass(frozen=True)
class Wind:
    """What was given and asked for."""

    columns: Sequence[Column]
    tables: Sequence[Table]
    """Those given for the wind alone."""
    phi: float | None
    days: int | None


def find_weather(
    asked: Wind, history: History, plants: Mapping[str, Plant], hints: Hints, log: Log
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
            f"No history of wind was found for {listed(history.nodes)}. Give a file with --wind,"
            " and name its column with --wind-column." + f" The columns are {found}." * bool(found)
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


def with_farms(
    plants: Mapping[str, Plant], unbuilt: Mapping[str, float], log: Log
) -> dict[str, Plant]:
    added = {
        f"{node} wind": Plant(
            {"type": "wind", "node": node, "capacity": mw, "conduct": "regulated"}, "wind"
        )
        for node, mw in unbuilt.items()
    }
    if added:
        log.note(f"Added the history's wind as a price-taking farm: {listed(list(added))}")
    return {**added, **plants}
