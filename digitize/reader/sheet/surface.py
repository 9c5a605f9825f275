"""Smooth surfaces through scattered measurements, some of them wrong."""

from collections.abc import Callable

import numpy as np
from scipy.linalg import solveh_banded

from digitize.reader.common.arrays import Floats, Ints
from digitize.reader.common.compiled import compiled

Surface = Callable[[Floats], Floats]
# A row for each power, and a column for each of the four splines that reach a cell.
_B_SPLINES = np.array([[1, 4, 1, 0], [-3, 0, 3, 0], [3, -6, 3, 0], [-1, 3, -3, 1]]) / 6


def fit_surface(
    points: Floats,
    values: Floats,
    weights: Floats,
    *,
    knots: tuple[float, float],
    stiffness: float,
    floor: float,
) -> tuple[Surface, Floats]:
    """A cubic P-spline (Eilers and Marx 1996) over points (n, 2), and its residuals.

    `knots` are the spacings along x and y. Residuals well above the typical one, or above `floor` if
    that is larger, lose their weight. Beyond its data the surface goes on straight.
    """
    low = points.min(axis=0) - 0.5 * np.array(knots)
    cells = np.ceil(np.ptp(points, axis=0) / knots + 1).astype(int)
    across = int(cells[1]) + 3
    size, width = (int(cells[0]) + 3) * across, 3 * across + 4

    def basis(at: Floats) -> tuple[Ints, Floats]:
        (column, by_x), (row, by_y) = (_cubic((at[:, k] - low[k]) / knots[k], cells[k]) for k in (0, 1))
        index = (column[:, None] + np.arange(4))[:, :, None] * across + (row[:, None] + np.arange(4))[:, None]
        terms = by_x[:, :, None] * by_y[:, None]
        return index.reshape(-1, 16), np.ascontiguousarray(terms.reshape(-1, 16))

    grid = np.arange(size).reshape(-1, across)
    triples = np.concatenate(
        [np.stack([g[:-2], g[1:-1], g[2:]], axis=-1).reshape(-1, 3) for g in (grid, grid.T)]
    )
    bends = np.tile([1.0, -2, 1], (len(triples), 1))
    penalty = _normal_bands(
        triples.copy(), bends, np.full(len(triples), float(stiffness)), np.zeros((width, size))
    )
    index, terms = basis(points)
    trust = weights
    for _ in range(3):
        matrix = _normal_bands(index, terms, trust.astype(float), penalty.copy())
        matrix[0] += 1e-12
        target = np.bincount(index.ravel(), (terms * (trust * values)[:, None]).ravel(), size)
        coefficients = solveh_banded(matrix, target, lower=True)
        residuals = values - np.einsum("nk,nk->n", terms, coefficients[index])
        scale = max(3 * float(np.median(np.abs(residuals[weights > 0.5 * weights.mean()]))), floor)
        trust = weights / (1 + (residuals / scale) ** 2) ** 2

    def surface(at: Floats) -> Floats:
        index, terms = basis(at)
        return np.asarray(np.einsum("nk,nk->n", terms, coefficients[index]))

    return surface, residuals


@compiled
def _normal_bands(index: Ints, terms: Floats, weights: Floats, bands: Floats) -> Floats:
    """Add weighted rows to the lower bands of the normal equations. Each row's `index` rises."""
    for row in range(len(index)):
        for first in range(index.shape[1]):
            column, weighted = index[row, first], weights[row] * terms[row, first]
            for second in range(first, index.shape[1]):
                bands[index[row, second] - column, column] += weighted * terms[row, second]
    return bands


def _cubic(position: Floats, cells: int) -> tuple[Ints, Floats]:
    """The first of the four B-splines that reach each position, and their values there."""
    cell = np.clip(np.floor(position), 0, cells - 1).astype(int)
    t = np.clip(position - cell, 0, 1)
    beyond = position - cell - t
    # Each power of t, continued along its tangent.
    powers = [np.ones_like(t), t + beyond, t * (t + 2 * beyond), t * t * (t + 3 * beyond)]
    return cell, np.column_stack(powers) @ _B_SPLINES
