"""What calibration gives."""

import tomllib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from nashgrid.agents.errors import InputError
from nashgrid.agents.firm import Firm
from nashgrid.scenarios.case.case import Case, build_case
from nashgrid.scenarios.data.calibration.demand import column
from nashgrid.scenarios.paths import at_home
from nashgrid.scenarios.runtime.saving.output import CASE, staged, write_csv, write_text

SERIES = "series.csv"


def with_series(
    document: Mapping[str, Any], series: pd.DataFrame, firm_types: Iterable[type[Firm]]
) -> Case:
    columns = {name: values.tolist() for name, values in series.items()}
    return build_case({**document, "series": columns}, firm_types=firm_types)


@dataclass(frozen=True, eq=False)
class Calibration:
    """A case file and its series, with an account of how they were made."""

    text: str = field(repr=False)
    """The case file."""
    series: pd.DataFrame = field(repr=False)
    notes: tuple[str, ...]
    """What was understood, and every repair."""
    warnings: tuple[str, ...]
    needs: tuple[str, ...]
    """What the case lacks before it can be solved."""
    inputs: tuple[Path, ...] = field(repr=False)
    firm_types: tuple[type[Firm], ...] = field(default=(), repr=False)
    bids: Mapping[str, Any] | None = None
    """If it was made from bids: the shifts, the rows mended, and the errors in observed prices."""

    @property
    def case(self) -> Case:
        """The case, ready to solve."""
        if self.needs:
            raise InputError(*self.needs)
        return self.with_firms({})

    def with_firms(self, firms: Mapping[str, Mapping[str, Any]]) -> Case:
        """The case with more firms, each given by its keys as in a case file."""
        document = tomllib.loads(self.text)
        document["firms"] = {**document.get("firms", {}), **firms}
        return with_series(document, self.series, self.firm_types)

    @property
    def summary(self) -> dict[str, Any]:
        """The headline figures, ready for JSON."""
        document = tomllib.loads(self.text)
        nodes = {}
        for node, keys in document["nodes"].items():
            price, load = self.series[column(node, "price")], self.series.get(column(node, "load"))
            nodes[node] = {
                "mean_price": float(price.mean()),
                "min_price": float(price.min()),
                "max_price": float(price.max()),
                "mean_load": None if load is None else float(load.mean()),
                "max_load": None if load is None else float(load.max()),
                "floor": keys.get("floor", 0.0),
            }
        return {
            "case": document["name"],
            "steps": len(self.series),
            "step_hours": document["step_hours"],
            "first": self.series["time"].iloc[0],
            "last": self.series["time"].iloc[-1],
            "nodes": nodes,
            "scenarios": document.get("scenarios", {"base": 1.0}),
            "firms": len(document.get("firms", {})),
            **({} if self.bids is None else {"bids": dict(self.bids)}),
            "notes": list(self.notes),
            "warnings": list(self.warnings),
            "needs": list(self.needs),
        }

    def save(self, folder: str | PathLike[str]) -> Path:
        """Write case.toml and series.csv, and return the path of the first."""
        with staged(folder, self.inputs) as stage:
            write_text(self.text, stage / CASE)
            write_csv(self.series, stage / SERIES)
        return at_home(folder) / CASE
