"""Ridge logistic regression along a path of penalties.

Nested folds need a thousand small fits, and each of scikit-learn's spends most of its time on checks.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import expit

from analysis.common.arrays import Floats, Mask
from analysis.study.models.fisher import column_medians

CLIP_SD = 3.0
_MAX_STEPS, _CONVERGED = 50, 1e-3  # Newton's last step is far larger than the error that it leaves


def ridge_path(inputs: Floats, labels: Mask, train: Mask, penalties: Sequence[float]) -> Floats:
    """Every row's log odds, for each penalty on half the squared weights. The intercept is free."""
    weights = ridge_weights(inputs[train], labels[train], penalties)
    return weights[:, :-1] @ inputs.T + weights[:, -1:]


def ridge_weights(inputs: Floats, y: Mask, penalties: Sequence[float]) -> Floats:
    """A row for each penalty, with the intercept last."""
    x = np.column_stack([inputs, np.ones(len(inputs))])
    weights, path = np.zeros(x.shape[1]), []
    weights[-1] = np.log((y.sum() + 0.5) / ((~y).sum() + 0.5))
    for penalty in penalties:
        ridge = np.append(np.full(inputs.shape[1], penalty), 1e-9)
        for _ in range(_MAX_STEPS):
            p = expit(x @ weights)
            step = np.linalg.solve(
                (x.T * (p * (1 - p))) @ x + np.diag(ridge), x.T @ (y - p) - ridge * weights
            )
            weights = weights + step / max(1.0, np.abs(step).max())
            if np.abs(step).max() < _CONVERGED:
                break
        path.append(weights)
    return np.array(path)


def filled(values: Floats, train: Mask) -> Floats:
    return np.where(np.isfinite(values), values, column_medians(values[train]))


def standardised(values: Floats, train: Mask) -> Floats:
    values = filled(values, train)
    spread = values[train].std(axis=0)
    scaled = (values - values[train].mean(axis=0)) / np.where(spread > 1e-9, spread, np.inf)
    return np.asarray(np.clip(scaled, -CLIP_SD, CLIP_SD))
