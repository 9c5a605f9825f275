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
