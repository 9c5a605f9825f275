"""The chance that a heart rate is within 2 bpm of what the pen wrote.

Clear ink is not enough: inside a band of merged strokes, or on an upright one, the value is still unsure.
The weights are a logistic fit to 95,000 seconds of simulated strips, and `ctg validate` checks them.
"""

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.special import expit

from digitize.reader.common.arrays import Floats
from digitize.reader.tracks.track import Track

_ODDS, _PER_INK, _PER_SPREAD, _PER_SLOPE = 4.1, 4.5, -0.7, -0.93
# In columns of 1/12 mm: the spread is taken over a millimetre, and the slope over about a nib.
_SPREAD_COLUMNS, _SLOPE_COLUMNS = 13, 3


def chance_of_being_close(track: Track) -> Floats:
    """For each column. A track from format 1 keeps the confidence that was stored."""
    if track.outline is None:
        return track.confidence
    spread_bpm = np.nan_to_num(track.outline.highest - track.outline.lowest).clip(0)
    slope_bpm = np.nan_to_num(np.abs(np.gradient(track.values)))
    odds = _ODDS + _PER_INK * np.log(track.confidence.clip(1e-3))
    odds += _PER_SPREAD * np.log(1 + uniform_filter1d(spread_bpm, _SPREAD_COLUMNS))
    odds += _PER_SLOPE * np.log(0.2 + uniform_filter1d(slope_bpm, _SLOPE_COLUMNS))
    # At a stroke's end, the column beyond it must not drag the last second down.
    return np.where(np.isnan(track.values), np.nan, expit(odds))
