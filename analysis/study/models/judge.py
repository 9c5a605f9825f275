"""Score every recording with models that never saw its patient."""

from dataclasses import dataclass

import numpy as np

from analysis.common.arrays import Floats
from analysis.study.models.catalogue import COVARIATE_MODELS, MODELS, Model
from analysis.study.sample import MIN_PATIENTS, Sample, fewest_patients, training_sets
from analysis.study.statistics import Roc, roc

REPEATS = 3  # of the cross-validation; one split of few cases is a lottery


@dataclass(frozen=True, eq=False)
class Judgement:
    model: Model
    scores: Floats | None = None
    roc: Roc | None = None
    message: str = ""
    """Why there is no figure."""


def judge_models(sample: Sample, seed: int) -> list[Judgement]:
    models = MODELS + (COVARIATE_MODELS if sample.covariates.shape[1] else ())
    if fewest_patients(sample.pathological, sample.patient) < MIN_PATIENTS:
        return [
            Judgement(model, message=f"a group has fewer than {MIN_PATIENTS} patients") for model in models
        ]
    return [_judge(model, sample, seed) for model in models]


def _judge(model: Model, sample: Sample, seed: int) -> Judgement:
    informed = np.nan_to_num(sample.features[model.needs]) != 0
    if len(np.unique(sample.patient[informed])) < MIN_PATIENTS:
        return Judgement(model, message=f"fewer than {MIN_PATIENTS} patients have what it measures")
    scores = out_of_fold(model, sample, seed)
    return Judgement(
        model,
        scores,
        roc(scores, sample.pathological, sample.patient, np.random.default_rng(seed), fitted=model.fitted),
    )


def out_of_fold(model: Model, sample: Sample, seed: int) -> Floats:
    """The mean over the repeats. Every model meets the same folds.

    Fits differ in scale from fold to fold, so a fitted score is its place among the training scores, 0 to 1.
    """
    splits, fitting = np.random.default_rng(seed).spawn(2)
    total = np.zeros(len(sample.names))
    for _ in range(REPEATS):
        for train in training_sets(sample.pathological, sample.patient, splits):
            scores = model.score(sample, train, fitting)
            total[~train] += _places(scores[~train], scores[train]) if model.fitted else scores[~train]
    return total / REPEATS


def _places(scores: Floats, among: Floats) -> Floats:
    among = np.sort(among)
    return (np.searchsorted(among, scores, "left") + np.searchsorted(among, scores, "right")) / (
        2 * len(among)
    )
