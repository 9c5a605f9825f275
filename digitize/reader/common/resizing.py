"""A picture at a working size, with the way back to the original's pixels."""

from dataclasses import dataclass, replace

import cv2
import numpy as np

from digitize.reader.common.arrays import Floats, Pixels
from digitize.reader.common.mesh import Mesh


@dataclass(frozen=True, eq=False)
class Resized:
    pixels: Pixels
    zoom: float

    def to_original(self, mesh: Mesh) -> Mesh:
        return replace(mesh, nodes_px=(mesh.nodes_px + 0.5) / self.zoom - 0.5)

    def from_original(self, mesh: Mesh) -> Mesh:
        return replace(mesh, nodes_px=(mesh.nodes_px + 0.5) * self.zoom - 0.5)


def shrink(pixels: Pixels, factor: int) -> Resized:
    """Average whole blocks of pixels, which is quick and shifts nothing."""
    if factor <= 1:
        return Resized(pixels, 1.0)
    height, width = (side // factor for side in pixels.shape[:2])
    whole = pixels[: height * factor, : width * factor]
    return Resized(cv2.resize(whole, (width, height), interpolation=cv2.INTER_AREA), 1 / factor)


def enlarge(pixels: Pixels, factor: int) -> Resized:
    return Resized(
        cv2.resize(pixels, None, fx=factor, fy=factor, interpolation=cv2.INTER_CUBIC), float(factor)
    )


def resample_smoothly(pixels: Pixels, mesh: Mesh, x_mm: Floats, y_mm: Floats) -> Pixels:
    """Like `Mesh.resample`, but a finer picture is averaged down, so that no thin line slips through."""
    excess = min(mesh.px_per_mm) * float(y_mm[1] - y_mm[0])
    corners = mesh.to_px(x_mm[np.linspace(0, len(x_mm) - 1, 50).astype(int), None], y_mm[[0, -1]]).reshape(
        -1, 2
    )
    left, top = np.clip(corners.min(axis=0) - 24, 0, np.array(pixels.shape[1::-1]) - 16).astype(int).clip(0)
    right, bottom = np.maximum(corners.max(axis=0) + 24, (left + 16, top + 16)).astype(int)
    small = shrink(pixels[top:bottom, left:right], int(excess + 0.35))
    cropped = small.from_original(replace(mesh, nodes_px=mesh.nodes_px - (left, top)))
    return cropped.resample(small.pixels, x_mm, y_mm, cubic=excess < 0.9)
