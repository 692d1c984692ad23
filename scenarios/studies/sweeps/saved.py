"""A finished sweep, read back from its table and summary, whichever version wrote them."""

import json
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from nashgrid.agents.errors import InputError
from nashgrid.agents.firm import Firm
from nashgrid.scenarios.case.case import Case, load_case
from nashgrid.scenarios.paths import at_home
from nashgrid.scenarios.runtime.saving.output import CASE, FORMAT, SUMMARY, safe_text
from nashgrid.scenarios.studies.sweeps.folder import TABLE
from nashgrid.scenarios.studies.sweeps.journal import JOURNAL
from nashgrid.scenarios.studies.sweeps.plan import DRAW, Plan
from nashgrid.scenarios.studies.sweeps.result import TEXTS, Sweep
from nashgrid.scenarios.studies.sweeps.wind import Weather
from nashgrid.scenarios.studies.sweeps.work import Row

WORDS = {"none": None, "True": True, "False": False, "inf": math.inf, "-inf": -math.inf}


def holds_sweep(folder: Path) -> bool:
    return (folder / TABLE).is_file() or (folder / JOURNAL).is_file()


def load_sweep(folder: str | PathLike[str], firm_types: Iterable[type[Firm]] = ()) -> Sweep:
    """Read a finished sweep back. Your own `firm_types` are needed only for `Sweep.case`."""
    folder = at_home(folder)
    if not holds_sweep(folder):
        raise InputError(f"{folder}: there is no {TABLE}. Name a folder that `sweep` wrote.")
    if not (folder / SUMMARY).is_file():
        raise InputError(f"{folder} holds a sweep that is not finished. Run it again to carry on.")
    try:
        summary = json.loads((folder / SUMMARY).read_bytes())
        if summary["format"] > FORMAT:
            raise InputError(
                f"{folder} is of format {summary['format']}, and this version of nashgrid reads"
                f" format {FORMAT}. Upgrade it to read this sweep."
            )
        keys = tuple(summary["keys"])
        rows = _rows(folder / TABLE, summary["points"])
        varied = [{key: _value(row.pop(key)) for key in keys} for row in rows]
        wind: Any = {k: math.inf if x is None else x for k, x in summary.get("wind", {}).items()}
        weather = Weather(**wind) if wind else None
        plan = _SavedPlan(str(summary["case"]), keys, varied, weather, folder, tuple(firm_types))
        figures = dict(enumerate(map(_figures, rows)))
        sweep = Sweep(plan, figures, "feasible" in summary, summary["resumed"])
        _ = sweep.table, sweep.summary  # so that damage shows now
    except InputError:
        raise
    except (OSError, ValueError, LookupError, TypeError) as error:
        raise InputError(
            f"{folder}: {TABLE} or {SUMMARY} is not as the sweep wrote it. Run the same sweep"
            f" again, which writes both anew from {JOURNAL}."
        ) from error
    return sweep


@dataclass(frozen=True, eq=False)
class _SavedPlan:
    title: str
    keys: tuple[str, ...]
    varied: Sequence[dict[str, Any]]
    weather: Weather | None
    folder: Path
    firm_types: tuple[type[Firm], ...]

    def __len__(self) -> int:
        return len(self.varied)

    def values(self, point: int) -> dict[str, Any]:
        return self.varied[point]

    def case(self, point: int) -> Case:
        if DRAW in self.keys and not self.weather:
            raise InputError(
                f"{self.folder} does not record the seed and settings of its wind. For a point's"
                " case, run the same sweep again with `sweep`."
            )
        base = load_case(self.folder / CASE, None, self.firm_types)
        axes = {key: (value,) for key, value in self.values(point).items()}
        return Plan(base, axes, self.weather).case(0)


def _rows(path: Path, count: int) -> list[dict[str, str]]:
    """As text, since pandas would guess at names such as NA, and may round the last digit."""
    table = pd.read_csv(path, dtype=str, keep_default_na=False)
    rows = {int(row.pop("point")): row for row in table.to_dict("records")}
    if sorted(rows) != list(range(count)):
        raise ValueError("its points are not those of the summary")
    return [{_plain(name): _plain(cell) for name, cell in rows[n].items()} for n in range(count)]


def _plain(cell: str) -> str:
    """Without the apostrophe that kept a spreadsheet from running it."""
    return cell[1:] if safe_text(cell[1:]) == cell else cell


def _figures(row: Mapping[str, str]) -> Row:
    return {name: cell if name in TEXTS else _value(cell, math.nan) for name, cell in row.items()}


def _value(cell: str, blank: Any = "") -> Any:
    try:
        return json.loads(cell) if cell else blank
    except ValueError:
        return WORDS.get(cell, cell)
