"""What the network sees: ink freed of lighting, beside what the whole page says about its grid."""

import cv2
import numpy as np

from digitize.arrays import Floats, Pixels

PX_PER_MM = 5
CHANNELS = 6
# Wider than a run of movement marks or a noisy trace, and narrower than a tinted band.
_WIDEST_INK_PX = 9 * PX_PER_MM
# Added to the paper's tone, so that noise on a dark table is not blown up into ink.
_DARK_LEVELS = 12
# A blank page is not stretched until its noise looks like ink.
_LEAST_CONTRAST = 0.12
# Flat traces and scratches may be the few darkest rows; the next darkest is a heavy grid line.
_HEAVY_LINE_RANK = 5
# From the depths in red, green and blue to their mean and two differences of colour.
_OPPONENTS = np.array([(1 / 3, 1 / 3, 1 / 3), (1, -1, 0), (0.5, 0.5, -1)], np.float32)


def ink_features(straight: Pixels) -> Floats:
    """Shape (6, height, width), with strong ink near 1.

    The channels are the ink's depth; two of colour; the depth that the rows' and columns' medians leave
    unexplained; how much darker a row is than a heavy grid line, which betrays a trace that lies on a line
    from end to end; and the columns' medians, which tell time lines and folds from steep strokes.
    """
    features = np.zeros((CHANNELS, *straight.shape[:2]), np.float32)
    kernel = np.ones((_WIDEST_INK_PX, _WIDEST_INK_PX), np.uint8)
    paper = cv2.morphologyEx(cv2.blur(straight, (3, 3)), cv2.MORPH_CLOSE, kernel)
    depths = np.asarray(cv2.subtract(paper, straight, dtype=cv2.CV_32F), np.float32)
    depths *= cv2.LUT(paper, 1 / (np.arange(256, dtype=np.float32) + _DARK_LEVELS))
    if straight.ndim == 2:
        features[0] = depths
    else:
        features[:3] = cv2.split(cv2.transform(depths, _OPPONENTS))
    depth = features[0]
    floor, strong = np.percentile(depth[::3, ::3], [30, 99.5])
    depth -= floor
    features[:3] /= max(strong - floor, _LEAST_CONTRAST)
    np.clip(features[:3], -1, 2.5, out=features[:3])
    rows, columns = _medians(depth[:, ::3]), _medians(depth[::2].T)
    features[3] = depth - np.maximum(rows[:, None], columns)
    features[4] = _beyond_heavy_lines(rows)[:, None]
    features[5] = columns
    return features


def _medians(rows: Floats) -> Floats:
    return np.sort(rows, axis=1)[:, rows.shape[1] // 2]


def _beyond_heavy_lines(rows: Floats) -> Floats:
    """Sums over three rows, so that a line's width counts where all ink is equally black."""
    weight = np.convolve(rows, np.ones(3, np.float32))[1:-1]
    around = np.pad(weight, 1)
    peaks = np.sort(weight[(weight > around[:-2]) & (weight >= around[2:])])
    heavy = max(peaks[-_HEAVY_LINE_RANK], 0) if len(peaks) >= _HEAVY_LINE_RANK else 0
    return np.asarray(np.clip((weight - heavy) / (heavy + 0.5), -0.5, 2))
