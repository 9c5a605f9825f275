"""The reasons why a strip's traces need a person's eye. Each names the stretch to look at.

A second that is left empty misleads nobody, so it takes many of those. A wrong one does, so it takes few.
"""

import numpy as np
from scipy.ndimage import maximum_filter1d, uniform_filter1d

from analysis.common.stretches import bridged_runs, runs
from digitize.reader.common.arrays import Floats, Mask
from digitize.reader.common.doubt import Doubt
from digitize.reader.tracks.track import Track, Tracks

_UNSURE = 0.5
# An unsure line that leaves the course of the sure one by this much, for this long, could fake a dip.
_OFF_COURSE, _OFF_COURSE_S = 10.0, 9
# Contractions are slower, and only their timing and rough height are used.
_UC_OFF_COURSE_S = 20
# A whole dip or contraction could hide in this.
_LONG_S = 60
# Ink that runs beside an unbroken trace for this long may be another pen's.
_BESIDE_S = 90
_NEAR_A_LIFT_S = 5
# A recording that has lost 15% is no longer counted as right.
_MOST_UNCLEAR_SHARE = 0.1
# The contraction pen does not lift as the heart-rate pen does, so a gap in its trace is suspect.
_MOST_UC_GAP_SHARE = 0.12
_MOST_FHR_GAP_SHARE = 0.5
_LEAST_GAP_S = 30
_NOISY, _CLEAN = 0.15, 0.08
# The frame hides a pen that runs along it.
_OFF_EDGES_MMHG, _OTHER_LEVEL_MMHG, _BESIDE_GAP_S = (4.0, 96.0), 2.0, 5
# A longer gap can hold a whole contraction, so it is told whatever its cause.
_SHORT_LIFT_S = 60
# Pens that are this unsure just beside blank paper may have faded away, and not been switched off.
_FADING, _FADING_S = 0.7, 15


def trace_doubts(tracks: Tracks, x_mm: Floats) -> list[Doubt]:
    """`x_mm` holds the place of each second."""
    recorded = _recorded(tracks, x_mm)
    doubts = _unclear("heart-rate", tracks, tracks.fhr, x_mm, recorded, _OFF_COURSE_S)
    # Where only the second pen wrote, the first had lifted.
    gaps = _gaps(tracks, tracks.fhr, x_mm) & recorded & ~_drawn(tracks, tracks.second, x_mm)
    doubts += _too_many(gaps, recorded, _MOST_FHR_GAP_SHARE, "fhr-gaps")
    if tracks.uc:
        doubts += _unclear("contraction", tracks, tracks.uc, x_mm, recorded, _UC_OFF_COURSE_S)
        mother_alone = _drawn(tracks, tracks.second, x_mm) & ~_drawn(tracks, tracks.fhr, x_mm)
        gaps = _gaps(tracks, tracks.uc, x_mm) & recorded & ~mother_alone
        gaps &= ~_plainly_lifted(tracks, tracks.uc, x_mm)
        doubts += _too_many(gaps, recorded, _MOST_UC_GAP_SHARE, "uc-gaps")
    return doubts


def _unclear(
    name: str, tracks: Tracks, track: Track, x_mm: Floats, recorded: Mask, off_course_s: int
) -> list[Doubt]:
    clarity = track.clarity
    if clarity is None:
        return []
    values, drawn = tracks.at(track.readable, x_mm), _drawn(tracks, track, x_mm)
    stray, written_over, faint, contested = (
        tracks.holds_at(mask, x_mm)
        for mask in (clarity.stray, clarity.written_over, clarity.faint, clarity.contested)
    )
    covered = np.where(drawn, tracks.at(clarity.covered, x_mm), written_over)
    weak = drawn & (tracks.at(track.confidence, x_mm) < _UNSURE)
    # Left-over ink may be the trace only where the pen broke off.
    rivalled = stray & maximum_filter1d(~drawn, 2 * _NEAR_A_LIFT_S + 1)
    unsure = (weak | written_over | faint | rivalled) & recorded
    stretches = _stretches(unsure, _LONG_S) + _stretches(stray, _BESIDE_S)
    stretches += _stretches(_off_course(values, unsure), off_course_s, bridge_s=2)
    doubts = [
        Doubt.of("traces-meet").during(*each) for each in _stretches(contested, off_course_s, bridge_s=2)
    ]
    # What lies on the trace reaches as far as the line stays unsure or broken, not only where it strays.
    troubled = _stretches(unsure | (stray & ~drawn), 1)
    for start, stop in stretches:
        around = [each for each in troubled if each[0] < stop and start < each[1]]
        first_s, last_s = (
            min([start, *(each[0] for each in around)]),
            max([stop, *(each[1] for each in around)]),
        )
        if covered[start:stop].mean() > 0.2:
            code = "written-over"
        else:
            code = "stray-ink" if stray[start:stop].sum() > (weak | faint)[start:stop].sum() else "faint"
        doubts.append(Doubt.of(code, name=name).during(first_s, last_s))
    lost = (unsure & np.isnan(values)) | weak
    doubts = doubts or _too_many(lost, recorded, _MOST_UNCLEAR_SHARE, "unclear", name=name)
    if not doubts and clarity.noise > _NOISY:
        gaps = _gaps(tracks, track, x_mm) & recorded
        return _too_many(gaps, recorded, _MOST_UNCLEAR_SHARE, "low-contrast", name=name)
    return doubts


def _recorded(tracks: Tracks, x_mm: Floats) -> Mask:
    """False on blank paper, such as before and after a recording."""
    pens = [track for track in (tracks.fhr, tracks.second, tracks.uc) if track]
    recorded = np.any([_drawn(tracks, track, x_mm) for track in pens], axis=0)
    surest = np.max([tracks.at(track.confidence, x_mm) for track in pens], axis=0)
    for start, stop in runs(~recorded):
        beside = np.r_[surest[max(start - _FADING_S, 0) : start], surest[stop : stop + _FADING_S]]
        inner = start > 0 and stop < len(recorded) and stop - start < _LONG_S
        recorded[start:stop] = inner or (len(beside) > 0 and beside.mean() < _FADING)
    return np.asarray(recorded)


def _drawn(tracks: Tracks, track: Track | None, x_mm: Floats) -> Mask:
    return np.isfinite(tracks.at(track.values, x_mm)) if track else np.zeros(len(x_mm), bool)


def _gaps(tracks: Tracks, track: Track, x_mm: Floats) -> Mask:
    """Without those that a label or a hole explains."""
    hidden = tracks.holds_at(track.clarity.hidden, x_mm) if track.clarity else False
    return np.asarray(~(_drawn(tracks, track, x_mm) | hidden))


def _plainly_lifted(tracks: Tracks, uc: Track, x_mm: Floats) -> Mask:
    """Short gaps on clean, bare paper between sure ends. A pen that rests unseen keeps its level."""
    lifted, clarity = np.zeros(len(x_mm), bool), uc.clarity
    if clarity is None or clarity.noise > _CLEAN:
        return lifted
    values, confidence = tracks.at(uc.values, x_mm), tracks.at(uc.confidence, x_mm)
    inked = tracks.holds_at(clarity.faint | clarity.written_over | clarity.stray, x_mm)
    for start, stop in runs(np.isnan(values)):
        inside = start >= _BESIDE_GAP_S and stop + _BESIDE_GAP_S <= len(values)
        if inside and stop - start <= _SHORT_LIFT_S:
            ends = values[[start - 1, stop]]
            sure = (
                confidence[np.r_[start - _BESIDE_GAP_S : start, stop : stop + _BESIDE_GAP_S]].mean() > _FADING
            )
            off_the_edges = _OFF_EDGES_MMHG[0] < ends.min() and ends.max() < _OFF_EDGES_MMHG[1]
            bare = inked[start:stop].mean() < _MOST_UNCLEAR_SHARE
            lifted[start:stop] = sure and bare and off_the_edges and np.ptp(ends) > _OTHER_LEVEL_MMHG
    return lifted


def _off_course(values: Floats, unsure: Mask) -> Mask:
    """The unsure values that lie far from the line between their sure neighbours."""
    sure = np.flatnonzero(np.isfinite(values) & ~unsure)
    if not len(sure):
        return unsure
    course = np.interp(np.arange(len(values)), sure, values[sure])
    return np.asarray(np.abs(values - course) > _OFF_COURSE)


def _too_many(lost: Mask, recorded: Mask, most_share: float, code: str, **facts: object) -> list[Doubt]:
    """A doubt about the worst stretch, if over a share of the recording is lost."""
    share = lost.sum() / max(recorded.sum(), 1)
    if share <= most_share or lost.sum() < _LEAST_GAP_S:
        return []
    worst = int(np.argmax(uniform_filter1d(lost * 1.0, _LONG_S, mode="constant")))
    start, stop = min(_stretches(lost, 1), key=lambda run: max(run[0] - worst, worst - run[1]))
    return [Doubt.of(code, share=share, **facts).during(start, stop)]


def _stretches(doubtful: Mask, least_s: int, bridge_s: int = 10) -> list[tuple[int, int]]:
    return [run for run in bridged_runs(doubtful, bridge_s) if doubtful[slice(*run)].sum() >= least_s]
