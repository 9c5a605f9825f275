"""Part two heart-rate traces, and decide which is the fetus's."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import binary_closing, binary_opening, median_filter

from digitize.reader.common.arrays import Floats, Ints, Mask
from digitize.reader.ink.chart import Chart
from digitize.reader.ink.segment import PX_PER_MM
from digitize.reader.sheet.calibration import Panel
from digitize.reader.tracks.crossings import Crossings, best_path

# One pen cannot be in two places, but its lifts overlap by a nib, and a word may pass for a trace.
_SIDE_BY_SIDE_MM = 4.0
_LEAST_TOTAL_MM = 25.0
_LEVEL_WINDOW_MM = 15.0
# Distance between two inks' shares of red, green and blue at which they are plainly different.
_OTHER_COLOUR = 0.12
# Mothers in labour seldom stay above this, and fetuses seldom below it.
_MOTHER_BPM = 115.0
_FETUS_BPM = (110.0, 190.0)
_LEAST_DIFFERENCE_BPM = 20.0


@dataclass(frozen=True, eq=False)
class HeartRates:
    fetal: Crossings
    second: Crossings | None = None
    told_apart: bool = True
    """The second trace runs at a mother's rate and the first at a fetus's."""
    tangled: Mask | None = None
    """The chart's columns where either trace could be the other."""


def part_heart_rates(chart: Chart, crossings: Crossings, panel: Panel) -> HeartRates:
    first = best_path(crossings)
    rest = np.setdiff1d(np.arange(len(crossings)), first)
    other = rest[best_path(crossings[rest])]
    pairs = _side_by_side(crossings, first, other, len(chart.x_mm))
    if pairs is None:
        return HeartRates(crossings[first])
    colour = _colours(chart, crossings)
    inks = _two_inks(colour, pairs)
    if inks is not None:
        leaning = np.subtract(*(np.linalg.norm(colour - ink, axis=1) for ink in inks))
        leaning = _along_strokes(leaning, crossings, (first, other))
    else:
        levels = [_level(crossings, side, len(chart.x_mm))[crossings.column] for side in pairs]
        leaning = _along_strokes(
            np.subtract(*(np.abs(crossings.middle - level) for level in levels)), crossings, (first, other)
        )
    paths = [side[best_path(side)] for side in (crossings[leaning <= 0], crossings[leaning > 0])]
    if not all(len(path) for path in paths):
        return HeartRates(crossings[first])
    (low_bpm, lower), (high_bpm, upper) = sorted(
        ((float(panel.to_value(chart.y_mm[int(np.median(path.middle))])), path) for path in paths),
        key=lambda entry: entry[0],
    )
    mother = low_bpm <= _MOTHER_BPM and high_bpm - low_bpm >= _LEAST_DIFFERENCE_BPM
    told_apart = mother and _FETUS_BPM[0] <= high_bpm <= _FETUS_BPM[1]
    return HeartRates(
        upper, lower, told_apart, None if inks is not None else _tangled(upper, lower, len(chart.x_mm))
    )


def _side_by_side(crossings: Crossings, first: Ints, other: Ints, columns: int) -> tuple[Ints, Ints] | None:
    """The upper and the lower crossing of each column in which two traces run together."""
    by_column = np.full((2, columns), -1)
    for row, path in zip(by_column, (first, other), strict=True):
        sure = path[crossings.probability[path] > 0.6]
        row[crossings.column[sure]] = sure
    both = (by_column >= 0).all(axis=0)
    both &= binary_opening(binary_closing(both, np.ones(3)), np.ones(round(_SIDE_BY_SIDE_MM * PX_PER_MM)))
    if both.sum() < _LEAST_TOTAL_MM * PX_PER_MM:
        return None
    # Within a column, crossings are numbered from the top.
    return by_column[:, both].min(axis=0), by_column[:, both].max(axis=0)


def _colours(chart: Chart, crossings: Crossings) -> Floats:
    """Each crossing's ink, as the shares of the colours that it absorbs."""
    rows = np.rint(np.linspace(crossings.top, crossings.bottom, 5)).astype(int)
    at = (rows, crossings.column[None])
    absorbed = chart.absorbed(at).clip(0).sum(axis=0) + 1e-3
    return np.asarray(absorbed / absorbed.sum(axis=1, keepdims=True))


def _two_inks(colour: Floats, pairs: tuple[Ints, Ints]) -> tuple[Floats, Floats] | None:
    """The colours of the two traces, if they differ. Either may be the upper one in any column."""
    upper, lower = colour[pairs[0]], colour[pairs[1]]
    difference = upper - lower
    swapped = (difference @ np.linalg.eigh(difference.T @ difference)[1][:, -1] < 0)[:, None]
    # Sorting each pair by colour would part even two equal inks, so whole stretches are swapped.
    swapped = median_filter(swapped, (41, 1), mode="nearest")
    inks = (
        np.median(np.where(swapped, lower, upper), axis=0),
        np.median(np.where(swapped, upper, lower), axis=0),
    )
    return inks if np.linalg.norm(inks[0] - inks[1]) > _OTHER_COLOUR else None


def _level(crossings: Crossings, side: Ints, columns: int) -> Floats:
    usual = median_filter(crossings.middle[side], round(_LEVEL_WINDOW_MM * PX_PER_MM) | 1, mode="nearest")
    return np.asarray(np.interp(np.arange(columns), crossings.column[side], usual))


def _along_strokes(leaning: Floats, crossings: Crossings, paths: tuple[Ints, Ints]) -> Floats:
    """A pen does not change along an unbroken stroke, unless the stroke runs into the other trace."""
    steady = leaning.copy()
    for path in paths:
        for stroke in crossings[path].strokes():
            size = min(round(_LEVEL_WINDOW_MM * PX_PER_MM), 2 * len(stroke)) | 1
            steady[path[stroke]] = median_filter(leaning[path[stroke]], size, mode="reflect")
    # Where both traces are seen, they cannot be the same one.
    shared, here, there = np.intersect1d(
        crossings.column[paths[0]], crossings.column[paths[1]], return_indices=True
    )
    if len(shared):
        one, other = paths[0][here], paths[1][there]
        steady[one], steady[other] = steady[one] - steady[other], steady[other] - steady[one]
    return steady


def _tangled(upper: Crossings, lower: Crossings, columns: int) -> Mask:
    """Where two traces of one ink meet or cross, taking each to run straight through its gaps."""
    every = np.arange(columns)
    bottom, top = np.interp(every, upper.column, upper.bottom), np.interp(every, lower.column, lower.top)
    either = np.isin(every, upper.column) | np.isin(every, lower.column)
    return np.asarray(either & (top - bottom < 0.8 * PX_PER_MM))
