"""Find lines in a profile, and count them off as an evenly spaced lattice."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import cv2
import numpy as np

from digitize.reader.common.arrays import Floats, Ints, Mask
from digitize.reader.common.compiled import compiled

# How far from its expected place a line may lie, as a share of the spacing.
_TOLERANCE = 0.25
_MOST_DRIFT = 0.13
_CLOSEST_LINES_PX = 4.0
# The thinnest lines of a poor copy keep about this share of the usual line's strength.
_FAINTEST = 0.06
MISSING = -0.6
"""What an empty place counts, where a clear line in its place counts 1."""
_FAINT = -0.35
# Lattices are sought among all peaks, and among those with these shares of a strong one's strength.
_LEVELS = (0.0, 0.2, 0.5)
_MOST_PITCHES = 3
_MOST_SEEDS = 6
_FEWEST_LINES = 4
_MOST_LADDERS = 14
# A ladder with under this share of lines that a better one lacks only repeats that.
_NEW_LINES = 0.09
_PLAIN = 0.85
# The second share is for a short sheet, whose few heavy lines the first would level off with the folds.
_OUTLIERS = (0.11, 0.03)
_PATTERNS = np.array([(period, first) for period in range(2, 11) for first in range(period)])


@dataclass(frozen=True, eq=False)
class Peaks:
    position_px: Floats
    strength: Floats

    def __len__(self) -> int:
        return len(self.position_px)

    def only(self, chosen: Mask) -> "Peaks":
        return Peaks(self.position_px[chosen], self.strength[chosen])

    def between(self, low_px: float, high_px: float) -> "Peaks":
        return self.only((self.position_px >= low_px) & (self.position_px <= high_px))


@dataclass(frozen=True, eq=False)
class Lattice:
    """The lines that were seen, numbered in order. The numbers skip lines that were not seen."""

    index: Ints
    position_px: Floats
    strength: Floats
    merit: Floats
    """Up to 1 for a line that is clear and lies just where its neighbours put it."""

    @property
    def intervals(self) -> int:
        return int(self.index[-1] - self.index[0])

    @cached_property
    def pitch_px(self) -> float:
        return self.span_px / self.intervals

    @property
    def span_px(self) -> float:
        return float(self.position_px[-1] - self.position_px[0])

    @cached_property
    def merit_by_place(self) -> Floats:
        merit = np.full(self.intervals + 1, MISSING)
        merit[self.index - self.index[0]] = self.merit
        return merit

    @cached_property
    def score(self) -> float:
        return float(self.merit_by_place.sum())

    def index_at(self, position_px: Floats | float) -> Floats:
        return continued(position_px, self.position_px, self.index.astype(float), 1 / self.pitch_px)

    def position_at(self, index: Floats | float) -> Floats:
        return continued(index, self.index.astype(float), self.position_px, self.pitch_px)

    def only(self, chosen: Mask) -> "Lattice":
        """Some of the lines, numbered from 0 again."""
        index = self.index[chosen]
        return Lattice(index - index[0], self.position_px[chosen], self.strength[chosen], self.merit[chosen])

    def weights(self, outliers: float = _OUTLIERS[0]) -> Floats:
        """The logarithm of each line's strength, with this share of them at either end levelled off.

        A fold makes a line the strongest by far, and the paper's edge the faintest: neither may count more.
        """
        ranked, count = np.sort(self.strength), int(np.ceil(outliers * (len(self.index) - 1)))
        return np.asarray(np.log(np.clip(self.strength, ranked[count], ranked[-1 - count])))

    @cached_property
    def heavy_lines(self) -> tuple[int, int] | None:
        """Every how many lines a heavier one is printed, and the number of the first."""
        return next(filter(None, (self._pattern(self.weights(share)) for share in _OUTLIERS)), None)

    def _pattern(self, weight: Floats) -> tuple[int, int] | None:
        heavy = self.index % _PATTERNS[:, :1] == _PATTERNS[:, 1:]
        count, total = heavy.sum(axis=1), heavy @ weight
        enough = np.minimum(count, len(weight) - count) >= 3
        if not enough.any():
            return None
        count, total, rest = count[enough], total[enough], len(weight) - count[enough]
        contrast = total / count - (weight.sum() - total) / rest
        spread = np.sqrt(np.clip(weight.var() - contrast**2 * count * rest / len(weight) ** 2, 0, None))
        t_score = contrast / (spread + 0.03) / np.sqrt(1 / count + 1 / rest)
        period, first = _PATTERNS[enough][np.argmax(t_score)]
        return (int(period), int(first)) if t_score.max() > 3.5 else None


def continued(at: Floats | float, known: Floats, values: Floats, slope: float) -> Floats:
    """Interpolate, and go on at a steady slope beyond both ends."""
    beyond = np.minimum(at - known[0], 0) + np.maximum(at - known[-1], 0)
    return np.asarray(np.interp(at, known, values) + slope * beyond)


def find_lines(profile: Floats) -> Peaks:
    """Peaks that stand out from the valleys on both sides, placed to a fraction of a pixel."""
    smooth = cv2.GaussianBlur(profile.astype(np.float32)[None], (7, 1), 0.8)
    height = (smooth - cv2.morphologyEx(smooth, cv2.MORPH_OPEN, np.ones((1, 11), np.uint8)))[0]
    before, middle, after = smooth[0, :-2], smooth[0, 1:-1], smooth[0, 2:]
    at = np.flatnonzero((middle > before) & (middle >= after))
    if not len(at):
        return Peaks(np.zeros(0), np.zeros(0))
    strength = height[at + 1].astype(float)
    usual = np.median(strength[strength >= 0.25 * np.sort(strength)[-min(8, len(at))]])
    position = at + 1 + (after - before)[at] / (2 * (2 * middle - before - after)[at])
    clear = strength > max(_FAINTEST * usual, 0.004)
    return Peaks(position[clear], strength[clear])


def fit_lattice(peaks: Peaks) -> Lattice | None:
    """The lattice that accounts for most peaks with the fewest empty places, from end to end."""
    lattices = [lattice for lattice, _ in _walks(peaks) if lattice.score > 2]
    return max(lattices, key=lambda lattice: lattice.score * lattice.span_px**2, default=None)


def find_ladders(peaks: Peaks) -> list[Lattice]:
    """Every run of evenly spaced lines, the best first. A panel may show as several: fine and heavy lines."""
    trimmed = [_trimmed(lattice, seed) for lattice, seed in _walks(peaks)]
    ladders: list[Lattice] = []
    for ladder in sorted(trimmed, key=lambda ladder: -ladder.score):
        if len(ladder.index) >= _FEWEST_LINES and ladder.score > 2 and not _repeats(ladder, ladders):
            ladders.append(ladder)
    return ladders[:_MOST_LADDERS]


def _repeats(ladder: Lattice, others: list[Lattice]) -> bool:
    """Whether a better ladder has its lines: at the same spacing, or at a finer one that is plain to see."""
    lines = set(ladder.position_px.tolist())
    for other in others:
        if len(lines.difference(other.position_px.tolist())) >= _NEW_LINES * len(lines):
            continue
        if other.pitch_px > 0.8 * ladder.pitch_px:
            return True
        first, last = other.index_at(ladder.position_px[[0, -1]]).clip(0, other.intervals).astype(int)
        if other.merit_by_place[first : last + 1].mean() > _PLAIN:
            return True
    return False


def _trimmed(lattice: Lattice, seed: int) -> Lattice:
    """Without the ends at which the walk left its panel and picked up strays."""
    merit = lattice.merit_by_place
    before, after = (int(np.argmax(np.cumsum(side))) for side in (merit[seed::-1], merit[seed:]))
    return lattice.only((lattice.index >= seed - before) & (lattice.index <= seed + after))


def _walks(peaks: Peaks) -> Iterator[tuple[Lattice, int]]:
    """A lattice for each likely spacing and each place where it shows, with the line at which it began."""
    if len(peaks) < _FEWEST_LINES:
        return
    ranked = np.sort(peaks.strength)
    clear, strong = ranked[3 * len(ranked) // 4] / 4, ranked[-min(6, len(ranked))]
    for weakest in sorted({ranked[np.searchsorted(ranked, level * strong)] for level in _LEVELS}):
        some = peaks.only(peaks.strength >= weakest)
        for pitch in _likely_pitches(some):
            for lattice, seed in _walks_at(some, pitch, np.minimum(some.strength / clear, 1)):
                yield replace(lattice, merit=lattice.merit + _passed_over(lattice, peaks)), seed


def _passed_over(lattice: Lattice, peaks: Peaks) -> Floats:
    """For each line, what counts against it: the peaks beside it that are as strong, yet left out."""
    likeness = np.minimum(peaks.strength / np.sort(lattice.strength)[len(lattice.index) // 2], 1) ** 2
    total, at = np.cumsum(likeness), np.searchsorted(peaks.position_px, lattice.position_px)
    between = total[at[1:] - 1] - total[at[:-1]]
    return np.convolve(between, [MISSING / 2, MISSING / 2])


def _walks_at(peaks: Peaks, pitch: float, clarity: Floats) -> Iterator[tuple[Lattice, int]]:
    support = _neighbours(peaks, pitch) * clarity
    for _ in range(_MOST_SEEDS):
        seed = int(np.argmax(support))
        if support[seed] < 1.5:
            return
        local_pitch = _pitch_near(peaks, seed, pitch)
        numbers = _walk(peaks.position_px, peaks.strength, seed, local_pitch)
        chosen = np.flatnonzero(np.isfinite(numbers))
        index = numbers[chosen].astype(int)
        position_px = peaks.position_px[chosen]
        # Past an empty place the walk may be in another panel, which deserves a start of its own.
        skipped = index - np.arange(len(index))
        support[chosen[skipped == skipped[chosen == seed]]] = 0
        if len(index) >= _FEWEST_LINES:
            evenness = _evenness(index, chosen, position_px, local_pitch)
            merit = _FAINT + clarity[chosen] * (evenness - _FAINT)
            yield Lattice(index - index[0], position_px, peaks.strength[chosen], merit), -int(index[0])


def _pitch_near(peaks: Peaks, seed: int, pitch: float) -> float:
    """A screen rounds each line to a pixel, so that the commonest spacing need not be the mean one."""
    spacings = np.diff(peaks.position_px[max(seed - 4, 0) : seed + 5])
    alike = spacings[np.abs(spacings / pitch - 1) < 0.3]
    return float(alike.mean()) if len(alike) else pitch


def _evenness(index: Ints, peak: Ints, position_px: Floats, pitch: float) -> Floats:
    """1 for a line just where its neighbours put it; less for noise, which falls anywhere."""
    share = (index[1:-1] - index[:-2]) / (index[2:] - index[:-2])
    error_px = position_px[1:-1] - position_px[:-2] - share * (position_px[2:] - position_px[:-2])
    # A walk that passes over peaks, or places, has many chances to meet one, and must meet it closely.
    unbroken = (peak[2:] - peak[:-2] == 2) & (index[2:] - index[:-2] == 2)
    allowed_px = np.maximum(0.9, np.where(unbroken, _TOLERANCE, 0.06) * pitch)
    in_place = np.ones(len(index))
    in_place[1:-1] = 1 / (1 + (error_px / allowed_px) ** 4)
    # The walk also follows the next panel's lines if they are spaced much alike.
    lines = np.arange(len(index))
    before, after = np.maximum(lines - 2, 0), np.minimum(lines + 2, lines[-1])
    drift = (position_px[after] - position_px[before]) / (index[after] - index[before]) / pitch - 1
    return np.asarray(1.3 * in_place / (1 + (drift / _MOST_DRIFT) ** 8) - 0.3)


def _likely_pitches(peaks: Peaks) -> list[float]:
    """The commonest spacings between neighbours."""
    spacings = np.sort(np.diff(peaks.position_px))
    spacings = spacings[spacings >= _CLOSEST_LINES_PX]
    pitches: list[float] = []
    while len(spacings) >= 2 and len(pitches) < _MOST_PITCHES:
        support = np.searchsorted(spacings, spacings * 1.08) - np.searchsorted(spacings, spacings * 0.92)
        if support.max() < 2:
            break
        alike = np.abs(spacings / spacings[np.argmax(support)] - 1) < 0.12
        pitches.append(float(spacings[alike].mean()))
        spacings = spacings[~alike]
    return pitches


def _neighbours(peaks: Peaks, pitch: float) -> Floats:
    """How many peaks lie at whole spacings from each: a fold or a flat trace has none."""
    places = peaks.position_px[:, None] + pitch * np.array([-3, -2, -1, 1, 2, 3])
    nearest = np.rint(np.interp(places, peaks.position_px, np.arange(len(peaks)))).astype(int)
    close = np.maximum(1 - np.abs(peaks.position_px[nearest] - places) / (_TOLERANCE * pitch), 0)
    return np.asarray(close.sum(axis=1))


@compiled
def _walk(positions: Floats, strength: Floats, seed: int, pitch: float) -> Floats:
    """From a seed outward, take the peak at each next place. The spacing may drift, as feed rollers slip.

    Gives each peak's number as a line, or NaN.
    """
    number = np.zeros(len(positions))
    for peak in range(len(number)):
        number[peak] = 0 if peak == seed else np.nan
    for direction in (1, -1):
        index, place, local_pitch, missed, last = 0, positions[seed], pitch, 0, seed
        while positions[0] - pitch < place < positions[-1] + pitch and missed <= 8:
            index, place = index + direction, place + direction * local_pitch
            reach, best, best_merit = _TOLERANCE * local_pitch, -1, 0.0
            peak = last + direction
            while 0 <= peak < len(positions) and direction * (positions[peak] - place) < reach:
                off = abs(positions[peak] - place) / reach
                merit = math.sqrt(strength[peak]) * (1.1 - off)
                if off < 1 and merit > best_merit:
                    best, best_merit = peak, merit
                peak += direction
            if best < 0:
                missed += 1
                continue
            number[best], error = index, positions[best] - place
            # A faint peak may be noise, and must not lead the walk astray.
            trust = min(1.0, 3 * strength[best] / strength[seed])
            local_pitch += 0.2 * trust * direction * error / (missed + 1)
            place, missed, last = place + 0.6 * trust * error, 0, best
    return number
