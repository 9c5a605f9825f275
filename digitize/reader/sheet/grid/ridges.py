"""How much each pixel looks like part of a thin printed line."""

import cv2
import numpy as np

from digitize.reader.common.arrays import Floats, Pixels

# Wider than any grid line at the working size; bands, stains and shadows are wider still and drop out.
_WIDEST_LINE_PX = 9
# Optical density of each grey level, scaled to 8 bits. The offset keeps noise in deep shadow small.
_DENSITY = np.round(255 * np.log(285 / (np.arange(256) + 30)) / np.log(285 / 30)).astype(np.uint8)


def grey_of(pixels: Pixels) -> Pixels:
    """The channels' plain mean: luminance would all but hide a green grid."""
    return pixels if pixels.ndim == 2 else cv2.transform(pixels, np.full((1, 3), 1 / 3))


def is_negative(grey: Pixels) -> bool:
    """Print is sparse, so fine detail lies mostly on the ink's side of its surroundings."""
    detail = (grey[::3, ::3].astype(np.float32) - cv2.medianBlur(grey, 5)[::3, ::3]).clip(-40, 40)
    return bool(np.mean(detail * detail * detail) > 0)


def density_of(grey: Pixels) -> Pixels:
    return cv2.LUT(grey, _DENSITY)


def row_ridges(density: Pixels) -> Floats:
    """The density of lines that run along the rows, capped so that a trace counts no more than the grid."""
    return _ridges(density, (5, 1), (_WIDEST_LINE_PX, 1))


def column_ridges(density: Pixels) -> Floats:
    return _ridges(density, (1, 5), (1, _WIDEST_LINE_PX))


def _ridges(density: Pixels, along: tuple[int, int], across: tuple[int, int]) -> Floats:
    return _soft_cap(cv2.morphologyEx(cv2.blur(density, along), cv2.MORPH_TOPHAT, np.ones(across, np.uint8)))


def _soft_cap(ridges: Pixels) -> Floats:
    cap = max(2.0 * float(np.percentile(ridges[::7, ::11], 97)), 4.0)
    return cv2.LUT(ridges, np.tanh(np.arange(256) / cap).astype(np.float32))
