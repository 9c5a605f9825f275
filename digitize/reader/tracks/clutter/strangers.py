"""Short strokes in the heart rate's gaps that its own pen did not draw: writing, arrows, show-through."""

import numpy as np

from digitize.reader.ink.chart import Chart
from digitize.reader.ink.segment import PX_PER_MM
from digitize.reader.tracks.crossings import Crossings

_LONGEST_PX = 20 * PX_PER_MM
# The pen is known from this much of its nearest long strokes.
_LONG_PX, _KNOWN_PX = 8 * PX_PER_MM, 20 * PX_PER_MM
# Neither a fast stroke nor patchy fading changes a pen's darkness by more than this within centimetres.
_AS_DARK = (0.3, 2.5)
# A heart rate does not rise or fall along a ruler, as an arrow's shaft or a rubber stamp's frame does.
_RULED_PX, _RULED_SHARE, _STRAIGHT_PX, _LEAST_SLOPE = 5 * PX_PER_MM, 0.7, 0.7, 0.15


def drop_strangers(chart: Chart, path: Crossings) -> Crossings:
    strokes = path.strokes()
    darkness = path.sample(chart.ink).max(axis=(0, 2))
    known = np.concatenate([np.zeros(0, int), *(stroke for stroke in strokes if len(stroke) >= _LONG_PX)])
    kept = np.ones(len(path), bool)
    for stroke in (each for each in strokes if len(each) <= _LONGEST_PX):
        kept[stroke] = not _is_ruled(path[stroke])
        others = known[(known < stroke[0]) | (known > stroke[-1])]
        if len(others) < _KNOWN_PX:
            continue
        apart = np.abs(path.column[others] - path.column[stroke].mean())
        near = others[np.argpartition(apart, _KNOWN_PX - 1)[:_KNOWN_PX]]
        share = darkness[stroke].mean() / max(darkness[near].mean(), 1)
        kept[stroke] &= _AS_DARK[0] <= share <= _AS_DARK[1]
    return path[kept]


def _is_ruled(stroke: Crossings) -> bool:
    if len(stroke) < _RULED_PX:
        return False
    rows, third = stroke.middle, len(stroke) // 3
    slope = np.median(rows[third:] - rows[:-third]) / third
    level = rows - slope * stroke.column
    on_line = np.count_nonzero(np.abs(level - np.median(level)) <= _STRAIGHT_PX)
    return bool(abs(slope) > _LEAST_SLOPE and on_line >= max(_RULED_PX, _RULED_SHARE * len(stroke)))
