"""Keep scratches on film, and pieces of ruled lines, out of the heart rate."""

import numpy as np
from scipy.ndimage import median_filter

from digitize.reader.common.arrays import Floats
from digitize.reader.ink.chart import Chart
from digitize.reader.ink.segment import PX_PER_MM
from digitize.reader.sheet.geometry import Panel
from digitize.reader.tracks.crossings import Crossings, find_crossings

_LONGEST_MM = 25.0
_BEYOND_PX = np.arange(1.5 * PX_PER_MM, 14 * PX_PER_MM).astype(int)
# A scratch runs along the film, which the paper may cross at a few degrees.
_SLOPES = np.linspace(-0.07, 0.07, 15)[:, None]
_STRAIGHT_PX = 0.8
_AS_DARK = 0.65
_MOST_SCRATCHES = 4
_LONG_PX, _BESIDE_PEN_PX, _LEAST_DRIFT_PX = 40 * PX_PER_MM, 8 * PX_PER_MM, 4
_EVERY, _FINE_SLOPES = 4, 71
# A pen that runs along a scratch adds at least this much ink.
_WITH_PEN = 1.4


def erase_long_scratches(chart: Chart, panel: Panel) -> None:
    """Erase from `chart.trace` the straight lines that cross the strip aslant while the pen is elsewhere."""
    for _ in range(_MOST_SCRATCHES):
        crossings = find_crossings(chart.trace, chart.rows(panel))
        line = _longest_slant(crossings, len(chart.x_mm))
        if line is None:
            return
        on_line = np.abs(crossings.middle - line[crossings.column]) < 2 * _STRAIGHT_PX
        pen = crossings.column[~on_line & (crossings.probability > 0.6)]
        if np.isin(crossings.column[on_line], pen).sum() < _BESIDE_PEN_PX:
            return
        columns = np.arange(len(line))
        rows = (np.rint(line).astype(int) + np.arange(-3, 4)[:, None]).clip(0, len(chart.y_mm) - 1)
        ink = median_filter(chart.absorbed((rows[2:-2], columns)).sum(axis=(0, 2)), PX_PER_MM)
        palest, usual = np.percentile(ink, (15, 50))
        if palest < _AS_DARK * usual:
            return
        passing = (chart.trace[rows[[0, -1]], columns] > 0.25).any(axis=0)
        bare = columns[(ink < _WITH_PEN * usual) & ~passing]
        chart.trace[rows[1:-1, bare], bare] = 0


def _longest_slant(crossings: Crossings, columns: int) -> Floats | None:
    """Its row in each column, by a Hough transform. Level lines are the grid's, or a pen's at rest."""
    thin = crossings[crossings.bottom - crossings.top <= 3]
    some = thin[np.arange(0, len(thin), _EVERY)]
    if len(some) * _EVERY < _LONG_PX:
        return None
    slopes = np.linspace(_SLOPES[0], _SLOPES[-1], _FINE_SLOPES)
    levels = (some.middle - slopes * some.column).astype(int)
    levels -= levels.min()
    size = int(levels.max()) + 2
    votes = np.bincount(
        (levels + size * np.arange(_FINE_SLOPES)[:, None]).ravel(), minlength=size * _FINE_SLOPES
    )
    votes = votes[:-1] + votes[1:]
    best, level = divmod(int(votes.argmax()), size)
    if votes.max() * _EVERY < _LONG_PX:
        return None
    voters = some[np.isin(levels[best], (level, level + 1))]
    slope, offset = np.polyfit(voters.column, voters.middle, 1)
    return offset + slope * np.arange(columns) if abs(slope) * columns > _LEAST_DRIFT_PX else None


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
