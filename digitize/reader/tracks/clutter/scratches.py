"""Keep pieces of scratches and ruled lines out of the heart rate's gaps."""

import numpy as np

from digitize.reader.ink.chart import Chart
from digitize.reader.ink.segment import PX_PER_MM
from digitize.reader.tracks.crossings import Crossings

_LONGEST_MM = 25.0
_BEYOND_PX = np.arange(1.5 * PX_PER_MM, 14 * PX_PER_MM).astype(int)
# A scratch runs along the film, which the paper may cross at a few degrees.
_SLOPES = np.linspace(-0.07, 0.07, 15)[:, None]
_STRAIGHT_PX = 0.8
_AS_DARK = 0.65


def drop_scratches(chart: Chart, path: Crossings) -> Crossings:
    """Leave out each short, straight stroke whose line goes on as dark at both ends: no pen drew it."""
    kept = np.ones(len(path), bool)
    for indices in path.strokes():
        if len(indices) <= _LONGEST_MM * PX_PER_MM and _is_part_of_a_line(chart, path[indices]):
            kept[indices] = False
    return path[kept]


def _is_part_of_a_line(chart: Chart, stroke: Crossings) -> bool:
    column, row = stroke.column.mean(), float(np.median(stroke.middle))
    fits = np.abs(stroke.middle - row - _SLOPES * (stroke.column - column)).mean(axis=1) < _STRAIGHT_PX
    if not fits.any() or np.median(stroke.bottom - stroke.top) > 3:
        return False
    ink = []
    for columns in (stroke.column, stroke.column[0] - _BEYOND_PX, stroke.column[-1] + _BEYOND_PX):
        rows = np.rint(row + _SLOPES[fits] * (columns - column)).astype(int) + np.arange(-1, 2)[:, None, None]
        at = rows.clip(0, len(chart.y_mm) - 1), columns.clip(0, len(chart.x_mm) - 1)
        ink.append(np.median(chart.absorbed(at).sum(axis=(0, 3)), axis=1))
    return bool(np.minimum(ink[1], ink[2]).max() >= _AS_DARK * ink[0].max())
