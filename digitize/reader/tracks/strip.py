"""Scan one calibrated strip."""

import numpy as np

from analysis.common.stretches import runs
from digitize.reader.common.arrays import Floats, Mask, Pixels
from digitize.reader.common.doubt import Doubt
from digitize.reader.common.resizing import shrink
from digitize.reader.ink.chart import Chart, draw_chart
from digitize.reader.results import Segment, Series
from digitize.reader.sheet.calibration import Calibration, Panel
from digitize.reader.tracks import evidence
from digitize.reader.tracks.amplitude import check_amplitudes
from digitize.reader.tracks.bridging import bridge_numbers
from digitize.reader.tracks.crossings import Crossings, best_path, find_crossings
from digitize.reader.tracks.pen.band import BAND_PX_PER_MM
from digitize.reader.tracks.scratches import drop_scratches
from digitize.reader.tracks.trace import Trace, read_trace
from digitize.reader.tracks.twins import HeartRates, part_heart_rates

# Rounds of the pen fit. Contractions are read for their timing and height, not their fine detail.
_FHR_ROUNDS = 18
_UC_ROUNDS = 7


def scan_strip(pixels: Pixels, calibration: Calibration, *, averaging: bool = False) -> Segment:
    """The values on one scan line for each second.

    `averaging` takes the middle of the ink instead of the pen's path, as the control in validation.
    """
    chart = draw_chart(pixels, calibration)
    page = shrink(pixels, int(min(calibration.mesh.px_per_mm) / BAND_PX_PER_MM + 0.35))
    crossings = find_crossings(chart.trace, chart.rows(calibration.fhr))
    rates = part_heart_rates(chart, crossings, calibration.fhr)
    fhr = read_trace(
        page, calibration, chart, drop_scratches(chart, rates.fetal), calibration.fhr, rounds=_FHR_ROUNDS
    )
    second = uc = Trace.blank(calibration.seconds)
    paths = [rates.fetal]
    if rates.second is not None:
        second = read_trace(page, calibration, chart, rates.second, calibration.fhr, rounds=_FHR_ROUNDS)
        paths.append(rates.second)
    doubts = [*calibration.doubts, *_twin_doubts(rates, chart, calibration)]

    def judge(name: str, trace: Trace, panel: Panel, crossings: Crossings, paths: list[Crossings]) -> None:
        stray = evidence.stray_ink(chart, calibration, crossings, paths)
        doubts.extend(
            evidence.trace_doubts(name, trace, stray, evidence.ink_in_gaps(chart, calibration, panel, trace))
        )

    def readable(trace: Trace, panel: Panel | None) -> Floats:
        values = trace.averaged if averaging else trace.values
        unsure = evidence.confidence_of(trace) < evidence.UNREADABLE
        return np.where(unsure | _under_dots(values, calibration, panel), np.nan, values)

    judge("heart-rate", fhr, calibration.fhr, crossings, paths)
    if calibration.uc:
        crossings = find_crossings(chart.trace, chart.rows(calibration.uc))
        path = crossings[best_path(crossings)]
        uc = read_trace(
            page, calibration, chart, bridge_numbers(chart, path), calibration.uc, rounds=_UC_ROUNDS
        )
        judge("contraction", uc, calibration.uc, crossings, [path])
    doubts += evidence.gap_doubts(fhr, uc if calibration.uc else None)
    doubts += evidence.resolution_doubts(calibration, fhr)
    fhr_bpm, fhr2_bpm = (readable(trace, calibration.fhr) for trace in (fhr, second))
    confidence = np.where(np.isnan(fhr_bpm), 0.0, evidence.confidence_of(fhr))
    series = Series(
        fhr_bpm, readable(uc, calibration.uc), fhr2_bpm, confidence, _movement(chart, calibration)
    )
    return Segment(calibration, series, fhr.nib_mm, check_amplitudes(fhr_bpm, fhr.swings), tuple(doubts))


def _under_dots(values: Floats, calibration: Calibration, panel: Panel | None) -> Mask:
    """A calibration dot hides whatever the pen did beneath it."""
    hidden = np.zeros(len(values), bool)
    if panel is not None:
        x_mm, y_mm = calibration.scan_lines_mm, panel.to_mm(values)
        for x, y, radius in calibration.dots_mm:
            hidden |= np.hypot(x_mm - x, y_mm - y) < radius
    return hidden


def _by_second(by_column: Floats | Mask, chart: Chart, calibration: Calibration) -> Floats:
    return np.interp(calibration.scan_lines_mm, chart.x_mm, by_column)


def _movement(chart: Chart, calibration: Calibration) -> Floats:
    """Marks are over a millimetre high; a few pixels are dirt."""
    marked = (chart.mark > 0.5).sum(axis=0) >= 4
    return (_by_second(marked, chart, calibration) >= 0.5).astype(float)


def _twin_doubts(rates: HeartRates, chart: Chart, calibration: Calibration) -> list[Doubt]:
    doubts = []
    if not rates.told_apart:
        doubts.append(
            Doubt("there are two heart rates and either could be the fetus's; the higher is in fhr_bpm")
        )
    if rates.tangled is not None and (tangled := runs(_by_second(rates.tangled, chart, calibration) > 0.5)):
        doubts.append(
            Doubt("the two heart-rate traces meet and may have been swapped", tangled[0][0], tangled[-1][1])
        )
    return doubts
