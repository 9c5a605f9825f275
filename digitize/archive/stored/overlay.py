"""A page in grey and the right way up, with the fitted grid and the series drawn over it."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import cv2
import numpy as np

from digitize.reader.common.arrays import Floats, Pixels
from digitize.reader.results import PageReading
from digitize.reader.series.segment import Segment
from digitize.reader.sheet.calibration import Calibration, Panel

# Enough to see a series leave a pen's stroke; the scan shrinks or grows by a whole factor towards it.
_TARGET_PX_PER_MM = 6.0
_UNREAD_SIDE_PX = 1600
# Longer strips are folded into rows: viewers choke on them, and JPEG ends at 65,500.
_ROW_PX = 6000
_ROW_GAP_PX = 24
_JPEG_QUALITY = 85
_SUBPIXEL_BITS = 4
_FHR_STEP_BPM, _UC_STEP_MMHG, _TIME_STEP_MM = 20, 20, 30
_NUMBERS_EVERY_MM = 200
# Blue, green, red, as OpenCV has them.
_GRID, _LABEL = (215, 175, 60), (150, 80, 0)
_FHR, _FHR2, _UC, _MOVEMENT, _DOUBT = (30, 20, 235), (200, 0, 170), (40, 150, 0), (200, 60, 0), (0, 165, 255)
# The scan's black becomes this grey, so that every colour shows on ink.
_INK_GREY = 70


@dataclass(frozen=True)
class _Canvas:
    pixels: Pixels
    from_page: Callable[[Floats], Floats]


def draw_overlay(pixels: Pixels, reading: PageReading) -> bytes:
    """The overlay as JPEG. A page that gave no strip is shown small and as it came."""
    if reading.segments:
        canvas = _upright(pixels, reading.segments[0].calibration)
        for segment in reading.segments:
            _draw_segment(canvas, segment)
        picture = canvas.pixels
    else:
        short, long = sorted(pixels.shape[:2])
        picture = _shrink(pixels, max(1, min(short // 400, math.ceil(long / _UNREAD_SIDE_PX))))
        picture = np.rot90(picture) if picture.shape[0] > _ROW_PX else picture
    return cv2.imencode(".jpg", _fold(picture), [cv2.IMWRITE_JPEG_QUALITY, _JPEG_QUALITY])[1].tobytes()


def _shrink(pixels: Pixels, factor: int) -> Pixels:
    """In grey. OpenCV is several times quicker where the factor divides both sides."""
    grey = cv2.cvtColor(pixels, cv2.COLOR_RGB2GRAY) if pixels.ndim == 3 else pixels
    height, width = (max(1, side // factor) for side in grey.shape)
    return cv2.resize(
        grey[: height * factor, : width * factor], (width, height), interpolation=cv2.INTER_AREA
    )


def _upright(pixels: Pixels, calibration: Calibration) -> _Canvas:
    px_per_mm = min(calibration.mesh.px_per_mm)
    smaller, larger = (
        max(1, round(px_per_mm / _TARGET_PX_PER_MM)),
        min(4, round(_TARGET_PX_PER_MM / px_per_mm)),
    )
    grey, scale = _shrink(pixels, smaller), 1 / smaller
    if larger > 1:
        grey, scale = cv2.resize(grey, None, fx=larger, fy=larger, interpolation=cv2.INTER_CUBIC), larger
    nodes = calibration.mesh.nodes_px
    along, across = (nodes[:, -1] - nodes[:, 0]).mean(axis=0), (nodes[-1] - nodes[0]).mean(axis=0)
    axes = [0, 1] if abs(along[0]) >= abs(along[1]) else [1, 0]
    flipped = np.array([along[axes[0]] < 0, across[axes[1]] < 0])
    grey = cv2.transpose(grey) if axes[0] else grey
    for code, needed in zip((1, 0), flipped, strict=True):
        grey = cv2.flip(grey, code) if needed else grey
    last = np.array(grey.shape[::-1]) - 1
    tones = np.linspace(_INK_GREY, 255, 256).astype(np.uint8)
    grey = cv2.LUT(grey, tones[::-1].copy() if calibration.negative else tones)

    def from_page(points_px: Floats) -> Floats:
        points = ((points_px + 0.5) * scale - 0.5)[..., axes]
        return np.where(flipped, last - points, points)

    return _Canvas(cv2.cvtColor(grey, cv2.COLOR_GRAY2BGR), from_page)


def _draw_segment(canvas: _Canvas, segment: Segment) -> None:
    calibration, series = segment.calibration, segment.series
    fhr, uc = calibration.fhr, calibration.uc
    x_mm = calibration.x_mm(np.arange(len(series), dtype=float))
    _draw_grid(canvas, calibration)
    for doubt in segment.doubts:
        if doubt.start_s is not None and doubt.end_s is not None:
            stretch_mm = calibration.x_mm(np.linspace(doubt.start_s, doubt.end_s, 20))
            _draw_line(canvas, calibration, stretch_mm, fhr.top_mm + 0.5, _DOUBT, thickness=6)
    marks_mm = np.where(series.movement > 0, fhr.bottom_mm - 0.5, np.nan)
    _draw_line(canvas, calibration, x_mm, marks_mm, _MOVEMENT, thickness=4)
    if uc is not None:
        _draw_line(canvas, calibration, x_mm, uc.to_mm(series.uc_mmhg), _UC)
    _draw_line(canvas, calibration, x_mm, fhr.to_mm(series.fhr2_bpm), _FHR2)
    _draw_line(canvas, calibration, x_mm, fhr.to_mm(series.fhr_bpm), _FHR)


def _draw_grid(canvas: _Canvas, calibration: Calibration) -> None:
    """Lines at round values and on printed time lines (else at minutes), with numbers to check."""
    start_mm, end_mm = calibration.x_mm(np.array([0.0, calibration.seconds]))
    along_mm = np.linspace(start_mm, end_mm, 2 + int((end_mm - start_mm) / 8))
    minutes_mm = calibration.x_mm(np.arange(0.0, calibration.seconds + 1, 60))
    times_mm = minutes_mm
    if calibration.time_line_mm:
        step_mm = calibration.time_line_mm * max(1, round(_TIME_STEP_MM / calibration.time_line_mm))
        times_mm = np.arange(math.ceil(start_mm / step_mm) * step_mm, end_mm, step_mm)
    for panel, step in (calibration.fhr, _FHR_STEP_BPM), (calibration.uc, _UC_STEP_MMHG):
        if panel is None:
            continue
        values = _line_values(panel, step)
        y_mm = panel.to_mm(values)
        across_mm = np.linspace(panel.top_mm, panel.bottom_mm, 8)
        _draw_lines(canvas, _place(canvas, calibration, along_mm, y_mm[:, None]), _GRID)
        _draw_lines(canvas, _place(canvas, calibration, times_mm[:, None], across_mm), _GRID)
        for column in _place(
            canvas, calibration, np.arange(start_mm, end_mm, _NUMBERS_EVERY_MM)[:, None], y_mm
        ):
            for value, point in zip(values, column, strict=True):
                _write(canvas, f"{value:.0f}", point + np.array([3, -3]))
    ticks_mm = calibration.fhr.bottom_mm + np.array([0.0, 2.0])
    _draw_lines(canvas, _place(canvas, calibration, minutes_mm[:, None], ticks_mm), _LABEL)
    for minute, point in enumerate(_place(canvas, calibration, minutes_mm, calibration.fhr.bottom_mm)):
        _write(canvas, f"{minute}'", point + np.array([2, 13]))


def _line_values(panel: Panel, step: int) -> Floats:
    """Steps of 30 where they fit the scale, as on 30-240 paper."""
    low, high = round(panel.bottom_value), round(panel.top_value)
    step = 30 if low and low % 30 == high % 30 == 0 else step
    return np.unique([low, high, *range(math.ceil(low / step) * step, high, step)]).astype(float)


def _place(canvas: _Canvas, calibration: Calibration, x_mm: Floats, y_mm: Floats | float) -> Floats:
    return canvas.from_page(calibration.mesh.to_px(x_mm, y_mm))


def _draw_line(
    canvas: _Canvas,
    calibration: Calibration,
    x_mm: Floats,
    y_mm: Floats | float,
    colour: tuple[int, int, int],
    thickness: int = 1,
) -> None:
    """A line through paper points, broken where `y_mm` is NaN."""
    x_mm, y_mm = np.broadcast_arrays(x_mm, y_mm)
    drawn = np.flatnonzero(np.isfinite(y_mm))
    if drawn.size:
        points = _place(canvas, calibration, x_mm[drawn], y_mm[drawn])
        runs = np.split(points, np.flatnonzero(np.diff(drawn) > 1) + 1)
        _draw_lines(canvas, [np.vstack([run, run[-1]]) for run in runs], colour, thickness)


def _draw_lines(
    canvas: _Canvas, lines: Floats | list[Floats], colour: tuple[int, int, int], thickness: int = 1
) -> None:
    fixed = [np.round(line * 2**_SUBPIXEL_BITS).astype(np.int32, order="C") for line in lines]
    cv2.polylines(canvas.pixels, fixed, False, colour, thickness, cv2.LINE_AA, _SUBPIXEL_BITS)


def _write(canvas: _Canvas, text: str, point: Floats) -> None:
    corner = (int(point[0]), int(point[1]))
    cv2.putText(canvas.pixels, text, corner, cv2.FONT_HERSHEY_SIMPLEX, 0.45, _LABEL, 1, cv2.LINE_AA)


def _fold(picture: Pixels) -> Pixels:
    height, width = picture.shape[:2]
    if width <= _ROW_PX:
        return picture
    rows = math.ceil(width / _ROW_PX)
    row_px, pitch = math.ceil(width / rows), height + _ROW_GAP_PX
    folded = np.full((rows * pitch - _ROW_GAP_PX, row_px, *picture.shape[2:]), 255, np.uint8)
    for row in range(rows):
        part = picture[:, row * row_px : (row + 1) * row_px]
        folded[row * pitch : row * pitch + height, : part.shape[1]] = part
    return folded
