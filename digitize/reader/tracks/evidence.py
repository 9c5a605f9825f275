"""Confidence for each second, and the reasons why a strip needs a person's eye."""

import numpy as np
from scipy.ndimage import binary_closing, maximum_filter1d, uniform_filter1d

from analysis.common.stretches import runs
from digitize.reader.common.arrays import Floats, Mask
from digitize.reader.common.doubt import Doubt
from digitize.reader.ink.chart import Chart
from digitize.reader.sheet.calibration import Calibration, Panel
from digitize.reader.tracks.amplitude import amplitude_doubts
from digitize.reader.tracks.crossings import Crossings
from digitize.reader.tracks.trace import Trace

UNREADABLE = 0.15
"""Seconds of lower confidence are left empty."""
_UNSURE = 0.5
# A stretch is worth a person's minute when it could hide or fake a dip, which lasts 15 s or more.
_LONG_S = 30
_MOST_UNSURE_SHARE = 0.08
_LEAST_PX_PER_MM = 3.0
# The contraction pen does not lift as the heart-rate pen does, so a gap in its trace is suspect.
_MOST_UC_GAP_SHARE = 0.08
_MOST_FHR_GAP_SHARE = 0.5
_NOISY = 0.15
_INK_END_MM = 0.7
_COURSE_MM = 2.0
_HINT = 0.1


def confidence_of(trace: Trace) -> Floats:
    fit = 1 / (1 + (trace.misfit / 0.5) ** 2)
    return np.nan_to_num(trace.probability * (1 - 0.6 * trace.covered) * fit)


def trace_doubts(name: str, trace: Trace, stray: Mask, gap_ink: tuple[Mask, Mask]) -> list[Doubt]:
    """`stray` and `gap_ink` are what `stray_ink` and `ink_in_gaps` found."""
    drawn = np.isfinite(trace.values)
    written_over, faint = gap_ink
    unsure = (drawn & (confidence_of(trace) < _UNSURE)) | written_over | faint
    covered = np.where(drawn, trace.covered, written_over)
    doubts = []
    for start, stop in _long_stretches(unsure | stray):
        if covered[start:stop].mean() > 0.2:
            text = f"handwriting crosses the {name} trace"
        elif stray[start:stop].sum() > unsure[start:stop].sum():
            text = f"there is ink beside the {name} trace that may belong to it"
        else:
            text = f"the {name} trace is too faint or unclear to follow surely"
        doubts.append(Doubt(text, start, stop))
    share = (unsure | stray).sum() / max((drawn | unsure | stray).sum(), 1)
    if not doubts and share > _MOST_UNSURE_SHARE:
        doubts.append(Doubt(f"{share:.0%} of the {name} trace is unclear, in many short stretches"))
    if trace.noise > _NOISY:
        doubts.append(
            Doubt(f"the {name} trace hardly stands out from the paper, so parts may have been missed")
        )
    return doubts


def gap_doubts(fhr: Trace, uc: Trace | None) -> list[Doubt]:
    doubts = []
    lost = np.isnan(fhr.values).mean()
    if lost > _MOST_FHR_GAP_SHARE:
        doubts.append(Doubt(f"no heart rate was found on {lost:.0%} of the strip"))
    if uc is not None and (gaps := np.isnan(uc.values)).mean() > _MOST_UC_GAP_SHARE:
        start, stop = max(runs(gaps), key=lambda run: run[1] - run[0])
        doubts.append(
            Doubt(
                f"no contraction trace was found here, or on {gaps.mean():.0%} of the strip in all",
                start,
                stop,
            )
        )
    return doubts


def resolution_doubts(calibration: Calibration, fhr: Trace) -> list[Doubt]:
    px_per_mm = min(calibration.mesh.px_per_mm)
    if px_per_mm < _LEAST_PX_PER_MM:
        coarse = f"at {25.4 * px_per_mm:.0f} dpi the picture is too coarse to show short-term variation"
        return [Doubt(f"{coarse}; scan it again at 300 dpi")]
    return amplitude_doubts(fhr.swings, calibration)


def stray_ink(chart: Chart, calibration: Calibration, crossings: Crossings, paths: list[Crossings]) -> Mask:
    """The seconds at which crossings were left over, other than beside a pen lift."""
    left_over = np.bincount(crossings.column, crossings.probability > 0.5, len(chart.x_mm))
    taken = np.zeros(len(chart.x_mm), bool)
    for path in paths:
        left_over[path.column] -= path.probability > 0.5
        taken[path.column] = True
    faint = (np.bincount(crossings.column, None, len(chart.x_mm)) > 0) & ~(maximum_filter1d(taken, 5))
    stray = uniform_filter1d(((left_over > 0) | faint) * 1.0, 9) > 0.5
    return np.asarray(stray[chart.nearest(calibration.scan_lines_mm, chart.y_mm[:1])[1]])


def ink_in_gaps(chart: Chart, calibration: Calibration, panel: Panel, trace: Trace) -> tuple[Mask, Mask]:
    """The seconds without a value at which, near the trace's course, there is writing, or a hint of trace.

    Elsewhere a gap shows bare paper, and the pen had truly lifted.
    """
    drawn = np.isfinite(trace.values)
    written_over, faint = np.zeros((2, len(drawn)), bool)
    for start, stop in runs(~drawn) if drawn.any() else ():
        # The pen's own ink reaches a little way into every gap.
        seconds = np.arange(start, stop)
        seconds = seconds[
            np.minimum(seconds - start + 1, stop - seconds) * calibration.mm_per_s > _INK_END_MM
        ]
        if not len(seconds):
            continue
        ends_mm = panel.to_mm(trace.values[[k for k in (start - 1, stop) if 0 <= k < len(drawn)]])
        reach_mm = np.array([ends_mm.min() - _COURSE_MM, ends_mm.max() + _COURSE_MM])
        (top, bottom), columns = chart.nearest(calibration.x_mm(seconds), reach_mm)
        written_over[seconds] = (chart.foreign[top : bottom + 1, columns] > 0.5).sum(axis=0) >= 2
        faint[seconds] = chart.trace[top : bottom + 1, columns].max(axis=0) > _HINT
    return written_over, faint


def _long_stretches(doubtful: Mask) -> list[tuple[int, int]]:
    bridged = binary_closing(np.pad(doubtful, 10), np.ones(11))[10:-10]
    return [(start, stop) for start, stop in runs(bridged) if doubtful[start:stop].sum() >= _LONG_S]
