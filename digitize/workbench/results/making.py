"""Exports and studies for the browser to fetch. They wait in the state folder, where no analysis looks."""

import shutil
import zipfile
from pathlib import Path
from typing import Any

from analysis.common.atomic import replacing
from analysis.common.errors import InputError
from analysis.common.tables import TABLE_SUFFIXES, read_table
from analysis.common.tables.numbers import is_missing
from digitize.archive.batch.names import safe_name
from digitize.archive.corrections.changes import Model
from digitize.archive.export.run import Format, export_recordings
from digitize.archive.stored import layout
from digitize.workbench.work.tasks import Task, View

EXPORT, STUDY, REPORT = "export.zip", "study.zip", "study/report.html"
_EXAMPLES = 3


class Export(Model):
    format: Format
    only_ok: bool = False
    pseudonymize: bool = False


class StudyPlan(Model):
    pathological: str
    id_column: str | None = None
    include_review: bool = False
    window: str = "end"


def results_folder(out: Path) -> Path:
    return out / layout.STATE / "results"


def make_export(out: Path, asked: Export, task: Task) -> View:
    draft = results_folder(out) / "export"
    shutil.rmtree(draft, ignore_errors=True)
    try:
        exported = export_recordings(out, draft, **dict(asked), listener=task)
        _pack(draft, results_folder(out) / EXPORT)
    finally:
        shutil.rmtree(draft, ignore_errors=True)
    return {
        "written": len(exported.written),
        "left_out": len(exported.left_out),
        "unreadable": exported.unreadable,
    }


def keep_outcomes(out: Path, name: str, content: bytes) -> dict[str, Any]:
    """Keep a copy of the user's table, and say what its columns hold."""
    name_given = Path(name.replace("\\", "/"))
    if name_given.suffix.lower() not in TABLE_SUFFIXES:
        raise InputError(f"{name_given.name} is no table; save it as xlsx or CSV")
    folder = results_folder(out) / "outcomes"
    shutil.rmtree(folder, ignore_errors=True)
    path = folder / f"{safe_name(name_given.stem)}{name_given.suffix.lower()}"
    with replacing(path) as draft:
        draft.write_bytes(content)
    try:
        table = read_table(path)
    except InputError as error:
        path.unlink()
        raise InputError(str(error).replace(str(path), path.name)) from error
    columns = [
        {
            "name": column,
            "examples": [cell for cell in dict.fromkeys(table.texts(k)) if not is_missing(cell)][:_EXAMPLES],
        }
        for k, column in enumerate(table.columns)
        if column
    ]
    return {"name": path.name, "rows": len(table.rows), "columns": columns}


def make_study(out: Path, plan: StudyPlan, jobs: int | None, task: Task) -> View:
    from analysis.study.cohort.design import Design
    from analysis.study.report.tables import flow_counts
    from analysis.study.runner import run_study

    outcomes = next((results_folder(out) / "outcomes").glob("[!.]*"), None)
    if outcomes is None:
        raise InputError("first choose the table of outcomes")
    target = (results_folder(out) / REPORT).parent
    study = run_study(
        list(layout.recording_folders(out)),
        target,
        Design(outcomes=outcomes, **dict(plan)),
        jobs=jobs,
        progress=lambda _, done, total: task.progress(done, total),
    )
    _pack(target, results_folder(out) / STUDY)
    return {"flow": list(flow_counts(study.flow)), "message": study.findings.message}


def _pack(folder: Path, target: Path) -> None:
    with (
        replacing(target) as draft,
        zipfile.ZipFile(draft, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as packed,
    ):
        for path in sorted(folder.rglob("*")):
            place = path.relative_to(folder)
            if path.is_file() and not place.parts[0].startswith("."):
                packed.write(path, place)
