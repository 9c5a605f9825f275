"""The requests that start, watch and pause work."""

from fastapi import FastAPI, Response

from digitize.workbench.bench import Bench
from digitize.workbench.notebook import Answers
from digitize.workbench.review import pictures
from digitize.workbench.review.desk import Desk
from digitize.workbench.web import as_jpeg, as_json
from digitize.workbench.work.trial import trial_folder

_TRIAL_PICTURE_PX = (2000, 1000)


def add_work_routes(app: FastAPI, bench: Bench) -> None:
    reading = bench.reading

    @app.get("/api/reading")
    def progress() -> Response:
        return as_json(reading.view() | {"task": bench.tasks.running})

    @app.post("/api/reading/answers")
    def answer(answers: Answers) -> Response:
        reading.answer(answers)
        return progress()

    @app.post("/api/reading/abandon")
    def abandon() -> Response:
        reading.abandon()
        return progress()

    @app.post("/api/reading/pause")
    def pause() -> Response:
        reading.pause()
        return progress()

    @app.post("/api/reading/resume")
    def resume() -> Response:
        reading.resume()
        return progress()

    @app.get("/api/trial-picture")
    def trial_picture(name: str) -> Response:
        return as_jpeg(pictures.thumbnail(Desk(trial_folder(bench.out)).folder(name), _TRIAL_PICTURE_PX))

    @app.get("/api/task")
    async def task(number: int) -> Response:
        return as_json(bench.tasks.view(number))
