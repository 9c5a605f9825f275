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
_SHIFTS_PX = (-2.0, -1.0, 0.0, 1.0, 2.0)
_REACH_PX = 80
# Share of the template that a new band replaces: a long memory carries it over stains and numbers.
_RENEWAL = 0.15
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
    detail = _without_strokes(detail_of(cv2.transpose(cell_means(ridges, BAND_PX // PIECE_PX))))
    bands = len(detail)
    agreement = np.sqrt(np.clip(cv2.blur(detail * np.roll(detail, 1, axis=0), (31, 1)), 0, None)).sum(axis=1)
    central = 1 - 0.5 * np.linspace(-1, 1, bands) ** 2
    first = int(np.argmax(cv2.blur(agreement[None], (3, 1))[0] * central))
    floor = 0.1 * float(np.percentile(_window(detail[first].astype(float) ** 2), 75)) + 1e-9
    return Tracks(_sweep(detail.astype(float), first, floor))


def _without_strokes(detail: Floats) -> Floats:
    """Mute what is far stronger than the grid: a busy trace's strokes would drag the lines along."""
    alike = (detail * np.roll(detail, 1, axis=0)).sum(axis=1) / ((detail * detail).sum(axis=1) + 1e-9)
    # The bands that repeat their neighbour best show little but the grid.
    plain = detail[np.argsort(-alike)[: max(len(detail) // 4, 1)]]
    loudest = _STROKE * float(np.median(np.percentile(plain, 98, axis=1))) + 1e-3
    loudness = cv2.dilate(detail, np.ones((1, _STROKE_PX), np.uint8))
    return np.asarray(detail * (loudest / np.maximum(loudness, loudest)) ** 2)


@compiled
def _sweep(detail: Floats, first: int, floor: float) -> Floats:
    offsets = np.zeros_like(detail)
    for direction, stop in ((1, len(detail)), (-1, -1)):
        template, slope = detail[first].copy(), np.zeros(detail.shape[1])
        for band in range(first + direction, stop, direction):
            expected = offsets[band - direction] + slope
            step = _best_shift(template, _moved_back(detail[band], expected), floor)
            offsets[band] = _running_mean(expected + step, 20, True)
            slope = 0.9 * slope + 0.4 * step
            template += _RENEWAL * (_moved_back(detail[band], offsets[band]) - template)
    return offsets


@compiled
def _moved_back(profile: Floats, offset: Floats) -> Floats:
    moved = np.empty_like(profile)
    for row in range(len(profile)):
        at = min(max(row + offset[row], 0.0), len(profile) - 1.001)
        moved[row] = profile[int(at)] + (at - int(at)) * (profile[int(at) + 1] - profile[int(at)])
    return moved


@compiled
def _running_mean(values: Floats, reach: int, centred: bool) -> Floats:
    """Near the ends a `centred` window narrows, which keeps a steady slope; another is cut off."""
    total, mean = np.zeros(len(values) + 1), np.empty_like(values)
    for row in range(len(values)):
        total[row + 1] = total[row] + values[row]
    for row in range(len(values)):
        near = min(reach, row, len(values) - 1 - row) if centred else reach
        first, stop = max(row - near, 0), min(row + near + 1, len(values))
        mean[row] = (total[stop] - total[first]) / (stop - first)
    return mean


@compiled
def _window(values: Floats) -> Floats:
    return _running_mean(_running_mean(values, _REACH_PX, False), _REACH_PX // 2, False)


@compiled
def _best_shift(template: Floats, profile: Floats, floor: float) -> Floats:
    """The local shift that matches best, fading to none where there are no lines to match."""
    rows = len(template)
    match = [_window(template * _moved_back(profile, np.full(rows, shift))) for shift in _SHIFTS_PX]
    shift, weight = np.empty(rows), np.empty(rows)
    for row in range(rows):
        best = 1
        for k in range(2, len(_SHIFTS_PX) - 1):
            if match[k][row] > match[best][row]:
                best = k
        before, peak, after = match[best - 1][row], match[best][row], match[best + 1][row]
        fraction = (after - before) / (2 * max(2 * peak - before - after, 1e-12))
        shift[row] = _SHIFTS_PX[best] + min(max(fraction, -1.0), 1.0)
        weight[row] = max(peak, 0.0) ** 2 / (peak**2 + floor**2)
    return _window(weight * shift) / (_window(weight) + 0.05)
