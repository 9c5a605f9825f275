from dataclasses import replace
from functools import cache

import cv2
import numpy as np
import pytest

from digitize.reader.common.errors import CalibrationError
from digitize.reader.sheet.geometry import Exposure
from digitize.reader.sheet.stencil import calibrate_stencil
from digitize.simulate import capture, simulate_case
from digitize.simulate.exposure import dot_paper, dot_places_mm, draw_stretch, lay_stencil, simulate_exposures
from digitize.simulate.picture import crop, mirror, turn
from digitize.simulate.signals import Signals, lifelike
from digitize.simulate.style import Style
from stencils.paper import load_paper
from stencils.stencil import load_stencil, stencil_names

STENCILS = [load_stencil(name) for name in stencil_names()]
DUSSELDORF = load_stencil("dusseldorf")
PX_PER_MM = 6
NO_GRID = Style(grid_colour=(255, 255, 255))
INVENTED = """
format = 1
speed_cm_min = 1.5
width_mm = 215
height_mm = 200
dot_diameter_mm = 2.5
window = { left_mm = 14, top_mm = 42, right_mm = 200, bottom_mm = 180 }
double_line = { left_mm = 10, right_mm = 205, y_mm = [193, 196] }
obliques = { left_mm = 25, right_mm = 195, top_mm = 183, bottom_mm = 190, count = 2 }
dot_rows = [
    { first_mm = [7, 50], last_mm = [7, 175], count = 7 },
    { first_mm = [207, 50], last_mm = [207, 170], count = 4 },
    { first_mm = [20, 35], last_mm = [195, 35], count = 6 },
]
marks = { left_mm = 21, fhr_bpm = [200, 60], uc_mmhg = [80, 20] }
tape = { left_mm = 15, top_mm = 8, columns = 60, pitch_mm = 3, hole_mm = 2 }
"""


@cache
def exposure(kind="photo", stencil=DUSSELDORF, seed=1, px_per_mm=PX_PER_MM):
    return simulate_exposures(kind, seed, stencil=stencil, exposures=1, px_per_mm=px_per_mm).pictures[0]


def card(*, dots=lambda places: places, tape="A-1/007 A-1/007", paper="50-210", signals=None, style=NO_GRID):
    """A flat card, squarely laid, on which the dots may be spoilt."""
    rng = np.random.default_rng(0)
    signals = signals or lifelike(690, 3, wildness=0)
    sheet = draw_stretch(signals, 1, DUSSELDORF, load_paper(paper), style, PX_PER_MM)
    return lay_stencil(
        dot_paper(sheet, dots(dot_places_mm(sheet, DUSSELDORF)), rng), DUSSELDORF, tape, rng, 0
    )


def painted(picture, *boxes_mm, tone=244):
    pixels = picture.pixels.copy()
    for left, top, right, bottom in np.round(np.array(boxes_mm) * PX_PER_MM).astype(int):
        pixels[top:bottom, left:right] = tone
    return picture.showing(pixels)


def read(picture, stencils=STENCILS):
    return calibrate_stencil(picture.pixels, stencils)


def doubts(picture):
    return " | ".join(doubt.text for doubt in read(picture).calibration.doubts)


def assert_true(picture, stencils=STENCILS, *, within_mm=0.1, doubted=False):
    """Every value at every time lies where the simulator put it."""
    found, truth = read(picture, stencils).calibration, picture.calibration
    time_s, share = np.meshgrid(np.linspace(0, 690, 9), np.linspace(0, 1, 5))
    for panel, values in (("fhr", 50 + 160 * share), ("uc", 60 * share)):
        ours, theirs = (c.mesh.to_px(c.x_mm(time_s), getattr(c, panel).to_mm(values)) for c in (found, truth))
        assert np.abs(ours - theirs).max() / picture.px_per_mm < within_mm
    assert (found.speed_cm_min, found.negative, found.seconds) == (truth.speed_cm_min, truth.negative, 690)
    assert bool(found.doubts) == doubted
    return found


@pytest.mark.parametrize("kind", ["photo", "film"])
@pytest.mark.parametrize("stencil", STENCILS, ids=stencil_names())
def test_each_stencil_is_told_from_the_others(stencil, kind):
    picture = exposure(kind, stencil)
    assert_true(picture)
    assert read(picture).exposure == Exposure("SIM-1", 1)
    assert read(picture, [other for other in STENCILS if other != stencil]) is None


@pytest.mark.parametrize("mirrored", [False, True])
@pytest.mark.parametrize("quarters", range(4))
def test_film_may_lie_any_way(quarters, mirrored):
    picture = turn(mirror(exposure("film")) if mirrored else exposure("film"), quarters)
    assert_true(picture)
    assert read(picture).exposure == Exposure("SIM-1", 1)


def test_four_pixels_to_the_millimetre_suffice():
    assert_true(exposure(px_per_mm=4), within_mm=0.12)


@pytest.mark.parametrize("seed", range(3))
def test_perspective_and_lens_are_undone_also_off_centre(seed):
    picture = capture.photograph(card(), np.random.default_rng(seed), tilt=0.1, lens=0.07, border=0.15)
    assert_true(crop(picture, 100, 80, *picture.size), within_mm=0.03)


def test_a_flatbed_scan_may_lie_askew():
    assert_true(capture.sense(capture.skew(card(), 27), np.random.default_rng(0)), within_mm=0.03)


def test_a_slight_bend_is_followed_and_a_strong_one_doubted():
    slight, strong = (capture.photograph(card(), np.random.default_rng(2), curl_mm=mm) for mm in (0.3, 1.5))
    assert_true(slight)
    assert "the card may be bent" in doubts(strong)


def test_a_stencil_is_added_without_code(tmp_path):
    (path := tmp_path / "ours.toml").write_text(INVENTED)
    stencil = load_stencil(path)
    picture = mirror(exposure("film", stencil))
    found = assert_true(picture, [*STENCILS, stencil])
    assert found.speed_cm_min == 1.5
    assert read(picture, [stencil]).exposure == Exposure("SIM-1", 1)


def test_the_speed_is_not_guessed_between_stencils_that_look_alike():
    twin = DUSSELDORF.model_copy(update={"name": "twin", "speed_cm_min": 1.9})
    with pytest.raises(CalibrationError, match="both fit the picture; name one with --stencil"):
        read(card(), [DUSSELDORF, twin])


def test_hidden_marks_and_scratches_do_no_harm():
    picture = painted(card(), (0, 80, 14, 100), (80, 158.5, 118, 164), (140, 0, 175, 21))
    scratches = [(0, y_mm, 270, y_mm + 0.2) for y_mm in (4.5, 14, 161.9, 170)]
    assert_true(painted(picture, *scratches, tone=60), within_mm=0.04)


def test_a_card_with_one_side_covered_is_refused():
    with pytest.raises(CalibrationError, match=r"only 16 of the 21 dots .* photograph the whole card"):
        read(painted(card(), (256, 20, 270, 160)))


@pytest.mark.parametrize(("paper", "bpm"), [("50-210", (210, 50)), ("30-240", (240, 30))])
def test_the_panels_span_the_papers_scales(paper, bpm):
    found = assert_true(card(paper=paper), within_mm=0.02)
    assert (found.fhr.top_value, found.fhr.bottom_value) == pytest.approx(bpm)
    assert (found.uc.top_value, found.uc.bottom_value) == pytest.approx((100, 0))


def test_printed_lines_correct_an_unsteady_hand():
    def unsteady(places):
        return places + np.outer([0.3, 0.1, -0.2, -0.3, 0, 0, 0, 0], (0, 1))

    assert_true(card(dots=unsteady, style=Style()), within_mm=0.04)


def test_a_trace_may_run_through_a_dot_or_bury_it():
    seconds = np.arange(2800) / 4
    scribble = 60 + 9 * np.sin(seconds * 5) * (seconds > 600)
    found = assert_true(card(signals=Signals(np.full(2800, 51.2), scribble)), within_mm=0.03)
    assert len(found.dots_mm) == 8


def test_blots_near_the_columns_are_not_taken_for_dots():
    def blotted(places):
        beside = places[[0, 5]] + (2.6, 1.5)
        level_pair = places[4:6] - (0, 12)
        return np.vstack([places, beside, level_pair, places[0] + (0, 30)])

    assert_true(card(dots=blotted), within_mm=0.03)


@pytest.mark.parametrize("missing", range(8))
def test_one_missing_dot_is_inferred_where_the_scale_is_a_usual_one(missing):
    found = assert_true(card(dots=lambda places: np.delete(places, missing, axis=0)), within_mm=0.03)
    assert len(found.dots_mm) == 7


def test_a_dot_on_the_wrong_line_is_outvoted_by_its_mate_and_the_usual_scale():
    assert_true(card(dots=lambda places: places + np.outer(np.eye(8)[0], (0, 5))), within_mm=0.03)


def test_paper_that_ends_before_the_right_column_is_read_with_a_doubt():
    picture = card(dots=lambda places: places[::2])
    assert_true(picture, doubted=True)
    assert "the right column of felt-pen dots is missing" in doubts(picture)


@pytest.mark.parametrize(
    ("which", "move_mm", "doubt"),
    [
        ([0, 1], (0, 5), "an unusual 21.3 bpm/cm"),
        ([2], (0.9, 0), "the left dot at 50 bpm lies 0.7 mm out of line"),
        ([1, 3, 5, 7], (-3, 0), "227.0 mm apart, not 230"),
        ([4], (0, -6), "other blots could be taken for the felt-pen dots"),
    ],
)
def test_misplaced_dots_are_doubted(which, move_mm, doubt):
    def moved(places):
        places[which] += move_mm
        return places

    assert doubt in doubts(card(dots=moved))


@pytest.mark.parametrize("kept", [[], [0, 1, 2, 3, 6, 7]])
def test_paper_without_its_dots_is_refused(kept):
    with pytest.raises(CalibrationError, match="dot the paper every 230 mm"):
        read(card(dots=lambda places: places[kept]))


def test_slower_paper_under_the_stencil_is_refused():
    with pytest.raises(CalibrationError, match="dotted every 115 mm"):
        read(card(dots=lambda places: np.vstack([places, np.add(places[::2], (115, 0))])))


def test_a_tape_with_one_spoilt_copy_is_read_with_a_doubt():
    picture = painted(card(), (32, 165, 42, 182))
    picture = painted(picture, (36, 165, 38, 182), tone=20)
    assert read(picture).exposure == Exposure("A-1", 7)
    assert doubts(picture) == "the tape is damaged: check that it says A-1/007"


def test_copies_that_disagree_give_no_identity():
    picture = card(tape="A-1/007 A-1/008")
    assert read(picture).exposure is None
    assert doubts(picture) == "the tape's copies disagree: A-1/007 and A-1/008"


@pytest.mark.parametrize("box_mm", [(10, 164, 260, 184), (10, 168.6, 260, 171.2)], ids=["all", "one row"])
def test_an_unreadable_tape_gives_no_identity(box_mm):
    picture = painted(card(), box_mm)
    assert read(picture).exposure is None
    assert doubts(picture) == "the identity tape is missing or unreadable"


def test_a_full_tape_may_lie_askew():
    name = "ABCDEFGHIJKLMNOPQRSTUVWXYZ-0123456789"
    picture = card(tape=f"{name}/123 {name}/123")
    pixels, band = picture.pixels.copy(), slice(164 * PX_PER_MM, None)
    matrix = cv2.getRotationMatrix2D((135 * PX_PER_MM, 9 * PX_PER_MM), 0.35, 0.995)
    pixels[band] = cv2.warpAffine(pixels[band], matrix, pixels[band].shape[1::-1], borderValue=(244,) * 3)
    assert read(replace(picture, pixels=pixels)).exposure == Exposure(name, 123)


def test_other_pictures_show_no_stencil():
    rng = np.random.default_rng(0)
    lattice = np.full((1000, 1400), 240, np.uint8)
    for x, y in np.mgrid[40:1400:92, 40:1000:132].reshape(2, -1).T.tolist():
        cv2.circle(lattice, (x, y), 4, 0, -1)
    pictures = [np.zeros(shape, np.uint8) for shape in [(1, 1), (3, 900, 3), (500, 700), (600, 40000)]]
    pictures += [lattice, rng.integers(0, 256, (600, 800, 3), np.uint8)]
    pictures += [simulate_case(kind, 1, dpi=150).pictures[0].pixels for kind in ("flatbed", "photocopy")]
    assert [calibrate_stencil(pixels, STENCILS) for pixels in pictures] == [None] * len(pictures)
