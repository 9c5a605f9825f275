"""Find where numerals and lines of text are, without reading them."""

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
"""Log-odds of the middle of a line of text, its offset in y in cells, the height of its capitals."""

MIN_NUMERAL_LOG_ODDS = -2.5
MIN_LINE_LOG_ODDS = -1.0
"""Both are generous: the readers discard what is not print."""

MAX_GAP_CELLS = 4
"""Words up to 6 mm apart belong to one line."""

MAX_STEP_PX = 4.0
"""Half the least distance between two lines of small print."""

MIN_LINE_CELLS = 3
"""No printed speed is shorter than 5 mm."""


@dataclass(frozen=True)
class Box:
    """The centre and size of a numeral."""

    x_px: float
    y_px: float
    width_px: float
    height_px: float


@dataclass(frozen=True)
class Line:
    """Points along the middle of a line of text, from left to right, and the height of its capitals."""

    x_px: Floats
    y_px: Floats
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


def find_lines(contrast: Floats) -> list[Line]:
    """The lines of text in a picture of even contrast."""
    odds, down, height = networks.run("finder", contrast[None])[0, LINE_MAPS]
    ridge = (odds >= cv2.dilate(odds, np.ones((3, 1), np.uint8))) & (odds > MIN_LINE_LOG_ODDS)
    chains: list[list[tuple[float, float, float]]] = []
    growing: list[list[tuple[float, float, float]]] = []
    for j, i in np.argwhere(ridge.T):
        x, y = float(CELL_PX * j), float(CELL_PX * (i + down[i, j]))
        growing = [chain for chain in growing if x - chain[-1][0] <= MAX_GAP_CELLS * CELL_PX]
        chain = next((chain for chain in growing if abs(chain[-1][1] - y) < MAX_STEP_PX), [])
        if not chain:
            chains.append(chain)
            growing.append(chain)
        chain.append((x, y, float(UNIT_PX * np.exp(height[i, j]))))
    return [_line_through(np.array(chain)) for chain in chains if len(chain) >= MIN_LINE_CELLS]


def _line_through(points: Floats) -> Line:
    x, y, height = points.T
    smooth_y = cv2.blur(np.ascontiguousarray(y), (1, 9)).ravel()
    return Line(x, smooth_y, float(np.median(height)))
