"""Follow the pens along one strip."""

from collections.abc import Sequence

import numpy as np

from digitize.reader.common.arrays import Mask, Pixels
from digitize.reader.common.doubt import PaperDoubt
from digitize.reader.ink.chart import draw_chart
from digitize.reader.sheet.geometry import Geometry, Panel
from digitize.reader.tracks.bridging import bridge_numbers
from digitize.reader.tracks.clarity import judge_clarity
from digitize.reader.tracks.crossings import Crossings, best_path, find_crossings
from digitize.reader.tracks.pen.band import BAND_PX_PER_MM
from digitize.reader.tracks.scratches import drop_scratches
from digitize.reader.tracks.trace import Scan, Trace, read_trace
from digitize.reader.tracks.track import Track, Tracks
from digitize.reader.tracks.twins import HeartRates, part_heart_rates

# Rounds of the pen fit. Contractions are read for their timing and height, not their fine detail.
_FHR_ROUNDS = 18
_UC_ROUNDS = 7
# Every second at 1, 2 and 3 cm/min falls on one of these columns.
_STEP_MM = 1 / BAND_PX_PER_MM
# Marks are over a millimetre high; fewer of the chart's pixels are dirt.
_LEAST_MARK_PX = 4


def follow_pens(pixels: Pixels, geometry: Geometry) -> Tracks:
    chart = draw_chart(pixels, geometry)
    left_mm = geometry.first_line_mm(_STEP_MM)
    scan = Scan.of(pixels, geometry, chart, np.arange(left_mm, geometry.right_mm + _STEP_MM, _STEP_MM))
    crossings = find_crossings(chart.trace, chart.rows(geometry.fhr))
    rates = part_heart_rates(chart, crossings, geometry.fhr)
    paths = [rates.fetal] if rates.second is None else [rates.fetal, rates.second]

    def heart_rate(path: Crossings) -> Track:
        trace = read_trace(scan, path, geometry.fhr, rounds=_FHR_ROUNDS)
        return _track(scan, trace, geometry.fhr, crossings, paths)

    return Tracks(
        left_mm,
        _STEP_MM,
        fhr=heart_rate(drop_scratches(chart, rates.fetal)),
        second=None if rates.second is None else heart_rate(rates.second),
        uc=_contractions(scan, geometry.uc) if geometry.uc else None,
        movement=_on_scan_lines(scan, (chart.mark > 0.5).sum(axis=0) >= _LEAST_MARK_PX),
        doubts=_twin_doubts(scan, rates),
    )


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
    )


def _on_scan_lines(scan: Scan, by_chart_column: Mask) -> Mask:
    return np.asarray(np.interp(scan.x_mm, scan.chart.x_mm, by_chart_column) >= 0.5)


def _twin_doubts(scan: Scan, rates: HeartRates) -> tuple[PaperDoubt, ...]:
    doubts = [] if rates.told_apart else [PaperDoubt.of("whose-trace")]
    if rates.tangled is not None and (tangled := _on_scan_lines(scan, rates.tangled)).any():
        first_mm, last_mm = scan.x_mm[tangled][[0, -1]].tolist()
        doubts.append(PaperDoubt.of("traces-meet", (first_mm, last_mm)))
    return tuple(doubts)
