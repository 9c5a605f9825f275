"""How much of the heart rate's swings a series kept, judged from the ink alone.

Heights are distances from the 25-second moving average, as in a dip's fluctuation, and are compared at the
series' own seconds: a tip that falls between two scan lines is no loss. docs/validation.md shows how
closely the check follows the true loss.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter1d, uniform_filter1d

from analysis.common.smoothing import moving_mean
from digitize.reader.common.arrays import Floats
from digitize.reader.common.doubt import Doubt
from digitize.reader.sheet.calibration import Calibration
from digitize.reader.tracks.track import AmplitudeCheck, Pen, Tracks

_AVERAGE_S = 25
# Lower bumps are no higher than the roughness of an ink edge, and a share of them means nothing.
_LEAST_HEIGHT_BPM = 1.5
_FEWEST_PEAKS = 10
# The ink's edges alone overstate the swings, by less than this on 19 simulated strips in 20.
_OUTLINE_EXCESS = 1.15
# The more detail is seen as fine as the blur, the more lies beyond it, each bit about a pixel high.
# The factor was fitted on simulated strips of 75 to 300 dpi.
_HIDDEN_PER_DETAIL = 0.8
# A study can bear a loss of 10%, and the estimate of it is uncertain by about 3%.
_LEAST_KEPT = 0.93
# From here on, most simulated strips have their fluctuation off by over 10%, upward as often as not.
_MOST_MERGED = 0.55
# Finer scans than this part no more strokes, for the nib is several pixels wide.
_FINE_DPI = 300
_LEAST_DPI = 76
# Real pictures of under 76 dpi blur the pen by at least this. Enlarging one leaves the blur on the paper,
# and spreads it over more pixels than a scanner in focus does.
_COARSE_BLUR_MM = 0.13
_SHARP_BLUR_PX = 0.73
_SHOWN_S = 120
# On slower paper a dotted pen loses up to 13% of its swings, which its ink does not show.
_DOTS_APART_CM_MIN = 1.5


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


def measure_swings(tracks: Tracks, x_mm: Floats) -> Swings | None:
    """`x_mm` holds the place of each second."""
    track, outline = tracks.fhr, tracks.fhr.outline
    if outline is None or track.middle is None or len(x_mm) < 2:
        return None
    columns = tracks.column(x_mm)
    per_second = float(columns[1] - columns[0])
    part = slice(max(int(columns[0]), 0), int(columns[-1]) + 1)
    whole_path = np.where(np.isfinite(outline.path), track.values, np.nan).astype(float)
    path = whole_path[part]
    inked = np.isfinite(path)
    if inked.sum() < 2:
        return None
    average = _average(path, per_second)
    swing_bpm = max(float(np.abs(path - average)[inked].mean()), 1e-6)
    heights = outline.highest[part] - average, average - outline.lowest[part]
    return Swings(
        fitted=tracks.at(whole_path, x_mm),
        outlined=tracks.at(outline.path, x_mm),
        peaks=sum(_count_peaks(np.nan_to_num(height), per_second) for height in heights),
        hidden=_HIDDEN_PER_DETAIL * outline.unresolved_bpm2 / swing_bpm**2,
        merged=float(np.nanmean(np.abs(path - track.middle[part]))) / swing_bpm,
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


def detail_doubts(swings: Swings | None, calibration: Calibration, pen: Pen | None = None) -> list[Doubt]:
    """Whether this speed, nib and sharpness can carry this trace's short-term variation."""
    dpi = 25.4 * min(calibration.mesh.px_per_mm)
    if dpi < _LEAST_DPI:
        return [Doubt.of("coarse", sharpness=f"at {dpi:.0f} dpi")]
    coarse = []
    if pen and pen.blur_mm > max(_COARSE_BLUR_MM, _SHARP_BLUR_PX * 25.4 / dpi):
        coarse = [Doubt.of("coarse", sharpness=f"being enlarged or blurred, for all its {dpi:.0f} dpi")]
    if swings is None or swings.peaks < _FEWEST_PEAKS:
        return coarse
    setting = f"at {calibration.speed_cm_min:g} cm/min and {dpi:.0f} dpi"
    finer_helps = bool(coarse) or dpi < 0.8 * _FINE_DPI
    if swings.merged > _MOST_MERGED:
        cause = f"{setting} the heart rate's strokes merge into a band, so its short-term variation is unsure"
    elif pen and pen.dotted and calibration.speed_cm_min < _DOTS_APART_CM_MIN:
        cause = f"{setting} the dots of several beats pile up, so some short-term variation is lost"
        finer_helps = False
    elif not (check := check_amplitudes(swings.fitted, swings)) or check.kept >= _LEAST_KEPT:
        return coarse
    elif coarse or (finer_helps and check.kept * (1 + swings.hidden) > _LEAST_KEPT):
        return coarse or [Doubt.of("coarse", sharpness=setting)]
    else:
        cause = f"{setting} about {1 - check.kept:.0%} of the heart rate's short-term variation is lost"
    if finer_helps:
        advice = f"scan it again at {_FINE_DPI} dpi"
    else:
        advice = "a finer scan will not help, so leave its fluctuation and Y out of a study"
    lost = Doubt.of("variation-lost", cause=cause, advice=advice)
    return [lost.during(*_most_restless_s(swings.fitted)), *coarse]


def _most_restless_s(fhr_bpm: Floats) -> tuple[int, int]:
    steps = np.nan_to_num(np.abs(np.diff(fhr_bpm)))
    middle = int(np.argmax(uniform_filter1d(steps, _SHOWN_S, mode="constant")))
    return max(middle - _SHOWN_S // 2, 0), min(middle + _SHOWN_S // 2, len(fhr_bpm))


def pool_checks(checks: Iterable[AmplitudeCheck | None]) -> AmplitudeCheck | None:
    made = [check for check in checks if check and check.peaks]
    peaks = sum(check.peaks for check in made)
    return AmplitudeCheck(sum(check.kept * check.peaks for check in made) / peaks, peaks) if made else None


def _average(values: Floats, per_second: float) -> Floats:
    return moving_mean(values, round(_AVERAGE_S * per_second) | 1)


def _count_peaks(height_bpm: Floats, per_second: float) -> int:
    """Points that are the highest within a second on either side."""
    highest = maximum_filter1d(height_bpm, 2 * max(round(per_second), 1) + 1)
    tops = (height_bpm == highest) & (height_bpm > np.roll(height_bpm, 1))
    return int((tops & (height_bpm >= _LEAST_HEIGHT_BPM)).sum())
