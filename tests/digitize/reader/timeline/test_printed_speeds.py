import numpy as np
import pytest

from digitize.simulate import lifelike


def test_the_speed_is_read_checked_and_never_guessed(draw_sheet, read_pictures):
    printed = draw_sheet(lifelike(620, 1, wildness=0), speed=3)
    assert len(read_pictures(printed, speed=None).series) == pytest.approx(620, abs=2)
    (doubt,) = read_pictures(printed, speed=2).doubts
    assert (doubt.code, "3 cm/min is printed" in doubt.text) == ("speed-conflict", True)
    (doubt,) = read_pictures(draw_sheet(speed_text=None), speed=None).doubts
    assert (doubt.code, doubt.text.endswith("pass --speed 1, 2 or 3")) == ("no-speed", True)


def test_a_change_of_speed_that_no_clock_confirms_is_never_passed_over(draw_sheet, read_pictures):
    slow, fast = (draw_sheet(lifelike(1860 / speed, 1, wildness=0), speed=speed).pixels for speed in (1, 2))
    both = np.hstack([slow[:, :2400], fast[:, :2400]])
    assert "speed-conflict" in {doubt.code for doubt in read_pictures(both, speed=2).doubts}
    assert "speed-unsure" in {doubt.code for doubt in read_pictures(both, speed=None).doubts}
