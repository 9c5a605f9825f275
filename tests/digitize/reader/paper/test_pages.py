from dataclasses import replace

import cv2
import numpy as np
import pytest

from digitize.reader.common.options import Options
from digitize.reader.common.page import Page
from digitize.reader.print.findings import Print
from digitize.reader.reading import read_page
from digitize.reader.recording import join_recording
from digitize.reader.results import PageReading
from digitize.simulate import capture, lifelike
from digitize.simulate.picture import cut, turn
from digitize.validate.agreement import compare


def read(pixels, label):
    """Without its print, so that the ink alone must tell."""
    reading = read_page(Page(pixels, label), Options(speed_cm_min=2))
    return replace(reading, strips=tuple(replace(strip, print=Print()) for strip in reading.strips))


def pages_of(sheet, count, overlap_mm):
    pages = [
        turn(capture.skew(page, 0.7 * k - 1), 2 * (k == 1))
        for k, page in enumerate(cut(sheet, count, overlap_mm))
    ]
    return [read(page.pixels, f"page {k + 1}") for k, page in enumerate(pages)]


@pytest.fixture(scope="module")
def sheet(draw_sheet):
    return draw_sheet(lifelike(1140, 6, wildness=0), px_per_mm=6)


@pytest.fixture(scope="module")
def overlapping(sheet):
    return pages_of(sheet, 3, 20)


@pytest.fixture(scope="module")
def abutting(sheet):
    return pages_of(sheet, 3, 0)


@pytest.fixture(scope="module")
def cover():
    pixels = np.full((900, 700), 255, np.uint8)
    for line in range(8):
        cv2.putText(
            pixels, "Labour ward, box 12", (60, 120 + 90 * line), cv2.FONT_HERSHEY_SIMPLEX, 1.5, (0,), 3
        )
    return read(pixels, "cover")


@pytest.mark.parametrize(("pages", "join"), [("overlapping", "overlap"), ("abutting", "abut")])
def test_pages_are_joined_to_the_second_with_one_upside_down(request, sheet, pages, join):
    result = join_recording(request.getfixturevalue(pages))
    assert [placement.join for placement in result.placements] == ["first", join, join]
    assert result.status == "ok"
    fhr = compare(sheet.signals, result.series).fhr
    assert fhr.found > 0.98
    assert fhr.mean_error < 0.3


def test_cover_and_blank_pages_are_skipped_with_a_note(abutting, cover):
    blank = read(np.full((900, 700), 250, np.uint8), "back")
    result = join_recording([cover, abutting[0], blank, *abutting[1:]])
    assert result.status == "ok"
    assert result.notes[:2] == (
        "cover was skipped: no chart grid was found in it",
        "back was skipped: the page is blank",
    )


def test_a_page_that_may_be_a_lost_strip_is_a_reason(abutting, cover):
    for lost in (cover, PageReading("torn", failure="it is cut short")):
        assert lost.label in str(join_recording([abutting[0], lost, *abutting[1:]]).doubts[0])


@pytest.mark.parametrize("pages", ["overlapping", "abutting"])
def test_a_missing_page_is_a_reason(request, pages):
    assert "time may be missing" in join_recording(request.getfixturevalue(pages)[::2]).doubts[0].text


def test_pages_in_the_wrong_order_are_a_reason(overlapping):
    assert "check the order" in join_recording(overlapping[1::-1]).doubts[0].text


def test_a_page_scanned_twice_adds_no_time(overlapping):
    twice = join_recording([overlapping[0], *overlapping])
    np.testing.assert_array_equal(twice.series.fhr_bpm, join_recording(overlapping).series.fhr_bpm)


def test_flat_stretches_do_not_pass_for_an_overlap(draw_sheet):
    signals = lifelike(760, 6, wildness=0)
    signals.fhr_bpm[4 * 250 : 4 * 365] = signals.fhr_bpm[4 * 400 : 4 * 520] = np.nan
    flat = np.where(abs(signals.time_s - 385) < 140, 12.0, 40.0)
    sheet = draw_sheet(replace(signals, uc_mmhg=flat), px_per_mm=6)
    result = join_recording(pages_of(sheet, 2, 20))
    assert len(result.series) == pytest.approx(760, abs=3)
