import re

import numpy as np
import pytest
from PIL import Image
from reportlab.lib.pdfencrypt import StandardEncryption
from reportlab.lib.utils import ImageReader
from reportlab.pdfgen.canvas import Canvas

from analysis.common.errors import InputError
from digitize.archive.inputs import limits
from digitize.archive.inputs.decode import count_pages, load_page

SCAN = np.random.default_rng(0).integers(0, 255, (211, 307, 3), np.uint8)
SIZE_PT = (307 * 72 / 237, 211 * 72 / 237)


def draw_scan(canvas, pixels=SCAN, corner=(0, 0), size=SIZE_PT):
    canvas.drawImage(ImageReader(Image.fromarray(pixels)), *corner, *size)


def scanned(path, *pages, **options):
    canvas = Canvas(str(path), SIZE_PT, **options)
    for pixels in pages:
        draw_scan(canvas, pixels)
        canvas.showPage()
    canvas.save()
    return path


def without_margins(pixels):
    rows, columns = np.nonzero((pixels < 255).any(axis=-1))
    return pixels[rows.min() : rows.max() + 1, columns.min() : columns.max() + 1]


def test_each_scan_comes_back_pixel_for_pixel_at_its_own_resolution(tmp_path):
    pages = [SCAN, SCAN[..., 0], SCAN[::3, ::3]]
    path = scanned(tmp_path / "é.pdf", *pages)
    assert count_pages(path) == 3
    for index, pixels in enumerate(pages):
        np.testing.assert_array_equal(load_page(path, index).pixels, pixels)


@pytest.mark.parametrize("quarters", range(4))
def test_a_scan_with_margins_on_a_turned_page(tmp_path, quarters):
    canvas = Canvas(str(tmp_path / "a.pdf"), (130.3, 130.3))
    canvas.setPageRotation(90 * quarters)
    canvas.beginForm("scan")
    draw_scan(canvas, corner=(11.11, 23.7))
    canvas.endForm()
    canvas.scale(1.1, 1.1)
    canvas.doForm("scan")
    canvas.save()
    pixels = load_page(tmp_path / "a.pdf").pixels
    np.testing.assert_array_equal(without_margins(pixels), np.rot90(SCAN, -quarters))


def test_a_scan_stored_in_bands(tmp_path):
    canvas = Canvas(str(tmp_path / "a.pdf"), (307 / 3, 210 / 3))
    for band in range(21):
        draw_scan(canvas, SCAN[10 * band : 10 * band + 10], (0, (200 - 10 * band) / 3), (307 / 3, 10 / 3))
    canvas.save()
    np.testing.assert_array_equal(load_page(tmp_path / "a.pdf").pixels, SCAN[:210])


@pytest.mark.parametrize("picture_pt", [10, 100], ids=["logo", "background"])
def test_a_vector_trace_is_drawn_at_300_dpi(tmp_path, picture_pt):
    canvas = Canvas(str(tmp_path / "a.pdf"), (144, 72))
    draw_scan(canvas, np.full((8, 8, 3), 255, np.uint8), size=(picture_pt, picture_pt))
    canvas.setStrokeColorRGB(1, 0, 0)
    canvas.lines([(x, 54, x + 1, 54) for x in range(144)])
    canvas.save()
    pixels = load_page(tmp_path / "a.pdf").pixels
    assert pixels.shape == (300, 600, 3)
    assert np.average(np.arange(300), weights=255 - pixels[:, 302, 1]) == pytest.approx(74.5, abs=0.1)
    assert pixels[74, 302].tolist() == [255, 0, 0]


def test_a_password_is_named_as_the_cause(tmp_path):
    with pytest.raises(InputError, match="password-protected"):
        count_pages(scanned(tmp_path / "a.pdf", SCAN, encrypt="secret"))


def test_a_pdf_that_only_forbids_editing_is_read(tmp_path):
    path = scanned(tmp_path / "a.pdf", SCAN, encrypt=StandardEncryption("", "owner", canModify=0))
    np.testing.assert_array_equal(load_page(path).pixels, SCAN)


def test_a_truncated_pdf_fails(tmp_path):
    path = scanned(tmp_path / "a.pdf", SCAN, SCAN[::-1])
    path.write_bytes(path.read_bytes()[:-2000])
    with pytest.raises(InputError, match="truncated"):
        count_pages(path)


def test_a_scan_that_cannot_be_decoded_is_no_blank_page(tmp_path):
    path = tmp_path / "a.pdf"
    Image.fromarray(SCAN).save(path)
    path.write_bytes(re.sub(rb"(?s)\xff\xd8.{700}", bytes(702), path.read_bytes(), count=1))
    with pytest.raises(InputError, match="damaged"):
        load_page(path)


def test_limits(tmp_path, monkeypatch):
    canvas = Canvas(str(tmp_path / "huge.pdf"), (14_000, 14_000))
    canvas.line(0, 0, 9, 9)
    canvas.save()
    with pytest.raises(InputError, match="past the limit"):
        load_page(tmp_path / "huge.pdf")
    monkeypatch.setattr(limits, "MAX_PAGES", 1)
    with pytest.raises(InputError, match="more pages"):
        count_pages(scanned(tmp_path / "a.pdf", SCAN, SCAN))
