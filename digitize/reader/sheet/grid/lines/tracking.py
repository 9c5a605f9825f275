"""Follow a family of lines through curl and wander, band by band, without hopping a line."""

from dataclasses import dataclass

import cv2
import numpy as np
from scipy.ndimage import map_coordinates

from digitize.reader.common.arrays import Floats, Pixels
from digitize.reader.common.compiled import compiled
from digitize.reader.sheet.grid.lines.profiles import cell_means, detail_of
from digitize.reader.sheet.grid.ridges import PIECE_PX

BAND_PX = 32
# From one band to the next a line strays by less than this from its course, and lines lie further apart.
_MOST_SHIFT_PX = 2
# Shifts are judged over this reach, and so change little within a block of rows.
_REACH_PX = 80
_BLOCK_PX = 8
_SMOOTH_PX = 20
# Share of the template that a new band replaces: a long memory carries it over stains and numbers.
_RENEWAL = 0.15
# Ridges reach this only where they are many times as strong as the grid.
_PEN_INK = 250
# Ink this many times as strong as the grid's lines is a pen's, and disturbs the profile over this width.
_STROKE = 1.5
_STROKE_PX = 15


@dataclass(frozen=True, eq=False)
class Tracks:
    """Lines along the rows of a picture. A line is named by its row in the band where tracking began."""

    offsets_px: Floats
    """Shape (bands, rows): how far down each line has moved in each band."""

    def offset_at(self, column: Floats, line: Floats) -> Floats:
        band = (column - (BAND_PX - 1) / 2) / BAND_PX
        return np.asarray(map_coordinates(self.offsets_px, [band, line], order=1, mode="nearest"))


def track_lines(ridges: Pixels) -> Tracks:
    """Align each band's profile with those before it, outward from the most clearly lined band."""
    no_pen = cv2.dilate(ridges, np.ones((5, 1), np.uint8)) < _PEN_INK
    profiles = cv2.transpose(cell_means(ridges * no_pen, BAND_PX // PIECE_PX))
    detail = _without_strokes(detail_of(profiles))
    bands = len(detail)
    agreement = np.sqrt(np.clip(cv2.blur(detail * np.roll(detail, 1, axis=0), (31, 1)), 0, None)).sum(axis=1)
    central = 1 - 0.5 * np.linspace(-1, 1, bands) ** 2
    first = int(np.argmax(cv2.blur(agreement[None], (3, 1))[0] * central))
    floor = (
        0.1 * float(np.percentile(cv2.blur(detail[first : first + 1] ** 2, (2 * _REACH_PX + 1, 1)), 75))
        + 1e-9
    )
    return Tracks(_sweep(detail.astype(float), first, floor))


def _without_strokes(detail: Floats) -> Floats:
    """Mute what is far stronger than the grid: a busy trace's strokes would drag the lines along."""
    alike = (detail * np.roll(detail, 1, axis=0)).sum(axis=1) / ((detail * detail).sum(axis=1) + 1e-9)
    # The bands that repeat their neighbour best show little but the grid.
    plain = detail[np.argsort(-alike)[: max(len(detail) // 4, 1)]]
    loudest = _STROKE * float(np.median(np.percentile(plain, 98, axis=1))) + 1e-3
    loudness = cv2.dilate(detail, np.ones((1, _STROKE_PX), np.uint8))
    return np.asarray(detail * (loudest / np.maximum(loudness, loudest)) ** 2)


def _sweep(detail: Floats, first: int, floor: float) -> Floats:
    offsets, rows = np.zeros(detail.shape), np.arange(detail.shape[1])
    for direction, stop in ((1, len(detail)), (-1, -1)):
        template, slope = detail[first].copy(), np.zeros(len(rows))
        for band in range(first + direction, stop, direction):
            expected = offsets[band - direction] + slope
            step = _best_shift(template, np.interp(rows + expected, rows, detail[band]), floor)
            slope = 0.9 * slope + 0.4 * step
            offsets[band] = _running_mean((expected + step)[None], _SMOOTH_PX, True)
            template += _RENEWAL * (np.interp(rows + offsets[band], rows, detail[band]) - template)
    return offsets


def _best_shift(template: Floats, profile: Floats, floor: float) -> Floats:
    """The local shift that matches best, fading to none where there are no lines to match."""
    shift, weight = _window(_peaks(_window(_matches(template, profile)), floor))
    return np.repeat(shift / (weight + 0.05), _BLOCK_PX)[: len(template)]


def _window(blocks: Floats) -> Floats:
    reach = _REACH_PX // _BLOCK_PX
    return _running_mean(_running_mean(blocks, reach, False), reach // 2, False)


@compiled
def _running_mean(lines: Floats, reach: int, centred: bool) -> Floats:
    """Near the ends a `centred` window narrows, which keeps a steady slope; another is cut off."""
    size = lines.shape[1]
    total, mean = np.zeros(size + 1), np.zeros(lines.shape)
    for line in range(len(lines)):
        for k in range(size):
            total[k + 1] = total[k] + lines[line, k]
        for k in range(size):
            near = min(reach, min(k, size - 1 - k)) if centred else reach
            first, stop = max(k - near, 0), min(k + near + 1, size)
            mean[line, k] = (total[stop] - total[first]) / (stop - first)
    return mean


@compiled
def _matches(template: Floats, profile: Floats) -> Floats:
    """For each shift and each block of rows, the mean product."""
    rows = len(template)
    products = np.zeros((2 * _MOST_SHIFT_PX + 1, (rows - 1) // _BLOCK_PX + 1))
    for shift in range(len(products)):
        for row in range(rows):
            moved = min(max(row + shift - _MOST_SHIFT_PX, 0), rows - 1)
            products[shift, row // _BLOCK_PX] += template[row] * profile[moved] / _BLOCK_PX
    return products


@compiled
def _peaks(match: Floats, floor: float) -> Floats:
    """For each block, its best shift times the trust in it; and that trust."""
    found = np.zeros((2, match.shape[1]))
    for block in range(match.shape[1]):
        best = 1
        for k in range(2, len(match) - 1):
            if match[k, block] > match[best, block]:
                best = k
        before, peak, after = match[best - 1, block], match[best, block], match[best + 1, block]
        fraction = (after - before) / (2 * max(2 * peak - before - after, 1e-12))
        trust = peak * max(peak, 0.0) / (peak * peak + floor * floor)
        found[0, block] = trust * (best - _MOST_SHIFT_PX + min(max(fraction, -1.0), 1.0))
        found[1, block] = trust
    return found
