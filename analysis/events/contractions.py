"""Contractions, found as hills above the resting tone, which may drift."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import median_filter, percentile_filter
from scipy.signal import find_peaks

from analysis.common.arrays import Floats
from analysis.common.smoothing import moving_mean
from analysis.common.stretches import runs
from analysis.series import Span, blur, bridge, signal_share

STUCK_S, DROP_MMHG, LONGEST_REST_S = 5, 10.0, 600
SPIKE_S = 11  # coughs and movements last less than half of this
SMOOTHING_S = 5.0  # merges the separate pushes of one contraction
TONE_WINDOW_S, TONE_STEP_S, TONE_PERCENTILE = 600, 10, 15
MIN_HEIGHT_MMHG = 8.0  # low, since an external transducer's scale is arbitrary
MIN_SHARE_OF_STRONG = 0.25  # of the height of the strong contractions nearby
NEARBY_S = 600
MIN_HEIGHT_OVER_NOISE, NOISE_OVER_S = 3.5, 181  # a loose belt shakes, and smoothed shaking has hills too
MIN_SPACING_S = 50
HALF_HEIGHT_WIDTH_S = (15, 180)  # wider hills are the belt being moved
ONSET_LEVEL = 0.15  # the share of its height at which a contraction starts and ends
MAX_FLANK_S = 90


@dataclass(frozen=True)
class Contraction:
    start_s: float
    peak_s: float
    end_s: float
    height_mmhg: float
    tone_mmhg: float

    @property
    def span(self) -> Span:
        return Span(self.start_s, self.end_s)

    def later(self, by_s: float) -> "Contraction":
        return replace(self, start_s=self.start_s + by_s, peak_s=self.peak_s + by_s, end_s=self.end_s + by_s)


def usable_pressure(uc_mmhg: Floats) -> Floats:
    """The channel with NaN where it was not recording."""
    usable = np.where(np.isfinite(uc_mmhg), uc_mmhg, np.nan)
    for start, end in runs(usable == 0):
        # A transducer that rests at zero glides down to it; an unplugged one drops, or never leaves it.
        around = np.nan_to_num(usable[max(0, start - 1) : end + 1])
        if end - start >= STUCK_S and (around.max() > DROP_MMHG or end - start > LONGEST_REST_S):
            usable[start:end] = np.nan
    return usable


def find_contractions(uc_mmhg: Floats) -> list[Contraction]:
    """Contractions in order of time; none on a flat or empty channel."""
    if np.isfinite(uc_mmhg).sum() < HALF_HEIGHT_WIDTH_S[0]:
        return []
    pressure, tone = _pressure_and_tone(uc_mmhg)
    peaks, shape = find_peaks(
        pressure,
        plateau_size=(1, HALF_HEIGHT_WIDTH_S[1]),
        distance=MIN_SPACING_S,
        prominence=MIN_HEIGHT_MMHG,
        width=HALF_HEIGHT_WIDTH_S,
        wlen=2 * HALF_HEIGHT_WIDTH_S[1],
    )
    heights = shape["prominences"]
    strong = np.array([np.percentile(heights[abs(peaks - peak) <= NEARBY_S], 75) for peak in peaks])
    noise = moving_mean(np.abs(uc_mmhg - pressure), NOISE_OVER_S)[peaks]
    peaks = peaks[(heights >= MIN_SHARE_OF_STRONG * strong) & (heights >= MIN_HEIGHT_OVER_NOISE * noise)]
    limits = [0, *peaks, len(pressure) - 1]
    found = [_outline(pressure, tone, int(peak), limits[i], limits[i + 2]) for i, peak in enumerate(peaks)]
    return [c for c in found if c.height_mmhg > 0 and signal_share(uc_mmhg[c.span.samples]) >= 0.5]


def contraction_at(uc_mmhg: Floats, peak_s: float) -> Contraction:
    """The contraction whose peak a person has marked; only its time is known where nothing rises there."""
    peak = round(peak_s)
    if 0 <= peak < len(uc_mmhg) and np.isfinite(uc_mmhg[peak]):
        found = _outline(*_pressure_and_tone(uc_mmhg), peak, 0, len(uc_mmhg) - 1)
        if found.height_mmhg > 0:
            return Contraction(found.start_s, peak_s, found.end_s, found.height_mmhg, found.tone_mmhg)
    return Contraction(np.nan, peak_s, np.nan, np.nan, np.nan)


def _pressure_and_tone(uc_mmhg: Floats) -> tuple[Floats, Floats]:
    bridged = np.nan_to_num(bridge(usable_pressure(uc_mmhg)))
    pressure = blur((median_filter(bridged, SPIKE_S, mode="nearest") + bridged) / 2, SMOOTHING_S)
    time_s = np.arange(len(pressure))
    tone = percentile_filter(pressure[::TONE_STEP_S], TONE_PERCENTILE, TONE_WINDOW_S // TONE_STEP_S)
    return pressure, np.interp(time_s, time_s[::TONE_STEP_S], tone)


def _outline(pressure: Floats, tone: Floats, peak: int, previous: int, following: int) -> Contraction:
    falling_back = pressure[max(previous, peak - MAX_FLANK_S) : peak + 1][::-1]
    falling_on = pressure[peak : min(following, peak + MAX_FLANK_S) + 1]
    flanks = []
    for flank in falling_back, falling_on:
        foot = max(flank.min(), min(tone[peak], flank[0]))
        flanks.append(int(np.argmax(flank <= foot + ONSET_LEVEL * (flank[0] - foot))))
    height = float(pressure[peak] - tone[peak])
    return Contraction(peak - flanks[0], peak, peak + flanks[1], height, float(tone[peak]))
