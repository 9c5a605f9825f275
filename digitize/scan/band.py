"""The ink close to one trace, at full resolution, with paper and grid taken away."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import cv2
import numpy as np
from scipy.ndimage import maximum_filter1d, minimum_filter1d

from digitize.arrays import Floats, Ints, Pixels
from digitize.calibrate.mesh import Mesh
from digitize.ink.segment import PX_PER_MM
from digitize.scan.chart import Chart
from digitize.scan.crossings import Crossings
from digitize.scan.sampling import sample_band

BAND_PX_PER_MM = 12
"""Whole pixels for each second at 1, 2 and 3 cm/min, and about 300 dpi."""
_MARGIN_PX = 6
# The grid is learnt from this many lines across it, in blocks short enough to follow fading.
_PROBES = 13
_BLOCK_MM = 40.0
_CLEAR = 0.1


@dataclass(frozen=True, eq=False)
class Band:
    """Column c holds rows `low[c]` onward, at `start[c]:start[c + 1]` of the flat arrays."""

    left_mm: float
    top_mm: float
    low: Ints
    start: Ints
    column: Ints
    row: Ints
    darkness: Floats
    """Share of the background's light that is missing."""
    visible: Floats
    """The background's light: ink cannot be seen on a black grid line."""
    own: Floats
    """How surely ink here would be this trace's, rather than handwriting's or a number's."""
    stroke: Ints
    """For each column, the number of the stroke that crosses it, or -1."""


def cut_band(pixels: Pixels, mesh: Mesh, chart: Chart, path: Crossings, *, negative: bool) -> Band:
    """`pixels` is the page, at no more than about 1.5 times the band's resolution."""
    left_mm, top_mm = (float(np.floor(axis[0])) for axis in (chart.x_mm, chart.y_mm))
    x_mm = np.arange(left_mm, chart.x_mm[-1], 1 / BAND_PX_PER_MM)
    chart_column = chart.nearest(x_mm, chart.y_mm[:1])[1]
    first, last, stroke = (np.full(len(chart.x_mm), fill) for fill in (1e6, -1e6, -1))
    first[path.column], last[path.column] = (
        (chart.y_mm[edge] + side * 0.5 / PX_PER_MM - top_mm) * BAND_PX_PER_MM
        for edge, side in ((path.top, -1), (path.bottom, 1))
    )
    for number, indices in enumerate(path.strokes()):
        stroke[path.column[indices]] = number
    first, last = first[chart_column], last[chart_column]
    low = np.floor(minimum_filter1d(first, 2 * _MARGIN_PX + 1) - _MARGIN_PX).astype(np.int64).clip(0)
    heights = (
        np.ceil(maximum_filter1d(last, 2 * _MARGIN_PX + 1) + _MARGIN_PX).astype(np.int64) - low + 1
    ).clip(0)
    low[heights == 0] = 0
    start = np.append(0, np.cumsum(heights))
    column = np.repeat(np.arange(len(x_mm)), heights)
    row = np.arange(start[-1]) - (start[:-1] - low)[column]
    y_mm = top_mm + np.arange(row.max() + 1) / BAND_PX_PER_MM
    at = chart.nearest(x_mm[:1], y_mm)[0][row] * len(chart.x_mm) + chart_column[column]

    def relative(light: Pixels, where: Ints) -> Floats:
        paper = np.take(chart.paper.reshape(-1, chart.paper.shape[2]), where, axis=0)
        light = (255 - light if negative else light).reshape(paper.shape)
        return light.astype(np.float32, copy=False) / np.maximum(paper, 8)

    light = relative(sample_band(pixels, mesh, x_mm, y_mm, low, start), at)
    foreign = np.take(chart.foreign, at)
    blend = _blend(light[::5], np.take(chart.trace, at[::5]), foreign[::5])

    def probe(x: Floats, y: Floats) -> Floats:
        """Grey values on a lattice of points, NaN where there is ink."""
        rows, columns = chart.nearest(x, y)
        where = rows[:, None] * len(chart.x_mm) + columns
        grey = _grey(relative(mesh.resample(pixels, x, y, cubic=True), where), blend)
        inked = cv2.dilate(
            np.take(chart.trace, where), np.ones((5, 1) if len(y) > len(x) else (1, 5), np.uint8)
        )
        return np.where(inked > _CLEAR, np.nan, grey)

    background = np.ones(len(row), np.float32)
    blocks = np.linspace(0, len(x_mm), max(round(np.ptp(x_mm) / _BLOCK_MM), 1) + 1).astype(int)
    for a, b in pairwise(blocks):
        part = slice(start[a], start[b])
        if part.stop > part.start:
            background[part] = _grid(probe, x_mm[a:b], y_mm, column[part] - a, row[part])
    beyond = np.maximum(minimum_filter1d(first, 5)[column] - row, row - maximum_filter1d(last, 5)[column])
    other = np.maximum(foreign, np.take(chart.mark, at))
    own = np.clip(1.5 - beyond / 3, 0, 1) * (1 - other) ** 2
    darkness = 1 - _grey(light, blend) / np.maximum(background, 0.15)
    darkness, visible, own = (
        array.astype(np.float32) for array in (darkness.clip(-0.5, 1.5), background.clip(0, 1), own)
    )
    return Band(left_mm, top_mm, low, start, column, row, darkness, visible, own, stroke[chart_column])


def _grey(light: Floats, blend: Floats) -> Floats:
    return 1 - (1 - light) @ blend


def _blend(light: Floats, trace: Floats, foreign: Floats) -> Floats:
    """The mix of colours in which the trace stands out most from grid and noise (Fisher's discriminant)."""
    ink, rest = 1 - light[trace > 0.7], 1 - light[(trace < 0.02) & (foreign < _CLEAR)]
    colours = light.shape[1]
    if colours == 1 or min(len(ink), len(rest)) < 50:
        return np.full(colours, 1 / colours, np.float32)
    colour = ink.mean(axis=0) - np.median(rest, axis=0)
    # Compression blurs colour more than brightness, so colour is used only as far as it is needed.
    caution = (0.15 * np.linalg.norm(colour)) ** 2 / colours + 1e-6
    blend = np.linalg.solve(np.cov(rest.T) + caution * np.eye(colours), colour)
    return np.asarray(blend * colour.max() / max(blend @ colour, 1e-9), np.float32)


def _grid(
    probe: Callable[[Floats, Floats], Floats], x_mm: Floats, y_mm: Floats, column: Ints, row: Ints
) -> Floats:
    """The light that row lines and column lines leave at some pixels of one block."""
    first, last = row.min(), row.max()
    # Spaced by the golden ratio, the probes cannot fall into step with the grid.
    spread = np.sort((np.arange(_PROBES) * 0.618034) % 1)
    by_row = _median(probe(x_mm[0] + spread * np.ptp(x_mm), y_mm[first : last + 1]))
    middle_mm = y_mm[int(np.median(row))]
    rows_mm = np.linspace(middle_mm - 6, middle_mm + 6, 2)
    by_column = _median(probe(x_mm, rows_mm[0] + spread * np.ptp(rows_mm)).T)
    paper = float(np.percentile(by_column, 60))
    by_column = np.minimum(by_column / max(paper, 0.1), 1.02)
    return np.asarray(np.minimum(by_row, 1.1)[row - first] * by_column[column])


def _median(values: Floats) -> Floats:
    """Each row's median without its NaNs; bare paper where fewer than three values are left."""
    ordered, count = np.sort(values, axis=1), np.isfinite(values).sum(axis=1)
    rows = np.arange(len(values))
    middle = sum(ordered[rows, np.clip(count // 2 + k, 0, np.maximum(count - 1, 0))] for k in (-1, 0, 1)) / 3
    return np.where(count >= 3, middle, np.median(middle[count >= 3]) if (count >= 3).any() else 1.0)
