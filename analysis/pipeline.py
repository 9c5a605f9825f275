"""From a recording to everything that is found in it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from analysis.common.arrays import Floats
from analysis.coupling.epochs import Epoch, model_epochs
from analysis.dips.dip import Dip
from analysis.dips.discriminant import Weights, load_weights, remember
from analysis.dips.edits import DipEdit, apply_edits
from analysis.dips.measure import measure_dips
from analysis.events.artefacts import drop_artefacts
from analysis.events.baseline import find_baseline
from analysis.events.contractions import find_contractions
from analysis.events.excursions import find_accelerations, find_dips
from analysis.recording import Recording
from analysis.scores.dip_score import DipScore, score_dip
from analysis.scores.ominous import JudgedContraction, judge_contractions
from analysis.scores.replay import Window, replay
from analysis.scores.spectrum import LOW_BAND_HZ
from analysis.series import Span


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


def analyze(
    recording: Recording,
    *,
    weights: Weights | None = None,
    dip_edits: Sequence[DipEdit] = (),
    coupling: bool = True,
    low_band_hz: tuple[float, float] = LOW_BAND_HZ,
    seed: int = 0,
) -> Analysis:
    """Find and score a recording's events. `dip_edits` overrule the dips found; `seed` draws surrogates."""
    weights = weights or load_weights()
    fhr_bpm = drop_artefacts(recording.fhr_bpm)
    baseline_bpm = find_baseline(fhr_bpm)
    contractions = find_contractions(recording.uc_mmhg)
    marked = apply_edits(find_dips(fhr_bpm, baseline_bpm), dip_edits)
    dips = measure_dips(fhr_bpm, baseline_bpm, recording.uc_mmhg, marked, contractions)
    accelerations = find_accelerations(fhr_bpm, baseline_bpm)

    # A peak that a person marked stands in for the contraction found around it.
    set_by_hand = {dip.contraction for dip in dips if dip.contraction} - set(contractions)
    kept = [c for c in contractions if not any(c.start_s <= h.peak_s <= c.end_s for h in set_by_hand)]
    contractions = sorted([*kept, *set_by_hand], key=lambda contraction: contraction.peak_s)

    y = np.array([weights.y(dip.parameters) for dip in dips])
    scores = [score_dip(dip, fhr_bpm, baseline_bpm, accelerations) for dip in dips]
    scored = list(zip(dips, scores, strict=True))
    return Analysis(
        recording=recording,
        fhr_bpm=fhr_bpm,
        baseline_bpm=baseline_bpm,
        dips=tuple(dips),
        y=y,
        z=remember(y, np.array([dip.nadir_s for dip in dips]), weights.tau_s),
        dip_scores=tuple(scores),
        accelerations=tuple(accelerations),
        contractions=tuple(judge_contractions(fhr_bpm, baseline_bpm, contractions, dips)),
        windows=tuple(
            replay(fhr_bpm, baseline_bpm, scored, accelerations, recording.movement, band_hz=low_band_hz)
        ),
        epochs=tuple(model_epochs(fhr_bpm, recording.uc_mmhg, seed=seed)) if coupling else (),
        weights=weights,
    )
