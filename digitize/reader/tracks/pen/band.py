"""The ink close to one trace, at full resolution, with paper and grid taken away."""

from dataclasses import dataclass
from itertools import pairwise

import cv2
import numpy as np
from scipy.ndimage import maximum_filter1d, minimum_filter1d

from digitize.reader.common.arrays import Floats, Ints, Pixels
from digitize.reader.common.mesh import Mesh
from digitize.reader.ink.chart import Chart
from digitize.reader.ink.segment import PX_PER_MM
from digitize.reader.tracks.crossings import Crossings
from digitize.reader.tracks.pen.sampling import sample_band

BAND_PX_PER_MM = 12
"""Whole pixels for each second at 1, 2 and 3 cm/min, and about 300 dpi."""
# The fitted path has a corner in every column, and puts the tips of peaks on them. Scan lines through
# the corners would meet more tips than chance does; this far off them, the variance is the path's own.
_OFF_CORNER_PX = 0.21
_MARGIN_PX = 6
# The grid is learnt from a few lines across it, in blocks short enough to follow fading. Spaced by the
# golden ratio, they cannot fall into step with it.
_SPREAD = np.sort(np.arange(13) * 0.618034 % 1)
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


def cut_band(
    pixels: Pixels, mesh: Mesh, chart: Chart, path: Crossings, *, negative: bool, rival: Floats | None
) -> Band:
    """`pixels` is the page, at no more than about 1.5 times the band's resolution.

    `rival` is a map of another pen's ink.
    """
    left_mm, top_mm = float(chart.x_mm[0]) - _OFF_CORNER_PX / BAND_PX_PER_MM, float(chart.y_mm[0])
    x_mm = np.arange(left_mm, chart.x_mm[-1], 1 / BAND_PX_PER_MM)
    chart_column = chart.nearest(x_mm, chart.y_mm[:1])[1]
    first, last, stroke = (np.full(len(chart.x_mm), fill) for fill in (1e6, -1e6, -1))
    first[path.column], last[path.column] = (
        (chart.y_mm[edge] + side * 0.5 / PX_PER_MM - top_mm) * BAND_PX_PER_MM
        for edge, side in ((path.top, -1), (path.bottom, 1))
    )
    for number, indices in enumerate(path.strokes()):
        stroke[path.column[indices]] = number
    first, last = first[chart_column].astype(np.float32), last[chart_column].astype(np.float32)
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
        return np.asarray(light.astype(np.float32, copy=False) / np.maximum(paper, 8))

    light = relative(sample_band(pixels, mesh, x_mm, y_mm, low, start), at)
    foreign = np.take(chart.foreign, at)
    blend = _blend(light[::11], np.take(chart.trace, at[::11]), foreign[::11])

    def probe(x: Floats, y: Floats, reach: tuple[int, int]) -> Floats:
        """Grey values on a lattice of points, NaN within reach of ink."""
        rows, columns = chart.nearest(x, y)
        where = rows[:, None] * len(chart.x_mm) + columns
        grey = _grey(relative(mesh.resample(pixels, x, y, cubic=True), where), blend)
        inked = cv2.dilate(np.take(chart.trace, where), np.ones(reach, np.uint8))
        return np.where(inked > _CLEAR, np.nan, grey)

    grids: Floats = np.ones((2, len(row)), np.float32)
    background, darkest = grids
    blocks = np.linspace(0, len(x_mm), max(round(np.ptp(x_mm) / _BLOCK_MM), 1) + 1).astype(int)
    across_mm = x_mm[blocks[:-1], None] + _SPREAD * (x_mm[blocks[1:] - 1] - x_mm[blocks[:-1]])[:, None]
    first_row = int(row.min())
    lines = probe(across_mm.ravel(), y_mm[first_row:], (5, 1)).reshape(-1, *across_mm.shape)
    by_row = _usual_and_darkest(lines.swapaxes(0, 1)).clip(max=1.1)
    for block, (a, b) in enumerate(pairwise(blocks)):
        part = slice(start[a], start[b])
        if part.stop > part.start:
            along_mm = y_mm[row[(part.start + part.stop) // 2]] + 12 * (_SPREAD - 0.5)
            by_column = _time_lines(probe(x_mm[a:b], along_mm, (1, 5)).T)
            grids[:, part] = np.take(by_row[:, block], row[part] - first_row, axis=1)
            grids[:, part] *= np.take(by_column, column[part] - a, axis=1)
    above, below = (
        np.repeat(edge, heights) - row.astype(np.float32)
        for edge in (minimum_filter1d(first, 5), maximum_filter1d(last, 5))
    )
    beyond = np.maximum(above, -below)
    other = np.maximum(foreign, np.take(chart.mark, at))
    if rival is not None:
        other = np.maximum(other, np.take(rival, at))
    # Where a grid line comes and goes, as on a photocopy, a dark pixel may be either line or trace.
    steady = np.clip(darkest / np.maximum(background, 0.15) + 0.1, 0, 1)
    own = np.clip(1.5 - beyond / 3, 0, 1) * ((1 - other) * steady) ** 2
    darkness = 1 - _grey(light, blend) / np.maximum(background, 0.15)
    darkness, visible = darkness.clip(-0.5, 1.5).astype(np.float32), background.clip(0, 1)
    own = own.astype(np.float32)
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


def _time_lines(probed: Floats) -> Floats:
    """The light that they leave in each column of one block: as a rule, and at their darkest."""
    by_column = _usual_and_darkest(probed[None])[:, 0]
    paper = np.sort(by_column, axis=1)[:, 3 * len(probed) // 5, None]
    return np.asarray(np.minimum(by_column / np.maximum(paper, 0.1), 1.02))


def _usual_and_darkest(values: Floats) -> Floats:
    """The median and the lower fifth of each line of each block, without NaNs.

    Where fewer than three are left, the block's bare paper stands in.
    """
    ordered, count = np.sort(values, axis=2), np.isfinite(values).sum(axis=2, keepdims=True)
    ranks = np.concatenate([count // 2 + np.arange(-1, 2), count // 5 + 1], axis=2)
    picked = np.take_along_axis(ordered, ranks.clip(0, np.maximum(count - 1, 0)), axis=2)
    levels = np.array([picked[..., :3].mean(axis=2), picked[..., 3]])
    for block, seen in enumerate(count[..., 0] >= 3):
        if not seen.all():
            own = levels[:, block]
            own[:, ~seen] = np.median(own[:, seen], axis=1, keepdims=True) if seen.any() else 1.0
    return levels
