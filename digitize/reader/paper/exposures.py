"""Lay a recording's stencil exposures out by the numbers on their tapes."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from digitize.reader.common.arrays import Floats, Mask
from digitize.reader.common.doubt import PaperDoubt
from digitize.reader.paper.chain import Laid, Leaf, Paper
from digitize.reader.sheet.calibration import SHORT_MM, Calibration
from stencils.stencil import EXPOSURE_S

# Two pictures of the same paper differ by more than this, in bpm or mmHg, only on steep strokes.
_ALIKE = 3.0
# Another stretch of even the calmest trace differs for longer than this share of the time.
_UNLIKE_SHARE = 0.1
# Less signal than this, in both pictures at once, proves nothing.
_COMPARED_S = 60
_STENCIL_CM_MIN = 2.0


def lay_exposures(leaves: Sequence[Leaf]) -> Paper:
    """In any order. Exposure n begins n - 1 windows from the paper's start."""
    by_number: defaultdict[int, list[Leaf]] = defaultdict(list)
    for leaf in leaves:
        by_number[leaf.exposure or 1].append(leaf)
    laid: list[Laid] = []
    doubts: list[PaperDoubt] = []
    notes: list[str] = []
    last_number, end_mm = 0, 0.0
    for number in sorted(by_number):
        kept, *spares = sorted(by_number[number], key=_rank)
        window_mm = EXPOSURE_S * _window(kept).mm_per_s
        left_mm = end_mm + (number - last_number - 1) * window_mm
        if number > last_number + 1:
            doubts.append(_missing(last_number + 1, number - 1, (end_mm, left_mm)))
        last_number, end_mm = number, left_mm + window_mm
        laid.append(_lay(kept, left_mm))
        for spare in spares:
            laid.append(replace(_lay(spare, left_mm), join="duplicate", overlap_mm=window_mm))
            both = f"{kept.name} and {spare.name} are both exposure {number}"
            if _agree(kept, spare):
                notes.append(f"{both} and agree; the first was used")
            else:
                doubts.append(PaperDoubt.of("exposure-doubled", (left_mm, end_mm), both=both))
    return Paper(tuple(laid), 0.0, end_mm - SHORT_MM, tuple(doubts), tuple(notes))


def _window(leaf: Leaf) -> Calibration:
    """A page that was numbered by hand may show more than a stencil's window."""
    whole = Calibration.steady(leaf.reading.geometry, leaf.likely_cm_min or _STENCIL_CM_MIN)
    return replace(whole, seconds=min(whole.seconds, EXPOSURE_S))


def _lay(leaf: Leaf, left_mm: float) -> Laid:
    window = _window(leaf)
    right_mm = left_mm + window.seconds * window.mm_per_s - SHORT_MM
    return Laid(leaf, left_mm - window.start_mm, right_mm, "tape")


def _missing(first: int, last: int, span_mm: tuple[float, float]) -> PaperDoubt:
    which = f"exposure {first} is" if first == last else f"exposures {first} to {last} are"
    return PaperDoubt.of("exposure-missing", span_mm, which=which)


def _rank(leaf: Leaf) -> tuple[int, int, str]:
    """Of several pictures of one exposure the least doubted comes first, then the fullest."""
    reading = leaf.reading
    doubts = len(reading.geometry.doubts) + len(reading.tracks.doubts)
    fhr_bpm, _ = _channels(leaf)
    return doubts, int(np.isnan(fhr_bpm).sum()), leaf.name


def _channels(leaf: Leaf) -> tuple[Floats, Floats]:
    return leaf.channels_at(_window(leaf).scan_lines_mm)


def _agree(kept: Leaf, spare: Leaf) -> bool:
    pairs = list(zip(_channels(kept), _channels(spare), strict=True))
    for ours, theirs in pairs:
        if np.isfinite(theirs).sum() - np.isfinite(ours).sum() > _UNLIKE_SHARE * EXPOSURE_S:
            return False  # The spare holds signal that would be lost.
    unlike = [_unlike(ours, theirs) for ours, theirs in pairs]
    compared = [seconds for seconds in unlike if len(seconds) >= _COMPARED_S]
    if not compared:
        return all(np.isfinite(values).sum() < _COMPARED_S for pair in pairs for values in pair)
    return all(seconds.mean() <= _UNLIKE_SHARE for seconds in compared)


def _unlike(ours: Floats, theirs: Floats) -> Mask:
    """For each second that both hold, whether they differ by more than half a second's slip explains."""
    length = min(len(ours), len(theirs))
    ours, theirs = ours[:length], theirs[:length]
    steps = np.nan_to_num(np.abs(np.diff(ours, prepend=np.nan, append=np.nan)))
    excess = np.abs(ours - theirs) - np.maximum(steps[:-1], steps[1:]) / 2
    return np.asarray(excess[np.isfinite(excess)] > _ALIKE)
