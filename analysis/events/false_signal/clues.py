"""What speaks for or against each few seconds of heart rate being the fetus's.

The trace is cut into pieces wherever it jumps or breaks off, as a transducer does not glide from one
heart to another. The pieces are cut into bits, and each bit gets a row of clues.
"""

from dataclasses import dataclass

import numpy as np

from analysis.common.arrays import Floats, Ints
from analysis.common.smoothing import moving_correlation, moving_mean
from analysis.events.baseline import running_median
from analysis.series import bridge

BIT_S = 6
CUTS = ((12.0, 2), (22.0, 20), (30.0, 600))  # a jump in bpm, or a gap in seconds: fine to coarse pieces
COINCIDES_BPM = 6.0
PULSE_DELAYS_S = (0, 5, 10, 15)  # an oximeter or a cuff trails the heart
UNKNOWN = 500.0  # stands in for a clue that cannot be had; beyond every real one


@dataclass(frozen=True, eq=False)
class Bits:
    """The known seconds of a trace, in bits."""

    rate_bpm: Floats
    mhr_bpm: Floats
    seconds: Ints
    bit: Ints
    """For each of `seconds`, its bit's number."""
    middle: Ints
    """For each bit, its middle's place among `seconds`."""
    pieces: tuple[Ints, ...]
    """For each of CUTS, the places among `seconds` at which a piece begins."""

    @classmethod
    def of(cls, rate_bpm: Floats, mhr_bpm: Floats) -> "Bits":
        seconds = np.flatnonzero(np.isfinite(rate_bpm))
        jump_bpm = np.abs(np.diff(rate_bpm[seconds], prepend=np.inf))
        gap_s = np.diff(seconds, prepend=seconds[0])
        pieces = tuple(np.flatnonzero((jump_bpm > jump) | (gap_s > gap)) for jump, gap in CUTS)
        into_piece = np.arange(len(seconds)) - np.repeat(pieces[0], np.diff(pieces[0], append=len(seconds)))
        begins = into_piece % BIT_S == 0
        first = np.flatnonzero(begins)
        middle = first + np.diff(first, append=len(seconds)) // 2
        return cls(rate_bpm, mhr_bpm, seconds, begins.cumsum() - 1, middle, pieces)

    def spread(self, of_bits: Floats) -> Floats:
        """A value for each second of the trace; NaN where it is lost."""
        values = np.full(len(self.rate_bpm), np.nan)
        values[self.seconds] = of_bits[self.bit]
        return values

    def at(self, series: Floats) -> Floats:
        return series[self.seconds[self.middle]]

    def piece_of(self, starts: Ints) -> Ints:
        return np.searchsorted(starts, self.middle, side="right") - 1

    def piece_mean(self, series: Floats, starts: Ints) -> Floats:
        """For each bit, the mean of what is known in its piece."""
        values = series[self.seconds]
        count = np.add.reduceat(np.isfinite(values).astype(float), starts)
        means = np.add.reduceat(np.nan_to_num(values), starts) / np.where(count > 0, count, np.nan)
        return np.asarray(means[self.piece_of(starts)])


def clues(bits: Bits, uc_mmhg: Floats) -> Floats:
    rate, known = bits.rate_bpm, np.isfinite(bits.rate_bpm)
    coincides = np.abs(rate - bits.mhr_bpm) < COINCIDES_BPM
    unbroken = moving_mean(known.astype(float), 61)
    # The fetus is likelier where the trace is whole, and away from the mother.
    trust = known * unbroken**2 * np.where(coincides, 0.02, 1) + 1e-6 * known
    level = running_median(bridge(rate), trust, 900)
    near_level = running_median(bridge(rate), trust, 150)
    step = np.minimum(np.abs(np.diff(rate, prepend=np.nan)), CUTS[0][0])
    usual_step = np.nanmean(step) + 0.1 if np.isfinite(step).any() else np.nan
    series = [
        rate,
        level,
        rate - level,
        rate - near_level,
        rate - np.percentile(rate[known], 80),
        moving_mean(rate, 121) - np.percentile(rate[known], 80),
        np.abs(np.abs(np.log2(rate / level)) - 1),
        unbroken,
        *(moving_mean(known.astype(float), width_s) for width_s in (15, 301)),
        *(moving_mean(step, width_s) / usual_step for width_s in (15, 91)),
        *(_jitter(rate, width_s) for width_s in (31, 181)),
        moving_correlation(rate, uc_mmhg, 241),
        *_of_mother(rate, bits.mhr_bpm),
    ]
    columns = [bits.at(values) for values in series]
    for starts in bits.pieces:
        columns += _of_pieces(bits, starts, level)
    return _rows(columns)


def _of_mother(rate: Floats, mhr_bpm: Floats) -> list[Floats]:
    has_mother = np.flatnonzero(np.isfinite(mhr_bpm))
    if not len(has_mother):
        return [np.full(len(rate), np.nan)] * 11
    mother, time_s = bridge(mhr_bpm), np.arange(len(rate))
    later = np.minimum(np.searchsorted(has_mother, time_s), len(has_mother) - 1)
    unheard_s = np.minimum(np.abs(has_mother[later] - time_s), np.abs(has_mother[later - 1] - time_s))
    steady, pulses = moving_mean(rate, 5) + 0 * rate, [_later(mhr_bpm, delay_s) for delay_s in PULSE_DELAYS_S]
    aparts = [np.minimum(np.abs(steady - pulse), 20) for pulse in pulses]
    usual = running_median(mother, np.isfinite(mhr_bpm).astype(float), 300)
    return [
        rate - mother,
        np.minimum(unheard_s, UNKNOWN).astype(float),
        *(np.fmin.reduce([moving_mean(apart, width_s) for apart in aparts]) for width_s in (7, 31, 121)),
        moving_mean(np.minimum(np.abs(rate - 2 * mother), 30), 15),
        rate - usual,
        moving_mean(np.minimum(np.abs(rate - usual), 40), 121),
        moving_mean(np.minimum(np.abs(rate - mother), 30), 61),
        *(
            np.fmax.reduce([moving_correlation(steady, p, width_s) for p in pulses[::2]])
            for width_s in (61, 241)
        ),
    ]


def _of_pieces(bits: Bits, starts: Ints, level: Floats) -> list[Floats]:
    values, away = bits.rate_bpm[bits.seconds], (bits.rate_bpm - level)[bits.seconds]
    ends = np.append(starts[1:], len(values)) - 1
    jumps = np.concatenate([[np.nan], values[starts[1:]] - values[ends[:-1]], [np.nan]])
    gaps_s = np.concatenate([[np.nan], bits.seconds[starts[1:]] - bits.seconds[ends[:-1]], [np.nan]])
    of_piece = [
        np.minimum(ends - starts + 1.0, UNKNOWN),
        *(jumps[:-1], jumps[1:], np.minimum(gaps_s[:-1], UNKNOWN), np.minimum(gaps_s[1:], UNKNOWN)),
        np.minimum.reduceat(np.abs(away), starts),
    ]
    piece = bits.piece_of(starts)
    mean_away = bits.piece_mean(bits.rate_bpm - level, starts)
    return [
        *(clue[piece] for clue in of_piece),
        mean_away,
        np.maximum(away[starts], away[ends])[piece] - mean_away,  # a dip shows a flank
        bits.piece_mean(np.minimum(np.abs(bits.rate_bpm - bits.mhr_bpm), 20), starts),
    ]


def _jitter(rate: Floats, width_s: int) -> Floats:
    """Steps over one second against steps over five. An adult's rate swings with each breath."""
    quick, slow = (np.minimum(np.abs(rate - _later(rate, lag_s)), 20) for lag_s in (1, 5))
    return (moving_mean(quick, width_s) + 0.1) / (moving_mean(slow, width_s) + 0.2)


def _later(values: Floats, delay_s: int) -> Floats:
    return np.append(values, np.full(delay_s, np.nan))[delay_s:]


def _rows(columns: list[Floats]) -> Floats:
    return np.nan_to_num(np.column_stack(columns), nan=UNKNOWN)
