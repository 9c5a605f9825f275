"""Fit the map from paper to picture to every piece of every grid line."""

from dataclasses import dataclass

import cv2
import numpy as np

from digitize.reader.common.arrays import Floats, Mask
from digitize.reader.common.mesh import Mesh
from digitize.reader.sheet.grid.layout import Layout
from digitize.reader.sheet.grid.view import View
from digitize.reader.sheet.surface import fit_surface

_CELL_PX = 32
_REACH_PX = 3
# Paper bends over centimetres. Feed rollers slip faster along the strip than paper curls across it.
_KNOTS_MM = (14.0, 25.0)
_STIFFNESS = 0.05
_MARGIN_MM = 6.0
# A piece of line further than this from the fitted field does not bear it out.
_AGREES_MM = 0.25
_STRETCH_MM = 20.0


@dataclass(frozen=True, eq=False)
class Field:
    mesh: Mesh
    residual_mm: float
    stretch_starts_mm: Floats
    support: Floats
    """For each stretch of paper, the share of its line pieces that lie where the mesh puts them."""


def fit_field(view: View, layout: Layout, line_rows_mm: list[Floats], time_line_mm: float) -> Field:
    """`line_rows_mm` holds, for each panel, the place on the paper of each of its seen lines."""
    rows_px = np.concatenate([panel.position_px for panel in layout.panels])
    rows_mm, time_lines = np.concatenate(line_rows_mm), layout.time_lines

    along, found, row_weights = _measure(view.row_ridges, rows_px, [(layout.left_px, layout.right_px)])
    row_points = _pairs(time_lines.index_at(along) * time_line_mm, rows_mm[:, None])
    flat_y = view.to_flat.to_px(along, found)[..., 1].ravel()

    spans = [(panel.position_px[0], panel.position_px[-1]) for panel in layout.panels]
    along, found, column_weights = _measure(view.column_ridges.T, time_lines.position_px, spans)
    column_points = _pairs(time_lines.index[:, None] * time_line_mm, np.interp(along, rows_px, rows_mm))
    flat_x = view.to_flat.to_px(found, along)[..., 0].ravel()

    x_of, x_residuals = fit_surface(
        column_points, flat_x, column_weights, knots=_KNOTS_MM, stiffness=_STIFFNESS, floor=0.1
    )
    y_of, y_residuals = fit_surface(
        row_points, flat_y, row_weights, knots=_KNOTS_MM, stiffness=_STIFFNESS, floor=0.1
    )
    left_mm, right_mm = time_lines.index_at(np.array([layout.left_px, layout.right_px])) * time_line_mm
    mesh = Mesh.from_function(
        lambda at: view.to_picture(np.column_stack([x_of(at), y_of(at)])),
        (left_mm - _MARGIN_MM, right_mm + _MARGIN_MM),
        (rows_mm[0] - _MARGIN_MM, rows_mm[-1] + _MARGIN_MM),
    )
    x_misfit_mm = x_residuals * time_line_mm / time_lines.pitch_px
    y_misfit_mm = y_residuals * np.ptp(rows_mm) / np.ptp(rows_px)
    misfit_mm, weights = (
        np.concatenate([x_misfit_mm, y_misfit_mm]),
        np.concatenate([column_weights, row_weights]),
    )
    residual_mm = np.sqrt(np.average(np.minimum(np.abs(misfit_mm), 2 * _AGREES_MM) ** 2, weights=weights))
    starts_mm = np.linspace(
        left_mm,
        right_mm,
        max(round((right_mm - left_mm) / max(_STRETCH_MM, 2 * time_line_mm)), 1),
        endpoint=False,
    )
    support = np.minimum(
        _share(starts_mm, row_points[:, 0], (np.abs(y_misfit_mm) < _AGREES_MM) & (row_weights > 0.05)),
        _share(starts_mm, column_points[:, 0], (np.abs(x_misfit_mm) < _AGREES_MM) & (column_weights > 0.05)),
    )
    return Field(mesh, float(residual_mm), starts_mm, support)


def _pairs(x_mm: Floats, y_mm: Floats) -> Floats:
    return np.stack(np.broadcast_arrays(x_mm, y_mm), axis=-1).reshape(-1, 2).astype(float)


def _share(starts_mm: Floats, x_mm: Floats, agrees: Mask) -> Floats:
    stretch = np.clip(np.searchsorted(starts_mm, x_mm) - 1, 0, None)
    return np.bincount(stretch, agrees, len(starts_mm)) / np.maximum(
        np.bincount(stretch, None, len(starts_mm)), 1
    )


def _measure(
    ridges: Floats, lines_px: Floats, spans: list[tuple[float, float]]
) -> tuple[Floats, Floats, Floats]:
    """The cells' centres along the lines, each line's row in each cell, and how far to trust that."""
    edges = [
        np.rint(np.linspace(a + 2, b - 2, max(round((b - a) / _CELL_PX), 2) + 1)).astype(int)
        for a, b in spans
    ]
    starts, stops = np.concatenate([e[:-1] for e in edges]), np.concatenate([e[1:] for e in edges])
    cells = np.stack([ridges[:, a:b].mean(axis=1) for a, b in zip(starts, stops, strict=True)], axis=1)
    cells = cv2.GaussianBlur(cells, (1, 7), 0, sigmaY=1.0)
    rows = np.rint(lines_px).astype(int)[:, None] + np.arange(-_REACH_PX, _REACH_PX + 1)
    near = cells[np.clip(rows, 0, len(cells) - 1)]
    best = near[:, 1:-1].argmax(axis=1)[:, None] + 1
    before, peak, after = (np.take_along_axis(near, best + k, axis=1)[:, 0] for k in (-1, 0, 1))
    sharpness = np.maximum(2 * peak - before - after, 1e-6)
    fraction = (after - before) / (2 * sharpness)
    found = rows[:, :1] + best[:, 0] + np.clip(fraction, -0.5, 0.5)
    # A trace or a number that lies on a line makes it stronger than usual, and pulls it aside.
    usual = np.median(sharpness, axis=1, keepdims=True)
    likeness = np.exp(-((np.log(sharpness / usual) / 0.7) ** 2))
    clean = 1 / (1 + (4 * np.abs(near[:, 0] - near[:, -1]) / (peak + 1e-6)) ** 2)
    weights = likeness * clean * (np.abs(fraction) <= 0.6) * np.minimum(usual / np.median(usual), 1) + 1e-4
    return (starts + stops - 1) / 2, found, weights.ravel()
