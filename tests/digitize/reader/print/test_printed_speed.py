"""The print here is in Pillow's own font, which the networks were not trained on."""

import cv2
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image, ImageDraw, ImageFont

from digitize.reader.print import read_speed
from digitize.reader.print.speed import PHRASE
from digitize.simulate import simulate_case

WHOLE = [(0, 1000)]


def band(*texts, height_mm=2.2, px_per_mm=8, ink=30, left_mm=10):
    """A band 10 mm high with a text every 70 mm; drawn at 16 px/mm."""
    image = Image.new("L", (16 * 70 * len(texts), 160), 240)
    font = ImageFont.load_default(16 * height_mm / 0.7)
    for at, text in enumerate(texts):
        ImageDraw.Draw(image).text((16 * (left_mm + 70 * at), 80), text, ink, font, anchor="lm")
    return np.array(image.resize([round(n * px_per_mm / 16) for n in image.size], Image.Resampling.BOX))


def speed_of(picture, px_per_mm=8):
    found = read_speed(picture, WHOLE, px_per_mm=px_per_mm)
    return found and found.cm_min


@pytest.mark.parametrize(
    ("text", "cm_min"),
    [
        ("1 cm/min", 1),
        ("3cm/min", 3),
        ("2 CM/MIN", 2),
        ("1cm/m", 1),
        ("ACT/OFF 10mm/M", 1),
        ("30 mm/min", 3),
        ("1,0 cm/min", 1),
        ("09:10 US TOCO 2 cm/min", 2),
        ("Speed: 3 cm/min  20 bpm/cm", 3),
    ],
)
def test_usual_forms_are_read(text, cm_min):
    assert speed_of(band(text)) == cm_min


@pytest.mark.parametrize(
    "text",
    [
        *("25 mm/s", "10 mm/s", "10 mm/mV", "20 bpm/cm", "30 BPM/cm", "VE 3 cm", "0.5 cm/min", "1.5 cm/min"),
        *("4 cm/min", "7 cm/min", "8 cm/min", "12 cm/min", "25 mm/min", "1 mm/min", "2 ml/min", "1 cm/h"),
        *("1/2/3 cm/min", "1 min/cm", "cm/min", ""),
    ],
)
def test_other_print_is_no_speed(text):
    assert speed_of(band(text)) is None


@pytest.mark.parametrize(
    ("height_mm", "px_per_mm", "ink"), [(1.5, 8, 30), (3.5, 5, 30), (2, 5, 205), (2, 12, 0)]
)
def test_small_large_and_faded_print(height_mm, px_per_mm, ink):
    found = read_speed(
        band("3 cm/min", height_mm=height_mm, px_per_mm=px_per_mm, ink=ink), WHOLE, px_per_mm=px_per_mm
    )
    assert (found.cm_min, found.text) == (3, "3 cm/min")
    assert found.probability >= 0.9


@pytest.mark.parametrize(("second", "cm_min"), [("10 mm/min", 1), ("3 cm/min", None), ("0.5 cm/min", None)])
def test_two_printed_speeds_must_agree(second, cm_min):
    assert speed_of(band("1 cm/min", second)) == cm_min


def test_only_the_given_rows_are_searched():
    page = np.vstack([band("1 cm/min"), band("3 cm/min")])
    assert read_speed(page, [(-20, 80)], px_per_mm=8).cm_min == 1
    assert read_speed(page, [(80, 400)], px_per_mm=8).cm_min == 3
    for rows in ([(0, 80), (80, 160)], [], [(50, 50)], [(500, 600)], [(-90, -40)]):
        assert read_speed(page, rows, px_per_mm=8) is None


@pytest.mark.parametrize(
    ("text", "cm_min"), [("13 cm/min", None), ("0.1 cm/min", None), ("09:10 3 cm/min", 3)]
)
@pytest.mark.parametrize("pitch_mm", [1.7, 2.2, 2.8])
def test_wide_spacing_does_not_split_an_amount(text, cm_min, pitch_mm):
    letters = [band(letter, left_mm=10 + at * pitch_mm) for at, letter in enumerate(text)]
    assert speed_of(np.min(letters, axis=0)) in (cm_min, None)


def test_a_time_may_stand_right_before_the_speed():
    assert speed_of(band("09:10  3 cm/min")) == 3


def test_a_cut_never_makes_a_speed():
    twelve, ecg = band("12 cm/min"), band("10 mm/mV")
    assert {speed_of(twelve[:, left:]) for left in range(76, 112, 2)} == {None}
    assert {speed_of(ecg[:, :right]) for right in range(160, 230, 3)} == {None}


def test_a_digit_under_handwriting_is_not_guessed():
    rng = np.random.default_rng(0)
    found = set()
    for _ in range(40):
        picture = band("1 cm/min")
        stroke = rng.normal((87, 40), (6, 9), (5, 2)).astype(np.int32)
        cv2.polylines(picture, [stroke], False, 20, 3, cv2.LINE_AA)
        found.add(speed_of(picture))
    assert found <= {1, None}


def test_a_coloured_line_through_the_print():
    picture = cv2.cvtColor(band("10mm/M"), cv2.COLOR_GRAY2RGB)
    picture[:, 158:165] = picture[:, 158:165] * (0.1, 0.9, 0.1)
    assert speed_of(picture) == 1


@pytest.mark.parametrize("flip", [0, 1, -1])
def test_flipped_print_is_not_read(flip):
    assert speed_of(cv2.flip(band("1 cm/min", "2 CM/MIN", "30mm/M"), flip)) is None


@pytest.mark.parametrize(("kind", "cm_min"), [("faded", 1), ("photocopy", 2), ("lowres", 3)])
def test_simulated_strips(kind, cm_min):
    (picture,) = simulate_case(kind, 5, speed=cm_min, dpi=100 if kind == "lowres" else 200).pictures
    truth = picture.calibration
    x_mm = truth.start_mm + np.arange(0, 270, 1 / 8)
    gap = truth.mesh.resample(picture.pixels, x_mm, np.arange(truth.fhr.bottom_mm, truth.uc.top_mm, 1 / 8))
    assert speed_of(gap) == cm_min


@settings(derandomize=True, max_examples=100, deadline=None)
@given(st.text("0123456789./-", min_size=1, max_size=5), st.sampled_from(["cm/min", " mm/m", "cm/分"]))
def test_an_amount_is_taken_whole_or_not_at_all(amount, unit):
    match = PHRASE.search(f"xx {amount}{unit}")
    assert match is None or match["amount"] == amount


def test_a_resolution_must_be_positive():
    with pytest.raises(ValueError, match="px_per_mm must be positive"):
        read_speed(band(""), WHOLE, px_per_mm=0)
