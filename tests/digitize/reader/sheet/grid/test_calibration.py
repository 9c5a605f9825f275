from dataclasses import replace

import cv2
import numpy as np
import pytest

from digitize.reader.common.errors import CalibrationError, NoStripError
from digitize.reader.common.options import Options
from digitize.reader.sheet.calibration import Calibration
from digitize.reader.sheet.grid import calibrate_grid
from digitize.simulate import capture, lifelike, simulate_case
from digitize.simulate.picture import crop, cut, mirror, mount, rescale, turn
from stencils.paper import Scale, load_paper

UNAIDED = Options()


def assert_calibrated(found, truth, *, units=0.3, seconds=0.3):
    """Points of known value and time, looked up through the calibration that was found."""
    found = Calibration.steady(found, truth.speed_cm_min)
    time_s = np.linspace(10, truth.seconds - 10, 15)
    lags = []
    for ours, true, value in (
        (found.fhr, truth.fhr, 70),
        (found.fhr, truth.fhr, 180),
        (found.uc, truth.uc, 30),
    ):
        x_mm, y_mm = found.mesh.to_mm(truth.mesh.to_px(truth.x_mm(time_s), true.to_mm(value))).T
        np.testing.assert_allclose(ours.to_value(y_mm), value, atol=units)
        lags.append((x_mm - found.start_mm) / found.mm_per_s - time_s)
    assert np.ptp(lags) < 2 * seconds
    assert abs(np.mean(lags)) < 3
    assert found.seconds == pytest.approx(truth.seconds, abs=4)


@pytest.mark.parametrize("name", ["50-210", "30-240", "50-220", "60-200"])
def test_each_scale_is_told_unaided(draw_sheet, name):
    picture = capture.flatbed(draw_sheet(paper=name), np.random.default_rng(1))
    (found,) = calibrate_grid(picture.pixels, UNAIDED)
    assert f"{found.fhr.bottom_value:g}-{found.fhr.top_value:g}" == name
    assert not found.doubts
    assert_calibrated(found, picture.calibration)


@pytest.mark.parametrize(("quarters", "mirrored"), [(1, False), (2, False), (3, True), (0, True)])
def test_turned_and_mirrored_pictures(draw_sheet, quarters, mirrored):
    picture = turn(capture.skew(draw_sheet(), 1.5), quarters)
    picture = mirror(picture) if mirrored else picture
    assert_calibrated(*calibrate_grid(picture.pixels, UNAIDED), picture.calibration)


def test_a_grey_negative(draw_sheet):
    picture = capture.grey(capture.skew(draw_sheet(), -1))
    (found,) = calibrate_grid(255 - picture.pixels, UNAIDED)
    assert found.negative
    assert_calibrated(found, picture.calibration)


def test_a_curled_sheet_photographed_at_a_slant(draw_sheet):
    picture = capture.phone(draw_sheet(), np.random.default_rng(3), 0.7)
    assert_calibrated(*calibrate_grid(picture.pixels, UNAIDED), picture.calibration, units=0.5, seconds=0.5)


def test_a_long_wandering_scan_neither_drifts_nor_hops(draw_sheet):
    sheet = draw_sheet(lifelike(3000, 2, wildness=0), px_per_mm=5.5)
    picture = capture.sheet_fed(sheet, np.random.default_rng(2), 0.9)
    assert_calibrated(*calibrate_grid(picture.pixels, UNAIDED), picture.calibration, units=0.5, seconds=0.5)


def test_the_ends_of_a_long_scan_are_not_cut_off():
    (picture,) = simulate_case("long", 154, severity=1.3, turned=True).pictures
    (found,) = calibrate_grid(picture.pixels, UNAIDED)
    assert Calibration.steady(found, 3).seconds == pytest.approx(picture.calibration.seconds, abs=4)


def test_a_stretched_picture_is_read_and_flagged(draw_sheet):
    picture = rescale(draw_sheet(paper="30-240"), 0.9, 0.62)
    (found,) = calibrate_grid(picture.pixels, UNAIDED)
    assert_calibrated(found, picture.calibration, units=0.6)
    assert any("stretched 1.45 times" in each.doubt.text for each in found.doubts)


def test_a_picture_squeezed_to_half_is_not_taken_for_paper_with_closer_lines(draw_sheet):
    picture = rescale(draw_sheet(paper="50-220", font="DejaVuSans"), 0.52, 1)
    (found,) = calibrate_grid(picture.pixels, UNAIDED)
    assert any("check the duration" in each.doubt.text for each in found.doubts)


def test_faint_time_lines_do_not_cut_a_panel_short(draw_sheet):
    sheet = draw_sheet(paper="50-220")
    columns = np.rint(sheet.to_px(np.arange(20, 165, 10.0), 0)[:, :1]).astype(int) + np.arange(-2, 3)
    rows = slice(*np.rint(sheet.to_px(0, np.array([0.0, 30]))[:, 1]).astype(int))
    pixels = sheet.pixels.copy()
    pixels[rows, columns] = 0.3 * pixels[rows, columns] + 0.7 * np.array([250, 249, 244])
    (found,) = calibrate_grid(pixels, UNAIDED)
    assert found.fhr.top_value == 220
    assert_calibrated(found, sheet.calibration)


def test_a_cropped_panel_is_named_by_its_numbers(draw_sheet):
    # 50 to 190 bpm has as many lines as 60 to 200.
    sheet = draw_sheet()
    picture = crop(sheet, 0, int(sheet.to_px(0, sheet.calibration.fhr.to_mm(192))[1]), *sheet.size)
    assert_calibrated(*calibrate_grid(picture.pixels, UNAIDED), picture.calibration)


def test_numbers_at_the_edge_do_not_shorten_the_strip(draw_sheet):
    lengths = [
        Calibration.steady(
            *calibrate_grid(capture.skew(draw_sheet(start_mm=start_mm), 0.5).pixels, UNAIDED), 2
        ).seconds
        for start_mm in (45, 47, 95, 97)
    ]
    assert lengths == pytest.approx([450] * 4, abs=2)


def test_a_paper_of_another_scale_is_read_from_its_description(draw_sheet):
    scale = Scale(low=40, high=200, height_mm=64, line_every=10, number_every=20)
    paper = load_paper("50-210").model_copy(
        update={"fhr": scale, "time_line_mm": 6, "heavy_time_line_mm": 30}
    )
    picture = capture.skew(draw_sheet(paper=paper), 1)
    assert_calibrated(*calibrate_grid(picture.pixels, replace(UNAIDED, paper=paper)), picture.calibration)


@pytest.mark.parametrize(("time_line_mm", "heavy_mm"), [(5, 15), (30, 30)])
def test_an_unknown_scale_is_read_from_its_numbers(draw_sheet, time_line_mm, heavy_mm):
    scale = Scale(low=40, high=200, height_mm=80, line_every=10, number_every=20)
    changes = {"fhr": scale, "time_line_mm": time_line_mm, "heavy_time_line_mm": heavy_mm}
    picture = capture.skew(
        draw_sheet(lifelike(700, 1, wildness=0), paper=load_paper("50-210").model_copy(update=changes)), 1
    )
    (found,) = calibrate_grid(picture.pixels, UNAIDED)
    assert_calibrated(found, picture.calibration)
    assert not any("could not be followed" in each.doubt.text for each in found.doubts)


def test_naming_a_scale_does_not_impose_its_time_lines(draw_sheet):
    paper = load_paper("30-240")
    picture = capture.skew(
        draw_sheet(paper=paper.model_copy(update={"time_line_mm": 10}), font="DejaVuSans"), 1
    )
    assert_calibrated(*calibrate_grid(picture.pixels, replace(UNAIDED, paper=paper)), picture.calibration)


def test_a_named_paper_rescues_a_cropped_strip_without_numbers(draw_sheet):
    sheet = draw_sheet(number_mm=0)
    picture = crop(sheet, 0, int(sheet.to_px(0, sheet.calibration.fhr.to_mm(197))[1]), *sheet.size)
    with pytest.raises(CalibrationError, match="describe it with --paper"):
        calibrate_grid(picture.pixels, UNAIDED)
    (found,) = calibrate_grid(picture.pixels, replace(UNAIDED, paper=load_paper("50-210")))
    assert_calibrated(found, picture.calibration)


def test_without_numbers_the_scale_is_taken_from_the_lines_and_flagged(draw_sheet):
    picture = capture.skew(draw_sheet(paper="30-240", number_mm=0), 1)
    (found,) = calibrate_grid(picture.pixels, UNAIDED)
    assert_calibrated(found, picture.calibration)
    assert "numbers are too unclear" in found.doubts[0].doubt.text


@pytest.mark.parametrize("quarters", [0, 2])
def test_mounted_strips_come_in_order(draw_sheet, quarters):
    parts = cut(draw_sheet(lifelike(1200, 3, wildness=0), px_per_mm=6), 2)
    page = turn(
        mount([capture.skew(part, turn_deg) for part, turn_deg in zip(parts, (1, -1), strict=True)]), quarters
    )
    for found, truth in zip(calibrate_grid(page.pixels, UNAIDED), page.calibrations, strict=True):
        assert_calibrated(found, truth, units=0.5, seconds=0.5)


def test_an_ecg_is_refused():
    page = np.full((1000, 1600, 3), 255, np.uint8)
    for step, colour in ((6, (255, 215, 200)), (30, (240, 140, 110))):
        page[50:950:step, 50:1550] = page[50:950, 50:1550:step] = colour
    beat = 80 * np.exp(-(((np.arange(1500) % 140 - 60) / 3) ** 2))
    for level in (250, 500, 750):
        cv2.polylines(
            page, [np.column_stack([np.arange(50, 1550), level - beat]).astype(np.int32)], False, (0, 0, 0), 2
        )
    with pytest.raises(CalibrationError, match="no heart-rate scale"):
        calibrate_grid(page, UNAIDED)


@pytest.mark.parametrize("shape", [(1, 1), (40, 3000), (700, 900), (700, 900, 3)])
def test_a_picture_without_a_grid_is_no_strip(shape):
    blotches = cv2.GaussianBlur(np.random.default_rng(0).integers(0, 255, shape, np.uint8), (0, 0), 2)
    with pytest.raises(NoStripError):
        calibrate_grid(blotches, UNAIDED)
