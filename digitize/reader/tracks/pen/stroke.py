"""Compiled steps of the pen fit: redraw a stroke in a band, blur it, and move the path downhill."""

import numpy as np

from digitize.reader.common.arrays import Floats, Ints, Mask
from digitize.reader.common.compiled import compiled


@compiled
def redraw(
    path: Floats, down: Mask, radius: float, low: Ints, start: Ints
) -> tuple[Floats, Ints, Floats, Floats]:
    """Sweep a round nib along the path, which has a row for each column where the pen is `down`.

    For each pixel: the share covered; the column at which the nearest piece of path begins, or -1 unless
    the pixel lies on the stroke's edge; how far along that piece; and the coverage gained per row down.
    """
    reach = np.float32(radius + 0.5)
    squared, piece = np.full(start[-1], reach * reach, np.float32), np.full(start[-1], -1, np.int32)
    rises, inverses = np.zeros(len(path), np.float32), np.zeros(len(path), np.float32)
    for k in range(len(path)):
        if not down[k]:
            continue
        if k + 1 < len(path) and down[k + 1]:
            rises[k] = path[k + 1] - path[k]
            inverses[k] = 1 / (1 + rises[k] ** 2)
        rise, inverse = rises[k], inverses[k]
        for column in range(max(k - int(reach), 0), min(k + int(reach) + 2, len(path))):
            dx = np.float32(column - k)
            aside = max(-dx, dx - np.float32(1))
            height = np.sqrt(max(reach * reach - aside * aside, np.float32(0)))
            level = np.float32(path[k] - low[column])
            first = max(int(level + min(rise, np.float32(0)) - height) + 1, 0)
            stop = min(int(level + max(rise, np.float32(0)) + height) + 1, start[column + 1] - start[column])
            at, dy = np.uint64(start[column] + first), np.float32(first) - level
            for _ in range(stop - first):
                t = min(max((dx + dy * rise) * inverse, np.float32(0)), np.float32(1))
                distance = (dx - t) ** 2 + (dy - t * rise) ** 2
                piece[at] = k if distance < squared[at] else piece[at]
                squared[at] = min(distance, squared[at])
                at, dy = at + np.uint64(1), dy + np.float32(1)
    cover = np.minimum(reach - np.sqrt(squared), np.float32(1))
    along, gain = np.zeros(start[-1], np.float32), np.zeros(start[-1], np.float32)
    for column in range(len(path)):
        for pixel in range(np.uint64(start[column]), np.uint64(start[column + 1])):
            if cover[pixel] >= 1:
                piece[pixel] = -1
            elif piece[pixel] >= 0:
                k = piece[pixel]
                dy = low[column] + np.int64(pixel) - start[column] - path[k]
                along[pixel] = min(max((column - k + dy * rises[k]) * inverses[k], 0.0), 1.0)
                gain[pixel] = (dy - along[pixel] * rises[k]) / max(reach - cover[pixel], 1e-3)
    return cover, piece, along, gain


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


@compiled
def nib_equations(wider: Floats, softer: Floats, model: Floats, residual: Floats, weight: Floats) -> Floats:
    """Normal equations, of shape (3, 4), for the residual as a mix of three changes to the model."""
    ww = ws = wm = ss = sm = mm = wr = sr = mr = np.float32(0)
    for at in range(len(model)):
        # Pixels far from the model show something else than this stroke.
        trust = weight[at] / (np.float32(1) + np.float32(25) * residual[at] ** 2)
        w, s, m, r = wider[at], softer[at], model[at], residual[at]
        ww, ws, wm, wr = ww + trust * w * w, ws + trust * w * s, wm + trust * w * m, wr + trust * w * r
        ss, sm, sr = ss + trust * s * s, sm + trust * s * m, sr + trust * s * r
        mm, mr = mm + trust * m * m, mr + trust * m * r
    return np.array([[ww, ws, wm, wr], [ws, ss, sm, sr], [wm, sm, mm, mr]], np.float64)


@compiled
def solve_bands(matrix: Floats, target: Floats) -> Floats:
    """Solve by LDL factors; `matrix` holds the diagonal and two bands below it, and is overwritten."""
    solution = np.zeros(len(target) + 2)
    for k in range(len(target)):
        solution[k] = target[k]
    for k in range(len(target)):
        first, second = matrix[1, k] / matrix[0, k], matrix[2, k] / matrix[0, k]
        if k + 1 < len(target):
            matrix[0, k + 1] -= first * matrix[1, k]
            matrix[1, k + 1] -= first * matrix[2, k]
        if k + 2 < len(target):
            matrix[0, k + 2] -= second * matrix[2, k]
        solution[k + 1] -= first * solution[k]
        solution[k + 2] -= second * solution[k]
    for k in range(len(target) - 1, -1, -1):
        solution[k] = (
            solution[k] - matrix[1, k] * solution[k + 1] - matrix[2, k] * solution[k + 2]
        ) / matrix[0, k]
    return solution[:-2]
