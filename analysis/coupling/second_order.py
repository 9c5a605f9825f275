"""A delayed second-order system fitted to an impulse response."""

import itertools
import math
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.optimize import leastsq

from analysis.common.arrays import Floats
from analysis.coupling.impulse import LAGS_S, FactoredInput, Regressions

# Bounds of the search, as (delay in s, log of the natural frequency in Hz, log of the damping).
_LOWER = np.array([LAGS_S[0], math.log(0.003), math.log(0.2)])
_UPPER = np.array([80.0, math.log(0.06), math.log(3.0)])
_GRID_POINTS = np.array([26, 10, 6])
_MAX_EVALUATIONS = 100
_PARAMETERS = 4
_LAGS_S = np.arange(LAGS_S[0], 2 * len(LAGS_S) + LAGS_S[0], dtype=float)


@dataclass(frozen=True)
class SecondOrder:
    """H(s) = gain · exp(-s · delay) · w² / (s² + 2 · damping · w · s + w²), with w = 2π · frequency."""

    gain_bpm_per_mmhg: float
    delay_s: float
    natural_frequency_hz: float
    damping: float

    def response(self, lags_s: Floats) -> Floats:
        shape = np.array([[self.delay_s, math.log(self.natural_frequency_hz), math.log(self.damping)]])
        return np.asarray(self.gain_bpm_per_mmhg * _unit_responses(shape, lags_s)[0])

    def output(self, pressure: Floats) -> Floats:
        return _history(pressure) @ self.response(_LAGS_S)

    @property
    def t_min_s(self) -> float:
        """The time of the response's first minimum; NaN if it has none among the lags."""
        omega, zeta = 2 * math.pi * self.natural_frequency_hz, self.damping
        root = max(math.sqrt(abs(1 - zeta**2)), 1e-9)
        first_turn = (math.atan2(root, zeta) if zeta < 1 else math.asinh(root)) / (omega * root)
        if self.gain_bpm_per_mmhg > 0:
            first_turn += math.pi / (omega * root) if zeta < 1 else math.inf
        return self.delay_s + first_turn if self.delay_s + first_turn <= LAGS_S[-1] else math.nan


def fit_second_order(pressure: Floats, factored: FactoredInput, fits: Regressions) -> SecondOrder:
    """The model whose output would have given the first output's impulse response.

    The two are compared in the kept components, each weighted by its singular value. The model's
    response runs on past the regression's last lag: cut off there, a late one would seem quicker.
    """
    kept = slice(max(fits.ranks[0], _PARAMETERS))
    left_vectors = factored.lagged @ factored.components[:, kept] / factored.singular_values[kept]
    # Zeros, which change nothing, pad an input that has fewer components than the model has parameters.
    to_kept = np.pad(_history(pressure)[factored.seconds].T @ left_vectors, ((0, 0), (0, _PARAMETERS)))
    target = np.pad(fits.projections[kept, 0], (0, _PARAMETERS))

    def misfit(shape: Floats) -> Floats:
        return _scaled(_unit_responses(np.clip(shape, _LOWER, _UPPER)[None]) @ to_kept, target)[1].ravel()

    shapes, responses = _bank()
    errors = (_scaled(responses @ to_kept, target)[1] ** 2).sum(axis=1)
    # A short delay with a slow rise looks much like a longer one with a quick rise, so both are tried.
    overdamped = shapes[:, 2] > 0
    starts = [shapes[side][errors[side].argmin()] for side in (~overdamped, overdamped)]
    refined = [
        leastsq(misfit, start, ftol=1e-4, maxfev=_MAX_EVALUATIONS, full_output=True)[0] for start in starts
    ]
    shape = np.clip(min(refined, key=lambda shape: float((misfit(shape) ** 2).sum())), _LOWER, _UPPER)
    gain = float(_scaled(_unit_responses(shape[None]) @ to_kept, target)[0][0])
    return SecondOrder(gain, float(shape[0]), math.exp(shape[1]), math.exp(shape[2]))


def _history(pressure: Floats) -> Floats:
    """For each second, the pressure at each of the model's lags; at rest outside the epoch."""
    padded = np.pad(pressure, (int(_LAGS_S[-1]), -LAGS_S[0]), constant_values=np.median(pressure))
    return sliding_window_view(padded, len(_LAGS_S))[:, ::-1]


def _scaled(outputs: Floats, target: Floats) -> tuple[Floats, Floats]:
    """For each row, the gain that brings it nearest to the target, and what is then left."""
    gains = outputs @ target / ((outputs**2).sum(axis=1) + 1e-12)
    return gains, target - gains[:, None] * outputs


@cache
def _bank() -> tuple[Floats, Floats]:
    axes = [np.linspace(*bounds) for bounds in zip(_LOWER, _UPPER, _GRID_POINTS, strict=True)]
    shapes = np.array(list(itertools.product(*axes)))
    return shapes, _unit_responses(shapes)


def _unit_responses(shapes: Floats, lags_s: Floats = _LAGS_S) -> Floats:
    time_s = np.maximum(lags_s - shapes[:, :1], 0)
    omega, zeta = 2 * np.pi * np.exp(shapes[:, 1:2]), np.exp(shapes[:, 2:])
    root = np.maximum(np.sqrt(np.abs(1 - zeta**2)), 1e-6)
    phase = omega * root * time_s
    return np.asarray(
        omega / root * np.exp(-zeta * omega * time_s) * np.where(zeta < 1, np.sin(phase), np.sinh(phase))
    )
