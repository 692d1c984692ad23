"""The `outages` of a case file, which turn each of its scenarios into equally likely samples."""

import math
from collections.abc import Collection, Iterator
from dataclasses import replace
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import BeforeValidator, Field

from nashgrid.agents.fields import Array
from nashgrid.market.engine.problem.adders import first_match, fuel_of
from nashgrid.market.engine.problem.firms import series_keys
from nashgrid.market.engine.problem.outages import Outage, Outages, share_in_service
from nashgrid.market.engine.problem.series import in_rows
from nashgrid.market.engine.problem.setup import Branch, FirmSpec, Setup
from nashgrid.market.memory import too_many_samples
from nashgrid.scenarios.case.document import Document
from nashgrid.scenarios.case.faults import Faults, shown, suggestion
from nashgrid.scenarios.case.schema import CaseKeys, keys_of

MOST_UNITS = 1000  # so many fail independently that their share in service hardly moves
DERATED = ("availability", "power")


class OutageKeys:
    """A table under `outages`."""

    firms: Annotated[list[str], BeforeValidator(lambda v: [v] if isinstance(v, str) else v)]
    """The firms or lines that fail, by fuel or by name, with `*`. The first match holds."""
    rate: Annotated[float, Field(ge=0, lt=1)]
    """The long-run share of time that a unit is out."""
    hours: Annotated[float, Field(gt=0, le=1e9)]
    """The mean time to repair, in hours."""
    unit: Annotated[float, Field(gt=0)] | None = None
    """The MW of a unit. A firm is the nearest whole number of them. By default it is one unit."""
    units: dict[str, Annotated[int, Field(ge=1, le=MOST_UNITS)]] | None = None
    """The number of units of firms that are named here, whatever their MW."""


OUTAGE_KEYS = keys_of(OutageKeys)


class Failing(NamedTuple):
    """How one firm fails."""

    table: str
    units: int
    rate: float
    hours: float


def read_outages(written: Setup, document: Document, faults: Faults) -> dict[str, Failing]:
    """By firm, with its units counted from the case as written."""
    failing: dict[str, Failing] = {}
    for table, keys in document.get("outages", {}).items():
        where = ("outages", table)
        if (values := OUTAGE_KEYS.read(keys, where, faults)) is None:
            continue
        named = dict.fromkeys(_matches(written, values["firms"], where, faults))
        if named.keys() <= failing.keys() and (named or not values["firms"]):
            problem = "it names no firm that an earlier table has not. Name one, or put it first."
            faults.add((*where, "firms"), values["firms"], problem)
        stated = values["units"] or {}
        for name in stated.keys() - named:
            problem = f"not one of this table's firms. {suggestion(name, named, 'firms')}"
            faults.add((*where, "units", name), stated[name], problem)
        for name in named:
            if name in failing:
                continue
            if problem := _refusal(written.firms[name]):
                faults.add((*where, "firms"), values["firms"], f"{shown(name)} {problem}")
            elif units := stated.get(name) or _units(written, name, values["unit"], where, faults):
                failing[name] = Failing(table, units, values["rate"], values["hours"])
    return failing


def with_outages[SetupT: Setup](
    case: SetupT, written: Setup, document: Document, faults: Faults, to_solve: bool = True
) -> SetupT:
    """The case with each scenario as so many samples. Its keys may have moved since `written`."""
    if not document.get("outages"):
        return case
    failing = read_outages(written, document, faults)
    samples = int(document.get("outage_samples", CaseKeys.outage_samples))
    if to_solve and (problem := _too_many(case, samples)):
        faults.add(("outage_samples",), samples, problem)
    faults.raise_any()

    # Scenarios that branches join stay together, since they are solved together.
    names, roots = list(case.scenarios), _roots(case)
    order = sorted((roots[w], k, w) for w in range(len(names)) for k in range(samples))
    _, sample, origin = np.array(order).T
    labels = {
        (names[w], k): f"{names[w]}#{k + 1}" if samples > 1 else names[w] for _, k, w in order
    }
    sampled = in_rows(
        case, origin, {label: case.scenarios[name] / samples for (name, _), label in labels.items()}
    )
    branches = {
        labels[name, k]: Branch(labels[parent, k], step)
        for name, (parent, step) in case.branches.items()
        for k in range(samples)
    }
    draws, seed = [(names[root], k) for root, k, _ in order], int(document.get("seed", 0))
    firms, outages = dict(sampled.firms), {}
    for name, (_, units, rate, hours) in failing.items():
        share = share_in_service(name, units, rate, hours, seed, draws, case.steps, case.step_hours)
        firms[name], outages[name] = _derated(firms[name], units, share)
    found = Outages(outages, samples, origin, sample)
    return replace(sampled, firms=firms, branches=branches, outages=found)


def with_units_kept(case: Setup, document: Document, firms: Collection[str]) -> Document:
    """The document with these firms' units stated, so that a change of MW does not recount them."""
    tables = dict(document.get("outages", {}))
    if case.outages is None or case.outages.firms.keys().isdisjoint(firms):
        return document
    for name, failing in read_outages(case, document, Faults({})).items():
        table = tables[failing.table]
        if name in firms and "unit" in table:
            units = {**table.get("units", {}), name: case.outages.firms[name].units}
            tables[failing.table] = {**table, "units": units}
    return document | {"outages": tables}


def _matches(
    case: Setup, patterns: list[str], where: tuple[str, str], faults: Faults
) -> Iterator[str]:
    for pattern in patterns:
        found = [name for name, firm in case.firms.items() if first_match([pattern], name, firm)]
        if not found:
            known = dict.fromkeys([*map(fuel_of, case.firms.values()), *case.firms])
            hint = suggestion(pattern, known, "fuels and firms")
            faults.add((*where, "firms"), pattern, f"no firm has this fuel or name. {hint}")
        yield from found


def _refusal(firm: FirmSpec) -> str:
    if firm.key("commits"):
        return (
            "`commits` to its output before it knows of an outage, and so could not deliver it."
            " Remove `commits`, or leave it out of this table."
        )
    if not firm.values.keys() & {*DERATED, "discharge_rate"}:
        return "has no `availability` or `power` to lose. Give its type one, or leave it out here."
    return ""


def _units(
    case: Setup, name: str, unit: float | None, where: tuple[str, str], faults: Faults
) -> int:
    """0 after a fault."""
    if unit is None:
        return 1
    if (mw := _megawatts(case.firms[name])) is None:
        problem = f"{shown(name)} has no `capacity` or `power` to divide. Give its `units` instead."
    elif (count := 1 if math.isinf(mw) else mw / unit) <= MOST_UNITS:
        return max(math.floor(count + 0.5), 1)
    else:
        problem = f"{shown(name)} would have {count:,.0f} units, and {MOST_UNITS:,} is the most."
    faults.add((*where, "unit"), unit, problem)
    return 0


def _megawatts(firm: FirmSpec) -> float | None:
    for key in ("capacity", "power"):
        if isinstance(mw := firm.values.get(key), int | float | np.ndarray):
            return float(np.max(mw))
    rating = [firm.key(key) for key in ("energy", "discharge_rate", "discharge_efficiency")]
    return None if any(part is None for part in rating) else float(np.max(math.prod(rating)))


def _too_many(case: Setup, samples: int) -> str:
    linked = any(firm.key("invests") or firm.key("commits") for firm in case.firms.values())
    linked |= case.has_common_market or bool(case.averse and case.branches)
    members = len(case.nodes) + len(case.firms)
    return too_many_samples(samples, case.steps, len(case.scenarios), members, linked)


def _roots(case: Setup) -> list[int]:
    """By scenario, the one that it branches from in the end."""
    place, roots = {name: w for w, name in enumerate(case.scenarios)}, []
    for name in case.scenarios:
        while name in case.branches:
            name = case.branches[name].parent
        roots.append(place[name])
    return roots


def _derated(firm: FirmSpec, units: int, share: Array) -> tuple[FirmSpec, Outage]:
    share.flags.writeable = False
    for key in DERATED:
        if key in series_keys(firm.cls) and (sound := firm.values[key]) is not None:
            left = np.broadcast_to(np.where(share > 0, sound, 0.0) * share, share.shape)
            return replace(firm, values={**firm.values, key: left}), Outage(
                units, share, key, sound
            )
    return firm, Outage(units, share, None, None)
