"""What the rows of a straightened picture have in common, and over which columns."""

import cv2
import numpy as np

from digitize.reader.common.arrays import Floats, Pixels
from digitize.reader.sheet.grid.ridges import PIECE_PX, piece_centres_px

CELL_PX = 16
_BRIDGE_PX = 200
_NUMBER_PX = 41


def cell_means(values: Pixels, count: int) -> Floats:
    """Each row's means over whole cells of `count` columns, with 255 as 1."""
    count = min(count, values.shape[1])
    cells = values.shape[1] // count
    means = cv2.resize(values[:, : cells * count], (cells, len(values)), interpolation=cv2.INTER_AREA)
    return np.asarray(means * np.float32(1 / 255))


def median_profile(cells: Floats) -> Floats:
    """What most cells of each row show: the grid's lines, but not text or traces."""
    count = cells.shape[1]
    return np.asarray(np.sort(cells, axis=1)[:, count // 4 : max(3 * count // 4, 1)].mean(axis=1))


def detail_of(profiles: Floats) -> Floats:
    """Profiles, one to a row, less their slow changes."""
    return np.asarray(cv2.GaussianBlur(profiles, (7, 1), 1.0) - cv2.GaussianBlur(profiles, (25, 1), 4.0))


def extent(ridges: Pixels, profile: Floats) -> tuple[int, int]:
    """The columns over which the pattern of row lines in `profile` is present."""
    pattern = profile - cv2.GaussianBlur(profile[None], (25, 1), 4.0)[0]
    weights = np.sign(pattern) * np.sqrt(np.abs(pattern))
    by_piece = weights @ ridges.astype(np.float32)
    width = ridges.shape[1] * PIECE_PX
    presence = np.interp(np.arange(width), piece_centres_px(ridges), by_piece)
    high = float(np.percentile(presence, 95))
    usual = np.median(presence[presence >= 0.4 * high]) if high > 0 else 1
    present: Pixels = np.pad(presence > 0.35 * usual, _NUMBER_PX).astype(np.uint8)[None]
    # Specks go first; then a column of numbers, which breaks the lines, is bridged even at the paper's end.
    for operation, size in ((cv2.MORPH_OPEN, 5), (cv2.MORPH_CLOSE, _NUMBER_PX), (cv2.MORPH_OPEN, 15)):
        present = cv2.morphologyEx(present, operation, np.ones((1, size)))
    columns = np.flatnonzero(present[0]) - _NUMBER_PX
    if not len(columns):
        return 0, width
    longest = max(np.split(columns, np.flatnonzero(np.diff(columns) > _BRIDGE_PX) + 1), key=len)
    left, right = int(longest[0]), int(longest[-1]) + 1
    # Numbers at the paper's very end leave only the lines between them. Blur alone adds a pixel or two.
    faint = presence > 0.13 * usual
    before, after = (int(np.cumprod(side[:_NUMBER_PX]).sum()) for side in (faint[:left][::-1], faint[right:]))
    return left - before * (before > 3), right + after * (after > 3)
