"""The light beside a trace: that of bare paper, and what the grid leaves of it."""

from dataclasses import dataclass

import cv2
import numpy as np

from digitize.reader.common.arrays import Floats, Ints, Pixels
from digitize.reader.common.compiled import compiled
from digitize.reader.common.mesh import Mesh
from digitize.reader.ink.chart import Chart

# The grid is learnt from a few lines across it, in blocks short enough to follow fading. Spaced by the
# golden ratio, they cannot fall into step with it.
_SPREAD = np.sort(np.arange(13) * 0.618034 % 1)
_BLOCK_MM = 40.0
_TIME_LINES_MM = 12.0
_CLEAR = 0.1
_NEAR_INK_PX = 5


@dataclass(frozen=True, eq=False)
class Lamp:
    """Looks at the page's own pixels against the chart's bare paper. `at` is a flat index into the chart."""

    pixels: Pixels
    mesh: Mesh
    chart: Chart
    negative: bool

    def light(self, x_mm: Floats, y_mm: Floats) -> Pixels:
        light = self.mesh.sample(self.pixels, x_mm, y_mm)
        return 255 - light if self.negative else light

    def grey(self, light: Pixels, at: Ints, blend: Floats) -> Floats:
        """1 on bare paper, and less by the blend of what each colour has lost."""
        return _grey(light, self._paper, at.ravel(), blend).reshape(at.shape)

    def best_blend(self, light: Pixels, at: Ints) -> Floats:
        """The mix of colours that best parts the trace from grid and noise (Fisher's discriminant)."""
        lost = 1 - light.astype(np.float32) / np.maximum(self._paper[at], 8)
        trace, foreign = np.take(self.chart.trace, at), np.take(self.chart.foreign, at)
        ink, rest = (
            lost.compress(each, axis=0) for each in (trace > 0.7, (trace < 0.02) & (foreign < _CLEAR))
        )
        colours = light.shape[1]
        if colours == 1 or min(len(ink), len(rest)) < 50:
            return np.full(colours, 1 / colours, np.float32)
        rest = np.ascontiguousarray(rest.T)
        colour = ink.mean(axis=0) - np.sort(rest)[:, rest.shape[1] // 2]
        # Compression blurs colour more than brightness, so colour is used only as far as it is needed.
        caution = (0.15 * np.linalg.norm(colour)) ** 2 / colours + 1e-6
        blend = np.linalg.solve(np.cov(rest) + caution * np.eye(colours), colour)
        return np.asarray(blend * colour.max() / max(blend @ colour, 1e-9), np.float32)

    def probe(self, x_mm: Floats, y_mm: Floats, blend: Floats) -> Floats:
        """Grey values along lines of points, one to a row of the broadcast arguments. NaN near ink."""
        rows, columns = self.chart.nearest(x_mm, y_mm)
        at = rows * len(self.chart.x_mm) + columns
        grey = self.grey(self.light(x_mm, y_mm), at, blend)
        inked = (np.take(self.chart.trace, at) > _CLEAR).view(np.uint8)
        grey[cv2.dilate(inked, np.ones((1, _NEAR_INK_PX), np.uint8)) > 0] = np.nan
        return grey

    @property
    def _paper(self) -> Pixels:
        return self.chart.paper.reshape(-1, self.chart.paper.shape[2])


def grid_under(lamp: Lamp, blend: Floats, x_mm: Floats, y_mm: Floats, start: Ints, row: Ints) -> Floats:
    """The light that the grid leaves at each pixel of a band: as a rule, and at its darkest."""
    edges = np.linspace(0, len(x_mm), max(round(np.ptp(x_mm) / _BLOCK_MM), 1) + 1).astype(int)
    widths, pixels = np.diff(edges), np.diff(start[edges])
    top = int(row.min())

    across_mm = x_mm[edges[:-1], None] + _SPREAD * (x_mm[edges[1:] - 1] - x_mm[edges[:-1]])[:, None]
    probed = lamp.probe(across_mm.reshape(-1, 1), y_mm[top:], blend)
    by_block = probed.reshape(len(widths), len(_SPREAD), -1).swapaxes(0, 1).reshape(len(_SPREAD), -1)
    by_row = _usual_and_darkest(by_block, np.arange(len(edges)) * probed.shape[1]).clip(max=1.1)

    middle_mm = y_mm[row.take(start[edges[:-1]] + pixels // 2, mode="clip")]
    along_mm = np.repeat(middle_mm, widths) + _TIME_LINES_MM * (_SPREAD[:, None] - 0.5)
    by_column = _usual_and_darkest(lamp.probe(x_mm, along_mm, blend), edges)
    for block in np.split(by_column, edges[1:-1], axis=1):
        paper = np.sort(block, axis=1)[:, 3 * block.shape[1] // 5, None]
        np.minimum(block / np.maximum(paper, 0.1), 1.02, out=block)

    row_of_block = row + np.repeat(np.arange(len(widths)) * probed.shape[1] - top, pixels)
    return np.asarray(by_row.take(row_of_block, axis=1) * np.repeat(by_column, np.diff(start), axis=1))


def _usual_and_darkest(probed: Floats, block_edges: Ints) -> Floats:
    """The median and the lower fifth of each column, without NaNs.

    Where fewer than three are left, the bare paper of its block stands in.
    """
    ordered, count = np.sort(probed.T).ravel(), np.isfinite(probed).sum(axis=0)
    first = np.arange(len(count)) * len(probed)
    middle = sum(ordered.take(first + count // 2 + step, mode="clip") for step in (-1, 0, 1)) / 3
    levels = np.array([middle, ordered[first + count // 5 + 1]])
    blocks = np.split(levels, block_edges[1:-1], axis=1)
    for block, seen in zip(blocks, np.split(count >= 3, block_edges[1:-1]), strict=True):
        if not seen.all():
            block[:, ~seen] = np.median(block[:, seen], axis=1, keepdims=True) if seen.any() else 1.0
    return levels


@compiled
def _grey(light: Pixels, paper: Pixels, at: Ints, blend: Floats) -> Floats:
    grey = np.empty(len(at), np.float32)
    for k in range(len(at)):
        left, place = np.float32(1), np.uint64(at[k])
        for colour in range(len(blend)):
            share = np.float32(light[k, colour]) / np.float32(max(paper[place, colour], 8))
            left -= blend[colour] * (np.float32(1) - share)
        grey[k] = left
    return grey
