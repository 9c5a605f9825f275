"""A network with one small hidden layer."""

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit

from analysis.common.arrays import Floats, Mask

HIDDEN_UNITS, WEIGHT_DECAY = 4, 3.0
_MAX_STEPS, _START_SD = 200, 0.3


def network_odds(inputs: Floats, labels: Mask, train: Mask, rng: np.random.Generator) -> Floats:
    """Every row's log odds. The loss is the log loss, plus the decay on half the squared weights."""
    design = np.column_stack([inputs, np.ones(len(inputs))])
    x, y, first = design[train], labels[train], design.shape[1] * HIDDEN_UNITS
    decay = np.full(first + HIDDEN_UNITS + 1, WEIGHT_DECAY)
    decay[first - HIDDEN_UNITS : first] = decay[-1] = 0  # the biases

    def forward(weights: Floats, rows: Floats) -> tuple[Floats, Floats]:
        hidden = np.tanh(rows @ weights[:first].reshape(-1, HIDDEN_UNITS))
        return hidden, hidden @ weights[first:-1] + weights[-1]

    def loss_and_slope(weights: Floats) -> tuple[float, Floats]:
        hidden, odds = forward(weights, x)
        error = expit(odds) - y
        inner = x.T @ (error[:, None] * weights[first:-1] * (1 - hidden**2))
        slope = np.concatenate([inner.ravel(), error @ hidden, [error.sum()]]) + decay * weights
        return float(np.logaddexp(0, np.where(y, -odds, odds)).sum() + decay @ weights**2 / 2), slope

    start = rng.normal(0, _START_SD, len(decay))
    options = {"maxiter": _MAX_STEPS, "ftol": 1e-6}
    return forward(minimize(loss_and_slope, start, jac=True, method="L-BFGS-B", options=options).x, design)[1]
