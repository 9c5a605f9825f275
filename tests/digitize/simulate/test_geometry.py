"""The pictures must hold their ink exactly where the truth says."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from digitize.simulate import KINDS, Signals, Style, capture, draw_strip, picture, simulate_case
from digitize.simulate.pen import stroke
from stencils.paper import load_paper

PAPER = load_paper("50-210")
NO_GRID = Style(grid_colour=(255, 255, 255), paper_colour=(255, 255, 255), speed_text=None, nib_mm=0.6)
DOTS = {20: 180.0, 100: 75.3, 215: 133.3}


def dotted(duration_s=240):
    """The pen touches the paper three times."""
    fhr = np.full(duration_s * 4, np.nan)
    fhr[np.array(list(DOTS)) * 4] = list(DOTS.values())
    return Signals(fhr, np.full_like(fhr, np.nan))


def dot_error_mm(page, x_mm, bpm):
    truth = page.calibration
    offsets = np.linspace(-1.5, 1.5, 61)
    pixels = page.pixels if page.pixels.ndim == 2 else page.pixels[..., 1]
    seen = truth.mesh.resample(pixels.astype(np.float32), x_mm + offsets, truth.fhr.to_mm(bpm) + offsets)
    ink = np.abs(seen - np.median(seen))
    ink = np.maximum(ink - 0.15 * ink.max(), 0)
    assert ink.max() > 30
    return np.hypot(ink.sum(axis=0) @ offsets, ink.sum(axis=1) @ offsets) / ink.sum()


@settings(derandomize=True, deadline=None, max_examples=40)
@given(st.floats(0, 1), st.floats(0, 1), st.floats(0, 6.3), st.floats(0.8, 9))
def test_a_stroke_covers_each_pixel_as_its_capsule_does(x, y, angle, nib_px):
    start, direction = complex(x, y), np.exp(1j * angle)
    end = start + 12 * direction
    patch = stroke(np.array([(start.real, start.imag), (end.real, end.imag)]), nib_px)
    height, width = patch.cover.shape
    rows, columns = (np.indices((height * 40, width * 40)) + 0.5) / 40 - 0.5
    points = (columns + patch.left + 1j * (rows + patch.top) - start) / direction
    inside = np.abs(points - np.clip(points.real, 0, 12)) <= nib_px / 2
    error = patch.cover / 255 - inside.reshape(height, 40, width, 40).mean(axis=(1, 3))
    assert np.abs(error).max() < 0.08
    assert patch.cover.sum() / 255 == pytest.approx(12 * nib_px + np.pi * nib_px**2 / 4, abs=0.5)


def test_ink_laid_twice_counts_once():
    there = np.array([(0.3, 0.2), (700.1, 9.4)])
    assert np.abs(stroke(there[[0, 1, 0]], 2.5).cover.astype(int) - stroke(there, 2.5).cover).max() <= 4


def test_a_level_and_the_grid_lie_where_the_paper_says():
    level = Signals(np.full(240, 143.7), np.full(240, np.nan))
    sheet = draw_strip(level, PAPER, 3, Style(margin_mm=10, number_mm=0), 10, start_mm=1)
    ink = 1 - sheet.pixels[:, 20, 0] / sheet.blank[:, 20, 0]
    assert np.average(np.arange(len(ink)), weights=ink) == pytest.approx(100 + 66.3 * 5 - 0.5, abs=0.02)
    line = 250.0 - sheet.blank[112, 80:100, 0]
    assert np.average(np.arange(80, 100), weights=line) == pytest.approx(89.5, abs=0.02)
    assert line.sum() / (250 - 250 * 80 / 255) == pytest.approx(2.2, abs=0.05)


MOVES = {
    "flatbed": capture.flatbed,
    "phone": lambda page, rng: capture.phone(page, rng, 1.0),
    "sheet-fed": lambda page, rng: capture.sheet_fed(page, rng, 1.0),
    "film": capture.film,
    "turned": lambda page, rng: picture.turn(page, 1),
    "mirrored": lambda page, rng: picture.mirror(picture.turn(page, 3)),
    "stretched": lambda page, rng: picture.rescale(page, 0.6, 0.83),
    "cropped": lambda page, rng: picture.crop(page, 31, 57, 5000, 1200),
    "mounted": lambda page, rng: picture.mount([page]),
}


@pytest.mark.parametrize("move", MOVES)
def test_the_calibration_follows_every_move(move):
    sheet = draw_strip(dotted(), PAPER, 3, NO_GRID, 11, start_mm=17.3)
    page = MOVES[move](sheet, np.random.default_rng(1))
    assert max(dot_error_mm(page, 17.3 + time_s / 2, bpm) for time_s, bpm in DOTS.items()) < 0.01


def test_a_warp_has_no_seam_between_its_blocks():
    signals = Signals(np.full(4000, 140.0), np.full(4000, np.nan))
    page = capture.skew(draw_strip(signals, PAPER, 3, NO_GRID, 9), 0.4)
    y_mm = np.linspace(33, 37, 41)
    ink = 255.0 - page.calibration.mesh.resample(page.pixels[..., 0], np.arange(2, 498, 0.1), y_mm)
    assert np.abs(y_mm @ ink / ink.sum(axis=0) - 35).max() < 0.01


@pytest.mark.parametrize("overlap_mm", [0, 20])
def test_cut_pages_know_their_seconds(overlap_mm):
    first, second = picture.cut(draw_strip(dotted(), PAPER, 3, NO_GRID, 10), 2, overlap_mm)
    assert first.calibration.seconds == second.calibration.seconds == 120 + overlap_mm
    assert second.calibration.start_mm == 60 - overlap_mm / 2
    assert dot_error_mm(second, 215 / 2, DOTS[215]) < 0.01


def test_a_quarter_turn_is_no_mirror():
    sheet = draw_strip(dotted(), PAPER, 1, px_per_mm=3)
    assert np.array_equal(picture.turn(sheet, 1).pixels, np.rot90(sheet.pixels))


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_shows_its_signals_and_repeats(kind):
    case, again = (simulate_case(kind, 3, speed=2, duration_s=180, dpi=150, turned=True) for _ in range(2))
    for page, twin in zip(case.pictures, again.pictures, strict=True):
        assert np.array_equal(page.pixels, twin.pixels)
    page = case.pictures[case.sheets.index(0) if case.sheets else 0]
    truth = page.calibrations[0]
    time_s = np.arange(2, truth.seconds - 2)
    bpm = case.signals.fhr_bpm[4 * time_s]
    grey = capture.grey(page).pixels.astype(int) * (-1 if truth.negative else 1)

    def tone(shift_bpm):
        points = truth.mesh.to_px(
            truth.x_mm(time_s), truth.fhr.to_mm(np.nan_to_num(bpm, nan=140) + shift_bpm)
        )
        x, y = np.round(points[np.isfinite(bpm)]).astype(int).T
        return grey[y, x].mean()

    assert tone(0) < min(tone(-4), tone(4)) - 20
