"""Find lines in a profile, and count them off as an evenly spaced lattice."""

from dataclasses import dataclass

import cv2
import numpy as np

from digitize.reader.common.arrays import Floats, Ints
from digitize.reader.common.compiled import compiled

# How far from its expected place a line may lie, as a share of the spacing.
_TOLERANCE = 0.2
_CLOSEST_LINES_PX = 4.0
# The thinnest lines of a poor copy keep about this share of the usual line's strength.
_FAINTEST = 0.06
_PATTERNS = np.array([(period, first) for period in range(2, 11) for first in range(period)])


@dataclass(frozen=True, eq=False)
class Peaks:
    position_px: Floats
    strength: Floats

    def __len__(self) -> int:
        return len(self.position_px)

    def between(self, low_px: float, high_px: float) -> "Peaks":
        inside = (self.position_px >= low_px) & (self.position_px <= high_px)
        return Peaks(self.position_px[inside], self.strength[inside])


@dataclass(frozen=True, eq=False)
class Lattice:
    """The lines that were seen, numbered in order. The numbers skip lines that were not seen."""

    index: Ints
    position_px: Floats
    strength: Floats

    @property
    def intervals(self) -> int:
        return int(self.index[-1] - self.index[0])

    @property
    def pitch_px(self) -> float:
        return float(np.median(np.diff(self.position_px) / np.diff(self.index)))

    @property
    def span_px(self) -> float:
        return float(self.position_px[-1] - self.position_px[0])

    @property
    def seen_share(self) -> float:
        return len(self.index) / (self.intervals + 1)

    def index_at(self, position_px: Floats | float) -> Floats:
        return _continued(position_px, self.position_px, self.index.astype(float), 1 / self.pitch_px)

    def flipped(self, size_px: int) -> "Lattice":
        return Lattice(
            self.intervals - self.index[::-1], size_px - 1 - self.position_px[::-1], self.strength[::-1]
        )

    def heavy_lines(self) -> tuple[int, int] | None:
        """Every how many lines a heavier one is printed, and the number of the first."""
        # A fold or a trace along a line makes it the strongest by far, which must not count for more.
        weight = np.log(np.minimum(self.strength, np.percentile(self.strength, 88)))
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


def _continued(at: Floats | float, known: Floats, values: Floats, slope: float) -> Floats:
    """Interpolate, and go on at a steady slope beyond both ends."""
    return np.asarray(np.interp(at, known, values) + slope * (at - np.clip(at, known[0], known[-1])))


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
    """The lattice that accounts for most peaks with the fewest empty places."""
    if len(peaks) < 4:
        return None
    weight = np.clip(peaks.strength / np.percentile(peaks.strength, 75) * 4, 0, 1)
    best, best_score = None, 2.0
    for pitch in _likely_pitches(peaks):
        for seed in _seeds(peaks, pitch):
            index, chosen = _walk(peaks.position_px, peaks.strength, seed, pitch)
            merit = weight[chosen] * _evenness(index, peaks.position_px[chosen], pitch)
            score = merit.sum() - 0.6 * (np.ptp(index) + 1 - len(index))
            if score > best_score and len(index) >= 4:
                best = Lattice(index - index[0], peaks.position_px[chosen], peaks.strength[chosen])
                best_score = score
    return best


def _evenness(index: Ints, position_px: Floats, pitch: float) -> Floats:
    """1 for a line just where its neighbours put it; less for noise, which falls anywhere."""
    share = (index[1:-1] - index[:-2]) / (index[2:] - index[:-2])
    error_px = position_px[1:-1] - position_px[:-2] - share * (position_px[2:] - position_px[:-2])
    evenness = np.ones(len(index))
    evenness[1:-1] = 1.3 / (1 + (error_px / max(0.9, 0.05 * pitch)) ** 4) - 0.3
    return evenness


def _likely_pitches(peaks: Peaks) -> list[float]:
    """The commonest spacings between all peaks, between the clear ones and between the strong ones."""
    strong = np.percentile(peaks.strength, 75)
    spacings = np.sort(
        np.concatenate(
            [np.diff(peaks.position_px[peaks.strength >= share * strong]) for share in (0, 0.15, 0.6)]
        )
    )
    spacings = spacings[spacings >= _CLOSEST_LINES_PX]
    pitches: list[float] = []
    while len(spacings) >= 2 and len(pitches) < 4:
        support = np.searchsorted(spacings, spacings * 1.08) - np.searchsorted(spacings, spacings * 0.92)
        alike = np.abs(spacings / spacings[np.argmax(support)] - 1) < 0.12
        pitches.append(float(np.median(spacings[alike])))
        spacings = spacings[~alike]
    return pitches


def _seeds(peaks: Peaks, pitch: float) -> list[int]:
    """Peaks with the most neighbours at whole spacings: a fold or a flat trace has none."""
    places = peaks.position_px[:, None] + pitch * np.array([-3, -2, -1, 1, 2, 3])
    nearest = np.rint(np.interp(places, peaks.position_px, np.arange(len(peaks)))).astype(int)
    close = np.clip(1 - np.abs(peaks.position_px[nearest] - places) / (_TOLERANCE * pitch), 0, 1)
    return [int(k) for k in np.argsort(-close.sum(axis=1))[:2]]


@compiled
def _walk(positions: Floats, strength: Floats, seed: int, pitch: float) -> tuple[Ints, Ints]:
    """From a seed outward, take the peak at each next place. The spacing may drift, as feed rollers slip.

    Gives the lines' numbers, and which peaks they are.
    """
    number, taken = np.zeros(len(positions), np.int64), np.zeros(len(positions), np.bool_)
    taken[seed] = True
    for direction in (1, -1):
        index, place, local_pitch, missed = 0, positions[seed], pitch, 0
        while positions[0] - pitch < place < positions[-1] + pitch and missed <= 8:
            index, place = index + direction, place + direction * local_pitch
            reach, best, best_merit = _TOLERANCE * local_pitch, -1, 0.0
            for peak in range(len(positions)):
                if abs(positions[peak] - place) < reach:
                    merit = strength[peak] ** 0.5 * (1.1 - abs(positions[peak] - place) / reach)
                    if merit > best_merit:
                        best, best_merit = peak, merit
            if best < 0:
                missed += 1
                continue
            number[best], taken[best], error = index, True, positions[best] - place
            # A faint peak may be noise, and must not lead the walk astray.
            trust = min(1.0, 3 * strength[best] / strength[seed])
            local_pitch += 0.2 * trust * direction * error / (missed + 1)
            place, missed = place + 0.7 * trust * error, 0
    return number[taken], np.flatnonzero(taken)
