"""The level that the heart rate returns to."""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from analysis.arrays import Floats
from analysis.series import blur, bridge

STEP_S = 15


def find_baseline(fhr_bpm: Floats) -> Floats:
    known = np.isfinite(fhr_bpm)
    if known.sum() < 30:
        return np.full(len(fhr_bpm), np.nan)
    rate = blur(bridge(fhr_bpm), 2)
    steady = known / (1 + (blur(np.abs(np.gradient(blur(rate, 4))), 10) / 0.25) ** 2)
    baseline = _running_median(rate, steady, 400)
    for sigma_s in 250, 150:
        baseline = _running_median(rate, steady / (1 + ((rate - baseline) / 10) ** 4), sigma_s)
    return baseline


def _running_median(rate_bpm: Floats, weight: Floats, sigma_s: float) -> Floats:
    time_s = np.arange(len(rate_bpm))
    low = np.floor(rate_bpm.min())
    level = np.rint(rate_bpm - low).astype(np.intp)
    shape = (time_s[-1] // STEP_S + 1, level.max() + 1)
    counts = np.bincount(time_s // STEP_S * shape[1] + level, weight, shape[0] * shape[1]).reshape(shape)
    counts = gaussian_filter1d(counts, sigma_s / STEP_S, axis=0, mode="constant", truncate=3)
    below = counts.cumsum(axis=1)
    steps = np.flatnonzero(below[:, -1] > 0)
    half = below[steps, -1] / 2
    middle = (below[steps] < half[:, None]).sum(axis=1)
    median = low + middle + 0.5 - (below[steps, middle] - half) / counts[steps, middle]
    return np.asarray(np.interp(time_s, (steps + 0.5) * STEP_S, median))
