from dataclasses import replace
from datetime import datetime

import numpy as np
import pytest

from digitize.simulate import Signals, Style, draw_strip, lifelike
from digitize.simulate.ward import Run, StampStyle, ZFold, covers, draw_runs
from stencils.paper import load_paper, paper_names

PAPER = load_paper(paper_names()[0])
BARE = Style(grid_colour=(255, 255, 255), paper_colour=(255, 255, 255), speed_text=None)
EVENING = datetime(1997, 3, 4, 23, 45)


def level(seconds, bpm):
    return Signals(np.full(4 * seconds, float(bpm)), np.full(4 * seconds, 20.0))


def inked_mm(sheet, bpm):
    row = round(sheet.to_px(0, sheet.fhr.to_mm(bpm))[1])
    columns = np.flatnonzero(sheet.pixels[row, :, 0] < 150)
    return (columns[[0, -1]] + 0.5) / sheet.px_per_mm + sheet.origin_mm[0]


@pytest.fixture(scope="module")
def strip():
    runs = [
        Run(level(1200, 100), 1, EVENING),
        Run(level(120, 120), 3),
        Run(level(300, 140), 1, pause_s=900, blank_mm=5),
        Run(level(300, 160), 1, datetime(1997, 3, 4, 23, 31), pause_s=0),
    ]
    return draw_runs(runs, PAPER, BARE, 5, stamps=StampStyle(text="%H:%M %d.%m."), feed=1.02)


def test_runs_lie_on_the_paper_by_speed_and_feed(strip):
    planted_mm = {100: (0, 204), 120: (204, 265.2), 140: (270.2, 321.2), 160: (321.2, 372.2)}
    for bpm, ends_mm in planted_mm.items():
        assert inked_mm(strip, bpm) == pytest.approx(ends_mm, abs=0.4)


def test_the_truth_is_empty_in_a_pause_and_ignores_a_clock_that_is_set(strip):
    case = strip.case()
    assert case.start_time == EVENING
    assert case.runs_s == ((0, 1200), (1200, 1320), (2220, 2520), (2520, 2820))
    assert np.flatnonzero(np.isnan(case.signals.fhr_bpm[::4])).tolist() == list(range(1320, 2220))


def test_stamps_stand_at_each_start_and_each_ten_minutes(strip):
    assert [(stamp.time_s, stamp.text) for stamp in strip.stamps] == [
        (0, "23:45 04.03."),
        (300, "23:50 04.03."),
        (900, "00:00 05.03."),
        (1200, "00:05 05.03."),
        (2220, "00:22 05.03."),
        (2520, "23:31 04.03."),
    ]
    lefts_mm = [stamp.box_mm[0] for stamp in strip.stamps]
    assert lefts_mm == pytest.approx([0, 51, 153, 204, 270.2, 321.2], abs=0.15)


def test_a_stamp_can_be_turned_dotted_and_in_another_script():
    stamps = StampStyle(text="%I:%M %p %d %b", language="ru", place="turned", matrix_rows=7)
    strip = draw_runs([Run(level(60, 60), 3, EVENING)], PAPER, BARE, 5, stamps=stamps, start_mm=20, lead_mm=5)
    (stamp,) = strip.stamps
    left, top, right, bottom = stamp.box_mm
    assert stamp.text == "11:45 PM 04 мар"
    assert bottom - top > 5 * (right - left)
    assert np.flatnonzero(strip.foreign.max(axis=0) > 32)[0] == 25


def test_lost_sheets_leave_the_truth_and_doubled_ones_repeat(strip):
    case = strip.case([3, 1, 1])
    assert np.array_equal(case.pictures[1].pixels, strip.pixels[:, 500:1000])
    assert np.array_equal(case.pictures[1].pixels, case.pictures[2].pixels)
    assert (case.start_time - EVENING).total_seconds() == pytest.approx(600 / 1.02, abs=0.25)
    assert np.isfinite(case.signals.fhr_bpm[::4]).sum() == pytest.approx(588 + 125 + 300, abs=2)
    assert [run.seconds for run in case.pictures[0].calibrations] == pytest.approx([125, 300], abs=1)
    assert ZFold(first_number=50, step=-1).number(250) == 48


def test_a_run_cannot_start_before_the_last_one_ends():
    with pytest.raises(ValueError, match="give pause_s if the clock was set"):
        draw_runs([Run(level(60, 100), 1, EVENING)] * 2, PAPER)


def test_a_thermal_head_burns_whole_dots_and_skips_a_dead_one():
    ramp = Signals(np.linspace(100, 160, 240), np.full(240, 20.0))
    style = replace(BARE, head="thermal", dead_dots_mm=(35.0,), fhr_colour=(0, 0, 0), margin_mm=10)
    sheet = draw_strip(ramp, PAPER, 3, style, 8)
    panel = sheet.pixels[80 : 80 + 8 * 65, :, 0]
    assert set(np.unique(panel)) == {0, 255}
    rows = np.flatnonzero((panel == 0).any(axis=1))
    assert set(range(rows[0], rows[-1])) - set(rows) == {8 * 35}
    assert (rows[0] + rows[-1] + 1) / 16 == pytest.approx(sheet.fhr.to_mm(130), abs=0.13)


def test_what_a_label_hides_leaves_the_truth():
    sheet = draw_strip(lifelike(200, 1, wildness=0), PAPER, 3, BARE, 4)
    covered = covers.label(sheet, np.random.default_rng(4))
    gone = 0
    for before, after in zip(sheet.paths_mm(), covered.paths_mm(), strict=True):
        x, y = np.round(sheet.to_px(*before[:-2].T)).astype(int).T
        assert np.array_equal(np.isnan(after[:-2, 1]), covered.foreign[y, x] > 127)
        gone += np.isnan(after[:, 1]).sum()
    assert gone > 40
