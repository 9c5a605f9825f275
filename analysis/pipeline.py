"""From a recording to everything that is found in it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from analysis.common.arrays import Floats
from analysis.coupling.epochs import Epoch, model_epochs
from analysis.dips.dip import Dip
from analysis.dips.discriminant import Weights, load_weights
from analysis.dips.edits import DipEdit, apply_edits
from analysis.dips.measure import measure_dips
from analysis.events.baseline import find_baseline
from analysis.events.contractions import find_contractions
from analysis.events.excursions import find_accelerations, find_dips
from analysis.events.false_signal.find import FalseStretch, find_false_signal
from analysis.recording import Recording
from analysis.scores.dip_score import DipScore, score_dip
from analysis.scores.guidelines.classes import UNREADABLE, Assessment, assess
from analysis.scores.guidelines.decelerations import Deceleration, type_dips
from analysis.scores.guidelines.features import Trace
from analysis.scores.ominous import PAPER_WEIGHTS, JudgedContraction, judge_contractions
from analysis.scores.replay import Window, replay
from analysis.scores.spectrum import LOW_BAND_HZ
from analysis.series import Span, cover, signal_end_s


@dataclass(frozen=True, eq=False)
class Analysis:
    recording: Recording
    fhr_bpm: Floats
    """The heart rate without its false stretches; everything below rests on it."""
    baseline_bpm: Floats
    dips: tuple[Dip, ...]
    y: Floats
    z: Floats
    dip_scores: tuple[DipScore, ...]
    """Like `y` and `z`, an entry for each dip."""
    accelerations: tuple[Span, ...]
    contractions: tuple[JudgedContraction, ...]
    windows: tuple[Window, ...]
    epochs: tuple[Epoch, ...]
    weights: Weights
    false_signal: tuple[FalseStretch, ...] = ()
    decelerations: tuple[Deceleration, ...] = ()
    """Each dip as FIGO's guideline sees it."""
    assessments: tuple[Assessment, ...] = ()
    """For each window, of the half hour that ends with it."""
    final: Assessment = UNREADABLE
    """Of the half hour up to the last heart rate."""


def analyze(
    recording: Recording,
    *,
    weights: Weights | None = None,
    dip_edits: Sequence[DipEdit] = (),
    coupling: bool = True,
    low_band_hz: tuple[float, float] = LOW_BAND_HZ,
    seed: int = 0,
    ominous_weights: Sequence[float] = PAPER_WEIGHTS,
) -> Analysis:
    """Find and score a recording's events. `dip_edits` overrule the dips found; `seed` draws surrogates."""
    weights, uc_mmhg, parts = weights or load_weights(), recording.uc_mmhg, recording.parts
    fhr_bpm, baseline_bpm, false_signal = fetal_rate(recording)
    contractions = [
        contraction.later(part.start_s)
        for part in parts
        for contraction in find_contractions(uc_mmhg[part.samples])
    ]
    marked = apply_edits(find_dips(fhr_bpm, baseline_bpm, uc_mmhg), dip_edits)
    dips = measure_dips(fhr_bpm, baseline_bpm, uc_mmhg, marked, contractions)
    accelerations = find_accelerations(fhr_bpm, baseline_bpm)

    # A peak that a person marked stands in for the contraction found around it.
    set_by_hand = {dip.contraction for dip in dips if dip.contraction} - set(contractions)
    kept = [c for c in contractions if not any(c.start_s <= h.peak_s <= c.end_s for h in set_by_hand)]
    contractions = sorted([*kept, *set_by_hand], key=lambda contraction: contraction.peak_s)

    y, z = weights.y_and_z(dips)
    scores = [score_dip(dip, fhr_bpm, baseline_bpm, accelerations) for dip in dips]
    scored = list(zip(dips, scores, strict=True))
    windows = replay(
        fhr_bpm, baseline_bpm, scored, accelerations, recording.movement, parts, band_hz=low_band_hz
    )
    decelerations = type_dips(dips, fhr_bpm, baseline_bpm, uc_mmhg, contractions)
    trace = Trace(
        fhr_bpm, baseline_bpm, recording.recorded, decelerations, accelerations, contractions, windows
    )
    return Analysis(
        recording=recording,
        fhr_bpm=fhr_bpm,
        baseline_bpm=baseline_bpm,
        dips=tuple(dips),
        y=y,
        z=z,
        dip_scores=tuple(scores),
        accelerations=tuple(accelerations),
        contractions=tuple(judge_contractions(fhr_bpm, baseline_bpm, contractions, dips, ominous_weights)),
        windows=tuple(windows),
        epochs=tuple(model_epochs(fhr_bpm, uc_mmhg, parts, seed=seed)) if coupling else (),
        weights=weights,
        false_signal=tuple(false_signal),
        decelerations=tuple(decelerations),
        assessments=tuple(assess(trace, window.end_s) for window in windows),
        final=assess(trace, signal_end_s(recording.fhr_bpm)),
    )


def fetal_rate(recording: Recording) -> tuple[Floats, Floats, list[FalseStretch]]:
    """The heart rate without its false stretches, its baseline, and those. Nothing reaches across a pause."""
    fhr_bpm, baseline_bpm = np.full((2, recording.duration_s), np.nan)
    false_signal = []
    for part in recording.parts:
        own = recording.cut(part)
        found = find_false_signal(own.fhr_bpm, own.uc_mmhg, own.mhr_bpm)
        false = cover([stretch.span for stretch in found], own.duration_s)
        fhr_bpm[part.samples] = np.where(false, np.nan, own.fhr_bpm)
        baseline_bpm[part.samples] = find_baseline(fhr_bpm[part.samples])
        false_signal += [FalseStretch(stretch.span.later(part.start_s), stretch.cause) for stretch in found]
    return fhr_bpm, baseline_bpm, false_signal
