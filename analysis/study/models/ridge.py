"""Ridge logistic regression along a path of penalties.

Nested folds need a thousand small fits, and each of scikit-learn's spends most of its time on checks.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import expit

from analysis.common.arrays import Floats, Mask

_MAX_STEPS, _CONVERGED = 50, 1e-3  # Newton's last step is far larger than the error that it leaves


def ridge_path(inputs: Floats, labels: Mask, train: Mask, penalties: Sequence[float]) -> Floats:
    """Every row's log odds, for each penalty on half the squared weights. The intercept is free."""
    design = np.column_stack([inputs, np.ones(len(inputs))])
    x, y = design[train], labels[train]
    weights, path = np.zeros(design.shape[1]), []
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
        path.append(design @ weights)
    return np.array(path)
