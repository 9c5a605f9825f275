"""Maeda's two spectral measures of a five-minute window."""

import math

import numpy as np

from analysis.common.arrays import Floats
from analysis.series import bridge, detrend

LOW_BAND_HZ = (0.03125, 0.1)  # an assumption: the papers at hand do not print it


def low_share_and_peak(fhr_bpm: Floats, band_hz: tuple[float, float] = LOW_BAND_HZ) -> tuple[float, float]:
    """La/Ta in per cent, and the peak density in bpm²/Hz, of the detrended Hann periodogram."""
    taper = np.hanning(len(fhr_bpm))
    density = 2 * np.abs(np.fft.rfft(detrend(bridge(fhr_bpm)) * taper))[1:] ** 2 / (taper @ taper)
    frequency_hz = np.fft.rfftfreq(len(fhr_bpm))[1:]
    low = (frequency_hz >= band_hz[0]) & (frequency_hz <= band_hz[1])
    total = float(density.sum())
    return (100 * float(density[low].sum()) / total if total > 1e-9 else 0.0), float(density.max())


def is_sinusoidal(la_ta_pct: float, ppsd: float) -> bool | None:
    return None if math.isnan(ppsd) else la_ta_pct >= 39 and ppsd >= 300


def has_lost_variability(la_ta_pct: float, ppsd: float) -> bool | None:
    return None if math.isnan(ppsd) else la_ta_pct < 15 and ppsd < 60
