"""Files that appear whole or not at all, alone or as a set."""

import errno
import shutil
import time
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from analysis.common.errors import CtgError

# A virus scanner or an indexer opens each new file for a moment, and Windows renames nothing that is open.
PAUSES_S = (0.05, 0.15, 0.3, 0.5)


class WriteError(CtgError):
    def __init__(self, path: Path, cause: str) -> None:
        super().__init__(path, cause)
        self.path, self.cause = path, cause

    def __str__(self) -> str:
        return (
            f"{self.path}: cannot be written ({self.cause}); "
            "close the file if a spreadsheet has it open, check the free space, and run again"
        )


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a hidden file beside `path`, which takes its place if the block ends without an error."""
    draft = path.with_name(f".{uuid.uuid4().hex[:12]}.part{path.suffix}")
    try:
        with naming(path):
            path.parent.mkdir(parents=True, exist_ok=True)
            yield draft
            move(draft, path)
    finally:
        with suppress(OSError):
            draft.unlink()


@contextmanager
def replacing_together(folder: Path, *, obsolete: Iterable[str] = ()) -> Iterator[Path]:
    """Yield a hidden folder. The files written into it replace their namesakes in `folder`: all, or none.

    The files named in `obsolete` go at the same time. Every old file leaves before the first new
    one comes, so not even a power cut leaves old and new side by side.
    """
    stage = folder / f".{uuid.uuid4().hex[:12]}.part"
    new, old = stage / "new", stage / "old"
    try:
        with naming(folder):
            new.mkdir(parents=True)
            old.mkdir()
            yield new
            coming = sorted(new.iterdir())
            going = {folder / name for name in (*obsolete, *(file.name for file in coming))}
            moves = [(file, old / file.name, file) for file in sorted(going) if file.is_file()]
            _move_all([*moves, *((file, folder / file.name, folder / file.name) for file in coming)])
    except WriteError as error:
        if error.path.parent == new:
            raise WriteError(folder / error.path.name, error.cause) from error
        raise
    finally:
        shutil.rmtree(stage, ignore_errors=True)


def check_replaceable(paths: Iterable[Path]) -> None:
    """Name a file that is open in a spreadsheet before the work begins: it cannot even keep its name."""
    for path in paths:
        with naming(path):
            if path.is_file():
                move(path, path)


def write_text(path: Path, text: str) -> None:
    with replacing(path) as draft:
        draft.write_text(text, encoding="utf-8", errors="replace", newline="")


def move(source: Path, target: Path) -> None:
    """Rename a file or folder, and wait a little for another program to let go of it."""
    for pause_s in (*PAUSES_S, None):
        try:
            source.replace(target)
            return
        except OSError as error:
            if pause_s is None or error.errno not in (errno.EACCES, errno.EBUSY):
                raise
            time.sleep(pause_s)


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """Say in one line that `path` could not be written."""
    try:
        yield
    except OSError as error:
        raise WriteError(path, str(error.strerror or error)) from error


def _move_all(moves: list[tuple[Path, Path, Path]]) -> None:
    """Each is a source, a target and the name that the user knows. One that fails takes all back."""
    done: list[tuple[Path, Path]] = []
    try:
        for source, target, known_as in moves:
            with naming(known_as):
                move(source, target)
            done.append((source, target))
    except BaseException:
        with suppress(OSError):  # It stops at a new file that will not leave, so no old one joins that.
            for source, target in reversed(done):
                move(target, source)
        raise
