"""Frames, heavy grid lines and print along the frame that were taken for a flat trace."""

import numpy as np
from scipy.ndimage import maximum_filter1d, median_filter

from digitize.reader.common.arrays import Floats
from digitize.reader.ink.chart import Chart
from digitize.reader.ink.segment import PX_PER_MM
from digitize.reader.sheet.geometry import Panel
from digitize.reader.tracks.crossings import Crossings

_HALF_PX = 2
_LEAST_MM = 8.0
_MOST_LINES = 8
# A ruled line is hardly anywhere paler than this share of its usual self, as a trace is once it leaves a row.
_UNBROKEN = 0.7
# A pen that runs along the line adds at least this much ink.
_WITH_PEN = 1.25
_BEYOND_MM = 0.35


def drop_ruled_lines(chart: Chart, panel: Panel, *, may_rest: bool) -> None:
    """Erase from `chart.trace` the lines that go on unchanged while the pen is seen elsewhere.

    The contraction pen `may_rest` on a line that hides it. Such a line is erased only if the segmenter
    takes it for a trace even where the pen is not on it.
    """
    rows = chart.rows(panel)
    marked, sure = chart.trace[rows] > 0.25, chart.trace[rows] > 0.6
    counts, sure_by_column = marked.sum(axis=1, dtype=np.uint32), sure.sum(axis=0, dtype=np.uint16)
    lines = chart.grid_rows[rows].mean(axis=1)
    ruled = (lines == maximum_filter1d(lines, 2 * _HALF_PX + 1)) & (lines > 0)
    counts = maximum_filter1d(counts, 3) * ruled
    edges = chart.nearest(chart.x_mm[:1], np.array([panel.top_mm, panel.bottom_mm]))[0] - rows.start
    on_edge = np.abs(np.arange(len(counts))[:, None] - edges).min(axis=1) <= _HALF_PX
    for row in {*np.argsort(counts)[-_MOST_LINES:], *np.flatnonzero(on_edge & (counts > PX_PER_MM))}:
        line, around = (slice(max(row - half, 0), row + half + 1) for half in (_HALF_PX, 3 * _HALF_PX))
        elsewhere = sure_by_column > sure[around].sum(axis=0, dtype=np.uint16)
        mistaken = (marked[line].any(axis=0) & elsewhere).sum()
        needed = 0 if on_edge[row] and not may_rest else _LEAST_MM * PX_PER_MM
        if elsewhere.sum() < _LEAST_MM * PX_PER_MM or mistaken < needed:
            continue
        at = slice(rows.start + line.start, rows.start + line.stop)
        ink = _ink_by_column(chart, at)
        ranked = np.sort(ink[elsewhere])
        palest, usual = ranked[len(ranked) // 10], ranked[len(ranked) // 2]
        if palest >= _UNBROKEN * usual:
            passing = marked[max(line.start - 1, 0)] | marked[min(line.stop, len(marked) - 1)]
            chart.trace[at, (ink < _WITH_PEN * usual) & ~passing] = 0


def drop_marginal(chart: Chart, panel: Panel, path: Crossings) -> Crossings:
    """Leave out the strokes that lie beyond the panel's edge, where no pen can go: they are print."""
    y_mm = chart.y_mm[0] + path.middle / PX_PER_MM
    beyond = np.maximum(panel.top_mm - y_mm, y_mm - panel.bottom_mm) > _BEYOND_MM
    kept = np.ones(len(path), bool)
    for stroke in path.strokes() if beyond.any() else ():
        kept[stroke] = beyond[stroke].mean() < 0.8
    return path[kept]


def _ink_by_column(chart: Chart, rows: slice) -> Floats:
    ink = chart.absorbed((rows, slice(None))).sum(axis=0) @ np.ones(chart.pixels.shape[2], np.float32)
    return np.asarray(median_filter(ink, PX_PER_MM + 2))
