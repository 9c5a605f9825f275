"""Give each recording a folder of its own, and the same one in every run."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import count
from pathlib import Path

from analysis.common.errors import InputError
from digitize.archive.inputs.find import as_text
from digitize.archive.stored import layout
from digitize.archive.stored.contents import Origin, StoredPage
from digitize.archive.stored.recording import load_contents

# Leaves room for the rest of a path within Windows' 260 characters.
_MAX_BYTES = 100
_FORBIDDEN = re.compile(r'[<>:"/\\|?*\x00-\x1f\x7f\u202a-\u202e\u2066-\u2069]')
_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(?=\.|$)", re.IGNORECASE)
_TABLE_SUFFIX = re.compile(r"\.(?=(csv|json|html)$)", re.IGNORECASE)


def safe_name(text: str) -> str:
    """A folder name that every system takes, that stays inside the output and hides none of its tables."""
    name = _FORBIDDEN.sub("_", unicodedata.normalize("NFC", text))
    name = name.encode(errors="replace")[:_MAX_BYTES].decode(errors="ignore").replace("?", "_")
    name = _TABLE_SUFFIX.sub("_", re.sub(r"^[\s.]+|[\s.]+$", "", name)) or "recording"
    return f"_{name}" if _DEVICE.match(name) else name


@dataclass(frozen=True, slots=True)
class _Earlier:
    origin: Origin
    files: frozenset[str]


class Names:
    """Knows the recordings that earlier runs left in `out`, and those of this run."""

    def __init__(self, out: Path, origins: Sequence[Origin], inputs: Iterable[Path]) -> None:
        self._out = out
        self._origins = set(origins)
        self._wanted = Counter(_fold(safe_name(origin.name)) for origin in origins)
        self._input_folders = {
            _fold(path.relative_to(out).parts[0]) for path in inputs if path.is_relative_to(out)
        }
        self._entries = {_fold(entry.name): entry.name for entry in out.iterdir()}
        self._given: set[str] = set()
        self._earlier: dict[str, _Earlier] = {}
        self._by_file: defaultdict[str, list[str]] = defaultdict(list)
        for folder in layout.recording_folders(out):
            try:
                contents = load_contents(folder)
            except InputError:
                continue
            self._earlier[folder.name] = _Earlier(contents.origin, _files(contents.pages))
            for file in self._earlier[folder.name].files:
                self._by_file[file].append(folder.name)
        self._by_origin = {earlier.origin: name for name, earlier in self._earlier.items()}

    def give(self, origin: Origin, pages: Sequence[StoredPage]) -> str:
        name = self._by_origin.get(origin) or self._moved(origin, _files(pages))
        if name is None or _fold(name) in self._given:
            name = next(name for name in self._candidates(origin) if self._is_free(name))
            name = self._entries.get(_fold(name), name)
        self._given.add(_fold(name))
        return name

    def others(self) -> list[str]:
        """Earlier recordings that this run has not renewed."""
        return [name for name in self._earlier if _fold(name) not in self._given]

    def _moved(self, origin: Origin, files: frozenset[str]) -> str | None:
        """An earlier recording of this name and these files, from before the archive was moved or copied."""
        for name in sorted({name for file in files for name in self._by_file.get(file, ())}):
            earlier = self._earlier[name]
            if (
                earlier.origin.name == origin.name
                and earlier.origin not in self._origins
                and _fold(name) not in self._given
                and (earlier.files <= files or files <= earlier.files)
            ):
                return name
        return None

    def _candidates(self, origin: Origin) -> Iterator[str]:
        """Namesakes go by their folders, since `box1-scan` says more than `scan-2`."""
        name = safe_name(origin.name)
        parent = Path(origin.path).parent.name if origin.by in ("file", "folder") else ""
        longer = safe_name(f"{as_text(parent)}-{origin.name}") if parent else name
        if self._wanted[_fold(name)] <= 1 or not parent:
            yield name
        if not self._wanted[_fold(longer)]:
            yield longer
        yield from (f"{longer}-{n}" for n in count(2) if not self._wanted[_fold(f"{longer}-{n}")])

    def _is_free(self, name: str) -> bool:
        folded = _fold(name)
        if folded in self._given or folded in self._input_folders:
            return False
        entry = self._entries.get(folded)
        if entry is None:
            return True
        folder = self._out / entry
        if entry in self._earlier or not folder.is_dir() or folder.is_symlink():
            return False
        return (folder / layout.reading_name(0)).exists() or not any(
            layout.is_ours(file.name) for file in folder.iterdir()
        )


def _files(pages: Iterable[StoredPage]) -> frozenset[str]:
    return frozenset(page.source.sha256 or "" for page in pages)


def _fold(name: str) -> str:
    """Windows and macOS do not tell `Scan` from `scan`."""
    return unicodedata.normalize("NFC", name).casefold()
