"""How much each pixel looks like part of a thin printed line."""

import cv2
import numpy as np

from digitize.reader.common.arrays import Floats, Pixels

# Wider than any grid line at the working size; bands, stains and shadows are wider still and drop out.
_WIDEST_LINE_PX = 9
PIECE_PX = 4
"""Lines are averaged in pieces of this length."""
_LASTING = 12
_DARK = 110
_ENOUGH_SAMPLES = 1_000_000
_BRIGHTER_PER_SKEW = 80
# Optical density of each grey level, scaled to 8 bits. The offset keeps noise in deep shadow small.
_DENSITY = np.round(255 * np.log(285 / (np.arange(256) + 30)) / np.log(285 / 30)).astype(np.uint8)


def grey_of(pixels: Pixels) -> Pixels:
    """The channels' plain mean: luminance would all but hide a green grid."""
    if pixels.ndim == 2:
        return pixels
    # OpenCV has vector code for three channels out, and not for one.
    return cv2.extractChannel(cv2.transform(pixels, np.full((3, 3), 1 / 3)), 0)


def is_negative(grey: Pixels) -> bool:
    """Print is sparse, so fine detail lies mostly on the ink's side of its surroundings.

    A blurred, close grid is not sparse, so a bright picture needs more of that to pass for a negative.
    """
    sample = grey[::3, ::3]
    if sample.size > _ENOUGH_SAMPLES:  # The middle of a long strip speaks for all of it.
        middles, reach = np.array(sample.shape) // 2, _ENOUGH_SAMPLES // (2 * min(sample.shape))
        sample = sample[tuple(slice(max(middle - reach, 0), middle + reach) for middle in middles)]
    sample = np.ascontiguousarray(sample)
    around = cv2.medianBlur(sample, 5)
    detail = (sample.astype(np.float32) - around).clip(-60, 60)
    energy = detail * detail + 1e-6
    skewness = np.mean(energy * detail) / np.mean(energy) ** 1.5
    brightness = np.average(around, weights=energy)
    return bool(skewness > max(brightness - _DARK, 0) / _BRIGHTER_PER_SKEW)


def density_of(grey: Pixels) -> Pixels:
    return cv2.LUT(grey, _DENSITY)


def find_ridges(density: Pixels) -> tuple[Pixels, Pixels]:
    """How much each place looks like a line along the rows; and down the columns, transposed.

    Both have a column for every `PIECE_PX` along their lines, and are capped so that a trace counts little
    more than the grid.
    """
    by_row, by_column = _column_ridges(cv2.transpose(density)), _column_ridges(density)
    # A busy trace passes for lines in one direction only.
    grid = min(_grid_strength(by_row), _grid_strength(by_column))
    return _capped(by_row, grid), _capped(by_column, grid)


def _column_ridges(density: Pixels) -> Pixels:
    """Transposed. Whole rows are added, which is three times as quick as `cv2.resize` is with one side."""
    pieces = density[: len(density) // PIECE_PX * PIECE_PX].reshape(-1, PIECE_PX, density.shape[1])
    along = cv2.transpose(cv2.convertScaleAbs(pieces.sum(axis=1, dtype=np.uint16), alpha=1 / PIECE_PX))
    return cv2.morphologyEx(along, cv2.MORPH_TOPHAT, np.ones((_WIDEST_LINE_PX, 1), np.uint8))


def _grid_strength(ridges: Pixels) -> float:
    """That of the strongest lines which go on for some way, in the clearer parts of the picture."""
    lasting = np.minimum(ridges[:, :-_LASTING:_LASTING], ridges[:, _LASTING::_LASTING])
    return float(np.percentile(np.percentile(lasting, 99.2, axis=0), 75))


def _capped(ridges: Pixels, grid: float) -> Pixels:
    all_ink = float(np.percentile(ridges[::7, ::3], 97))
    cap = max(np.clip(2 * all_ink, grid, 3 * grid), 4)
    return cv2.LUT(ridges, np.rint(255 * np.tanh(np.arange(256) / cap)).astype(np.uint8))


def piece_centres_px(ridges: Pixels) -> Floats:
    return np.arange(ridges.shape[1]) * PIECE_PX + (PIECE_PX - 1) / 2
