"""Buttons that make a file and save it. Solara's own shows no button under Vue 3."""

from collections.abc import Callable
from functools import partial

import solara

from nashgrid.app import pictures
from nashgrid.commands.common import out_folder
from nashgrid.market.sizing.result import Sizing
from nashgrid.plots.choices import Run
from nashgrid.scenarios.case.case import Case
from nashgrid.scenarios.runtime.saving.folder import case_of


def saved_case(run: Run) -> Case:
    """What the operator chose is a change too, so that the case does not pass for the original."""
    case = case_of(run)
    if not (isinstance(run, Sizing) and run.acts):
        return case
    sized = case.with_values({"name": f"{case.name}-sized"})
    return sized.with_changes_noted([f"The operator chose {run.size_in_words}"])


@solara.component
def Downloads(run: Run) -> None:
    stem = out_folder(None, case_of(run).name).name + ("-sized" if isinstance(run, Sizing) else "")
    Download("Case", f"{stem}.toml", lambda: saved_case(run).to_toml())
    Download("Report", f"{stem}.html", partial(pictures.report, run))


@solara.component
def Download(label: str, filename: str, make: Callable[[], str]) -> None:
    clicks, set_clicks = solara.use_state(0)
    made = solara.use_thread(lambda: clicks and (clicks, make()), [clicks], intrusive_cancel=False)
    ready = bool(made.value) and made.value[0] == clicks
    with solara.Div():
        solara.Button(
            label,
            lambda: set_clicks(clicks + 1),
            icon_name="mdi-download",
            attributes={"aria-label": f"Download the {label.lower()}"},
            loading=bool(clicks) and not ready and not made.error,
        )
        if made.error:
            solara.Error(str(made.error))
        elif ready:
            Save(filename=filename, text=made.value[1]).key(f"click {clicks}")


@solara.component_vue("download.vue")
def Save(filename: str, text: str) -> None:
    """The browser saves the text as soon as this is on the page."""
