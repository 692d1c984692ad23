"""What is done at each point, and the row of figures that comes of it."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields, replace
from enum import StrEnum
from numbers import Real
from typing import Any, Self

import numpy as np

from nashgrid.agents.errors import InputError
from nashgrid.market.options import METHODS, Options, not_one_of
from nashgrid.market.results.accounts import welfare
from nashgrid.market.results.result import Result, plain
from nashgrid.market.sizing.candidates import read_conduct
from nashgrid.market.sizing.result import Sizing
from nashgrid.market.sizing.size import size
from nashgrid.market.sizing.target import check_search, read_target
from nashgrid.market.solve import solve
from nashgrid.scenarios.case.case import Case
from nashgrid.scenarios.studies.sweeps.columns import MARKS, PRICES, details, marks
from nashgrid.scenarios.studies.sweeps.plan import DRAW, TARGETS
from nashgrid.scenarios.studies.sweeps.wind import available_wind

type Row = dict[str, Any]
type Figures = Callable[[Any], Mapping[str, Any]]

CHECKS = ("converged", "method", "iterations", "nash_gap", "solve_seconds")
SIZING = ("feasible", "total_storage", "evaluations")
OUTAGES = ("loss_of_load_hours",)
WIND = "wind_mwh"
CHANGES = {"consumer_surplus_change": "consumer_surplus", "welfare_change": "welfare"}
NOT_OPTIONS = ("case", "options", "progress", "strict", "executor", "derivatives", "watch")


class Status(StrEnum):
    """How a point ended."""

    OK = "ok"
    TARGET_NOT_MET = "target not met"
    NOT_CONVERGED = "not converged"
    INVALID = "invalid"
    ERROR = "error"
    LOST = "lost"
    """With its worker, or for want of memory. That may not happen twice, so it is tried again."""


@dataclass(frozen=True)
class Work:
    """Solving, or with a target sizing. Every point starts afresh, so none depends on another."""

    options: Mapping[str, Any]
    figures: Figures | None
    axes: tuple[str, ...]
    """The table's columns for what varies."""

    @property
    def sizes(self) -> bool:
        return any(name in self.options for name in TARGETS)

    def aimed_at(self, target: Mapping[str, Any]) -> Self:
        return replace(self, options={**self.options, **target})

    def check(self, case: Case) -> None:
        """Raise for options that cannot be right."""
        options = self.options
        if not self.sizes and (idle := [name for name in options if name not in _defaults(solve)]):
            raise InputError(f"`{idle[0]}` is for sizing: also give a target, such as reduce.")
        if faults := not_one_of("method", options.get("method", "auto"), METHODS):
            raise InputError(*faults)
        Options(**{f.name: options[f.name] for f in fields(Options) if f.name in options})
        if self.sizes:
            read_target(case, options.get("measure"), *map(options.get, (*TARGETS, "nodes")))
            check_search(options.get("search", "auto"), options.get("step"))
            read_conduct(options.get("conduct", 0))

    def __call__(self, case: Case) -> Row:
        try:
            run = (size if self.sizes else solve)(case, **self.options, strict=False)
            return self._row(run) | (
                {WIND: available_wind(_last(run))} if DRAW in self.axes else {}
            )
        except (Exception, SystemExit) as error:  # a plugin may do anything
            return failure(error)

    def _row(self, run: Result | Sizing) -> Row:
        row, result = row_of(run), _last(run)
        if not run.converged:
            return row
        return row | dict(
            plain(welfare(result.case, result) | marks(result) | self._own_figures(run))
        )

    def _own_figures(self, run: Result | Sizing) -> Row:
        own = self.figures(run) if self.figures else {}
        if not isinstance(own, Mapping):
            raise InputError(f"`figures` must return a dictionary, not {own!r:.60}.")
        # Any other column gives way, so that one added in a later version breaks no program.
        taken = {*self.axes, *CHECKS, *PRICES, *SIZING, *CHANGES.values(), DRAW, WIND, *MARKS}
        taken |= {"point", "status", "reason", "warnings"}
        for name, value in own.items():
            if not isinstance(name, str) or name in taken:
                raise InputError(f"`figures` returned {name!r}: give each a new name, as text.")
            if not isinstance(value, Real | str | np.bool_ | None):
                raise InputError(f"`figures` gave {name} = {value!r:.60}: give a number or text.")
        return dict(own)


def row_of(run: Result | Sizing) -> Row:
    """How a run ended, and its figures."""
    summary = run.summary
    row = {key: summary[key] for key in CHECKS}
    if not run.converged:  # its prices would pass for an equilibrium's
        reason = run.answer if isinstance(run, Sizing) else run.diagnosis
        return {"status": Status.NOT_CONVERGED, "reason": reason} | row
    row |= {"status": Status.OK, "warnings": " ".join(summary["warnings"])}
    if isinstance(run, Sizing):
        row |= {key: summary[key] for key in (*SIZING, "cap", "initial", "reached")}
        row |= {f"storage.{name}": mwh for name, mwh in run.storage.items()}
        row |= {f"lever.{name}": level for name, level in summary.get("levers", {}).items()}
        if "annual_cost" in summary:
            row |= {"annual_cost": summary["annual_cost"]}
            row |= {f"power.{name}": mw for name, mw in summary["power"].items()}
        if not run.feasible:
            row |= {"status": Status.TARGET_NOT_MET, "reason": run.answer}
    row |= {key: summary[key] for key in PRICES}
    row |= {key: x for key, x in summary["risk"].items() if key not in ("std", "peak")}
    row |= {key: summary[key] for key in OUTAGES if key in summary}
    return dict(plain(row | summary["accounts"] | details(_last(run))))


def make_work(options: Mapping[str, Any], figures: Figures | None, axes: tuple[str, ...]) -> Work:
    """Options at their defaults are dropped, since giving one changes no result."""
    known = _defaults(solve) | _defaults(size)
    faults = [fault for name in options for fault in not_one_of("option", name, tuple(known))]
    if not isinstance(options.get("start"), Real | None):
        faults.append("In a sweep, `start` is a share from 0 to 1, so that all points start alike.")
    if not (figures is None or callable(figures)):
        faults.append("`figures` must be a function from a result to a dictionary of numbers.")
    if faults:
        raise InputError(*faults)
    given = {name: x for name, x in options.items() if x is not None and x != known[name]}
    return Work(given, figures, axes)


def failure(error: BaseException, status: Status | None = None) -> Row:
    if isinstance(error, MemoryError):
        status, reason = Status.LOST, "Out of memory. Try fewer jobs at once."
    elif isinstance(error, InputError):
        reason = " ".join(error.faults)
    else:
        reason = f"{type(error).__name__}: {error}"
    status = status or (Status.INVALID if type(error) is InputError else Status.ERROR)
    return {"status": status, "reason": reason, "converged": False}


def _last(run: Result | Sizing) -> Result:
    return run.result if isinstance(run, Sizing) else run


def _defaults(function: Callable[..., Any]) -> dict[str, Any]:
    parameters = inspect.signature(function).parameters
    return {name: each.default for name, each in parameters.items() if name not in NOT_OPTIONS}
