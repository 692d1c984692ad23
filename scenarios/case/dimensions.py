"""The steps and scenarios of a case, and how a value is spread over them."""

import math
import operator
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from nashgrid.agents.fields import Array
from nashgrid.scenarios.case.faults import Fault, Key, Refusal, shown, suggestion
from nashgrid.scenarios.case.series import SeriesFile
from nashgrid.scenarios.data.tables.table import fold

COMPARISONS = {
    "ge": (operator.ge, "at least"),
    "gt": (operator.gt, "above"),
    "le": (operator.le, "at most"),
    "lt": (operator.lt, "below"),
}


@dataclass(frozen=True)
class Dimensions:
    """What the values of a case may refer to."""

    steps: int
    scenarios: Sequence[str]
    nodes: Sequence[str]
    columns: Mapping[str, Any] | None
    """The columns of `series`. None if that table is at fault, so that its users are not."""
    file: SeriesFile | None = None

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.scenarios), self.steps

    def constant(self, value: float) -> Array:
        """As `np.broadcast_to`, which is slow for a case of thousands of keys."""
        return np.ndarray(self.shape, float, np.float64(value).tobytes(), strides=(0, 0))

    def spread(self, value: Any, bounds: Mapping[str, float]) -> Array:
        """A number, list, column or table by scenario as a read-only (scenarios, steps) array."""
        shape = self.shape
        usual = type(value) is float and math.isfinite(value)
        if usual and all(COMPARISONS[name][0](value, bound) for name, bound in bounds.items()):
            return self.constant(value)
        if isinstance(value, np.ndarray) and value.shape == (1, self.steps):
            value = value[0]
        elif isinstance(value, np.ndarray) and value.shape == shape:
            value = dict(zip(self.scenarios, value, strict=True))
        if not isinstance(value, Mapping):
            return np.broadcast_to(self._row((), value, bounds), shape)

        spelled = {match(name, self.scenarios) or name: row for name, row in value.items()}
        value = spelled if len(spelled) == len(value) else value
        rows, faults = {}, list(self._unmatched(value))
        for scenario, row in value.items():
            try:
                rows[scenario] = self._row((scenario,), row, bounds)
            except Refusal as refusal:
                faults += refusal.faults
        if faults or len(rows) < len(value):
            raise Refusal(*faults)
        ordered = np.broadcast_arrays(*(rows[scenario] for scenario in self.scenarios))
        return np.broadcast_to(np.stack(ordered).reshape(shape[0], -1), shape)

    def _unmatched(self, table: Mapping[str, Any]) -> Iterator[Fault]:
        for name in table:
            if name not in self.scenarios:
                hint = suggestion(name, self.scenarios, "scenarios")
                yield Fault((name,), table[name], f"no such scenario. {hint}")
        if missing := [name for name in self.scenarios if name not in table]:
            names = ", ".join(map(shown, missing))
            yield Fault((), None, f"no value for {names}. Give one for every scenario.")

    def _row(self, key: Key, value: Any, bounds: Mapping[str, float]) -> Array:
        """One scenario's numbers: a single one, or one a step."""
        try:
            row = self._numbers(self._column(value) if isinstance(value, str) else value)
            _check_range(row, bounds, self.file if isinstance(value, str) else None)
        except _Unreadable:
            raise Refusal() from None
        except (ValueError, OverflowError) as problem:
            raise Refusal(Fault(key, value, str(problem))) from None
        return row

    def _column(self, name: str) -> Any:
        if self.columns is None:
            raise _Unreadable
        if (column := match(name, self.columns)) is not None:
            return self.columns[column]
        if re.fullmatch(r"[-+\d., ]*\d\s*%?", name):
            with suppress(ValueError):
                return float(name)
            raise ValueError("text names a column. Write a plain number, without quotes.")
        if not self.columns:
            raise ValueError("not a number, and the case has no `series` for it to be a column of.")
        hint = suggestion(name, self.columns, "columns of `series`")
        raise ValueError(f"neither a number nor a column. {hint}")

    def _numbers(self, value: Any) -> Array:
        if isinstance(value, Exception):  # a column that could not be read as numbers
            raise ValueError(str(value).replace("\n", "; "))
        if is_number(value):
            return np.array(value, dtype=float)
        if not isinstance(value, list | np.ndarray):
            raise ValueError("must be a number, a list, a column's name or a table by scenario.")
        if isinstance(value, list):
            for step, item in enumerate(value):
                if not is_number(item):
                    raise ValueError(f"{shown(item)} at step {step} is not a number.")
        row = np.asarray(value, dtype=float)
        if row.shape != (self.steps,):
            size = " by ".join(map(str, row.shape))
            raise ValueError(
                f"has {size} values, but the case has {self.steps} step{'s' * (self.steps > 1)}."
                " Give one number, or one for each step."
            )
        return row


class _Unreadable(Exception):
    """The series table is at fault, and that has been said."""


def _check_range(row: Array, bounds: Mapping[str, float], file: SeriesFile | None) -> None:
    good, rule = np.isfinite(row), "must be a finite number, not blank, nan or inf"
    if good.all():
        for comparison, bound in bounds.items():
            good = good & COMPARISONS[comparison][0](row, bound)
        if good.all():
            return
        rule = range_rule(bounds, row.flat[np.argmin(good)])
    if not row.ndim:
        raise ValueError(f"{rule}.")
    step, others = np.argmin(good), (~good).sum() - 1
    more = f" (and {others} more)" if others else ""
    line = f", in {file.line(int(step))}" if file and len(file.lines) == len(row) else ""
    found = "no number" if line and np.isnan(row[step]) else f"{row[step]:g}"
    raise ValueError(f"{found} at step {step}{line}{more}: {rule}.")


def match(name: str, names: Collection[str]) -> str | None:
    """The name as it is spelt among `names`, where just one differs in case or spacing alone."""
    if name in names:
        return name
    alike = [other for other in names if fold(other) == fold(name)]
    return alike[0] if len(alike) == 1 else None


def range_rule(bounds: Mapping[str, float], value: Any) -> str:
    """The bounds in words, with a hint where a percentage was given for a share."""
    words = (f"{COMPARISONS[name][1]} {bound:g}" for name, bound in bounds.items())
    rule = f"must be {' and '.join(words)}"
    if 1 in (bounds.get("le"), bounds.get("lt")) and is_number(value) and 2 <= value <= 100:
        return f"{rule}. For {value:g}%, write {value / 100:g}"
    return rule


def is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def compact(values: Array) -> Array:
    """The least array that broadcasts to these (scenarios, steps) values."""
    rows = values[:1] if not values.strides[0] or (values == values[:1]).all() else values
    return rows[:, :1] if not rows.strides[1] or (rows == rows[:, :1]).all() else rows
