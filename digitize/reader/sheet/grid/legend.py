"""Hand the reader of scale numbers the right parts of a strip, and bring its findings back."""

from dataclasses import replace

import numpy as np

from digitize.reader.common.arrays import Pixels
from digitize.reader.common.resizing import resample_smoothly
from digitize.reader.print import Number, read_numbers
from digitize.reader.sheet.grid.layout import Layout
from digitize.reader.sheet.grid.view import View

_NUMBER_PX_PER_MM = 5.0
# Numbers repeat at least this often along any paper that we know.
_WINDOW_MM = 115.0
_MOST_WINDOWS = 4
_ENOUGH_NUMBERS = 5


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
