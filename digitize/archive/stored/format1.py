"""Readings and doubts as format 1 stored them: sampled at one speed, and without codes."""

from dataclasses import dataclass, replace

import numpy as np

from digitize.reader.common.arrays import Floats
from digitize.reader.common.doubt import Doubt
from digitize.reader.paper.chain import StripReading
from digitize.reader.print.findings import Print
from digitize.reader.results import PageReading
from digitize.reader.series.segment import Segment
from digitize.reader.sheet.geometry import Exposure
from digitize.reader.tracks.track import Track, Tracks

# Words that tell each of format 1's doubts from those after it.
_CODES = {
    "manifest": "manifest",
    "too coarse": "coarse",
    "short-term variation": "variation-lost",
    "cm/min": "speed-conflict",
    "time lines were taken": "time-lines",
    "scale was taken": "scale-unsure",
    "numbers are too unclear": "numbers-unclear",
    "two heart rates": "whose-trace",
    "traces meet": "traces-meet",
    "tape": "tape",
    "out of true": "stencil-bent",
    "dot": "stencil-dots",
    "clicked point": "clicked-points",
    "more chart paper": "strips-unread",
    "strips on the page": "strips-unread",
    "could not be followed": "grid-lost",
    "off the fitted grid": "grid-misfit",
    "no contraction panel": "no-uc-panel",
    "handwriting": "written-over",
    "ink beside": "stray-ink",
    "too faint": "faint",
    "many short stretches": "unclear",
    "hardly stands out": "low-contrast",
    "no heart rate was found": "fhr-gaps",
    "no contraction trace": "uc-gaps",
}
# The timeline raises this one anew from the stored options.
_STENCIL_CONFLICT = "it was read at its stencil's"


@dataclass(frozen=True)
class Reading:
    label: str
    segments: tuple[Segment, ...] = ()
    exposure: Exposure | None = None
    skipped: str | None = None
    failure: str | None = None

    def migrated(self) -> PageReading:
        strips = tuple(map(strip_of, self.segments))
        return PageReading(self.label, strips, self.exposure, self.skipped, self.failure)


def code_of(text: str) -> str:
    return next((code for words, code in _CODES.items() if words in text), "other")


def strip_of(segment: Segment) -> StripReading:
    """Its seconds become columns of paper, so that sampling them again gives the same series."""
    series = segment.series
    calibration = replace(segment.calibration, doubts=_coded(segment.calibration.doubts))
    of_pens = [doubt for doubt in _coded(segment.doubts) if doubt not in calibration.doubts]

    def plain(values: Floats) -> Track:
        return Track(values, np.ones(len(values)))

    tracks = Tracks(
        calibration.start_mm,
        calibration.mm_per_s,
        fhr=Track(series.fhr_bpm, series.confidence, segment.nib_mm),
        second=plain(series.fhr2_bpm),
        uc=plain(series.uc_mmhg),
        movement=series.movement > 0,
        doubts=tuple(map(calibration.on_paper, of_pens)),
        amplitude=segment.amplitude,
    )
    return StripReading(calibration.geometry, tracks, Print(), calibration.speed_cm_min)


def _coded(doubts: tuple[Doubt, ...]) -> tuple[Doubt, ...]:
    kept = [doubt for doubt in doubts if not doubt.text.startswith(_STENCIL_CONFLICT)]
    return tuple(
        replace(doubt, code=code_of(doubt.text)) if doubt.code == "other" else doubt for doubt in kept
    )
