"""Labels and punched holes. Nothing on them is a trace, and what they hide stays empty."""

from collections.abc import Iterator

import cv2
import numpy as np

from digitize.reader.common.arrays import Floats, Ints, Mask, Pixels
from digitize.reader.ink.chart import Chart
from digitize.reader.ink.segment import PX_PER_MM
from digitize.reader.sheet.geometry import Panel

# Lines paler than this, of 255, come and go with the noise.
_PLAIN_LINE = 25
_WIDEST_LINE_PX = 9
_GONE = 0.3
# Labels are sought in cells of a millimetre. The grid's widest spacing is closed over, and a column of
# scale numbers, which also breaks the lines, is narrower than any label.
_SPACING_MM = 7
_LEAST_LABEL_MM = 11
_AROUND_MM = 4
_BAR_MM = 3
_GONE_INSIDE, _GONE_AROUND = 0.6, 0.2
_HOLE_MM = (4.0, 9.0)
_HOLE_TONE = 0.45
_ROUND = 0.85


def drop_labels(chart: Chart, panel: Panel) -> Mask:
    """Erase from the chart's maps the ink on each rectangle without a grid, and return its columns."""
    rows, columns = chart.rows(panel), np.zeros(len(chart.x_mm), bool)
    for outline in _labels(chart, rows):
        label = np.zeros(chart.trace[rows].shape, np.uint8)
        cv2.fillConvexPoly(label, outline, (1,))
        # A stroke that runs in from outside shows that nothing lies on the paper.
        count, strokes = cv2.connectedComponents((chart.trace[rows] > 0.25).astype(np.uint8))
        inside = np.bincount(strokes[label > 0], minlength=count) / np.bincount(
            strokes.ravel(), None, count
        ).clip(1)
        on_label = (label > 0) & ((strokes == 0) | (inside > 0.8)[strokes])
        for each in chart.trace, chart.mark, chart.foreign:
            each[rows][on_label] = 0
        columns |= label.any(axis=0)
    return columns


def drop_holes(chart: Chart, panel: Panel) -> Mask:
    """Erase from the chart's maps each dark disc of a punch's size, and return its columns."""
    rows, columns = chart.rows(panel), np.zeros(len(chart.x_mm), bool)
    reach = round(_HOLE_MM[1] * PX_PER_MM / 2)
    rows = slice(max(rows.start - reach, 0), rows.stop + reach)
    tone = chart.paper[rows, :, chart.paper.shape[2] // 2]
    dark = (tone < _HOLE_TONE * np.median(tone[::8, ::8])).astype(np.uint8)
    if not dark.any():
        return columns
    size = round(0.8 * _HOLE_MM[0] * PX_PER_MM)
    solid = cv2.morphologyEx(dark, cv2.MORPH_OPEN, cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (size, size)))
    for contour in cv2.findContours(solid, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_NONE)[0]:
        (x, y), radius = cv2.minEnclosingCircle(contour)
        punched = _HOLE_MM[0] <= 2 * radius / PX_PER_MM <= _HOLE_MM[1]
        if punched and cv2.contourArea(contour) > _ROUND * np.pi * radius**2:
            for each in chart.trace, chart.mark, chart.foreign:
                cv2.circle(each[rows], (round(x), round(y)), round(radius) + 2, (0.0,), cv2.FILLED)
            columns |= np.abs(np.arange(len(columns)) - x) <= radius + 2
    return columns


def _labels(chart: Chart, rows: slice) -> Iterator[Ints]:
    """Each one's corners, within the rows."""
    expected, gone = _lines_gone(chart, rows)
    cells: Pixels = (gone > expected / 2).astype(np.uint8)
    if cells.sum() < _LEAST_LABEL_MM:
        return
    barred = _barred(chart, rows)
    expected, gone = expected * (1 - barred), gone * (1 - barred)
    cells = cv2.morphologyEx(
        np.maximum(cells, barred).astype(np.uint8), cv2.MORPH_CLOSE, _square(_SPACING_MM)
    )
    cells = cv2.morphologyEx(cells, cv2.MORPH_OPEN, _square(_LEAST_LABEL_MM), borderValue=(0,))
    for contour in cv2.findContours(cells, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0]:
        corners = cv2.boxPoints(cv2.minAreaRect(contour))
        inside = cv2.fillConvexPoly(np.zeros_like(cells), np.rint(corners).astype(np.int32), (1,))
        around = cv2.dilate(inside, _square(2 * _AROUND_MM + 3)) - cv2.dilate(inside, _square(3))
        within, without = (gone[at > 0].sum() / max(expected[at > 0].sum(), 1e-6) for at in (inside, around))
        if within > _GONE_INSIDE and without < _GONE_AROUND:
            yield np.rint((corners + 0.5) * PX_PER_MM).astype(np.int32)


def _lines_gone(chart: Chart, rows: slice) -> tuple[Floats, Floats]:
    """For each cell, how much grid line it should hold, and how much of that is bare paper."""
    colour = int(chart.grid_rows[rows].max(axis=0).argmax())
    depth = 255 - cv2.divide(chart.pixels[rows, :, colour], chart.paper[rows, :, colour], scale=255)
    # Lines may be dotted, or lie a pixel off.
    depth = cv2.dilate(depth, _square(3))
    expected, gone = np.zeros((2, *depth.shape), np.uint8)
    for turn, profile in (
        (np.asarray, chart.grid_rows[rows, colour]),
        (np.transpose, chart.grid_columns[:, colour]),
    ):
        lines = _plain_lines(profile)
        turn(expected)[lines] = 255
        turn(gone)[lines] = _is_gone(turn(depth)[lines], profile[lines]) * np.uint8(255)
    return _in_cells(expected) * 1.0, _in_cells(gone) * 1.0


def _plain_lines(profile: Floats) -> Ints:
    """Peaks that stand out on both sides. SciPy's search for them would add a second to each run's start."""
    values = profile.astype(np.float32)[None]
    height = cv2.morphologyEx(values, cv2.MORPH_TOPHAT, np.ones((1, _WIDEST_LINE_PX), np.uint8))[0]
    is_peak = (values[0, 1:-1] > values[0, :-2]) & (values[0, 1:-1] >= values[0, 2:])
    return np.flatnonzero(is_peak & (height[1:-1] >= _PLAIN_LINE)) + 1


def _barred(chart: Chart, rows: slice) -> Pixels:
    """The cells of bar codes, in which it cannot be seen that the lines are gone."""
    tone = np.ascontiguousarray(chart.pixels[rows, :, chart.pixels.shape[2] // 2])
    dark = (tone < 0.7 * np.median(tone[::8, ::8])) * np.uint8(255)
    bars = cv2.morphologyEx(dark, cv2.MORPH_OPEN, np.ones((_BAR_MM * PX_PER_MM, 1), np.uint8))
    dense = (cv2.blur(_in_cells(bars), (3, 1)) > 0.2 * 255).astype(np.uint8)
    return cv2.morphologyEx(dense, cv2.MORPH_OPEN, np.ones((_BAR_MM, _LEAST_LABEL_MM), np.uint8))


def _in_cells(picture: Pixels) -> Pixels:
    height, width = (side // PX_PER_MM for side in picture.shape)
    whole = picture[: height * PX_PER_MM, : width * PX_PER_MM]
    return cv2.resize(whole, (width, height), interpolation=cv2.INTER_AREA)


def _is_gone(depth: Pixels, usual: Pixels) -> Mask:
    return np.asarray(depth < _GONE * usual[:, None])


def _square(side: int) -> Pixels:
    return np.ones((side, side), np.uint8)
