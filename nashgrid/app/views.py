"""What each tab shows. Each function tells `show` of its progress, and returns its last view."""

import math
import re
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Literal

import numpy as np
import pandas as pd

from nashgrid import plots
from nashgrid.agents.errors import InputError
from nashgrid.app.changes import Changes
from nashgrid.app.pictures import Picture, Plot, draw
from nashgrid.market.model import Market
from nashgrid.market.results.result import Result
from nashgrid.market.sizing.result import Sizing
from nashgrid.market.sizing.size import size
from nashgrid.market.solve import solve
from nashgrid.plots.choices import Run, pick_node
from nashgrid.scenarios.case.case import Case
from nashgrid.scenarios.case.faults import shown
from nashgrid.scenarios.runtime.saving.folder import case_of
from nashgrid.text import words
from nashgrid.text.terminal import counted, figure

LIVE = 50_000
"""Firms and nodes, times steps and scenarios, up to which a case solves at once."""
ACCOUNTS = ("consumer_payments", "firm_profit")
MOST_NOTES = 8
ANOTHER_CASE = "other values of the controls"
OTHER_ROUNDS = "another order or damping, or the Equilibrium tab, which chooses its own method"


@dataclass(frozen=True)
class View:
    """One state of a tab. Only an "answer" or a "miss" shows an equilibrium."""

    state: Literal["waiting", "working", "answer", "miss", "failure"]
    headline: str
    pictures: tuple[Picture, ...] = ()
    table: tuple[tuple[str, ...], ...] = ()
    """Its first row holds the headings."""
    notes: tuple[str, ...] = ()
    run: Run | None = None
    """What its case and report are downloaded from."""


Show = Callable[[View], None]


def is_live(case: Case) -> bool:
    return (len(case.firms) + len(case.nodes)) * case.steps * len(case.scenarios) <= LIVE


class Comparison:
    """A starting case, which is solved once, beside whatever is made of it."""

    def __init__(self, case: Case) -> None:
        self.case = case
        self._start: Result | None = None

    def view(self, changes: Changes, node: str | None, show: Show) -> View:
        case = changes.applied_to(self.case)
        if self._start is None:
            self._start = solve(self.case, strict=False, progress=_rounds("starting case", show))
        start = result = self._start
        if case is not self.case:
            result = solve(case, strict=False, progress=_rounds("changed case", show))
        if not result.converged:
            return View("failure", _advised(result.diagnosis), notes=_notes(result), run=result)
        results = {"Starting case": start, "As changed": result}
        notes = _notes(result)
        if not start.converged:
            del results["Starting case"]
            notes = (f"The starting case is not drawn. {_advised(start.diagnosis)}", *notes)
        node = node or pick_node(result, None)[0]
        prices = partial(plots.prices, node=node) if case.steps > 1 else plots.node_prices
        pictures = tuple(
            picture
            for plot in (prices, plots.dispatch)
            for picture in draw(
                [_titled(name, partial(plot, each)) for name, each in results.items()],
                share="y" if case.steps > 1 else "x",
            )
        )
        headline = f"At equilibrium {words.price_level(result)}. Nash gap {result.nash_gap:.1e}."
        table = _compared(start, result) if start.converged else ()
        return View("answer", headline, pictures, table, notes, result)


class Rounds:
    """Diagonalization on the changed case, a round at a time."""

    def __init__(self, case: Case, changes: Changes, **options: Any) -> None:
        self._case, self._changes, self._options = case, changes, options
        self._market: Market | None = None
        self._moment: dict[str, Any] = {}

    @property
    def round(self) -> int:
        return self._market.round if self._market else 0

    @np.errstate(all="ignore")  # rounds that diverge may overflow
    def view(self, until: float, show: Show) -> View:
        """Run up to that round, or to the end if it comes first."""
        if fixed := [name for name, node in self._case.nodes.items() if not node.sloped]:
            raise InputError(
                f"Diagonalization reads each price off a demand curve, and {shown(fixed[0])} is a"
                " fixed load or a junction, which has none. The other tabs can solve this case."
            )
        if self._market is None:
            case = self._changes.applied_to(self._case)
            self._market = Market(case, record_gap=True, **self._options)
        market = self._market
        drawn, when = market.round, time.monotonic()
        while market.running and market.round < until:
            market.step()
            # A drawing takes longer than a round, so later rounds are drawn more sparsely.
            due = market.round >= 1.25 * drawn or time.monotonic() > when + 1
            if due and market.running and market.round < until:
                show(replace(self._now(market), state="working"))
                drawn, when = market.round, time.monotonic()
        if not market.round:
            return View("waiting", "Press Step or Play. In each round, every firm responds once.")
        return self._now(market)

    def _now(self, market: Market) -> View:
        result = market.result()
        self._moment = self._moment or _dearest_moment(result)
        pictures = draw(
            [
                partial(plots.price_paths, result, **self._moment),
                partial(plots.quantity_paths, result, **self._moment),
                partial(plots.convergence, result),
                partial(plots.moves, result),
            ]
        )
        last = market.datacollector.get_model_vars_dataframe().iloc[-1]
        figures = (
            f"mean price {figure(last.mean_price)} $/MWh, largest move {last.largest_move:.1e},"
            f" Nash gap {last.nash_gap:.1e}"
        )
        if market.running:
            headline = f"Round {market.round}, not yet an equilibrium: {figures}."
            return View("waiting", headline, pictures)
        if not market.converged:
            return View("failure", _advised(result.diagnosis, OTHER_ROUNDS), pictures, run=result)
        headline = f"Equilibrium after {counted(market.round, 'round')}: {figures}."
        return View("answer", headline, pictures, (), _notes(result), result)


def search(
    start: Case, changes: Changes, measure: str, cap: str, node: str | None, show: Show
) -> View:
    """The operator's search on the changed case. The cap is as typed: "1200", or a cut of "80%"."""
    case, target = changes.applied_to(start), _target(cap)
    show(View("working", "Solving the market without the new storage."))
    # A cut of nothing gives the measure's name and first value, which the plot of trials needs.
    sized = partial(size, case, measure=measure, nodes=[node] if node else None, strict=False)
    bare = sized(reduce=0)
    limit = target.get("limit", bare.initial - target.get("reduce", 0) * abs(bare.initial))
    trials: list[dict[str, Any]] = []

    def tried(trial: Any) -> None:
        trials.append(vars(trial))
        so_far = replace(bare, steps=pd.DataFrame(trials), cap=limit)
        outcome = f"{figure(trial.value)} {bare.unit}" if trial.converged else "no equilibrium"
        headline = f"Trial {trial.evaluation}: {figure(trial.total_storage)} MWh gives {outcome}."
        show(View("working", headline, draw([partial(plots.search, so_far)])))

    return _searched(sized(**target, progress=tried) if bare.converged else bare, node)


def _searched(sizing: Sizing, node: str | None) -> View:
    case, notes = sizing.result.case, (*sizing.warnings, *sizing.notes, *_notes(sizing.result))
    if not sizing.converged:
        return View("failure", _advised(sizing.answer), notes=notes, run=sizing)
    prices = partial(plots.prices, node=node) if case.steps > 1 else plots.node_prices
    kinds: tuple[Any, ...] = (plots.search, plots.risk_curve, prices, plots.gains)
    pictures = draw([partial(plot, sizing) for plot in kinds])
    built = [(name, figure(mwh)) for name, mwh in sizing.storage.items() if mwh]
    table = (("store", "MWh"), *built) if len(sizing.storage) > 1 and built else ()
    state: Any = "answer" if sizing.feasible else "miss"
    return View(state, sizing.answer, pictures, table, notes, sizing)


def _advised(message: str, instead: str = ANOTHER_CASE) -> str:
    """A diagnosis with what the page can do, in place of the remedies that are flags."""
    if not (advice := re.fullmatch(r"(.* Try )(.*?)(\.(?: .*)?)", message, re.DOTALL)):
        return message
    before, remedies, after = advice.groups()
    kept = [remedy for remedy in remedies.split(", or ") if "--" not in remedy]
    return before + ", or ".join([*kept, instead]) + after


def _target(cap: str) -> dict[str, Any]:
    cap = cap.strip()
    try:
        number = float(cap.removesuffix("%"))
    except ValueError:
        number = math.nan
    if cap.endswith("%") and 0 <= number <= 100:
        return {"reduce": number / 100}
    if not cap.endswith("%") and math.isfinite(number):
        return {"limit": number}
    raise InputError(f'The cap is "{cap}": give a number, as 1200, or a cut up to 100%, as 80%.')


def _rounds(what: str, show: Show) -> Callable[[Any], None]:
    began = time.monotonic()
    show(View("working", f"Solving the {what}."))

    def ended(progress: Any) -> None:
        where = f"scenario {progress.scenarios[0]}, " * (len(progress.scenarios) == 1)
        headline = f"Solving the {what}: {where}round {progress.round}"
        show(View("working", f"{headline}, after {time.monotonic() - began:.0f} s."))

    return ended


def _titled(name: str, plot: Plot) -> Plot:
    def titled(ax: Any) -> Any:
        plot(ax).figure.suptitle(name, x=0.01, ha="left", fontsize=11, color="#5c5c5c")
        return ax

    return titled


def _dearest_moment(result: Result) -> dict[str, Any]:
    """The scenario and step to follow. It is chosen once, so that the plots hold still."""
    peaks = {
        (scenario, step): price
        for scenario, path in result.trajectories.items()
        for step, price in zip(path.steps, np.nan_to_num(path.price[-1]).max(0), strict=True)
    }
    return dict(zip(("scenario", "step"), max(peaks, key=peaks.__getitem__), strict=True))


def _compared(start: Result, result: Result) -> tuple[tuple[str, ...], ...]:
    before, after = dict(_figures(start)), dict(_figures(result))
    return (
        ("", *before),
        ("starting case", *map(figure, before.values())),
        ("as changed", *map(figure, after.values())),
        ("change", *(figure(after[key] - before[key], signed=True) for key in before)),
    )


def _figures(result: Result) -> Iterator[tuple[str, float]]:
    summary = result.summary
    for key, label in words.HEADLINES.items():
        if key != "max_price_std" or len(result.case.scenarios) > 1:
            yield f"{label}, $/MWh", summary[key]
    for item in ACCOUNTS:
        yield f"{words.account(item)}, $", summary["accounts"][item]


def _notes(result: Result) -> tuple[str, ...]:
    notes = (*case_of(result).warnings, *result.warnings, *result.notes)
    rest = len(notes) - MOST_NOTES
    return (*notes[:MOST_NOTES], *[f"The report has {rest} more."] * (rest > 0))
