"""The places on the joined paper at which time may have passed unrecorded."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from analysis.common.stretches import runs
from digitize.reader.common.arrays import Floats
from digitize.reader.paper.chain import Laid, Paper
from digitize.reader.paper.seams import common_spacing_mm

_STEP_MM = 1 / 6
# The contraction pen never lifts while the recorder runs, so even a short gap in both traces tells.
_LEAST_LIFT_MM = 0.8
# Less contraction trace than this before or after a gap is a speck on unwritten paper.
_WRITTEN_MM = 5.0
# In bpm or mmHg, beyond what the trace moves anyway in the columns on either side.
_LEAST_STEP, _SIDE_COLUMNS = 4.0, 18
_AT_ONCE_COLUMNS = 4


@dataclass(frozen=True)
class Break:
    kind: Literal["lift", "loose", "seam"]
    """Both pens lifted; two strips whose join is unproven, or that lack sheets; two that seem to meet."""
    left_mm: float
    right_mm: float
    laid: Laid
    """The strip that it lies on, or that begins with it."""
    grid_mm: tuple[float, float] | None = None
    """At a join: the spacing of the time lines, and how far those after it lie ahead of those before."""
    abrupt: bool = False
    """At a lift: the paper is bare, and a trace comes back at another level."""
    at_once: bool = False
    """At a lift: both pens stop together and start together, as a lost signal does only by chance."""


def find_breaks(paper: Paper) -> list[Break]:
    breaks = [lift for laid in paper.used for lift in _lifts(laid)]
    before = paper.used[0]
    for laid in paper.used[1:]:
        if laid.join != "overlap":
            apart = laid.left_mm - before.right_mm > _LEAST_LIFT_MM and laid.join != "abut"
            kind: Literal["loose", "seam"] = "loose" if laid.trouble or apart else "seam"
            spacing_mm = common_spacing_mm(before.leaf, laid.leaf)
            grid_mm = (spacing_mm, (laid.offset_mm - before.offset_mm) % spacing_mm) if spacing_mm else None
            breaks.append(Break(kind, min(before.right_mm, laid.left_mm), laid.left_mm, laid, grid_mm))
        before = max(before, laid, key=lambda each: each.right_mm)
    return sorted(breaks, key=lambda each: each.left_mm)


def _lifts(laid: Laid) -> list[Break]:
    x_mm = np.arange(laid.left_mm, laid.right_mm, _STEP_MM)
    fhr_bpm, uc_mmhg = laid.leaf.channels_at(x_mm - laid.offset_mm)
    tracks = laid.leaf.reading.tracks
    unwritten = np.isnan(fhr_bpm) & np.isnan(uc_mmhg)
    if tracks.second:
        unwritten &= np.isnan(tracks.at(tracks.second.readable, x_mm - laid.offset_mm))
    written_mm = np.cumsum(np.isfinite(uc_mmhg)) * _STEP_MM

    def is_abrupt(start: int, stop: int) -> bool:
        gap_mm = x_mm[start:stop] - laid.offset_mm
        clarities = [pen.clarity for pen in (tracks.fhr, tracks.uc) if pen and pen.clarity]
        obscured = [mask for each in clarities for mask in (each.hidden, each.written_over, each.faint)]
        bare = not any(tracks.holds_at(mask, gap_mm).any() for mask in obscured)
        return bare and any(_steps(values[:start], values[stop:]) for values in (fhr_bpm, uc_mmhg))

    def is_at_once(start: int, stop: int) -> bool:
        sides = np.s_[start - _AT_ONCE_COLUMNS : start], np.s_[stop : stop + _AT_ONCE_COLUMNS]
        return all(np.isfinite(values[side]).any() for values in (fhr_bpm, uc_mmhg) for side in sides)

    return [
        Break(
            "lift",
            float(x_mm[start]),
            float(x_mm[stop]),
            laid,
            None,
            is_abrupt(start, stop),
            is_at_once(start, stop),
        )
        for start, stop in runs(unwritten)
        if (stop - start) * _STEP_MM >= _LEAST_LIFT_MM
        and _WRITTEN_MM < written_mm[start] < written_mm[-1] - _WRITTEN_MM
    ]


def _steps(before: Floats, after: Floats) -> bool:
    sides = [side[np.isfinite(side)] for side in (before[-_SIDE_COLUMNS:], after[:_SIDE_COLUMNS])]
    if not all(map(len, sides)):
        return False
    return bool(abs(sides[1][0] - sides[0][-1]) > _LEAST_STEP + min(map(np.ptp, sides)))
