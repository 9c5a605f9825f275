"""Change an output folder so that each recording is there whole or not at all.

A recording is drafted in the state folder and renamed into place. One that it replaces is first renamed
to `retired`; whoever takes the lock next after a crash puts that back or clears it away.
"""

import shutil
import uuid
from collections.abc import Callable, Container, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from analysis.common.atomic import check_replaceable, move
from analysis.common.errors import CtgError
from digitize.archive.stored import layout
from digitize.archive.stored.disk import link_or_copy, writing_to
from digitize.archive.stored.locks import holding, stale_hint


@contextmanager
def running(out: Path, on_wait: Callable[[], object] = lambda: None) -> Iterator[None]:
    """Hold `out` for one batch; a second one waits."""
    with writing_to(out):
        (out / layout.STATE).mkdir(parents=True, exist_ok=True)
        with holding(_run_lock(out), on_wait):
            _clear_drafts(out)
            try:
                yield
            finally:
                with suppress(CtgError):  # The next run does it, and this one may have more to tell.
                    _clear_drafts(out)


def waiting_line(out: Path) -> str:
    return f"{out}: waiting for another run on it to end{stale_hint(_run_lock(out))}"


@contextmanager
def changing(out: Path) -> Iterator[None]:
    """Hold `out` for a moment. Whoever writes into a recording's folder does so inside this; it may nest."""
    with writing_to(out):
        retired = out / layout.STATE / "retired"
        retired.mkdir(parents=True, exist_ok=True)
        with holding(out.resolve() / layout.STATE / "change.lock"):
            for old in retired.iterdir():
                if (out / old.name).exists():
                    _discard(out, old)
                else:
                    move(old, out / old.name)
            yield


def draft_path(out: Path) -> Path:
    """A new name on the output's own disk. Whatever is left under it goes with the next run."""
    drafts = out / layout.STATE / "drafts"
    drafts.mkdir(parents=True, exist_ok=True)
    return drafts / uuid.uuid4().hex


def publish(draft: Path, folder: Path, *, dropping: Container[str] = ()) -> None:
    """Put a drafted recording in the place of `folder`, keeping the files that others have put there."""
    out = folder.parent
    with changing(out):
        if not folder.exists():
            move(draft, folder)
            return
        for entry in folder.iterdir():
            if not (layout.is_ours(entry.name) or entry.name in dropping or (draft / entry.name).exists()):
                _carry_over(entry, draft / entry.name)
        old = out / layout.STATE / "retired" / folder.name
        _move_recording(folder, old)
        try:
            move(draft, folder)
        except OSError:
            move(old, folder)
            raise
        _discard(out, old)


def rename(folder: Path, name: str) -> None:
    with changing(folder.parent):
        _move_recording(folder, folder.with_name(name))


def withdraw(folder: Path, *, also: Iterable[str] = ()) -> None:
    """Take a recording away. Of the files that others have put there, only those named in `also` go."""
    with changing(folder.parent):
        empty = draft_path(folder.parent)
        empty.mkdir()
        publish(empty, folder, dropping=[layout.MADE_WITH, *also])
        if not any(folder.iterdir()):
            folder.rmdir()


def _run_lock(out: Path) -> Path:
    return out / layout.STATE / "run.lock"


def _move_recording(folder: Path, target: Path) -> None:
    """Windows moves no folder with an open file in it, and does not say which file that is."""
    try:
        move(folder, target)
    except OSError:
        check_replaceable(sorted(folder.iterdir()))
        raise


def _carry_over(entry: Path, target: Path) -> None:
    if entry.is_symlink():
        target.symlink_to(entry.readlink())
    elif entry.is_dir():
        shutil.copytree(entry, target, symlinks=True, copy_function=link_or_copy)
    else:
        link_or_copy(entry, target)


def _discard(out: Path, folder: Path) -> None:
    """Renamed first, so that half a folder can never be put back."""
    rubbish = draft_path(out)
    move(folder, rubbish)
    shutil.rmtree(rubbish, ignore_errors=True)


def _clear_drafts(out: Path) -> None:
    with changing(out):
        shutil.rmtree(out / layout.STATE / "drafts", ignore_errors=True)
