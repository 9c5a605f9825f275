"""Boosted decision trees, stored as plain arrays. `training/findings` fits them."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
from scipy.special import expit

from analysis.common.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Trees:
    """Full trees, a row each. Node i leads to 2i + 1, or to 2i + 2 if its feature is over its threshold."""

    features: Ints
    thresholds: Floats
    leaves: Floats
    """Log odds, which add up over the trees."""

    def probability(self, rows: Floats) -> Floats:
        """For rows of features without NaN."""
        count, inner = self.features.shape
        first = np.arange(count) * inner
        row_start = np.arange(len(rows))[:, None] * rows.shape[1]
        node = np.zeros((len(rows), count), dtype=np.intp)
        for _ in range(inner.bit_length()):
            at = first + node
            node = 2 * node + 1 + (rows.take(row_start + self.features.take(at)) > self.thresholds.take(at))
        return np.asarray(expit(self.leaves[np.arange(count), node - inner].sum(axis=1)))


@cache
def load_trees(path: Path) -> Trees:
    with np.load(path) as arrays:
        return Trees(arrays["features"].astype(np.intp), arrays["thresholds"], arrays["leaves"].astype(float))
