"""How much of the peaks' height a series kept, judged by the ink's own envelope."""

from collections.abc import Iterable

import numpy as np
from scipy.ndimage import maximum_filter1d, uniform_filter1d

from digitize.arrays import Floats
from digitize.results import AmplitudeCheck

# Heights are taken from the same moving average as the fluctuation of a dip's parameters.
_AVERAGE_S = 25
# Lower bumps are no higher than the roughness of an ink edge.
_LEAST_HEIGHT_BPM = 1.5
_FEWEST_PEAKS = 10


def check_amplitudes(
    fhr_bpm: Floats, time_s: Floats, highest_bpm: Floats, lowest_bpm: Floats
) -> AmplitudeCheck | None:
    """Compare a 1 Hz series with the highest and lowest places of the nib's centre at the finer `time_s`.

    A peak is the envelope's highest point within a second on either side; the series is credited with
    the higher of its two samples around it. Troughs count likewise.
    """
    known = np.isfinite(fhr_bpm)
    total, count = (
        uniform_filter1d(v, _AVERAGE_S, mode="constant") for v in (np.nan_to_num(fhr_bpm), known * 1.0)
    )
    average = total / np.maximum(count, 1e-6)
    second = np.floor(time_s).astype(int)
    inside = (second >= 0) & (second < len(fhr_bpm) - 1)
    window = 2 * max(round(1 / (time_s[1] - time_s[0])), 1) + 1
    shown, kept = [], []
    for sign, edge in ((1, highest_bpm), (-1, lowest_bpm)):
        level = np.nan_to_num(sign * edge, nan=-np.inf)
        tops = (level == maximum_filter1d(level, window)) & (level > np.roll(level, 1)) & inside
        at = second[tops]
        height = level[tops] - sign * average[at]
        sampled = np.maximum(sign * fhr_bpm[at], sign * fhr_bpm[at + 1]) - sign * average[at]
        clear = (height >= _LEAST_HEIGHT_BPM) & np.isfinite(sampled)
        shown.append(height[clear])
        kept.append(sampled[clear])
    heights = np.concatenate(shown)
    if len(heights) < _FEWEST_PEAKS:
        return None
    return AmplitudeCheck(float(np.concatenate(kept).sum() / heights.sum()), len(heights))


def pool_checks(checks: Iterable[AmplitudeCheck | None]) -> AmplitudeCheck | None:
    made = [check for check in checks if check]
    peaks = sum(check.peaks for check in made)
    return AmplitudeCheck(sum(check.kept * check.peaks for check in made) / peaks, peaks) if made else None
