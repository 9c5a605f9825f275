"""A dip's type by FIGO's definitions."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from analysis.common.arrays import Floats
from analysis.common.smoothing import moving_mean
from analysis.common.stretches import runs
from analysis.dips.dip import Dip
from analysis.events.contractions import Contraction
from analysis.events.timing import NEARBY_S, following
from analysis.scores.dip_score import DECELERATION_BPM
from analysis.series import Span, bridge, signal_share

EARLY, VARIABLE, LATE, PROLONGED = TYPES = ("early", "variable", "late", "prolonged")
MINOR, CANNOT_TELL = "minor", "cannot tell"
# The guideline's.
DECELERATION_S, PROLONGED_S, GRADUAL_S, LATE_ONSET_S = 15, 180, 30, 20
# Ours, where it has only words.
DOWN_BPM = 10.0  # a deceleration lasts while the rate is this low; a train of dips is not one long one
SHALLOW_BPM, COINCIDENT_S = 30.0, 20
NADIR_SHARE = 0.9  # of the depth
MIN_CONTRACTIONS = 3  # nearby
MIN_CORRELATION = 0.35  # a stranger's contractions seldom reach it


@dataclass(frozen=True)
class Deceleration:
    span: Span
    type: str
    """One of TYPES, MINOR for a dip that is too small to be a deceleration, or CANNOT_TELL."""
    down_s: float
    gradual: bool
    """Over GRADUAL_S lie between its lowest point and its beginning or its end."""
    reason: str = ""


def type_dips(
    dips: Sequence[Dip],
    fhr_bpm: Floats,
    baseline_bpm: Floats,
    uc_mmhg: Floats,
    contractions: Sequence[Contraction],
) -> list[Deceleration]:
    if not dips:
        return []
    depth_bpm = baseline_bpm - fhr_bpm
    correlation = following(depth_bpm, uc_mmhg)
    peaks_s = np.array([contraction.peak_s for contraction in contractions])
    typed = []
    for dip in dips:
        doubt = ""
        if dip.edited and dip.contraction:
            pass  # a person has seen it with its contraction
        elif np.sum(np.abs(peaks_s - dip.nadir_s) <= NEARBY_S) < MIN_CONTRACTIONS:
            doubt = "the contractions are poorly recorded"
        elif correlation[int(dip.nadir_s)] < MIN_CORRELATION:
            doubt = "the dips here follow the contractions no better than by chance"
        elif dip.contraction is None:
            doubt = "no contraction goes with it"
        typed.append(_typed(dip, depth_bpm[dip.span.samples], doubt))
    return typed


def _typed(dip: Dip, depth_bpm: Floats, timing_doubt: str) -> Deceleration:
    depth = moving_mean(bridge(depth_bpm), 5) if len(depth_bpm) else depth_bpm
    down, fall_s = runs(depth > DOWN_BPM), dip.parameters["decrement_s"]
    down_s, nadir = max((end - start for start, end in down), default=0), int(depth.argmax()) if down else 0
    gradual = any(start <= nadir < end and max(nadir - start, end - nadir) > GRADUAL_S for start, end in down)

    def typed(kind: str, reason: str = "") -> Deceleration:
        return Deceleration(dip.span, kind, down_s, gradual, reason)

    if (depth > DECELERATION_BPM).sum() <= DECELERATION_S:
        return typed(MINOR, f"not over {DECELERATION_BPM:g} bpm deep for {DECELERATION_S} s")
    if down_s > PROLONGED_S and signal_share(depth_bpm) >= 0.5:
        return typed(PROLONGED)
    if np.isnan(fall_s):
        # A gap can hide a gradual fall only if it is long enough to hold one.
        abrupt = "fall" not in dip.unseen and np.argmax(depth >= NADIR_SHARE * depth.max()) <= GRADUAL_S
        return typed(VARIABLE) if abrupt else typed(CANNOT_TELL, "its fall is lost")
    if fall_s <= GRADUAL_S:
        return typed(VARIABLE)
    if timing_doubt or dip.contraction is None:
        return typed(CANNOT_TELL, timing_doubt)
    contraction, lag_s = dip.contraction, dip.nadir_s - dip.contraction.peak_s
    starts_late = dip.span.start_s > contraction.start_s + LATE_ONSET_S
    if starts_late and lag_s > 0 and dip.span.end_s > contraction.end_s:
        return typed(LATE)
    return typed(EARLY if abs(lag_s) <= COINCIDENT_S and depth.max() <= SHALLOW_BPM else VARIABLE)
