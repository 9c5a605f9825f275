"""A view of the picture in which the grid's lines are straight, though not yet counted or named."""

from dataclasses import dataclass, replace

import cv2
import numpy as np

from digitize.reader.common.arrays import Floats, Pixels
from digitize.reader.common.mesh import Mesh
from digitize.reader.sheet.grid.lines.perspective import find_perspective
from digitize.reader.sheet.grid.lines.profiles import CELL_PX, cell_means, detail_of
from digitize.reader.sheet.grid.lines.tracking import BAND_PX, Tracks, track_lines
from digitize.reader.sheet.grid.ridges import PIECE_PX, find_ridges, piece_centres_px

# Lines of text run on as well as any grid, but their letters line up from line to line only by chance.
_SHARE_IN_TEXT = 0.3
# OpenCV warps no longer picture in one piece.
_LONGEST_WARP_PX = 32767


@dataclass(frozen=True, eq=False)
class Family:
    """The lines of one direction, laid so that they run along the rows."""

    ridges: Pixels
    cells: Floats
    """Each row's mean over cells of `CELL_PX` columns."""

    @classmethod
    def of(cls, flat_ridges: Pixels, to_flat: Mesh) -> "Family":
        to_pieces = (to_flat.nodes_px + 0.5) / (PIECE_PX, 1) - 0.5
        columns, rows = piece_centres_px(flat_ridges), np.arange(len(flat_ridges), dtype=float)
        ridges = replace(to_flat, nodes_px=to_pieces).resample(flat_ridges, columns, rows)
        return cls(ridges, cell_means(ridges, CELL_PX // PIECE_PX))

    def continuity(self) -> tuple[Floats, Floats]:
        """For square cells, how much of their pattern runs on to the next cell but one, and what share."""
        detail = detail_of(cv2.transpose(self.cells))
        beside = (np.roll(detail, 2, axis=0) + np.roll(detail, -2, axis=0)) / 2
        products = detail * beside, detail * detail
        shared, whole = (cv2.blur(cell_means(each, CELL_PX), (5, 5)).T for each in products)
        return np.sqrt(np.maximum(shared, 0)), shared / np.maximum(whole, 1e-12)


@dataclass(frozen=True, eq=False)
class View:
    """Three frames: the picture; `flat`, without perspective; and the view, without curl as well."""

    flat_to_picture: Floats
    to_flat: Mesh
    """From the view's columns and rows, which here stand in for millimetres."""
    rows: Family
    columns: Family
    clarity: Floats
    """For square cells of `CELL_PX`, how clearly lines run both ways around there; 0 in text."""

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.rows.ridges), len(self.columns.ridges)

    def to_picture(self, flat: Floats) -> Floats:
        points = cv2.perspectiveTransform(flat.reshape(1, -1, 2).astype(float), self.flat_to_picture)
        return points.reshape(flat.shape)

    def picture_mesh(self) -> Mesh:
        return replace(self.to_flat, nodes_px=self.to_picture(self.to_flat.nodes_px))

    @property
    def is_transposed(self) -> bool:
        return bool(np.linalg.det(self.flat_to_picture) < 0)

    def transposed(self) -> "View":
        mesh = _transposed(self.to_flat)
        return View(self.flat_to_picture[:, [1, 0, 2]], mesh, self.columns, self.rows, self.clarity.T)


def straighten(density: Pixels) -> View:
    flat_to_picture, (width, height) = find_perspective(density)
    flat = _warp(density, flat_to_picture, width, height)
    by_row, by_column = find_ridges(flat)
    mesh = _undo_curl(track_lines(by_row), track_lines(by_column), width, height)
    along, across = Family.of(by_row, mesh), Family.of(by_column, _transposed(mesh))
    return View(flat_to_picture, mesh, along, across, _clarity(along, across))


def _clarity(rows: Family, columns: Family) -> Floats:
    (row_strength, row_share), (column_strength, column_share) = rows.continuity(), columns.continuity()
    share = np.clip(np.minimum(row_share, column_share.T), _SHARE_IN_TEXT, 1) - _SHARE_IN_TEXT
    return np.asarray(share * (row_strength * column_strength.T) ** 0.25)


def _transposed(mesh: Mesh) -> Mesh:
    return Mesh(mesh.top_mm, mesh.left_mm, mesh.step_mm, mesh.nodes_px.transpose(1, 0, 2)[..., ::-1])


def _warp(density: Pixels, flat_to_picture: Floats, width: int, height: int) -> Pixels:
    # Blank beyond the picture, so that no streaks there pass for lines.
    blank = float(np.median(density[::8, ::8]))
    if max(*density.shape, width, height) < _LONGEST_WARP_PX:
        flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
        return cv2.warpPerspective(
            density, flat_to_picture, (width, height), flags=flags, borderValue=(blank,)
        )

    def to_rimmed(flat: Floats) -> Floats:
        return cv2.perspectiveTransform(flat[None], flat_to_picture).reshape(-1, 2) + 1

    rimmed = cv2.copyMakeBorder(density, 1, 1, 1, 1, cv2.BORDER_CONSTANT, value=(blank,))
    mesh = Mesh.from_function(to_rimmed, (0, width), (0, height), BAND_PX)
    return mesh.resample(rimmed, np.arange(width, dtype=float), np.arange(height, dtype=float))


def _undo_curl(rows: Tracks, columns: Tracks, width: int, height: int) -> Mesh:
    def to_flat(points: Floats) -> Floats:
        x, y = column, row = points.T
        for _ in range(3):
            x, y = column + columns.offset_at(y, column), row + rows.offset_at(x, row)
        return np.column_stack([x, y])

    return Mesh.from_function(to_flat, (0, width), (0, height), BAND_PX)
