"""Look up the page's pixels along a band, through the calibration."""

import numpy as np

from digitize.reader.common.arrays import Floats, Ints, Pixels
from digitize.reader.common.compiled import compiled
from digitize.reader.common.mesh import Mesh


def sample_band(pixels: Pixels, mesh: Mesh, x_mm: Floats, y_mm: Floats, low: Ints, start: Ints) -> Floats:
    """The page's colours at each pixel of a band."""
    in_nodes = (x_mm - mesh.left_mm) / mesh.step_mm, (y_mm - mesh.top_mm) / mesh.step_mm
    page = np.ascontiguousarray(np.atleast_3d(pixels)).view()
    page.flags.writeable = False  # Numba would compile once more for arrays that can be written.
    return _interpolate(page, np.array(mesh.nodes_px, float, order="C"), *in_nodes, low, start)


@compiled
def _interpolate(
    pixels: Pixels, nodes: Floats, across: Floats, down: Floats, low: Ints, start: Ints
) -> Floats:
    """Bicubic, since linear interpolation would blur by an amount that changes from pixel to pixel."""
    height, width, colours = pixels.shape
    # Unsigned offsets spare each look-up a test for a negative index.
    flat, line = pixels.ravel(), np.uint64(width * colours)
    one, two, three = np.uint64(colours), np.uint64(2 * colours), np.uint64(3 * colours)
    values = np.zeros((start[-1], colours), np.float32)
    for column in range(len(low)):
        i = min(max(int(across[column]), 0), nodes.shape[1] - 2)
        u = across[column] - i
        for at in range(start[column], start[column + 1]):
            j = min(max(int(down[low[column] + at - start[column]]), 0), nodes.shape[0] - 2)
            v = down[low[column] + at - start[column]] - j
            a, b, c, d = (1 - u) * (1 - v), u * (1 - v), (1 - u) * v, u * v
            x = (
                a * nodes[j, i, 0]
                + b * nodes[j, i + 1, 0]
                + c * nodes[j + 1, i, 0]
                + d * nodes[j + 1, i + 1, 0]
            )
            y = (
                a * nodes[j, i, 1]
                + b * nodes[j, i + 1, 1]
                + c * nodes[j + 1, i, 1]
                + d * nodes[j + 1, i + 1, 1]
            )
            x, y = min(max(x, 1.0), width - 2.001), min(max(y, 1.0), height - 2.001)
            (x0, x1, x2, x3), by_y = _cubic(x - int(x)), _cubic(y - int(y))
            first = np.uint64((int(y - 1) * width + int(x - 1)) * colours)
            for colour in range(colours):
                total, k = 0.0, first + np.uint64(colour)
                for weight in by_y:
                    total += weight * (
                        x0 * flat[k] + x1 * flat[k + one] + x2 * flat[k + two] + x3 * flat[k + three]
                    )
                    k += line
                values[at, colour] = total
    return values


@compiled
def _cubic(t: float) -> tuple[float, float, float, float]:
    """Keys's weights with a = -0.75, as in OpenCV, which resamples the grid that is taken away."""
    first, last = -0.75 * t * (1 - t) ** 2, -0.75 * t * t * (1 - t)
    second = (1.25 * t - 2.25) * t * t + 1
    return first, second, 1 - first - second - last, last
