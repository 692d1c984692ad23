"""What reaches from one day to the next, and what becomes of it when days stand alone."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import mesa
import numpy as np
from scipy.sparse import csr_array

from nashgrid.agents import ClassicalFirm, StorageFirm
from nashgrid.agents.fields import Array
from nashgrid.agents.generators import HydroFirm
from nashgrid.agents.ours import is_ours
from nashgrid.market.engine.problem.setup import FirmSpec
from nashgrid.market.results.result import Result
from nashgrid.scenarios.case.document import Document
from nashgrid.scenarios.data.history.hints import Log, listed
from nashgrid.scenarios.studies.condensing.averaging import Daily
from nashgrid.scenarios.studies.condensing.days import Days

CARRIED = 0.25
"""A store that carries more than this share of what it sells between days earns a warning."""


def standing_alone(document: Document, whole: Result, days: Days, log: Log) -> Document:
    """The document with each firm's keys set for a day that repeats."""
    firms = {name: dict(table) for name, table in document["firms"].items()}
    said: dict[str, list[str]] = {text: [] for text in (*NOTES, *WARNINGS)}
    for name, table in firms.items():
        for text in set(_adapt(name, table, whole, days)):
            said[text].append(name)
    for text, names in said.items():
        if names:
            (log.note if text in NOTES else log.warn)(f"{text}: {listed(names)}.")
    return document | {"firms": firms}


STORES, WATER, DAILY, SCALED = NOTES = (
    "Stores now end each day at the level at which they began it",
    "Reservoirs get as inflow the water that they used on those days in the long case, and can"
    " no longer move it to other days",
    "A limit on a total over the horizon now holds within each day",
    "A key that limits a total over the horizon was cut to one day's share",
)
SLOW, TOTAL, LINKED, COMMITS, SOUND, RAMPS = WARNINGS = (
    "These stores moved much of their energy from one day to another, which they no longer can",
    "Every day now gets the whole of a limit over the horizon, so cut it to one day's share in",
    "These link one step to the next in their own way, and now start every day as they started"
    " the horizon",
    "`commits` was turned off, since it would force the same trades on unlike days",
    "These have no `availability` to carry their outages, so they now never fail",
    "Ramp limits no longer widen when a unit fails or returns, except to allow the `minimum`",
)


def _adapt(name: str, table: dict[str, Any], whole: Result, days: Days) -> Iterator[str]:
    """Change the firm's table, and yield what must be said of it."""
    firm, schedule = whole.case.firms[name], whole.outcomes[name].schedule
    if firm.key("commits"):
        table["commits"] = False
        yield COMMITS
    if whole.case.outages and (outage := whole.case.outages.firms.get(name)):
        if outage.key is None:
            yield SOUND
        elif issubclass(firm.cls, ClassicalFirm):
            least = float(np.max(firm.values["minimum"])) / whole.case.step_hours
            for key in table.keys() & {"ramp_up", "ramp_down"}:
                table[key] = max(table[key], least)
                yield RAMPS
    reservoir = issubclass(firm.cls, HydroFirm)
    if reservoir or issubclass(firm.cls, StorageFirm):
        table.pop("initial_level", None)
        table["cyclic"] = True
        if "level" in schedule:
            drawn = _drawn(firm, schedule["level"], days) / days.steps.shape[1]
            drawn /= whole.case.step_hours
            if reservoir:
                table["inflow"] = Daily(_water(days.of(firm.values["inflow"]), drawn))
            elif "discharge" in schedule:
                sold = days.weight @ days.of(schedule["discharge"]).mean(1)
                if days.weight @ drawn.clip(0) > CARRIED * sold + 1e-6:
                    yield SLOW
        yield WATER if reservoir else STORES
    if not is_ours(firm.cls.limits):
        yield from _own_limits(name, firm, table, whole, days)


def _drawn(firm: FirmSpec, level: Array, days: Days) -> Array:
    """The MWh by which the level fell in each day."""
    size = firm.values.get("reservoir", firm.values.get("energy")) or 0
    opening = np.full(len(level), (firm.values["initial_level"] or 0) * size)
    before = np.column_stack([level[:, -1] if firm.values["cyclic"] else opening, level[:, :-1]])
    return np.asarray(days.of(before - level).sum(1))


def _water(inflow: Array, drawn: Array) -> Array:
    """Each day's inflow, plus the MW drawn from the reservoir, or less the share that it kept."""
    kept = (-drawn / np.maximum(inflow.mean(1), 1e-9)).clip(0, 1)
    water = inflow * (1 - kept[:, None]) + drawn.clip(0)[:, None]
    return np.asarray(water * (1 + 2e-5))  # so that rounding never leaves a `minimum` short


def _own_limits(
    name: str, firm: FirmSpec, table: dict[str, Any], whole: Result, days: Days
) -> Iterator[str]:
    steps, size, hours = whole.case.steps, days.steps.shape[1], whole.case.step_hours
    totals, _ = _limits(name, firm, steps, hours)
    daily, linked = _limits(name, firm, size, hours)
    if len(totals):
        yield DAILY
    if len(totals) == len(daily) and (stuck := np.isclose(totals, daily) & (totals != 0)).any():
        # A key is the total's own if cutting it cuts that total, and no other.
        for key, value in list(table.items()):
            if type(value) in (int, float) and np.isclose(totals[stuck], value).any():
                cut = replace(firm, values={**firm.values, key: value * size / steps})
                after = _limits(name, cut, size, hours)[0]
                mended = stuck & np.isclose(after, totals * size / steps)
                if mended.any() and np.allclose(after[~mended], daily[~mended]):
                    table[key], stuck = value * size / steps, stuck & ~mended
                    yield SCALED
        if stuck.any():
            yield TOTAL
    if linked > _inherited_links(name, firm, size, hours):
        yield LINKED


def _inherited_links(name: str, firm: FirmSpec, steps: int, hours: float) -> int:
    """How many such rows come from a built-in class, whose meaning is known."""
    base = next(cls for cls in firm.cls.__mro__ if is_ours(cls))
    if not issubclass(base, ClassicalFirm | StorageFirm):
        return 0
    return _limits(name, firm, steps, hours, base)[1]


def _limits(
    name: str, firm: FirmSpec, steps: int, hours: float, base: Any = None
) -> tuple[Array, int]:
    """Over the first steps: the bounds of rows on all steps, and how many others link steps."""
    agent = firm.cls(mesa.Model(), name, steps, hours, **_first(firm.values, steps))
    totals: list[float] = []
    linked = 0
    for limit in (base or firm.cls).limits(agent) or ():
        rows = csr_array(limit.A)
        spans = np.array(
            [len(set(row % steps)) for row in np.split(rows.indices, rows.indptr[1:-1])]
        )
        totals += [*limit.lb[spans == steps], *limit.ub[spans == steps]]
        linked += int(((spans > 1) & (spans < steps)).sum())
    return np.nan_to_num(totals, posinf=0, neginf=0), linked


def _first(value: Any, steps: int) -> Any:
    if isinstance(value, Mapping):
        return {key: _first(inner, steps) for key, inner in value.items()}
    return value[0, :steps] if isinstance(value, np.ndarray) else value
