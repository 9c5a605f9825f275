from dataclasses import replace

import numpy as np
import pytest

from digitize.reader.series.segment import sample_tracks
from digitize.reader.tracks.strip import follow_pens
from digitize.simulate import lifelike

TIME_S = np.arange(2000) / 4
RED, MAGENTA = (230, 20, 20), (230, 30, 230)


def two_rates(first_bpm, second_bpm):
    wiggle = 3 * np.sin(TIME_S / 2.1) + 2 * np.sin(TIME_S / 5.3)
    signals = lifelike(500, 1, wildness=0, movements=False)
    return replace(signals, fhr_bpm=first_bpm + wiggle, fhr2_bpm=second_bpm + wiggle[::-1])


def scan(sheet):
    geometry = sheet.calibration.geometry
    return sample_tracks(geometry, follow_pens(sheet.pixels, geometry), sheet.calibration)


def error(read, true):
    return np.nanmean(np.abs(read - true[::4]))


@pytest.mark.parametrize("colours", [{}, {"fhr_colour": RED, "fhr2_colour": MAGENTA, "nib_mm": 0.15}])
def test_the_mother_never_stands_in_for_a_lost_fetus(draw_sheet, colours):
    signals = two_rates(145, 90)
    signals.fhr_bpm[800:1200] = np.nan
    segment = scan(draw_sheet(signals, **colours))
    assert np.isnan(segment.series.fhr_bpm[202:298]).all()
    assert error(segment.series.fhr_bpm, signals.fhr_bpm) < 0.4
    assert error(segment.series.fhr2_bpm, signals.fhr2_bpm) < 0.4
    assert not segment.doubts


def test_twins_are_both_read_and_left_to_a_person(draw_sheet):
    signals = two_rates(160, 130)
    segment = scan(draw_sheet(signals))
    assert error(segment.series.fhr2_bpm, signals.fhr2_bpm) < 0.4
    assert "either could be the fetus's" in segment.doubts[0].text


def test_a_dip_through_the_mothers_trace_is_followed_by_colour_or_flagged(draw_sheet):
    signals = two_rates(145 - 75 * np.exp(-(((TIME_S - 250) / 35) ** 2)), 98)
    coloured = scan(draw_sheet(signals, fhr_colour=RED, fhr2_colour=(30, 40, 200)))
    np.testing.assert_allclose(coloured.series.fhr_bpm[240:260], signals.fhr_bpm[960:1040:4], atol=1)
    (meeting,) = (doubt for doubt in scan(draw_sheet(signals)).doubts if "swapped" in doubt.text)
    assert meeting.start_s < 250 < meeting.end_s
