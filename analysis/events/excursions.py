"""Dips and accelerations: where the heart rate leaves its baseline."""

import numpy as np

from analysis.arrays import Floats
from analysis.series import Span, blur, bridge, runs


def find_dips(fhr_bpm: Floats, baseline_bpm: Floats) -> list[Span]:
    return _excursions(baseline_bpm - fhr_bpm)


def find_accelerations(fhr_bpm: Floats, baseline_bpm: Floats) -> list[Span]:
    return _excursions(fhr_bpm - baseline_bpm)


def _excursions(away_bpm: Floats) -> list[Span]:
    smooth = blur(bridge(away_bpm), 2)
    return [
        Span(a, b)
        for a, b in runs(smooth > 3)
        if b - a >= 15 and smooth[a:b].max() >= 15 and np.nansum(away_bpm[a:b]) > 300
    ]
