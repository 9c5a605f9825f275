"""Make oblong pixels square, as a fax's are or those of a scan at 400 by 200 dpi."""

import cv2

from digitize.archive.inputs.limits import check_pixels
from digitize.reader.common.arrays import Pixels

# Page sizes that were rounded differ by less, and calibration takes that up without a resampling's blur.
_SAME_SIDES = 1.01


def with_square_pixels(pixels: Pixels, aspect: float) -> Pixels:
    """`aspect` is a pixel's height over its width. The coarser direction is stretched, so nothing is lost."""
    if 1 / _SAME_SIDES < aspect < _SAME_SIDES:
        return pixels
    width = round(pixels.shape[1] * max(1, 1 / aspect))
    height = round(pixels.shape[0] * max(1, aspect))
    check_pixels(width, height)
    return cv2.resize(pixels, (width, height), interpolation=cv2.INTER_CUBIC)
