"""The controls of each tab."""

import math
from collections.abc import Iterator
from dataclasses import replace

from nashgrid.app.controls import Control, box, button, dial, menu, tick
from nashgrid.app.study import EQUILIBRIUM, OPERATOR, RANGES, ROUNDS, Study
from nashgrid.app.views import View
from nashgrid.market.options import ORDERS

Controls = Iterator[Control]
ORDER_WORDS = dict(zip(ORDERS, ("in turn (Gauss-Seidel)", "all at once (Jacobi)"), strict=True))


def toolbar(study: Study, view: View) -> list[Control]:
    tabs = {EQUILIBRIUM: _equilibrium, ROUNDS: _rounds, OPERATOR: _operator, RANGES: _ranges}
    return list(tabs[study.settings.tab](study, view))


def _nodes(study: Study) -> dict[str | None, str]:
    every = "every node"
    while every in study.case.nodes:
        every += "'"
    return {None: every, **{name: name for name in study.case.nodes}}


def _equilibrium(study: Study, _: View) -> Controls:
    if len(study.case.nodes) > 1:
        yield menu("Prices at", _nodes(study), study.settings.node, lambda x: study.set(node=x))


def _rounds(study: Study, view: View) -> Controls:
    now, rounds = study.settings, study.rounds
    ended = view.state in ("answer", "failure")
    playing = rounds.until == math.inf and not ended

    def step() -> None:
        study.run_until(max(study.rounds.until, study.rounds.round) + 1)

    yield button("Step", step, off=playing or ended)
    yield button("Play", lambda: study.run_until(math.inf), off=playing or ended, main=True)
    yield button("Pause", lambda: study.run_until(study.rounds.round + 1), off=not playing)
    yield button("Reset", lambda: study.set(resets=study.settings.resets + 1))
    yield menu("Firms respond", ORDER_WORDS, now.order, lambda x: study.set(order=x))

    def damp(share: float) -> None:
        study.set(damping=share or None)

    yield dial("Damping", "", now.damping, damp, 1, step=0.05, most=1, remark="0 is automatic.")
    yield tick("Accelerate", now.accelerate, lambda x: study.set(accelerate=x))


def _operator(study: Study, view: View) -> Controls:
    now = study.settings
    words = {name: measure.label for name, measure in study.measures.items()}
    words["cvar"] = f"mean of the dearest 5% of prices ({words['cvar']})"
    yield menu("Measure of risk", words, now.measure, lambda x: study.set(measure=x))
    if len(study.case.nodes) > 1:
        yield menu("At", _nodes(study), now.capped, lambda x: study.set(capped=x))
    label = f"Cap in {study.measures[now.measure].unit}, or a cut in %"
    yield replace(box(label, now.cap, lambda x: study.set(cap=x), study.start), key="cap")
    label = "Draws, for a range"
    yield box(label, now.sizing_draws, lambda x: study.set(sizing_draws=x), study.start)
    yield from _start_and_stop("Search", study, view)


def _ranges(study: Study, view: View) -> Controls:
    now = study.settings
    if study.has_effect:
        words = {False: "the case as changed", True: "the effect of the changes"}
        yield menu("Range of", words, now.effect, lambda x: study.set(effect=x))
    yield box("Draws", now.draws, lambda x: study.set(draws=x), study.start)
    yield from _start_and_stop("Draw", study, view)


def _start_and_stop(label: str, study: Study, view: View) -> Controls:
    """They are two buttons, so that a double click does not stop what it began."""
    yield button(label, study.start, main=True)
    yield button("Stop", study.stop, off=view.state != "working")
