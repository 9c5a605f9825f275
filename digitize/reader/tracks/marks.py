"""Fetal movement marks: a row of like bars or arrows in one lane, which lettering is not."""

from collections import Counter

import cv2
import numpy as np
from scipy.ndimage import maximum_filter1d

from analysis.common.stretches import bridged_runs, runs
from digitize.reader.common.arrays import Floats, Mask
from digitize.reader.ink.blots import find_blots
from digitize.reader.ink.chart import Chart
from digitize.reader.ink.segment import PX_PER_MM
from digitize.reader.sheet.geometry import Geometry
from digitize.reader.tracks.crossings import find_crossings

_HEIGHT_PX = (5, 34)
_LANES_TRIED = 4
# Shares of the darkness of the pens: where ink begins, and what the print of the paper does not reach.
_INKED, _AS_DARK = 0.4, 0.8
# Down a bar, the palest pixel has this share of the darkest. Above and below it there is less than that.
_EVEN, _CLEAR = 0.65, 0.45
# Letters stand closer together than this, and under this share of a word's ink is in plain upright bars.
_WORD_GAP_PX = 7
_BARS = 0.7
_FEWEST = 3
_SUSPECTED = 0.3
# The foot of the contraction panel holds the resting trace and the maker's print.
_FOOT_MM = 5.0
_ARROW_MM = (0.8, 3.0)


def find_marks(chart: Chart, geometry: Geometry) -> Mask:
    """For each of the chart's columns, whether it has a mark."""
    crossings = find_crossings(chart.trace, slice(0, len(chart.y_mm)))
    on_paper = (chart.x_mm >= geometry.left_mm) & (chart.x_mm <= geometry.right_mm)
    best, most = np.zeros(len(chart.x_mm), bool), 0.0
    if not len(crossings):
        return best
    colour = chart.gridless_colour
    pen = max(float(np.median(crossings.sample(chart.ink).max(axis=0)[:, colour])), 1.0)
    for band in _bands(chart, geometry):
        depth = _depth(chart, band) / pen * on_paper
        traced = cv2.dilate((chart.trace[band] > 0.5).astype(np.uint8), np.ones((3, 3), np.uint8)) > 0
        suspected = chart.mark[band] > 0.5
        for lane in _lanes(depth * (suspected | ~traced)):
            marks = _bars(depth, lane, traced, suspected)
            top_mm, bottom_mm = chart.y_mm[band][lane][[0, -1]]
            on_grid = any(top_mm < each.bottom_mm and bottom_mm > each.top_mm for each in geometry.panels)
            # On the grid, stubs of its lines make bars too.
            if not marks.any() or (on_grid and suspected[lane, marks].mean() < _SUSPECTED):
                continue
            if (weight := float(depth[lane, marks].sum())) > most:
                best, most = marks, weight
    return best if best.any() else _arrows(chart, pen) & on_paper


def _bands(chart: Chart, geometry: Geometry) -> list[slice]:
    """The rows in which the segmenter suspects marks, and those between the panels."""
    likely = (chart.mark > 0.5).sum(axis=1, dtype=np.uint32) >= 2
    if geometry.uc:
        likely |= (chart.y_mm > geometry.fhr.bottom_mm) & (chart.y_mm < geometry.uc.top_mm)
        likely &= chart.y_mm < geometry.uc.bottom_mm - _FOOT_MM
    return [slice(*run) for run in runs(maximum_filter1d(likely, 3 * PX_PER_MM))]


def _depth(chart: Chart, band: slice) -> Floats:
    """The ink's darkness, of 255, without the grid. Unlike `chart.ink` it is right inside wide blocks."""
    reach = _HEIGHT_PX[1] + 3
    first = max(band.start - reach, 0)
    grey = np.ascontiguousarray(chart.pixels[first : band.stop + reach, :, chart.gridless_colour])
    paper = cv2.morphologyEx(grey, cv2.MORPH_CLOSE, np.ones((reach, 1), np.uint8))
    rows = slice(band.start - first, band.stop - first)
    depth = 1 - grey[rows].astype(np.float32) / np.maximum(paper[rows], 8)
    # Marks may fill half of a row, but only a ruled line fills three quarters.
    least, usual = _ranked(depth[:, ::3], 0.25, 0.6)
    lines = np.where(least > 0.4 * usual, usual, least)
    return np.asarray(255 * (depth - lines) / np.maximum(1 - lines, 0.2))


def _ranked(rows: Floats, *shares: float) -> list[Floats]:
    ordered = np.sort(rows, axis=1)
    return [ordered[:, int(share * rows.shape[1]), None] for share in shares]


def _lanes(depth: Floats) -> list[slice]:
    """The commonest heights and places of upright runs of ink."""
    bars = find_crossings((depth * 0.25 / _INKED).astype(np.float32), slice(0, len(depth)))
    heights = bars.bottom - bars.top + 1
    bars = bars[(heights >= _HEIGHT_PX[0]) & (heights <= _HEIGHT_PX[1])]
    common = Counter(zip(bars.top.tolist(), bars.bottom.tolist(), strict=True)).most_common(_LANES_TRIED)
    return [slice(top, bottom + 1) for (top, bottom), _ in common]


def _bars(depth: Floats, lane: slice, traced: Mask, suspected: Mask) -> Mask:
    """The columns of a lane that hold bars, or none if it is a line of print."""
    untraced = depth * ~traced
    inner = depth[lane.start + 1 : lane.stop - 1]
    darkest, inked = inner.max(axis=0), untraced[lane].max(axis=0) > _INKED
    above, below = untraced[max(lane.start - 3, 0) : max(lane.start - 1, 1)], untraced[lane.stop + 1 :][:2]
    outside = np.maximum(above.min(axis=0), below.min(axis=0) if len(below) else 0)
    believed = suspected[lane].mean(axis=0) > 0.4
    solid = (darkest > _INKED) & (inner.min(axis=0) > _EVEN * darkest) & (outside < _CLEAR * darkest)
    solid &= believed | ~traced[lane].any(axis=0)
    if not solid.any():
        return np.zeros(len(solid), bool)
    inked |= solid
    ink = np.where(solid, depth[lane].sum(axis=0), untraced[lane].clip(0).sum(axis=0)) * inked
    marks, words = np.zeros(len(solid), bool), 0
    for start, stop in bridged_runs(inked, _WORD_GAP_PX - 1):
        word = slice(start, stop)
        if ink[word][solid[word]].sum() > _BARS * ink[word].sum():
            marks[word], words = solid[word], words + 1
    share = ink[marks].sum() / max(ink.sum(), 1e-6)
    if not words or np.percentile(darkest[marks], 75) < _AS_DARK:
        return np.zeros_like(marks)
    # A few bars are believed only in a lane of their own, and if the segmenter agrees.
    if share > _BARS and (words >= _FEWEST or believed[marks].mean() > 0.5):
        return marks
    return marks & (words >= _FEWEST and share > 0.3)


def _arrows(chart: Chart, pen: float) -> Mask:
    """The segmenter's marks that stand alone, in a row of like ones."""
    marks, alone, suspected = np.zeros(len(chart.x_mm), bool), [], chart.mark > 0.5
    if not suspected.any():
        return marks
    boxes = find_blots(suspected)[1]
    ink_map = chart.ink[..., chart.gridless_colour]
    for left, top, width, height in boxes[1:].tolist():
        if _ARROW_MM[0] <= width / PX_PER_MM <= _ARROW_MM[1] and height >= _HEIGHT_PX[0]:
            ink = ink_map[top : top + height, max(left - _WORD_GAP_PX, 0) : left + width + _WORD_GAP_PX]
            by_column = ink.mean(axis=0)
            margin = _WORD_GAP_PX - 2
            beside = max(by_column[:margin].max(), by_column[-margin:].max())
            if beside < _CLEAR * by_column.max() and ink.max() >= _AS_DARK * pen:
                alone.append((left, top, width, height))
    shapes = np.array(alone).reshape(-1, 4)
    alike = np.abs(shapes[:, None, 1:] - shapes[:, 1:]).max(axis=2) <= 2
    if len(shapes) and alike.sum(axis=1).max() >= _FEWEST:
        for left, _, width, _ in shapes[alike[alike.sum(axis=1).argmax()]]:
            marks[left : left + width] = True
    return marks
