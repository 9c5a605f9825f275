"""What the rows of a straightened picture have in common, and over which columns."""

import cv2
import numpy as np

from digitize.reader.common.arrays import Floats, Pixels

_CELL_PX = 16
_NUMBER_PX = 41


def cell_means(ridges: Floats, cell_px: int) -> Floats:
    """Each row's mean over whole cells of columns, quickly however the array lies in memory."""
    cell_px = min(cell_px, ridges.shape[1])
    whole = ridges[:, : ridges.shape[1] // cell_px * cell_px]
    if abs(whole.strides[0]) < abs(whole.strides[1]):
        return np.asarray(whole.T.reshape(-1, cell_px, len(whole)).mean(axis=1).T)
    return np.asarray(np.einsum("rck->rc", whole.reshape(len(whole), -1, cell_px)) / cell_px)


def median_profile(ridges: Floats) -> Floats:
    """What most of each row shows: the grid's lines, but not text or traces."""
    ordered = np.sort(cell_means(ridges, _CELL_PX), axis=1)
    cells = ordered.shape[1]
    return np.asarray(ordered[:, cells // 4 : max(3 * cells // 4, 1)].mean(axis=1))


def extent(ridges: Floats, bridge_px: int = 200) -> tuple[int, int]:
    """The columns over which the picture's pattern of row lines is present."""
    profile = median_profile(ridges)
    pattern = profile - cv2.GaussianBlur(profile[None], (25, 1), 4.0)[0]
    presence = cv2.medianBlur(
        np.einsum("r,rc->c", np.sign(pattern) * np.sqrt(np.abs(pattern)), ridges)[None], 5
    )[0]
    high = float(np.percentile(presence, 95))
    usual = np.median(presence[presence >= 0.4 * high]) if high > 0 else 1
    present: Pixels = np.pad(presence > 0.35 * usual, _NUMBER_PX).astype(np.uint8)[None]
    # Specks go first; then a column of numbers, which breaks the lines, is bridged even at the paper's end.
    for operation, size in ((cv2.MORPH_OPEN, 3), (cv2.MORPH_CLOSE, _NUMBER_PX), (cv2.MORPH_OPEN, 15)):
        present = cv2.morphologyEx(present, operation, np.ones((1, size)))
    columns = np.flatnonzero(present[0]) - _NUMBER_PX
    if not len(columns):
        return 0, ridges.shape[1]
    longest = max(np.split(columns, np.flatnonzero(np.diff(columns) > bridge_px) + 1), key=len)
    left, right = int(longest[0]), int(longest[-1]) + 1
    # Numbers at the paper's very end leave only the lines between them. Blur alone adds a pixel or two.
    faint = presence > 0.13 * usual
    before, after = (int(np.cumprod(side[:_NUMBER_PX]).sum()) for side in (faint[:left][::-1], faint[right:]))
    return left - before * (before > 3), right + after * (after > 3)
