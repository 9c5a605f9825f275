"""The chance that a heart rate is within 2 bpm of what the pen wrote.

Clear ink is not enough: inside a band of merged strokes, or on an upright one, the value is still unsure.
`python -m training.confidence` fits the weights on simulated strips, and `ctg validate` checks them.
"""

import numpy as np
from scipy.ndimage import maximum_filter1d, uniform_filter1d

from digitize.reader.common.arrays import Floats
from digitize.reader.tracks.track import Outline, Track

WEIGHTS = (0.75, 3.73, 0.25, -0.78, -0.42, -0.47, 0.89, -0.68)
"""Of `signs`, for a score."""
SCORES = (-4, -1, 0, 1, 2, 3, 4, 6)
CHANCES = (0.475, 0.561, 0.618, 0.667, 0.842, 0.967, 0.989, 0.999)
"""What each score is worth. It is no logistic curve: even within a band, many a value is close by luck."""
# In columns of 1/12 mm: about a nib, a millimetre, and a stretch with several swings.
_NIB, _MILLIMETRE, _STRETCH = 3, 13, 61


def chance_of_being_close(track: Track, mm_per_s: float) -> Floats:
    """For each column. A track from format 1 keeps the confidence that was stored."""
    if track.outline is None:
        return track.confidence
    score = np.array(WEIGHTS) @ signs(track, track.outline, mm_per_s)
    chance = np.interp(score, SCORES, CHANCES)
    if track.clarity is not None:
        # Among other ink a neat line may be the wrong one, and then no luck brings it close.
        among_others = maximum_filter1d(track.clarity.stray | track.clarity.written_over, _STRETCH)
        chance = np.where(among_others, np.minimum(chance, track.confidence), chance)
    # At a stroke's end, the column beyond it must not drag the last second down.
    return np.where(np.isnan(track.values), np.nan, chance)


def signs(track: Track, outline: Outline, mm_per_s: float) -> Floats:
    """A row for each sign of error, and a column for each of the track's."""
    spread_bpm = np.nan_to_num(outline.highest - outline.lowest).clip(0)
    slope_bpm = np.nan_to_num(np.abs(np.gradient(track.values)))
    # The ink's two edges give a second opinion on the path.
    dissent_bpm = np.nan_to_num(np.abs(track.values - outline.path))
    steady = np.ones(len(track.values))
    return np.array(
        [
            steady,
            np.log(track.confidence.clip(1e-3)),
            np.log(1 + uniform_filter1d(spread_bpm, _MILLIMETRE)),
            np.log(0.2 + uniform_filter1d(slope_bpm, _NIB)),
            np.log(0.2 + uniform_filter1d(dissent_bpm, _MILLIMETRE)),
            np.log(0.1 + uniform_filter1d(dissent_bpm, _STRETCH)),
            steady * np.log(6 * mm_per_s),
            steady * np.log(track.pen.blur_mm if track.pen else 0.1),
        ]
    )
