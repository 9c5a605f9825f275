"""Pictures too large to hold: they are mapped from a file, and only the part in use is in memory."""

import mmap
from collections.abc import Iterator

import numpy as np

from digitize.reader.common.arrays import Floats, Pixels

_BAND_BYTES = 16_000_000


def is_paged(pixels: Pixels) -> bool:
    return _mapping(pixels) is not None


def bands(pixels: Pixels, multiple: int = 1) -> Iterator[slice]:
    """Slices of the rows, whole `multiple`s of them. Each leaves the memory once the next is asked for."""
    mapping = _mapping(pixels)
    if mapping is None:
        yield slice(0, len(pixels))
        return
    rows = multiple * max(_BAND_BYTES // (multiple * abs(pixels.strides[0])), 1)
    for top in range(0, len(pixels), rows):
        yield slice(top, min(top + rows, len(pixels)))
        let_go(pixels)


def let_go(pixels: Pixels) -> None:
    """Give a paged picture's memory back; its file keeps the pixels. Windows does so by itself."""
    if (mapping := _mapping(pixels)) is not None and hasattr(mmap, "MADV_DONTNEED"):
        mapping.madvise(mmap.MADV_DONTNEED)


def in_memory(pixels: Pixels) -> Pixels:
    """The same pixels, copied if they were paged."""
    if not is_paged(pixels):
        return pixels
    copy = np.empty(pixels.shape, pixels.dtype)
    for rows in bands(pixels):
        copy[rows] = pixels[rows]
    return copy


def around(pixels: Pixels, points_px: Floats, margin_px: int) -> tuple[Pixels, Floats]:
    """The part of a picture that holds the points, in memory and never empty; and its corner's x and y."""
    points_px, size = points_px.reshape(-1, 2), np.array(pixels.shape[1::-1])
    corner = np.clip(points_px.min(axis=0) - margin_px, 0, np.maximum(size - 16, 0)).astype(int)
    right, bottom = np.maximum(points_px.max(axis=0) + margin_px + 1, corner + 16).astype(int)
    return in_memory(pixels[corner[1] : bottom, corner[0] : right]), corner


def _mapping(pixels: Pixels) -> "PictureFile | None":
    owner: object = pixels
    while isinstance(owner, np.ndarray):
        owner = owner.base
    return owner if isinstance(owner, PictureFile) else None


class PictureFile(mmap.mmap):
    """A shared mapping of our own making. To let go of a caller's private one would undo changes to it."""
