"""What lies on and beside a trace, and in its gaps."""

from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np
from scipy.ndimage import maximum_filter1d, uniform_filter1d

from analysis.common.stretches import runs
from digitize.reader.common.arrays import Floats, Mask
from digitize.reader.sheet.geometry import Panel
from digitize.reader.tracks.crossings import Crossings
from digitize.reader.tracks.trace import Scan, Trace
from digitize.reader.tracks.track import Clarity

# The pen's own ink reaches this far into every gap.
_INK_END_MM = 0.7
_COURSE_MM = 2.0
_HINT = 0.1


@dataclass(frozen=True, eq=False)
class Surroundings:
    """What else is known of a panel. Masks have an entry for each of the chart's columns."""

    panel: Panel
    crossings: Crossings
    paths: Sequence[Crossings]
    """Those of the crossings that pens were found to have drawn."""
    under_cover: Mask
    contested: Mask | None = None


def judge_clarity(scan: Scan, trace: Trace, around: Surroundings) -> Clarity:
    written_over, faint = _ink_in_gaps(scan, around.panel, trace.values, around.paths)
    under_cover = scan.on_lines(around.under_cover) & np.isnan(trace.values)
    return Clarity(
        covered=trace.covered.astype(np.float32),
        hidden=under_cover | _under_dots(scan, around.panel, trace.values),
        stray=_stray_ink(scan, around.crossings, around.paths),
        written_over=written_over & ~under_cover,
        faint=faint & ~under_cover,
        contested=np.zeros_like(faint) if around.contested is None else scan.on_lines(around.contested),
        noise=trace.noise,
    )


def _under_dots(scan: Scan, panel: Panel, values: Floats) -> Mask:
    hidden = np.zeros(len(values), bool)
    for x_mm, y_mm, radius_mm in scan.geometry.dots_mm:
        hidden |= np.hypot(scan.x_mm - x_mm, panel.to_mm(values) - y_mm) < radius_mm
    return hidden


def _stray_ink(scan: Scan, crossings: Crossings, paths: Sequence[Crossings]) -> Mask:
    """Where crossings were left over, other than beside a pen lift."""
    columns = len(scan.chart.x_mm)
    left_over = np.bincount(crossings.column, crossings.probability > 0.5, columns)
    taken = np.zeros(columns, bool)
    for path in paths:
        left_over[path.column] -= path.probability > 0.5
        taken[path.column] = True
    faint = (np.bincount(crossings.column, None, columns) > 0) & ~maximum_filter1d(taken, 5)
    stray = uniform_filter1d(((left_over > 0) | faint) * 1.0, 9) > 0.5
    return scan.on_lines(stray)


def _ink_in_gaps(scan: Scan, panel: Panel, values: Floats, paths: Sequence[Crossings]) -> tuple[Mask, Mask]:
    """Where a gap holds writing near the trace's course, and where a hint of trace."""
    chart, drawn = scan.chart, np.isfinite(values)
    written_over, faint = np.zeros((2, len(drawn)), bool)
    if not drawn.any():
        return written_over, faint
    ink_end = int(_INK_END_MM / (scan.x_mm[1] - scan.x_mm[0]))
    hints = chart.trace
    if len(paths) > 1:  # The other pen's ink is no hint of this one.
        taken = cv2.dilate(Crossings.joined(paths).painted(hints.shape), np.ones((7, 7), np.uint8))
        hints = hints * (taken == 0)
    for start, stop in runs(~drawn):
        lines = np.arange(start + ink_end, stop - ink_end)
        if not len(lines):
            continue
        ends_mm = panel.to_mm(values[[line for line in (start - 1, stop) if 0 <= line < len(drawn)]])
        reach_mm = np.array([ends_mm.min() - _COURSE_MM, ends_mm.max() + _COURSE_MM])
        (top, bottom), columns = chart.nearest(scan.x_mm[lines], reach_mm)
        written_over[lines] = (chart.foreign[top : bottom + 1, columns] > 0.5).sum(axis=0) >= 2
        faint[lines] = hints[top : bottom + 1, columns].max(axis=0) > _HINT
    return written_over, faint
