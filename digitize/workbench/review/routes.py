"""The requests that the page makes. Names travel as parameters, never as parts of a path."""

from typing import Annotated

from fastapi import FastAPI, Query, Response

from analysis.common.errors import InputError
from digitize.archive.corrections.changes import DipChange, Marks, Model
from digitize.archive.corrections.pages import calibrate_marks
from digitize.archive.stored.recording import find_source
from digitize.reader.common.arrays import Pixels
from digitize.workbench.bench import Bench
from digitize.workbench.review import pictures, views
from digitize.workbench.review.desk import Opened
from digitize.workbench.review.proposals import Proposal, carry_out
from digitize.workbench.review.queue import list_queue
from digitize.workbench.review.tables import count_outdated, renew_tables
from digitize.workbench.web import Reviewer, UnknownError, as_jpeg, as_json

Index = Annotated[int, Query(ge=0)]


class Save(Model):
    revision: str
    reviewer: Reviewer
    proposal: Proposal


def add_review_routes(app: FastAPI, bench: Bench) -> None:
    out, desk, weights = bench.out, bench.desk, bench.weights
    pages, analysing = pictures.Pages(), dict[str, int]()

    def pixels(opened: Opened, page: int) -> Pixels:
        if page >= len(opened.contents.pages):
            raise UnknownError("the recording has no such page")
        return pages.pixels(opened.folder, opened.contents.pages[page])

    def shown(opened: Opened) -> Response:
        with desk.lock:
            return as_json(views.recording_view(opened, weights) | {"outdated": count_outdated(out)})

    @app.get("/api/queue")
    def queue() -> Response:
        with desk.lock:
            facts = {"folder": out.name, "reviewer": bench.reviewer, "outdated": count_outdated(out)}
            return as_json(facts | {"rows": list_queue(bench.catalogue.rows())})

    @app.get("/api/thumbnail")
    def thumbnail(name: str) -> Response:
        with desk.lock:
            return as_jpeg(pictures.thumbnail(desk.folder(name)))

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
        return as_json(troubles)

    @app.get("/api/page")
    def page(name: str, page: Index) -> Response:
        opened = desk.open(name)
        picture = pixels(opened, page)
        return as_json(views.page_view(opened.conclusion, page, picture))

    @app.get("/api/page-tile")
    def page_tile(
        name: str,
        page: Index,
        factor: Annotated[int, Query(ge=1, le=256)],
        column: Index,
        row: Index,
        boost: bool = False,
    ) -> Response:
        return as_jpeg(pictures.page_tile(pixels(desk.open(name), page), factor, column, row, boost=boost))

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
                return as_jpeg(pictures.strip_tile(picture, each.calibration, px_per_mm, column, boost=boost))
        raise UnknownError("the page has no such strip")

    @app.get("/api/writing")
    def writing(name: str) -> Response:
        opened = desk.open(name)
        return as_json(views.writing_view(opened, lambda page: pixels(opened, page)))

    @app.post("/api/try-marks")
    def try_marks(name: str, page: Index, marks: Marks) -> Response:
        height, width = pixels(desk.open(name), page).shape[:2]
        return as_json(views.grid_view(calibrate_marks(marks, (width, height))))

    @app.post("/api/try-dip")
    def try_dip(name: str, dip: DipChange) -> Response:
        return as_json(views.dips_view(desk.open(name).conclusion, weights, dip))

    @app.post("/api/analysis")
    def analyse() -> Response:
        with desk.lock:
            analysing.clear()
            renew_tables(out, weights, lambda done, total: analysing.update(done=done, total=total))
        return as_json({"outdated": count_outdated(out)})

    @app.get("/api/analysis")
    async def analysis_progress() -> Response:
        return as_json(analysing)
