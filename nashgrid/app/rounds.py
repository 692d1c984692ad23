"""The tab that steps through diagonalization."""

import threading
import time
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from nashgrid import plots
from nashgrid.agents.errors import InputError
from nashgrid.app.changes import Changes
from nashgrid.app.pictures import draw
from nashgrid.app.views import Show, View, fault_of, notes_of
from nashgrid.market.model import Market
from nashgrid.market.results.digits import rounded
from nashgrid.market.results.result import Result
from nashgrid.plots.rounds import LEAST_GAP
from nashgrid.scenarios.case.case import Case
from nashgrid.scenarios.case.faults import shown
from nashgrid.text.headlines import place
from nashgrid.text.terminal import counted

PROMPT = View("waiting", "Press Step or Play. In each round, every firm responds once.")
OTHER_ROUNDS = "another order or damping, or the Equilibrium tab, which chooses its own method"
ELSEWHERE = "The other tabs can solve this case."


class Rounds:
    """Diagonalization on the changed case, a round at a time."""

    def __init__(self, case: Case, changes: Changes, **options: Any) -> None:
        self._case, self._changes, self._options = case, changes, options
        self._market: Market | None = None
        self._followed: dict[str, Any] = {}
        self._stepping = threading.Lock()
        self._asked: object = None
        self.until = 0.0

    @property
    def round(self) -> int:
        return self._market.round if self._market else 0

    def asked(self, until: float) -> partial[View]:
        """The work of running up to that round. Earlier work ends with the round that it is in."""
        self.until, self._asked = until, object()
        return partial(self._run, self._asked)

    @np.errstate(all="ignore")  # rounds that diverge may overflow
    def _run(self, asked: object, show: Show) -> View:
        with self._stepping:
            market = self._market = self._market or self._opened()
            drawn, when = market.round, time.monotonic()
            while market.running and market.round < self.until and asked is self._asked:
                market.step()
                # A drawing takes longer than a round, so later rounds are drawn more sparsely.
                due = market.round >= 1.5 * drawn or time.monotonic() > when + 1
                if due and market.running and market.round < self.until:
                    show(replace(self._now(market), state="working"))
                    drawn, when = market.round, time.monotonic()
            return self._now(market) if market.round and asked is self._asked else PROMPT

    def _opened(self) -> Market:
        case = self._changes.applied_to(self._case)
        if fixed := [name for name, node in case.nodes.items() if not node.sloped]:
            raise InputError(
                f"Diagonalization reads each price off a demand curve, and {shown(fixed[0])} is a"
                f" fixed load or a junction, which has none. {ELSEWHERE}"
            )
        if case.rolling:
            raise InputError(f"A rolling horizon has other rounds in each window. {ELSEWHERE}")
        return Market(case, record_gap=True, **self._options)

    def _now(self, market: Market) -> View:
        result = market.result()
        self._followed = self._followed or {**_dearest_moment(result), "named_by": result}
        pictures = draw(
            [
                partial(plots.price_paths, result, **self._followed),
                partial(plots.quantity_paths, result, **self._followed),
                partial(plots.convergence, result),
                partial(plots.moves, result),
            ]
        )
        last = market.datacollector.get_model_vars_dataframe().iloc[-1]
        where = f" {place(())}" if len(result.case.nodes) > 1 else ""
        gap = f"under {LEAST_GAP:g}" if last.nash_gap < LEAST_GAP else f"{last.nash_gap:.1e}"
        figures = (
            f"mean price{where} {rounded(last.mean_price)} $/MWh,"
            f" largest move {last.largest_move:.1e}, Nash gap {gap}"
        )
        if market.running:
            headline = f"Round {market.round}, not yet an equilibrium: {figures}."
            return View("waiting", headline, pictures)
        if fault := fault_of(result, OTHER_ROUNDS):
            return View("failure", fault, pictures, run=None if result.converged else result)
        headline = f"Equilibrium after {counted(market.round, 'round')}: {figures}."
        return View("answer", headline, pictures, (), notes_of(result), result)


def _dearest_moment(result: Result) -> dict[str, Any]:
    """The scenario and step to follow. It is chosen once, so that the plots hold still."""
    peaks = {
        (scenario, step): price
        for scenario, path in result.trajectories.items()
        for step, price in zip(path.steps, np.nan_to_num(path.price[-1]).max(0), strict=True)
    }
    return dict(zip(("scenario", "step"), max(peaks, key=peaks.__getitem__), strict=True))
