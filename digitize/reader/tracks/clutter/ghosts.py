"""The next sheet's traces, which show through the paper pale and soft.

A faint second pen is pale too, but as sharp as the first. A faded pen has no dark one beside it.
"""

import cv2
import numpy as np
from scipy.ndimage import binary_opening, percentile_filter

from digitize.reader.common.arrays import Floats, Mask
from digitize.reader.ink.blots import places
from digitize.reader.ink.chart import Chart
from digitize.reader.ink.segment import PX_PER_MM
from digitize.reader.sheet.geometry import Panel
from digitize.reader.tracks.crossings import Crossings, find_crossings

# Paper lets through less than this share of a pen's darkness.
_PALE = 0.45
_PEN_WINDOW_MM = 80.0
_LEAST_MM = 8.0
_PLAINLY_MM = 25.0
# A ghost's edges have under this share of the steepness of a pen's, each for its own darkness.
_SOFTER = 0.9
_AROUND = np.ones((3, 3), np.uint8)


def drop_ghosts(chart: Chart, uc: Panel | None) -> None:
    """If the strip has show-through, erase from `chart.trace` whatever is too pale to be its own pens'."""
    crossings = find_crossings(chart.trace, slice(0, len(chart.y_mm)))
    if len(crossings) < 2 * _LEAST_MM * PX_PER_MM:
        return
    darkest = cv2.dilate(chart.ink, _AROUND).reshape(chart.ink.shape)
    ink = crossings.sample(darkest).max(axis=0).astype(float)
    depth = ink.max(axis=1)
    pen = _pens_depth(crossings, depth, len(chart.x_mm))
    pale, dark = depth < _PALE * pen[crossings.column], depth > 0.65 * pen[crossings.column]
    uc_row = chart.rows(uc).start if uc else len(chart.y_mm)
    in_uc = crossings.top >= uc_row
    beside = [_beside_a_pen(crossings, pale & side, dark & side, len(chart.x_mm)) for side in (~in_uc, in_uc)]
    if (beside[0] | beside[1]).sum() < _LEAST_MM * PX_PER_MM:
        return
    ghosts, pens = _steepness(chart, crossings[beside[0] | beside[1]], crossings[dark])
    # No second pen writes in the contraction panel.
    if ghosts > _SOFTER * pens and beside[1].sum() < _PLAINLY_MM * PX_PER_MM:
        return
    rows, columns = places(chart.trace > 0.05)
    # Inside a solid band of ink, the paper itself was taken to be dark.
    in_band = chart.paper[rows, columns].max(axis=1) < 0.4 * np.median(chart.paper[::8, ::8])
    for side, on_side in (~in_uc, rows < uc_row), (in_uc, rows >= uc_row):
        if (dark & side).any():
            at = rows[on_side & ~in_band], columns[on_side & ~in_band]
            colour = np.median(ink[dark & side] / depth[dark & side, None], axis=0)
            # Judged in the pen's colour that shows it least, a rubber stamp is pale as well.
            share = (darkest[at][:, colour > 0.6] / colour[colour > 0.6]).min(axis=1)
            chart.trace[at] *= share >= _PALE * pen[at[1]]


def _pens_depth(crossings: Crossings, depth: Floats, columns: int) -> Floats:
    """For each column, how dark the darkest pen is thereabouts."""
    inked, firsts = np.unique(crossings.column, return_index=True)
    darkest = np.maximum.reduceat(depth, firsts)[::PX_PER_MM]
    usual = percentile_filter(darkest, 70, round(_PEN_WINDOW_MM), mode="reflect")
    return np.asarray(np.interp(np.arange(columns), inked[::PX_PER_MM], usual))


def _beside_a_pen(crossings: Crossings, pale: Mask, dark: Mask, columns: int) -> Mask:
    """The pale crossings that go on for a millimetre, in columns that have a dark one too."""
    has_pale, has_dark = (np.bincount(crossings.column[each], minlength=columns) > 0 for each in (pale, dark))
    return np.asarray(pale & binary_opening(has_pale & has_dark, np.ones(PX_PER_MM))[crossings.column])


def _steepness(chart: Chart, *groups: Crossings) -> list[float]:
    """For each group, the steepest edge of its ink as a share of its darkness."""
    ink = np.ascontiguousarray(chart.ink[..., chart.gridless_colour])
    slope = cv2.magnitude(cv2.Sobel(ink, cv2.CV_32F, 1, 0), cv2.Sobel(ink, cv2.CV_32F, 0, 1))
    steepest, darkest = (cv2.dilate(each, _AROUND) for each in (slope, ink))
    shares = (each.sample(steepest).max(axis=0) / each.sample(darkest).max(axis=0).clip(1) for each in groups)
    return [float(np.median(each)) for each in shares]
