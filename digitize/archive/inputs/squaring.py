"""Make oblong pixels square, as a fax's are or those of a scan at 400 by 200 dpi."""

import cv2

from digitize.archive.inputs.limits import check_pixels
from digitize.reader.common.arrays import Pixels
from digitize.reader.common.page import Page

# Page sizes that were rounded differ by less, and calibration takes that up without a resampling's blur.
_SAME_SIDES = 1.01


def squared_page(pixels: Pixels, aspect: float, label: str) -> Page:
    """`aspect` is a pixel's height over its width. The coarser direction is stretched, so nothing is lost."""
    if 1 / _SAME_SIDES < aspect < _SAME_SIDES:
        return Page(pixels, label)
    stored_height, stored_width = pixels.shape[:2]
    width, height = round(stored_width * max(1, 1 / aspect)), round(stored_height * max(1, aspect))
    check_pixels(width, height)
    squared = cv2.resize(pixels, (width, height), interpolation=cv2.INTER_CUBIC)
    return Page(squared, label, stretch=(width / stored_width, height / stored_height))


def as_stored(page: Page) -> Page:
    """With as many pixels as its file has."""
    height, width = page.pixels.shape[:2]
    size = round(width / page.stretch[0]), round(height / page.stretch[1])
    return Page(cv2.resize(page.pixels, size, interpolation=cv2.INTER_AREA), page.label)
