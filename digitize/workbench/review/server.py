"""Serve the review page to this computer alone, and only to whoever has its address."""

import os
import secrets
import socket
from collections.abc import Callable
from pathlib import Path

import uvicorn
from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse, RedirectResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from analysis import Weights
from analysis.common.errors import UsageError
from digitize.archive.inputs.find import as_text
from digitize.archive.stored import layout
from digitize.workbench.review.routes import build_app

HOST = "127.0.0.1"
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; base-uri 'none'; frame-ancestors 'none'",
    "Cache-Control": "no-store",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cross-Origin-Resource-Policy": "same-origin",
}


def serve(
    out: Path, *, port: int, reviewer: str, weights: Weights, on_ready: Callable[[str], object]
) -> None:
    """Until Ctrl-C. `on_ready` is given the address; port 0 is any free one."""
    if not out.is_dir() or not any(map(layout.is_recording, out.iterdir())):
        raise UsageError(f"{as_text(out)}: no recordings here; give the folder that `ctg digitize` wrote to")
    try:
        listener = socket.create_server((HOST, port))
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno else error
        raise UsageError(f"port {port}: {cause}; choose another --port, or leave it out") from error
    with listener:
        # Connections inherit this; without it each small answer waits 40 ms for an acknowledgement.
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        port, token = listener.getsockname()[1], secrets.token_urlsafe(24)
        app = guarded(build_app(out.resolve(), reviewer, weights), port, token)
        config = uvicorn.Config(
            app, log_level="warning", access_log=False, lifespan="off", ws="none", proxy_headers=False
        )
        on_ready(f"http://{HOST}:{port}/{token}/")
        uvicorn.Server(config).run([listener])


def guarded(app: ASGIApp, port: int, token: str) -> ASGIApp:
    """The token leads the path: a cookie would also go to every other port of this computer."""
    hosts = {name if port == 80 else f"{name}:{port}" for name in (HOST, "localhost")}

    async def guard(scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        headers = Headers(scope=scope)
        host = headers.get("host", "")
        given, slash, _ = scope["path"].removeprefix("/").partition("/")
        answer: ASGIApp = app
        if host not in hosts or headers.get("origin", f"http://{host}") != f"http://{host}":
            answer = PlainTextResponse("This page answers only to itself.", 403)
        elif not secrets.compare_digest(given.encode(errors="replace"), token.encode()):
            answer = PlainTextResponse("Open the whole address that `ctg review` printed.", 403)
        elif not slash:
            answer = RedirectResponse(f"/{token}/")
        await answer({**scope, "root_path": f"/{token}"}, receive, send_with_headers)

    return guard
