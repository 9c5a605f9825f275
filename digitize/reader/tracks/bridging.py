"""Carry the contraction trace through a printed number, where its stroke can be seen to go on."""

from itertools import pairwise

import numpy as np

from digitize.reader.ink.chart import Chart
from digitize.reader.ink.segment import PX_PER_MM
from digitize.reader.tracks.crossings import Crossings

_WIDEST_NUMBER_MM = 7.0
_SIDE_PX = 8
# A grid line, being thinner than the trace, holds less than this share of its ink.
_AS_DARK = 0.85
_PROBABILITY = 0.6


def bridge_numbers(chart: Chart, path: Crossings) -> Crossings:
    """Fill short gaps along which an unbroken level stroke, as heavy as the trace, joins both ends.

    A flat trace through a black number looks to the segmenter like the number's own grid line.
    """
    pieces = [path]
    for before, after in pairwise(path.strokes()):
        left, right = path[before[-_SIDE_PX:]], path[after[:_SIDE_PX]]
        gap = np.arange(left.column[-1] + 1, right.column[0])
        ends = np.concatenate([left.middle, right.middle])
        if len(ends) < 2 * _SIDE_PX or not 0 < len(gap) <= _WIDEST_NUMBER_MM * PX_PER_MM or np.ptp(ends) > 2:
            continue
        row = round(float(np.median(ends)))
        at = (slice(row - 1, row + 2), np.concatenate([gap, left.column, right.column]))
        ink = chart.absorbed(at).sum(axis=(0, 2))
        written_over = chart.foreign[row, gap].mean() > 0.5
        if not written_over and ink[: len(gap)].min() >= _AS_DARK * np.median(ink[len(gap) :]):
            level = np.full(len(gap), row)
            pieces.append(Crossings(gap, level - 1, level + 1, np.full(len(gap), _PROBABILITY)))
    return Crossings.joined(pieces)
