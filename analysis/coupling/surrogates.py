"""Amplitude-adjusted Fourier surrogates (Theiler et al. 1992)."""

import numpy as np

from analysis.common.arrays import Floats


def aaft_surrogates(values: Floats, count: int, rng: np.random.Generator) -> Floats:
    """Rows that have the same values as `values` and nearly its spectrum, but random phases."""
    order = np.argsort(values, kind="stable")
    gaussian = np.empty((count, len(values)))
    gaussian[:, order] = np.sort(rng.standard_normal(gaussian.shape), axis=1)
    spectrum = np.fft.rfft(gaussian)
    shuffled = np.fft.irfft(spectrum * np.exp(2j * np.pi * rng.random(spectrum.shape)), len(values))
    surrogates = np.empty_like(shuffled)
    np.put_along_axis(surrogates, np.argsort(shuffled, axis=1), values[order][None], axis=1)
    return surrogates
