"""The shipped weights on strips whose ink is known."""

from dataclasses import replace

import cv2
import numpy as np
import pytest

from digitize.reader.ink import segment
from digitize.reader.ink.segment import PX_PER_MM, segment_ink
from digitize.simulate import Signals, Style, ageing, capture, draw_strip, lifelike
from digitize.simulate.pen import stroke
from digitize.simulate.picture import rescale
from stencils.paper import load_paper

PAPER = load_paper("50-210")
STYLE = Style(margin_mm=2)
LABOUR = lifelike(600, 11, wildness=0.4)


def draw(signals=LABOUR, **changes):
    return draw_strip(signals, PAPER, 2, replace(STYLE, **changes), 2 * PX_PER_MM)


def straight(picture, sheet):
    size = sheet.size[0] // 2, sheet.size[1] // 2
    method = cv2.INTER_AREA if picture.px_per_mm > PX_PER_MM else cv2.INTER_CUBIC
    return cv2.resize(picture.pixels, size, interpolation=method)


def in_px(sheet, points_mm):
    return (sheet.to_px(*np.asarray(points_mm, float).T) - 0.5) / 2


def along(probability, sheet, points_mm):
    """The highest probability within a pixel of each point."""
    points = in_px(sheet, points_mm)
    x, y = np.round(points[np.isfinite(points[:, 1])]).astype(int).T
    return cv2.dilate(probability, np.ones((3, 3)))[y, x.clip(0, probability.shape[1] - 1)]


def found_and_stray(picture, sheet):
    trace = segment_ink(straight(picture, sheet)).trace
    near = np.zeros(trace.shape, np.uint8)
    for path_mm in sheet.paths_mm():
        stroke(in_px(sheet, path_mm), 1.6 * PX_PER_MM).add_to(near)
    return np.mean(along(trace, sheet, np.vstack(sheet.paths_mm())) > 0.5), np.mean(near[trace > 0.5] == 0)


LOOKS = {
    "scanned": ({}, capture.sense),
    "faded": ({}, lambda sheet, rng: ageing.fold(ageing.stain(ageing.fade(sheet, 0.7, rng), 1, rng), 1, rng)),
    "one bit": ({}, capture.threshold),
    "one bit, with bolder lines in a band": (
        {"bands": ((110, 160, (200, 230, 150)),)},
        lambda sheet, rng: capture.threshold(sheet, rng, tint=0.5),
    ),
    "shadowed": ({}, lambda sheet, rng: capture.shade(sheet, 0.7, rng)),
    "film": ({}, lambda sheet, rng: sheet.showing(255 - capture.film(sheet, rng).pixels)),
    "written on": ({}, lambda sheet, rng: ageing.annotate(sheet, 5, rng)),
    "green on green": ({"fhr_colour": (30, 100, 50), "uc_colour": (30, 100, 50)}, capture.sense),
    "red hairline": ({"fhr_colour": (240, 20, 20), "nib_mm": 0.12}, lambda sheet, rng: sheet),
    "black grid at 60 dpi": (
        {"grid_colour": (60, 60, 60), "nib_mm": 0.7},
        lambda sheet, rng: capture.sharpen(rescale(sheet, 0.24), 1, 1),
    ),
}


@pytest.mark.parametrize("look", LOOKS)
def test_the_traces_are_found_and_nothing_else(look):
    changes, spoil = LOOKS[look]
    sheet = draw(**changes)
    found, stray = found_and_stray(spoil(sheet, np.random.default_rng(2)), sheet)
    assert found > 0.95
    assert stray < 0.02


@pytest.mark.parametrize("mmhg", [0, 10, 20])
def test_a_trace_on_a_grid_line_from_end_to_end_is_seen_in_a_photocopy(mmhg):
    sheet = draw(replace(LABOUR, uc_mmhg=np.full(2400, float(mmhg))), nib_mm=0.45)
    trace = segment_ink(straight(capture.threshold(sheet, np.random.default_rng(0)), sheet)).trace
    assert np.mean(along(trace, sheet, sheet.paths_mm()[1]) > 0.5) > 0.9


SPECKS = pytest.mark.xfail(strict=True, reason="specks of a copy's zero line are taken for a resting pen")


@pytest.mark.parametrize("spoil", [capture.sense, pytest.param(capture.threshold, marks=SPECKS)])
def test_unwritten_paper_has_no_trace(spoil):
    sheet = draw(Signals(np.full(2400, np.nan), np.full(2400, np.nan)))
    assert (segment_ink(straight(spoil(sheet, np.random.default_rng(0)), sheet)).trace > 0.5).sum() < 20


def test_marks_dots_and_fragments_go_to_their_own_maps():
    fhr = LABOUR.fhr_bpm.copy()
    fhr[1000:1100] = np.nan
    fhr[1040:1060] = 72 + 2 * np.sin(np.arange(20) / 3)
    sheet = draw(replace(LABOUR, fhr_bpm=fhr, movements_s=((150, 156),)))
    dot_mm, mark_mm = (150, 12), (51, 91)
    sheet = ageing.add_foreign(sheet, [(stroke(sheet.to_px(*dot_mm)[None], 18), (20, 20, 20))])
    maps = segment_ink(straight(sheet, sheet))
    places_mm = [sheet.paths_mm()[0][1050], mark_mm, dot_mm]
    answers = [
        along(probability, sheet, places_mm) > 0.5 for probability in (maps.trace, maps.mark, maps.foreign)
    ]
    assert np.array_equal(answers, np.eye(3))


def test_tiles_leave_no_seam(monkeypatch):
    sheet = draw()
    whole = segment_ink(straight(sheet, sheet)).trace
    monkeypatch.setattr(segment, "_TILE_PX", 400)
    assert (np.abs(segment_ink(straight(sheet, sheet)).trace - whole) > 0.5).sum() < 20


@pytest.mark.parametrize("shape", [(1, 1), (7, 3, 3), (33, 1601), (50, 0)])
@pytest.mark.parametrize("tone", [0, 255])
def test_an_empty_picture_of_any_size_gives_empty_maps(shape, tone):
    trace = segment_ink(np.full(shape, tone, np.uint8)).trace
    assert (trace.shape, trace.dtype) == (shape[:2], np.float32)
    assert (trace < 0.5).all()


def test_other_depths_are_refused():
    with pytest.raises(ValueError, match="8-bit grey or RGB, got float64"):
        segment_ink(np.zeros((9, 9)))
