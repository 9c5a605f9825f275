"""Writing that outlasts a crash, and says in one line when it cannot."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from analysis.common.errors import CtgError


class OutputError(CtgError):
    """The output folder cannot be written to, so the run stops."""


@contextmanager
def writing_to(out: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise OutputError(
            f"{out}: cannot be written to ({error.strerror or error}); check its free space and permissions, "
            "close its files in other programs, and run again: finished pages are kept"
        ) from error


def write_bytes(path: Path, content: bytes) -> None:
    """Write through to the disk, so that no power cut can leave a renamed but empty file."""
    with path.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


def link_or_copy(source: str | Path, target: str | Path) -> None:
    try:
        os.link(source, target)
    except OSError:  # Memory sticks and many shares have no hard links.
        shutil.copy2(source, target)
