"""Jumps of the heart rate that are narrower than a track's columns.

A track has a corner in every column, so it draws a jump between two of them with a corner halfway up. Only
the speed tells whether the pen can have been there.
"""

from dataclasses import replace

import numpy as np

from digitize.reader.tracks.track import Tracks

# Monitors put out a new value this often.
_UPDATE_S = 0.25
# A jump is this high within two columns, between stretches that rise by under this share of it.
_JUMP_BPM, _LEVEL = 10.0, 0.06
_STEEPER = 3


def square_steps(tracks: Tracks, mm_per_s: float) -> Tracks:
    """Move each such corner towards the nearer level, if a jump takes less than a column at this speed."""
    if tracks.fhr.clarity is None or _UPDATE_S * mm_per_s > 0.75 * tracks.step_mm:
        return tracks
    values = tracks.fhr.values.copy()
    rises = np.diff(values)
    jumps = rises[1:-2] + rises[2:-1]
    beside = np.maximum(np.abs(rises[:-3]), np.abs(rises[3:]))
    halfway = rises[1:-2] * rises[2:-1] > 0
    steps = np.flatnonzero(halfway & (np.abs(jumps) > _JUMP_BPM) & (beside < _LEVEL * np.abs(jumps)))
    share = rises[steps + 1] / jumps[steps]
    values[steps + 2] = values[steps + 1] + jumps[steps] * np.clip(0.5 + _STEEPER * (share - 0.5), 0, 1)
    return replace(tracks, fhr=replace(tracks.fhr, values=values))
