"""The draws of a case's `[uncertainty]`, and the case that each stands for."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from nashgrid.agents.errors import InputError
from nashgrid.market.memory import GB, memory_limit
from nashgrid.scenarios.case.case import Case
from nashgrid.scenarios.case.document import OPEN, changed
from nashgrid.scenarios.case.faults import Faults, shown, suggestion
from nashgrid.scenarios.case.schema import CaseKeys
from nashgrid.scenarios.case.uncertainty import EXAMPLE, Range, read_uncertainty
from nashgrid.scenarios.studies.sweeps.fingerprint import digest
from nashgrid.scenarios.studies.sweeps.plan import MOST_POINTS
from nashgrid.scenarios.studies.sweeps.scaling import scaled_values, stated_values

ROW_BYTES, ITEM_BYTES = 20_000, 500
"""What is kept of a draw: its row, and more for each node and firm."""


@dataclass(frozen=True, eq=False)
class Draw:
    """A number for each uncertain key of a case. It is small to send, and a worker builds it."""

    base: Case
    numbers: Mapping[str, tuple[str, float]]
    """By key, whether the number is a "factor" or a "value", and the number."""

    def case(self) -> Case:
        """Values are set, then columns of `series` are scaled, and then other keys."""
        document, values = self.base.source.document, dict[str, Any]()
        for key, (kind, number) in sorted(self.numbers.items(), key=_turn):
            if kind == "factor":
                new = scaled_values(self.base, document, key, number)
            else:
                new = {key: [number] * self.base.steps if key.startswith("series.") else number}
            document = changed(document, new, Faults({}))
            values = {name: x for name, x in values.items() if name not in new} | new
        return self.base.with_drawn(values)


@dataclass(frozen=True, eq=False)
class Sample:
    """Scrambled Sobol points, one axis a key. More draws add to those of a smaller number."""

    cases: tuple[Case, ...]
    ranges: tuple[Mapping[str, Range], ...]
    """For each case, those that apply to it."""
    shares: pd.DataFrame
    """A row a draw, and a column a key: where in its range the key stands, from 0 to 1."""

    def __len__(self) -> int:
        return len(self.shares)

    @property
    def keys(self) -> dict[str, Range]:
        """Where two cases give a key different ranges, the first's."""
        return {key: next(own[key] for own in self.ranges if key in own) for key in self.shares}

    def table(self) -> pd.DataFrame:
        numbers = {key: each.at(self.shares[key].to_numpy()) for key, each in self.keys.items()}
        return pd.DataFrame({"draw": range(len(self)), **numbers})

    def draw(self, number: int, side: int = 0) -> Draw:
        shares = self.shares.iloc[number]
        numbers = {
            key: (each.kind, float(each.at(shares[key]))) for key, each in self.ranges[side].items()
        }
        return Draw(self.cases[side], numbers)


def draw_sample(count: int, *cases: Case) -> Sample:
    """So many draws, checked before any is solved. Cases that are compared share them."""
    if not all(isinstance(case, Case) for case in cases):
        raise InputError("Ranges need a case from `load_case` or `build_case`.")
    _check_count(count, cases[0])
    cases = tuple(case.with_values({}) for case in cases)  # their documents hold any sized stores
    own = [read_uncertainty(case.source.document, Faults({})) for case in cases]
    stated = {key: each for ranges in own for key, each in ranges.items()}
    if not stated:
        raise InputError(
            f"The case {cases[0].name!r} does not say what is uncertain, so there is nothing to"
            f" draw. Add a table [uncertainty], with a line such as {EXAMPLE}."
        )
    ranges = tuple(
        {key: mine.get(key, each) for key, each in stated.items() if _applies(key, case, cases)}
        for case, mine in zip(cases, own, strict=True)
    )
    faults = [fault for pair in zip(cases, ranges, strict=True) for fault in range_faults(*pair)]
    if faults := faults or list(_erased(cases, ranges)):
        raise InputError(*dict.fromkeys(faults))
    seed = cases[0].source.document.get("seed", CaseKeys.seed)
    return Sample(cases, ranges, _shares(list(stated), int(count), int(seed)))


def range_faults(case: Case, ranges: Mapping[str, Range]) -> Iterator[str]:
    """Each key is tried alone at both its ends, and at a number between that is not whole."""
    for key, each in ranges.items():
        if fault := _unmatched(case, key):
            yield f"uncertainty.{shown(key)}: {fault}"
            continue
        for number in (each.points[0], each.points[-1], float(each.at(np.array(1 / math.e)))):
            try:
                Draw(case, {key: (each.kind, number)}).case()
            except InputError as error:
                yield f"uncertainty.{shown(key)}, at the {each.kind} {number:g}: {error.faults[0]}"
                break


def _unmatched(case: Case, key: str) -> str:
    """Setting a key may add a fuel or a column, but one that is only drawn would do nothing."""
    document = case.source.document
    try:
        places = stated_values(case, document, key)
    except InputError as error:
        return str(error.faults[0]).removeprefix(f"{key}: ")
    for section, name, *_ in (place for place in places if len(place) > 1):
        if section in (*OPEN, "series") and name not in (known := document.get(section, {})):
            hint = suggestion(name, known, f"names under `{section}`")
            return f"the case has no {shown(name)} under `{section}`. {hint}".strip()
    return ""


def _shares(keys: list[str], count: int, seed: int) -> pd.DataFrame:
    from scipy.stats import qmc  # which is slow to import

    points = qmc.Sobol(len(keys), seed=seed).random_base2(math.ceil(math.log2(count)))
    # By name, so that the order of the table's lines does not matter.
    return pd.DataFrame(points[:count], columns=sorted(keys))[keys]


def _check_count(count: Any, case: Case) -> None:
    if not (isinstance(count, Integral) and 2 <= int(count) <= MOST_POINTS):
        raise InputError(
            f"ranges = {count!r}: give a number of draws from 2 to {MOST_POINTS:,}, such as 128."
        )
    each = ROW_BYTES + ITEM_BYTES * (len(case.nodes) + len(case.firms))
    limit, whence = memory_limit()
    if int(count) * each > limit:
        raise InputError(
            f"ranges = {count}: the figures of so many draws do not fit in {limit / GB:.3g} GB,"
            f" {whence}. Ask for {int(limit // each):,} at most. A few hundred are usually enough."
        )


def _turn(item: tuple[str, tuple[str, float]]) -> tuple[bool, bool]:
    key, (kind, _) = item
    return kind == "factor", not key.startswith("series.")


def _stated(case: Case, key: str) -> dict[Any, Any]:
    try:
        values = stated_values(case, case.source.document, key)
    except InputError:
        return {}
    return {name: value for name, value in values.items() if value is not None}


def _applies(key: str, case: Case, cases: tuple[Case, ...]) -> bool:
    """A key may be about something, such as a plant, that only the other case has."""
    return bool(_stated(case, key)) or not any(_stated(other, key) for other in cases)


def _erased(cases: tuple[Case, ...], ranges: tuple[Mapping[str, Range], ...]) -> Iterator[str]:
    for key, each in ranges[0].items():
        if each.kind == "value" and len(cases) > 1 and ranges[1].get(key) == each:
            old, new = (_stated(case, key) for case in cases)
            if any(digest(old[name]) != digest(new[name]) for name in old.keys() & new.keys()):
                yield (
                    f"uncertainty.{shown(key)}: the two cases differ in this key, and a drawn"
                    " `value` would make them the same. Give its range as a `factor`."
                )
