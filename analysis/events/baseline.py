"""The level that the heart rate returns to.

A weighted running median. It starts wide, so that no single dip
can move it, and narrows in passes that each trust only the seconds near the last estimate.
"""

import numpy as np
from scipy.ndimage import grey_closing, uniform_filter1d

from analysis.common.arrays import Floats
from analysis.common.stretches import runs
from analysis.series import blur, bridge

MIN_SIGNAL_S = 30
FIRST_SIGMA_S, SIGMAS_S = 1500, (520, 300, 170, 100)  # of each pass's Gaussian window
NEAR_BPM = 10.0  # a second this far from the last estimate counts half
INERTIA = 0.02
SHIFT_S = 600  # by the clinical definition, a change that lasts longer is a new baseline
TREND_S, STEADY_BPM_PER_S = 8.0, 0.25  # a second on a slope this steep counts half
VALLEY_S, VALLEY_BPM = 181, 25.0  # a second this deep in a valley that is no wider counts half
CALM_S, CALM_BPM = 30.0, 3.0  # a second among swings this large counts half at first
ROUGH_SIGMA_S = 900
_DENOISE_S, _OUTLINE_S, _LOCAL_S = 2.0, 5.0, 10.0
_DIP_S, _MOSTLY = 91, 0.85
_LEAST_STEP_BPM = 0.3
_STEP_S, _BIN_BPM = 30, 1.0  # of the histograms that the medians are read from


def find_baseline(fhr_bpm: Floats) -> Floats:
    """A value for every second, lost ones too; all NaN if there is hardly any signal."""
    known = np.isfinite(fhr_bpm)
    if known.sum() < MIN_SIGNAL_S:
        return np.full(len(fhr_bpm), np.nan)
    bridged = bridge(fhr_bpm)
    rate = blur(bridged, _DENOISE_S)
    # Baseline is where the rate oscillates without going anywhere.
    oscillation = blur(np.abs(np.gradient(bridged)), _LOCAL_S) + _LEAST_STEP_BPM
    slope = blur(np.abs(np.gradient(blur(bridged, TREND_S))), _LOCAL_S)
    weight = known * np.sqrt(oscillation) / (1 + slope / STEADY_BPM_PER_S)
    # Where dips and accelerations alternate, the calm stretches of the hours around tell which is which.
    outline = blur(bridged, _OUTLINE_S)
    calm = weight / (1 + (blur(np.abs(outline - blur(outline, CALM_S)), CALM_S) / CALM_BPM) ** 2)
    baseline = running_median(rate, calm, FIRST_SIGMA_S)
    # Where dips fill most of the time, their floors would outvote the shoulders between them.
    in_valley = np.clip(baseline - outline, 0, grey_closing(outline, VALLEY_S) - outline)
    weight /= 1 + (in_valley / VALLEY_BPM) ** 2
    for sigma_s in SIGMAS_S:
        distance = ((rate - baseline) / NEAR_BPM) ** 2
        # The last estimate has a small vote of its own, which decides where no second is near it.
        votes = np.array([weight / (1 + distance * distance), INERTIA * weight])
        baseline = running_median(np.array([rate, baseline]), votes, sigma_s)
    away = blur(bridged, _LOCAL_S) - baseline
    # A raised baseline may have dips that reach down to the old one.
    raised = grey_closing(away, _DIP_S) > NEAR_BPM
    for start, end in runs(raised) + runs(away < -NEAR_BPM):
        stays = np.mean(np.abs(away[start:end]) > NEAR_BPM) > _MOSTLY
        if SHIFT_S < end - start < len(rate) and stays and known[start:end].sum() > SHIFT_S / 2:
            baseline[start:end] = find_baseline(fhr_bpm[start:end])
    return baseline


def rough_level(fhr_bpm: Floats) -> Floats:
    """The plain median of about the hour around each second."""
    known = np.isfinite(fhr_bpm)
    if known.sum() < MIN_SIGNAL_S:
        return np.full(len(fhr_bpm), np.nan)
    return running_median(bridge(fhr_bpm), known.astype(float), ROUGH_SIGMA_S)


def running_median(rate_bpm: Floats, weight: Floats, sigma_s: float) -> Floats:
    """Rates and their weights may come in several rows, each with an entry for every second."""
    time_s = np.arange(rate_bpm.shape[-1])
    low = np.floor(rate_bpm.min())
    level = np.rint((rate_bpm - low) / _BIN_BPM).astype(np.intp)
    shape = (time_s[-1] // _STEP_S + 1, level.max() + 1)
    cells = time_s // _STEP_S * shape[1] + level
    counts = np.bincount(cells.ravel(), weight.ravel(), shape[0] * shape[1]).reshape(shape)
    steps = np.flatnonzero(counts.any(axis=1))
    for _ in range(3):  # three boxes make a Gaussian, at a cost that does not grow with its width
        counts = uniform_filter1d(counts, int(2 * sigma_s / _STEP_S) | 1, axis=0, mode="constant")
    counts = np.maximum(counts[steps], 1e-15)
    below, rows = counts.cumsum(axis=1), np.arange(len(steps))
    half = below[:, -1] / 2
    middle = (below < half[:, None]).sum(axis=1)
    median = low + _BIN_BPM * (middle + 0.5 - (below[rows, middle] - half) / counts[rows, middle])
    return np.asarray(np.interp(time_s, (steps + 0.5) * _STEP_S, median))
