"""Digitize files and folders into an output folder, carrying on where an earlier run stopped."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from analysis.common.errors import UsageError
from digitize.archive.batch import tasks
from digitize.archive.batch.grouping import (
    Group,
    GroupBy,
    group_files,
    mixed_tapes,
    printed_speed,
    split_by_tape,
)
from digitize.archive.batch.outcome import Listener, Outcome
from digitize.archive.batch.shelf import Shelf
from digitize.archive.batch.tasks import PageResult, PageTask, Survey
from digitize.archive.inputs.find import as_text, find_pictures, natural_key
from digitize.archive.manifest.table import read_manifest
from digitize.archive.stored import layout, store
from digitize.archive.stored.contents import Contents, Origin, SourcePage, StoredPage
from digitize.archive.stored.keys import program_digest
from digitize.archive.stored.summary import check_summary_is_ours
from digitize.archive.workers.choice import Workers, open_workers
from digitize.reader.common.options import Options

# Recordings appear round by round. Workers idle for about a page at a round's end, which is 1% of this.
_FILES_PER_WORKER_AND_ROUND = 100
_WORKER_DIED = "its worker died, and so did the next, perhaps for lack of memory; run again with --jobs 1"


def digitize_paths(
    inputs: Iterable[str | Path],
    out: str | Path,
    *,
    options: Options | None = None,
    group: GroupBy = "file",
    manifest: str | Path | None = None,
    jobs: int | None = 1,
    scheduler: str | None = None,
    listener: Listener | None = None,
) -> list[Outcome]:
    """Digitize pictures, or folders of them, and write a folder for each recording and a summary to `out`.

    A file that cannot be read fails its page and stops nothing. `jobs=None` uses every core; `scheduler`
    is the address of a Dask scheduler to use instead.
    """
    paths = [Path(inputs)] if isinstance(inputs, str | Path) else [Path(path) for path in inputs]
    out, listener = Path(out).resolve(), listener or Listener()
    _check_call(out, group, jobs)
    files = find_pictures(paths, skip=lambda folder: folder.resolve() == out or layout.is_recording(folder))
    if not files:
        raise UsageError(f"{', '.join(map(as_text, paths))}: no pictures or PDFs were found there")
    table = None if manifest is None else read_manifest(Path(manifest))
    groups, notes = group_files(files, group, options or Options(), table)
    for note in notes:
        listener.message(note)
    with (
        open_workers(jobs, scheduler) as workers,
        store.running(out, lambda: listener.message(f"{out}: waiting for another run on it to end")),
        Shelf(out, groups, paths, listener) as shelf,
    ):
        if not workers.count:
            listener.message(f"{scheduler}: waiting for workers")
        _Batch(out, workers, shelf, listener, len(files)).run(groups)
        shelf.clear_superseded()
    return sorted(shelf.outcomes, key=lambda outcome: natural_key(outcome.name))


def _check_call(out: Path, group: str, jobs: int | None) -> None:
    if group not in ("file", "folder"):
        raise UsageError(f"group is 'file' or 'folder', not {group!r}")
    if jobs is not None and jobs < 1:
        raise UsageError(f"jobs is at least 1, not {jobs}")
    if not next(path for path in (out, *out.parents) if path.exists()).is_dir():
        raise UsageError(f"{as_text(out)}: a file is in the way; give a folder for the output")
    check_summary_is_ours(out)


class _Batch:
    def __init__(self, out: Path, workers: Workers, shelf: Shelf, listener: Listener, files: int) -> None:
        self._out, self._workers, self._shelf, self._listener = out, workers, shelf, listener
        self._files, self._files_done = files, 0.0

    def run(self, groups: Sequence[Group]) -> None:
        """Tapes come last, since any file may hold one more of their exposures."""
        self._listener.progress(0, self._files)
        tapes: defaultdict[Origin, list[StoredPage]] = defaultdict(list)
        tape_starts: dict[Origin, str] = {}
        for some in self._rounds(groups):
            ready = []
            for group, pages in zip(some, self._read(some), strict=True):
                doubts = group.doubts + (mixed_tapes(pages) if group.origin.by == "manifest" else ())
                for origin, stored in split_by_tape(group.origin, pages).items():
                    if origin.by != "tape":
                        ready.append(self._shelf.place(origin, stored, group.start_time, doubts))
                        continue
                    tapes[origin] += stored
                    if group.start_time:
                        tape_starts[origin] = min(group.start_time, tape_starts.get(origin, group.start_time))
            self._write(ready)
        self._write(
            [self._shelf.place(origin, pages, tape_starts.get(origin)) for origin, pages in tapes.items()]
        )

    def _rounds(self, groups: Sequence[Group]) -> Iterator[list[Group]]:
        some: list[Group] = []
        room = 0
        for group in groups:
            if not some:
                room = _FILES_PER_WORKER_AND_ROUND * max(1, self._workers.count)
            some.append(group)
            room -= len(group.files)
            if room <= 0:
                yield some
                some = []
        if some:
            yield some

    def _read(self, groups: Sequence[Group]) -> list[list[PageResult]]:
        paths = [file.path for group in groups for file, _ in group.files]
        surveys = {
            path: survey or Survey(failure=_WORKER_DIED)
            for path, survey in self._workers.run(tasks.survey_file, paths)
        }
        planned = [list(self._page_tasks(group, surveys)) for group in groups]
        results = {}
        for task, result in self._workers.run(tasks.read_source_page, (t for each in planned for t in each)):
            results[task.source] = result or tasks.store_failure(task, _WORKER_DIED)
            self._files_done += 1 / task.survey.pages
            self._listener.progress(self._files_done, self._files)
        # Monitors print their speed only now and then: a page without it is tried again with the others'.
        again = [
            replace(task, options=replace(task.options, speed_cm_min=speed))
            for each in planned
            if (speed := printed_speed([results[task.source] for task in each]))
            for task in each
            if results[task.source].refused and task.options.speed_cm_min is None
        ]
        for task, result in self._workers.run(tasks.read_source_page, again):
            results[task.source] = result or tasks.store_failure(task, _WORKER_DIED)
        return [[results[task.source] for task in each] for each in planned]

    def _page_tasks(self, group: Group, surveys: dict[Path, Survey]) -> Iterator[PageTask]:
        for file, options in group.files:
            survey = surveys[file.path]
            for index in range(survey.pages):
                label = f"{file.label} page {index + 1}" if survey.pages > 1 else file.label
                source = SourcePage(file.path, survey.sha256, index, label)
                yield PageTask(self._out, source, survey, options, program_digest())

    def _write(self, recordings: Sequence[Contents]) -> None:
        due = ((self._out, contents) for contents in recordings if not self._shelf.keep_if_finished(contents))
        for task, draft in self._workers.run(tasks.draft_contents, due):
            self._shelf.publish(task[1], draft or tasks.draft_failure(task, _WORKER_DIED))
