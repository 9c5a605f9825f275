import cv2
import numpy as np
import pypdfium2
import pytest

from digitize.reader.sheet.geometry import Exposure
from digitize.reader.sheet.stencil import calibrate_stencil
from stencils.printing import PrintError, choose_sheet, stencil_pdf
from stencils.stencil import load_stencil, stencil_names

PX_PER_MM = 8
STENCILS = [load_stencil(name) for name in stencil_names()]


def render(pdf):
    with pypdfium2.PdfDocument(pdf) as document:
        return [
            page.render(scale=PX_PER_MM * 25.4 / 72, grayscale=True).to_numpy().copy() for page in document
        ]


def cut_out_tapes(page):
    """What lies within each long frame, from the top."""
    outlines, _ = cv2.findContours((page < 250).astype(np.uint8), cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)
    boxes = sorted(map(cv2.boundingRect, outlines), key=lambda box: box[1])
    return [page[y : y + height, x : x + width] for x, y, width, height in boxes if width > 100 * PX_PER_MM]


@pytest.mark.parametrize("stencil", STENCILS, ids=stencil_names())
def test_a_printed_stencil_and_tape_are_read_back_at_true_size(stencil):
    page, tapes = render(stencil_pdf(stencil, [("K7-42", 11), ("K7-42", 12)]))
    corner_mm = (np.array(page.shape[::-1]) / PX_PER_MM - (stencil.width_mm, stencil.height_mm)) / 2

    def at(x_mm, y_mm):
        return np.round((corner_mm + np.array([x_mm, y_mm])) * PX_PER_MM).astype(int).tolist()

    window, tape = stencil.window, cut_out_tapes(tapes)[1]
    cv2.rectangle(page, at(window.left_mm, window.top_mm), at(window.right_mm, window.bottom_mm), 250, -1)
    for y_mm in (26, 106, 130, 154):
        for x_mm in (20, 20 + stencil.span_mm):
            cv2.circle(page, at(x_mm, y_mm), 7, 20, -1, cv2.LINE_AA)
    x, y = at(stencil.tape.box.left_mm, stencil.tape.box.top_mm)
    page[y : y + tape.shape[0], x : x + tape.shape[1]] = tape

    reading = calibrate_stencil(page, STENCILS)
    assert reading.exposure == Exposure("K7-42", 12)
    assert reading.calibration.doubts == ()
    assert reading.calibration.speed_cm_min == stencil.speed_cm_min
    assert reading.calibration.mesh.px_per_mm == pytest.approx((PX_PER_MM, PX_PER_MM), rel=0.001)


def test_the_ruler_counts_true_millimetres():
    page, _ = render(stencil_pdf(STENCILS[0], [("A", 1)]))
    row = page[round((12 + 28 + 0.7) * PX_PER_MM), round((13.5 + 28.5) * PX_PER_MM) : 270 * PX_PER_MM]
    ticks_mm = np.flatnonzero(np.diff((row < 200).astype(int)) == 1) / PX_PER_MM
    assert len(ticks_mm) > 200
    assert ticks_mm[200] - ticks_mm[0] == pytest.approx(200, abs=0.2)


def test_no_tape_is_lost_between_pages():
    pages = render(stencil_pdf(STENCILS[0], [("A", number) for number in range(1, 17)]))
    assert sum(len(cut_out_tapes(page)) for page in pages[1:]) == 16


def test_the_smallest_sheet_that_fits_is_chosen():
    assert [choose_sheet(each.width_mm, each.height_mm, "iso")[0] for each in STENCILS] == ["A4", "A4", "A3"]
    assert [choose_sheet(each.width_mm, each.height_mm, "us")[0] for each in STENCILS] == [
        "Letter",
        "Letter",
        "Tabloid",
    ]
    with pytest.raises(PrintError, match="fits none of Letter"):
        choose_sheet(500, 200, "us")
