"""A time column that goes up in ones: does it count seconds, or samples? The contractions tell."""

import warnings
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.signal import find_peaks

from analysis.common.arrays import Floats
from analysis.events.contractions import MIN_HEIGHT_MMHG
from analysis.formats.times import RowTimes
from analysis.recording import Recording
from analysis.series import blur, bridge

# A contraction is about 45 s wide at half its height and comes every 2 to 5 minutes.
USUAL_WIDTH_S, WIDEST_S, FURTHEST_APART_S = 70, 100, 400
MIN_HILLS = 3
_SMOOTHING_S = 15.0  # merges the pushes of a contraction, also when it is drawn out fourfold
_STATED_SECONDS = "time_s"


def settle_counter(
    times: RowTimes, rate_hz: float | None, read_at: Callable[[Floats], Recording]
) -> Recording:
    """`read_at` gives the recording with its rows at the given times."""
    step_s = float(np.median(np.diff(times.time_s)))
    if step_s != 1:  # in ones of a minute or a millisecond, which no monitor samples at
        return read_at(times.time_s / step_s / rate_hz if rate_hz else times.time_s)
    as_seconds = read_at(times.time_s)
    width_s, apart_s = _hills(as_seconds.uc_mmhg)
    drawn_out = width_s > WIDEST_S and apart_s > FURTHEST_APART_S
    if rate_hz is None:
        if not drawn_out or times.counter == _STATED_SECONDS:
            return as_seconds
        doubt = (
            f"its contractions are {width_s:.0f} s wide and {apart_s / 60:.0f} min apart, "
            f"so {times.counter!r} may count samples; pass --rate with the samples a second, even if 1"
        )
        return replace(as_seconds, doubts=(doubt,))
    if rate_hz == 1:
        return as_seconds
    if not drawn_out and (width_s <= USUAL_WIDTH_S or times.counter == _STATED_SECONDS):
        note = f"{times.counter!r} was read as seconds, in spite of --rate"
        return replace(as_seconds, notes=(*as_seconds.notes, note))
    counted = read_at(times.time_s / rate_hz)
    return replace(counted, notes=(*counted.notes, f"{times.counter!r} counts samples, {rate_hz:g} a second"))


def _hills(uc_mmhg: Floats) -> tuple[float, float]:
    """The median width of the pressure's hills, however wide, and their median distance. NaN if few."""
    pressure = blur(np.nan_to_num(bridge(uc_mmhg)), _SMOOTHING_S)
    height = max(MIN_HEIGHT_MMHG, 0.2 * float(np.ptp(np.percentile(pressure, [5, 95]))))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # of plateaus wider than the window
        peaks, shape = find_peaks(pressure, prominence=height, width=0, wlen=1500)
    if len(peaks) < MIN_HILLS:
        return np.nan, np.nan
    return float(np.median(shape["widths"])), float(np.median(np.diff(peaks)))
