"""`nashgrid app`"""

import importlib.metadata
import threading
import webbrowser
from contextlib import suppress
from typing import Annotated

import typer

from nashgrid.commands import common
from nashgrid.commands.main_job import CASE
from nashgrid.text.terminal import Terminal

Port = Annotated[
    int,
    typer.Option("--port", metavar="N", min=0, max=65535, help="0 takes any port that is free."),
]


def live_market(
    name: common.CaseName = CASE,
    port: Port = 8765,
    no_open: Annotated[bool, typer.Option("--no-open", help="Do not open a browser.")] = False,
    settings: common.Settings = None,
    plugins: common.Plugins = None,
) -> None:
    """Play with a market in the browser."""
    from nashgrid.agents.errors import InputError

    try:
        importlib.metadata.version("solara-assets")
    except importlib.metadata.PackageNotFoundError:
        raise InputError(
            "The app needs the extra `app`. In nashgrid's folder, run `make app` or"
            ' `pip install ".[app]"`.'
        ) from None
    terminal = Terminal()
    case = common.open_case(name, settings, plugins, terminal)

    from nashgrid.app.server import serve

    def ready(address: str) -> None:
        terminal.headline(f"Open {address}")
        terminal.say("Press Ctrl+C to stop.")
        if not no_open:  # some browsers do not return until they are closed
            threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()

    with suppress(KeyboardInterrupt):  # the usual way to end
        serve(case, port, ready)
