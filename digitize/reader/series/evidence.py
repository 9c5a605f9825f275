"""The reasons why a strip's traces need a person's eye."""

import numpy as np
from scipy.ndimage import binary_closing

from analysis.common.stretches import runs
from digitize.reader.common.arrays import Floats, Mask
from digitize.reader.common.doubt import Doubt
from digitize.reader.tracks.track import Track, Tracks

_UNSURE = 0.5
# A stretch is worth a person's minute when it could hide or fake a dip, which lasts 15 s or more.
_LONG_S = 30
_MOST_UNSURE_SHARE = 0.08
# The contraction pen does not lift as the heart-rate pen does, so a gap in its trace is suspect.
_MOST_UC_GAP_SHARE = 0.08
_MOST_FHR_GAP_SHARE = 0.5
_NOISY = 0.15


def trace_doubts(name: str, tracks: Tracks, track: Track, x_mm: Floats) -> list[Doubt]:
    """`x_mm` holds the place of each second."""
    clarity = track.clarity
    if clarity is None:
        return []
    drawn = np.isfinite(tracks.at(track.values, x_mm))
    stray = tracks.holds_at(clarity.stray, x_mm)
    written_over = tracks.holds_at(clarity.written_over, x_mm)
    weak = drawn & (tracks.at(track.confidence, x_mm) < _UNSURE)
    unsure = weak | written_over | tracks.holds_at(clarity.faint, x_mm)
    covered = np.where(drawn, tracks.at(clarity.covered, x_mm), written_over)
    doubts = []
    for start, stop in _long_stretches(unsure | stray):
        if covered[start:stop].mean() > 0.2:
            code = "written-over"
        elif stray[start:stop].sum() > unsure[start:stop].sum():
            code = "stray-ink"
        else:
            code = "faint"
        doubts.append(Doubt.of(code, name=name).during(start, stop))
    share = (unsure | stray).sum() / max((drawn | unsure | stray).sum(), 1)
    if not doubts and share > _MOST_UNSURE_SHARE:
        doubts.append(Doubt.of("unclear", name=name, share=share))
    if clarity.noise > _NOISY:
        doubts.append(Doubt.of("low-contrast", name=name))
    return doubts


def gap_doubts(tracks: Tracks, x_mm: Floats) -> list[Doubt]:
    doubts = []
    lost = np.isnan(tracks.at(tracks.fhr.values, x_mm)).mean()
    if lost > _MOST_FHR_GAP_SHARE:
        doubts.append(Doubt.of("fhr-gaps", share=lost))
    if tracks.uc is not None:
        gaps = np.isnan(tracks.at(tracks.uc.values, x_mm))
        if gaps.mean() > _MOST_UC_GAP_SHARE:
            longest = max(runs(gaps), key=lambda run: run[1] - run[0])
            doubts.append(Doubt.of("uc-gaps", share=gaps.mean()).during(*longest))
    return doubts


def _long_stretches(doubtful: Mask) -> list[tuple[int, int]]:
    bridged = binary_closing(np.pad(doubtful, 10), np.ones(11))[10:-10]
    return [(start, stop) for start, stop in runs(bridged) if doubtful[start:stop].sum() >= _LONG_S]
