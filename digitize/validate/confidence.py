"""Whether `confidence` means what it says: the heart rate's error at each level of it."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from digitize.validate.trials import Trial

EDGES = (0.0, 0.5, 0.7, 0.8, 0.9, 0.95, 0.98, 1.0)
CLOSE_BPM = 2.0
# With fewer, one stretch of one strip decides a level's figures.
_FEWEST_SECONDS = 100


@dataclass(frozen=True)
class Level:
    low: float
    high: float
    seconds: int
    confidence: float
    error_bpm: float
    close: float
    """The share of the seconds that are within `CLOSE_BPM` of the truth."""


def error_by_confidence(trials: Sequence[Trial]) -> list[Level]:
    """Over all strips, those past the paper's reach too. Levels with few seconds are left out."""
    read = [trial.pen for trial in trials if trial.pen.confidence is not None]
    pairs = [np.array([each.confidence, np.abs(each.fhr.read - each.fhr.true)]) for each in read]
    confidence, error_bpm = np.concatenate([np.empty((2, 0)), *pairs], axis=1)
    levels = []
    for low, high in pairwise(EDGES):
        at = (confidence > low) & (confidence <= high) & np.isfinite(error_bpm)
        if at.sum() >= _FEWEST_SECONDS:
            means = (float(each[at].mean()) for each in (confidence, error_bpm, error_bpm <= CLOSE_BPM))
            levels.append(Level(low, high, int(at.sum()), *means))
    return levels
