"""Compiled steps of the pen fit: redraw a stroke in a band, blur it, and move the path downhill."""

import numpy as np

from digitize.arrays import Floats, Ints, Mask
from digitize.compiled import compiled


@compiled
def redraw(
    path: Floats, down: Mask, radius: float, low: Ints, start: Ints
) -> tuple[Floats, Ints, Floats, Floats]:
    """Sweep a round nib along the path, which has a row for each column where the pen is `down`.

    For each pixel: the share covered; the column at which the nearest piece of path begins, or -1 unless
    the pixel lies on the stroke's edge; how far along that piece; and the coverage gained per row down.
    """
    squared = np.full(start[-1], 1e9, np.float32)
    piece = np.full(start[-1], -1, np.int32)
    along, offset = np.zeros(start[-1], np.float32), np.zeros(start[-1], np.float32)
    reach = radius + 0.5
    for k in range(len(path)):
        if not down[k]:
            continue
        joined = k + 1 < len(path) and down[k + 1]
        run, rise = (1.0, path[k + 1] - path[k]) if joined else (0.0, 0.0)
        inverse = 1 / (1 + rise * rise)
        for column in range(max(k - int(reach), 0), min(k + int(reach) + 2, len(path))):
            first = max(int(np.ceil(path[k] + min(rise, 0.0) - reach)), low[column])
            last = min(
                int(path[k] + max(rise, 0.0) + reach), low[column] + start[column + 1] - start[column] - 1
            )
            for row in range(first, last + 1):
                dx, dy = column - k, row - path[k]
                t = min(max((dx * run + dy * rise) * inverse, 0.0), 1.0)
                dx, dy = dx - t * run, dy - t * rise
                at = start[column] + row - low[column]
                if dx * dx + dy * dy < squared[at]:
                    squared[at], piece[at], along[at], offset[at] = dx * dx + dy * dy, k, t, dy
    cover = np.zeros(start[-1], np.float32)
    for at in range(start[-1]):
        if squared[at] >= reach * reach:
            piece[at] = -1
            continue
        distance = np.sqrt(squared[at])
        cover[at] = min(reach - distance, 1.0)
        if cover[at] >= 1:
            piece[at] = -1
        offset[at] /= max(distance, 1e-3)
    return cover, piece, along, offset


@compiled
def blur(values: Floats, low: Ints, start: Ints, kernel: Floats) -> Floats:
    """Convolve a band with a symmetric kernel, down its columns and then across them."""
    half = len(kernel) // 2
    # Columns end in margins of bare paper, so they can be blurred as one long row.
    down = np.zeros_like(values)
    for k in range(len(kernel)):
        source, target = values[k : len(values) - 2 * half + k], down[half : len(values) - half]
        for at in range(len(target)):
            target[at] += kernel[k] * source[at]
    result = np.zeros_like(values)
    for column in range(len(low)):
        for other in range(max(column - half, 0), min(column + half + 1, len(low))):
            first = max(low[column], low[other])
            stop = min(
                low[column] + start[column + 1] - start[column], low[other] + start[other + 1] - start[other]
            )
            into, out_of = (
                np.uint64(start[column] + first - low[column]),
                np.uint64(start[other] + first - low[other]),
            )
            weight = kernel[other - column + half]
            for row in range(np.uint64(max(stop - first, 0))):
                result[into + row] += weight * down[out_of + row]
    return result


@compiled
def pull(
    force: Floats, stiffness: Floats, piece: Ints, along: Floats, gain: Floats, columns: int
) -> tuple[Floats, Floats]:
    """Gather the edge pixels' forces on the path, and the lower bands of their Gauss-Newton matrix."""
    total, matrix = np.zeros(columns + 1), np.zeros((3, columns + 1))
    for at in range(len(piece)):
        k = piece[at]
        if k >= 0:
            here, there = gain[at] * (1 - along[at]), gain[at] * along[at]
            total[k] += force[at] * here
            total[k + 1] += force[at] * there
            matrix[0, k] += stiffness[at] * here * here
            matrix[0, k + 1] += stiffness[at] * there * there
            matrix[1, k] += stiffness[at] * here * there
    return total[:-1], matrix[:, :-1].copy()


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
