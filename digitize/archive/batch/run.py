"""Digitize files and folders into an output folder, carrying on where an earlier run stopped."""

import time
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import reduce
from pathlib import Path

from analysis.common import atomic
from analysis.common.errors import UsageError
from digitize.archive.batch import tasks
from digitize.archive.batch.by_hand import ByHand
from digitize.archive.batch.grouping import Group, group_files, mixed_tapes, split_by_tape
from digitize.archive.batch.hints import Hints
from digitize.archive.batch.outcome import Listener, Outcomes
from digitize.archive.batch.plan import plan_files, recall, with_companions
from digitize.archive.batch.shelf import Shelf
from digitize.archive.batch.sources import Sources, find_sources
from digitize.archive.batch.tasks import PageResult, PageTask, Survey
from digitize.archive.earlier.call import MISSING, Asked, GroupBy
from digitize.archive.earlier.lineage import Lineage
from digitize.archive.earlier.moves import Moves
from digitize.archive.earlier.recordings import load_earlier
from digitize.archive.inputs.find import as_text
from digitize.archive.manifest.cases import ListedCase
from digitize.archive.manifest.table import Manifest, match_rows, read_manifest
from digitize.archive.stored import layout, store
from digitize.archive.stored.contents import Contents, Origin, SourcePage, StoredPage
from digitize.archive.stored.disk import OutputError, writing_to
from digitize.archive.stored.keys import program_digest
from digitize.archive.stored.summary import check_summary_is_ours
from digitize.archive.workers.choice import Workers, open_workers
from digitize.reader.common.options import Options
from digitize.reader.paper.ends import Ends

# Recordings appear round by round. Workers idle for about a page at a round's end, which is 1% of this.
_FILES_PER_WORKER_AND_ROUND = 100
_FILES_IN_A_FIRST_ROUND = 4
_WORKER_DIED = "its worker died, and so did the next, perhaps for lack of memory; run again with --jobs 1"


def digitize_paths(
    inputs: Iterable[str | Path],
    out: str | Path,
    *,
    options: Options | None = None,
    group: GroupBy | None = None,
    manifest: str | Path | None = None,
    forget: Iterable[str] = (),
    jobs: int | None = 1,
    scheduler: str | None = None,
    listener: Listener | None = None,
) -> Outcomes:
    """Digitize pictures, or folders of them, and write a folder for each recording and a summary to `out`.

    An option that is left out is as in the last run on the same files, unless `forget` names it. A file that
    cannot be read stops nothing, and costs no earlier result: see `troubles` of the returned list.
    `jobs=None` uses every core; `scheduler` is the address of a Dask scheduler to use instead.
    """
    paths = [Path(inputs)] if isinstance(inputs, str | Path) else [Path(path) for path in inputs]
    with writing_to(Path(out)):
        out, listener = Path(out).resolve(), listener or Listener()
        _check_call(out, group, jobs)
        is_new = not (out / layout.SUMMARY).exists() and not (out / layout.STATE).exists()
    sources = find_sources(paths, out)
    table = None if manifest is None else read_manifest(Path(manifest))
    asked = Asked.of(options or Options(), group, table.path if table else None, forget)
    if is_new:  # A wrong call leaves no folder behind.
        sources.troubles([])
        if table:
            match_rows(table, sources.files)
    with (
        open_workers(jobs, scheduler) as workers,
        store.running(out, lambda: listener.message(store.waiting_line(out))),
    ):
        if not workers.count:
            listener.message(f"{scheduler}: waiting for workers")
        return _run(out, sources, asked, table, workers, listener)


def _check_call(out: Path, group: str | None, jobs: int | None) -> None:
    if group not in ("file", "folder", None):
        raise UsageError(f"group is 'file' or 'folder', not {group!r}")
    if jobs is not None and jobs < 1:
        raise UsageError(f"jobs is at least 1, not {jobs}")
    nearest = next((path for path in (out, *out.parents) if path.exists()), None)
    if nearest is None:
        raise OutputError(f"{as_text(out)}: its drive is not there; connect it, and run again")
    if not nearest.is_dir():
        raise UsageError(f"{as_text(out)}: a file is in the way; give a folder for the output")
    check_summary_is_ours(out)


def _run(
    out: Path, sources: Sources, asked: Asked, manifest: Manifest | None, workers: Workers, listener: Listener
) -> Outcomes:
    with store.changing(out):
        atomic.check_replaceable([out / layout.SUMMARY])
        earlier = load_earlier(out)
    closed = sources.troubles(earlier)
    files = with_companions(sources.files, sources, earlier)
    # Any file may be an earlier one under a new name, so then all are known by content before one is read.
    surveys = _survey(workers, [file.path for file in files] if earlier else [])
    digests = {path: survey.sha256 for path, survey in surveys.items()}
    moves = Moves((file for recording in earlier for file in recording.files), digests)
    plan = plan_files(files, sources, asked, manifest, recall(files, earlier, moves, digests))
    groups = group_files(plan.files)
    lineage = Lineage(earlier, moves, [group.origin for group in groups])
    for note in plan.notes:
        listener.message(note)
    with Shelf(out, groups, sources, lineage, listener, forget_missing=MISSING in asked.forget) as shelf:
        for line in *closed.values(), *plan.troubles:
            shelf.trouble(line)
        shelf.keep_out_of_reach(closed)
        _Batch(out, workers, shelf, listener, surveys, len(files)).run(groups, ByHand(lineage))
        return shelf.close()


def _survey(workers: Workers, paths: Sequence[Path]) -> dict[Path, Survey]:
    """A file that is held, as a virus scanner does for a moment, gets a second chance."""

    def once(some: Sequence[Path]) -> dict[Path, Survey]:
        results = workers.run(tasks.survey_file, some)
        return {path: survey or Survey(failure=_WORKER_DIED) for path, survey in results}

    surveys = once(paths) if paths else {}
    if held := [path for path, survey in surveys.items() if survey.held]:
        time.sleep(sum(atomic.PAUSES_S))
        surveys |= once(held)
    return surveys


def _ends(pages: Sequence[PageResult]) -> Ends | None:
    ends = [page.ends for page in pages if page.ends]
    return reduce(Ends.until, ends) if ends else None


def _tape(origin: Origin, films: Sequence[tuple[Group, list[StoredPage]]]) -> Contents:
    start_time = min((group.start_time for group, _ in films if group.start_time), default=None)
    pages = tuple(page for _, stored in films for page in stored)
    return Contents(
        "", origin, pages, start_time, case=ListedCase.gathered([group.case for group, _ in films])
    )


class _Batch:
    def __init__(
        self,
        out: Path,
        workers: Workers,
        shelf: Shelf,
        listener: Listener,
        surveys: dict[Path, Survey],
        files: int,
    ) -> None:
        self._out, self._workers, self._shelf, self._listener = out, workers, shelf, listener
        self._surveys, self._files, self._files_done = surveys, files, 0.0

    def run(self, groups: Sequence[Group], by_hand: ByHand) -> None:
        """Tapes and what a person has merged come last, since any file may hold one more of their pages."""
        self._listener.progress(0, self._files)
        tapes: defaultdict[Origin, list[tuple[Group, list[StoredPage]]]] = defaultdict(list)
        hints = Hints(self._listener)
        for some in self._rounds(groups):
            ready = []
            for group, read in zip(some, self._read(some), strict=True):
                pages = by_hand.sift(group, read)
                doubts = group.doubts + (mixed_tapes(pages) if group.origin.by == "manifest" else ())
                for origin, stored in split_by_tape(group.origin, pages).items():
                    wanted = Contents(
                        "", origin, tuple(stored), group.start_time, doubts, group.ordered, case=group.case
                    )
                    if origin.by == "tape":
                        tapes[origin].append((group, stored))
                    elif contents := self._shelf.place(wanted):
                        ready.append((contents, _ends(pages)))
            self._write(hints.noted(ready))
        last = [*by_hand.renewed(), *(_tape(origin, films) for origin, films in tapes.items())]
        self._write([self._shelf.place(wanted) for wanted in last])

    def _rounds(self, groups: Sequence[Group]) -> Iterator[list[Group]]:
        some: list[Group] = []
        room, files = (
            0,
            _FILES_IN_A_FIRST_ROUND if self._listener.is_watching else _FILES_PER_WORKER_AND_ROUND,
        )
        for group in groups:
            if not some:
                room = files * max(1, self._workers.count)
                files = min(2 * files, _FILES_PER_WORKER_AND_ROUND)
            some.append(group)
            room -= len(group.files)
            if room <= 0:
                yield some
                some = []
        if some:
            yield some

    def _read(self, groups: Sequence[Group]) -> list[list[PageResult]]:
        paths = [file.path for group in groups for file, _ in group.files]
        surveys = {path: self._surveys.pop(path) for path in paths if path in self._surveys}
        surveys |= _survey(self._workers, [path for path in paths if path not in surveys])
        planned = [list(self._page_tasks(group, surveys)) for group in groups]
        results = {}
        for task, result in self._workers.run(tasks.read_source_page, (t for each in planned for t in each)):
            results[task.source] = result or tasks.store_failure(task, _WORKER_DIED)
            self._files_done += 1 / task.survey.pages
            self._listener.progress(self._files_done, self._files)
        for source, page in results.items():
            if page.fault:
                self._shelf.keep_despite(source, page.fault, whole_file=bool(surveys[source.path].failure))
        return [[results[task.source] for task in each] for each in planned]

    def _page_tasks(self, group: Group, surveys: dict[Path, Survey]) -> Iterator[PageTask]:
        for file, options in group.files:
            survey = surveys[file.path]
            for index in range(survey.pages):
                label = f"{file.label} page {index + 1}" if survey.pages > 1 else file.label
                source = SourcePage(file.path, survey.sha256, index, label)
                yield PageTask(self._out, source, survey, options, program_digest())

    def _write(self, recordings: Sequence[Contents | None]) -> None:
        due = ((self._out, each) for each in recordings if each and not self._shelf.keep_if_finished(each))
        for task, draft in self._workers.run(tasks.draft_contents, due):
            self._shelf.publish(task[1], draft or tasks.draft_failure(task, _WORKER_DIED))
