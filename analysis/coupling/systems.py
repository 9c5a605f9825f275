"""Delayed linear systems of order 0, 1 and 2, at unit gain.

A shape is a row of the delay in s, the log of the natural frequency in Hz, and the log of the damping;
a system of order n has the first n + 1 of them. With w = 2π · frequency, H(s) is exp(-s · delay) times
1, w / (s + w), or w² / (s² + 2 · damping · w · s + w²).
"""

import itertools
import math
from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from analysis.common.arrays import Floats
from analysis.coupling.impulse import LAGS_S

ORDERS = (0, 1, 2)
LOWER = np.array([LAGS_S[0], math.log(0.003), math.log(0.2)])
UPPER = np.array([80.0, math.log(0.06), math.log(3.0)])
# A response runs on past the regression's last lag: cut off there, a late one would seem quicker.
MODEL_LAGS_S = np.arange(LAGS_S[0], 2 * len(LAGS_S) + LAGS_S[0], dtype=float)
_GRID_POINTS = ((101,), (51, 10), (26, 10, 6))


def responses(shapes: Floats, lags_s: Floats = MODEL_LAGS_S) -> Floats:
    """A row of impulse response for each shape."""
    time_s = lags_s - shapes[:, :1]
    if shapes.shape[1] == 1:
        return np.asarray(np.maximum(1 - np.abs(time_s), 0))
    omega = 2 * np.pi * np.exp(shapes[:, 1:2])
    if shapes.shape[1] == 2:  # it begins with a jump, so each second gets what falls within it
        before, after = (np.exp(-omega * np.maximum(time_s + half, 0)) for half in (-0.5, 0.5))
        return np.asarray(before - after)
    time_s, zeta = np.maximum(time_s, 0), np.exp(shapes[:, 2:])
    root = np.maximum(np.sqrt(np.abs(1 - zeta**2)), 1e-6)
    phase = omega * root * time_s
    swing = np.where(zeta < 1, np.sin(phase), np.sinh(phase))
    return np.asarray(omega / root * np.exp(-zeta * omega * time_s) * swing)


def first_minima_s(shapes: Floats, gains: Floats) -> Floats:
    """Of systems of order 2: the time of the first minimum; NaN if none lies among the regression's lags."""
    omega, zeta = 2 * np.pi * np.exp(shapes[:, 1]), np.exp(shapes[:, 2])
    root = np.maximum(np.sqrt(np.abs(1 - zeta**2)), 1e-9)
    swinging = np.arctan2(root, zeta) + np.pi * (gains > 0)
    creeping = np.where(gains < 0, np.arcsinh(root), np.nan)
    turn_s = np.where(zeta < 1, swinging, creeping) / (omega * root)
    time_s = shapes[:, 0] + turn_s
    return np.where(time_s <= LAGS_S[-1], time_s, np.nan)


@cache
def bank(order: int) -> tuple[Floats, Floats]:
    """Shapes on a grid from bound to bound, and their responses."""
    axes = [np.linspace(LOWER[i], UPPER[i], points) for i, points in enumerate(_GRID_POINTS[order])]
    shapes = np.array(list(itertools.product(*axes)))
    return shapes, responses(shapes)


def history(pressure: Floats) -> Floats:
    """For each second, the pressure at each of MODEL_LAGS_S; at rest outside the epoch."""
    padded = np.pad(pressure, (int(MODEL_LAGS_S[-1]), -LAGS_S[0]), constant_values=np.median(pressure))
    return sliding_window_view(padded, len(MODEL_LAGS_S))[:, ::-1]
