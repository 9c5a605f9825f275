"""The output folder under review: open a recording, and save a change to it."""

import hashlib
import threading
from collections import OrderedDict
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from analysis.common.errors import InputError
from digitize.archive.corrections.apply import Conclusion
from digitize.archive.corrections.file import Corrections, load_corrections
from digitize.archive.stored import layout, store
from digitize.archive.stored.contents import Contents
from digitize.archive.stored.record import corrections_digest, load_record
from digitize.archive.stored.recording import conclude, load_contents, rewrite_recording
from digitize.workbench.review.tables import amend_tables, analysed_digest
from digitize.workbench.web import ConflictError, UnknownError

_KEPT_OPEN = 8


@dataclass(frozen=True)
class Opened:
    folder: Path
    revision: str
    """Changes with every correction and every new reading."""
    contents: Contents
    conclusion: Conclusion


class Desk:
    def __init__(self, out: Path) -> None:
        self.out = out.resolve()
        self.lock = threading.RLock()
        """A recording's folder is away for a moment while it is replaced, so readers hold this too."""
        self._opened: OrderedDict[str, Opened] = OrderedDict()

    def folder(self, name: str) -> Path:
        """Only a recording that really lies in the output folder."""
        try:
            folder = (self.out / name).resolve()
            if (folder.parent, folder.name) == (self.out, name) and layout.is_recording(folder):
                return folder
        except (OSError, ValueError):
            pass
        raise UnknownError("there is no such recording in this output folder")

    def open(self, name: str) -> Opened:
        with self.lock:
            folder = self.folder(name)
            revision = _revision(folder)
            opened = self._opened.pop(name, None)
            if opened is None or opened.revision != revision:
                contents = load_contents(folder)
                opened = Opened(folder, revision, contents, conclude(folder, contents).conclusion)
            return self._keep(opened)

    def save(
        self, name: str, revision: str, change: Callable[[Opened], Corrections], *, summary: bool = True
    ) -> Opened:
        """Write the corrections that `change` makes, and all that follows from them, or nothing.

        Without `summary`, renewing that table is left to the caller.
        """
        with self.lock, store.changing(self.out):
            opened = self.open(name)
            if opened.revision != revision:
                raise ConflictError(
                    "this recording was changed in another tab or by a new run, so your change was not saved"
                )
            folder, before = opened.folder, opened.conclusion
            load_corrections(folder / layout.CORRECTIONS)  # A damaged file is never overwritten.
            concluded = conclude(folder, opened.contents, change(opened))
            after = concluded.conclusion
            for entry, cause in after.stale:
                if entry.id == before.corrections.next_id and entry not in before.corrections.undone:
                    raise InputError(f"nothing was changed, since {cause}")
            old_record, analysed = load_record(folder), analysed_digest(folder)
            try:
                rewrite_recording(folder, concluded, summary=summary)
            finally:  # Also when only the summary could not be written.
                amend_tables(folder, old_record, outdated=analysed != analysed_digest(folder))
            return self._keep(Opened(folder, _revision(folder), opened.contents, after))

    def _keep(self, opened: Opened) -> Opened:
        self._opened[opened.folder.name] = opened
        while len(self._opened) > _KEPT_OPEN:
            self._opened.popitem(last=False)
        return opened


def _revision(folder: Path) -> str:
    content = (folder / layout.RECORD).read_bytes() + (corrections_digest(folder) or "").encode()
    return hashlib.sha256(content).hexdigest()[:24]
