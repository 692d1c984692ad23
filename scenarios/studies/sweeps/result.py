"""The result of a sweep."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from numbers import Integral
from typing import Any, Protocol

import pandas as pd

from nashgrid.agents.errors import InputError
from nashgrid.market.results.result import plain
from nashgrid.scenarios.case.case import Case
from nashgrid.scenarios.studies.sweeps.columns import CAPS, DEMAND, MARKS, PRICES, SHEDS
from nashgrid.scenarios.studies.sweeps.plan import DRAW, as_text
from nashgrid.scenarios.studies.sweeps.wind import Weather
from nashgrid.scenarios.studies.sweeps.work import CHANGES, CHECKS, SIZING, Row, Status

TYPES = {"iterations": "Int64", "evaluations": "Int64", "feasible": "boolean"}
TEXTS = ("status", "method", "reason", "warnings")
MOST_MESSAGES = 5


class Points(Protocol):
    """What was swept: a `Plan`, or what a folder records of one."""

    @property
    def title(self) -> str: ...
    @property
    def keys(self) -> tuple[str, ...]: ...
    @property
    def weather(self) -> Weather | None: ...
    def __len__(self) -> int: ...
    def values(self, point: int) -> dict[str, Any]: ...
    def case(self, point: int) -> Case: ...


@dataclass(frozen=True, eq=False, repr=False)
class Sweep:
    """The finished points of a sweep."""

    _plan: Points
    _rows: Mapping[int, Row]
    sized: bool
    """Whether storage was sized at each point."""
    resumed: int
    """How many of the points an earlier run had finished."""
    _unchecked: Sequence[str] = ()

    def __repr__(self) -> str:
        return f"<Sweep of {self.name!r} over {' and '.join(self.keys)}: {self.answer}>"

    @property
    def name(self) -> str:
        return self._plan.title

    @property
    def keys(self) -> tuple[str, ...]:
        """The columns that say what was varied."""
        return self._plan.keys

    @property
    def table(self) -> pd.DataFrame:
        """One row a point: its number, the varied keys, its status, its figures, and any reason."""
        points = sorted(self._rows)
        rows = [self._rows[point] for point in points]
        first = ("status", *(SIZING if self.sized else ()), *PRICES)
        last = (*CHECKS, "reason", "warnings")
        found = dict.fromkeys(name for row in rows for name in row)
        columns = [*first, *(name for name in found if name not in (*first, *last)), *last]
        figures = pd.DataFrame(rows, columns=columns)
        figures = figures.astype({name: kind for name, kind in TYPES.items() if name in columns})
        for name in TEXTS:
            figures[name] = [str(row.get(name, "")) for row in rows]
        cells = (map(_cell, self._plan.values(point).values()) for point in points)
        varied = pd.DataFrame(map(list, cells), columns=list(self.keys))
        table = pd.concat([pd.DataFrame({"point": points}), varied, figures], axis=1)
        return _with_changes(table) if DEMAND in table else table

    @property
    def answer(self) -> str:
        """How the points ended, in a sentence."""
        counts, total = self._counts(), len(self._plan)
        good = f"{counts.pop(Status.OK, 0):,} of {total:,} {'point' if total == 1 else 'points'}"
        others = "".join(f"; {count:,} {status}" for status, count in counts.items())
        return f"{good} {'sized' if self.sized else 'solved'}{others}."

    @property
    def failures(self) -> tuple[str, ...]:
        """The first few reasons for which points failed."""
        return self._messages("reason")

    @property
    def warnings(self) -> tuple[str, ...]:
        """The first few warnings of the points."""
        if not self._unchecked:
            return self._messages("warnings")
        stale = (
            f"These points were saved by another version of Python, so"
            f" {' and '.join(self._unchecked)} could not be compared. If that has changed since,"
            " solve them again with --restart."
        )
        return (stale, *self._messages("warnings"))

    @property
    def summary(self) -> dict[str, Any]:
        """How the points ended, ready for JSON."""
        counts = self._counts()
        solved = counts[Status.OK] + counts[Status.TARGET_NOT_MET]
        seconds = (row.get("solve_seconds", 0) for row in self._rows.values())
        return {
            "case": self.name,
            "keys": list(self.keys),
            **({"wind": plain(asdict(wind))} if (wind := self._plan.weather) else {}),
            "points": len(self._plan),
            "resumed": self.resumed,
            "failed": len(self._rows) - counts[Status.OK],
            "converged": solved == len(self._plan),
            **({"feasible": counts[Status.OK] == len(self._plan)} if self.sized else {}),
            "status": dict(counts),
            "solve_seconds": sum(s for s in seconds if not math.isnan(s)),
            "failures": list(self.failures),
            "warnings": list(self.warnings),
        }

    def case(self, point: int) -> Case:
        """The case at one point, with its drawn wind, to solve again and look into."""
        if not (isinstance(point, Integral) and 0 <= point < len(self._plan)):
            raise InputError(f"There is no point {point!r}: give 0 to {len(self._plan) - 1}.")
        return self._plan.case(int(point))

    def _messages(self, column: str) -> tuple[str, ...]:
        found: dict[str, list[int]] = {}
        for point in sorted(self._rows):
            if text := self._rows[point].get(column):
                found.setdefault(text, []).append(point)
        messages = [f"{_some(points)}: {text}" for text, points in found.items()]
        if len(messages) > MOST_MESSAGES:
            messages[MOST_MESSAGES:] = [f"For the other points, see the column `{column}`."]
        return tuple(messages)

    def _counts(self) -> Counter[str]:
        return Counter(sorted(str(row["status"]) for row in self._rows.values()))


def _with_changes(table: pd.DataFrame) -> pd.DataFrame:
    """Surplus and welfare against the first point that has the same demand and draw of wind."""
    keys = [table[name] for name in (DEMAND, DRAW) if name in table]
    sheds = table[SHEDS].eq(True).groupby(keys).transform("max").eq(True)
    alike = table.groupby([*keys, table[CAPS].where(sheds, "")])
    for name, level in CHANGES.items():
        if name in table:  # it is a figure of the user's own
            continue
        change = table[level] - alike[level].transform("first")
        compared = alike[level].transform("count") > 1
        table.insert(table.columns.get_loc(level) + 1, name, change.where(compared))
    return table.drop(columns=list(MARKS))


def _some(points: list[int]) -> str:
    more = f" and {len(points) - 3:,} more" if len(points) > 3 else ""
    return f"{'Points' if len(points) > 1 else 'Point'} {', '.join(map(str, points[:3]))}{more}"


def _cell(value: Any) -> Any:
    if value is None:
        return "none"
    return value if isinstance(value, int | float | str) else as_text(value)
