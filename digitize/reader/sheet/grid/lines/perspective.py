"""Undo rotation and perspective, from the directions of the grid's lines in small tiles."""

from functools import cache

import cv2
import numpy as np
from scipy.ndimage import convolve1d

from digitize.reader.common.arrays import Floats, Ints, Pixels
from digitize.reader.common.errors import NoStripError

_TILE_PX = 128
_ANGLES = np.radians(np.arange(0, 180, 0.5))
_MOST_TILES = 110
# How far perspective and curl may turn a line from the page's mean direction, in steps of _ANGLES.
_SPREAD = 36
# A tile shows lines when one direction holds this many times the typical direction's energy.
_LINED = 2.2
_PLAINLY_LINED = 2 * _LINED
_MOST_OF_THEM = 0.55
_FEWEST_PARALLEL = 12
_DARK_INK = 40
_FEWEST_TILES = 4


def find_perspective(density: Pixels) -> tuple[Floats, tuple[int, int]]:
    """The homography from a straightened view of the grid into the picture, and that view's size."""
    centres, energy = _direction_energy(density)
    quarter = len(_ANGLES) // 2
    lined = np.clip(energy - _LINED, 0, 6).sum(axis=0)
    both = np.sqrt(_spread(lined) * _spread(np.roll(lined, quarter)))
    main = (int(np.argmax(both[:quarter])) + quarter // 2) % quarter - quarter // 2
    (across, across_weight), (along, along_weight) = (_normals(energy, main + k) for k in (0, quarter))
    gridded = np.minimum(across_weight, along_weight) > 0
    if gridded.sum() < _FEWEST_TILES:
        raise NoStripError("no chart grid was found in it")
    middle = centres[gridded].mean(axis=0)
    reach = np.abs(centres[gridded] - middle).max() + _TILE_PX
    points = (centres[gridded] - middle) / reach
    x_axis = _vanishing_point(points, along[gridded], along_weight[gridded])
    y_axis = _vanishing_point(points, across[gridded], across_weight[gridded])
    x_axis, y_axis = x_axis * np.sign(x_axis[0]), y_axis * np.sign(y_axis[1])
    centred = np.column_stack([x_axis, y_axis, [0, 0, 1]])
    centred[2, :2] /= reach
    to_picture = _shift(middle) @ centred
    return _frame(to_picture, centres[gridded], density.shape)


def _frame(to_picture: Floats, centres: Floats, shape: tuple[int, ...]) -> tuple[Floats, tuple[int, int]]:
    """The view covers the picture, unless perspective would blow up what lies far from the grid."""
    to_view = np.linalg.inv(to_picture)
    height, width = shape
    hull = cv2.convexHull(centres.astype(np.float32))[:, 0]
    for margin_px, most_growth in ((max(shape), 1.7), (2.0 * _tile_step(shape) + _TILE_PX, 4.0)):
        offsets = margin_px * np.array([[-1, -1], [-1, 1], [1, -1], [1, 1]])
        outline = np.clip(hull[:, None] + offsets, -12, [width + 12, height + 12]).reshape(-1, 2)
        seen = np.column_stack([outline, np.ones(len(outline))]) @ to_view.T
        if (seen[:, 2] > 0).all():
            low, size = (
                np.floor((seen[:, :2] / seen[:, 2:]).min(axis=0)),
                np.ceil(np.ptp(seen[:, :2] / seen[:, 2:], axis=0)),
            )
            if size.prod() <= most_growth * (height + 24) * (width + 24):
                return to_picture @ _shift(low), (int(size[0]), int(size[1]))
    raise NoStripError("no flat chart grid was found in it")


def _tile_step(shape: tuple[int, ...]) -> float:
    return max(_TILE_PX / 2, float(np.sqrt(shape[0] * shape[1] / _MOST_TILES)))


def _shift(offset: Floats) -> Floats:
    return np.array([[1, 0, offset[0]], [0, 1, offset[1]], [0, 0, 1]], dtype=float)


def _spread(by_angle: Floats) -> Floats:
    return np.asarray(convolve1d(by_angle, 9.0 - np.abs(np.arange(-8, 9)), mode="wrap"))


def _direction_energy(density: Pixels) -> tuple[Floats, Floats]:
    """Tiles' centres, and each one's strength in every direction relative to the median one."""
    if min(density.shape) < _TILE_PX:
        raise NoStripError("it is too small to show a strip")
    step = _tile_step(density.shape)
    tops, lefts = (
        np.linspace(0, side - _TILE_PX, max(round(side / step), 4)).astype(int) for side in density.shape
    )
    corners = np.stack(np.meshgrid(lefts, tops), axis=-1)
    row, column = np.indices(corners.shape[:2])
    # A quarter of the tiles will do for a flat scan of little but grid, and half for a photograph of it.
    turns = [(2 * row + column) % 4 == 0, (2 * row + column) % 4 == 2, column % 2 == 1]
    energy = _energy_at(density, corners[turns[0]])
    taken = 1
    while taken < len(turns) and not (_are_parallel(energy) if taken == 1 else _are_lined(energy)):
        energy = np.vstack([energy, _energy_at(density, corners[turns[taken]])])
        taken += 1
    return np.vstack([corners[turn] for turn in turns[:taken]]) + (_TILE_PX - 1) / 2, energy


def _are_lined(energy: Floats) -> bool:
    return bool(np.mean(energy.max(axis=1) > _PLAINLY_LINED) > _MOST_OF_THEM)


def _are_parallel(energy: Floats) -> bool:
    """Whether most tiles show lines in the same two directions, square to each other."""
    both = np.minimum(*np.split(energy, 2, axis=1))
    quarter = both.shape[1]
    turn = (both.argmax(axis=1) - both.sum(axis=0).argmax() + quarter // 2) % quarter - quarter // 2
    agreeing = (np.abs(turn) <= 1) & (both.max(axis=1) > _LINED)
    return bool(agreeing.sum() >= _FEWEST_PARALLEL and agreeing.mean() > _MOST_OF_THEM)


def _energy_at(density: Pixels, corners: Ints) -> Floats:
    tiles = (density[top : top + _TILE_PX, left : left + _TILE_PX] for left, top in corners)
    ridges = [cv2.morphologyEx(tile, cv2.MORPH_TOPHAT, np.ones((9, 9), np.uint8)) for tile in tiles]
    energy = _energy(ridges)
    # A busy trace's strokes may outshine a pale grid, which then shows better without the darkest ink.
    unclear = np.flatnonzero(_squareness(energy) < _PLAINLY_LINED)
    inked = np.array([k for k in unclear if ridges[k].max() > _DARK_INK], int)
    if len(inked):
        without = _energy([_without_darkest(ridges[k]) for k in inked])
        better = _squareness(without) > _squareness(energy[inked])
        energy[inked[better]] = without[better]
    return energy


def _without_darkest(ridges: Pixels) -> Pixels:
    ink = cv2.dilate(ridges, np.ones((5, 5), np.uint8)) > ridges.max() // 4
    return np.where(ink, np.uint8(0), ridges)


def _squareness(energy: Floats) -> Floats:
    """For each tile, the most energy that two directions square to each other both have."""
    return np.asarray(np.minimum(*np.split(energy, 2, axis=1)).max(axis=1))


def _energy(tiles: list[Pixels]) -> Floats:
    window, map_x, map_y = _polar_sampling()
    by_direction = []
    for ridges in tiles:
        # The root lets a pale grid count beside a black trace.
        detail = cv2.sqrt(ridges.astype(np.float32))
        spectrum = cv2.dft((detail - cv2.mean(detail)[0]) * window, flags=cv2.DFT_COMPLEX_OUTPUT)
        power = spectrum[..., 0] ** 2 + spectrum[..., 1] ** 2
        polar = cv2.remap(power, map_x, map_y, cv2.INTER_LINEAR, borderMode=cv2.BORDER_WRAP)
        by_direction.append(polar.sum(axis=0))
    strength = np.sqrt(by_direction)
    return np.asarray(strength / (np.median(strength, axis=1, keepdims=True) + 20))


@cache
def _polar_sampling() -> tuple[Floats, Floats, Floats]:
    radii = np.arange(8, 0.36 * _TILE_PX)
    map_x, map_y = (np.outer(radii, f(_ANGLES)).astype(np.float32) % _TILE_PX for f in (np.cos, np.sin))
    return cv2.createHanningWindow((_TILE_PX, _TILE_PX), cv2.CV_32F), map_x, map_y


def _normals(energy: Floats, around: int) -> tuple[Floats, Floats]:
    """The angle of each tile's lines' normal near a direction, and how far to trust it."""
    steps = around + np.arange(-_SPREAD, _SPREAD + 1)
    near = energy[:, steps % len(_ANGLES)]
    peak = near.max(axis=1, keepdims=True)
    close = np.abs(np.arange(len(steps)) - near.argmax(axis=1)[:, None]) <= 6
    top = np.clip(near - 0.6 * peak, 0, None) * close + 1e-12
    return (top @ steps) / top.sum(axis=1) * _ANGLES[1], np.clip(peak[:, 0] - _LINED, 0, 3)


def _vanishing_point(points: Floats, normal: Floats, weight: Floats) -> Floats:
    """Where the lines meet, as (x, y, w) with (x, y) of length 1: w is 0 for parallel lines."""
    middle = float(np.median(normal))
    direction, sideways = (
        np.array([np.sin(middle), -np.cos(middle)]),
        np.array([np.cos(middle), np.sin(middle)]),
    )
    normals = np.column_stack([np.cos(normal), np.sin(normal)])
    design = np.column_stack([normals @ sideways, -(normals * points).sum(axis=1)])
    target = -normals @ direction
    turn_and_w = np.zeros(2)
    for tolerance in np.radians([4, 2, 1, 1, 0.7]):
        trust = weight / (1 + ((design @ turn_and_w - target) / tolerance) ** 2) ** 2
        weighted = design.T * trust
        turn_and_w = np.linalg.solve(weighted @ design + 1e-3 * np.eye(2), weighted @ target)
    point = np.append(direction + turn_and_w[0] * sideways, turn_and_w[1])
    return point / float(np.hypot(point[0], point[1]))
