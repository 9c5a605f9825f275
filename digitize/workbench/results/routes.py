"""The requests that make results and hand them out."""

from pathlib import Path
from typing import Literal

from fastapi import FastAPI, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import FileResponse

from analysis.common.errors import InputError
from digitize.archive.export.naming import CODES
from digitize.workbench.bench import Bench
from digitize.workbench.results import making
from digitize.workbench.web import UnknownError, as_json

_MOST_TABLE_BYTES = 100e6
_XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
# The report has its styles and figures within it. It may run nothing and load nothing.
_REPORT_POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:; frame-ancestors 'none'"


def add_results_routes(app: FastAPI, bench: Bench) -> None:
    out, results = bench.out, making.results_folder(bench.out)
    files = {"export": results / making.EXPORT, "study": results / making.STUDY, "codes": out / CODES}

    @app.get("/api/summary.xlsx")
    def summary() -> Response:
        from digitize.workbench.results.workbook import summary_workbook

        headers = {"Content-Disposition": 'attachment; filename="summary.xlsx"'}
        return Response(summary_workbook(bench.catalogue.rows()), media_type=_XLSX, headers=headers)

    @app.get("/api/results")
    def made() -> Response:
        """When each file was made, for a page that was closed meanwhile."""
        return as_json({name: path.stat().st_mtime for name, path in files.items() if path.is_file()})

    @app.post("/api/export")
    def export(asked: making.Export) -> Response:
        return as_json(bench.tasks.start("Exporting", lambda task: making.make_export(out, asked, task)))

    @app.post("/api/outcomes")
    async def outcomes(name: str, request: Request) -> Response:
        content = bytearray()
        async for part in request.stream():
            content += part
            if len(content) > _MOST_TABLE_BYTES:
                raise InputError(f"{name} is too large for a table of outcomes")
        return as_json(await run_in_threadpool(making.keep_outcomes, out, name, bytes(content)))

    @app.post("/api/study")
    def study(plan: making.StudyPlan) -> Response:
        return as_json(
            bench.tasks.start(
                "Running the study", lambda task: making.make_study(out, plan, bench.jobs, task)
            )
        )

    @app.get("/api/report")
    def report() -> Response:
        return FileResponse(
            _made(results / making.REPORT), headers={"Content-Security-Policy": _REPORT_POLICY}
        )

    @app.get("/api/download")
    def download(what: Literal["export", "study", "codes"]) -> Response:
        return FileResponse(_made(files[what]), filename=files[what].name)


def _made(path: Path) -> Path:
    if not path.is_file() or path.is_symlink():
        raise UnknownError("that has not been made yet")
    return path
