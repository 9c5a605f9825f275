"""Find where the numerals of the scales are, without reading them."""

from dataclasses import dataclass

import cv2
import numpy as np

from digitize.reader.common.arrays import Floats
from digitize.reader.print import networks

PX_PER_MM = 5.0
"""The resolution that the finder was trained around."""

CELL_PX = 8
"""The finder answers once per cell; cell (i, j) is centred on pixel (8 i, 8 j)."""

UNIT_PX = 14.0
"""Sizes come as logarithms of their ratio to this."""

NUMERAL_MAPS = slice(0, 5)
"""Log-odds of a numeral's centre, its offsets in x and y in cells, its width, its height."""

LINE_MAPS = slice(5, 8)
"""Log-odds of the middle of a line of text, its offset in y in cells, the height of its capitals.

Learning these teaches the network that words are no numerals.
"""

MIN_NUMERAL_LOG_ODDS = -2.5
"""Generous: the reader discards what is not print."""


@dataclass(frozen=True)
class Box:
    """The centre and size of a numeral."""

    x_px: float
    y_px: float
    width_px: float
    height_px: float


def find_numerals(contrast: Floats, limit: int) -> list[Box]:
    """The likeliest ``limit`` numerals in a picture of even contrast, best first."""
    return numerals_in(networks.run("finder", contrast[None])[0], limit)


def numerals_in(maps: Floats, limit: int) -> list[Box]:
    odds, right, down, width, height = maps[NUMERAL_MAPS]
    peaks = (odds >= cv2.dilate(odds, np.ones((3, 3), np.uint8))) & (odds > MIN_NUMERAL_LOG_ODDS)
    cells = np.argwhere(peaks)[np.argsort(-odds[peaks], kind="stable")[:limit]]
    return [
        Box(
            float(CELL_PX * (j + right[i, j])),
            float(CELL_PX * (i + down[i, j])),
            float(UNIT_PX * np.exp(width[i, j])),
            float(UNIT_PX * np.exp(height[i, j])),
        )
        for i, j in cells
    ]
