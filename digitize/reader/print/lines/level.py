"""Find level lines of print with the network that also finds the scales' numerals."""

import numpy as np

from digitize.reader.common.arrays import Pixels
from digitize.reader.common.mesh import Mesh
from digitize.reader.print import finder
from digitize.reader.print.contrast import even_contrast
from digitize.reader.print.findings import Box
from digitize.reader.print.lines.find import Found, grey_piece


def find_lines(pixels: Pixels, mesh: Mesh, area: Box, *, negative: bool) -> list[Found]:
    step_mm = 1 / finder.PX_PER_MM
    x_mm, y_mm = (
        np.arange(area.left_mm, area.right_mm, step_mm),
        np.arange(area.top_mm, area.bottom_mm, step_mm),
    )
    grey = grey_piece(pixels, mesh, x_mm, y_mm)
    found = []
    for line in finder.find_lines(even_contrast(255 - grey if negative else grey)):
        ones = np.ones(len(line.x_px))
        places_mm = area.left_mm + line.x_px * step_mm, area.top_mm + line.y_px * step_mm
        found.append(Found(False, *places_mm, ones * line.height_px * step_mm, ones))
    return found
