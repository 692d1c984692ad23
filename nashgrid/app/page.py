"""The page: a case and its controls on the left, and the tabs on the right."""

from importlib.resources import files

import solara

from nashgrid.agents.errors import InputError
from nashgrid.app.changes import Changes
from nashgrid.app.controls import Controls, Menu
from nashgrid.app.display import Display
from nashgrid.app.tabs import Diagonalization, Equilibrium, Operator
from nashgrid.app.views import Comparison, View, is_live
from nashgrid.scenarios.bundled import bundled_cases
from nashgrid.scenarios.case.case import Case, load_case
from nashgrid.text.terminal import counted

TABS = ("Equilibrium", "Rounds", "Operator")


@solara.component
def Page(first: Case) -> None:
    bundled = bundled_cases()
    own = first.name
    if own in bundled and first.inputs[:1] != (bundled[own].resolve(),):
        own += " (yours)"
    name, choose = solara.use_state(own)
    tab = solara.use_reactive(0)

    def opened() -> Case | InputError:
        try:
            return first if name == own else load_case(bundled[name])
        except InputError as error:  # as when it does not fit in memory
            return error

    case = solara.use_memo(opened, [name])
    solara.Title("nashgrid")
    solara.Style(files(__package__).joinpath("page.css").read_text("utf-8"))
    # Solara typesets whatever stands between two $ signs as mathematics, except inside <pre>.
    with solara.v.Html(tag="pre", class_="page"):
        with solara.Div(classes=["chooser"]):
            Menu("Case", list(dict.fromkeys([own, *bundled])), name, choose)
        if isinstance(case, InputError):
            with solara.Div(classes=["main"]):
                Display(View("failure", str(case)))
        else:
            Study(case, tab).key(f"case {name}")


@solara.component
def Study(case: Case, tab: solara.Reactive[int]) -> None:
    changes = solara.use_reactive(Changes())
    comparison = solara.use_memo(lambda: Comparison(case), [])
    with solara.Div(classes=["study"]):
        with solara.Div(classes=["controls"]):
            solara.Text(_sizes(case), classes=["aside"])
            Controls(case, changes)
        with solara.Div(classes=["main"]):
            with solara.v.Tabs(v_model=tab.value, on_v_model=tab.set, color="primary"):
                for label in TABS:
                    solara.v.Tab(children=[label])
            if not is_live(case):
                solara.Text(
                    "This case is too large to be live. Each change starts a solve that takes"
                    " a while, and its progress shows below.",
                    classes=["large"],
                )
            if tab.value == 0:
                Equilibrium(comparison, changes.value)
            elif tab.value == 1:
                Diagonalization(case, changes.value)
            else:
                Operator(case, changes.value)


def _sizes(case: Case) -> str:
    sizes = len(case.nodes), len(case.firms), len(case.scenarios), case.steps
    return ", ".join(map(counted, sizes, ("node", "firm", "scenario", "step"), strict=True))
