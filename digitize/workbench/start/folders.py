"""The folders that the start page may show: those below its roots, and no others."""

import os
import string
import sys
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any
from urllib.parse import quote, unquote_to_bytes

from analysis.common.errors import InputError
from analysis.common.ordering import natural_key
from digitize.archive.inputs.clutter import is_clutter
from digitize.archive.inputs.find import as_text
from digitize.archive.inputs.kinds import SUFFIXES
from digitize.archive.stored import layout
from digitize.workbench.notebook import load_notebook
from digitize.workbench.web import UnknownError

_MOUNTS = ("/media", "/run/media", "/mnt", "/Volumes")
_MOST_FOLDERS = 2000


def usual_roots() -> list[Path]:
    """The home folder, and the drives beside the system's own."""
    drives = list(map(Path, _MOUNTS))
    if sys.platform == "win32":
        system = os.environ.get("SYSTEMDRIVE", "C:")
        drives = [Path(f"{letter}:/") for letter in string.ascii_uppercase if f"{letter}:" != system]
    roots = [Path.home()]
    for drive in drives:
        with suppress(OSError):
            roots += [drive] if any(drive.iterdir()) else []
    return roots


def is_archive(folder: Path) -> bool:
    if os.path.isdir(folder / layout.STATE):  # noqa: PTH112  Never raises.
        return True
    return os.path.isfile(folder / layout.SUMMARY) and any(layout.recording_folders(folder))  # noqa: PTH113


def name_results(scans: Path) -> str:
    return f"{scans.name or 'scans'} digitized"


def describe(folder: Path) -> dict[str, Any]:
    """Its `key` is how the page names it, since a name may be in any encoding."""
    name = as_text(folder.name or folder)
    return {
        "key": quote(os.fsencode(folder)),
        "name": name,
        "path": as_text(folder),
        "archive": is_archive(folder),
    }


def from_key(key: str) -> Path:
    return Path(os.fsdecode(unquote_to_bytes(key)))


class Roots:
    def __init__(self, roots: Sequence[Path]) -> None:
        self.folders = list(dict.fromkeys(root.resolve() for root in roots))

    def holds(self, path: Path) -> bool:
        """Wherever its links lead."""
        return any(map(path.resolve().is_relative_to, self.folders))

    def find(self, key: str) -> Path:
        with suppress(OSError, ValueError, RuntimeError):
            if (path := from_key(key)).is_absolute() and self.holds(path) and path.is_dir():
                return path.resolve()
        raise UnknownError("there is no such folder among those that may be shown")

    def results_for(self, scans: Path) -> Path:
        """Beside the scans if that is allowed, else in the first root. Never in another's folder."""
        for place in (scans.parent, *self.folders):
            for number in range(1, 100):
                out = place / (name_results(scans) + (f" {number}" if number > 1 else ""))
                if not self.holds(out):
                    break
                if self._serves(out, scans, beside=place == scans.parent):
                    return out
        raise InputError("no folder can be written to; choose another place for the results")

    def listing(self, folder: Path) -> dict[str, Any]:
        folders, pictures = [], 0
        try:
            entries = [entry for entry in os.scandir(folder) if not is_clutter(entry)]
        except OSError as error:
            raise InputError(f"{as_text(folder)} cannot be opened ({error.strerror})") from error
        for entry in sorted(entries, key=lambda entry: natural_key(entry.name)):
            with suppress(OSError, RuntimeError):
                if not entry.is_dir():
                    pictures += Path(entry.name).suffix.lower() in SUFFIXES
                elif not entry.is_symlink() or self.holds(Path(entry.path)):
                    folders.append(Path(entry.path))
        return describe(folder) | {
            "above": [describe(parent) for parent in reversed(folder.parents) if self.holds(parent)],
            "folders": [describe(each) for each in folders[:_MOST_FOLDERS]],
            "folder_count": len(folders),
            "pictures": pictures,
        }

    @staticmethod
    def _serves(out: Path, scans: Path, *, beside: bool) -> bool:
        if not out.exists():
            return os.access(out.parent, os.W_OK)
        if not is_archive(out):
            return out.is_dir() and not any(out.iterdir())
        return beside or scans in [each.path for each in load_notebook(out).scans]
