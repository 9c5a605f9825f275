"""Writing that outlasts a crash, and says in one line when it cannot."""

import errno
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from analysis.common.errors import CtgError, InputError


class OutputError(CtgError):
    """The output folder cannot be written to, so the run stops."""


class HeldError(CtgError):
    """A file is there, but the system will not give it now. Nothing may be concluded from that."""


@contextmanager
def stop_if_held() -> Iterator[None]:
    """Keep a file that is only out of reach from passing for a damaged one, as an `InputError` would."""
    try:
        yield
    except InputError as error:
        cause: BaseException | None = error
        while cause and not isinstance(cause, OSError):
            cause = cause.__cause__
        if isinstance(cause, OSError) and cause.errno not in (None, errno.ENOENT, errno.EISDIR, errno.EINVAL):
            name = cause.filename or "a file"
            raise HeldError(f"{name} cannot be read for now ({cause.strerror}); try again") from cause
        raise


@contextmanager
def writing_to(out: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        cause = ": ".join(map(str, filter(None, (error.filename, error.strerror or error))))
        raise OutputError(
            f"{out}: cannot be written to ({cause}); check its free space and permissions, "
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
