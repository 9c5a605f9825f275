"""Follow the pens along one strip."""

from collections.abc import Sequence

import numpy as np

from analysis.common.stretches import runs
from digitize.reader.common.arrays import Floats, Mask, Pixels
from digitize.reader.common.doubt import PaperDoubt
from digitize.reader.ink.chart import Chart, draw_chart
from digitize.reader.sheet.geometry import Geometry, Panel
from digitize.reader.tracks.bridging import bridge_numbers
from digitize.reader.tracks.clarity import judge_clarity
from digitize.reader.tracks.clutter.covers import drop_holes, drop_labels
from digitize.reader.tracks.clutter.ghosts import drop_ghosts
from digitize.reader.tracks.clutter.ruled import drop_ruled_lines
from digitize.reader.tracks.clutter.scratches import drop_scratches
from digitize.reader.tracks.crossings import Crossings, best_path, find_crossings
from digitize.reader.tracks.marks import find_marks
from digitize.reader.tracks.parting.rates import HeartRates, part_heart_rates
from digitize.reader.tracks.pen.band import BAND_PX_PER_MM
from digitize.reader.tracks.pen.dots import follow_dots
from digitize.reader.tracks.trace import Scan, Trace, join_beats, read_trace
from digitize.reader.tracks.track import Track, Tracks

# Rounds of the pen fit. Contractions are read for their timing and height, not their fine detail.
_FHR_ROUNDS = 18
_UC_ROUNDS = 7
# Every second at 1, 2 and 3 cm/min falls on one of these columns.
_STEP_MM = 1 / BAND_PX_PER_MM


def follow_pens(pixels: Pixels, geometry: Geometry) -> Tracks:
    chart = draw_chart(pixels, geometry)
    _clear_clutter(chart, geometry)
    left_mm = geometry.first_line_mm(_STEP_MM)
    scan = Scan.of(pixels, geometry, chart, np.arange(left_mm, geometry.right_mm + _STEP_MM, _STEP_MM))
    beats = follow_dots(chart, geometry)
    crossings = beats.path if beats else find_crossings(chart.trace, chart.rows(geometry.fhr))
    rates = HeartRates((crossings,)) if beats else part_heart_rates(scan, crossings)

    def heart_rate(path: Crossings, rival: Floats | None) -> Track:
        trace = read_trace(scan, drop_scratches(chart, path), geometry.fhr, rounds=_FHR_ROUNDS, rival=rival)
        trace = join_beats(scan, trace, beats) if beats else trace
        return _track(scan, trace, geometry.fhr, crossings, rates.paths)

    first, *others = map(heart_rate, rates.paths, rates.rivals)
    return Tracks(
        left_mm,
        _STEP_MM,
        fhr=first,
        second=others[0] if others else None,
        uc=_contractions(scan, geometry.uc) if geometry.uc else None,
        movement=_on_scan_lines(scan, find_marks(chart, geometry)),
        doubts=() if rates.tangled is None else _tangles(chart, rates.tangled),
    )


def _clear_clutter(chart: Chart, geometry: Geometry) -> None:
    """Take from the chart's maps what only the whole strip shows to be no trace."""
    drop_holes(chart)
    for panel in geometry.panels:
        drop_labels(chart, panel)
        drop_ruled_lines(chart, panel, may_rest=panel is geometry.uc)
    drop_ghosts(chart, geometry.uc)


def _contractions(scan: Scan, panel: Panel) -> Track:
    crossings = find_crossings(scan.chart.trace, scan.chart.rows(panel))
    path = crossings[best_path(crossings)]
    trace = read_trace(scan, bridge_numbers(scan.chart, path), panel, rounds=_UC_ROUNDS)
    return _track(scan, trace, panel, crossings, [path])


def _track(scan: Scan, trace: Trace, panel: Panel, crossings: Crossings, paths: Sequence[Crossings]) -> Track:
    return Track(
        values=trace.values.astype(np.float32),
        confidence=trace.confidence.astype(np.float32),
        nib_mm=trace.nib_mm,
        middle=trace.middle.astype(np.float32),
        clarity=judge_clarity(scan, trace, panel, crossings, paths),
        outline=trace.outline if panel is scan.geometry.fhr else None,
        pen=trace.pen,
    )


def _on_scan_lines(scan: Scan, by_chart_column: Mask) -> Mask:
    return np.asarray(np.interp(scan.x_mm, scan.chart.x_mm, by_chart_column) >= 0.5)


def _tangles(chart: Chart, tangled: Mask) -> tuple[PaperDoubt, ...]:
    spans_mm = (chart.x_mm[[start, stop - 1]].tolist() for start, stop in runs(tangled))
    return tuple(PaperDoubt.of("traces-meet", (left_mm, right_mm)) for left_mm, right_mm in spans_mm)
