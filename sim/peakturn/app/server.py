"""Solara's server, set up so that nothing leaves the machine."""

import signal
import socket
import warnings
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress
from urllib.parse import urlsplit

import solara.settings
import uvicorn
from solara.server import settings
from starlette.applications import Starlette
from starlette.datastructures import Headers
from starlette.responses import PlainTextResponse
from starlette.routing import Mount
from starlette.staticfiles import StaticFiles
from starlette.types import ASGIApp, Receive, Scope, Send
from starlette.websockets import WebSocketClose

from peakturn.app.address import assets_folder, is_private, url_of
from peakturn.app.worker import stop_workers
from peakturn.model import Model
from peakturn.scenario import Scenario


def serve(scenario: Scenario, listener: socket.socket, on_ready: Callable[[], None]) -> None:
    """Serve the page until Ctrl-C."""
    Model(scenario)  # refuses what only shows in use, such as a missing file
    app: ASGIApp = _application(scenario, on_ready)
    names = {"localhost", urlsplit(url_of(listener)).hostname} if is_private(listener) else set()
    config = uvicorn.Config(
        _own_pages_only(app, names),
        log_level="warning",
        ws_per_message_deflate=False,
        timeout_graceful_shutdown=2,
    )
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with suppress(KeyboardInterrupt):
            uvicorn.Server(config).run([listener])
    finally:
        stop_workers()


def _application(scenario: Scenario, on_ready: Callable[[], None]) -> Starlette:
    _configure()
    # These read the settings as they are imported.
    from solara.server import app as scripts
    from solara.server import starlette as stock

    from peakturn.app import page

    page.served = scenario
    scripts.apps["__default__"] = scripts.AppScript(page.__name__)  # type: ignore[no-untyped-call]

    @asynccontextmanager
    async def lifespan(app: Starlette) -> AsyncIterator[None]:
        async with stock.lifespan(app):
            on_ready()
            yield

    # In front of Solara's own route, which downloads whatever solara-assets does not hold.
    assets = Mount("/_solara/cdn", StaticFiles(directory=assets_folder()))
    return Starlette(routes=[assets, *stock.routes], lifespan=lifespan)


def _configure() -> None:
    solara.settings.assets.proxy = True
    settings.main.mode = "production"
    settings.telemetry.mixpanel_enable = False
    settings.assets.fontawesome_enabled = False
    settings.theme.title, settings.theme.loader = "peakturn", "plain"
    settings.kernel.cull_timeout = "30m"
    warnings.filterwarnings("ignore", "Cookies with samesite=none")


def _own_pages_only(app: ASGIApp, names: set[str | None]) -> ASGIApp:
    """Keep out other sites that are open in the same browser. No ``names`` admits any host."""

    async def guarded(scope: Scope, receive: Receive, send: Send) -> None:
        answer = app
        if scope["type"] != "lifespan":
            headers = Headers(scope=scope)
            host = headers.get("host", "")
            same_site = headers.get("origin", f"//{host}").partition("//")[2] == host
            if not same_site or (names and urlsplit(f"//{host}").hostname not in names):
                refusal = PlainTextResponse("Open the address that peakturn viz printed.", 403)
                answer = refusal if scope["type"] == "http" else WebSocketClose()
        await answer(scope, receive, send)

    return guarded
