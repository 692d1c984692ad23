"""The tab that sets the changed case beside the starting one."""

import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from nashgrid import plots
from nashgrid.agents.errors import InputError
from nashgrid.app.changes import Changes
from nashgrid.app.pictures import Picture, Plot, draw
from nashgrid.app.views import Rows, Show, View, fault_of, notes_of
from nashgrid.market.results.result import Result
from nashgrid.market.solve import solve
from nashgrid.plots.choices import pick_node
from nashgrid.scenarios.case.case import Case
from nashgrid.text import words
from nashgrid.text.headlines import at, headlines
from nashgrid.text.terminal import figure

STILL = 1e-6
"""A change by less than this share of a figure is the solver's rounding."""
UNMOVED = "These changes move no price."

Figures = Iterator[tuple[str, tuple[float, str]]]
"""Each figure's label, with its value and the node where that is found."""


class Comparison:
    """A starting case, which is solved once, beside whatever is made of it."""

    def __init__(self, case: Case) -> None:
        self.case = case
        self._start: Result | InputError | None = None
        self._last: tuple[Changes, Result] | None = None

    def view(self, changes: Changes, node: str | None, show: Show) -> View:
        result = self.solved(changes, show)
        if fault := fault_of(result):
            failed = None if result.converged else result  # whose report has the diagnosis
            return View("failure", fault, notes=notes_of(result), run=failed)
        results, notes = {"Starting case": result}, []
        if changes != Changes():
            start = self._started(show)
            if fault := start.faults[0] if isinstance(start, InputError) else fault_of(start):
                results, notes = {}, [f"The starting case is not drawn. {fault}"]
            elif isinstance(start, Result):
                results = {"Starting case": start}
                if np.allclose(start.price, result.price, rtol=STILL, atol=100 * STILL):
                    notes = [UNMOVED]
            results["As changed"] = result
        # The starting case chooses the node, so that the plots stay there whatever is changed.
        plotted = node or pick_node(next(iter(results.values())), None)[0]
        headline = f"At equilibrium {words.price_level(result, [node] if node else ())}."
        checked = f"The Nash gap is {result.nash_gap:.1e}."
        return View(
            "answer",
            " ".join((headline, *(note for note in notes if note == UNMOVED))),
            _pictures(results, plotted, node),
            (_compared(results, plotted, node),),
            notes_of(result, *(note for note in notes if note != UNMOVED), checked),
            result,
        )

    def solved(self, changes: Changes, show: Show) -> Result:
        if changes == Changes():
            if isinstance(start := self._started(show), InputError):
                raise start
            return start
        if (last := self._last) is None or last[0] != changes:
            progress = _rounds("changed case", show)
            case = changes.applied_to(self.case)
            last = self._last = changes, solve(case, strict=False, progress=progress)
        return last[1]

    def _started(self, show: Show) -> Result | InputError:
        if self._start is None:
            try:
                progress = _rounds("starting case", show)
                self._start = solve(self.case, strict=False, progress=progress)
            except InputError as error:  # which the controls may cure
                self._start = error
        return self._start


def _rounds(what: str, show: Show) -> Callable[[Any], None]:
    began = time.monotonic()
    show(View("working", f"Solving the {what}."))

    def ended(progress: Any) -> None:
        where = f"scenario {progress.scenarios[0]}, " if len(progress.scenarios) == 1 else ""
        headline = f"Solving the {what}: {where}round {progress.round}"
        show(View("working", f"{headline}, after {time.monotonic() - began:.0f} s."))

    return ended


def _pictures(results: dict[str, Result], plotted: str, node: str | None) -> tuple[Picture, ...]:
    through_time = next(iter(results.values())).case.steps > 1
    prices = partial(plots.prices, node=plotted) if through_time else plots.node_prices
    return tuple(
        picture
        for plot in (prices, partial(plots.dispatch, node=node))
        for picture in draw(
            [_titled(name, partial(plot, each)) for name, each in results.items()],
            share="y" if through_time else "x",
        )
    )


def _titled(name: str, plot: Plot) -> Plot:
    def titled(ax: Any) -> Any:
        plot(ax).figure.suptitle(name, x=0.01, ha="left", fontsize=11, color="#5c5c5c")
        return ax

    return titled


def _compared(results: dict[str, Result], plotted: str, node: str | None) -> Rows:
    sides = [dict(_figures(result, plotted, node)) for result in results.values()]
    rows = [["", *map(str.lower, results), *(["change"] if len(sides) > 1 else [])]]
    for label in dict.fromkeys(label for side in sides for label in side):
        values, places = zip(*(side.get(label, (np.nan, "")) for side in sides), strict=True)
        if not np.nan_to_num(values).round(3).any() and "price" not in label:
            continue
        row = [label, *(figure(round(x, 4)) + at(n) for x, n in zip(values, places, strict=True))]
        if len(sides) > 1:
            change = values[1] - values[0]
            still = abs(change) <= STILL * max(abs(values[0]), 100)
            # The difference between one node's peak and another's is nobody's change.
            row.append("-" if places[0] != places[1] else figure(0 if still else change, True))
        rows.append(row)
    return tuple(map(tuple, rows))


def _figures(result: Result, plotted: str, node: str | None) -> Figures:
    for nodes in ([node],) if node else ([], [plotted]):
        for each in headlines(result, nodes):
            yield f"{each.label}, $/MWh", (each.value, each.node)
    accounts = result.accounts.set_index("item")
    over = f"over {words.horizon(result)}" + (", all nodes" if len(result.case.nodes) > 1 else "")
    for item in ("consumer_payments", "firm_profit", "unserved_load"):
        yield f"{words.account(item)}, {accounts.unit[item]} {over}", (accounts.value[item], "")
    case = result.case
    for name, rows in result.caps.groupby("cap", sort=False):
        chance = rows.scenario.map(dict(case.scenarios)).astype(float)
        yield f"amount of {name} {over}", (chance @ rows.amount, "")
        yield f"price of {name}, $ a unit", (chance @ rows.price, "")
    yield "cost of the levers, $ a year", (sum(x.cost * x.level for x in case.levers.values()), "")
