"""Whether the heart rate's falls keep time with the contractions."""

import numpy as np
from scipy.ndimage import maximum_filter1d, minimum_filter1d

from analysis.common.arrays import Floats
from analysis.common.smoothing import moving_correlation, moving_mean
from analysis.events.contractions import usable_pressure
from analysis.series import blur, bridge

NEARBY_S = 900
LAGS_S = range(-20, 81, 10)
_STEP_S, _DRIFT_S = 5, 300
_TONE_S, _STRONG_S, _LEAST_HEIGHT_MMHG = 241, 401, 5.0
_PEAK_WITHIN_S, _PEAK_BEFORE_S = 41, 15


def following(depth_bpm: Floats, uc_mmhg: Floats) -> Floats:
    """Each second: the correlation of depth and pressure in the half hour around, at the best lag; 0 to 1."""
    depth, pressure = (
        (moving_mean(values, 2 * _STEP_S + 1) - moving_mean(values, _DRIFT_S))[::_STEP_S]
        for values in (np.maximum(depth_bpm, 0), usable_pressure(uc_mmhg))
    )
    width = 2 * NEARBY_S // _STEP_S
    correlations = [moving_correlation(depth, np.roll(pressure, lag_s // _STEP_S), width) for lag_s in LAGS_S]
    best = np.fmax.reduce(correlations, initial=0.0)
    return np.repeat(best, _STEP_S)[: len(depth_bpm)]


def contracting(uc_mmhg: Floats) -> Floats:
    """Each second: the pressure's peak in the last half minute, as a share of the strong contractions'.

    NaN where the channel shows none.
    """
    pressure = blur(np.nan_to_num(bridge(uc_mmhg)), 6)
    height = pressure - blur(minimum_filter1d(pressure, _TONE_S), _TONE_S / 4)
    strong = blur(maximum_filter1d(height, _STRONG_S), _STRONG_S / 4)
    share = maximum_filter1d(height / (strong + _LEAST_HEIGHT_MMHG), _PEAK_WITHIN_S, origin=_PEAK_BEFORE_S)
    return np.where(strong >= _LEAST_HEIGHT_MMHG, np.clip(share, 0, 1), np.nan)
