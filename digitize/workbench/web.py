"""What all routes share: the kind of app, its answers and its refusals."""

import json
import mimetypes
from pathlib import Path
from typing import Annotated, Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.staticfiles import StaticFiles
from pydantic import StringConstraints

from analysis.common.errors import CtgError

STATIC = Path(__file__).with_name("static")
Reviewer = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=80)]
# Python takes these from the Windows registry, where any installer may have changed them.
_MEDIA_TYPES = {".js": "text/javascript", ".css": "text/css", ".html": "text/html", ".svg": "image/svg+xml"}


class UnknownError(CtgError):
    """There is no such recording, page, folder or file."""


class ConflictError(CtgError):
    """Things are no longer as the page showed them."""


def new_app() -> FastAPI:
    # Paths hold recordings' names, and FastAPI would hand them to any OpenTelemetry that a site has set up.
    app = FastAPI(
        openapi_url=None,
        redirect_slashes=False,
        telemetry={"tracing": False, "metrics": False, "logs": False, "auto_configure": False},
    )
    app.add_exception_handler(CtgError, _refused)
    app.add_exception_handler(RequestValidationError, _refused)
    return app


def mount_pages(app: FastAPI) -> None:
    """After every route, since it takes all other paths."""
    for suffix, media_type in _MEDIA_TYPES.items():
        mimetypes.add_type(media_type, suffix)
    app.mount("/", StaticFiles(directory=STATIC, html=True))


def as_json(content: Any, status: int = 200) -> Response:
    text = json.dumps(content, separators=(",", ":"), allow_nan=False, default=lambda value: value.item())
    return Response(text, status, media_type="application/json")


def as_jpeg(content: bytes) -> Response:
    return Response(content, media_type="image/jpeg")


def _refused(_: Request, error: Exception) -> Response:
    text = str(error)
    if isinstance(error, RequestValidationError):
        fault = error.errors()[0]
        field = next((part for part in reversed(fault["loc"]) if isinstance(part, str)), "")
        text = f"{field.replace('_', ' ')}: {fault['msg'].removeprefix('Value error, ')}"
    statuses: dict[type, int] = {UnknownError: 404, ConflictError: 409}
    return as_json({"error": text}, statuses.get(type(error), 422))
