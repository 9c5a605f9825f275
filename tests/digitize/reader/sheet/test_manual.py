import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from digitize.reader.common.errors import CalibrationError
from digitize.reader.sheet.manual import Point, calibrate_points

MARKS = [(t, *row) for t in (0, 690) for row in (("fhr", 210), ("fhr", 50), ("uc", 60), ("uc", 0))]


def camera(turn=0.0, tilt=(0.0, 0.0), mirrored=False, curl_mm=0.0):
    """Where a time and a value of 50-210 paper at 2 cm/min lie in a picture of 8 px/mm."""

    def to_px(time_s, panel, value):
        x, y = time_s / 3, (210 - value) / 2 if panel == "fhr" else 128 - 0.4 * value
        y += curl_mm * np.sin(np.pi * x / 230)
        place = 8 * complex(-x if mirrored else x, y) / (1 + tilt[0] * x / 230 + tilt[1] * y / 130)
        place = place * np.exp(1j * turn) + 3000 + 3000j
        return np.array([place.real, place.imag])

    return to_px


def click(to_px, marks=MARKS):
    return [Point(*to_px(*mark), *mark) for mark in marks]


def worst_px(calibration, to_px, first_s=0):
    return max(
        np.linalg.norm(
            calibration.mesh.to_px(calibration.x_mm(t - first_s), getattr(calibration, panel).to_mm(value))
            - to_px(t, panel, value)
        )
        for t in range(first_s, 690, 43)
        for panel, value in (("fhr", 75), ("fhr", 140), ("uc", 10), ("uc", 95))
    )


@settings(derandomize=True, deadline=None, max_examples=20)
@given(st.floats(0, 6.3), st.tuples(*[st.floats(-0.15, 0.15)] * 2), st.booleans())
def test_eight_marks_undo_any_turn_mirror_and_perspective(turn, tilt, mirrored):
    to_px = camera(turn, tilt, mirrored)
    calibration = calibrate_points(click(to_px), 2)
    assert (calibration.seconds, calibration.source, calibration.uc.top_value) == (690, "manual", 100)
    assert worst_px(calibration, to_px) < 0.1


def test_any_known_points_will_do():
    marks = [(60, "fhr", 180), (120, "fhr", 80), (600, "fhr", 100), (540, "fhr", 200), (300, "fhr", 120)]
    to_px = camera(0.2, (0.1, -0.05))
    calibration = calibrate_points(click(to_px, [*marks, (90, "uc", 25), (450, "uc", 75)]), 2)
    assert (calibration.seconds, calibration.doubts) == (540, ())
    assert worst_px(calibration, to_px, first_s=60) < 0.2


def test_more_points_follow_a_curl():
    to_px = camera(curl_mm=1.5)
    between = [(t, *mark[1:]) for t in (170, 345, 520) for mark in MARKS[:4]]
    assert worst_px(calibrate_points(click(to_px), 2), to_px) > 10
    assert worst_px(calibrate_points(click(to_px, MARKS + between), 2), to_px) < 1.5


def test_the_strip_can_reach_to_the_edges_of_the_picture():
    calibration = calibrate_points(click(camera()), 2, reach_px=(5000, 5000))
    ends_px = calibration.mesh.to_px(calibration.x_mm(np.array([0, calibration.seconds])), 0.0)[:, 0]
    np.testing.assert_allclose(ends_px, [0, 5000], atol=5)


def test_a_wrong_speed_and_a_point_on_the_wrong_line_are_doubted():
    assert "stretched 0.67 times" in calibrate_points(click(camera()), 3).doubts[0].text
    stray = Point(*camera()(345, "fhr", 150), 345, "fhr", 140)
    assert "from where the others put it" in calibrate_points([*click(camera()), stray], 2).doubts[0].text


@pytest.mark.parametrize(
    ("places", "marks", "message"),
    [
        (MARKS[:5], MARKS[:5], "four heart-rate points"),
        (MARKS[:1] * 8, MARKS, "span no panel"),
        ([MARKS[k] for k in (0, 1, 2, 3, 5, 4, 6, 7)], MARKS, "span no panel"),
        ([MARKS[k] for k in (0, 1, 3, 2, 4, 5, 7, 6)], MARKS, "the higher value above the lower"),
        (MARKS, [(t * 1000, *row) for t, *row in MARKS], "check the minutes"),
        ([*MARKS, MARKS[0]], [*MARKS, MARKS[0]], "the same time and value"),
    ],
)
def test_points_that_make_no_chart_are_refused(places, marks, message):
    points = [Point(*camera()(*place), *mark) for place, mark in zip(places, marks, strict=True)]
    with pytest.raises(CalibrationError, match=message):
        calibrate_points(points, 2)
