"""Read the scales' printed numbers, and say how well they bear out each ruling."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from digitize.reader.common.arrays import Floats, Pixels
from digitize.reader.common.mesh import Mesh
from digitize.reader.common.resizing import Resized, resample_smoothly
from digitize.reader.print.scale_numbers import FLIPS, VALUES, Number, read_numbers
from digitize.reader.sheet.grid.lines.survey import Lines
from digitize.reader.sheet.grid.lines.view import View
from digitize.reader.sheet.grid.scales.papers import PanelKind
from digitize.reader.sheet.grid.scales.rulings import Rulings

Span = tuple[float, float]

# The networks' own resolution, and one for the small type of screens and figures.
_USUAL_PX_PER_MM = 5.0
_SMALL_TYPE_PX_PER_MM = 9.0
# Numbers repeat at least this often along any paper that we know. A screen has them beside the grid.
_WINDOW_MM = 115.0
_MOST_WINDOWS = 4
_MARGIN_MM = (16.0, 8.0)
_ENOUGH_NUMBERS = 5
_PLENTY_OF_NUMBERS = 8
LEGIBLE = 0.7
_LEAST_PROBABILITY = 0.15
_LEAST_CHANCE = 0.03
# The odds that a sure number gives to a ruling that expects it just there. Any one may be misread.
_SURE_ODDS = 20.0
# Numbers stand on their line, above it or seldom below: how many digits high, and what they then count.
_PLACINGS = ((0.0, 1.0), (0.72, 0.85), (-0.72, 0.7))
_TOLERANCE_DIGITS = 0.28
_UNEXPECTED_VALUE = 0.5
_FOREIGN_NUMBER = -3.0


@dataclass(frozen=True, eq=False)
class Original:
    """The user's picture, whose small type the working size may have lost."""

    pixels: Pixels
    negative: bool
    working: Resized


def find_numbers(
    original: Original, view: View, lines: Lines, rows_px: Span, px_per_mm: float
) -> list[Number]:
    """The numbers between two rows, placed in the view. Reading stops when enough are legible."""
    mesh, numbers = original.working.to_original(view.picture_mesh()), list[Number]()
    for resolution, windows in _windows(lines.left_px, lines.right_px, px_per_mm):
        for columns_px in windows:
            numbers += _read_window(original, mesh, columns_px, rows_px, px_per_mm / resolution)
        if len({number.value for number in numbers if number.probability > LEGIBLE}) >= _ENOUGH_NUMBERS:
            break
    return numbers


def _read_window(
    original: Original, mesh: Mesh, columns_px: Span, rows_px: Span, step_px: float
) -> list[Number]:
    columns, rows = np.arange(*columns_px, step_px), np.arange(*rows_px, step_px)
    window = resample_smoothly(original.pixels, mesh, columns, rows)
    if original.negative:
        window = 255 - window
    return [
        replace(
            number,
            x_px=columns_px[0] + number.x_px * step_px,
            y_px=rows_px[0] + number.y_px * step_px,
            height_px=number.height_px * step_px,
        )
        for number in read_numbers(window, least=_LEAST_PROBABILITY, enough=_PLENTY_OF_NUMBERS)
    ]


def _windows(left_px: float, right_px: float, px_per_mm: float) -> Iterator[tuple[float, list[Span]]]:
    """A resolution and the columns to read at it, the most promising first."""
    outside, inside = (mm * px_per_mm for mm in _MARGIN_MM)
    first, last = left_px - outside, right_px + outside
    width = min(_WINDOW_MM * px_per_mm, last - first)
    starts = np.linspace(first, last - width, int(np.ceil((last - first - width) / (0.9 * width))) + 1)
    middle, *others = sorted(starts.tolist(), key=lambda start: abs(start - starts.mean()))[:_MOST_WINDOWS]
    margins = [(first, left_px + inside), (right_px - inside, last)]
    yield _USUAL_PX_PER_MM, [(middle, middle + width)]
    yield _USUAL_PX_PER_MM, margins
    yield _SMALL_TYPE_PX_PER_MM, margins
    for start in others:
        yield _USUAL_PX_PER_MM, [(start, start + width)]
    yield _SMALL_TYPE_PX_PER_MM, [(middle, middle + width)]


def score_numbers(rulings: Rulings, kind: PanelKind, lines: Lines, numbers: list[Number]) -> Floats:
    """For each ruling, with time running to the view's right and to its left.

    A number that is misread once is misread wherever it is printed, so each value counts once.
    """
    scores = np.zeros((len(rulings), 2))
    numbered_every = np.array([each.numbered_every for each in kind.ranges])[rulings.range]
    lowest, highest = min(each.low for each in kind.ranges), max(each.high for each in kind.ranges)
    for flip, (backward, upside_down) in enumerate(FLIPS):
        value, chance, row_px, height_px = _readings(numbers, flip)
        chosen = np.flatnonzero(rulings.upright != upside_down)
        if not (len(value) and len(chosen)):
            continue
        some = rulings.only(chosen)
        place = np.array([ladder.index_at(row_px) for ladder in lines.ladders])[some.ladder]
        value_there = some.first_value[:, None] + place * some.step[:, None]
        raised_digits = (value_there - value) * some.px_per_unit[:, None] / height_px
        ruling, reading = np.nonzero((np.abs(raised_digits) < 1.5) & (value >= lowest) & (value <= highest))
        counts = np.where(value[reading] % numbered_every[chosen[ruling]] == 0, 1, _UNEXPECTED_VALUE)
        values, column = np.unique(value, return_inverse=True)
        by_placing = []
        for raised, share in _PLACINGS:
            near = np.exp(-(((raised_digits[ruling, reading] - raised) / _TOLERANCE_DIGITS) ** 4) / 2)
            by_value = np.zeros((len(some), len(values)))
            evidence = counts * np.log1p(_SURE_ODDS * chance[reading] * near)
            np.maximum.at(by_value, (ruling, column[reading]), evidence)
            by_placing.append(share * by_value.sum(axis=1))
        inside = (value_there < some.top[:, None]) & (value_there > some.bottom[:, None])
        foreign = (inside & (value > highest) & (chance > 0.9)).sum(axis=1)
        scores[chosen, int(backward)] = np.max(by_placing, axis=0) + _FOREIGN_NUMBER * foreign
    return scores


def _readings(numbers: list[Number], flip: int) -> Floats:
    """Value, chance, row and height of each possible reading in one flip; of those in one row, the surest."""
    surest: dict[tuple[int, int], tuple[float, ...]] = {}
    for number in numbers:
        for index in np.flatnonzero(number.chances[flip] > _LEAST_CHANCE):
            key = VALUES[index], round(number.y_px / 4)
            reading = VALUES[index], number.chances[flip, index], number.y_px, number.height_px
            surest[key] = max(reading, surest.get(key, reading))
    return np.array(list(surest.values()), float).reshape(-1, 4).T
