"""Redraw a stroke in a band, blur it, and move its path downhill.

A band is narrow, and a loop across it too short for vector instructions. So each step takes the pixels in
the order in which its neighbours lie side by side: row after row, or column after column.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from digitize.reader.common.arrays import Floats, Ints, Mask
from digitize.reader.common.compiled import compiled
from digitize.reader.tracks.pen.band import Band

# So many pixels stay in the processor's first cache while all their neighbours are tried.
_CHUNK = 1024
_PEN_UP_PX = 1e4


class Edge(NamedTuple):
    """The pixels that a stroke covers in part."""

    pixel: Ints
    """Its index by rows."""
    piece: Ints
    """The column at which the nearest piece of path begins."""
    along: Floats
    """How far along that piece the nearest point is."""
    gain: Floats
    """The cover that it gains if that point moves down by a row."""


@dataclass(frozen=True, eq=False)
class Canvas:
    """A band's pixels row after row. Rows and columns end in bare paper, so each order is one long line."""

    column: Ints
    row: Floats
    by_rows: Ints
    """Takes a band's flat arrays into this order."""
    by_columns: Ints
    """And back."""

    @classmethod
    def of(cls, band: Band) -> "Canvas":
        by_rows = np.argsort(band.row.astype(np.uint16), kind="stable")
        by_columns = np.empty(len(by_rows), np.uint32)
        by_columns[by_rows] = np.arange(len(by_rows), dtype=np.uint32)
        column, row = band.column[by_rows].astype(np.uint32), band.row[by_rows].astype(np.float32)
        return cls(column, row, by_rows.astype(np.uint32), by_columns)

    def redraw(self, path: Floats, down: Mask, radius_px: float) -> tuple[Floats, Edge]:
        """Sweep a round nib along the path. Gives the share of each pixel that it covers, by rows."""
        # Each column begins a straight piece to the next.
        level, rise = np.full(len(path), _PEN_UP_PX, np.float32), np.zeros(len(path), np.float32)
        drawn = down[:-1] & down[1:]
        np.copyto(level[:-1], path[:-1], where=drawn)
        np.copyto(rise[:-1], path[1:] - path[:-1], where=drawn)
        reach = np.float32(radius_px + 0.5)
        cover, offset = _sweep_nib(self.column, self.row, level, rise, reach)
        pixel = np.flatnonzero((cover > 0) & (cover < 1))
        return cover, Edge(pixel, *_nearest_points(pixel, offset, self.column, self.row, level, rise))

    def blur_to_columns(self, by_rows: Floats, kernel: Floats) -> Floats:
        return _convolve(_reorder(_convolve(by_rows, kernel), self.by_columns), kernel)

    def blur_to_rows(self, by_columns: Floats, kernel: Floats) -> Floats:
        return _convolve(_reorder(_convolve(by_columns, kernel), self.by_rows), kernel)


@compiled
def _sweep_nib(
    column: Ints, row: Floats, level: Floats, rise: Floats, reach: np.float32
) -> tuple[Floats, Floats]:
    """For each pixel its cover, and how many columns before it the nearest piece of path begins."""
    zero, one, far = np.float32(0), np.float32(1), int(reach) + 1
    cover, offset = np.empty(len(row), np.float32), np.empty(len(row), np.float32)
    size = _CHUNK + 2 * far
    below, slope, inverse = np.empty(size, np.float32), np.empty(size, np.float32), np.empty(size, np.float32)
    for first in range(0, len(row), _CHUNK):
        squared, nearest = cover[first : first + _CHUNK], offset[first : first + _CHUNK]
        for k in range(size):
            pixel = np.uint64(min(max(first + k - far, 0), len(row) - 1))
            below[k], slope[k] = row[pixel] - level[column[pixel]], rise[column[pixel]]
        for k in range(size):
            inverse[k] = one / (one + slope[k] * slope[k])
        for k in range(len(squared)):
            squared[k], nearest[k] = reach * reach, zero
        for shift in range(2 * far):
            dx, dys, slopes, inverses = np.float32(far - shift), below[shift:], slope[shift:], inverse[shift:]
            for k in range(len(squared)):
                t = min(max((dx + dys[k] * slopes[k]) * inverses[k], zero), one)
                aside, above = dx - t, dys[k] - t * slopes[k]
                distance = aside * aside + above * above
                nearest[k] = dx if distance < squared[k] else nearest[k]
                squared[k] = min(distance, squared[k])
        for k in range(len(squared)):
            squared[k] = min(reach - np.sqrt(squared[k]), one) if squared[k] < reach * reach else zero
    return cover, offset


@compiled
def _nearest_points(
    pixels: Ints, offset: Floats, column: Ints, row: Floats, level: Floats, rise: Floats
) -> tuple[Ints, Floats, Floats]:
    zero, one = np.float32(0), np.float32(1)
    piece = np.empty(len(pixels), np.uint32)
    along, gain = np.empty(len(pixels), np.float32), np.empty(len(pixels), np.float32)
    for k in range(len(pixels)):
        pixel = np.uint64(pixels[k])
        piece[k] = min(max(column[pixel] - int(offset[pixel]), 0), len(level) - 1)
        dx, dy, slope = offset[pixel], row[pixel] - level[piece[k]], rise[piece[k]]
        along[k] = min(max((dx + dy * slope) / (one + slope * slope), zero), one)
        aside, above = dx - along[k], dy - along[k] * slope
        gain[k] = above / np.sqrt(aside * aside + above * above + np.float32(1e-6))
    return piece, along, gain


@compiled
def _convolve(values: Floats, kernel: Floats) -> Floats:
    """With a symmetric kernel. On a single line, OpenCV's filter takes three times as long."""
    half = len(kernel) // 2
    result = np.zeros(len(values), np.float32)
    for first in range(half, len(values) - half, _CHUNK):
        target = result[first : min(first + _CHUNK, len(values) - half)]
        for apart in range(half + 1):
            before, after = values[first - apart :], values[first + apart :]
            weight = kernel[half + apart] * np.float32(1 if apart else 0.5)
            for k in range(len(target)):
                target[k] += weight * (before[k] + after[k])
    return result


@compiled
def _reorder(values: Floats, order: Ints) -> Floats:
    """NumPy's `take` checks each index, and takes twice as long."""
    result = np.empty(len(order), np.float32)
    for k in range(len(order)):
        result[k] = values[order[k]]
    return result


@compiled
def compare(darkness: Floats, model: Floats, visible: Floats, own: Floats) -> tuple[Floats, Floats]:
    """The residual and its weight. Ink in excess may be another's; ink that is lacking always counts."""
    residual, weight = np.empty(len(model), np.float32), np.empty(len(model), np.float32)
    for k in range(len(model)):
        residual[k] = darkness[k] - model[k]
        weight[k] = visible[k] * (own[k] if residual[k] > 0 else np.float32(1))
    return residual, weight


@compiled
def pull(
    force: Floats, stiffness: Floats, piece: Ints, along: Floats, gain: Floats, columns: int
) -> tuple[Floats, Floats]:
    """Gather the edge pixels' forces on the path, and the lower bands of their Gauss-Newton matrix."""
    total, matrix = np.zeros(columns), np.zeros((3, columns))
    for at in range(len(piece)):
        k, after = np.uint64(piece[at]), np.uint64(min(piece[at] + 1, columns - 1))
        here, there = gain[at] * (np.float32(1) - along[at]), gain[at] * along[at]
        total[k] += force[at] * here
        total[after] += force[at] * there
        matrix[0, k] += stiffness[at] * here * here
        matrix[0, after] += stiffness[at] * there * there
        matrix[1, k] += stiffness[at] * here * there
    return total, matrix


@compiled
def add_calm(
    path: Floats, down: Mask, force: Floats, matrix: Floats, slope_cost: float, bend_cost: float, knee: float
) -> None:
    """Add a mild preference for a calm path. Beyond `knee` its cost grows slowly, so steps stay sharp."""
    for k in range(len(path) - 1):
        if not (down[k] and down[k + 1]):
            continue
        slope = path[k + 1] - path[k]
        weight = slope_cost / np.sqrt(knee * knee + slope * slope)
        force[k] += weight * slope
        force[k + 1] -= weight * slope
        matrix[0, k] += weight
        matrix[0, k + 1] += weight
        matrix[1, k] -= weight
        if k + 2 < len(path) and down[k + 2]:
            bend = path[k + 2] - path[k + 1] - slope
            weight = bend_cost * knee / (knee * knee + bend * bend)
            force[k] -= weight * bend
            force[k + 1] += 2 * weight * bend
            force[k + 2] -= weight * bend
            matrix[0, k] += weight
            matrix[0, k + 1] += 4 * weight
            matrix[0, k + 2] += weight
            matrix[1, k] -= 2 * weight
            matrix[1, k + 1] -= 2 * weight
            matrix[2, k] += weight


def nib_equations(wider: Floats, softer: Floats, model: Floats, residual: Floats, weight: Floats) -> Floats:
    """Normal equations, of shape (3, 4), for the residual as a mix of three changes to the model."""
    ww, ws, wm, wr, ss, sm, sr, mm, mr = _nib_sums(wider, softer, model, residual, weight)
    return np.array([[ww, ws, wm, wr], [ws, ss, sm, sr], [wm, sm, mm, mr]])


@compiled
def _nib_sums(
    wider: Floats, softer: Floats, model: Floats, residual: Floats, weight: Floats
) -> tuple[float, ...]:
    ww = ws = wm = ss = sm = mm = wr = sr = mr = np.float32(0)
    for at in range(len(model)):
        w, s, m, r = wider[at], softer[at], model[at], residual[at]
        # Pixels far from the model show something else than this stroke.
        trust = weight[at] / (np.float32(1) + np.float32(25) * r * r)
        ww, ws, wm, wr = ww + trust * w * w, ws + trust * w * s, wm + trust * w * m, wr + trust * w * r
        ss, sm, sr = ss + trust * s * s, sm + trust * s * m, sr + trust * s * r
        mm, mr = mm + trust * m * m, mr + trust * m * r
    return float(ww), float(ws), float(wm), float(wr), float(ss), float(sm), float(sr), float(mm), float(mr)
