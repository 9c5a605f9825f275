"""Serve the workbench to this computer alone, and only to whoever has its address."""

import os
import secrets
import socket
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path

import uvicorn
from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse, RedirectResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from analysis import Weights
from analysis.common.errors import UsageError
from digitize.archive.inputs.find import as_text
from digitize.archive.stored import layout
from digitize.workbench.app import app_of
from digitize.workbench.bench import Bench
from digitize.workbench.start.house import House
from digitize.workbench.start.routes import add_start_routes

HOST = "127.0.0.1"
_POLICY = "default-src 'self'; img-src 'self' data:; base-uri 'none'; frame-ancestors 'none'"
_HEADERS = {
    "Cache-Control": "no-store",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cross-Origin-Resource-Policy": "same-origin",
}


def serve(
    out: Path, *, port: int, reviewer: str, weights: Weights, on_ready: Callable[[str], object]
) -> None:
    """One archive's review page, until Ctrl-C. `on_ready` is given the address; port 0 is any free one."""
    if not out.is_dir() or not any(map(layout.is_recording, out.iterdir())):
        raise UsageError(f"{as_text(out)}: no recordings here; give the folder that `ctg digitize` wrote to")
    bench = Bench(out, reviewer, weights)
    with closing(bench.reading), _listening(port) as listener:
        _server(app_of(bench), listener, on_ready).run([listener])


def serve_house(house: House, folder: Path | None, *, port: int, on_ready: Callable[[str], object]) -> None:
    """The start page and every archive that is opened from it, until Ctrl-C or the page's Quit."""

    def end() -> None:
        server.should_exit = True

    with closing(house), _listening(port) as listener:
        add_start_routes(house, house.enter_given(folder) if folder else None, end)
        server = _server(house.app, listener, on_ready)
        server.run([listener])


@contextmanager
def _listening(port: int) -> Iterator[socket.socket]:
    try:
        listener = socket.create_server((HOST, port))
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno else error
        raise UsageError(f"port {port}: {cause}; choose another --port, or leave it out") from error
    with listener:
        # Connections inherit this; without it each small answer waits 40 ms for an acknowledgement.
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        yield listener


def _server(app: ASGIApp, listener: socket.socket, on_ready: Callable[[str], object]) -> uvicorn.Server:
    port, token = listener.getsockname()[1], secrets.token_urlsafe(24)
    config = uvicorn.Config(
        guarded(app, port, token),
        log_level="warning",
        access_log=False,
        lifespan="off",
        ws="none",
        proxy_headers=False,
    )
    on_ready(f"http://{HOST}:{port}/{token}/")
    return uvicorn.Server(config)


def guarded(app: ASGIApp, port: int, token: str) -> ASGIApp:
    """The token leads the path: a cookie would also go to every other port of this computer."""
    hosts = {name if port == 80 else f"{name}:{port}" for name in (HOST, "localhost")}

    async def guard(scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
                MutableHeaders(scope=message).setdefault("Content-Security-Policy", _POLICY)
            await send(message)

        headers = Headers(scope=scope)
        host = headers.get("host", "")
        given, slash, _ = scope["path"].removeprefix("/").partition("/")
        answer: ASGIApp = app
        if host not in hosts or headers.get("origin", f"http://{host}") != f"http://{host}":
            answer = PlainTextResponse("This page answers only to itself.", 403)
        elif not secrets.compare_digest(given.encode(errors="replace"), token.encode()):
            answer = PlainTextResponse("Open the whole address that the program printed.", 403)
        elif not slash:
            answer = RedirectResponse(f"/{token}/")
        await answer({**scope, "root_path": f"/{token}"}, receive, send_with_headers)

    return guard
