"""Runs a tab's work off the page's thread, and shows what comes of it."""

import base64
import logging
import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import solara
from solara.util import CancelledError

from nashgrid.agents.errors import InputError
from nashgrid.app import pictures
from nashgrid.app.download import Download
from nashgrid.app.views import Show, View
from nashgrid.scenarios.runtime.saving.folder import case_of

PACE = 0.25
"""The least seconds between lines of progress."""


def use_view(work: Callable[[Show], View], inputs: Sequence[Any]) -> tuple[View, bool]:
    """The latest view, and whether it is of these inputs. New inputs stop the work on the old."""
    job = solara.use_memo(object, list(inputs))
    (made_by, view), publish = solara.use_state((None, View("working", "Working.")))

    def run(cancel: threading.Event) -> None:
        shown = 0.0

        def show(progress: View) -> None:
            nonlocal shown
            if cancel.is_set():
                raise CancelledError
            if progress.pictures or time.monotonic() > shown + PACE:
                shown = time.monotonic()
                publish((job, progress))

        last = _or_failure(work, show)
        if not cancel.is_set():
            publish((job, last))

    solara.use_thread(run, [job], intrusive_cancel=False)
    return view, made_by is job


def _or_failure(work: Callable[[Show], View], show: Show) -> View:
    try:
        return work(show)
    except InputError as error:
        return View("failure", error.faults[0], notes=error.faults[1:20])
    except Exception as error:  # left to the thread, it would leave the page working for ever
        logging.getLogger(__name__).exception("The page's work failed.")
        return View("failure", f"{type(error).__name__}: {error}")


@solara.component
def Display(view: View, fresh: bool = True) -> None:
    """While work goes on, earlier pictures hold their places, faded and without their figures."""
    earlier = solara.use_ref(view.pictures)
    if not fresh:
        view = View("working", "Working.")
    faded = view.state == "working" and not view.pictures
    earlier.current = earlier.current if faded else view.pictures
    view = replace(view, pictures=earlier.current)

    with solara.Div(classes=["status", view.state], attributes={"role": "status"}):
        solara.Text(view.headline, classes=["headline"])
        if view.run is not None:
            Download("Case", "case.toml", case_of(view.run).to_toml)
            Download("Report", "report.html", partial(pictures.report, view.run))
    with solara.Div(classes=["pictures", *["faded"] * faded]):
        for picture in view.pictures:
            source = f"data:image/png;base64,{base64.b64encode(picture.png).decode()}"
            solara.v.Html(tag="img", attributes={"src": source, "alt": picture.title})
    if view.table:
        rows = [
            _tag("tr", [_tag("td" if i else "th", [cell]) for cell in row])
            for i, row in enumerate(view.table)
        ]
        _tag("table", rows, "figures")
    if view.notes:
        _tag("ul", [_tag("li", [note]) for note in view.notes], "notes")


def _tag(tag: str, children: list[Any], classes: str = "") -> Any:
    """Strings among the children are set as text, and never read as HTML."""
    return solara.v.Html(tag=tag, children=children, class_=classes)
