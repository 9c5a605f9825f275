"""What the rows of a straightened picture have in common."""

import cv2
import numpy as np

from digitize.reader.common.arrays import Floats, Pixels

Span = tuple[float, float]

CELL_PX = 16


def cell_means(values: Pixels, count: int) -> Floats:
    """Each row's means over whole cells of `count` columns, with 255 as 1."""
    count = min(count, values.shape[1])
    cells = values.shape[1] // count
    means = cv2.resize(values[:, : cells * count], (cells, len(values)), interpolation=cv2.INTER_AREA)
    return np.asarray(means * np.float32(1 / 255))


def cells_between(first_px: float, last_px: float) -> slice:
    return slice(max(int(first_px // CELL_PX), 0), int(last_px // CELL_PX) + 1)


def median_profile(cells: Floats) -> Floats:
    """What most cells of each row show: the grid's lines, but not text or traces."""
    count = cells.shape[1]
    return np.asarray(np.sort(cells, axis=1)[:, count // 4 : max(3 * count // 4, 1)].mean(axis=1))


def detail_of(profiles: Floats) -> Floats:
    """Profiles, one to a row, less their slow changes."""
    return np.asarray(cv2.GaussianBlur(profiles, (7, 1), 1.0) - cv2.GaussianBlur(profiles, (25, 1), 4.0))
