"""Find the pictures among files and folders, in natural order."""

import errno
import os
import re
import stat
import unicodedata
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from analysis.common.errors import UsageError
from analysis.common.ordering import natural_key
from digitize.archive.inputs.clutter import is_clutter
from digitize.archive.inputs.kinds import HEAD_BYTES, SUFFIXES, kind_of


@dataclass(frozen=True, slots=True)
class Found:
    path: Path
    """Absolute."""
    label: str
    """How messages name it: its path below the folder that was given."""


OnClosed = Callable[[Path, OSError], object]


def _refuse(path: Path, error: OSError) -> None:
    if not isinstance(error, FileNotFoundError | NotADirectoryError):
        raise UsageError(f"{as_text(path)}: it cannot be opened ({error.strerror}); check its permissions")
    if not path.is_symlink():
        raise UsageError(f"{as_text(path)}: no such file or folder")


def find_pictures(
    inputs: Iterable[Path], *, skip: Callable[[Path], bool] = lambda _: False, on_closed: OnClosed = _refuse
) -> list[Found]:
    """Each picture once. A file that is named outright is taken, whatever it is called.

    `on_closed` hears of each folder that cannot be opened, and of each input or link that leads nowhere.
    """
    found: dict[Path, Found] = {}
    visited: set[Path] = set()
    for given in inputs:
        root = absolute(given)
        try:
            mode = root.stat().st_mode
        except OSError as error:
            on_closed(root, error)
            continue
        if stat.S_ISDIR(mode):
            for path in _walk(root, skip, visited, on_closed):
                found.setdefault(path, Found(path, as_text(path.relative_to(root).as_posix())))
        elif not stat.S_ISREG(mode):
            raise UsageError(f"{as_text(given)}: this is neither a file nor a folder")
        else:
            found.setdefault(root, Found(root, as_text(root.name)))
    return sorted(found.values(), key=lambda file: path_key(file.path))


def absolute(path: Path) -> Path:
    """A link to a file keeps its own name, since that names the recording."""
    try:
        return path.resolve() if path.is_dir() else path.parent.resolve() / path.name
    except OSError:  # Its drive or share is out of reach.
        return path.absolute()


def path_key(path: Path) -> tuple[object, ...]:
    """The suffix counts last, so that `scan.jpg` comes before `scan (2).jpg`."""
    suffix = path.suffix if path.suffix.lower() in SUFFIXES else ""
    return (
        [natural_key(part) for part in path.parent.parts],
        natural_key(path.name.removesuffix(suffix)),
        suffix,
    )


def as_text(name: str | Path) -> str:
    """A name fit to print and store. Bytes that are no UTF-8 are taken as from an old Windows disk."""
    text = re.sub("[\udc80-\udcff]", lambda byte: _from_windows(ord(byte[0]) - 0xDC00), str(name))
    return unicodedata.normalize("NFC", re.sub("[\x00-\x1f\x7f-\x9f\ud800-\udfff]", " ", text))


def _from_windows(byte: int) -> str:
    return bytes([byte]).decode("cp1252", "replace")


def _walk(
    folder: Path, skip: Callable[[Path], bool], visited: set[Path], on_closed: OnClosed
) -> Iterator[Path]:
    try:
        if (real := folder.resolve()) in visited:
            return
        visited.add(real)
        # Links last: a folder that can be reached both ways goes by its own name.
        entries = sorted(os.scandir(folder), key=lambda entry: (entry.is_symlink(), entry.name))
    except OSError as error:
        on_closed(folder, error)
        return
    for entry in entries:
        path = Path(entry.path)
        try:
            if is_clutter(entry):
                continue
            mode = path.stat().st_mode
            if stat.S_ISDIR(mode) and not skip(path):
                yield from _walk(path, skip, visited, on_closed)
            elif stat.S_ISREG(mode) and _is_picture(path):
                yield path
        except OSError as error:
            if path.suffix.lower() in SUFFIXES:
                yield path  # It fails as a page, with its cause.
            elif error.errno != errno.ELOOP:
                on_closed(path, error)


def _is_picture(path: Path) -> bool:
    """By its suffix; by its content where it has none, or a number as document archives give."""
    if re.search(r"\.[A-Za-z][A-Za-z0-9]{0,7}$", path.name):
        return path.suffix.lower() in SUFFIXES
    with path.open("rb") as file:
        return kind_of(file.read(HEAD_BYTES)) is not None
