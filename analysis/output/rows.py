"""An analysis as rows of the output tables."""

from collections.abc import Iterator

import numpy as np

from analysis.common.tables import Cell
from analysis.dips.parameters import PARAMETERS
from analysis.output.features import FEATURES, recording_features
from analysis.pipeline import Analysis
from analysis.scores import ominous
from analysis.scores.replay import SCORE_ITEMS

Row = dict[str, Cell]
Tables = dict[str, list[Row]]

_PLACE = ("recording", "start_s", "end_s")
_CORNERS = ("b_s", "c_s", "d_s", "e_s")
_CONTRACTION = ("start_s", "end_s", "peak_s", "height_mmhg", "tone_mmhg")
_WINDOW = (
    *("start_s", "end_s", "signal_share", "baseline_bpm", "ltv_bpm", "fhr_score", "predicted_apgar"),
    *("predicted_ph", "hypoxia_index", "deceleration_area_bpm_s", "la_ta_pct", "ppsd_bpm2_per_hz"),
    *("sinusoidal", "lost_variability", "ab_ratio"),
)
_EPOCH = (
    *("start_s", "end_s", "signal_share", "rank", "vaf_pct", "fhr_sd_bpm", "output_sd_bpm", "gamma"),
    *("significant", "model_vaf_pct"),
)
_MODEL = ("t_min_s", "gain_bpm_per_mmhg", "delay_s", "natural_frequency_hz", "damping")
COLUMNS = {
    "recordings": ("recording", "status", *FEATURES, "reasons", "source"),
    "dips": (
        *(*_PLACE, *PARAMETERS, "y", "z", "type", "shape", "variation_bpm", "nadir_lag_s", "score_points"),
        *("nadir_s", *_CORNERS, "contraction_peak_s", "edited", "reasons"),
    ),
    "accelerations": (*_PLACE, "duration_s", "peak_s", "amplitude_bpm", "area_bpm_s"),
    "contractions": ("recording", *_CONTRACTION, "duration_s", *ominous.FEATURES, "ominous", "reasons"),
    "windows": ("recording", *_WINDOW, *(f"points_{item}" for item in SCORE_ITEMS), "alerts", "reasons"),
    "epochs": ("recording", *_EPOCH, *_MODEL, "reasons"),
}


def tabulate(analysis: Analysis) -> Tables:
    """The rows of each table in COLUMNS, less the columns that say where the recording came from."""
    return {
        "recordings": [recording_features(analysis)],
        "dips": list(_dips(analysis)),
        "accelerations": list(_accelerations(analysis)),
        "contractions": [
            _pick(judged.contraction, _CONTRACTION)
            | dict(zip(ominous.FEATURES, judged.features, strict=True))
            | {"duration_s": judged.contraction.span.duration_s}
            | {"ominous": judged.ominous, "reasons": judged.reason}
            for judged in analysis.contractions
        ],
        "windows": [
            _pick(window, _WINDOW)
            | {f"points_{item}": points for item, points in window.points.items()}
            | {"alerts": "; ".join(window.alerts), "reasons": window.reason}
            for window in analysis.windows
        ],
        "epochs": [
            _pick(epoch, _EPOCH) | _pick(epoch.model, _MODEL) | {"reasons": epoch.reason}
            for epoch in analysis.epochs
        ],
    }


def _pick(source: object, names: tuple[str, ...]) -> Row:
    return {name: None if source is None else getattr(source, name) for name in names}


def _dips(analysis: Analysis) -> Iterator[Row]:
    for dip, score, y, z in zip(analysis.dips, analysis.dip_scores, analysis.y, analysis.z, strict=True):
        yield {
            **dip.span._asdict(),
            **dip.parameters,
            **_pick(score, ("type", "shape", "variation_bpm", "nadir_lag_s")),
            **_pick(dip.lines, _CORNERS),
            "y": float(y),
            "z": float(z),
            "score_points": score.points,
            "nadir_s": dip.nadir_s,
            "contraction_peak_s": dip.contraction.peak_s if dip.contraction else None,
            "edited": dip.edited,
            "reasons": "; ".join(dip.reasons),
        }


def _accelerations(analysis: Analysis) -> Iterator[Row]:
    rise_bpm = analysis.fhr_bpm - analysis.baseline_bpm
    for span in analysis.accelerations:
        rise = rise_bpm[span.samples]
        yield {
            **span._asdict(),
            "duration_s": span.duration_s,
            "peak_s": span.start_s + int(np.nanargmax(rise)),
            "amplitude_bpm": float(np.nanmax(rise)),
            "area_bpm_s": float(np.nanmean(np.maximum(rise, 0))) * span.duration_s,
        }
