"""The recordings of an output folder during a run: what stays, what is renewed and what goes."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Self

from analysis.common.errors import CtgError, InputError
from digitize.archive.batch.grouping import Group
from digitize.archive.batch.names import Names
from digitize.archive.batch.outcome import Listener, Outcome
from digitize.archive.batch.tasks import cache_file, draft_contents
from digitize.archive.inputs.find import absolute, path_key
from digitize.archive.stored import layout, store
from digitize.archive.stored.contents import Contents, Origin, SourcePage, StoredPage
from digitize.archive.stored.record import Record, contents_of, corrections_digest, load_record
from digitize.archive.stored.recording import load_contents
from digitize.archive.stored.summary import write_summary
from digitize.reader.common.doubt import Doubt


class Shelf:
    """On leaving, however early, it writes the summary of what is there."""

    def __init__(
        self, out: Path, groups: Sequence[Group], inputs: Sequence[Path], listener: Listener
    ) -> None:
        self._out, self._listener = out, listener
        self._inputs = {absolute(path) for path in inputs}
        self._files = {file.path for group in groups for file, _ in group.files}
        self._names = Names(out, [group.origin for group in groups], self._files)
        self._digests: set[str] = set()
        self._used_keys: set[str] = set()
        self._dropped_keys: set[str] = set()
        self.outcomes: list[Outcome] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, *_: object) -> None:
        try:
            write_summary(self._out)
        except CtgError:
            if kind is None:
                raise

    def place(
        self,
        origin: Origin,
        pages: Sequence[StoredPage],
        start_time: str | None,
        doubts: tuple[Doubt, ...] = (),
    ) -> Contents:
        """Name a recording. A tape keeps the exposures that earlier runs found on other films."""
        contents = Contents(self._names.give(origin, pages), origin, tuple(pages), start_time, doubts)
        if (earlier := self._earlier(contents.name)) is None:
            return contents
        self._dropped_keys.update(page.key for page in earlier.pages)
        if origin.by != "tape" or earlier.origin != origin:
            return contents
        here = {page.source.sha256 for page in pages}
        elsewhere = [
            page
            for page in earlier.pages
            if page.source.sha256 not in here
            and not self._is_input(page.source.path)
            and page.reading_file.exists()
        ]
        merged = sorted(
            [*elsewhere, *pages], key=lambda page: (path_key(page.source.path), page.source.index)
        )
        return replace(
            contents,
            pages=tuple(merged),
            start_time=start_time or (earlier.start_time if elsewhere else None),
        )

    def keep_if_finished(self, contents: Contents) -> bool:
        folder = self._out / contents.name
        try:
            record = load_record(folder)
        except InputError:
            return False
        stored = contents_of(folder, record)
        finished = (
            record["finished"]
            and _essence(stored) == _essence(contents)
            and record["corrections_sha256"] == corrections_digest(folder)
            and (record["status"] == "failed" or (folder / layout.SERIES).exists())
        )
        if finished:
            self._report(folder, record, unchanged=True)
        return bool(finished)

    def publish(self, contents: Contents, draft: Path) -> None:
        folder = self._out / contents.name
        with store.changing(self._out):
            if load_record(draft)["corrections_sha256"] != corrections_digest(folder):
                draft = draft_contents((self._out, contents))  # Someone was reviewing it meanwhile.
            store.publish(draft, folder)
            self._report(folder, load_record(folder), unchanged=False)

    def clear_superseded(self) -> None:
        """Withdraw recordings whose files have all gone into others, and forget replaced readings."""
        for name in self._names.others():
            earlier = self._earlier(name)
            if earlier and all(self._is_taken(page.source) for page in earlier.pages):
                self._dropped_keys.update(page.key for page in earlier.pages)
                store.withdraw(self._out / name)
                line = f"{name}: withdrawn, since its files now belong to another recording"
                if (self._out / name / layout.CORRECTIONS).exists():
                    line += "; its corrections stay in its folder and do not carry over"
                self._listener.message(line)
        for key in self._dropped_keys - self._used_keys:
            for suffix in ".npz", ".jpg":
                with suppress(OSError):
                    if key.isalnum():
                        cache_file(self._out, key).with_suffix(suffix).unlink()

    def _earlier(self, name: str) -> Contents | None:
        try:
            return load_contents(self._out / name)
        except InputError:
            return None

    def _is_taken(self, source: SourcePage) -> bool:
        """Whether this run has read the file, in its old place or renamed."""
        return source.path in self._files or (source.sha256 in self._digests and not source.path.exists())

    def _is_input(self, path: Path) -> bool:
        return not self._inputs.isdisjoint([path, *path.parents])

    def _report(self, folder: Path, record: Record, *, unchanged: bool) -> None:
        pages = record["pages"]
        self._used_keys.update(page["key"] for page in pages)
        self._digests.update(source["sha256"] for source in record["sources"] if source["sha256"])
        failed = record["status"] == "failed"
        causes = [(page["label"], page["failure"] or (failed and page["skipped"])) for page in pages]
        lines = [f"{label}: {cause}" for label, cause in causes if cause]
        for line in lines or (record["reasons"] if failed else ()):
            self._listener.message(line)
        self.outcomes.append(
            Outcome(
                folder,
                record["status"],
                tuple(record["reasons"]),
                record["duration_s"],
                len(pages),
                record["checks"]["fhr_found"],
                unchanged,
            )
        )


def _essence(contents: Contents) -> object:
    """The contents, wherever their files are stored. Sizes give away one that was deleted or cut short."""
    pages = [
        (page.source, page.key, _size(page.reading_file), _size(page.overlay_file)) for page in contents.pages
    ]
    return contents.origin, pages, contents.start_time, contents.doubts


def _size(file: Path | None) -> int | None:
    return file.stat().st_size if file and file.exists() else None
