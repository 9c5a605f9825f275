"""Maeda's two spectral measures of a five-minute window."""

import math
from dataclasses import dataclass

import numpy as np

from analysis.common.arrays import Floats
from analysis.series import bridge, detrend

LOW_BAND_HZ = (0.03125, 0.1)  # an assumption: the papers at hand do not print it
WAVE_WITHIN_HZ = 0.012  # a sinusoidal rhythm wanders by under a cycle a minute
WAVE_FROM_PCT = 60


@dataclass(frozen=True)
class Spectrum:
    la_ta_pct: float = math.nan
    ppsd_bpm2_per_hz: float = math.nan
    wave_pct: float = math.nan
    """Ours: the share of the power around the peak; 0 if that lies outside the low band."""

    @property
    def maeda_sinusoidal(self) -> bool | None:
        return None if math.isnan(self.la_ta_pct) else self.la_ta_pct >= 39 and self.ppsd_bpm2_per_hz >= 300

    @property
    def sinusoidal(self) -> bool | None:
        """Any lively trace meets Maeda's limits in this spectrum, so the power must also be in one wave."""
        return self.maeda_sinusoidal and self.wave_pct >= WAVE_FROM_PCT

    @property
    def maeda_lost_variability(self) -> bool | None:
        return None if math.isnan(self.la_ta_pct) else self.la_ta_pct < 15 and self.ppsd_bpm2_per_hz < 60


def spectrum(fhr_bpm: Floats, band_hz: tuple[float, float] = LOW_BAND_HZ) -> Spectrum:
    """From the detrended Hann periodogram."""
    taper = np.hanning(len(fhr_bpm))
    density = 2 * np.abs(np.fft.rfft(detrend(bridge(fhr_bpm)) * taper))[1:] ** 2 / (taper @ taper)
    frequency_hz = np.fft.rfftfreq(len(fhr_bpm))[1:]
    low = (frequency_hz >= band_hz[0]) & (frequency_hz <= band_hz[1])
    total, peak = float(density.sum()), int(density.argmax())
    if total < 1e-9:
        return Spectrum(0.0, 0.0, 0.0)
    wave = low[peak] & (np.abs(frequency_hz - frequency_hz[peak]) <= WAVE_WITHIN_HZ)
    la_ta_pct, wave_pct = (100 * float(density[part].sum()) / total for part in (low, wave))
    return Spectrum(la_ta_pct, float(density[peak]), wave_pct)
