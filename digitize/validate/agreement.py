"""Compare a digitized series with the signals that were drawn."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter1d, uniform_filter1d

from digitize.arrays import Floats
from digitize.results import Series
from digitize.simulate.signals import RATE_HZ, Signals

_LEAST_FOUND = 0.85
_MOST_ERROR = 3.0
_MOST_INVENTED = 0.02
_NEAR_S = 2
_FEWEST_SECONDS = 30
# Errors count up to this in finding the shift, so that a few wild ones cannot decide it.
_WILD = 10.0


@dataclass(frozen=True, eq=False)
class Channel:
    """True and digitized values at the digitized seconds; NaN where either is missing."""

    true: Floats
    read: Floats
    found: float
    """Share of the drawn seconds that got a value."""

    @property
    def errors(self) -> Floats:
        return np.asarray((self.read - self.true)[np.isfinite(self.read + self.true)])

    @property
    def mean_error(self) -> float:
        errors = self.errors
        return float(np.abs(errors).mean()) if len(errors) >= _FEWEST_SECONDS else np.inf

    @property
    def swing(self) -> float:
        """Digitized fluctuation over true fluctuation. Averaging pulls it below 1."""
        return fluctuation(self.read + 0 * self.true) / max(fluctuation(self.true + 0 * self.read), 1e-9)


@dataclass(frozen=True)
class Agreement:
    shift_s: float
    """The true time of the series' second 0: a scan does not show it."""
    fhr: Channel
    uc: Channel
    invented: float
    """Share of the seconds that got a heart rate although none was drawn near them."""

    @property
    def right(self) -> bool:
        return self.invented <= _MOST_INVENTED and all(
            channel.found >= _LEAST_FOUND and channel.mean_error <= _MOST_ERROR
            for channel in (self.fhr, self.uc)
        )


def compare(signals: Signals, series: Series, *, most_shift_s: float = 30.0) -> Agreement:
    """One shift in time is fitted; nothing else is forgiven."""
    seconds = np.arange(len(series), dtype=float)
    pairs = ((signals.fhr_bpm, series.fhr_bpm), (signals.uc_mmhg, series.uc_mmhg))

    def at(drawn: Floats, time_s: Floats) -> Floats:
        return np.asarray(np.interp(time_s, signals.time_s, drawn, left=np.nan, right=np.nan))

    def cost(shift_s: float) -> float:
        errors = np.concatenate([read - at(drawn, seconds + shift_s) for drawn, read in pairs])
        errors = np.abs(errors[np.isfinite(errors)]).clip(max=_WILD)
        return float(errors.mean()) if len(errors) >= _FEWEST_SECONDS else np.inf

    shift_s = 0.0
    for reach_s, step_s in ((most_shift_s, 0.5), (0.5, 0.1), (0.1, 0.02)):
        shift_s = float(min(shift_s + np.arange(-reach_s, reach_s + step_s / 2, step_s), key=cost))
    channels = []
    for drawn, read in pairs:
        true = at(drawn, seconds + shift_s)
        drawn_s = np.isfinite(at(drawn, np.arange(shift_s % 1, signals.duration_s))).sum()
        channels.append(Channel(true, read, float(np.isfinite(true + read).sum() / max(drawn_s, 1))))
    near = maximum_filter1d(np.isfinite(signals.fhr_bpm), 2 * _NEAR_S * round(RATE_HZ) + 1)
    blank = np.interp(seconds + shift_s, signals.time_s, near, left=0, right=0) == 0
    return Agreement(shift_s, channels[0], channels[1], float((blank & np.isfinite(series.fhr_bpm)).mean()))


def fluctuation(values: Floats) -> float:
    """Mean distance from the 25-second moving average."""
    known = np.isfinite(values)
    total, count = (uniform_filter1d(v, 25, mode="constant") for v in (np.nan_to_num(values), known * 1.0))
    return float(np.abs(values - total / np.maximum(count, 1e-9))[known].mean()) if known.any() else np.nan
