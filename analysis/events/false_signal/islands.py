"""Islands: the rate jumps away, stays away, and jumps back.

A true dip shows at least part of its fall or its recovery.
"""

import math

import numpy as np

from analysis.common.arrays import Floats, Ints
from analysis.events.baseline import rough_level

JUMP_BPM = 25.0  # from one known second to the next; the usual limit in the literature
LONGEST_ISLAND_S = 600  # a longer change of level is a new baseline, unless it is an exact octave
SPIKE_S = 10
FLANK_BPM = 10.0  # an island with an end this far above its floor shows a dip's flank
OCTAVE_TOLERANCE = 0.12  # in powers of two: 9%
OCTAVE_WITHIN_S = 5
MAX_ROUNDS = 8  # islands lie within islands


def find_islands(fhr_bpm: Floats) -> list[tuple[Ints, bool]]:
    """The seconds of each, and whether no heart could do that: a lone spike, or an exact octave."""
    rate, found = fhr_bpm.copy(), []
    level = rough_level(rate)
    for _ in range(MAX_ROUNDS):
        seconds = np.flatnonzero(np.isfinite(rate))
        cuts = np.flatnonzero(np.abs(np.diff(rate[seconds])) > JUMP_BPM) + 1
        pieces = np.split(seconds, cuts)
        islands = [(pieces[i - 1][-1], pieces[i], pieces[i + 1][0]) for i in range(1, len(pieces) - 1)]
        lengths = [len(island[1]) if _strays(rate, level, *island) else math.inf for island in islands]
        # Of two neighbours the shorter goes first: the longer may be an island only because of it.
        false = [
            island
            for i, island in enumerate(islands)
            if lengths[i] < math.inf and lengths[i] == min(lengths[max(0, i - 1) : i + 2])
        ]
        # Only now: between two halved stretches the true rate would look doubled.
        false = false or [island for island in islands if _octaves(rate, *island) == 1]
        if not false:
            break
        found += [(island[1], _is_spike(*island) or _octaves(rate, *island) != 0) for island in false]
        rate[np.concatenate([island[1] for island in false])] = np.nan
    return found


def _is_spike(last: int, piece: Ints, following: int) -> bool:
    return bool(piece[-1] - piece[0] < 2 and following - last <= 3)


def _strays(rate: Floats, level: Floats, last: int, piece: Ints, following: int) -> bool:
    """Whether a piece jumps away from the usual level and back, without looking like a dip's floor."""
    values, usual = rate[piece], level[piece[0]]
    into, out_of = values[0] - rate[last], rate[following] - values[-1]
    if into * out_of > 0:
        return False
    if _is_spike(last, piece, following):
        return True
    typical = float(np.median(values))
    if not abs(typical - usual) > abs((rate[last] + rate[following]) / 2 - usual):
        return False
    if len(piece) < SPIKE_S or _octaves(rate, last, piece, following):
        return True
    shows_flank = into < 0 and max(values[0], values[-1]) - typical >= FLANK_BPM
    returns = np.mean(np.abs(values - usual) < JUMP_BPM / 2) > 0.1
    return bool(piece[-1] - piece[0] <= LONGEST_ISLAND_S and not shows_flank and not returns)


def _octaves(rate: Floats, last: int, piece: Ints, following: int) -> int:
    """1 for a piece that is double the rate just before and after it, -1 for half, else 0."""
    if max(piece[0] - last, following - piece[-1]) > OCTAVE_WITHIN_S:
        return 0
    octaves = np.log2([rate[piece[0]] / rate[last], rate[piece[-1]] / rate[following]])
    return next((n for n in (-1, 1) if np.all(np.abs(octaves - n) < OCTAVE_TOLERANCE)), 0)
