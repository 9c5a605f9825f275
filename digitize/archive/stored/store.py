"""Change an output folder so that each recording is there whole or not at all.

A recording is drafted in the state folder and renamed into place. One that it replaces is first renamed
to `retired`; whoever takes the lock next after a crash puts that back or clears it away.
"""

import shutil
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import BaseFileLock, FileLock, Timeout

from digitize.archive.stored import layout
from digitize.archive.stored.disk import link_or_copy, writing_to


@contextmanager
def running(out: Path, on_wait: Callable[[], object] = lambda: None) -> Iterator[None]:
    """Hold `out` for one batch; a second one waits. The system frees the lock if this process dies."""
    lock = _lock(out / layout.STATE / "run.lock")
    with writing_to(out):
        (out / layout.STATE).mkdir(parents=True, exist_ok=True)
        try:
            lock.acquire(blocking=False)
        except Timeout:
            on_wait()
            lock.acquire()
    try:
        with changing(out):
            _clear_drafts(out)
        yield
    finally:
        try:
            with changing(out):
                _clear_drafts(out)
        finally:
            lock.release()


@contextmanager
def changing(out: Path) -> Iterator[None]:
    """Hold `out` for a moment. Whoever writes into a recording's folder does so inside this; it may nest."""
    with writing_to(out):
        retired = out / layout.STATE / "retired"
        retired.mkdir(parents=True, exist_ok=True)
        with _lock(out.resolve() / layout.STATE / "change.lock"):
            for old in retired.iterdir():
                if (out / old.name).exists():
                    _discard(out, old)
                else:
                    old.rename(out / old.name)
            yield


def draft_path(out: Path) -> Path:
    """A new name on the output's own disk. Whatever is left under it goes with the next run."""
    drafts = out / layout.STATE / "drafts"
    drafts.mkdir(parents=True, exist_ok=True)
    return drafts / uuid.uuid4().hex


def publish(draft: Path, folder: Path) -> None:
    """Put a drafted recording in the place of `folder`, keeping the files that others have put there."""
    out = folder.parent
    with changing(out):
        if not folder.exists():
            draft.rename(folder)
            return
        for entry in folder.iterdir():
            if not layout.is_ours(entry.name) and not (draft / entry.name).exists():
                _carry_over(entry, draft / entry.name)
        old = folder.rename(out / layout.STATE / "retired" / folder.name)
        draft.rename(folder)
        _discard(out, old)


def withdraw(folder: Path) -> None:
    """Take a recording away, but for the files that others have put there."""
    with changing(folder.parent):
        empty = draft_path(folder.parent)
        empty.mkdir()
        publish(empty, folder)
        if not any(folder.iterdir()):
            folder.rmdir()


def _lock(path: Path) -> BaseFileLock:
    return FileLock(path, is_singleton=True)


def _carry_over(entry: Path, target: Path) -> None:
    if entry.is_symlink():
        target.symlink_to(entry.readlink())
    elif entry.is_dir():
        shutil.copytree(entry, target, symlinks=True, copy_function=link_or_copy)
    else:
        link_or_copy(entry, target)


def _discard(out: Path, folder: Path) -> None:
    """Renamed first, so that half a folder can never be put back."""
    shutil.rmtree(folder.rename(draft_path(out)), ignore_errors=True)


def _clear_drafts(out: Path) -> None:
    shutil.rmtree(out / layout.STATE / "drafts", ignore_errors=True)
