"""Join the strips of a recording's pages, taken in order."""

from collections.abc import Sequence
from dataclasses import fields, replace

import numpy as np

from analysis.common.stretches import clock
from digitize.reader.common.doubt import Doubt
from digitize.reader.paper.seams import find_seam
from digitize.reader.results import BLANK, Digitized, PageReading, Placement, Segment, Series

_SEAM_MARGIN_S = 15


def join_pages(readings: Sequence[PageReading]) -> Digitized:
    placed: list[tuple[Placement, Segment]] = []
    doubts: list[Doubt] = []
    notes: list[str] = []
    passed_over: list[str] = []
    several = len(readings) > 1 or any(len(reading.segments) > 1 for reading in readings)
    for page, reading in enumerate(readings):
        if reading.failure:
            doubts.append(Doubt(f"{reading.label}: {reading.failure}"))
        elif reading.skipped:
            notes.append(f"{reading.label} was skipped: {reading.skipped}")
            passed_over += [reading.label] * (reading.skipped != BLANK)
        for strip, segment in enumerate(reading.segments):
            name = reading.label + (f" strip {strip + 1}" if len(reading.segments) > 1 else "")
            placement = Placement(page, strip, 0, "first")
            if placed:
                placement, trouble = _place(
                    placement, segment, *max(placed, key=lambda entry: _end_s(*entry))
                )
                if passed_over and placement.join == "abut":
                    trouble = f"nothing could be read on {passed_over[-1]} before it, so time may be missing"
                if trouble:
                    around = max(placement.start_s - _SEAM_MARGIN_S, 0), placement.start_s + _SEAM_MARGIN_S
                    doubts.append(Doubt(f"{name}: {trouble}", *around))
                how = f"overlaps by {placement.overlap_s} s" if placement.join == "overlap" else "abuts"
                notes.append(f"{name} {how} at {clock(placement.start_s)}")
            placed.append((placement, segment))
            passed_over = []
            for doubt in segment.doubts:
                named = (
                    replace(doubt, text=f"{name}: {doubt.text}")
                    if several and doubt.start_s is None
                    else doubt
                )
                doubts.append(named.shifted(placement.start_s))
    if not placed:
        reasons = [Doubt(f"{reading.label}: {reading.failure or reading.skipped}") for reading in readings]
        return Digitized(None, doubts=tuple(reasons) or (Doubt("there is no page"),))
    return Digitized(
        _lay_out(placed), tuple(placement for placement, _ in placed), tuple(doubts), tuple(notes)
    )


def _end_s(placement: Placement, segment: Segment) -> int:
    return placement.start_s + len(segment.series)


def _place(
    placement: Placement, segment: Segment, before: Placement, earlier: Segment
) -> tuple[Placement, str | None]:
    seam = find_seam(earlier, segment)
    overlap_s = min(len(earlier.series) - seam.offset_s, len(segment.series)) if seam.join == "overlap" else 0
    return replace(
        placement, start_s=before.start_s + seam.offset_s, join=seam.join, overlap_s=overlap_s
    ), seam.trouble


def _lay_out(placed: list[tuple[Placement, Segment]]) -> Series:
    """In an overlap, each second comes from the page on which it lies further from the edge."""
    seconds = max(_end_s(*entry) for entry in placed)
    columns = {field.name: np.full(seconds, np.nan) for field in fields(Series)}
    depth = {name: np.full(seconds, -1) for name in columns}
    for placement, segment in placed:
        span = slice(placement.start_s, _end_s(placement, segment))
        inward = np.minimum(np.arange(len(segment.series)), np.arange(len(segment.series))[::-1])
        for name, column in columns.items():
            leader = getattr(segment.series, "fhr_bpm" if name == "confidence" else name)
            better = np.isfinite(leader) & (inward > depth[name][span])
            column[span][better], depth[name][span][better] = (
                getattr(segment.series, name)[better],
                inward[better],
            )
    for name in ("confidence", "movement"):
        columns[name] = np.nan_to_num(columns[name])
    return Series(**columns)
