"""What condensing a case gives."""

import textwrap
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from nashgrid.market.results.result import plain
from nashgrid.scenarios.case.case import Case
from nashgrid.scenarios.runtime.saving.output import (
    CASE,
    FORMAT,
    SUMMARY,
    staged,
    write_csv,
    write_json,
    write_text,
)

TABLES = ("days", "comparison")
FILES = (SUMMARY, CASE, *(f"{table}.csv" for table in TABLES))


@dataclass(frozen=True, eq=False)
class Condensed:
    """A few weighted days that stand for a long case."""

    case: Case
    """One scenario a day."""
    days: pd.DataFrame = field(repr=False)
    """scenario, day: whether it `stands_for` that day, and whether that is `averaged` in."""
    comparison: pd.DataFrame = field(repr=False)
    """node, figure, and its value in the `whole` case and the `condensed` one."""
    inputs: tuple[Path, ...] = field(default=(), repr=False)
    notes: tuple[str, ...] = field(default=(), repr=False)
    warnings: tuple[str, ...] = field(default=(), repr=False)

    @property
    def summary(self) -> dict[str, Any]:
        """The headline figures, ready for JSON."""
        summary = {
            "case": self.case.name,
            "days": int(self.days["stands_for"].sum()),
            "scenarios": self.case.scenarios,
            "comparison": self.comparison.to_dict("records"),
            "notes": self.notes,
            "warnings": self.warnings,
        }
        return {key: plain(value) for key, value in summary.items()}

    def save(self, folder: str | PathLike[str]) -> None:
        """Write the case, with its notes as comments, the tables and the summary."""
        lines = (
            "".join(filter(str.isprintable, line))
            for text in (*self.notes, *self.warnings)
            for line in textwrap.wrap(text, 98)
        )
        comments = "".join(f"# {line}\n" for line in lines)
        with staged(folder, self.inputs) as stage:
            for table in TABLES:
                write_csv(getattr(self, table), stage / f"{table}.csv")
            write_text(f"{comments}\n{self.case.to_toml()}", stage / CASE)
            write_json({"format": FORMAT} | self.summary, stage / SUMMARY)
