"""Maeda's type of a dip, and the points that it adds to the FHR score."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.signal import find_peaks

from analysis.common.arrays import Floats
from analysis.dips.dip import Dip
from analysis.series import Span, blur, bridge

V_SHAPE_UNDER, U_SHAPE_FROM = 0.5, 0.6
LATE_FROM_S = 20
VARIABLE_FROM_BPM = 60
DIP_POINTS = {
    "long": 3,
    "low_nadir": 2,
    "deep": 2,
    "slow_recovery": 3,
    "long_lag": 3,
    "no_acceleration": 2,
    "w_shaped": 4,
}
DECELERATION_BPM = 15.0  # we find shallower dips too, which no clinician would score
ACCELERATION_WITHIN_S = 30  # ours: so near a dip, an acceleration goes with it
W_RISE_SHARE, W_RISE_BPM = 1 / 3, 15.0  # ours: how far the rate climbs between the two troughs of a W
_SMOOTHING_S = 2.0


@dataclass(frozen=True)
class DipScore:
    type: str
    """early, late, variable or unclassified."""
    shape: float
    variation_bpm: float
    nadir_lag_s: float
    items: tuple[str, ...]
    """The keys of DIP_POINTS that it earns."""
    lowest_bpm: float
    triangle_bpm_s: float
    """Cahill's deceleration area."""

    @property
    def points(self) -> int:
        return sum(DIP_POINTS[item] for item in self.items)


def score_dip(dip: Dip, fhr_bpm: Floats, baseline_bpm: Floats, accelerations: Sequence[Span]) -> DipScore:
    """Maeda reads the nadir and amplitude off the curve, not off fitted lines, so a gap hinders him less."""
    rate = bridge(fhr_bpm[dip.span.samples])
    if not len(rate) or np.isnan(rate).all():
        return DipScore("unclassified", math.nan, math.nan, math.nan, (), math.nan, math.nan)
    level = (
        (dip.lines.before_bpm + dip.lines.after_bpm) / 2 if dip.lines else baseline_bpm[dip.span.samples][0]
    )
    lowest = float(rate.min())
    amplitude, duration = max(0.0, float(level) - lowest), dip.span.duration_s
    shape = dip.parameters["area_bpm_s"] / (amplitude * duration) if amplitude else math.nan
    variation = float(np.abs(np.diff(rate[::2])).sum())
    lag = dip.nadir_s - dip.contraction.peak_s if dip.contraction else math.nan
    rises, _ = find_peaks(blur(rate, _SMOOTHING_S), prominence=max(W_RISE_BPM, W_RISE_SHARE * amplitude))
    earned = {
        "long": duration > 60,
        "low_nadir": lowest < 100,
        "deep": amplitude > 50,
        "slow_recovery": dip.parameters["full_recovery_s"] > 40,
        "long_lag": lag > 40,
        "no_acceleration": all(dip.span.overlap_s(span) < -ACCELERATION_WITHIN_S for span in accelerations),
        "w_shaped": len(rises) > 0,
    }
    items = tuple(item for item in DIP_POINTS if earned[item] and amplitude > DECELERATION_BPM)
    return DipScore(
        dip_type(shape, variation, lag), shape, variation, lag, items, lowest, duration * amplitude / 2
    )


def dip_type(shape: float, variation_bpm: float, nadir_lag_s: float) -> str:
    if shape < V_SHAPE_UNDER and not math.isnan(nadir_lag_s):
        return "late" if nadir_lag_s >= LATE_FROM_S else "early"
    if shape >= U_SHAPE_FROM and variation_bpm >= VARIABLE_FROM_BPM:
        return "variable"
    return "unclassified"
