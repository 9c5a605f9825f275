"""Follow the pens along one strip."""

import numpy as np

from digitize.reader.common.arrays import Mask, Pixels
from digitize.reader.common.resizing import Resized
from digitize.reader.ink.chart import Chart, draw_chart
from digitize.reader.sheet.geometry import Geometry, Panel
from digitize.reader.tracks.bridging import bridge_numbers
from digitize.reader.tracks.clarity import Surroundings, judge_clarity
from digitize.reader.tracks.clutter.covers import drop_holes, drop_labels
from digitize.reader.tracks.clutter.ghosts import drop_ghosts
from digitize.reader.tracks.clutter.ruled import drop_marginal, drop_ruled_lines
from digitize.reader.tracks.clutter.scratches import drop_scratches, erase_long_scratches
from digitize.reader.tracks.clutter.strangers import drop_strangers
from digitize.reader.tracks.crossings import best_path, find_crossings
from digitize.reader.tracks.marks import find_marks
from digitize.reader.tracks.parting.rates import part_heart_rates
from digitize.reader.tracks.pen.band import BAND_PX_PER_MM
from digitize.reader.tracks.pen.dots import follow_dots
from digitize.reader.tracks.trace import FHR_ROUNDS, UC_ROUNDS, Scan, Trace, join_beats, read_trace
from digitize.reader.tracks.track import Track, Tracks

# Every second at 1, 2 and 3 cm/min falls on one of these columns.
_STEP_MM = 1 / BAND_PX_PER_MM


def follow_pens(pixels: Pixels, geometry: Geometry, halved: Resized | None = None) -> Tracks:
    chart = draw_chart(pixels, geometry, halved)
    under_cover = _clear_clutter(chart, geometry)
    left_mm = geometry.first_line_mm(_STEP_MM)
    scan = Scan.of(pixels, geometry, chart, np.arange(left_mm, geometry.right_mm + _STEP_MM, _STEP_MM))
    first, *others = _heart_rates(scan, under_cover[0])
    return Tracks(
        left_mm,
        _STEP_MM,
        fhr=first,
        second=others[0] if others else None,
        uc=_contractions(scan, geometry.uc, under_cover[1]) if geometry.uc else None,
        movement=scan.on_lines(find_marks(chart, geometry)),
    )


def _clear_clutter(chart: Chart, geometry: Geometry) -> list[Mask]:
    """Take from the chart's maps what only the whole strip shows to be no trace.

    Returns for each panel the columns that have a label or a hole.
    """
    under_cover = [drop_holes(chart, panel) | drop_labels(chart, panel) for panel in geometry.panels]
    for panel in geometry.panels:
        drop_ruled_lines(chart, panel, may_rest=panel is geometry.uc)
    erase_long_scratches(chart, geometry.fhr)
    drop_ghosts(chart, geometry.uc)
    return under_cover


def _heart_rates(scan: Scan, under_cover: Mask) -> list[Track]:
    chart, panel = scan.chart, scan.geometry.fhr
    if beats := follow_dots(chart, scan.geometry):
        trace = join_beats(scan, read_trace(scan, beats.path, panel, rounds=FHR_ROUNDS), beats)
        return [_track(scan, trace, Surroundings(panel, beats.path, [beats.path], under_cover))]
    crossings = find_crossings(chart.trace, chart.rows(panel))
    rates = part_heart_rates(scan, crossings)
    around = Surroundings(panel, crossings, rates.paths, under_cover, rates.contested)
    tracks = []
    for path, rival in zip(rates.paths, rates.rivals, strict=True):
        drawn = drop_strangers(chart, drop_scratches(chart, drop_marginal(chart, panel, path)))
        tracks.append(_track(scan, read_trace(scan, drawn, panel, rounds=FHR_ROUNDS, rival=rival), around))
    return tracks


def _contractions(scan: Scan, panel: Panel, under_cover: Mask) -> Track:
    crossings = find_crossings(scan.chart.trace, scan.chart.rows(panel))
    path = crossings[best_path(crossings)]
    trace = read_trace(scan, bridge_numbers(scan.chart, path), panel, rounds=UC_ROUNDS)
    return _track(scan, trace, Surroundings(panel, crossings, [path], under_cover))


def _track(scan: Scan, trace: Trace, around: Surroundings) -> Track:
    return Track(
        values=trace.values.astype(np.float32),
        confidence=trace.confidence.astype(np.float32),
        nib_mm=trace.nib_mm,
        middle=trace.middle.astype(np.float32),
        clarity=judge_clarity(scan, trace, around),
        outline=trace.outline if around.panel is scan.geometry.fhr else None,
        pen=trace.pen,
    )
