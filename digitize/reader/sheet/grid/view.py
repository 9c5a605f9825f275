"""A view of the picture in which the grid's lines are straight, though not yet counted or named."""

from dataclasses import dataclass, replace
from functools import cached_property

import cv2
import numpy as np

from digitize.reader.common.arrays import Floats, Pixels
from digitize.reader.common.mesh import Mesh
from digitize.reader.sheet.grid.lattice import Peaks, find_lines
from digitize.reader.sheet.grid.perspective import find_perspective
from digitize.reader.sheet.grid.profiles import extent, median_profile
from digitize.reader.sheet.grid.ridges import column_ridges, row_ridges
from digitize.reader.sheet.grid.tracking import BAND_PX, Tracks, track_lines


@dataclass(frozen=True, eq=False)
class View:
    """Three frames: the picture; `flat`, without perspective; and the view, without curl as well."""

    flat_to_picture: Floats
    to_flat: Mesh
    """From the view's columns and rows, which here stand in for millimetres."""
    row_ridges: Floats
    column_ridges: Floats

    @property
    def shape(self) -> tuple[int, ...]:
        return self.row_ridges.shape

    @cached_property
    def row_lines(self) -> tuple[int, int, Peaks]:
        """The first column that has lines along the rows, the one past the last, and those lines."""
        left, right = extent(self.row_ridges)
        return left, right, find_lines(median_profile(self.row_ridges[:, left:right]))

    def to_picture(self, flat: Floats) -> Floats:
        points = cv2.perspectiveTransform(flat.reshape(1, -1, 2).astype(float), self.flat_to_picture)
        return points.reshape(flat.shape)

    def picture_mesh(self) -> Mesh:
        return replace(self.to_flat, nodes_px=self.to_picture(self.to_flat.nodes_px))

    @property
    def is_mirrored(self) -> bool:
        nodes = self.picture_mesh().nodes_px
        return bool(np.linalg.det([nodes[0, -1] - nodes[0, 0], nodes[-1, 0] - nodes[0, 0]]) < 0)

    def flipped(self, *, x: bool, y: bool) -> "View":
        if not (x or y):
            return self
        mesh, (height, width) = self.to_flat, self.shape
        rows, columns = (mesh.step_mm * (count - 1) for count in mesh.nodes_px.shape[:2])
        turn = (slice(None, None, -1 if y else 1), slice(None, None, -1 if x else 1))
        left = width - 1 - mesh.left_mm - columns if x else mesh.left_mm
        top = height - 1 - mesh.top_mm - rows if y else mesh.top_mm
        to_flat = Mesh(left, top, mesh.step_mm, mesh.nodes_px[turn])
        return View(self.flat_to_picture, to_flat, self.row_ridges[turn], self.column_ridges[turn])

    def transposed(self) -> "View":
        nodes = self.to_flat.nodes_px.transpose(1, 0, 2)[..., ::-1]
        return View(
            self.flat_to_picture[:, [1, 0, 2]],
            Mesh(self.to_flat.top_mm, self.to_flat.left_mm, self.to_flat.step_mm, nodes),
            self.column_ridges.T,
            self.row_ridges.T,
        )


def straighten(density: Pixels) -> View:
    flat_to_picture, (width, height) = find_perspective(density)
    flat = _warp(density, flat_to_picture, width, height)
    by_row, by_column = row_ridges(flat), column_ridges(flat)
    mesh = _undo_curl(track_lines(by_row), track_lines(by_column.T), width, height)
    columns, rows = np.arange(width, dtype=float), np.arange(height, dtype=float)
    return View(
        flat_to_picture, mesh, *(mesh.resample(ridges, columns, rows) for ridges in (by_row, by_column))
    )


def _warp(density: Pixels, flat_to_picture: Floats, width: int, height: int) -> Pixels:
    def to_picture(flat: Floats) -> Floats:
        return cv2.perspectiveTransform(flat[None], flat_to_picture).reshape(-1, 2)

    # A blank rim, so that what lies beyond the picture shows no streaks that pass for lines.
    rimmed = cv2.copyMakeBorder(
        density, 1, 1, 1, 1, cv2.BORDER_CONSTANT, value=(float(np.median(density[::8, ::8])),)
    )
    mesh = Mesh.from_function(lambda flat: to_picture(flat) + 1, (0, width), (0, height), BAND_PX)
    return mesh.resample(rimmed, np.arange(width, dtype=float), np.arange(height, dtype=float))


def _undo_curl(rows: Tracks, columns: Tracks, width: int, height: int) -> Mesh:
    def to_flat(points: Floats) -> Floats:
        x, y = column, row = points.T
        for _ in range(3):
            x, y = column + columns.offset_at(y, column), row + rows.offset_at(x, row)
        return np.column_stack([x, y])

    return Mesh.from_function(to_flat, (0, width), (0, height), BAND_PX)
