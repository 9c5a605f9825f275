"""Find the pictures among files and folders, in natural order."""

import os
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from analysis.common.errors import UsageError
from digitize.archive.inputs.clutter import is_clutter
from digitize.archive.inputs.kinds import HEAD_BYTES, SUFFIXES, kind_of


@dataclass(frozen=True, slots=True)
class Found:
    path: Path
    """Absolute."""
    label: str
    """How messages name it: its path below the folder that was given."""


def find_pictures(inputs: Iterable[Path], *, skip: Callable[[Path], bool] = lambda _: False) -> list[Found]:
    """Each picture once. A file that is named outright is taken, whatever it is called."""
    found: dict[Path, Found] = {}
    visited: set[Path] = set()
    for given in inputs:
        if not given.exists():
            raise UsageError(f"{as_text(given)}: no such file or folder")
        root = absolute(given)
        if root.is_dir():
            for path in _walk(root, skip, visited):
                found.setdefault(path, Found(path, as_text(path.relative_to(root).as_posix())))
        elif not root.is_file():
            raise UsageError(f"{as_text(given)}: this is neither a file nor a folder")
        else:
            found.setdefault(root, Found(root, as_text(root.name)))
    return sorted(found.values(), key=lambda file: path_key(file.path))


def absolute(path: Path) -> Path:
    """A link to a file keeps its own name, since that names the recording."""
    return path.resolve() if path.is_dir() else path.parent.resolve() / path.name


def natural_key(text: str) -> tuple[list[str | int], str]:
    """Sorts `page 9` before `page 10`, whatever the case and however accents are encoded."""
    parts = re.split(r"(\d{1,100})", unicodedata.normalize("NFKD", text).casefold())
    return [int(part) if odd % 2 else part.strip() for odd, part in enumerate(parts)], text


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


def _walk(folder: Path, skip: Callable[[Path], bool], visited: set[Path]) -> Iterator[Path]:
    if (real := folder.resolve()) in visited:
        return
    visited.add(real)
    try:
        # Links last: a folder that can be reached both ways goes by its own name.
        entries = sorted(os.scandir(folder), key=lambda entry: (entry.is_symlink(), entry.name))
    except OSError as error:
        raise UsageError(
            f"{as_text(folder)}: the folder cannot be opened ({error.strerror}); check its permissions"
        ) from None
    for entry in entries:
        path = Path(entry.path)
        if is_clutter(entry):
            continue
        if path.is_dir():
            if not skip(path):
                yield from _walk(path, skip, visited)
        elif (path.is_file() or not path.exists()) and _is_picture(path):
            yield path


def _is_picture(path: Path) -> bool:
    """By its suffix; by its content where it has none, or a number as document archives give."""
    if re.search(r"\.[A-Za-z][A-Za-z0-9]{0,7}$", path.name):
        return path.suffix.lower() in SUFFIXES
    try:
        with path.open("rb") as file:
            return kind_of(file.read(HEAD_BYTES)) is not None
    except OSError:
        return False
