"""How far apart the time lines are, from the picture's shape, the heavy lines and the digits' shape."""

import numpy as np

from digitize.reader.common.arrays import Floats
from digitize.reader.print.scale_numbers import Number
from digitize.reader.sheet.grid.lines.lattice import Lattice
from digitize.reader.sheet.grid.scales.legend import LEGIBLE
from digitize.reader.sheet.grid.scales.papers import HEAVY_TIME_LINES_MM, ODD_HEAVY_TIME_LINES

# Most pictures are true to shape, or nearly so when taken at a slant. Some were resized one way.
_TRUE_SHAPE_SPREAD = 0.06
_RESIZED_SPREAD = 0.4
_RESIZED = -3.5
# A digit's width over its height. Fonts differ, but seldom by the factor of two between the usual spacings.
_DIGIT_SHAPE = 0.75
_FONT_SPREAD = 0.2
_ODD_FONT = -5.0


def score_spacings(
    time_lines: Lattice, usual: dict[float, float], px_per_mm: Floats, numbers: list[Number]
) -> Floats:
    """A row for each resolution across the paper, and a column for each spacing in `usual`."""
    stretch = np.log(time_lines.pitch_px / px_per_mm[:, None] / list(usual))
    scores = np.logaddexp(_bell(stretch, _TRUE_SHAPE_SPREAD), _RESIZED + _bell(stretch, _RESIZED_SPREAD))
    scores += [usual[spacing_mm] + score_heavy_lines(time_lines, spacing_mm) for spacing_mm in usual]
    shapes = [n.digit_shape for n in numbers if n.value >= 100 and n.probability > LEGIBLE]
    if len(shapes) >= 3:
        font = np.log(np.median(shapes) / _DIGIT_SHAPE) - stretch
        scores += np.logaddexp(_bell(font, _FONT_SPREAD), _ODD_FONT)
    return np.asarray(scores)


def score_heavy_lines(time_lines: Lattice, spacing_mm: float) -> float:
    if not time_lines.heavy_lines:
        return 0.0
    return HEAVY_TIME_LINES_MM.get(round(time_lines.heavy_lines[0] * spacing_mm, 6), ODD_HEAVY_TIME_LINES)


def _bell(offset: Floats, spread: float) -> Floats:
    return -((offset / spread) ** 2) / 2
