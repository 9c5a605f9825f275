"""Look up the page's pixels along a band, through the calibration."""

import numpy as np

from digitize.arrays import Floats, Ints, Pixels
from digitize.calibrate.mesh import Mesh
from digitize.compiled import compiled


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
            by_x, by_y = _cubic(x - int(x)), _cubic(y - int(y))
            left, top = np.uint64(x - 1), np.uint64(y - 1)
            for colour in range(colours):
                total = 0.0
                for m in range(4):
                    line = 0.0
                    for n in range(4):
                        line += by_x[n] * pixels[top + np.uint64(m), left + np.uint64(n), colour]
                    total += by_y[m] * line
                values[at, colour] = total
    return values


@compiled
def _cubic(t: float) -> tuple[float, float, float, float]:
    """Keys's weights with a = -0.75, as in OpenCV, which resamples the grid that is taken away."""
    first, last = -0.75 * t * (1 - t) ** 2, -0.75 * t * t * (1 - t)
    second = (1.25 * t - 2.25) * t * t + 1
    return first, second, 1 - first - second - last, last
