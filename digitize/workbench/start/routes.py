"""The requests of the start page."""

from collections.abc import Callable

from fastapi import Response
from fastapi.responses import FileResponse, RedirectResponse

from digitize.archive.corrections.changes import Model
from digitize.archive.inputs.find import as_text
from digitize.workbench.start import recent
from digitize.workbench.start.folders import describe, from_key, is_archive
from digitize.workbench.start.house import House
from digitize.workbench.start.launcher import write_launcher
from digitize.workbench.start.samples import draw_samples
from digitize.workbench.web import STATIC, as_json, mount_pages
from digitize.workbench.work.tasks import Task, Tasks, View


class Chosen(Model):
    key: str
    results_key: str | None = None


def add_start_routes(house: House, first_page: str | None, end: Callable[[], object]) -> None:
    """The bare address leads to `first_page` if there is one. `end` stops the server."""
    app, roots, tasks = house.app, house.roots, Tasks()

    @app.get("/")
    def first() -> Response:
        return RedirectResponse(first_page) if first_page else FileResponse(STATIC / "start.html")

    @app.get("/api/start")
    def start() -> Response:
        lists = {"roots": roots.folders, "recent": house.recent()}
        return as_json({name: [describe(each) for each in folders] for name, folders in lists.items()})

    @app.get("/api/folder")
    def folder(key: str) -> Response:
        return as_json(roots.listing(roots.find(key)))

    @app.get("/api/results-place")
    def results_place(key: str, results_key: str | None = None) -> Response:
        place = roots.find(results_key) if results_key else None
        return as_json(describe(house.results_in(place, roots.find(key))))

    @app.post("/api/open")
    def enter(chosen: Chosen) -> Response:
        folder = from_key(chosen.key) if from_key(chosen.key) in house.recent() else roots.find(chosen.key)
        if is_archive(folder):
            return as_json({"address": house.enter(folder)})
        place = roots.find(chosen.results_key) if chosen.results_key else None
        return as_json({"address": house.enter(folder, house.results_in(place, folder))})

    @app.post("/api/forget")
    def forget(chosen: Chosen) -> Response:
        recent.forget(from_key(chosen.key))
        return start()

    @app.post("/api/samples")
    def samples() -> Response:
        def draw_and_enter(task: Task) -> View:
            scans = draw_samples(roots.folders[0], task)
            return {"address": house.enter(scans, scans.with_name("CTG samples digitized"))}

        return as_json(tasks.start("Drawing the samples", draw_and_enter))

    @app.get("/api/task")
    async def task(number: int) -> Response:
        return as_json(tasks.view(number))

    @app.post("/api/launcher")
    def launcher() -> Response:
        return as_json({"path": as_text(write_launcher(house.stated_roots))})

    @app.post("/api/quit")
    def stop() -> Response:
        end()
        return as_json({})

    mount_pages(app)
