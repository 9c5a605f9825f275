"""The print step: what is printed on a strip, and where."""

from collections.abc import Sequence

import numpy as np

from digitize.reader.common.arrays import Pixels
from digitize.reader.common.mesh import Mesh
from digitize.reader.common.page import TextLine
from digitize.reader.common.resizing import resample_smoothly
from digitize.reader.print.findings import Box, Print, Stamp
from digitize.reader.print.speed import locate_speeds

_PX_PER_MM = 8.0
_MARGIN_MM = 14.0


def read_print(
    pixels: Pixels,
    mesh: Mesh,
    *,
    x_mm: tuple[float, float],
    panels_mm: Sequence[tuple[float, float]],
    negative: bool = False,
    text: Sequence[TextLine] = (),
) -> Print:
    """The speeds printed between the panels, or above or below them."""
    edges_mm = [panels_mm[0][0] - _MARGIN_MM, *np.ravel(panels_mm), panels_mm[-1][1] + _MARGIN_MM]
    columns = np.arange(*x_mm, 1 / _PX_PER_MM)
    stamps = []
    for top_mm, bottom_mm in np.reshape(edges_mm, (-1, 2)).tolist():
        band = resample_smoothly(pixels, mesh, columns, np.arange(top_mm - 1, bottom_mm + 1, 1 / _PX_PER_MM))
        for cm_min, x_px, probability in locate_speeds(255 - band if negative else band, _PX_PER_MM):
            left_mm = x_mm[0] + x_px / _PX_PER_MM
            box = Box(left_mm, top_mm, left_mm + 12, bottom_mm)
            stamps.append(Stamp(left_mm, box, speed_cm_min=cm_min, confidence=probability))
    return Print(tuple(sorted(stamps, key=lambda stamp: stamp.x_mm)))
