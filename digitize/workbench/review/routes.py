"""The requests that the page makes. Names travel as parameters, never as parts of a path."""

import json
import mimetypes
from pathlib import Path
from typing import Annotated, Any

from fastapi import FastAPI, Query, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.staticfiles import StaticFiles
from pydantic import StringConstraints

from analysis import Weights
from analysis.common.errors import CtgError, InputError
from digitize.archive.corrections.changes import DipChange, Marks, Model
from digitize.archive.corrections.pages import calibrate_marks
from digitize.archive.stored.recording import find_source
from digitize.reader.common.arrays import Pixels
from digitize.workbench.review import pictures, views
from digitize.workbench.review.desk import ConflictError, Desk, Opened, UnknownError
from digitize.workbench.review.proposals import Proposal, carry_out
from digitize.workbench.review.queue import list_queue
from digitize.workbench.review.tables import count_outdated, renew_tables

Index = Annotated[int, Query(ge=0)]
_STATUS: dict[type, int] = {UnknownError: 404, ConflictError: 409}
# Python takes these from the Windows registry, where any installer may have changed them.
_MEDIA_TYPES = {".js": "text/javascript", ".css": "text/css", ".html": "text/html", ".svg": "image/svg+xml"}


class Save(Model):
    revision: str
    reviewer: Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=80)]
    proposal: Proposal


def build_app(out: Path, reviewer: str, weights: Weights) -> FastAPI:
    # Paths hold recordings' names, and FastAPI would hand them to any OpenTelemetry that a site has set up.
    app = FastAPI(
        openapi_url=None,
        redirect_slashes=False,
        telemetry={"tracing": False, "metrics": False, "logs": False, "auto_configure": False},
    )
    desk, pages, analysing = Desk(out), pictures.Pages(), dict[str, int]()

    def pixels(opened: Opened, page: int) -> Pixels:
        if page >= len(opened.contents.pages):
            raise UnknownError("the recording has no such page")
        return pages.pixels(opened.folder, opened.contents.pages[page])

    def shown(opened: Opened) -> Response:
        with desk.lock:
            return _json(views.recording_view(opened, weights) | {"outdated": count_outdated(out)})

    @app.get("/api/queue")
    def queue() -> Response:
        with desk.lock:
            facts = {"folder": out.name, "reviewer": reviewer, "outdated": count_outdated(out)}
            return _json(facts | {"rows": list_queue(out)})

    @app.get("/api/thumbnail")
    def thumbnail(name: str) -> Response:
        with desk.lock:
            return _jpeg(pictures.thumbnail(desk.folder(name)))

    @app.get("/api/recording")
    def recording(name: str) -> Response:
        return shown(desk.open(name))

    @app.post("/api/recording")
    def save(name: str, asked: Save) -> Response:
        return shown(
            desk.save(
                name,
                asked.revision,
                lambda at: carry_out(asked.proposal, at.conclusion, asked.reviewer, lambda k: pixels(at, k)),
            )
        )

    @app.get("/api/sources")
    def sources(name: str) -> Response:
        """The scans that are no longer what was digitized."""
        opened, troubles = desk.open(name), []
        for source in {page.source.path: page.source for page in opened.contents.pages}.values():
            try:
                if source.sha256:
                    find_source(opened.folder, source)
            except InputError as error:
                troubles.append(f"{source.label}: {error}")
        return _json(troubles)

    @app.get("/api/page")
    def page(name: str, page: Index) -> Response:
        opened = desk.open(name)
        picture = pixels(opened, page)
        return _json(views.page_view(opened.conclusion, page, picture))

    @app.get("/api/page-tile")
    def page_tile(
        name: str,
        page: Index,
        factor: Annotated[int, Query(ge=1, le=256)],
        column: Index,
        row: Index,
        boost: bool = False,
    ) -> Response:
        return _jpeg(pictures.page_tile(pixels(desk.open(name), page), factor, column, row, boost=boost))

    @app.get("/api/strip-tile")
    def strip_tile(
        name: str,
        page: Index,
        strip: Index,
        px_per_mm: Annotated[int, Query(ge=1, le=16)],
        column: Index,
        boost: bool = False,
        piece: Index = 0,
    ) -> Response:
        opened = desk.open(name)
        picture = pixels(opened, page)
        for each in opened.conclusion.strips:
            if (each.page, each.number, each.piece) == (page, strip, piece):
                return _jpeg(pictures.strip_tile(picture, each.calibration, px_per_mm, column, boost=boost))
        raise UnknownError("the page has no such strip")

    @app.post("/api/try-marks")
    def try_marks(name: str, page: Index, marks: Marks) -> Response:
        height, width = pixels(desk.open(name), page).shape[:2]
        return _json(views.grid_view(calibrate_marks(marks, (width, height))))

    @app.post("/api/try-dip")
    def try_dip(name: str, dip: DipChange) -> Response:
        return _json(views.dips_view(desk.open(name).conclusion, weights, dip))

    @app.post("/api/analysis")
    def analyse() -> Response:
        with desk.lock:
            analysing.clear()
            renew_tables(out, weights, lambda done, total: analysing.update(done=done, total=total))
        return _json({"outdated": count_outdated(out)})

    @app.get("/api/analysis")
    async def analysis_progress() -> Response:
        return _json(analysing)

    app.add_exception_handler(CtgError, _refused)
    app.add_exception_handler(RequestValidationError, _refused)
    for suffix, media_type in _MEDIA_TYPES.items():
        mimetypes.add_type(media_type, suffix)
    app.mount("/", StaticFiles(directory=Path(__file__).with_name("static"), html=True))
    return app


def _refused(_: Request, error: Exception) -> Response:
    text = str(error)
    if isinstance(error, RequestValidationError):
        fault = error.errors()[0]
        field = next((part for part in reversed(fault["loc"]) if isinstance(part, str)), "")
        text = f"{field.replace('_', ' ')}: {fault['msg'].removeprefix('Value error, ')}"
    return _json({"error": text}, _STATUS.get(type(error), 422))


def _json(content: Any, status: int = 200) -> Response:
    text = json.dumps(content, separators=(",", ":"), allow_nan=False, default=lambda value: value.item())
    return Response(text, status, media_type="application/json")


def _jpeg(content: bytes) -> Response:
    return Response(content, media_type="image/jpeg")
