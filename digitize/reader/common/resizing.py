"""A picture at a working size, with the way back to the original's pixels."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import cv2
import numpy as np

from digitize.reader.common.arrays import Floats, Pixels
from digitize.reader.common.mesh import Mesh
from digitize.reader.common.paging import around, bands, is_paged

_ROOM_PX = 24


@dataclass(frozen=True, eq=False)
class Resized:
    pixels: Pixels
    zoom: float

    def to_original(self, mesh: Mesh) -> Mesh:
        return replace(mesh, nodes_px=(mesh.nodes_px + 0.5) / self.zoom - 0.5)

    def from_original(self, mesh: Mesh) -> Mesh:
        return replace(mesh, nodes_px=(mesh.nodes_px + 0.5) * self.zoom - 0.5)


def shrink(pixels: Pixels, factor: int, convert: Callable[[Pixels], Pixels] = np.asarray) -> Resized:
    """Average whole blocks of pixels, which is quick and shifts nothing.

    `convert` is applied to the result, such as to make it grey. It sees a paged picture band by band.
    """
    factor = max(factor, 1)
    height, width = (side // factor for side in pixels.shape[:2])
    whole = pixels[: height * factor, : width * factor] if factor > 1 else pixels

    def shrunk(rows: slice) -> Pixels:
        size = width, (rows.stop - rows.start) // factor
        return convert(
            cv2.resize(whole[rows], size, interpolation=cv2.INTER_AREA) if factor > 1 else whole[rows]
        )

    if not is_paged(pixels):
        return Resized(shrunk(slice(0, len(whole))), 1 / factor)
    result = np.empty((height, *shrunk(slice(0, factor)).shape[1:]), pixels.dtype)
    for rows in bands(whole, factor):
        result[rows.start // factor : rows.stop // factor] = shrunk(rows)
    return Resized(result, 1 / factor)


def luminance(pixels: Pixels) -> Pixels:
    return cv2.cvtColor(pixels, cv2.COLOR_RGB2GRAY) if pixels.ndim == 3 else pixels


def enlarge(pixels: Pixels, factor: int) -> Resized:
    return Resized(
        cv2.resize(pixels, None, fx=factor, fy=factor, interpolation=cv2.INTER_CUBIC), float(factor)
    )


def factor_for(mesh: Mesh, step_mm: float) -> int:
    """By how much a picture is shrunk before it is sampled at this step, lest thin lines slip through."""
    return int(min(mesh.px_per_mm) * step_mm + 0.35)


def cut_around(pixels: Pixels, mesh: Mesh, x_mm: Floats, y_mm: Floats) -> tuple[Pixels, Mesh]:
    """The part of a picture that shows the paper between the ends of `x_mm` and `y_mm`, and its mesh."""
    rim_px = mesh.to_px(np.linspace(x_mm[0], x_mm[-1], 50)[:, None], y_mm[[0, -1]])
    part, corner_px = around(pixels, rim_px, _ROOM_PX)
    return part, mesh.moved(-corner_px)


def resample_smoothly(pixels: Pixels, mesh: Mesh, x_mm: Floats, y_mm: Floats) -> Pixels:
    """Like `Mesh.resample`, but a finer picture is averaged down first."""
    step_mm = float(y_mm[1] - y_mm[0])
    part, on_part = cut_around(pixels, mesh, x_mm, y_mm)
    small = shrink(part, factor_for(mesh, step_mm))
    enlarging = min(mesh.px_per_mm) * step_mm < 0.9
    return small.from_original(on_part).resample(small.pixels, x_mm, y_mm, cubic=enlarging)
