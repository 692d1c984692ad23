"""The controls that change the case, in groups."""

import math
import re
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from nashgrid.agents.errors import InputError
from nashgrid.app import inventory
from nashgrid.app.changes import CAP_WORDS
from nashgrid.app.controls import Control, box, dial, menu
from nashgrid.app.numbers import typed, written
from nashgrid.app.study import Study
from nashgrid.market.results.uncertainty import amount
from nashgrid.scenarios.case.faults import Faults
from nashgrid.scenarios.case.uncertainty import read_uncertainty
from nashgrid.text.terminal import counted

Controls = Iterator[Control]
FIRST_DOUBT = (0.8, 1.2)
"""The range that an input starts with, until the user types their own."""


def panel(study: Study) -> dict[str, list[Control]]:
    """A group that has nothing to act on is left out."""
    groups = {
        "Plants, stores and lines": _assets(study),
        "Market power": _power(study),
        "Fuels and caps": _fuels_and_caps(study),
        "The operator's levers": _levers(study),
        "Uncertain inputs": _doubts(study),
    }
    return {name: controls for name, each in groups.items() if (controls := list(each))}


def _change(study: Study, **values: Any) -> None:
    study.set(changes=replace(study.settings.changes, **values))


def _entry(study: Study, group: str, name: str, start: float, value: float) -> None:
    """Going back to the case's own value undoes the change."""
    kept = None if written(value) == written(start) else value
    study.set(changes=study.settings.changes.with_entry(group, name, kept))


def _assets(study: Study) -> Controls:
    case, now = study.written, study.settings.changes
    stores, store = inventory.stores(case), study.settings.store
    yield menu("Store", {name: name for name in stores}, store, lambda x: study.set(store=x))

    def resize(mwh: float) -> None:
        chosen = study.settings.store  # which the page may not show yet
        _entry(study, "storage", chosen, stores[chosen], mwh)

    top = inventory.storage_range(case, stores[store])
    remark = "It invests, and builds on top of this." if _investors(study, {store}) else ""
    yield dial("Storage", "MWh", now.storage.get(store, stores[store]), resize, top, remark=remark)
    if farms := inventory.wind_farms(case):
        yield _multiple(study, "Wind capacity", "wind", farms, "wind farms", 300)
    if lines := inventory.limited_lines(case):
        yield _multiple(study, "Line capacity", "lines", lines, "lines", 200)

    def remove(name: str | None) -> None:
        if name:
            _change(study, removed=(*study.settings.changes.removed, name))

    left = {name: name for name in case.firms if name not in now.removed}
    yield menu("Take out", {None: "", **left}, None, remove)


def _multiple(study: Study, label: str, key: str, firms: set[str], what: str, top: int) -> Control:
    remark = idle = ""
    if investors := _investors(study, firms):
        remark = (
            f"This scales only what stands. Of the {what}, {len(investors)} of {len(firms)} invest,"
            " and may build back what you take."
        )
    if not _any_stands(study, firms):
        why = ": they invest, and choose their own" if investors else ""
        idle = f"The {what} have no capacity to scale{why}."

    def scale(percent: float) -> None:
        _change(study, **{key: percent / 100})

    percent = 100 * getattr(study.settings.changes, key)
    return dial(label, "%", percent, scale, top, step=5, remark=remark, idle=idle)


def _investors(study: Study, names: set[str]) -> list[str]:
    firms = study.written.firms
    return [name for name in names if name in firms and firms[name].key("invests")]


def _any_stands(study: Study, names: set[str]) -> bool:
    firms = study.written.firms
    capacities = (
        firms[name].values.get(k) for name in names for k in ("capacity", "reverse_capacity")
    )
    return any(np.any(mw) for mw in capacities)


def _power(study: Study) -> Controls:
    case, now = study.written, study.settings.changes
    if strategic := study.strategic:
        own = "This is the owners' mean. A new value goes to each."
        conduct = round(study.conduct, 3) if now.conduct is None else now.conduct
        remark = "0 takes prices as given, and 1 is Cournot."
        if now.conduct is None and len({case.firms[x].values["conduct"] for x in strategic}) > 1:
            remark += f" {own}"
        yield dial(
            "Conduct", "", conduct, lambda x: _change(study, conduct=x), 1, most=1, remark=remark
        )

        plants, idle = {name for name in strategic if inventory.generates(case, name)}, ""
        if not _any_stands(study, plants):
            idle = "Contracts are a share of the capacity that stands, and all is yet to be built."
        elif not conduct and now.contracts is None:
            idle = "Contracts change nothing for price-takers. Raise Conduct first."
        share = round(study.contracted, 3) if now.contracts is None else now.contracts

        def cover(percent: float) -> None:
            _change(study, contracts=percent / 100)

        remark = own if now.contracts is None and share else ""
        yield dial("Contracts", "%", 100 * share, cover, 100, step=5, remark=remark, idle=idle)

    def merge(side: int, owner: str | None) -> None:
        changes = study.settings.changes
        pair = list((changes.bought, changes.buyer) if changes.buyer else study.settings.merging)
        pair[side] = owner
        bought, buyer = pair if all(pair) else (None, None)
        changes = replace(changes, bought=bought, buyer=buyer)
        study.set(changes=changes, merging=(None, None) if buyer else tuple(pair))

    owners = {name: name or "" for name in (None, *study.owners)}
    pair = (now.bought, now.buyer) if now.buyer else study.settings.merging
    for side, label in enumerate(("Merge this owner", "into this owner")):
        yield menu(label, owners, pair[side], partial(merge, side))


def _fuels_and_caps(study: Study) -> Controls:
    case, now = study.written, study.settings.changes
    varies = "This is its mean. It varies, and keeps its shape."
    for name, start in inventory.fuel_prices(case).items():
        yield dial(
            f"Price of {name}",
            "$ a unit",
            now.fuels.get(name, start),
            partial(_entry, study, "fuels", name, start),
            inventory.round_top(3 * abs(start)),
            least=-math.inf,
            remark=varies if np.ptp(case.fuels[name]) else "",
        )
    for name, (key, start) in inventory.cap_levels(case).items():
        tax, yearly = case.caps[name].price, case.source.document["caps"][name].get("per_year")
        yield dial(
            CAP_WORDS[key].format(name),
            "$ a unit" if key == "price" else "a year" if yearly else "in all",
            now.caps.get(name, start),
            partial(_entry, study, "caps", name, start),
            inventory.round_top(1.5 * abs(start)),
            least=-math.inf,
            remark=varies if tax is not None and np.ptp(tax) else "",
        )


def _levers(study: Study) -> Controls:
    def pull(name: str, level: float) -> None:
        if fault := study.case.levers[name].fault(level):
            raise InputError(f"It {fault}.")
        _entry(study, "levers", name, study.case.levers[name].level, level)

    for name, lever in study.case.levers.items():
        top = lever.most if math.isfinite(lever.most) else 100 * (lever.step or 10)
        level = study.settings.changes.levers.get(name, lever.level)
        remark = f"Each {lever.unit or 'unit'} costs {amount(lever.cost, '$ a year')}."
        act = partial(pull, name)
        yield dial(f"Lever {name}", lever.unit, level, act, top, step=lever.step, remark=remark)


def _doubts(study: Study) -> Controls:
    def doubt(key: str | None, ends: tuple[float, ...]) -> None:
        if key:
            study.set(changes=study.settings.changes.with_entry("doubts", key, ends))

    def retyped(key: str, text: str) -> None:
        ends = [typed(end, "%") for end in re.split(r"to|(?<=[\d%]) *-", text)]
        factors = tuple(end / 100 for end in ends if end is not None)
        if not (len(ends) == len(factors) == 2 and 0 <= factors[0] < factors[1]):
            raise InputError("Give the least and the most, as 80% to 120%.")
        doubt(key, factors)

    keys, doubts = study.doubtful, study.settings.changes.doubts
    others = {key: words for words, key in keys.items() if key not in doubts}
    choice = menu("Give a range to", {None: "", **others}, None, lambda x: doubt(x, FIRST_DOUBT))
    if stated := read_uncertainty(study.case.source.document, Faults({})):
        remark = f"The case itself gives ranges to {counted(len(stated), 'input')}."
        choice = replace(choice, look={**choice.look, "remark": remark})
    yield choice
    for words, key in keys.items():
        if key in doubts:
            text = " to ".join(f"{written(100 * end)}%" for end in doubts[key])
            yield box(f"Range of {words}", text, partial(retyped, key))
