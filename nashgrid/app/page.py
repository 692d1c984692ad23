"""The page: a case and its controls on the left, and the tabs on the right."""

import threading
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from importlib.resources import files
from typing import Any

import solara

from nashgrid.agents.errors import InputError
from nashgrid.app import download
from nashgrid.app.changes import Changes
from nashgrid.app.controls import Control, button, menu
from nashgrid.app.panel import panel
from nashgrid.app.study import TABS, Desk, Settings, Study
from nashgrid.app.tabs import toolbar
from nashgrid.app.views import View, is_live
from nashgrid.scenarios.case.case import Case
from nashgrid.text.terminal import counted

PACE = 0.1
"""The seconds between looks at the desk, which its jobs and other windows change."""
LARGE = (
    "This case is too large to be live. Each change starts a solve that takes a while, and its"
    " progress shows below."
)


@solara.component
def Page(desk: Desk) -> None:
    def look() -> tuple[str, str, Settings, View]:
        return desk.name, desk.refusal, desk.study.settings, desk.study.view

    _, redraw = solara.use_state(look())

    def watch(closed: threading.Event) -> None:
        while not closed.wait(PACE):
            redraw(look())

    def turn(number: int) -> None:
        if TABS[number] != desk.study.settings.tab:
            desk.study.set(tab=TABS[number])

    solara.use_thread(watch, [desk], intrusive_cancel=False)
    (name, refusal, settings, view), study = look(), desk.study
    solara.Title("nashgrid")
    solara.Style(files(__package__).joinpath("page.css").read_text("utf-8"))
    Lost()
    # Solara typesets whatever stands between two $ signs as mathematics, except inside <pre>.
    with solara.v.Html(tag="pre", class_="page"):
        with solara.Div(classes=["panel"]):
            cases = menu("Case", {each: each for each in desk.names}, name, desk.open)
            _show(study, cases, remark=_sizes(study.case), refusal=refusal)
            Panel(study, settings).key(f"panel {name}")
        with solara.Div(classes=["results"], attributes={"role": "main"}):
            with solara.v.Tabs(v_model=TABS.index(settings.tab), on_v_model=turn, color="primary"):
                for label in TABS:
                    solara.v.Tab(children=[label])
            Main(study, settings, view).key(f"main {name}")


@solara.component
def Panel(study: Study, settings: Settings) -> None:
    """`settings` is given so that the panel is drawn again when they change, and only then."""
    for heading, controls in panel(study).items():
        with solara.v.Html(tag="details", attributes={"open": True}):
            solara.v.Html(tag="summary", children=[heading])
            for control in controls:
                _show(study, control)


@solara.component
def Main(study: Study, settings: Settings, view: View) -> None:
    InForce(study, settings)
    if not is_live(study.case):
        solara.Text(LARGE, classes=["large"])
    with solara.Div(classes=["toolbar"]).key("toolbar"):
        for control in toolbar(study, view):
            _show(study, control)
    Outcome(view).key(f"outcome {settings.tab}")


@solara.component
def InForce(study: Study, settings: Settings) -> None:
    changes = list(settings.changes.listed(study.written, study.case))
    with solara.Div(classes=["changes"], attributes={"role": "group", "aria-label": "Changes"}):
        solara.Text("Changes in force:" if changes else "No changes are in force.")
        for words, rest in changes:
            with solara.Div(classes=["change"]).key(words):
                solara.Text(words)
                undo = button("Undo", partial(study.set, changes=rest))
                _show(study, replace(undo, key=f"undo {words}"), name=f"Undo {words}")
        if changes:
            _show(study, button("Undo all", partial(study.set, changes=Changes())))


@solara.component
def Outcome(view: View) -> None:
    """While work goes on, earlier pictures hold their places, faded and without their figures."""
    earlier = solara.use_ref(view.pictures)
    faded = view.state == "working" and not view.pictures
    earlier.current = earlier.current if faded else view.pictures
    with solara.Div(classes=["status", view.state], attributes={"role": "status"}):
        solara.Text(view.headline, classes=["headline"])
        if view.run is not None:
            download.Downloads(view.run).key(f"run {id(view.run)}")
    pictures = [vars(picture) for picture in earlier.current]
    Display(pictures=pictures, faded=faded, tables=view.tables, notes=view.notes)


def _show(study: Study, control: Control, **more: str) -> None:
    def act(sent: tuple[Any, bool]) -> None:
        value, entered = sent
        try:
            control.act(value)
        except InputError as error:
            study.used(control.label, value, error.faults[0])
            return
        study.used(control.label, value, "")
        if entered and control.enter:
            control.enter()

    look = {**control.look, **more, "uses": study.settings.uses.get(control.label, 0)}
    if (refused := study.settings.refused) and refused[0] == control.label:
        look |= {"value": refused[1], "refusal": refused[2]}
    Input(label=control.label, look=look, event_act=act).key(control.key or control.label)


def _sizes(case: Case) -> str:
    sizes = len(case.nodes), len(case.firms), len(case.scenarios), case.steps
    return ", ".join(map(counted, sizes, ("node", "firm", "scenario", "step"), strict=True))


@solara.component_vue("control.vue")
def Input(label: str, look: Any, event_act: Callable[[Any], None]) -> None:
    """The browser's own inputs, which a keyboard and a screen reader can use."""


@solara.component_vue("display.vue")
def Display(pictures: Any, faded: bool, tables: Any, notes: Any) -> None:
    """Every string in them is set as text, and never read as HTML."""


@solara.component_vue("lost.vue")
def Lost() -> None:
    """Covers the page once the server is gone."""
