"""Where one page of a strip continues another: by an overlap, or edge to edge."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from digitize.reader.common.arrays import Floats, Ints
from digitize.reader.results import Segment

# Two readings of the same ink differ by about this, in bpm or mmHg, plus a share of the local slope.
_ALIKE = 0.35
_SLOPE_SHARE = 0.35
_MOST_COMPARED_S = 600
_LAGS_S = (-20, -10, -5, 5, 10, 20)
# Natural log of the odds for an overlap. Neighbouring seconds are not independent, hence so many.
_CONVINCING = 12.0
# The edge of cut paper is found to within this.
_EDGE_MM = 1.5
_SEAM_S = 6
# A trace moves further than this across a cut only on the flank of a deep dip or a contraction.
_MOST_STEP = 8.0


@dataclass(frozen=True)
class Seam:
    offset_s: int
    """The earlier segment's second at the later one's second 0."""
    join: Literal["overlap", "abut"]
    trouble: str | None = None


def find_seam(earlier: Segment, later: Segment) -> Seam:
    length = len(earlier.series)
    if earlier.calibration.speed_cm_min != later.calibration.speed_cm_min:
        return Seam(length, "abut", "the paper speed changes, so time may be missing")
    offsets = _in_step(earlier, later, np.arange(-len(later.series), length))
    odds = np.array([_overlap_odds(earlier, later, int(offset)) for offset in offsets])
    if odds.size and odds.max() >= _CONVINCING:
        best = int(offsets[np.argmax(odds)])
        if best < -_SEAM_S:
            return Seam(length, "abut", "it seems to belong before the previous one; check the order")
        rivals = odds[np.abs(offsets - best) > 3]
        repeats = rivals.size and rivals.max() > max(0.7 * odds.max(), _CONVINCING)
        return Seam(
            max(best, 0),
            "overlap",
            "it overlaps the previous one, but by how much is unsure" if repeats else None,
        )
    slack_s = round(_EDGE_MM / later.calibration.mm_per_s)
    near = _in_step(earlier, later, np.arange(length - slack_s, length + slack_s + 1))
    if not len(near):
        return Seam(
            length,
            "abut",
            "it neither overlaps the previous one nor continues its grid, so time may be missing or doubled",
        )
    offset = int(near[np.argmin(np.abs(near - length))])
    meets = _traces_meet(earlier, later)
    return Seam(
        offset,
        "abut",
        None
        if meets
        else "its traces are not seen to meet those of the previous one, so time may be missing",
    )


def _in_step(earlier: Segment, later: Segment, offsets_s: Ints) -> Ints:
    """The offsets at which the two pages' time lines coincide."""
    first, second = earlier.calibration, later.calibration
    if first.time_line_mm is None or second.time_line_mm is None:
        return offsets_s
    # In sixths of a millimetre every usual spacing is whole.
    spacing_mm = math.gcd(round(6 * first.time_line_mm), round(6 * second.time_line_mm)) / 6
    apart_mm = (
        first.x_mm(offsets_s.astype(float)) - second.start_mm + spacing_mm / 2
    ) % spacing_mm - spacing_mm / 2
    return np.asarray(offsets_s[np.abs(apart_mm) < 0.51 * first.mm_per_s])


def _channels(segment: Segment) -> tuple[Floats, Floats]:
    return segment.series.fhr_bpm, segment.series.uc_mmhg


def _overlap_odds(earlier: Segment, later: Segment, offset_s: int) -> float:
    """Log odds that the pages show the same ink here, against two stretches that merely run alike."""
    odds = 0.0
    for before, after in zip(_channels(earlier), _channels(later), strict=True):
        ours, theirs = before[max(offset_s, 0) :], after[max(-offset_s, 0) :]
        count = min(len(ours), len(theirs), _MOST_COMPARED_S)
        ours, theirs = ours[:count], theirs[:count]
        both = np.isfinite(ours + theirs)
        odds -= 0.2 * np.count_nonzero(np.isfinite(ours) != np.isfinite(theirs))
        if both.sum() < 4:
            continue
        alike = _ALIKE + _SLOPE_SHARE * np.nan_to_num(np.abs(np.gradient((ours + theirs) / 2)), nan=3)[both]
        # A flat trace matches any flat trace, so only what varies can speak for an overlap.
        chance = np.maximum(_restlessness(ours[both], theirs[both]), alike)
        distance = np.abs(ours - theirs)[both]
        ratio = chance / alike * np.exp(distance / chance - distance / alike)
        odds += float(np.log(0.9 * ratio + 0.1 - 0.07 * (distance > 4 * alike)).sum())
    return odds


def _restlessness(ours: Floats, theirs: Floats) -> Floats:
    """For each second, how far apart the readings would lie if they were some seconds out of step."""
    changes = [
        np.mean(
            [np.abs(side - side[np.clip(np.arange(len(side)) + lag, 0, len(side) - 1)]) for lag in _LAGS_S],
            axis=0,
        )
        for side in (ours, theirs)
    ]
    return np.asarray(np.minimum(*changes))


def _traces_meet(earlier: Segment, later: Segment) -> bool:
    """Both traces are seen on both sides of the cut, and go on at about the level where they left off."""
    for before, after in zip(_channels(earlier), _channels(later), strict=True):
        ends = [side[np.isfinite(side)] for side in (before[-2 * _SEAM_S :], after[: 2 * _SEAM_S])]
        if min(map(len, ends)) < 3:
            return False
        unrest = max(np.ptp(ends[0][-_SEAM_S:]), np.ptp(ends[1][:_SEAM_S]))
        if abs(np.median(ends[0][-3:]) - np.median(ends[1][:3])) > min(2 + 1.5 * unrest, _MOST_STEP + unrest):
            return False
    return True
