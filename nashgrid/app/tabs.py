"""The page's three tabs."""

import math
from functools import partial

import solara

from nashgrid.app import views
from nashgrid.app.changes import Changes
from nashgrid.app.controls import Menu, Slider
from nashgrid.app.display import Display, use_view
from nashgrid.app.views import Comparison, Rounds, Show, View
from nashgrid.market.options import ORDERS
from nashgrid.market.results.risk import MEASURES, SPREADS
from nashgrid.market.sizing.candidates import candidates
from nashgrid.scenarios.case.case import Case

MOST_VOLATILE = "the most volatile node"
EVERYWHERE = "every node"


@solara.component
def Equilibrium(comparison: Comparison, changes: Changes) -> None:
    case = comparison.case
    chosen, choose = solara.use_state(MOST_VOLATILE)
    node = chosen if chosen in case.nodes else None
    view, fresh = use_view(partial(comparison.view, changes, node), [changes, node])
    if len(case.nodes) > 1 and case.steps > 1:
        with solara.Div(classes=["toolbar"]):
            Menu("Prices at", [MOST_VOLATILE, *case.nodes], chosen, choose)
    Display(view, fresh)


@solara.component
def Diagonalization(case: Case, changes: Changes) -> None:
    order, set_order = solara.use_state(ORDERS[0])
    damping = solara.use_reactive(0.0)  # which stands for the solver's own choice
    accelerate = solara.use_reactive(True)
    resets, set_resets = solara.use_state(0)
    options = {"order": order, "damping": damping.value or None, "accelerate": accelerate.value}
    rounds = solara.use_memo(lambda: Rounds(case, changes, **options), [changes, options, resets])
    (asked_of, until), ask = solara.use_state((rounds, 0.0))
    until = until if asked_of is rounds else 0
    view, fresh = use_view(partial(rounds.view, until), [rounds, until])
    ended = fresh and view.state in ("answer", "failure")
    playing = until == math.inf and not ended

    with solara.Div(classes=["toolbar"]):
        solara.Button(
            "Step", lambda: ask((rounds, max(until, rounds.round) + 1)), disabled=playing or ended
        )
        solara.Button(
            "Pause" if playing else "Play",
            lambda: ask((rounds, rounds.round + 1 if playing else math.inf)),
            color="primary",
            disabled=ended,
        )
        solara.Button("Reset", lambda: set_resets(resets + 1))
        Menu("Order", list(ORDERS), order, set_order)
        words = f"{damping.value:g}" if damping.value else "automatic"
        Slider("Damping", words, damping.value, damping.set)
        solara.v.Checkbox(
            label="Accelerate",
            v_model=accelerate.value,
            on_v_model=accelerate.set,
            hide_details=True,
            density="compact",
        )
    Display(view, fresh)


@solara.component
def Operator(case: Case, changes: Changes) -> None:
    measures = [name for name in MEASURES if len(case.scenarios) > 1 or name not in SPREADS]
    measure, set_measure = solara.use_state(measures[0])
    cap, set_cap = solara.use_state("80%" if len(case.scenarios) > 1 else "20%")
    # Storage at one node does little for the risk at another.
    sites = {str(case.firms[name].values.get("node")) for name in candidates(case)}
    where, set_where = solara.use_state(min(sites) if len(sites) == 1 else EVERYWHERE)
    node = where if len(case.nodes) > 1 and where in case.nodes else None
    inputs = solara.use_memo(object, [changes, measure, cap, node])
    asked_of, ask = solara.use_state(None)
    asked = asked_of is inputs

    def work(show: Show) -> View:
        if not asked:
            return View("waiting", "Press Search for the least storage that meets the cap.")
        return views.search(case, changes, measure, cap, node, show)

    view, fresh = use_view(work, [inputs, asked])
    searching = asked and (view.state == "working" or not fresh)
    with solara.Div(classes=["toolbar"]):
        Menu("Measure of risk", measures, measure, set_measure)
        if len(case.nodes) > 1:
            Menu("At", [EVERYWHERE, *case.nodes], where, set_where)
        solara.v.TextField(
            label="Cap, or a cut in %",
            v_model=cap,
            on_v_model=set_cap,
            density="compact",
            variant="outlined",
            hide_details=True,
            class_="menu",
        )
        solara.Button(
            "Stop" if searching else "Search",
            lambda: ask(None if searching else inputs),
            color="primary",
            disabled=asked and not searching,
        )
    Display(view, fresh)
