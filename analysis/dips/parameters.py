"""The descriptive parameters of a dip: P1 to P17 of Morgenstern et al. 1974, and ours."""

import math

import numpy as np

from analysis.common.arrays import Floats
from analysis.common.smoothing import moving_mean
from analysis.dips.dip import Dip
from analysis.dips.six_lines import SixLines
from analysis.events.contractions import Contraction
from analysis.series import Span, bridge, mean_or_nan, signal_share

PARAMETERS = (
    "amplitude_bpm",
    "decrement_s",
    "minimum_s",
    "total_duration_s",
    "half_amplitude_s",
    "area_bpm_s",
    "lag_s",
    "baseline_before_bpm",
    "baseline_after_bpm",
    "fluctuation_before_bpm",
    "fluctuation_within_bpm",
    "fluctuation_after_bpm",
    "recovery_s",
    "full_recovery_s",
    "area_1_bpm_s",
    "area_2_bpm_s",
    "area_3_bpm_s",
    "minimum_bpm",
    "fall_bpm_per_s",
    "recovery_bpm_per_s",
    "late_recovery_bpm_per_s",
    "relative_amplitude",
    "baseline_shift_bpm",
    "overshoot_bpm",
    "asymmetry",
    "residual_area_bpm_s",
    "since_last_dip_s",
    "contraction_height_mmhg",
    "contraction_duration_s",
    "fit_residual_bpm",
)
MIN_STRETCH_S = 15
OVERSHOOT_WITHIN_S = 30
MIN_PHASE_SIGNAL = 0.5  # of the fall, the floor or the recovery
MIN_AREA_SIGNAL = 2 / 3

_ON_FALL = ("decrement_s", "lag_s", "fall_bpm_per_s")
_ON_RECOVERY = ("recovery_s", "full_recovery_s", "recovery_bpm_per_s", "late_recovery_bpm_per_s")
_ON_FLOOR = ("amplitude_bpm", "minimum_bpm", "relative_amplitude")
_ON_BOTH_FLANKS = ("minimum_s", "total_duration_s", "half_amplitude_s", "asymmetry")
_AREAS = ("area_bpm_s", "area_1_bpm_s", "area_2_bpm_s", "area_3_bpm_s", "residual_area_bpm_s")
_AROUND_FLOOR_S = 3  # a V has no floor, so its tip is judged


def describe(
    fhr_bpm: Floats,
    fluctuation_bpm: Floats,
    lines: SixLines,
    dip: Dip,
) -> tuple[dict[str, float], list[str]]:
    """The parameters that rest on enough signal, and the reasons why the others do not."""
    before, after, contraction = dip.before, dip.after, dip.contraction
    whole = Span(lines.a_s, lines.f_s)
    values = _of_shape(lines) | _areas(fhr_bpm, lines, contraction)
    values["fluctuation_within_bpm"] = mean_or_nan(fluctuation_bpm[whole.samples])
    reasons = []
    for side, stretch, level in ("before", before, lines.before_bpm), ("after", after, lines.after_bpm):
        if stretch:
            values[f"baseline_{side}_bpm"] = level
            values[f"fluctuation_{side}_bpm"] = mean_or_nan(fluctuation_bpm[stretch.samples])
    if before and after:
        values["baseline_shift_bpm"] = lines.after_bpm - lines.before_bpm
    else:
        sides = "after" if before else "before" if after else "before and after"
        reasons.append(f"under {MIN_STRETCH_S} s of baseline {sides} it")
    following = fhr_bpm[Span(lines.f_s, lines.f_s + OVERSHOOT_WITHIN_S).samples]
    if after and signal_share(following) >= MIN_PHASE_SIGNAL:
        values["overshoot_bpm"] = max(0.0, float(np.nanmax(moving_mean(following, 5))) - lines.after_bpm)
    if contraction is None:
        reasons.append("no contraction goes with it")
    else:
        values["lag_s"] = lines.b_s - contraction.peak_s
        values["contraction_height_mmhg"] = contraction.height_mmhg
        values["contraction_duration_s"] = contraction.span.duration_s

    floor = Span(lines.b_s - _AROUND_FLOOR_S, lines.c_s + _AROUND_FLOOR_S)
    for phase, span, needed, dependent in (
        ("fall", Span(lines.a_s, lines.b_s), MIN_PHASE_SIGNAL, _ON_FALL + _ON_BOTH_FLANKS),
        ("floor", floor, MIN_PHASE_SIGNAL, _ON_FLOOR + _ON_BOTH_FLANKS),
        ("recovery", Span(lines.c_s, lines.f_s), MIN_PHASE_SIGNAL, _ON_RECOVERY + _ON_BOTH_FLANKS),
        ("dip", whole, MIN_AREA_SIGNAL, (*_AREAS, "fluctuation_within_bpm")),
    ):
        if phase in dip.unseen:
            reasons.append(f"the signal breaks off, and its {phase} was not seen")
            values |= dict.fromkeys(dependent + _AREAS, math.nan)
        elif (share := signal_share(fhr_bpm[span.samples])) < needed:
            reasons.append(f"{1 - share:.0%} of the {phase} is lost")
            values |= dict.fromkeys(dependent, math.nan)
    return values, reasons


def _of_shape(lines: SixLines) -> dict[str, float]:
    baseline = (lines.before_bpm + lines.after_bpm) / 2
    amplitude = baseline - lines.floor_bpm
    decrement, full_recovery = lines.b_s - lines.a_s, lines.f_s - lines.c_s
    half = lines.floor_bpm + amplitude / 2
    down = np.interp(half, [lines.floor_bpm, lines.before_bpm], [lines.b_s, lines.a_s])
    up = np.interp(half, lines.corners[1][2:], lines.corners[0][2:])
    first_slope = (lines.knee_bpm - lines.floor_bpm) / (lines.d_s - lines.c_s)
    late_s = lines.f_s - lines.d_s
    return {
        "amplitude_bpm": amplitude,
        "minimum_bpm": lines.floor_bpm,
        "decrement_s": decrement,
        "minimum_s": lines.c_s - lines.b_s,
        "recovery_s": lines.e_s - lines.c_s,
        "full_recovery_s": full_recovery,
        "total_duration_s": lines.f_s - lines.a_s,
        "half_amplitude_s": float(up - down),
        "fall_bpm_per_s": (lines.before_bpm - lines.floor_bpm) / decrement,
        "recovery_bpm_per_s": first_slope,
        "late_recovery_bpm_per_s": (lines.after_bpm - lines.knee_bpm) / late_s if late_s else first_slope,
        "relative_amplitude": amplitude / baseline,
        "asymmetry": (full_recovery - decrement) / (full_recovery + decrement),
        "fit_residual_bpm": lines.residual_bpm,
    }


def _areas(fhr_bpm: Floats, lines: SixLines, contraction: Contraction | None) -> dict[str, float]:
    samples = Span(lines.a_s, lines.f_s).samples
    time_s = np.arange(samples.start, samples.stop, dtype=float)
    rate = bridge(fhr_bpm[samples])
    depth = np.maximum(
        np.interp(time_s, [lines.a_s, lines.f_s], [lines.before_bpm, lines.after_bpm]) - rate, 0
    )
    prompt_recovery = np.interp(time_s, [lines.c_s, lines.e_s], [lines.floor_bpm, lines.after_bpm])
    late = time_s >= lines.d_s
    return {
        "area_bpm_s": float(depth.sum()),
        "area_1_bpm_s": float(depth[time_s < lines.e_s].sum()),
        "area_2_bpm_s": float(depth[late].sum()),
        "area_3_bpm_s": float(depth[time_s >= contraction.peak_s].sum()) if contraction else math.nan,
        "residual_area_bpm_s": float(np.maximum(prompt_recovery - rate, 0)[late].sum()),
    }
