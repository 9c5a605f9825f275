"""Find the lines of print on a strip, along it and across it, without reading them."""

from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from digitize.reader.common.arrays import Floats, Pixels
from digitize.reader.common.mesh import Mesh
from digitize.reader.common.resizing import cut_around, luminance, resample_smoothly
from digitize.reader.print import networks
from digitize.reader.print.contrast import even_contrast
from digitize.reader.print.findings import Box

PX_PER_MM = 4.0
"""The smallest print, of 1.3 mm, is then five pixels high."""

CELL_PX = 4
"""The network answers once per cell; cell (i, j) is centred on pixel (4 i, 4 j)."""

UNIT_PX = 9.0
"""The height of capitals comes as the logarithm of its ratio to this."""

_CELL_MM = CELL_PX / PX_PER_MM
_PIECE_CELLS = 400
_CONTEXT_CELLS = 8
"""A long strip is searched in pieces, each with this much of its neighbours."""

_LEAST_LOG_ODDS = -0.5
_LEAST_WORD_WEIGHT = 2.0
_LEAST_CELLS = 3
"""These are generous: the speller discards what is not print. A weight is log-odds above the least."""

_LEAST_PEAK_WEIGHT = 1.5
_LEAST_TURNED_MEAN_WEIGHT = 1.5
"""Asked in addition within a panel, to spare the spelling of scale numbers, folds and heavy time lines."""

_MOST_PRINT_MM = 500.0
_MOST_PRINT_PER_MM = 2.0
"""Bounds the length of line that is spelled: in a very coarse picture all the grid looks like print."""

_WIDEST_GAP_MM = 13.0
"""Words of one height and row are spelled as one line, if they are this close."""


@dataclass(frozen=True, eq=False)
class Found:
    """Points along the middle of a line. For a turned one, y runs along it and x across."""

    turned: bool
    along_mm: Floats
    across_mm: Floats
    capitals_mm: Floats
    weights: Floats

    @property
    def capital_mm(self) -> float:
        return float(self.capitals_mm @ self.weights / self.weights.sum())

    @property
    def box(self) -> Box:
        half_mm = self.capital_mm / 2
        along = float(self.along_mm.min()), float(self.along_mm.max())
        across = float(self.across_mm.min()) - half_mm, float(self.across_mm.max()) + half_mm
        (left_mm, right_mm), (top_mm, bottom_mm) = (across, along) if self.turned else (along, across)
        return Box(left_mm, top_mm, right_mm, bottom_mm)

    def share_in(self, box: Box) -> float:
        x_mm, y_mm = (self.across_mm, self.along_mm) if self.turned else (self.along_mm, self.across_mm)
        inside = (box.left_mm < x_mm) & (x_mm < box.right_mm) & (box.top_mm < y_mm) & (y_mm < box.bottom_mm)
        return float(inside.mean())

    def middle_mm(self, along_mm: Floats) -> Floats:
        """Where the line's middle lies across: a smooth mean, for print follows the paper's small bends."""
        reach = np.exp(-np.abs(along_mm[:, None] - self.along_mm) / (2.5 * self.capital_mm)) * self.weights
        return np.asarray(reach @ self.across_mm / reach.sum(axis=1))


def find_lines(
    pixels: Pixels, mesh: Mesh, area: Box, panels_mm: Sequence[tuple[float, float]], *, negative: bool
) -> list[Found]:
    """The lines of print within an area of the paper, the likeliest first."""
    maps = _maps(pixels, mesh, area, negative)
    level = _trace(maps[:3], False, area.left_mm, area.top_mm)
    turned = _trace(maps[3:].transpose(0, 2, 1), True, area.top_mm, area.left_mm)
    lines = [line for line in level + turned if _is_likely(line, panels_mm)]
    lines.sort(key=lambda line: -line.weights.mean())
    spent_mm = np.cumsum([np.ptp(line.along_mm) + _WIDEST_GAP_MM for line in lines])
    return lines[
        : np.searchsorted(spent_mm, _MOST_PRINT_MM + _MOST_PRINT_PER_MM * (area.right_mm - area.left_mm))
    ]


def _maps(pixels: Pixels, mesh: Mesh, area: Box, negative: bool) -> Floats:
    """For level and for turned lines: the log-odds of a line's middle, its offset in cells, its size."""
    y_mm = np.arange(area.top_mm, area.bottom_mm, 1 / PX_PER_MM)
    cells = int(np.ceil((area.right_mm - area.left_mm) / _CELL_MM))
    pieces = []
    for first in range(0, cells, _PIECE_CELLS):
        last = min(first + _PIECE_CELLS, cells)
        start, stop = max(first - _CONTEXT_CELLS, 0), min(last + _CONTEXT_CELLS, cells)
        x_mm = area.left_mm + np.arange(start * CELL_PX, stop * CELL_PX) / PX_PER_MM
        grey = _grey_piece(pixels, mesh, x_mm, y_mm)
        contrast = even_contrast(255 - grey if negative else grey)
        pieces.append(networks.run("lines", contrast[None])[0, :, :, first - start : last - start])
    return np.concatenate(pieces, axis=2)


def _grey_piece(pixels: Pixels, mesh: Mesh, x_mm: Floats, y_mm: Floats) -> Pixels:
    """Colour is dropped first, which leaves a third of the work."""
    part, on_part = cut_around(pixels, mesh, x_mm, y_mm)
    return resample_smoothly(luminance(part), on_part, x_mm, y_mm)


def _trace(maps: Floats, turned: bool, first_column_mm: float, first_row_mm: float) -> list[Found]:
    """The lines that run along the rows of the maps."""
    odds = np.ascontiguousarray(maps[0])
    ridge = (odds >= cv2.dilate(odds, np.ones((3, 1), np.uint8))) & (odds > _LEAST_LOG_ODDS)
    columns, rows = np.nonzero(ridge.T)
    if not len(rows):
        return []
    odds, offsets, sizes = maps[:, rows, columns].astype(float)
    # Cells belong together if their lines' middles lie within two pixels of each other.
    rows_px = np.round((rows + offsets.clip(-1, 1) + 1) * CELL_PX).astype(int)
    marks = np.zeros((rows_px.max() + 2, columns.max() + 3), np.uint8)
    marks[rows_px, columns] = 1
    labels = cv2.connectedComponents(cv2.dilate(marks, np.ones((2, 2), np.uint8)))[1][rows_px, columns]
    points = np.stack(
        [
            first_column_mm + columns * _CELL_MM,
            first_row_mm + (rows + offsets) * _CELL_MM,
            UNIT_PX / PX_PER_MM * np.exp(sizes),
            odds - _LEAST_LOG_ODDS,
        ]
    )
    telling = np.bincount(labels, points[3]) >= _LEAST_WORD_WEIGHT
    words = [points[:, labels == label] for label in np.flatnonzero(telling)]
    return [Found(turned, *line) for line in _join(words) if line.shape[1] >= _LEAST_CELLS]


def _is_likely(line: Found, panels_mm: Sequence[tuple[float, float]]) -> bool:
    weights = np.sort(line.weights)
    if line.turned:
        # The weakest third may lie under a trace.
        return bool(weights[len(weights) // 3 :].mean() > _LEAST_TURNED_MEAN_WEIGHT)
    in_panel = any(top_mm - 1 < line.across_mm[0] < bottom_mm + 1 for top_mm, bottom_mm in panels_mm)
    return not in_panel or bool(weights[-1] > _LEAST_PEAK_WEIGHT)


def _join(words: list[Floats]) -> list[Floats]:
    """Words into lines. Each has the rows of a `Found`: along, across, capitals and weights."""
    lines: list[Floats] = []
    growing: list[int] = []
    for word in sorted(words, key=lambda word: word[0, 0]):
        growing = [at for at in growing if word[0, 0] - lines[at][0].max() < _WIDEST_GAP_MM]
        across_mm, capital_mm = word[1:3, :8].mean(axis=1)
        for at in growing:
            end_across_mm, end_capital_mm = lines[at][1:3, -8:].mean(axis=1)
            if abs(across_mm - end_across_mm) < 0.3 * capital_mm and 0.7 < capital_mm / end_capital_mm < 1.4:
                lines[at] = np.hstack([lines[at], word])
                break
        else:
            growing.append(len(lines))
            lines.append(word)
    return lines
