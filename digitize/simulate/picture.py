"""A picture that knows where its strips lie, and the moves that keep that knowledge exact."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import cv2
import numpy as np
from numpy.random import Generator

from digitize.reader.common.arrays import Floats, Pixels
from digitize.reader.sheet.calibration import Calibration
from digitize.simulate.style import Colour

PointMap = Callable[[Floats], Floats]
"""Takes and gives pixel positions of shape (n, 2)."""

WHITE: Colour = (255, 255, 255)
# A warp is worked out this many pixels apart and interpolated, in blocks that OpenCV's remap accepts.
_LATTICE_PX = 16
_BLOCK_PX = 4096


@dataclass(frozen=True, eq=False)
class Picture:
    """8-bit grey or RGB pixels. Any image will do: `Picture(pixels, px_per_mm)`."""

    pixels: Pixels
    px_per_mm: float
    """Nominal; the calibrations are exact."""
    calibrations: tuple[Calibration, ...] = ()
    """The true calibration of each strip in the picture, or of each run of the recorder."""

    @property
    def calibration(self) -> Calibration:
        (only,) = self.calibrations
        return only

    @property
    def size(self) -> tuple[int, int]:
        return self.pixels.shape[1], self.pixels.shape[0]

    def showing(self, pixels: Pixels) -> "Picture":
        """Other pixels with the same geometry."""
        return Picture(pixels, self.px_per_mm, self.calibrations)

    def moved(self, pixels: Pixels, to_new: PointMap, zoom: float = 1.0) -> "Picture":
        """Other pixels, in which each point of this picture lies where `to_new` puts it."""
        calibrations = []
        for old in self.calibrations:
            nodes_px = to_new(old.mesh.nodes_px.reshape(-1, 2)).reshape(old.mesh.nodes_px.shape)
            calibrations.append(replace(old, mesh=replace(old.mesh, nodes_px=nodes_px)))
        return Picture(pixels, self.px_per_mm * zoom, tuple(calibrations))


def smooth_field(size: tuple[int, int], scale_px: float | tuple[float, float], rng: Generator) -> Floats:
    """Noise of about unit variance that changes over `scale_px`, for a picture of (width, height)."""
    columns, rows = (np.array(size) / scale_px).astype(int) + 3
    return np.asarray(
        cv2.resize(rng.standard_normal((rows, columns), np.float32), size, interpolation=cv2.INTER_CUBIC)
    )


def warp(picture: Picture, source_of: PointMap, size: tuple[int, int], background: Colour = WHITE) -> Picture:
    """A picture of (width, height) whose every pixel shows the place that the smooth `source_of` names."""
    width, height = size
    pixels = np.empty((height, width, *picture.pixels.shape[2:]), np.uint8)
    for left in range(0, width, _BLOCK_PX):
        columns = min(_BLOCK_PX, width - left)
        xs, ys = ((np.arange(-1, n // _LATTICE_PX + 2) + 0.5) * _LATTICE_PX - 0.5 for n in (columns, height))
        lattice = source_of(np.stack(np.meshgrid(xs + left, ys), axis=-1).reshape(-1, 2))
        first = int(np.clip(lattice[:, 0].min() - 2, 0, picture.size[0] - 1))
        last = max(int(lattice[:, 0].max()) + 3, first + 1)
        coarse = (lattice - (first, 0)).reshape(len(ys), len(xs), 2).astype(np.float32)
        inner = np.s_[_LATTICE_PX : _LATTICE_PX + height, _LATTICE_PX : _LATTICE_PX + columns]
        x, y = (cv2.resize(part, None, fx=_LATTICE_PX, fy=_LATTICE_PX)[inner] for part in cv2.split(coarse))
        source = picture.pixels[:, first:last]
        pixels[:, left : left + columns] = cv2.remap(source, x, y, cv2.INTER_LINEAR, borderValue=background)
    return picture.moved(pixels, lambda points: _invert(source_of, points, np.array(size) / 2))


def _invert(function: PointMap, targets: Floats, start: Floats) -> Floats:
    """Newton's method."""
    points = np.tile(start, (len(targets), 1))
    for _ in range(12):
        here = function(points)
        if np.abs(targets - here).max() < 1e-4:
            break
        slopes = np.stack([function(points + step) - here for step in np.eye(2)], axis=-1)
        points = points + np.linalg.solve(slopes, (targets - here)[..., None])[..., 0]
    return points


def rescale(picture: Picture, across: float, down: float | None = None) -> Picture:
    """Lower or raise the resolution; unequal factors stretch the picture one way."""
    old = np.array(picture.size)
    new = np.maximum(np.round(old * (across, down or across)), 1).astype(int)
    method = cv2.INTER_AREA if (new <= old).all() else cv2.INTER_LINEAR
    pixels = cv2.resize(picture.pixels, tuple(new), interpolation=method)
    return picture.moved(pixels, lambda points: (points + 0.5) * new / old - 0.5, down or across)


def turn(picture: Picture, quarters: int) -> Picture:
    """Quarter turns against the clock."""
    for _ in range(quarters % 4):
        pixels = cv2.transpose(picture.pixels)
        picture = picture.moved(pixels, lambda points: points[:, ::-1])
        picture = _flip(picture, 1)
    return picture


def mirror(picture: Picture) -> Picture:
    return _flip(picture, 0)


def _flip(picture: Picture, axis: int) -> Picture:
    along = np.eye(2)[axis]
    pixels = cv2.flip(picture.pixels, 1 - axis)
    return picture.moved(pixels, lambda points: points + along * (picture.size[axis] - 1 - 2 * points))


def crop(picture: Picture, left: int, top: int, right: int, bottom: int) -> Picture:
    """The pixels from (`left`, `top`) up to, not including, (`right`, `bottom`)."""
    corner = np.maximum((left, top), 0)
    return picture.moved(picture.pixels[corner[1] : bottom, corner[0] : right], lambda at: at - corner)


def cut(picture: Picture, pages: int, overlap_mm: float = 0.0) -> list[Picture]:
    """An upright strip as pages of one length that overlap or abut.

    Each page's calibration starts at the first whole second of the recording that lies on it.
    """
    overlap_px = overlap_mm * picture.px_per_mm
    step_px = (picture.size[0] - overlap_px) / pages
    return [
        piece(picture, round(page * step_px), round((page + 1) * step_px + overlap_px))
        for page in range(pages)
    ]


def piece(picture: Picture, left: int, right: int) -> Picture:
    """Some columns of an upright strip, with calibrations for the seconds that lie on them."""
    calibrations = []
    for whole in picture.calibrations:
        seconds_px = whole.mesh.to_px(whole.scan_lines_mm, whole.fhr.bottom_mm)[:, 0]
        first, end = np.searchsorted(seconds_px, [left - 0.501, right - 0.501]).tolist()
        if end == first:
            continue
        own = replace(whole, start_mm=float(whole.x_mm(first)), seconds=end - first)
        mesh = own.mesh
        skip = max(0, int((own.start_mm - mesh.left_mm) / mesh.step_mm) - 2)
        kept = mesh.nodes_px[:, skip : skip + int(own.seconds * own.mm_per_s / mesh.step_mm) + 7]
        mesh = replace(mesh, left_mm=mesh.left_mm + skip * mesh.step_mm, nodes_px=kept)
        calibrations.append(replace(own, mesh=mesh))
    return crop(
        Picture(picture.pixels, picture.px_per_mm, tuple(calibrations)), left, 0, right, picture.size[1]
    )


def mount(pictures: Sequence[Picture], gap_mm: float = 8.0, background: Colour = WHITE) -> Picture:
    """RGB pictures of one resolution, one above another on a page."""
    gap_px = round(gap_mm * pictures[0].px_per_mm)
    tops = np.cumsum([gap_px] + [picture.size[1] + gap_px for picture in pictures])
    page = np.full((tops[-1], max(picture.size[0] for picture in pictures) + 2 * gap_px, 3), background, "u1")
    calibrations: tuple[Calibration, ...] = ()
    for picture, top in zip(pictures, tops, strict=False):
        page[top : top + picture.size[1], gap_px : gap_px + picture.size[0]] = picture.pixels
        calibrations += picture.moved(page, np.array([gap_px, top]).__add__).calibrations
    return Picture(page, pictures[0].px_per_mm, calibrations)
