"""Patches of touching pixels, on maps that are mostly empty."""

import cv2
import numpy as np

from digitize.reader.common.arrays import Ints, Mask


def find_blots(inked: Mask) -> tuple[Ints, Ints]:
    """Each pixel's blot, or 0; and each blot's left, top, width and height.

    OpenCV's own statistics visit the bare paper too, and take three times as long.
    """
    count, blots = cv2.connectedComponents(inked.view(np.uint8))
    rows, columns = places(inked)
    own = blots[rows, columns].astype(int)
    first, last = np.full((2, count), max(inked.shape)), np.zeros((2, count), int)
    for axis, at in enumerate((columns, rows)):
        np.minimum.at(first[axis], own, at)
        np.maximum.at(last[axis], own, at)
    first[:, 0], last[:, 0] = 0, np.array(inked.shape[::-1]) - 1
    return np.asarray(blots, np.int32), np.vstack([first, last - first + 1]).T


def places(inked: Mask) -> tuple[Ints, Ints]:
    """As `np.nonzero`, which takes five times as long in two dimensions."""
    return np.divmod(np.flatnonzero(inked), inked.shape[1])
