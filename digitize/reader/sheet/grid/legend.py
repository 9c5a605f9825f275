"""Hand the lettering readers the right parts of a strip, and bring their findings back."""

from dataclasses import replace

import numpy as np

from digitize.reader.common.arrays import Pixels
from digitize.reader.common.mesh import Mesh
from digitize.reader.common.resizing import resample_smoothly
from digitize.reader.print import Number, read_numbers, read_speeds
from digitize.reader.sheet.calibration import Panel
from digitize.reader.sheet.grid.layout import Layout
from digitize.reader.sheet.grid.view import View

_NUMBER_PX_PER_MM = 5.0
_SPEED_PX_PER_MM = 8.0
# Numbers repeat at least this often along any paper that we know.
_WINDOW_MM = 115.0
_MOST_WINDOWS = 4
_ENOUGH_NUMBERS = 5
_MARGIN_MM = 14.0


def find_numbers(pixels: Pixels, view: View, layout: Layout) -> list[Number]:
    """The scale's printed numbers, placed in the view's columns and rows."""
    tallest = max(panel.span_px for panel in layout.panels)
    view_px_per_mm = tallest / 76
    step = view_px_per_mm / _NUMBER_PX_PER_MM
    margin = 5 * view_px_per_mm
    rows = np.arange(
        layout.panels[0].position_px[0] - margin, layout.panels[-1].position_px[-1] + margin, step
    )
    left, right = layout.left_px - 2 * margin, layout.right_px + 2 * margin
    width = min(_WINDOW_MM * view_px_per_mm, right - left)
    starts = np.linspace(left, right - width, int(np.ceil((right - left - width) / (0.9 * width))) + 1)
    mesh, numbers = view.picture_mesh(), list[Number]()
    for start in sorted(starts, key=lambda start: abs(start - starts.mean()))[:_MOST_WINDOWS]:
        found = read_numbers(resample_smoothly(pixels, mesh, np.arange(start, start + width, step), rows))
        numbers += [replace(n, x_px=start + n.x_px * step, y_px=rows[0] + n.y_px * step) for n in found]
        if len({number.value for number in numbers if number.probability > 0.7}) >= _ENOUGH_NUMBERS:
            break
    return numbers


def vote_on_flips(numbers: list[Number]) -> tuple[float, float]:
    """How strongly the print says that the view is mirrored in x and in y; negative means it is not."""
    # 0, 80 and 100 look much the same in a mirror, and then reach a probability of a half at most.
    telling = [number for number in numbers if number.probability > 0.6]
    # A number that is misread once is misread wherever it is printed, so it has one vote.
    votes = {
        (n.value, n.mirrored_x, n.mirrored_y): 2 * n.probability - 1
        for n in sorted(telling, key=lambda n: n.probability)
    }
    return (
        sum(weight if mirrored else -weight for (_, mirrored, _), weight in votes.items()),
        sum(weight if mirrored else -weight for (_, _, mirrored), weight in votes.items()),
    )


def find_speeds(
    pixels: Pixels, mesh: Mesh, fhr: Panel, uc: Panel | None, x_mm: tuple[float, float]
) -> list[float]:
    """The speeds printed between the panels, or above or below them."""
    bottom_mm = (uc or fhr).bottom_mm
    bands_mm = [(fhr.top_mm - _MARGIN_MM, fhr.top_mm + 1), (bottom_mm - 1, bottom_mm + _MARGIN_MM)]
    if uc:
        bands_mm.insert(0, (fhr.bottom_mm - 1, uc.top_mm + 1))
    columns = np.arange(*x_mm, 1 / _SPEED_PX_PER_MM)
    for top_mm, lower_mm in bands_mm:
        if lower_mm - top_mm < 3:
            continue
        band = resample_smoothly(pixels, mesh, columns, np.arange(top_mm, lower_mm, 1 / _SPEED_PX_PER_MM))
        # A monitor always writes on the same line.
        if speeds := read_speeds(band, [(0, len(band))], px_per_mm=_SPEED_PX_PER_MM):
            return [speed.cm_min for speed in speeds]
    return []
