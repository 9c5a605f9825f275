"""The experiment of Morgenstern et al. 1974: sampling keeps a distribution, averaging narrows it."""

from dataclasses import dataclass

import numpy as np
from scipy import stats

from analysis.formats.channels import sample_each_second
from digitize.reader.common.arrays import Floats
from digitize.simulate.signals import RATE_HZ

RANGE_BPM = (110.0, 170.0)
_DURATION_S = 3600


@dataclass(frozen=True, eq=False)
class Curve:
    name: str
    rate_hz: int
    fhr_bpm: Floats

    @property
    def sd_bpm(self) -> float:
        return float(self.fhr_bpm.std())

    @property
    def p_rectangular(self) -> float:
        """Of the Kolmogorov-Smirnov test against the distribution that the values were drawn from."""
        low, high = RANGE_BPM
        return float(stats.kstest(self.fhr_bpm, stats.uniform(low, high - low).cdf).pvalue)


def sample_and_average(seed: int) -> tuple[Curve, Curve, Curve]:
    """An hour of independent values, four a second; the same as `ctg analyze` samples it; and its means."""
    fhr_bpm = np.random.default_rng(seed).uniform(*RANGE_BPM, _DURATION_S * RATE_HZ)
    sampled = sample_each_second(np.arange(len(fhr_bpm)) / RATE_HZ, fhr_bpm, _DURATION_S)
    return (
        Curve("original", RATE_HZ, fhr_bpm),
        Curve("sampled", 1, sampled),
        Curve("averaged", 1, fhr_bpm.reshape(-1, RATE_HZ).mean(axis=1)),
    )
