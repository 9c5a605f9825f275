from dataclasses import replace

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d

from digitize.archive.corrections import snap
from digitize.simulate import Signals, lifelike
from digitize.simulate.ageing import add_foreign

SIGNALS = lifelike(360, 3, wildness=0, movements=False)
FIRST_S, STOP_S = 100, 260


def snapped(sheet, drawn, calibration=None):
    calibration = calibration or sheet.calibration
    return snap.snap_to_ink(sheet.pixels, calibration, calibration.fhr, FIRST_S, drawn)[0]


def by_hand(samples):
    return gaussian_filter1d(samples[::4][FIRST_S:STOP_S], 3) + 2


@pytest.mark.parametrize("blind", [False, True])
def test_a_rough_line_comes_to_lie_on_the_ink_even_if_the_segmenter_took_it_for_writing(
    draw_sheet, monkeypatch, blind
):
    draw_chart = snap.draw_chart

    def mistaken(*given):
        chart = draw_chart(*given)
        return replace(chart, trace=0 * chart.trace, foreign=chart.trace)

    if blind:
        monkeypatch.setattr(snap, "draw_chart", mistaken)
    error = np.abs(
        snapped(draw_sheet(SIGNALS), by_hand(SIGNALS.fhr_bpm)) - SIGNALS.fhr_bpm[::4][FIRST_S:STOP_S]
    )
    assert np.isfinite(error).mean() > 0.95
    assert np.nanmean(error) < 0.5


def test_of_two_traces_the_nearer_is_taken(draw_sheet):
    time_s = SIGNALS.time_s
    upper, lower = 142 + 2 * np.sin(time_s / 5), 133 + 2 * np.sin(time_s / 7)
    sheet = draw_sheet(Signals(upper, SIGNALS.uc_mmhg, lower))
    for trace in upper, lower:
        assert np.nanmean(np.abs(snapped(sheet, by_hand(trace) - 1) - trace[::4][FIRST_S:STOP_S])) < 0.5


def test_bare_paper_gives_nothing_even_where_the_grid_fits_badly(draw_sheet):
    sheet = draw_sheet(SIGNALS)
    mesh = sheet.calibration.mesh
    wavy = mesh.nodes_px + np.sin(np.arange(mesh.nodes_px.shape[1]) / 4)[:, None] * (0, 3)
    calibration = replace(sheet.calibration, mesh=replace(mesh, nodes_px=wavy))
    assert np.isnan(snapped(sheet, np.linspace(186, 194, STOP_S - FIRST_S), calibration)).all()


def test_beneath_handwriting_the_line_stays_as_drawn_and_says_so(draw_sheet):
    sheet, truth = draw_sheet(SIGNALS, fhr_colour=(150, 150, 150)), SIGNALS.fhr_bpm[::4][FIRST_S:STOP_S]
    calibration, drawn = sheet.calibration, by_hand(SIGNALS.fhr_bpm)
    place_mm = float(calibration.x_mm(FIRST_S + 80)), float(calibration.fhr.to_mm(truth[80]))
    sheet = add_foreign(sheet, [(sheet.text("BP 120/75", "default", *place_mm, 4.0, 15), (20, 30, 130))])
    values, by_eye = snap.snap_to_ink(sheet.pixels, calibration, calibration.fhr, FIRST_S, drawn)
    assert 10 < by_eye.sum() < 110 and not by_eye[:25].any()
    np.testing.assert_equal(values[by_eye], drawn[by_eye])
    assert np.nanmean(np.abs(values - truth)[~by_eye]) < 0.7
