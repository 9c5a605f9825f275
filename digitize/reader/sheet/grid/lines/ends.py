"""Where along its lines the chart paper begins and ends."""

import cv2
import numpy as np

from digitize.reader.common.arrays import Floats, Ints, Mask, Pixels
from digitize.reader.sheet.grid.ridges import PIECE_PX, piece_centres_px

# A column of numbers breaks the lines over this width, and a label or a stain over that.
_NUMBER_PX = 41
_BRIDGE_PX = 200
# Of the usual presence of the lines' pattern.
_CLEAR = 0.35
_FAINT = 0.13
# Numbers stand on every other line at most.
_UNBROKEN_LINES = 0.3
_BESIDE_PX = 3


def find_ends(ridges: Pixels, profile: Floats, line_rows: Ints) -> tuple[int, int]:
    """The first column that shows the pattern of row lines in `profile`, and the one past the last."""
    width = ridges.shape[1] * PIECE_PX
    # Black print beside a pale grid counts no more than its lines.
    loudest = np.float32(1.3 * np.percentile(profile[line_rows], 75))
    muted, profile = np.minimum(ridges * np.float32(1 / 255), loudest), np.minimum(profile, loudest)
    pattern = profile - cv2.GaussianBlur(profile[None], (25, 1), 4.0)[0]
    presence = _by_column((np.sign(pattern) * np.sqrt(np.abs(pattern))) @ muted, ridges)
    high = float(np.percentile(presence, 95))
    if high <= 0:
        return 0, width
    presence /= np.median(presence[presence >= 0.4 * high])
    columns = np.flatnonzero(_tidied(presence > _CLEAR))
    if not len(columns):
        return 0, width
    longest = max(np.split(columns, np.flatnonzero(np.diff(columns) > _BRIDGE_PX) + 1), key=len)
    left, right = int(longest[0]), int(longest[-1]) + 1
    unbroken = _by_column(_unbroken_share(muted, line_rows), ridges)
    return (
        left - _further_px(presence[:left][::-1], unbroken[:left][::-1]),
        right + _further_px(presence[right:], unbroken[right:]),
    )


def _by_column(by_piece: Floats, ridges: Pixels) -> Floats:
    return np.interp(np.arange(ridges.shape[1] * PIECE_PX), piece_centres_px(ridges), by_piece)


def _unbroken_share(ridges: Floats, line_rows: Ints) -> Floats:
    """For each piece, the share of the lines that are about as strong there as they are elsewhere."""
    above, below = (
        ridges[np.clip(line_rows + step, 0, len(ridges) - 1)] for step in (-_BESIDE_PX, _BESIDE_PX)
    )
    contrast = ridges[line_rows] - np.maximum(above, below)
    usual = np.maximum(np.percentile(contrast, 75, axis=1, keepdims=True), 0.01)
    return np.asarray(np.mean((contrast > 0.5 * usual) & (contrast < 1.5 * usual), axis=0))


def _tidied(present: Mask) -> Mask:
    marked: Pixels = np.pad(present, _NUMBER_PX).astype(np.uint8)[None]
    # Specks go first; then a column of numbers, which breaks the lines, is bridged even at the paper's end.
    for operation, size in ((cv2.MORPH_OPEN, 5), (cv2.MORPH_CLOSE, _NUMBER_PX), (cv2.MORPH_OPEN, 15)):
        marked = cv2.morphologyEx(marked, operation, np.ones((1, size)))
    return np.asarray(marked[0, _NUMBER_PX:-_NUMBER_PX] > 0)


def _further_px(presence: Floats, unbroken: Floats) -> int:
    """How far the paper reaches past its clear part. The arrays run outward from there."""
    faint = presence > _FAINT
    faded_px = _run_px(_tidied(np.append(np.ones(_NUMBER_PX, bool), faint))[_NUMBER_PX:])
    if faded_px > 2 * _NUMBER_PX and np.mean(presence[:faded_px]) > (_FAINT + _CLEAR) / 2:
        return faded_px
    # Numbers at the paper's very end leave only the lines between them. Blur alone adds a pixel or two.
    between_numbers_px = _run_px((faint | (unbroken > _UNBROKEN_LINES))[:_NUMBER_PX])
    return between_numbers_px if between_numbers_px > 3 else 0


def _run_px(present: Mask) -> int:
    return int(np.cumprod(present).sum())
