"""A delayed second-order system fitted to an impulse response."""

import itertools
import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from analysis.arrays import Floats
from analysis.coupling.impulse import LAGS_S, FactoredInput, Regressions

# Bounds of the search, as (delay in s, log of the natural frequency in Hz, log of the damping).
_LOWER = np.array([LAGS_S[0], math.log(0.003), math.log(0.2)])
_UPPER = np.array([80.0, math.log(0.06), math.log(3.0)])
_GRID_POINTS = np.array([26, 10, 6])
_MOVES = np.array(list(itertools.product((0, -1, 1), repeat=3)))
_ROUNDS, _HALVINGS = 30, 6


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

    @property
    def t_min_s(self) -> float:
        """The time of the response's first minimum; NaN if it has none among the lags."""
        omega, zeta = 2 * math.pi * self.natural_frequency_hz, self.damping
        root = max(math.sqrt(abs(1 - zeta**2)), 1e-9)
        first_turn = (math.atan2(root, zeta) if zeta < 1 else math.asinh(root)) / (omega * root)
        if self.gain_bpm_per_mmhg > 0:
            first_turn += math.pi / (omega * root) if zeta < 1 else math.inf
        return self.delay_s + first_turn if self.delay_s + first_turn <= LAGS_S[-1] else math.nan


def fit_second_order(factored: FactoredInput, fits: Regressions) -> tuple[SecondOrder, float]:
    """The model nearest to the first output's response, and the variance it accounts for in per cent.

    Each kept component counts by its singular value, so the misfit is that of the predicted heart rate.
    """
    rank = fits.ranks[0]
    to_output = factored.components * factored.singular_values
    # A model has four parameters, which fewer components cannot settle.
    kept = slice(max(rank, 4))
    target = fits.projections[kept, 0]

    def best_of(shapes: Floats, responses: Floats) -> tuple[Floats, float]:
        outputs = responses @ to_output[:, kept]
        match, power = outputs @ target, (outputs**2).sum(axis=1) + 1e-12
        best = np.argmax(match**2 / power)
        return shapes[best], float(match[best] / power[best])

    shape, gain = best_of(*_bank())
    step, halvings = (_UPPER - _LOWER) / (_GRID_POINTS - 1) / 2, 0
    for _ in range(_ROUNDS):
        shapes = np.clip(shape + _MOVES * step, _LOWER, _UPPER)
        moved, gain = best_of(shapes, _unit_responses(shapes, LAGS_S.astype(float)))
        if np.array_equal(moved, shape):
            step, halvings = step / 2, halvings + 1
        shape = moved
        if halvings == _HALVINGS:
            break
    model = SecondOrder(gain, float(shape[0]), math.exp(shape[1]), math.exp(shape[2]))
    output = model.response(LAGS_S.astype(float)) @ to_output
    return model, float(100 * (2 * output @ fits.projections[:, 0] - output @ output) / fits.total[0])


@cache
def _bank() -> tuple[Floats, Floats]:
    axes = [np.linspace(*bounds) for bounds in zip(_LOWER, _UPPER, _GRID_POINTS, strict=True)]
    shapes = np.array(list(itertools.product(*axes)))
    return shapes, _unit_responses(shapes, LAGS_S.astype(float))


def _unit_responses(shapes: Floats, lags_s: Floats) -> Floats:
    time_s = np.maximum(lags_s - shapes[:, :1], 0)
    omega, zeta = 2 * np.pi * np.exp(shapes[:, 1:2]), np.exp(shapes[:, 2:])
    root = np.maximum(np.sqrt(np.abs(1 - zeta**2)), 1e-6)
    phase = omega * root * time_s
    return np.asarray(
        omega / root * np.exp(-zeta * omega * time_s) * np.where(zeta < 1, np.sin(phase), np.sinh(phase))
    )
