"""Seconds whose heart rate is not the fetus's."""

import numpy as np

from analysis.arrays import Floats

PLAUSIBLE_BPM = (30.0, 250.0)


def drop_artefacts(fhr_bpm: Floats) -> Floats:
    """The heart rate with its false stretches emptied."""
    return np.where((fhr_bpm >= PLAUSIBLE_BPM[0]) & (fhr_bpm <= PLAUSIBLE_BPM[1]), fhr_bpm, np.nan)
