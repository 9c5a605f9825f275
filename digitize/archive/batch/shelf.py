"""The recordings of an output folder during a run: what stays, what is renewed and what goes."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Self

from analysis.common.atomic import WriteError, move
from analysis.common.errors import CtgError
from analysis.common.ordering import natural_key
from digitize.archive.batch.grouping import Group
from digitize.archive.batch.names import Names
from digitize.archive.batch.outcome import Listener, Outcome, Outcomes, some
from digitize.archive.batch.sources import Sources
from digitize.archive.batch.tasks import cache_file, draft_contents
from digitize.archive.earlier.lineage import Lineage
from digitize.archive.earlier.made_with import MadeWith, encode_made_with, load_made_with
from digitize.archive.earlier.recordings import Earlier, record_if_sound
from digitize.archive.inputs.find import path_key
from digitize.archive.stored import layout, store
from digitize.archive.stored.contents import Contents, Origin, SourcePage
from digitize.archive.stored.disk import stop_if_held, write_bytes
from digitize.archive.stored.record import Record, contents_of, corrections_digest, load_record
from digitize.archive.stored.summary import write_summary


class Shelf:
    """On leaving, however early, it writes the summary of what is there."""

    def __init__(
        self,
        out: Path,
        groups: Sequence[Group],
        sources: Sources,
        lineage: Lineage,
        listener: Listener,
        *,
        forget_missing: bool,
    ) -> None:
        self._out, self._sources, self._lineage, self._listener = out, sources, lineage, listener
        self._forget_missing = forget_missing
        self._files = {file.path: file for group in groups for file, _ in group.files}
        self._names = Names(out, [group.origin for group in groups], self._files, lineage.recordings)
        self._old_names = {recording: recording.name for recording in lineage.recordings}
        self._continued: dict[str, Earlier] = {}
        self._kept: dict[Earlier, str] = {}
        """Recordings that cannot be made again, each with the cause."""
        self._unread: set[SourcePage] = set()
        """Pages of those that could not be read this time."""
        self._renewed_files: set[Path] = set()
        self._used_keys: set[str] = set()
        self._dropped_keys: set[str] = set()
        self._outcomes: list[Outcome] = []
        self._troubles: list[str] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, *_: object) -> None:
        try:
            write_summary(self._out)
        except CtgError:
            if kind is None:
                raise

    def trouble(self, line: str) -> None:
        self._troubles.append(line)
        self._listener.message(line)

    def keep_out_of_reach(self, closed: Mapping[Path, str]) -> None:
        """Keep the recordings that have a file in one of these places, each of which has had its line."""
        for recording in self._lineage.recordings if closed else ():
            paths = [self._lineage.moves.now(file) for file in recording.files]
            places = (place for path in paths if path not in self._files for place in (path, *path.parents))
            if cause := next((closed[place] for place in places if place in closed), None):
                self._kept[recording] = cause

    def keep_despite(self, source: SourcePage, fault: str, *, whole_file: bool) -> None:
        """Keep the results that rest on an earlier reading of a page which could not be read now."""
        for recording, page in self._lineage.pages_at(source.path):
            if recording.is_result and page.was_read and (whole_file or page.source.index == source.index):
                self._unread.add(source)
                self._keep(recording, f"{source.label}: {fault}")

    def place(self, wanted: Contents) -> Contents | None:
        """Name a recording, unless the one that it continues must stay as it is."""
        origin, pages = wanted.origin, wanted.pages
        if all(page.source in self._unread for page in pages):
            return None
        own = self._lineage.claim(origin, [page.source for page in pages])
        if own and own not in self._kept:
            self._keep_if_incomplete(own, origin)
        if own in self._kept:
            return None
        try:
            name = self._names.give(origin, own, lambda holder: self._must_yield(holder, origin))
        except WriteError as error:
            if own is None:
                raise
            self._keep(own, str(error))
            return None
        contents = replace(wanted, name=name)
        if own is None:
            return contents
        if name != (old_name := self._old_names[own]):
            self._listener.message(f"{name}: it was called {old_name}, and keeps its corrections")
        self._continued[name] = own
        self._dropped_keys.update(page.key for page in own.pages)
        return self._with_other_films(contents) if origin.by == "tape" and own.origin == origin else contents

    def keep_if_finished(self, contents: Contents) -> bool:
        folder = self._out / contents.name
        with store.changing(self._out):
            if (record := record_if_sound(folder)) is None:
                return False
            was, now = load_made_with(folder)[0], self._made_with(contents)
            finished = (
                record["finished"]
                and _essence(contents_of(folder, record), was) == _essence(contents, now)
                and record["corrections_sha256"] == corrections_digest(folder)
                and (record["status"] == "failed" or (folder / layout.SERIES).exists())
                and all((folder / page["overlay"]).exists() for page in record["pages"] if page["overlay"])
            )
            if not finished:
                return False
            if was != now:
                draft = store.draft_path(self._out)
                write_bytes(draft, encode_made_with(now, self._lineage.next_run))
                move(draft, folder / layout.MADE_WITH)
        self._report(folder, record, unchanged=True)
        return True

    def publish(self, contents: Contents, draft: Path) -> None:
        """Put a draft in its place, unless it is a fault's and that place holds a result."""
        folder, own = self._out / contents.name, self._continued.get(contents.name)
        with store.changing(self._out), stop_if_held():
            if load_record(draft)["corrections_sha256"] != corrections_digest(folder):
                draft = draft_contents((self._out, contents))  # Someone was reviewing it meanwhile.
            record = load_record(draft)
            if own and own.is_result and not record["finished"]:
                self._keep(own, record["reasons"][0])
                return
            (was, run), now = load_made_with(folder), self._made_with(contents)
            write_bytes(
                draft / layout.MADE_WITH, encode_made_with(now, run if was == now else self._lineage.next_run)
            )
            try:
                store.publish(draft, folder)
            except WriteError as error:  # One of its files is open in a spreadsheet.
                if own is None:
                    raise
                self._keep(own, str(error))
                return
        self._report(folder, record, unchanged=False)

    def close(self) -> Outcomes:
        """Withdraw recordings whose files have all gone into others, and forget replaced readings."""
        gone = []
        for recording in self._lineage.unclaimed():
            paths = {self._lineage.moves.now(file) for file in recording.files}
            if recording in self._kept:
                continue
            if paths <= self._renewed_files:
                self._withdraw(recording)
            elif all(path not in self._files and self._sources.input_of(path) for path in paths):
                gone.append(recording.name)
        if gone:
            self._listener.message(f"{some(gone)}: the scans are no longer there; the results stay")
        for recording, cause in self._kept.items():
            folder = self._out / recording.name
            with stop_if_held():
                self._report(folder, load_record(folder), unchanged=True, kept=cause)
        for key in self._dropped_keys - self._used_keys:
            for suffix in ".npz", ".jpg":
                with suppress(OSError):
                    if key.isalnum():
                        cache_file(self._out, key).with_suffix(suffix).unlink()
        outcomes = Outcomes(sorted(self._outcomes, key=lambda outcome: natural_key(outcome.name)))
        outcomes.troubles = tuple(self._troubles)
        return outcomes

    def _keep(self, recording: Earlier, cause: str) -> None:
        if recording not in self._kept:
            self._kept[recording] = cause
            self.trouble(f"{cause}. {recording.name} stays as it was")

    def _keep_if_incomplete(self, own: Earlier, origin: Origin) -> None:
        """A page that has gone may be in quarantine, or half way through a copy."""
        paths = {self._lineage.moves.now(page.source): page.source for page in own.pages if page.has_strip}
        missing = [
            source.label
            for path, source in paths.items()
            if path not in self._files and (origin.by != "tape" or self._sources.input_of(path))
        ]
        if missing and self._forget_missing:
            self._listener.message(f"{own.name}: made again without {some(missing)}")
        elif missing:
            self._keep(
                own, f"{some(missing)}: no longer among the inputs; bring it back, or pass --forget missing"
            )

    def _must_yield(self, holder: Earlier, origin: Origin) -> bool:
        """Whether its files now go by another name, or have been replaced by those of `origin`."""
        if holder in self._kept:
            return False
        return holder.origin == origin or (origin.by != "tape" and self._lineage.has_moved(holder))

    def _with_other_films(self, contents: Contents) -> Contents:
        """A tape keeps the exposures that earlier runs found outside the present inputs."""
        folder = self._out / contents.name
        with store.changing(self._out), stop_if_held():
            earlier = contents_of(folder, load_record(folder))
        here = {page.source.sha256 for page in contents.pages}
        elsewhere = [
            page
            for page in earlier.pages
            if page.source.sha256 not in here
            and not self._sources.input_of(self._lineage.moves.now(page.source))
            and page.reading_file.exists()
        ]
        merged = sorted(
            [*elsewhere, *contents.pages], key=lambda page: (path_key(page.source.path), page.source.index)
        )
        start_time = contents.start_time or (earlier.start_time if elsewhere else None)
        case = contents.case or (earlier.case if elsewhere else None)
        return replace(contents, pages=tuple(merged), start_time=start_time, case=case)

    def _made_with(self, contents: Contents) -> tuple[MadeWith, ...]:
        own = self._continued.get(contents.name)
        before = {file.path: file for file in own.files} if own else {}
        digests = {page.source.path: page.source.sha256 for page in contents.pages}
        return tuple(
            replace(self._files.get(path) or before[path], sha256=sha256) for path, sha256 in digests.items()
        )

    def _withdraw(self, recording: Earlier) -> None:
        folder = self._out / recording.name
        self._dropped_keys.update(page.key for page in recording.pages)
        store.withdraw(folder)
        line = f"{recording.name}: withdrawn, since its files now belong to another recording"
        if (folder / layout.CORRECTIONS).exists():
            line += "; its corrections stay in its folder and do not carry over"
        self._listener.message(line)

    def _report(self, folder: Path, record: Record, *, unchanged: bool, kept: str | None = None) -> None:
        pages = record["pages"]
        self._used_keys.update(page["key"] for page in pages)
        if not kept:
            self._renewed_files.update(Path(source["path"]) for source in record["sources"])
            failed = record["status"] == "failed"
            causes = [(page["label"], page["failure"] or (failed and page["skipped"])) for page in pages]
            lines = [f"{label}: {cause}" for label, cause in causes if cause]
            for line in lines or (record["reasons"] if failed else ()):
                self._listener.message(line)
        self._outcomes.append(
            Outcome(
                folder,
                record["status"],
                tuple(record["reasons"]),
                record["duration_s"],
                len(pages),
                record["checks"]["fhr_found"],
                unchanged,
                kept,
            )
        )


def _essence(contents: Contents, files: Sequence[MadeWith]) -> object:
    """The contents, wherever their files are stored. Sizes give away one that was deleted or cut short."""
    pages = [
        (page.source, page.key, page.timing, _size(page.reading_file), _size(page.overlay_file))
        for page in contents.pages
    ]
    # An option may count only when the pages are joined, and so be in no page's key.
    options = [(file.call.options, file.row and (file.row.speed_cm_min, file.row.paper)) for file in files]
    return (
        contents.origin,
        pages,
        options,
        contents.start_time,
        contents.doubts,
        contents.ordered,
        contents.notes,
        contents.case,
    )


def _size(file: Path | None) -> int | None:
    return file.stat().st_size if file and file.exists() else None
