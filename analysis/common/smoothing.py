"""Means of series that have gaps."""

import numpy as np
from scipy.ndimage import uniform_filter1d

from analysis.common.arrays import Floats


def moving_mean(values: Floats, width: int) -> Floats:
    """The mean of what is known in a centred window of `width` samples; NaN where nothing is."""
    known = np.isfinite(values)
    total = uniform_filter1d(np.where(known, values, 0.0), width, mode="constant")
    share = uniform_filter1d(known.astype(float), width, mode="constant")
    return np.asarray(total / np.where(share > 0.5 / width, share, np.nan))


def moving_correlation(first: Floats, second: Floats, width: int) -> Floats:
    """Over the samples known in both. Each variance counts as 1 more, so a flat series follows nothing."""
    both = np.isfinite(first + second)
    x, y = np.where(both, first, np.nan), np.where(both, second, np.nan)
    mean_x, mean_y, xx, yy, xy = (moving_mean(values, width) for values in (x, y, x * x, y * y, x * y))
    variances = (np.abs(xx - mean_x**2) + 1) * (np.abs(yy - mean_y**2) + 1)
    return np.asarray((xy - mean_x * mean_y) / np.sqrt(variances))
