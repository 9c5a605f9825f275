"""Valenzuela's rule, trained on a cohort: a contraction counts as ominous if its birth was pathological."""

from dataclasses import replace

import numpy as np

from analysis.common.arrays import Floats, Mask
from analysis.scores import ominous
from analysis.study.sample import Sample

MOST_OF_A_GROUP = 500  # contractions
MAX_CORRECTIONS = 400
_START = (0, 0, -0.1, 0.1, 0.1, 0)  # deep and long is bad


def train_perceptron(sample: Sample, train: Mask, rng: np.random.Generator) -> ominous.Training | None:
    """On as many contractions of each group, or "never ominous" would win. None if a group has none."""
    labels, usable = sample.pathological[sample.contraction_owner], train[sample.contraction_owner]
    groups = [np.flatnonzero(usable & (labels == label)) for label in (True, False)]
    count = min(*map(len, groups), MOST_OF_A_GROUP)
    if not count:
        return None
    drawn = rng.permutation(np.concatenate([rng.choice(group, count, replace=False) for group in groups]))
    features = sample.contractions[drawn]
    # The rule takes equal steps in every feature, so they are put on one scale for it.
    mean, spread = features.mean(axis=0), np.where(features.std(axis=0) > 1e-9, features.std(axis=0), np.inf)
    found = ominous.train(
        (features - mean) / spread, labels[drawn], start=_START, max_corrections=MAX_CORRECTIONS
    )
    terms = np.array(found.weights[:-1]) / spread
    return replace(found, weights=(*terms.tolist(), found.weights[-1] - float(terms @ mean)))


def ominous_shares(sample: Sample, training: ominous.Training | None) -> Floats:
    """For each recording; NaN without a contraction."""
    weights = np.array(training.weights if training else np.zeros(len(_START)))
    flagged = sample.contractions @ weights[:-1] + weights[-1] >= 0
    counts = np.bincount(sample.contraction_owner, minlength=len(sample.names))
    return np.bincount(sample.contraction_owner, flagged, len(counts)) / np.where(counts, counts, np.nan)
