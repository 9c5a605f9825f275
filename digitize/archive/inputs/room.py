"""Room for a decoded picture: in memory, or for a very large one in a temporary file."""

import math
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

import numpy as np

from analysis.common.errors import InputError
from digitize.reader.common.arrays import Pixels
from digitize.reader.common.paging import PictureFile

MOST_IN_MEMORY_BYTES = 120_000_000
"""About two metres of paper, in colour at 300 dpi."""
BAND_PIXELS = 4_000_000
"""A larger picture is decoded in bands of this size, where its format allows."""
_folder: ContextVar[Path | None] = ContextVar("folder", default=None)


@contextmanager
def paging_in(folder: Path) -> Iterator[None]:
    """A picture is a patient's record, so a run keeps it in its output and out of the temporary folder."""
    token = _folder.set(folder)
    try:
        yield
    finally:
        _folder.reset(token)


def is_large(*shape: int) -> bool:
    return math.prod(shape) > MOST_IN_MEMORY_BYTES


def new_picture(shape: tuple[int, ...]) -> Pixels:
    """The file has no name, and ends with the array or the process."""
    if not is_large(*shape):
        return np.empty(shape, np.uint8)
    size = math.prod(shape)
    try:
        with tempfile.TemporaryFile(buffering=0, dir=_folder.get()) as file:
            # Claim the space now, for a mapping that meets a full disk kills its process.
            if hasattr(os, "posix_fallocate"):
                os.posix_fallocate(file.fileno(), 0, size)
            else:
                file.truncate(size)
            return np.ndarray(shape, np.uint8, PictureFile(file.fileno(), size))
    except OSError as error:
        place = _folder.get() or f"the temporary folder {tempfile.gettempdir()}"
        raise InputError(
            f"the picture needs {size / 1e6:.0f} MB in {place} while it is read "
            f"({error.strerror}); make room there"
        ) from error
