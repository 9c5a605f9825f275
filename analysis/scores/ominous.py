"""Ominous or innocuous: a linear rule over five features of a contraction (Valenzuela et al. 1975)."""

import json
import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from pydantic import BaseModel, ConfigDict

from analysis.common.arrays import Floats
from analysis.common.tables.settings import read_settings
from analysis.dips.dip import Dip
from analysis.events.contractions import Contraction
from analysis.series import Span, signal_share

FEATURES = ("f1_onset_delay_s", "f2_onset_bpm", "f3_lowest_bpm", "f4_under_100_s", "f5_duration_s")
PAPER_WEIGHTS = (88.8, 4.7, -43.0, 6.0, 28.2, -0.1)  # the best of its four: 13 of 14 new samples right
LOW_BPM = 100.0
MIN_SIGNAL = 2 / 3
RESPONSE_S = 30  # how long after a contraction a dip could still have begun


@dataclass(frozen=True)
class JudgedContraction:
    contraction: Contraction
    features: tuple[float, ...]
    ominous: bool | None
    reason: str = ""


@dataclass(frozen=True)
class Training:
    weights: tuple[float, ...]
    corrections: int
    misclassified: int
    converged: bool
    """False if training stopped at its limit; the weights are then the best that it met."""


class _WeightsFile(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    format: Literal[1] = 1
    source: str = ""
    weights: tuple[float, float, float, float, float, float]


def load_ominous_weights(path: Path) -> tuple[float, ...]:
    return read_settings(path, _WeightsFile, "the study_weights_ominous.toml of a study").weights


def ominous_weights_toml(weights: Sequence[float], source: str) -> str:
    comment, quoted = f"# {', '.join(FEATURES)}, 1", json.dumps(source, ensure_ascii=False)
    return f"format = 1\nsource = {quoted}\n{comment}\nweights = {list(weights)}\n"


def is_ominous(features: ArrayLike, weights: Sequence[float] = PAPER_WEIGHTS) -> bool:
    """A tie raises the alarm."""
    return bool(np.dot(weights, np.append(features, 1.0)) >= 0)


def train(
    features: ArrayLike,
    ominous: ArrayLike,
    *,
    start: Sequence[float] = (1, 0.5, -1, 1, 0, 0),
    increment: float = 0.1,
    max_corrections: int = 2000,
) -> Training:
    """The fixed-increment rule, cycling through the samples in the order given."""
    labels = np.asarray(ominous, dtype=bool)
    samples = np.column_stack([np.asarray(features, dtype=float), np.ones(len(labels))])
    signed = np.where(labels[:, None], samples, -samples)
    weights = np.array(start, dtype=float)
    best, fewest, position, corrections = weights, len(labels) + 1, 0, 0
    while True:
        margins = signed @ weights
        due = np.flatnonzero(margins < 0)
        wrong = len(due) + int(np.sum((margins == 0) & ~labels))
        if wrong < fewest:
            best, fewest = weights, wrong
        if not len(due):
            return Training(tuple(weights.tolist()), corrections, wrong, converged=True)
        if corrections == max_corrections:
            return Training(tuple(best.tolist()), corrections, fewest, converged=False)
        sample = int(due[np.searchsorted(due, position) % len(due)])
        weights, position, corrections = weights + increment * signed[sample], sample + 1, corrections + 1


def judge_contractions(
    fhr_bpm: Floats,
    baseline_bpm: Floats,
    contractions: Sequence[Contraction],
    dips: Sequence[Dip],
    weights: Sequence[float] = PAPER_WEIGHTS,
) -> list[JudgedContraction]:
    """Each contraction with its features; of several dips the longest counts."""
    longest = {d.contraction: d for d in sorted(dips, key=lambda d: d.span.duration_s) if d.contraction}
    return [_judge(fhr_bpm, baseline_bpm, c, longest.get(c), weights) for c in contractions]


def _judge(
    fhr_bpm: Floats, baseline_bpm: Floats, contraction: Contraction, dip: Dip | None, weights: Sequence[float]
) -> JudgedContraction:
    unknown = (math.nan,) * len(FEATURES)
    if math.isnan(contraction.start_s):
        return JudgedContraction(contraction, unknown, None, "the pressure does not rise at the marked peak")
    span = dip.span if dip else Span(contraction.start_s, contraction.end_s + RESPONSE_S)
    rate = fhr_bpm[span.samples]
    if (share := signal_share(rate)) < MIN_SIGNAL:
        return JudgedContraction(contraction, unknown, None, f"{1 - share:.0%} of the heart rate is lost")
    onset_bpm = dip.lines.before_bpm if dip and dip.lines else float(baseline_bpm[span.samples][0])
    if math.isnan(onset_bpm):
        return JudgedContraction(contraction, unknown, None, "too little signal for a baseline")
    lowest_bpm = float(np.nanmin(rate))
    if dip:
        delay_s = max(0.0, span.start_s - contraction.start_s)
        features = (delay_s, onset_bpm, lowest_bpm, float(np.sum(rate <= LOW_BPM)) / share, span.duration_s)
    else:
        features = (0.0, onset_bpm, lowest_bpm, 0.0, 0.0)
    return JudgedContraction(contraction, features, is_ominous(features, weights))
