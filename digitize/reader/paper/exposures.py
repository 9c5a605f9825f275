"""Join a recording's stencil exposures by the numbers on their tapes."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import fields
from itertools import pairwise

import numpy as np

from digitize.reader.common.arrays import Floats, Mask
from digitize.reader.common.doubt import Doubt
from digitize.reader.results import Digitized, PageReading, Placement, Series
from stencils.stencil import EXPOSURE_S

# Two pictures of the same paper differ by more than this, in bpm or mmHg, only on steep strokes.
_ALIKE = 3.0
# Another stretch of even the calmest trace differs for longer than this share of the time.
_UNLIKE_SHARE = 0.1
# Less signal than this, in both pictures at once, proves nothing.
_COMPARED_S = 60
# In a gap these fields say "none"; all others are unknown.
_ZERO_IN_GAPS = ("confidence", "movement")


def join_exposures(readings: Sequence[PageReading]) -> Digitized:
    """One recording from its exposures, given in any order. Exposure n starts at second (n - 1) * 690."""
    pages: dict[int, list[int]] = defaultdict(list)
    doubts: list[Doubt] = []
    notes: list[str] = []
    for page, reading in enumerate(readings):
        if reading.exposure and reading.segments:
            pages[reading.exposure.number].append(page)
        elif reading.skipped:
            notes.append(f"{reading.label} was skipped: {reading.skipped}")
        else:
            doubts.append(
                Doubt(f"{reading.label} was left out: {reading.failure or 'its tape gave no number'}")
            )
    if not pages:
        return Digitized(None, doubts=tuple(doubts) or (Doubt("there is no exposure"),), notes=tuple(notes))

    columns = {
        field.name: np.full(max(pages) * EXPOSURE_S, 0.0 if field.name in _ZERO_IN_GAPS else np.nan)
        for field in fields(Series)
    }
    placements = []
    for before, number in pairwise([0, *sorted(pages)]):
        start_s = (number - 1) * EXPOSURE_S
        if number > before + 1:
            doubts.append(_missing(before + 1, number - 1))
        kept, *spares = sorted(pages[number], key=lambda page: _rank(readings[page]))
        segment = readings[kept].segments[0]
        for name, column in columns.items():
            values = getattr(segment.series, name)[:EXPOSURE_S]
            column[start_s : start_s + len(values)] = values
        placements.append(Placement(kept, 0, start_s, "tape"))
        doubts += [_located(doubt, start_s) for doubt in segment.doubts]
        for spare in spares:
            placements.append(Placement(spare, 0, start_s, "duplicate", EXPOSURE_S))
            both = f"{readings[kept].label} and {readings[spare].label} are both exposure {number}"
            if _agree(segment.series, readings[spare].segments[0].series):
                notes.append(f"{both} and agree; the first was used")
            else:
                doubts.append(_located(Doubt(f"{both} but disagree; the first was used"), start_s))
    return Digitized(Series(**columns), tuple(placements), tuple(doubts), tuple(notes))


def _missing(first: int, last: int) -> Doubt:
    text = f"exposure {first} is missing" if first == last else f"exposures {first} to {last} are missing"
    return Doubt(text, (first - 1) * EXPOSURE_S, last * EXPOSURE_S)


def _located(doubt: Doubt, start_s: int) -> Doubt:
    """In the recording's time. A doubt about a whole exposure concerns only that exposure's stretch."""
    if doubt.start_s is None or doubt.end_s is None:
        return Doubt(doubt.text, start_s, start_s + EXPOSURE_S)
    return doubt.shifted(start_s)


def _rank(reading: PageReading) -> tuple[int, int, str]:
    """Of several pictures of one exposure the least doubted comes first, then the fullest."""
    segment = reading.segments[0]
    return len(segment.doubts), int(np.isnan(segment.series.fhr_bpm).sum()), reading.label


def _agree(kept: Series, spare: Series) -> bool:
    pairs = [(kept.fhr_bpm, spare.fhr_bpm), (kept.uc_mmhg, spare.uc_mmhg)]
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
