"""What is drawn on each sheet of the test strip.

Sheets that were printed years ago must still be recognised. So these signals owe nothing to the simulator,
and their random numbers come from `random.random`, whose sequence Python promises to keep. Any change to
them needs a new `VERSION`.
"""

from random import Random

import numpy as np

from digitize.reader.common.arrays import Floats
from digitize.simulate.signals import RATE_HZ, Signals

VERSION = 1
SHEETS = (1, 2, 3, 4)
RANDOM_SHEET = 1
LENGTH_MM = 240
NIB_MM = 0.35

# About a millimetre at each speed, and no whole number of seconds.
_HOLD_S = {1: 6.25, 2: 3.25, 3: 2.25}
_CONTRACTION_EVERY_S = 155


def sheet_signals(speed_cm_min: int, sheet: int) -> Signals:
    """Random levels on the first sheet; on the others, labour with a late dip at each contraction."""
    rng = Random(1974 + 10 * speed_cm_min + sheet)
    time_s = np.arange(LENGTH_MM * 6 // speed_cm_min * RATE_HZ) / RATE_HZ
    if sheet == RANDOM_SHEET:
        level = (time_s / _HOLD_S[speed_cm_min]).astype(int)
        return Signals(_draw(rng, 110, 170, level[-1] + 1)[level], _draw(rng, 10, 70, len(level))[level // 5])
    swing_bpm = 3.5 + 1.5 * _waves(rng, time_s, 150, 500).clip(-1.5, 1.5)
    fhr_bpm = (
        130 + 5 * sheet + swing_bpm * (0.75 * _waves(rng, time_s, 9, 40) + 0.4 * _waves(rng, time_s, 3, 9))
    )
    uc_mmhg = 14 + _waves(rng, time_s, 5, 100)
    for usual_s in np.arange(60, time_s[-1] - 80, _CONTRACTION_EVERY_S):
        peak_s, height, lag_s, depth_bpm, width_s = (
            _draw(rng, low, high, 1)[0]
            for low, high in ((usual_s - 10, usual_s + 10), (35, 65), (30, 45), (22, 65), (11, 32))
        )
        uc_mmhg += height * np.exp(-(((time_s - peak_s) / 23) ** 2))
        fhr_bpm -= depth_bpm * np.exp(-(np.abs((time_s - peak_s - lag_s) / width_s) ** 3))
    return Signals(fhr_bpm, uc_mmhg)


def _draw(rng: Random, low: float, high: float, count: int) -> Floats:
    return low + (high - low) * np.array([rng.random() for _ in range(count)])


def _waves(rng: Random, time_s: Floats, shortest_s: float, longest_s: float) -> Floats:
    """Noise of unit variance, from sine waves with periods between these."""
    count = 40
    hz, phases = _draw(rng, 1 / longest_s, 1 / shortest_s, count), _draw(rng, 0, 1, count)
    return np.asarray(np.sin(2 * np.pi * (time_s[:, None] * hz + phases)).sum(axis=1) * np.sqrt(2 / count))
