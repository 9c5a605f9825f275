"""All the lines of a view, found once."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import maximum_filter1d

from digitize.reader.common.arrays import Floats, Mask
from digitize.reader.sheet.grid.lines.ends import find_ends
from digitize.reader.sheet.grid.lines.lattice import Lattice, Peaks, find_ladders, find_lines, fit_lattice
from digitize.reader.sheet.grid.lines.profiles import CELL_PX, cell_means, cells_between, median_profile
from digitize.reader.sheet.grid.lines.view import Family, View
from digitize.reader.sheet.grid.ridges import PIECE_PX, piece_centres_px

# Both panels together are at most this many times as high as the higher one.
_STRIP_HEIGHTS = 2.2
# A dot of a dotted line, smeared by the ridge filter, reaches this far from its line.
_DOT_REACH_PX = 4.0
_ON_LINE_PX = 2
# A busy trace or lettering hides the grid over this many rows of cells.
_NEAR_GRID_CELLS = 9
# Even the sparsest grid shows in this share of its cells.
_LEAST_GRIDDED = 0.15


@dataclass(frozen=True, eq=False)
class Lines:
    """Time is taken to run along the view's rows."""

    ladders: list[Lattice]
    """Runs of evenly spaced lines along the rows, the best first. Which are panels is still open."""
    time_lines: Lattice
    left_px: float
    right_px: float
    height_px: int
    """Roughly that of a strip."""
    may_end: Mask
    """For each row, whether a panel may end there: on a line, or where the time lines do."""
    ruled: Floats
    """For each row, how fully the time lines cross it: 1 in a panel, 0 on bare paper."""


def survey(view: View) -> Lines | None:
    height, width = view.shape
    in_grid = _columns_of_grid(view)
    rough = find_lines(median_profile(view.columns.cells))
    profile = _profile(view.rows, in_grid & _between_lines(rough, width))
    rows = find_lines(profile)
    rows = rows.only(_rows_of_grid(view)[rows.position_px.astype(int)])
    ladders = find_ladders(rows)
    if not ladders:
        return None
    in_strip = _rows_of_one_strip(ladders, height)
    top, bottom = np.flatnonzero(in_strip)[[0, -1]]
    band = slice(max(top - CELL_PX // 2, 0), bottom + CELL_PX // 2)
    line_rows = np.rint(ladders[0].position_px).astype(int) - band.start
    left, right = find_ends(view.rows.ridges[band], profile[band], line_rows)
    if np.mean(view.clarity[cells_between(top, bottom), cells_between(left, right)] > 0) < _LEAST_GRIDDED:
        return None
    columns = find_lines(_profile(view.columns, in_strip & _between_lines(rows, height)))
    time_lines = fit_lattice(columns.between(left - 3, right + 2))
    if time_lines is None:
        return None
    ruled = _ruled(view, time_lines, in_strip)
    ruling_ends = maximum_filter1d(np.diff(ruled > 0.5, prepend=False), 2 * PIECE_PX + 1)
    may_end = (_distance_px(rows, height) <= _ON_LINE_PX) | ruling_ends
    ladders += _frames(rows, ladders[0])
    return Lines(ladders, time_lines, left, right - 1, int(in_strip.sum()), may_end, ruled)


def _columns_of_grid(view: View) -> Mask:
    """Some that show it well: a chart may take up little of a screen or a page."""
    presence = view.clarity.sum(axis=0)
    return _by_pixel(presence >= 0.3 * np.percentile(presence, 95), view.shape[1])


def _rows_of_grid(view: View) -> Mask:
    """All that may show it, without the text above and below."""
    presence = view.clarity.sum(axis=1)
    return _by_pixel(maximum_filter1d(presence, _NEAR_GRID_CELLS) >= 0.1 * presence.max(), view.shape[0])


def _by_pixel(cells: Mask, size_px: int) -> Mask:
    return np.asarray(cells[np.minimum(np.arange(size_px) // CELL_PX, len(cells) - 1)])


def _profile(family: Family, places: Mask) -> Floats:
    """From places between the other family's lines, whose dots or dashes would pass for close lines."""
    cell = CELL_PX // PIECE_PX
    pieces = np.flatnonzero(places[piece_centres_px(family.ridges).astype(int)])
    if len(pieces) < 2 * cell:
        return median_profile(family.cells)
    return median_profile(cell_means(np.take(family.ridges, pieces, axis=1), cell))


def _frames(rows: Peaks, grid: Lattice) -> list[Lattice]:
    """Two or three lines with wide, equal spaces: a screen may rule its contraction panel no further."""
    clear = rows.only(rows.strength > 0.3 * np.median(grid.strength))
    frames = []
    for count in range(2, min(len(clear), 3) + 1):
        spaces = sliding_window_view(np.diff(clear.position_px), count - 1)
        wide = spaces.min(axis=1) > np.maximum(0.95 * spaces.max(axis=1), 1.5 * grid.pitch_px)
        share = spaces.sum(axis=1) / grid.span_px
        for first in np.flatnonzero(wide & (share > 1 / 4) & (share < 1)):
            lines = slice(first, first + count)
            frames.append(
                Lattice(
                    np.arange(count), clear.position_px[lines], clear.strength[lines], np.full(count, 0.5)
                )
            )
    return frames


def _rows_of_one_strip(ladders: list[Lattice], height: int) -> Mask:
    """The time lines of several strips on a page need not agree, so only one strip's are counted."""
    rows = np.arange(height)
    good = [ladder for ladder in ladders if ladder.score > 0.2 * ladders[0].score]
    covered = np.array([(rows >= each.position_px[0]) & (rows <= each.position_px[-1]) for each in good])
    if covered.any(axis=0).sum() < _STRIP_HEIGHTS * ladders[0].span_px:
        return np.asarray(covered.any(axis=0))
    return np.asarray(covered[0])


def _distance_px(lines: Peaks, height: int) -> Floats:
    rows = np.arange(height)
    nearest = np.rint(np.interp(rows, lines.position_px, np.arange(len(lines)))).astype(int)
    return np.asarray(np.abs(lines.position_px[nearest] - rows))


def _between_lines(lines: Peaks, height: int) -> Mask:
    if not len(lines):
        return np.ones(height, bool)
    clear = lines.only(lines.strength >= 0.3 * np.percentile(lines.strength, 85))
    spacing_px = float(np.median(np.diff(clear.position_px))) if len(clear) > 1 else np.inf
    return np.asarray(_distance_px(clear, height) >= min(_DOT_REACH_PX, 0.3 * spacing_px))


def _ruled(view: View, time_lines: Lattice, in_strip: Mask) -> Floats:
    ridges = view.columns.ridges
    at = np.rint(time_lines.position_px).astype(int)
    aside = max(2, min(6, round(time_lines.pitch_px / 2)))
    before, on, after = (ridges[np.clip(at + step, 0, len(ridges) - 1)] / 255 for step in (-aside, 0, aside))
    contrast = (on - (before + after) / 2) / time_lines.strength[:, None]
    by_piece = np.average(np.clip(contrast, -0.5, 1), axis=0, weights=np.sqrt(time_lines.strength))
    share = np.interp(np.arange(len(in_strip)), piece_centres_px(ridges), by_piece)
    return np.asarray(np.clip(share / max(float(np.median(share[in_strip])), 0.1), 0, 1))
