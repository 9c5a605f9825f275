"""How the clock's seconds compare with the paper's, which may run fast or slow."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from digitize.reader.common.arrays import Floats
from digitize.reader.timeline.clock.chains import Clock, ClockFit
from digitize.reader.timeline.clock.ticks import BEAT_S, DAY_S, HOUR_S, Tick

# A drift is believed once it is plainly more than the error in the stamps' places.
_LEAST_DRIFT_MM = 2.0
_LEAST_DRIFT, _MOST_DRIFT = 0.002, 0.035
_MOST_SCATTER_MM = 1.0
_PLACE_MM = 1.5
_INTERVALS_S = (240, HOUR_S)
_AGREEING = 0.04
# The usual spacings of time lines differ by a fifth or more.
_TELLING = 0.15
# What a wrong speed or a wrong spacing of time lines makes of an interval.
_SIMPLE_RATIOS = (1 / 3, 1 / 2, 2 / 3, 3 / 2, 2, 3)


@dataclass(frozen=True)
class Pace:
    """The clock shows `lag_s` + `rate` * the paper's elapsed seconds, counted from its first midnight."""

    lag_s: float
    rate: float = 1.0

    def shown_s(self, elapsed_s: float) -> float:
        return self.lag_s + self.rate * elapsed_s


def fit_pace(chain: Sequence[Tick], clock: Clock, near_s: float, *, restarted: bool = False) -> Pace:
    """`near_s` is about what the clock shows at the first tick, and says which day that is."""
    x_mm = np.array([tick.x_mm for tick in chain])
    elapsed_s = np.array([clock.elapsed(tick.x_mm) for tick in chain])
    shown_s = np.array([tick.time_of_day_s for tick in chain], float)
    shown_s += DAY_S * np.round((near_s + elapsed_s - elapsed_s[0] - shown_s) / DAY_S)
    s_per_mm = clock.elapsed(x_mm[0] + 1) - elapsed_s[0]
    # A restart may fall in a round minute by chance.
    regular = [k for k in _regular(chain) if k or chain[0].has_seconds or not restarted]
    regular = max(_between_loose_joins(chain, regular, clock), key=len)
    rate = _rate(elapsed_s[regular], shown_s[regular], s_per_mm)
    # A stamp cuts its seconds off, so the clock is at least as late as each says, and the latest are exact.
    lags_s = shown_s - rate * elapsed_s
    exact = np.array([tick.has_seconds for tick in chain])
    telling = exact if exact.any() else lags_s >= lags_s.max() - _PLACE_MM * s_per_mm
    return Pace(float(np.median(lags_s[telling])), rate)


def _regular(chain: Sequence[Tick]) -> list[int]:
    """The ticks that keep one beat, and so were printed at the same second of their minutes."""
    steady = [k for k, tick in enumerate(chain) if tick.has_seconds or not (tick.lift or tick.at_start)]
    beats = Counter(chain[k].time_of_day_s % BEAT_S for k in steady)
    usual_s = max(beats, key=beats.__getitem__, default=0)
    return [k for k in steady if chain[k].has_seconds or chain[k].time_of_day_s % BEAT_S == usual_s]


def _between_loose_joins(chain: Sequence[Tick], regular: list[int], clock: Clock) -> list[list[int]]:
    """A page that lies a little off would pass for a drift of the paper."""
    groups = [regular[:1]]
    for earlier, later in pairwise(regular):
        if any(each.kind == "loose" for each in clock.breaks_between(chain[earlier], chain[later])):
            groups.append([])
        groups[-1].append(later)
    return groups


def _rate(elapsed_s: Floats, shown_s: Floats, s_per_mm: float) -> float:
    if len(elapsed_s) < 2 or np.ptp(elapsed_s) < _INTERVALS_S[0]:
        return 1.0
    line = np.polyfit(elapsed_s, shown_s, 1)
    drift = abs(line[0] - 1)
    scatter_mm = np.abs(np.polyval(line, elapsed_s) - shown_s).max() / s_per_mm
    drift_mm = drift * np.ptp(elapsed_s) / s_per_mm
    plain = drift_mm > _LEAST_DRIFT_MM and scatter_mm < max(_MOST_SCATTER_MM, drift_mm / 5)
    return float(line[0]) if plain and _LEAST_DRIFT < drift < _MOST_DRIFT else 1.0


def clocked_stretches(fit: ClockFit, clock: Clock) -> Iterator[tuple[float, float]]:
    """Between neighbours that are far enough apart to tell a speed or a spacing from the next likeliest."""
    for earlier, later in (pair for chain in fit.chains for pair in pairwise(chain)):
        by_clock_s = earlier.seconds_until(later)
        telling = by_clock_s >= _INTERVALS_S[0] and earlier.stamp and later.stamp
        if telling and abs(clock.lead_s(earlier, later)) + earlier.unsure_s(later) < _TELLING * by_clock_s:
            yield earlier.x_mm, later.x_mm


def regular_intervals(ticks: Sequence[Tick], clock: Clock) -> list[tuple[Tick, Tick]]:
    """Neighbours that lie a whole number of beats apart, with no sign of a stop between them."""
    return [
        (earlier, later)
        for earlier, later in pairwise(ticks)
        if _INTERVALS_S[0] <= earlier.seconds_until(later) <= _INTERVALS_S[1]
        and (earlier.seconds_until(later) % BEAT_S == 0 or (earlier.has_seconds and later.has_seconds))
        and later.x_mm > earlier.x_mm + _PLACE_MM
        and not clock.may_have_stopped(earlier, later)
    ]


def wrong_rate(ticks: Sequence[Tick], clock: Clock) -> tuple[float, int] | None:
    """If most intervals miss the paper's by one factor, beyond any drift: that factor, and their number."""
    ratios = [
        earlier.seconds_until(later) / (clock.elapsed(later.x_mm) - clock.elapsed(earlier.x_mm))
        for earlier, later in regular_intervals(ticks, clock)
    ]
    if not ratios:
        return None
    usual = sorted(ratios)[len(ratios) // 2]
    agreeing = [ratio for ratio in ratios if abs(ratio / usual - 1) < _AGREEING]
    simple = next((ratio for ratio in _SIMPLE_RATIOS if abs(usual / ratio - 1) < _AGREEING), None)
    if abs(usual - 1) < 2 * _MOST_DRIFT or len(agreeing) <= len(ratios) / 2:
        return None
    if len(agreeing) == 1 and (simple is None or len(ticks) > 2):
        return None
    return simple or float(np.mean(agreeing)), len(agreeing)
