"""Operations on 1 Hz series that have gaps."""

import math
from typing import NamedTuple

import numpy as np
from scipy.signal import fftconvolve

from analysis.common.arrays import Floats, Mask
from analysis.common.smoothing import moving_mean

FLUCTUATION_WINDOW_S = 25
_FFT_FROM_S = 100


class Span(NamedTuple):
    """The seconds from `start_s` up to, but not including, `end_s`."""

    start_s: float
    end_s: float

    @property
    def duration_s(self) -> float:
        return self.end_s - self.start_s

    @property
    def samples(self) -> slice:
        return slice(max(0, math.ceil(self.start_s)), max(0, math.ceil(self.end_s)))

    def overlap_s(self, other: "Span") -> float:
        return min(self.end_s, other.end_s) - max(self.start_s, other.start_s)

    def later(self, by_s: float) -> "Span":
        return Span(self.start_s + by_s, self.end_s + by_s)


def cover(spans: list[Span], length: int) -> Mask:
    mask = np.zeros(length, dtype=bool)
    for span in spans:
        mask[span.samples] = True
    return mask


def bridge(values: Floats) -> Floats:
    """Gaps filled by straight lines, for filters that cannot skip them. All NaN stays so."""
    known = np.flatnonzero(np.isfinite(values))
    return np.interp(np.arange(len(values)), known, values[known]) if len(known) else values.copy()


def signal_share(values: Floats) -> float:
    return float(np.isfinite(values).mean()) if len(values) else 0.0


def signal_end_s(values: Floats) -> int:
    """The second after the last known one; 0 if there is none."""
    return int(np.flatnonzero(np.isfinite(values)).max(initial=-1)) + 1


def mean_or_nan(values: Floats) -> float:
    known = values[np.isfinite(values)]
    return float(known.mean()) if len(known) else math.nan


def fluctuation(fhr_bpm: Floats) -> Floats:
    """Each second's distance from the 25-s moving average (Morgenstern et al. 1974)."""
    return np.abs(fhr_bpm - moving_mean(fhr_bpm, FLUCTUATION_WINDOW_S))


def blur(values: Floats, sigma_s: float) -> Floats:
    """Gaussian smoothing of a series without gaps."""
    reach = round(3 * sigma_s)
    kernel = np.exp(-0.5 * (np.arange(-reach, reach + 1) / sigma_s) ** 2)
    convolve = np.convolve if reach < _FFT_FROM_S else fftconvolve
    return np.asarray(convolve(np.pad(values, reach, mode="symmetric"), kernel / kernel.sum(), mode="valid"))


def detrend(values: Floats) -> Floats:
    """What is left of a series without gaps once its least-squares line is taken away."""
    time = np.arange(len(values)) - (len(values) - 1) / 2
    return np.asarray(values - values.mean() - time * (time @ values) / (time @ time))
