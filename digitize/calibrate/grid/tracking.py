"""Follow a family of lines through curl and wander, band by band, without hopping a line."""

from dataclasses import dataclass

import cv2
import numpy as np
from scipy.ndimage import map_coordinates

from digitize.arrays import Floats

BAND_PX = 32
# From one band to the next a line strays by less than this from its course, and lines lie further apart.
_SHIFTS_PX = np.arange(-2, 3)
_WINDOW_PX = 161
# Share of the template that a new band replaces: a long memory carries it over stains and numbers.
_RENEWAL = 0.15


@dataclass(frozen=True, eq=False)
class Tracks:
    """Lines along the rows of a picture. A line is named by its row in the band where tracking began."""

    offsets_px: Floats
    """Shape (bands, rows): how far down each line has moved in each band."""
    profiles: Floats
    """Shape (bands, rows): each band's ridge profile with that movement undone."""

    def offset_at(self, column: Floats, line: Floats) -> Floats:
        band = (column - (BAND_PX - 1) / 2) / BAND_PX
        return np.asarray(map_coordinates(self.offsets_px, [band, line], order=1, mode="nearest"))


def track_lines(ridges: Floats) -> Tracks:
    """Align each band's profile with those before it, outward from the most clearly lined band."""
    height, width = ridges.shape
    bands = max(width // BAND_PX, 1)
    raw = np.ascontiguousarray(ridges[:, : bands * BAND_PX].reshape(height, bands, -1).mean(axis=2).T)
    detail = cv2.GaussianBlur(raw, (7, 1), 1.0) - cv2.GaussianBlur(raw, (25, 1), 4.0)
    agreement = np.sqrt(np.clip(cv2.blur(detail * np.roll(detail, 1, axis=0), (31, 1)), 0, None)).sum(axis=1)
    central = 1 - 0.5 * np.linspace(-1, 1, bands) ** 2
    first = int(np.argmax(cv2.blur(agreement[None], (3, 1))[0] * central))
    floor = 0.1 * float(np.percentile(_window(detail[first : first + 1] ** 2), 75)) + 1e-9
    rows = np.arange(height, dtype=np.float32)
    offsets = np.zeros_like(raw)
    for sweep in (range(first + 1, bands), range(first - 1, -1, -1)):
        template, offset, slope = detail[first].copy(), np.zeros(height), np.zeros(height)
        for band in sweep:
            expected = offset + slope
            step = _best_shift(template, np.interp(rows + expected, rows, detail[band]), floor)
            offset = _smooth(expected + step)
            slope = 0.9 * slope + 0.4 * step
            offsets[band] = offset
            template += _RENEWAL * (np.interp(rows + offset, rows, detail[band]) - template)
    profiles = [
        np.interp(rows + offset, rows, profile, 0, 0) for offset, profile in zip(offsets, raw, strict=True)
    ]
    return Tracks(offsets, np.array(profiles, np.float32))


def _window(rows: Floats) -> Floats:
    return cv2.blur(cv2.blur(rows, (_WINDOW_PX, 1)), (_WINDOW_PX // 2 | 1, 1))


def _smooth(offset: Floats) -> Floats:
    """Iron out kinks, but keep a steady slope up to both ends."""
    reach = min(20, len(offset) - 1)
    padded = np.pad(offset, reach, mode="reflect", reflect_type="odd")
    return cv2.blur(padded[None], (2 * reach + 1, 1))[0, reach:-reach]


def _best_shift(template: Floats, profile: Floats, floor: float) -> Floats:
    """The local shift that matches best, fading to none where there are no lines to match."""
    match = _window(np.array([template * np.roll(profile, -shift) for shift in _SHIFTS_PX]))
    best = np.clip(match.argmax(axis=0), 1, len(_SHIFTS_PX) - 2)
    before, peak, after = (match[best + k, np.arange(len(best))] for k in (-1, 0, 1))
    shift = _SHIFTS_PX[best] + np.clip(
        (after - before) / (2 * np.maximum(2 * peak - before - after, 1e-12)), -1, 1
    )
    weight = np.clip(peak, 0, None) ** 2
    weight /= weight + floor**2
    total, weights = _window(np.array([weight * shift, weight]))
    return np.asarray(total / (weights + 0.05))
