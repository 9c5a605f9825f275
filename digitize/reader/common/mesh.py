"""The smooth map between paper millimetres and pixels."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import cv2
import numpy as np

from digitize.reader.common.arrays import Floats, Ints, Pixels
from digitize.reader.common.compiled import compiled, is_cached
from digitize.reader.common.paging import around

# Between nodes this close, even a curled sheet departs from a straight line by under 0.01 mm.
NODE_STEP_MM = 4.0
# OpenCV's remap takes no picture with a side of 32767 or more, and short blocks stay in the cache.
_BLOCK_PX = 1024
_MOST_ROWS = 8192
_LONGEST_SOURCE_PX = 32_000


@dataclass(frozen=True, eq=False)
class Mesh:
    """Pixel positions of a square lattice on the paper, linear between and beyond its nodes.

    On the paper x runs with time and y from the heart-rate panel to the contraction panel, however the
    picture is turned or mirrored. In the picture, (0, 0) is the centre of the top left pixel.
    """

    left_mm: float
    top_mm: float
    step_mm: float
    nodes_px: Floats
    """Shape (rows, columns, 2): the picture's x and y at each node."""

    @classmethod
    def from_function(
        cls,
        to_px: Callable[[Floats], Floats],
        x_mm: tuple[float, float],
        y_mm: tuple[float, float],
        step_mm: float = NODE_STEP_MM,
    ) -> "Mesh":
        """Tabulate `to_px`, which maps points of shape (n, 2), over the given ranges."""
        xs, ys = (
            low + step_mm * np.arange(np.ceil((high - low) / step_mm) + 1) for low, high in (x_mm, y_mm)
        )
        points_mm = np.stack(np.meshgrid(xs, ys), axis=-1)
        nodes_px = to_px(points_mm.reshape(-1, 2)).reshape(points_mm.shape)
        return cls(float(x_mm[0]), float(y_mm[0]), step_mm, nodes_px)

    def to_px(self, x_mm: Floats | float, y_mm: Floats | float) -> Floats:
        """Pixel positions of paper points: the arguments broadcast, and a last axis holds x and y."""
        points_mm = np.empty((2, *np.broadcast(x_mm, y_mm).shape))
        points_mm[0], points_mm[1] = x_mm, y_mm
        frame = float(self.left_mm), float(self.top_mm), float(self.step_mm)
        points_px = _between_nodes(self._plain_nodes_px, *frame, points_mm.reshape(2, -1))
        return points_px.reshape(*points_mm.shape[1:], 2)

    @cached_property
    def _plain_nodes_px(self) -> Floats:
        """Each other kind of array would be compiled for anew."""
        return np.array(self.nodes_px, float, order="C")

    def moved(self, by_px: Floats) -> "Mesh":
        return replace(self, nodes_px=self.nodes_px + by_px)

    def to_mm(self, points_px: Floats) -> Floats:
        """Paper positions of pixels of shape (n, 2), by Newton's method from the nearest node."""
        nearest = [np.argmin(((self.nodes_px - point) ** 2).sum(axis=-1)) for point in points_px]
        row, column = np.unravel_index(np.array(nearest, dtype=int), self.nodes_px.shape[:2])
        points_mm = np.column_stack([self.left_mm + column * self.step_mm, self.top_mm + row * self.step_mm])
        for _ in range(5):
            x_mm, y_mm = points_mm.T
            here = self.to_px(x_mm, y_mm)
            slopes = np.stack([self.to_px(x_mm + 1, y_mm) - here, self.to_px(x_mm, y_mm + 1) - here], axis=-1)
            points_mm = points_mm + np.linalg.solve(slopes, (points_px - here)[..., None])[..., 0]
        return points_mm

    @cached_property
    def px_per_mm(self) -> tuple[float, float]:
        """The picture's typical resolution along the paper and across it."""
        along, across = (np.linalg.norm(np.diff(self.nodes_px, axis=axis), axis=-1) for axis in (1, 0))
        return float(np.median(along)) / self.step_mm, float(np.median(across)) / self.step_mm

    def resample(self, pixels: Pixels, x_mm: Floats, y_mm: Floats, *, cubic: bool = False) -> Pixels:
        """The picture at every pair of `y_mm` (rows) and `x_mm` (columns); its edge repeats outward."""
        if len(y_mm) > _MOST_ROWS:
            bands_mm = np.array_split(y_mm, math.ceil(len(y_mm) / _MOST_ROWS))
            return np.concatenate([self.resample(pixels, x_mm, band_mm, cubic=cubic) for band_mm in bands_mm])
        row, down = self._cell(y_mm - self.top_mm, self.nodes_px.shape[0])
        column = self._cell(x_mm - self.left_mm, self.nodes_px.shape[1])[0]
        node_rows_mm = self.top_mm + self.step_mm * np.arange(row.min(), row.max() + 2)
        result = np.empty((len(y_mm), len(x_mm), *pixels.shape[2:]), pixels.dtype)
        for start in range(0, len(x_mm), _BLOCK_PX):
            block = slice(start, start + _BLOCK_PX)
            first, last = column[block].min(), column[block].max() + 2
            nodes = self.nodes_px[row.min() : row.max() + 2, first:last]
            size = np.array(pixels.shape[1::-1])
            low = np.clip(np.floor(nodes.min(axis=(0, 1))) - 64, 0, size - 1).astype(int)
            high = np.clip(np.ceil(nodes.max(axis=(0, 1))) + 64, low + 1, size).astype(int)
            if (high - low).max() > _LONGEST_SOURCE_PX and len(x_mm[block]) > 1:  # Few columns, far apart.
                halves = np.array_split(x_mm[block], 2)
                result[:, block] = np.hstack(
                    [self.resample(pixels, half, y_mm, cubic=cubic) for half in halves]
                )
                continue
            on_node_rows = self.to_px(x_mm[block], node_rows_mm[:, None])
            map_x, map_y = (
                _between_rows((on_node_rows[..., k] - low[k]).astype(np.float32), row - row.min(), down)
                for k in (0, 1)
            )
            result[:, block] = cv2.remap(
                pixels[low[1] : high[1], low[0] : high[0]],
                map_x,
                map_y,
                cv2.INTER_CUBIC if cubic else cv2.INTER_LINEAR,
                borderMode=cv2.BORDER_REPLICATE,
            )
        return result

    def sample(self, pixels: Pixels, x_mm: Floats, y_mm: Floats) -> Pixels:
        """The picture at paper points, shape (n, colours). Neighbours in the list should lie close together.

        Bicubic, since linear interpolation would blur by an amount that changes from point to point.
        """
        return _sample(pixels, self.to_px(x_mm, y_mm).reshape(-1, 2))

    def _cell(self, offset_mm: Floats, nodes: int) -> tuple[Ints, Floats]:
        position = offset_mm / self.step_mm
        index = np.clip(np.floor(position), 0, nodes - 2).astype(int)
        return index, position - index


def _sample(pixels: Pixels, points_px: Floats) -> Pixels:
    """OpenCV takes the points as a picture, so they are folded into rows."""
    if max(pixels.shape) > _LONGEST_SOURCE_PX:
        if np.ptp(points_px, axis=0).max() > _LONGEST_SOURCE_PX / 2:
            return np.concatenate([_sample(pixels, half) for half in np.array_split(points_px, 2)])
        pixels, corner_px = around(pixels, points_px, 4)
        points_px = points_px - corner_px
    places = np.zeros((math.ceil(len(points_px) / _BLOCK_PX), _BLOCK_PX, 2), np.float32)
    places.reshape(-1, 2)[: len(points_px)] = points_px
    values = cv2.remap(pixels, places, np.empty(0), cv2.INTER_CUBIC, borderMode=cv2.BORDER_REPLICATE)
    return np.asarray(values).reshape(-1, *np.atleast_3d(pixels).shape[2:])[: len(points_px)]


def warm_up() -> None:
    """Numba loads most of itself at the first call of a compiled function."""
    Mesh(0, 0, 1, np.zeros((2, 2, 2))).to_px(0, 0)


def is_first_use() -> bool:
    """The reader has yet to be compiled for this computer. Every page passes through a mesh."""
    return not is_cached(_between_nodes)


@compiled
def _between_nodes(nodes: Floats, left_mm: float, top_mm: float, step_mm: float, points_mm: Floats) -> Floats:
    points_px = np.empty((points_mm.shape[1], 2))
    for k in range(len(points_px)):
        across, down = (points_mm[0, k] - left_mm) / step_mm, (points_mm[1, k] - top_mm) / step_mm
        # Written so that NaN takes the first cell, and gives NaN.
        column = np.uint64(min(across, nodes.shape[1] - 2) if across > 0 else 0)
        row = np.uint64(min(down, nodes.shape[0] - 2) if down > 0 else 0)
        right, below, across, down = column + np.uint64(1), row + np.uint64(1), across - column, down - row
        for axis in range(2):
            upper = nodes[row, column, axis] * (1 - across) + nodes[row, right, axis] * across
            lower = nodes[below, column, axis] * (1 - across) + nodes[below, right, axis] * across
            points_px[k, axis] = upper * (1 - down) + lower * down
    return points_px


@compiled
def _between_rows(values: Floats, row: Ints, share: Floats) -> Floats:
    result = np.empty((len(row), values.shape[1]), np.float32)
    for k in range(len(row)):
        upper, lower, line, part = values[row[k]], values[row[k] + 1], result[k], np.float32(share[k])
        for column in range(len(line)):
            line[column] = upper[column] + part * (lower[column] - upper[column])
    return result
