import cv2
import numpy as np
import pytest

from digitize.reader.print import read_numbers
from digitize.simulate import Style, draw_strip, lifelike, simulate_case
from stencils.paper import load_paper

PX_PER_MM = 5
TOP_MM = -8


def straighten(picture, *, left_mm=0, length_mm=110, px_per_mm=PX_PER_MM, stretch=1.0):
    truth = picture.calibration
    x_mm = truth.start_mm + left_mm + np.arange(0, length_mm, 1 / px_per_mm / stretch)
    y_mm = np.arange(TOP_MM, truth.uc.bottom_mm + 8, 1 / px_per_mm)
    pixels = cv2.GaussianBlur(picture.pixels, (0, 0), 0.3 * picture.px_per_mm / px_per_mm)
    return truth.mesh.resample(pixels, x_mm, y_mm)


def misplacement_px(number, truth, px_per_mm=PX_PER_MM):
    rows = [(panel.to_mm(number.value) - TOP_MM) * px_per_mm for panel in (truth.fhr, truth.uc)]
    return min(abs(number.y_px - row) for row in rows)


def strip(paper="50-210", **style):
    return draw_strip(lifelike(720, 1), load_paper(paper), 1, Style(**style), 10, start_mm=80)


@pytest.mark.parametrize("paper", ["50-210", "30-240", "50-220", "60-200"])
def test_numbers_are_read_where_they_stand(paper):
    sheet, scale = strip(paper), load_paper(paper).fhr
    numbers = read_numbers(straighten(sheet))
    printed = {
        value for value in range(int(scale.low), int(scale.high) + 1) if value % scale.number_every == 0
    }
    assert len(printed - {number.value for number in numbers}) <= 2
    assert max(misplacement_px(number, sheet.calibration) for number in numbers) < 1.5
    assert max(abs(number.x_px - 50 * PX_PER_MM) for number in numbers) < 5


@pytest.mark.parametrize("mirrored_x", [False, True])
@pytest.mark.parametrize("mirrored_y", [False, True])
def test_flips_are_told_and_positions_are_those_of_the_picture_given(mirrored_x, mirrored_y):
    sheet = strip()
    picture = straighten(sheet)[:: -1 if mirrored_y else 1, :: -1 if mirrored_x else 1]
    numbers = [number for number in read_numbers(picture) if number.probability > 0.9]
    assert len(numbers) >= 6
    assert {(number.mirrored_x, number.mirrored_y) for number in numbers} == {(mirrored_x, mirrored_y)}
    (top,) = (number for number in numbers if number.value == 200)
    row = (5 - TOP_MM) * PX_PER_MM
    assert top.y_px == pytest.approx(len(picture) - 1 - row if mirrored_y else row, abs=1.5)


def test_a_zero_claims_no_orientation():
    (zero,) = (number for number in read_numbers(straighten(strip())) if number.value == 0)
    assert zero.probability < 0.6


@pytest.mark.parametrize(
    ("kind", "px_per_mm", "stretch"),
    [("faded", 5, 1), ("photocopy", 4, 1.6), ("lowres", 6.5, 0.65), ("phone", 5, 1), ("printout", 4, 1)],
)
def test_most_numbers_survive_damage_and_stretch(kind, px_per_mm, stretch):
    printed = right = 0
    for seed in (3, 4, 5):  # 3 has a hairline font, and when faded a fold through its only column
        case = simulate_case(kind, seed, speed=1, duration_s=840, dpi=100 if kind == "lowres" else 160)
        (picture,), paper = case.pictures, case.paper
        columns_mm = np.arange(30, 300, case.style.numbers_every_mm) - picture.calibration.start_mm
        column = sum(s.high // s.number_every + -s.low // s.number_every + 1 for s in (paper.fhr, paper.uc))
        printed += column * ((columns_mm > 0) & (columns_mm < 140)).sum()
        for number in read_numbers(straighten(picture, length_mm=140, px_per_mm=px_per_mm, stretch=stretch)):
            placed = misplacement_px(number, picture.calibration, px_per_mm) < 2
            assert placed or number.probability < 0.9
            right += placed
    assert 0.6 * printed < right <= printed


def test_kilopascals_times_and_page_numbers_are_no_scale_numbers():
    sheet = strip(kpa=True, numbers_every_mm=60)
    numbers = read_numbers(straighten(sheet))
    assert len(numbers) >= 20
    assert max(misplacement_px(number, sheet.calibration) for number in numbers) < 1.5


@pytest.mark.parametrize("left_mm", [48.4, 48.8, 49.2])
def test_a_number_cut_by_the_edge_is_not_read_as_a_shorter_one(left_mm):
    assert [n for n in read_numbers(straighten(strip(), left_mm=left_mm, length_mm=30)) if n.value] == []


def test_a_long_grey_picture_is_read_to_its_end():
    sheet = draw_strip(lifelike(1200, 1), load_paper("50-210"), 3, Style(), 8, start_mm=80)
    grey = cv2.cvtColor(straighten(sheet, length_mm=600), cv2.COLOR_RGB2GRAY)
    columns_mm = [round(number.x_px / PX_PER_MM) for number in read_numbers(grey) if number.value == 200]
    assert sorted(columns_mm) == pytest.approx(range(50, 600, 100), abs=1)


def test_paper_without_numbers_gives_none():
    assert read_numbers(straighten(strip(number_mm=0))) == []


@pytest.mark.parametrize("shape", [(0, 0), (0, 9, 3), (1, 1), (3, 500, 3), (300, 300)])
def test_blank_and_tiny_pictures_give_none(shape):
    assert read_numbers(np.full(shape, 240, np.uint8)) == []


@pytest.mark.parametrize("picture", [np.zeros((9, 9)), np.zeros((9, 9, 4), np.uint8), np.zeros(9, np.uint8)])
def test_other_arrays_are_refused(picture):
    with pytest.raises(ValueError, match="expected an 8-bit grey or RGB picture"):
        read_numbers(picture)
