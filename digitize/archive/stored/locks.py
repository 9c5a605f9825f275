"""Locks that also work on a share whose server grants none."""

import errno
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import BaseFileLock, FileLock, SoftFileLock, Timeout

from digitize.archive.stored.disk import OutputError

_NO_LOCKS = {errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP, errno.ENOTSUP, errno.EINVAL}
# Far longer than any one change to an output folder takes.
MARKER_PATIENCE_S = 120


@contextmanager
def holding(path: Path, on_wait: Callable[[], object] | None = None) -> Iterator[None]:
    """Hold a lock; it may nest. The system frees it if this process dies.

    Without the system's locks, a marker file stands for it. That of a dead process on this computer is
    taken over. Another computer's cannot be judged, so only a caller with an `on_wait` waits for ever.
    """
    lock: BaseFileLock = FileLock(path, is_singleton=True)
    try:
        _acquire(lock, on_wait, -1)
    except (OSError, NotImplementedError) as error:
        if isinstance(error, OSError) and error.errno not in _NO_LOCKS:
            raise
        lock = SoftFileLock(_marker(path), is_singleton=True)
        try:
            _acquire(lock, on_wait, -1 if on_wait else MARKER_PATIENCE_S)
        except Timeout:
            raise OutputError(f"{path.parent.parent}: it is in use{stale_hint(path)}") from None
    try:
        yield
    finally:
        lock.release()


def stale_hint(path: Path) -> str:
    """The mend, if the lock is a marker that a crash on another computer may have left."""
    marker = _marker(path)
    return f"; if no computer is working on it, delete {marker}" if os.path.lexists(marker) else ""


def _marker(path: Path) -> Path:
    return path.with_suffix(".held")


def _acquire(lock: BaseFileLock, on_wait: Callable[[], object] | None, timeout_s: float) -> None:
    try:
        # The second of two quick tries finds the place of a dead holder cleared.
        lock.acquire(timeout=0.1)
    except Timeout:
        if on_wait:
            on_wait()
        lock.acquire(timeout=timeout_s)
