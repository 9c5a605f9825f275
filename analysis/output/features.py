"""One row of features for a whole recording."""

import math
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from analysis.common.arrays import Floats
from analysis.common.tables import Cell
from analysis.pipeline import Analysis
from analysis.series import cover, fluctuation, signal_share

FINAL_S = 1800  # the half hour up to the last heart beat recorded
MIN_FINAL_SIGNAL_S = 300
_FINAL = (
    *("signal_share", "baseline_min_bpm", "baseline_max_bpm", "median_bpm", "depth_bpm", "rise_bpm"),
    *("fluctuation_bpm", "step_bpm"),
)
FEATURES = (
    *("duration_s", "signal_share", "artefact_s", "baseline_bpm", "fluctuation_bpm", "ltv_bpm"),
    *("dips", "early_dips", "late_dips", "variable_dips", "accelerations", "contractions", "ominous_share"),
    *("y_mean", "y_max", "z_max", "fhr_score_mean", "fhr_score_max", "hypoxia_index"),
    *("deceleration_area_bpm_s", "sinusoidal_share", "lost_variability_share", "ab_ratio"),
    *("first_alert_s", "first_alert", "significant_share", "vaf_pct", "output_sd_bpm", "t_min_s"),
    *("gain_bpm_per_mmhg", *(f"final_{name}" for name in _FINAL)),
)


def recording_features(analysis: Analysis) -> dict[str, Cell]:
    fhr_bpm, windows = analysis.fhr_bpm, analysis.windows
    events = cover([*(dip.span for dip in analysis.dips), *analysis.accelerations], len(fhr_bpm))
    quiet_fluctuation = np.where(events, np.nan, fluctuation(fhr_bpm))
    types = [score.type for score in analysis.dip_scores]
    alerted = next((window for window in windows if window.alerts), None)
    significant = [epoch for epoch in analysis.epochs if epoch.significant]
    models = [epoch.model for epoch in significant if epoch.model]
    row: dict[str, Cell] = {
        "duration_s": len(fhr_bpm),
        "signal_share": signal_share(fhr_bpm),
        "artefact_s": int(np.sum(np.isfinite(analysis.recording.fhr_bpm) & np.isnan(fhr_bpm))),
        "contractions": len(analysis.contractions),
    }
    if not np.isfinite(analysis.baseline_bpm).any():
        return dict.fromkeys(FEATURES) | row | {"reasons": "too little heart rate for a baseline"}
    return row | {
        "baseline_bpm": _over(np.median, analysis.baseline_bpm[np.isfinite(fhr_bpm)]),
        "fluctuation_bpm": _over(np.mean, quiet_fluctuation),
        "ltv_bpm": _over(np.median, (window.ltv_bpm for window in windows)),
        "dips": len(types),
        **{f"{kind}_dips": types.count(kind) for kind in ("early", "late", "variable")},
        "accelerations": len(analysis.accelerations),
        "ominous_share": _over(np.mean, (judged.ominous for judged in analysis.contractions)),
        "y_mean": _over(np.mean, analysis.y),
        "y_max": _over(np.max, analysis.y),
        "z_max": _over(np.max, analysis.z),
        "fhr_score_mean": _over(np.mean, (window.fhr_score for window in windows)),
        "fhr_score_max": _over(np.max, (window.fhr_score for window in windows)),
        "hypoxia_index": windows[-1].hypoxia_index,
        "deceleration_area_bpm_s": windows[-1].deceleration_area_bpm_s,
        "sinusoidal_share": _over(np.mean, (window.sinusoidal for window in windows)),
        "lost_variability_share": _over(np.mean, (window.lost_variability for window in windows)),
        "ab_ratio": windows[-1].ab_ratio,
        "first_alert_s": alerted.end_s if alerted else None,
        "first_alert": "; ".join(alerted.alerts) if alerted else "",
        "significant_share": _over(np.mean, (epoch.significant for epoch in analysis.epochs)),
        "vaf_pct": _over(np.median, (epoch.vaf_pct for epoch in significant)),
        "output_sd_bpm": _over(np.median, (epoch.output_sd_bpm for epoch in significant)),
        "t_min_s": _over(np.median, (model.t_min_s for model in models)),
        "gain_bpm_per_mmhg": _over(np.median, (model.gain_bpm_per_mmhg for model in models)),
        **_final(analysis, quiet_fluctuation),
        "reasons": "" if analysis.contractions else f"{_without_contractions(analysis)}, so no dip has a lag",
    }


def _without_contractions(analysis: Analysis) -> str:
    if np.isfinite(analysis.recording.uc_mmhg).any():
        return "no contractions were found"
    return "the contraction channel (UC or TOCO) is absent or empty"


def _final(analysis: Analysis, quiet_fluctuation: Floats) -> dict[str, float]:
    end = int(np.flatnonzero(np.isfinite(analysis.fhr_bpm))[-1]) + 1
    final = slice(max(0, end - FINAL_S), end)
    rate, baseline = analysis.fhr_bpm[final], analysis.baseline_bpm[final]
    values = dict.fromkeys(_FINAL, math.nan) | {"signal_share": signal_share(rate)}
    if np.isfinite(rate).sum() >= MIN_FINAL_SIGNAL_S:
        values |= {
            "baseline_min_bpm": _over(np.min, baseline),
            "baseline_max_bpm": _over(np.max, baseline),
            "median_bpm": _over(np.median, rate),
            "depth_bpm": _over(np.mean, np.maximum(baseline - rate, 0)),
            "rise_bpm": _over(np.mean, np.maximum(rate - baseline, 0)),
            "fluctuation_bpm": _over(np.mean, quiet_fluctuation[final]),
            "step_bpm": _over(np.mean, np.abs(np.diff(rate))),
        }
    return {f"final_{name}": value for name, value in values.items()}


def _over(statistic: Callable[[Floats], Any], values: Iterable[float | None]) -> float:
    """A statistic of the values that are known; NaN if none is."""
    array = np.array(values if isinstance(values, np.ndarray) else list(values), dtype=float)
    known = array[np.isfinite(array)]
    return float(statistic(known)) if len(known) else math.nan
