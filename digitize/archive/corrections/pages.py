"""Read a page again as a reviewer has set it: with a speed, a scale or clicked points."""

from dataclasses import replace

import numpy as np

from digitize.archive.corrections.changes import Marks, PageSettings
from digitize.reader.common.arrays import Pixels
from digitize.reader.common.options import Options
from digitize.reader.common.page import Page
from digitize.reader.results import PageReading, Segment
from digitize.reader.sheet.calibration import Calibration, Panel
from digitize.reader.sheet.manual import calibrate_points
from stencils.paper import load_paper

# Letters in a margin are narrower than this.
_LEAST_STROKE_MM = 6.0
_TIME_LINES_MM = (5.0, 10.0, 20.0, 30.0)


def merge(earlier: PageSettings, later: PageSettings) -> PageSettings:
    """A new calibration has new edges, and a new speed holds for points that were clicked before."""
    given = {name: value for name, value in later if value is not None}
    if later.strips is not None or later.paper:
        given = {"fhr_edges": None, "uc_edges": None} | given
    if later.paper and later.strips is None:
        given["strips"] = None
    elif later.speed_cm_min and later.strips is None and earlier.strips:
        given["strips"] = tuple(_at_speed(marks, later.speed_cm_min) for marks in earlier.strips)
    return earlier.model_copy(update=given)


def needs_picture(settings: PageSettings) -> bool:
    return any(
        (settings.speed_cm_min, settings.paper, settings.fhr_edges, settings.uc_edges, settings.strips)
    )


def read_again(page: Page, automatic: PageReading, options: Options, settings: PageSettings) -> PageReading:
    from digitize.reader.reading import read_page
    from digitize.reader.tracks.strip import scan_strip

    reading = automatic
    if settings.strips:
        segments = tuple(_scan_marked(page.pixels, marks) for marks in settings.strips)
        reading = PageReading(page.label, segments, automatic.exposure)
    elif settings.speed_cm_min or settings.paper:
        options = replace(options, speed_cm_min=settings.speed_cm_min or options.speed_cm_min)
        reading = (
            _read_on_scale(page, options, settings.paper) if settings.paper else read_page(page, options)
        )
    if settings.fhr_edges or settings.uc_edges:
        rescaled = [_rescaled(segment.calibration, settings) for segment in reading.segments]
        reading = replace(reading, segments=tuple(scan_strip(page.pixels, each) for each in rescaled))
    return reading


def calibrate_marks(marks: Marks, size_px: tuple[int, int]) -> Calibration:
    return calibrate_points(
        marks.points,
        marks.speed_cm_min,
        fhr_scale=marks.fhr_scale,
        uc_scale=marks.uc_scale,
        negative=marks.negative,
        dots=marks.dots,
        reach_px=size_px if marks.beyond else None,
    )


def _read_on_scale(page: Page, options: Options, scale: tuple[float, float]) -> PageReading:
    """A scale says nothing of the time lines, so their spacing is the one that keeps the picture in shape."""
    from digitize.reader.reading import read_page

    low, high = scale
    like = load_paper("30-240" if high - low > 200 else "50-210")
    height_mm = (high - low) * like.fhr.height_mm / (like.fhr.high - like.fhr.low)
    fhr = like.fhr.model_copy(update={"low": low, "high": high, "height_mm": height_mm})
    paper = like.model_copy(update={"name": f"{low:g}-{high:g}", "fhr": fhr})
    reading = read_page(page, replace(options, paper=paper))
    if reading.segments:
        apart_mm = paper.time_line_mm * np.divide(*reading.segments[0].calibration.mesh.px_per_mm)
        spacing_mm = min(_TIME_LINES_MM, key=lambda usual_mm: abs(np.log(usual_mm / apart_mm)))
        if spacing_mm != paper.time_line_mm:
            return read_page(
                page, replace(options, paper=paper.model_copy(update={"time_line_mm": spacing_mm}))
            )
    return reading


def _at_speed(marks: Marks, speed_cm_min: float) -> Marks:
    points = tuple(replace(p, time_s=p.time_s * marks.speed_cm_min / speed_cm_min) for p in marks.points)
    return marks.model_copy(update={"points": points, "speed_cm_min": speed_cm_min})


def _scan_marked(pixels: Pixels, marks: Marks) -> Segment:
    from scipy.ndimage import binary_opening

    from digitize.reader.tracks.strip import scan_strip

    calibration = calibrate_marks(marks, (pixels.shape[1], pixels.shape[0]))
    segment = scan_strip(pixels, calibration)
    if not marks.beyond:
        return segment
    # The picture's margins are no part of the recording, but all between the points is.
    marked = round(-calibration.start_mm / calibration.mm_per_s)
    last_marked = marked + round(np.ptp([point.time_s for point in marks.points])) - 1
    drawn = np.isfinite([segment.series.fhr_bpm, segment.series.uc_mmhg])
    stroke = np.ones((1, round(_LEAST_STROKE_MM / calibration.mm_per_s)), bool)
    inked = np.flatnonzero(binary_opening(drawn, stroke).any(axis=0))
    first, last = int(inked.min(initial=marked)), int(inked.max(initial=last_marked))
    if last - first + 1 >= calibration.seconds:
        return segment
    start_mm = float(calibration.x_mm(first))
    return scan_strip(pixels, replace(calibration, start_mm=start_mm, seconds=last - first + 1))


def _rescaled(calibration: Calibration, settings: PageSettings) -> Calibration:
    def labelled(panel: Panel, edges: tuple[float, float] | None) -> Panel:
        return replace(panel, bottom_value=edges[0], top_value=edges[1]) if edges else panel

    uc = calibration.uc and labelled(calibration.uc, settings.uc_edges)
    return replace(calibration, fhr=labelled(calibration.fhr, settings.fhr_edges), uc=uc)
