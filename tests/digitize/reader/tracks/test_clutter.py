from dataclasses import replace

import cv2
import numpy as np
import pytest

from digitize.reader.ink.chart import draw_chart
from digitize.reader.series.segment import sample_tracks
from digitize.reader.tracks.clutter.ruled import drop_ruled_lines
from digitize.reader.tracks.clutter.strangers import drop_strangers
from digitize.reader.tracks.crossings import best_path, find_crossings
from digitize.reader.tracks.marks import find_marks
from digitize.reader.tracks.strip import follow_pens
from digitize.simulate import lifelike
from digitize.simulate.ward import covers


def read(sheet, pixels=None):
    geometry = sheet.calibration.geometry
    tracks = follow_pens(sheet.pixels if pixels is None else pixels, geometry)
    return sample_tracks(geometry, tracks, sheet.calibration).series


def px(sheet, time_s, value, panel="fhr"):
    calibration = sheet.calibration
    point = sheet.to_px(calibration.x_mm(float(time_s)), getattr(calibration, panel).to_mm(value))
    return tuple(np.rint(point).astype(int).tolist())


def calm(*lifted_s):
    signals = lifelike(400, 1, wildness=0, pathology=0, movements=False)
    for start_s, end_s in lifted_s:
        signals.fhr_bpm[4 * start_s : 4 * end_s] = np.nan
    return signals


def test_a_bar_code_on_a_label_and_a_punched_hole_give_no_heart_rate(draw_sheet):
    sheet = draw_sheet(calm())
    level = float(np.median(sheet.signals.fhr_bpm))
    pixels = cv2.rectangle(
        sheet.pixels.copy(), px(sheet, 50, level + 38), px(sheet, 180, level - 22), (255,) * 3, -1
    )
    (left, top), (right, bottom) = px(sheet, 60, level + 5), px(sheet, 170, level - 7)
    pixels[top:bottom, left:right][:, (np.random.default_rng(0).random(right)[left:] < 0.5)] = 20
    cv2.circle(pixels, px(sheet, 300, sheet.signals.fhr_bpm[1200]), 24, (25, 25, 25), -1)
    fhr_bpm = read(sheet, pixels).fhr_bpm
    assert np.isnan(fhr_bpm[np.r_[53:177, 294:306]]).all()
    beside = np.r_[20:47, 183:285, 315:395]
    assert np.isfinite(fhr_bpm[beside]).sum() > 0.97 * np.isfinite(sheet.signals.fhr_bpm[4 * beside]).sum()


def test_show_through_fills_no_gap_and_is_no_second_rate(draw_sheet):
    sheet = covers.show_through(draw_sheet(calm((60, 160))), 1.3, np.random.default_rng(0))
    series = read(sheet)
    assert np.isnan(series.fhr_bpm[62:158]).all()
    assert np.isnan(series.fhr2_bpm).all()
    assert np.isfinite(series.fhr_bpm[162:395]).all()


def test_a_pale_but_sharp_second_pen_is_no_show_through(draw_sheet):
    signals = replace(calm(), fhr2_bpm=85 + 4 * np.sin(np.arange(1600) / 17))
    series = read(draw_sheet(signals, fhr2_colour=(165, 165, 165)))
    assert np.nanmean(np.abs(series.fhr2_bpm - signals.fhr2_bpm[::4])) < 0.5
    assert np.isfinite(series.fhr2_bpm).mean() > 0.8


@pytest.mark.parametrize(
    ("bpm", "tone", "kept"),
    [
        (np.linspace(100, 75, 80), 30, False),
        (90 + 4 * np.sin(np.arange(80) / 5), 225, False),
        (90 + 4 * np.sin(np.arange(80) / 5), 30, True),
    ],
    ids=["an arrow's shaft", "show-through", "the pen"],
)
def test_a_short_stroke_in_a_gap_must_be_the_pens(draw_sheet, bpm, tone, kept):
    signals = calm((150, 250))
    signals.fhr_bpm[760:840] = bpm
    sheet = draw_sheet(signals, fhr_colour=(30, 30, 30))
    chart, panel = draw_chart(sheet.pixels, sheet.calibration.geometry), sheet.calibration.fhr
    first, last = chart.nearest(sheet.calibration.x_mm(np.array([188.0, 212.0])), np.zeros(2))[1]
    chart.ink[:, first:last] = chart.ink[:, first:last] * ((255 - tone) / 225)
    crossings = find_crossings(chart.trace, chart.rows(panel))
    path = crossings[best_path(crossings)]
    left = drop_strangers(chart, path)
    drawn, remaining = (
        np.count_nonzero((each.column > first) & (each.column < last)) for each in (path, left)
    )
    assert drawn > 25 and remaining == (drawn if kept else 0)
    assert len(path) - len(left) == drawn - remaining


def test_a_long_scratch_is_erased_but_a_lone_ramp_is_not(draw_sheet):
    ramp = np.linspace(172, 178, 1600)
    scratched = draw_sheet(replace(calm((100, 200)), fhr2_bpm=ramp), fhr2_colour=(60, 60, 60))
    series = read(scratched)
    assert np.isnan(series.fhr2_bpm).all() and np.isnan(series.fhr_bpm[103:197]).all()
    assert np.nanmean(np.abs(series.fhr_bpm - scratched.signals.fhr_bpm[::4])) < 0.5
    assert np.isfinite(read(draw_sheet(replace(calm(), fhr_bpm=ramp))).fhr_bpm).mean() > 0.98


def test_a_frame_taken_for_a_trace_is_erased_and_the_pen_is_not(draw_sheet):
    sheet = draw_sheet(calm((100, 200)))
    geometry = sheet.calibration.geometry
    pixels = cv2.line(sheet.pixels.copy(), px(sheet, -20, 50), px(sheet, 420, 50), (0, 0, 0), 3)
    chart = draw_chart(pixels, geometry)
    row = chart.nearest(chart.x_mm[:1], np.array([geometry.fhr.bottom_mm]))[0][0]
    chart.trace[row - 1 : row + 2] = 0.9
    above = chart.trace[: row - 5] > 0.25
    drop_ruled_lines(chart, geometry.fhr, may_rest=False)
    assert (chart.trace[row] > 0).mean() < 0.05
    np.testing.assert_array_equal(chart.trace[: row - 5] > 0.25, above)


def test_clouds_of_dots_are_left_empty(draw_sheet):
    sheet = draw_sheet(calm((100, 160), (300, 330)), speed=3, head="dotted")
    fhr_bpm = read(sheet).fhr_bpm
    assert np.isnan(fhr_bpm[np.r_[103:157, 303:327]]).all()
    assert np.isfinite(fhr_bpm[np.r_[:100, 160:300]]).mean() > 0.9


@pytest.mark.parametrize("shape", ["block", "arrow", None])
def test_lettering_is_no_movement_even_where_the_segmenter_takes_it_for_one(draw_sheet, shape):
    marks_s = ((40, 44), (100, 103), (168, 172), (200, 203)) if shape else ()
    sheet = draw_sheet(replace(calm(), movements_s=marks_s), mark_shape=shape or "block")
    pixels, geometry = sheet.pixels.copy(), sheet.calibration.geometry
    cv2.putText(
        pixels, "FMP 11% MEDS III", px(sheet, 260, 90, "uc"), cv2.FONT_HERSHEY_PLAIN, 1.5, (0, 0, 0), 2
    )
    chart = draw_chart(pixels, geometry)
    lettered = cv2.absdiff(chart.pixels, draw_chart(sheet.pixels, geometry).pixels).max(axis=2) > 60
    chart.mark[lettered] = 1
    time_s = sheet.calibration.time_s(chart.x_mm[find_marks(chart, geometry)])
    assert (time_s < 210).all()
    assert all(np.abs(time_s - start_s).min() < 3 for start_s, _ in marks_s)


def test_crumbs_on_the_lines_of_one_panel_make_no_dotted_pen(draw_sheet):
    sheet = draw_sheet(calm(), grid_colour=(150, 150, 150))
    pixels, rng = sheet.pixels.copy(), np.random.default_rng(0)
    for time_s, bpm in zip(rng.uniform(0, 400, 200), rng.choice([60, 80, 100, 190, 200], 200), strict=True):
        cv2.circle(pixels, px(sheet, time_s, bpm), 1, (0, 0, 0), -1)
    assert not follow_pens(pixels, sheet.calibration.geometry).fhr.pen.dotted
