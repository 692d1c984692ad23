"""Serves the page to this machine alone, with nothing fetched from any other."""

import os
import socket
import sys
import warnings
from collections.abc import Callable
from functools import lru_cache
from types import ModuleType
from typing import Any

import solara
import uvicorn
from solara.server import settings
from starlette.applications import Starlette
from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse
from starlette.routing import Mount
from starlette.staticfiles import StaticFiles
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from nashgrid.agents.errors import InputError
from nashgrid.app.jobs import stop_all
from nashgrid.app.page import Page
from nashgrid.app.study import Desk
from nashgrid.scenarios.case.case import Case

HOST = "127.0.0.1"
POLICY = "default-src 'self' 'unsafe-inline' 'unsafe-eval' data: blob:; frame-ancestors 'none'"
"""The browser may load nothing from another address."""
MOST_BROWSERS = 4
"""The server remembers the work of so many, each by its cookie."""


def serve(case: Case, port: int, ready: Callable[[str], None]) -> None:
    """Run until interrupted. `ready` is given the page's address. Port 0 takes any free one."""
    try:
        listener = socket.create_server((HOST, port))
    except OSError as error:
        reason = os.strerror(error.errno or 0)
        raise InputError(f"Port {port} cannot be used: {reason}. Choose another port.") from None
    with listener:
        application = local_only(_application(case))
        config = uvicorn.Config(application, log_level="warning", timeout_graceful_shutdown=2)
        ready(f"http://{HOST}:{listener.getsockname()[1]}")
        try:
            uvicorn.Server(config).run([listener])
        finally:
            stop_all()


def _application(case: Case) -> Starlette:
    # Set here and not in the environment, so that nothing there can turn them back.
    settings.telemetry.mixpanel_enable = False
    settings.main.mode = "production"  # any other has the page call Solara's site
    solara.settings.assets.proxy = True
    settings.theme.show_banner = False
    settings.theme.title, settings.theme.loader = "nashgrid", "plain"
    settings.kernel.cull_timeout = "10m"  # a lost page is then freed
    warnings.filterwarnings("ignore", "Cookies with samesite=none")  # advice on embedding

    @lru_cache(MOST_BROWSERS)
    def desk(session: str) -> Desk:
        return Desk(case)

    @solara.component
    def Opened() -> None:
        Page(solara.use_memo(lambda: desk(solara.get_session_id()), []))

    @solara.component
    def Layout(children: list[Any]) -> None:
        solara.Div(children=children)

    # Solara finds a page by the name of its module, and gives it no arguments.
    module: Any = ModuleType("nashgrid_page")
    module.__file__, module.Page, module.Layout = __file__, Opened, Layout
    sys.modules[module.__name__] = module
    os.environ["SOLARA_APP"] = module.__name__
    from solara.server.starlette import app

    # Solara's own route would download any script that is not installed.
    app.routes.insert(
        0, Mount("/_solara/cdn", StaticFiles(directory=settings.assets.proxy_cache_dir))
    )
    return app


def local_only(application: ASGIApp) -> ASGIApp:
    """Refuse what another site's page asks through the user's browser, since a case is private."""

    async def guarded(scope: Scope, receive: Receive, send: Send) -> None:
        async def with_policy(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message)["Content-Security-Policy"] = POLICY
            await send(message)

        if scope["type"] == "lifespan" or _is_local(Headers(scope=scope)):
            await application(scope, receive, with_policy)
        elif scope["type"] == "websocket":
            await send({"type": "websocket.close"})
        else:
            await PlainTextResponse(f"Open this page at {HOST}.", 403)(scope, receive, send)

    return guarded


def _is_local(headers: Headers) -> bool:
    host = headers.get("host", "")
    same_origin = headers.get("origin", f"http://{host}") == f"http://{host}"
    return host.partition(":")[0] in (HOST, "localhost") and same_origin
