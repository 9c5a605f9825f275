"""How much of the heart rate's swings a series kept, judged from the ink alone.

Heights are distances from the 25-second moving average, as in a dip's fluctuation, and are compared at the
series' own seconds: a tip that falls between two scan lines is no loss. docs/validation.md shows how
closely the check follows the true loss.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d, maximum_filter1d, uniform_filter1d

from digitize.reader.common.arrays import Floats
from digitize.reader.common.doubt import Doubt
from digitize.reader.results import AmplitudeCheck
from digitize.reader.sheet.calibration import Calibration
from digitize.reader.tracks.pen.envelope import Envelope, first_path
from digitize.reader.tracks.pen.fit import PenFit

_AVERAGE_S = 25
# Lower bumps are no higher than the roughness of an ink edge, and a share of them means nothing.
_LEAST_HEIGHT_BPM = 1.5
_FEWEST_PEAKS = 10
# The ink's edges alone overstate the swings, by less than this on 19 simulated strips in 20.
_OUTLINE_EXCESS = 1.15
# Fitted on simulated strips of 75 to 300 dpi; see `_hidden_share`.
_HIDDEN_PER_DETAIL = 0.8
# A study can bear a loss of 10%, and the estimate of it is uncertain by about 3%.
_LEAST_KEPT = 0.93
# From here on, most simulated strips have their fluctuation off by over 10%, upward as often as not.
_MOST_MERGED = 0.55
# Finer scans than this part no more strokes, for the nib is several pixels wide.
_FINE_DPI = 300


@dataclass(frozen=True, eq=False)
class Swings:
    """What the ink says of the pen's swings. Arrays have an entry for each second."""

    fitted: Floats
    """The path whose redrawn stroke matches the ink."""
    outlined: Floats
    """The path that the ink's two edges alone suggest, which would show up a fit that went astray."""
    peaks: int
    hidden: float
    """The fluctuation that coarse pixels hide even from the fit, as a share of that which is seen."""
    merged: float
    """The path's usual distance from the ink's middle, as a share of its fluctuation.

    It is 0 for a line and nears 1 for a solid band, inside which the pen may have been anywhere.
    """


def measure_swings(
    envelope: Envelope, pen: PenFit, at: Floats, value: Callable[[Floats], Floats], source_px: float
) -> Swings | None:
    """`at` is each second's column, `value` turns rows into bpm, `source_px` is a page pixel's size."""
    inked = np.isfinite(pen.path + envelope.upper)
    if inked.sum() < 2 or len(at) < 2:
        return None
    columns, per_second, inset = np.arange(len(inked)), float(at[1] - at[0]), pen.half_width_px
    path = np.where(inked, pen.path, np.nan)
    average = _average(path, per_second)
    swing_px = max(float(np.abs(path - average)[inked].mean()), 1e-6)
    upper, lower = (np.interp(columns, columns[inked], e[inked]) for e in (envelope.upper, envelope.lower))
    fitted, outlined = (
        value(np.interp(at, columns, np.where(inked, rows, np.nan)))
        for rows in (path, first_path(upper, lower, inset))
    )
    heights = value(upper + inset) - value(average), value(average) - value(lower - inset)
    return Swings(
        fitted,
        outlined,
        sum(_count_peaks(np.where(inked, height, 0), per_second) for height in heights),
        _hidden_share(path, pen.blur_px, source_px, swing_px),
        float(np.abs(path - envelope.centroid)[inked].mean()) / swing_px,
    )


def check_amplitudes(fhr_bpm: Floats, swings: Swings | None) -> AmplitudeCheck | None:
    """A 1 Hz series against the ink that it came from. Neither a flat trace nor a band can tell."""
    if swings is None or swings.peaks < _FEWEST_PEAKS or swings.merged > _MOST_MERGED:
        return None
    known = np.isfinite(fhr_bpm + swings.fitted)
    if known.sum() < _AVERAGE_S:
        return None
    series, fitted, outlined = (
        float(np.abs(values - _average(np.where(known, values, np.nan), 1))[known].mean())
        for values in (fhr_bpm, swings.fitted, swings.outlined)
    )
    drawn = max(fitted * (1 + swings.hidden), outlined / _OUTLINE_EXCESS, 1e-6)
    return AmplitudeCheck(series / drawn, swings.peaks)


def amplitude_doubts(swings: Swings | None, calibration: Calibration) -> list[Doubt]:
    """Whether this speed, nib and resolution can carry this trace's short-term variation."""
    if swings is None or swings.peaks < _FEWEST_PEAKS:
        return []
    dpi = 25.4 * min(calibration.mesh.px_per_mm)
    setting = f"at {calibration.speed_cm_min:g} cm/min and {dpi:.0f} dpi"
    if swings.merged > _MOST_MERGED:
        cause = f"{setting} the heart rate's strokes merge into a band, so its short-term variation is unsure"
    elif (check := check_amplitudes(swings.fitted, swings)) and check.kept < _LEAST_KEPT:
        cause = f"{setting} about {1 - check.kept:.0%} of the heart rate's short-term variation is lost"
    else:
        return []
    if dpi < 0.8 * _FINE_DPI:
        return [Doubt(f"{cause}; scan it again at {_FINE_DPI} dpi")]
    return [Doubt(f"{cause}; a finer scan will not help, so leave its fluctuation and Y out of a study")]


def pool_checks(checks: Iterable[AmplitudeCheck | None]) -> AmplitudeCheck | None:
    made = [check for check in checks if check]
    peaks = sum(check.peaks for check in made)
    return AmplitudeCheck(sum(check.kept * check.peaks for check in made) / peaks, peaks) if made else None


def _hidden_share(path: Floats, blur_px: float, source_px: float, swing_px: float) -> float:
    """The more detail is seen as fine as the blur, the more lies beyond it, each bit about a pixel high."""
    known = np.isfinite(path)
    total, count = (gaussian_filter1d(v, blur_px) for v in (np.nan_to_num(path), known * 1.0))
    detail_px = float(np.abs(path[known] - total[known] / count[known]).mean())
    return _HIDDEN_PER_DETAIL * detail_px * source_px / swing_px**2


def _average(values: Floats, per_second: float) -> Floats:
    size = round(_AVERAGE_S * per_second) | 1
    known = np.isfinite(values) * 1.0
    total, count = (uniform_filter1d(v, size, mode="constant") for v in (np.nan_to_num(values), known))
    return np.asarray(total / np.maximum(count, 1e-6))


def _count_peaks(height_bpm: Floats, per_second: float) -> int:
    """Points that are the highest within a second on either side."""
    highest = maximum_filter1d(height_bpm, 2 * max(round(per_second), 1) + 1)
    tops = (height_bpm == highest) & (height_bpm > np.roll(height_bpm, 1))
    return int((tops & (height_bpm >= _LEAST_HEIGHT_BPM)).sum())
