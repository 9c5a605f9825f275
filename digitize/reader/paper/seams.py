"""Where one strip continues another: by an overlap, or edge to edge."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from statistics import median_high
from typing import Literal

import numpy as np

from digitize.reader.common.arrays import Floats, Ints
from digitize.reader.common.doubt import Doubt
from digitize.reader.paper.chain import Leaf
from digitize.reader.sheet.calibration import Calibration

# Two readings of the same ink differ by about this, in bpm or mmHg, plus a share of the local slope.
_ALIKE = 0.35
_SLOPE_SHARE = 0.35
# Strips are compared on scan lines that lie about a second apart, and these count in such lines.
_MOST_COMPARED = 600
_LAGS = (-20, -10, -5, 5, 10, 20)
_SEAM_LINES = 6
# Natural log of the odds for an overlap. Neighbouring lines are not independent, hence so many.
_CONVINCING = 12.0
# The edge of cut paper is found to within this.
_EDGE_MM = 1.5
# A trace moves further than this across a cut only on the flank of a deep dip or a contraction.
_MOST_STEP = 8.0
_MIDDLE_CM_MIN = 2.0


@dataclass(frozen=True)
class Seam:
    offset_mm: float
    """The earlier strip's x at the later one's x = 0."""
    join: Literal["overlap", "abut"]
    trouble: Doubt | None = None
    in_step: bool = True
    """The grid goes on across it."""


@dataclass(frozen=True, eq=False)
class Sampled:
    """A strip's heart rate and contractions on evenly spaced scan lines."""

    lines: Calibration
    channels: tuple[Floats, Floats]

    @classmethod
    def of(cls, leaf: Leaf, step_mm: float) -> "Sampled":
        speed_cm_min = leaf.stated_cm_min or 6 * step_mm
        lines = Calibration.steady(leaf.reading.geometry, speed_cm_min)
        return cls(lines, leaf.channels_at(lines.scan_lines_mm))

    def __len__(self) -> int:
        return self.lines.seconds


class Seams:
    """Compares the strips of one recording, each pair once."""

    def __init__(self, leaves: Sequence[Leaf]) -> None:
        # A heart rate changes from second to second, so the likely speed says how densely to compare.
        speeds = [speed for leaf in leaves if (speed := leaf.likely_cm_min)]
        self.step_mm = median_high(speeds or [_MIDDLE_CM_MIN]) / 6
        self._sampled = cache(partial(Sampled.of, step_mm=self.step_mm))
        self.between = cache(self._between)
        self.traces_meet = cache(self._traces_meet)

    def _between(self, earlier: Leaf, later: Leaf) -> Seam:
        return _find_seam(self._sampled(earlier), self._sampled(later), later.name)

    def _traces_meet(self, earlier: Leaf, later: Leaf) -> list[bool | None]:
        return _traces_meet(self._sampled(earlier), self._sampled(later))

    def may_meet(self, earlier: Leaf, later: Leaf) -> bool:
        """A trace is seen to go on, and none to break off."""
        return {True} == set(self.traces_meet(earlier, later)) - {None}

    def overlap_offset_mm(self, one: Leaf, other: Leaf) -> float | None:
        """The one's x at the other's x = 0, if they show the same ink. Either may begin first."""
        ours, theirs = self._sampled(one), self._sampled(other)
        overlap = _find_overlap(ours, theirs)
        return None if overlap is None else float(ours.lines.x_mm(overlap[0])) - theirs.lines.start_mm


def _find_seam(earlier: Sampled, later: Sampled, name: str) -> Seam:
    def seam(line: int, join: Literal["overlap", "abut"], trouble: Doubt | None = None) -> Seam:
        return Seam(float(earlier.lines.x_mm(line)) - later.lines.start_mm, join, trouble)

    def unproven(why: str) -> Doubt:
        return Doubt.of("join-unproven", page=name, why=why)

    end = len(earlier)
    if earlier.lines.speed_cm_min != later.lines.speed_cm_min:
        return seam(end, "abut", unproven("the paper speed changes, so time may be missing"))
    if overlap := _find_overlap(earlier, later):
        line, rivalled = overlap
        if line < -_SEAM_LINES:
            return seam(end, "abut", Doubt.of("page-order", page=name))
        unsure = unproven("it overlaps the previous one, but by how much is unsure")
        return seam(max(line, 0), "overlap", unsure if rivalled else None)
    slack = round(_EDGE_MM / later.lines.mm_per_s)
    near = _in_step(earlier.lines, later.lines, np.arange(end - slack, end + slack + 1))
    if not len(near):
        why = "it neither overlaps the previous one nor continues its grid, so time may be missing or doubled"
        return replace(seam(end, "abut", unproven(why)), in_step=False)
    line = int(near[np.argmin(np.abs(near - end))])
    if all(_traces_meet(earlier, later)):
        return seam(line, "abut")
    why = "its traces are not seen to meet those of the previous one, so time may be missing"
    return seam(line, "abut", unproven(why))


def _find_overlap(earlier: Sampled, later: Sampled) -> tuple[int, bool] | None:
    """The earlier strip's line at the later one's first, and whether another fits nearly as well."""
    lines = _in_step(earlier.lines, later.lines, np.arange(-len(later), len(earlier)))
    odds = np.array([_overlap_odds(earlier, later, int(line)) for line in lines])
    if not odds.size or odds.max() < _CONVINCING:
        return None
    best = int(lines[np.argmax(odds)])
    rivals = odds[np.abs(lines - best) > 3]
    return best, bool(rivals.max(initial=0) > max(0.7 * odds.max(), _CONVINCING))


def _in_step(earlier: Calibration, later: Calibration, lines: Ints) -> Ints:
    """Those of the earlier strip's lines at which the later may begin if their time lines are to coincide."""
    spacing_mm = _common_mm(earlier.time_line_mm, later.time_line_mm)
    if spacing_mm is None:
        return lines
    offsets_mm = earlier.x_mm(lines.astype(float)) - later.start_mm
    apart_mm = (offsets_mm + spacing_mm / 2) % spacing_mm - spacing_mm / 2
    return np.asarray(lines[np.abs(apart_mm) < 0.51 * earlier.mm_per_s])


def common_spacing_mm(one: Leaf, other: Leaf) -> float | None:
    """Two strips of one paper lie a whole number of these apart."""
    return _common_mm(one.reading.geometry.time_line_mm, other.reading.geometry.time_line_mm)


def _common_mm(first_mm: float | None, second_mm: float | None) -> float | None:
    if first_mm is None or second_mm is None:
        return None
    # In sixths of a millimetre every usual spacing is whole.
    return math.gcd(round(6 * first_mm), round(6 * second_mm)) / 6


def _overlap_odds(earlier: Sampled, later: Sampled, line: int) -> float:
    """Log odds that the pages show the same ink here, against two stretches that merely run alike."""
    odds = 0.0
    for before, after in zip(earlier.channels, later.channels, strict=True):
        ours, theirs = before[max(line, 0) :], after[max(-line, 0) :]
        count = min(len(ours), len(theirs), _MOST_COMPARED)
        ours, theirs = ours[:count], theirs[:count]
        both = np.isfinite(ours + theirs)
        odds -= 0.2 * np.count_nonzero(np.isfinite(ours) != np.isfinite(theirs))
        if both.sum() < 4:
            continue
        slope = np.nan_to_num(np.abs(np.gradient((ours + theirs) / 2)), nan=3)[both]
        alike = _ALIKE + _SLOPE_SHARE * slope
        # A flat trace matches any flat trace, so only what varies can speak for an overlap.
        restless = np.minimum(_restlessness(ours[both]), _restlessness(theirs[both]))
        chance = np.maximum(restless, alike)
        distance = np.abs(ours - theirs)[both]
        ratio = chance / alike * np.exp(distance / chance - distance / alike)
        odds += float(np.log(0.9 * ratio + 0.1 - 0.07 * (distance > 4 * alike)).sum())
    return odds


def _restlessness(values: Floats) -> Floats:
    """For each line, how far two readings would lie apart if they were some lines out of step."""
    lagged = np.clip(np.arange(len(values)) + np.array(_LAGS)[:, None], 0, len(values) - 1)
    return np.asarray(np.abs(values - values[lagged]).mean(axis=0))


def _traces_meet(earlier: Sampled, later: Sampled) -> list[bool | None]:
    """For each trace, whether it goes on at about the level where it left off; None if it is not seen."""
    meets: list[bool | None] = []
    for before, after in zip(earlier.channels, later.channels, strict=True):
        ending, beginning = (
            v[np.isfinite(v)] for v in (before[-2 * _SEAM_LINES :], after[: 2 * _SEAM_LINES])
        )
        if min(len(ending), len(beginning)) < 3:
            meets.append(None)
            continue
        unrest = max(np.ptp(ending[-_SEAM_LINES:]), np.ptp(beginning[:_SEAM_LINES]))
        step = abs(np.median(ending[-3:]) - np.median(beginning[:3]))
        meets.append(bool(step <= min(2 + 1.5 * unrest, _MOST_STEP + unrest)))
    return meets
