"""Dips and accelerations: where the heart rate leaves its baseline by more than it usually wanders."""

from dataclasses import dataclass

import numpy as np

from analysis.common.arrays import Floats, Mask
from analysis.common.stretches import runs
from analysis.series import Span, blur, bridge, fluctuation

EDGE_BPM = 4.0  # an excursion lasts while the rate is this far from the baseline
MIN_SIGNAL_S = 10  # beyond that edge; with its flanks, the textbooks' 15 s
MIN_PEAK_BPM = 10.0
LONGEST_GAP_S = 60
CERTAIN_BPM = 25.0  # no trace is so restless that this much does not count
SHOULDER_S, SHOULDER_SHARE = 60, 0.25  # the eye measures partly from the shoulders, not from the baseline
SPLIT_UNDER_SHARE = 0.25  # two troughs are two dips if the rate between them recovers to this share
SPLIT_AREA_BPM_S = 400.0  # and each is this large
_DENOISE_S, _FLUCTUATION_OVER_S, _OPPOSITE_OVER_S = 2.0, 120.0, 400.0


@dataclass(frozen=True)
class _Rule:
    """An excursion counts if its size, averaged over `sustain_s`, reaches the sum of three terms."""

    sustain_s: float
    least_bpm: float
    per_fluctuation: float
    per_opposite: float
    """Of the mean excursion the other way nearby: a rebound between dips is no acceleration."""


_DIP = _Rule(sustain_s=7, least_bpm=6, per_fluctuation=2, per_opposite=0)
_ACCELERATION = _Rule(sustain_s=4, least_bpm=10, per_fluctuation=1, per_opposite=1)


def find_dips(fhr_bpm: Floats, baseline_bpm: Floats) -> list[Span]:
    return _excursions(baseline_bpm - fhr_bpm, _DIP)


def find_accelerations(fhr_bpm: Floats, baseline_bpm: Floats) -> list[Span]:
    return _excursions(fhr_bpm - baseline_bpm, _ACCELERATION)


def _excursions(away_bpm: Floats, rule: _Rule) -> list[Span]:
    known = np.isfinite(away_bpm)
    if not known.any():
        return []
    bridged = bridge(away_bpm)
    smooth, sustained = blur(bridged, _DENOISE_S), blur(bridged, rule.sustain_s)
    share = np.maximum(blur(known.astype(float), _FLUCTUATION_OVER_S), 1e-6)
    needed = (
        rule.least_bpm
        + rule.per_fluctuation * blur(fluctuation(bridged) * known, _FLUCTUATION_OVER_S) / share
    )
    needed += rule.per_opposite * blur(np.maximum(-sustained - EDGE_BPM, 0) * known, _OPPOSITE_OVER_S)
    found = []
    for run in runs((smooth > EDGE_BPM) & _near_signal(known)):
        for start, end in _split(smooth, *run):
            if known[start:end].sum() < MIN_SIGNAL_S or smooth[start:end].max() < MIN_PEAK_BPM:
                continue
            peak = start + int(sustained[start:end].argmax())
            shoulder = max(
                sustained[max(0, start - SHOULDER_S) : peak + 1].min(),
                sustained[peak : end + SHOULDER_S].min(),
            )
            if sustained[peak] - SHOULDER_SHARE * shoulder >= min(needed[peak], CERTAIN_BPM):
                found.append(Span(start, end))
    return found


def _near_signal(known: Mask) -> Mask:
    """False in a gap so long that an excursion cannot be taken to go on through it."""
    near = np.ones(len(known), dtype=bool)
    for start, end in runs(~known):
        near[start:end] = end - start <= LONGEST_GAP_S and start > 0 and end < len(known)
    return near


def _split(away_bpm: Floats, start: int, end: int) -> list[tuple[int, int]]:
    pending, parts = [(start, end)], []
    while pending:
        start, end = pending.pop()
        away = away_bpm[start:end]
        area = away.cumsum()
        lesser_peak = np.minimum(np.maximum.accumulate(away), np.maximum.accumulate(away[::-1])[::-1])
        left = np.where(np.minimum(area, area[-1] - area) > SPLIT_AREA_BPM_S, away / lesser_peak, 1)
        if left.min() < SPLIT_UNDER_SHARE:
            cut = start + int(left.argmin())
            pending += [(cut, end), (start, cut)]
        else:
            parts.append((start, end))
    return parts
