"""PDFs as copiers, editors and hospital systems make them, put together entry by entry."""

import io
import zlib

import numpy as np
import pikepdf
import pytest
from pikepdf import Name
from PIL import Image

from analysis.common.errors import InputError
from digitize.archive.inputs.decode import load_page

SCAN = np.random.default_rng(0).integers(1, 255, (100, 200), np.uint8)
WHOLE_PAGE = "q 200 0 0 100 0 0 cm /Scan Do Q "
HELVETICA = {"/Type": Name.Font, "/Subtype": Name.Type1, "/BaseFont": Name.Helvetica}
PX_PER_PT = 300 / 72


class Pdf:
    """One page of 200 by 100 points."""

    def __init__(self, path):
        self.path, self.document = path, pikepdf.new()

    def picture(self, pixels=SCAN, content=None, **entries):
        height, width = pixels.shape
        is_bilevel = pixels.dtype == bool
        if content is None:
            content = (np.packbits(pixels, axis=1) if is_bilevel else pixels).tobytes()
        if "ImageMask" not in entries:
            entries = {"ColorSpace": Name.DeviceGray, "BitsPerComponent": 1 if is_bilevel else 8} | entries
        return self.document.make_stream(content, Subtype=Name.Image, Width=width, Height=height, **entries)

    def resources(self, pictures):
        return {"/XObject": {f"/{name}": each for name, each in pictures.items()}, "/Font": {"/F": HELVETICA}}

    def annotation(self, kind, box, look=None, pictures=None, **entries):
        if look:
            form = {"Subtype": Name.Form, "BBox": [0, 0, 1, 1], "Resources": self.resources(pictures or {})}
            entries["AP"] = {"/N": self.document.make_stream(look.encode(), **form)}
        made = pikepdf.Dictionary(Type=Name.Annot, Subtype=Name(f"/{kind}"), Rect=box, **entries)
        return self.document.make_indirect(made)

    def load(self, content=WHOLE_PAGE, pictures=None, **entries):
        page = self.document.add_blank_page(page_size=(200, 100)).obj
        page.Resources = self.resources({"Scan": self.picture()} if pictures is None else pictures)
        page.Contents = self.document.make_stream(content.encode())
        for key, value in entries.items():
            page[f"/{key}"] = value
        fields = [each for each in entries.get("Annots", []) if each.Subtype == Name.Widget]
        self.document.Root.AcroForm = {"/Fields": fields}
        self.document.save(self.path, compress_streams=False)
        return load_page(self.path, len(self.document.pages) - 1)


@pytest.fixture
def pdf(tmp_path):
    return Pdf(tmp_path / "a.pdf")


def encoded(pixels, kind, **options):
    Image.fromarray(pixels).save(file := io.BytesIO(), kind, **options)
    return file.getvalue()


BOX = [20, 60, 50, 90]
CORNERS = [20, 60, 50, 60, 50, 90, 20, 90]
BLACK = [0, 0, 0]
BLACKINGS = {
    "drawn": ("Square", {"look": "0 0 1 1 re f"}),
    "only described": ("Square", {"C": BLACK, "IC": BLACK}),
    "polygon": ("Polygon", {"C": BLACK, "IC": BLACK, "Vertices": CORNERS}),
    "thick line": ("Line", {"C": BLACK, "L": [20, 75, 50, 75], "Border": [0, 0, 30]}),
    "thick line by style": ("Line", {"C": BLACK, "L": [20, 75, 50, 75], "BS": {"/W": 30}}),
    "text box": ("FreeText", {"C": BLACK, "DA": "0 g /Helv 9 Tf", "Contents": ""}),
    "form field": ("Widget", {"look": "0 0 1 1 re f", "FT": Name.Tx, "T": "name"}),
    "form field only described": ("Widget", {"MK": {"/BG": BLACK}, "FT": Name.Tx, "T": "name"}),
    "marked for redaction": ("Redact", {"look": "1 0 0 RG 0 w 0 0 1 1 re S"}),
    "text marked for redaction": ("Redact", {"QuadPoints": [20, 90, 50, 90, 20, 60, 50, 60]}),
}


@pytest.mark.parametrize("is_pasted", [False, True], ids=["scan", "pasted scan"])
@pytest.mark.parametrize("blacking", BLACKINGS)
def test_what_was_blacked_out_stays_hidden(pdf, blacking, is_pasted):
    kind, entries = BLACKINGS[blacking]
    annotations = [pdf.annotation(kind, BOX, **entries)]
    if is_pasted:
        annotations.insert(0, pdf.annotation("Stamp", [0, 0, 200, 100], "/Scan Do", {"Scan": pdf.picture()}))
    pixels = pdf.load("" if is_pasted else WHOLE_PAGE, Annots=annotations).pixels
    assert not pixels[11:39, 21:49].any()
    np.testing.assert_array_equal(pixels[42:], SCAN[42:])


@pytest.mark.parametrize("flag", [2, 32], ids=["hidden", "for print only"])
def test_a_pasted_scan_on_a_turned_and_cropped_page_without_what_no_viewer_shows(pdf, flag):
    stamp = pdf.annotation("Stamp", [0, 0, 200, 100], "/Scan Do", {"Scan": pdf.picture()})
    unseen = pdf.annotation("Square", BOX, "0 0 1 1 re f", F=flag)
    page = pdf.load("", {}, Annots=[stamp, unseen], Rotate=90, CropBox=[10, 20, 150, 100])
    np.testing.assert_array_equal(page.pixels, np.rot90(SCAN[:80, 10:150], -1))


def test_a_drawing_in_larger_units_is_still_drawn_at_300_dpi(pdf):
    assert pdf.load("0 0 9 9 re f", {}, UserUnit=1.44).pixels.shape == (600, 1200)


def test_a_strip_that_was_shrunk_to_fit_the_page_keeps_its_pixels(pdf):
    strip = np.tile(SCAN, (2, 30))
    page = pdf.load("q 180 0 0 6 10 70 cm /Scan Do Q", {"Scan": pdf.picture(strip)})
    np.testing.assert_array_equal(page.pixels, strip)


@pytest.mark.parametrize("way", ["SMask", "Mask", "stencil"])
def test_a_layered_scan_is_read_at_the_resolution_of_its_ink(pdf, way):
    is_ink = np.random.default_rng(1).random((60, 120)) < 0.3
    stencil, black = pdf.picture(~is_ink, ImageMask=True), np.zeros((2, 4), np.uint8)
    ink = {"SMask": pdf.picture(black, SMask=pdf.picture(is_ink)), "Mask": pdf.picture(black, Mask=stencil)}
    layers = {"Scan": pdf.picture(np.full_like(SCAN, 200)), "Ink": ink.get(way, stencil)}
    expected = np.full((300, 600), 200)
    expected[210:270, 30:150][is_ink] = 0
    pixels = pdf.load(WHOLE_PAGE + "q 40 0 0 20 10 10 cm /Ink Do Q", layers).pixels
    np.testing.assert_array_equal(pixels, expected)


def test_a_fine_logo_does_not_set_the_resolution(pdf):
    pictures = {"Scan": pdf.picture(), "Logo": pdf.picture(SCAN[:50, :50])}
    assert pdf.load(WHOLE_PAGE + "q 9 0 0 9 0 0 cm /Logo Do Q", pictures).pixels.shape == SCAN.shape


CODINGS = {
    "DCTDecode": encoded(SCAN, "JPEG"),
    "JPXDecode": encoded(SCAN, "JPEG2000"),
    "FlateDecode": zlib.compress(SCAN.tobytes()),
}


@pytest.mark.parametrize("coding", CODINGS)
def test_one_truncated_picture_among_sound_ones_fails_the_page(pdf, coding):
    def load(content):
        pictures = {"Scan": pdf.picture(), "Band": pdf.picture(content=content, Filter=Name(f"/{coding}"))}
        return pdf.load("q 100 0 0 50 0 0 cm /Scan Do Q q 100 0 0 50 0 50 cm /Band Do Q", pictures)

    assert np.corrcoef(load(CODINGS[coding]).pixels[:100, :200].ravel(), SCAN.ravel())[0, 1] > 0.9
    with pytest.raises(InputError, match="truncated or damaged"):
        load(CODINGS[coding][:-2000])


def test_a_jpeg_that_lacks_only_its_end_mark_or_its_height_is_whole(pdf):
    jpeg = CODINGS["DCTDecode"]
    open_ended = jpeg.replace(b"\x08\x00\x64\x00\xc8", b"\x08\xff\xff\x00\xc8", 1)
    assert open_ended != jpeg
    for content in jpeg[:-2], open_ended:
        pixels = pdf.load(pictures={"Scan": pdf.picture(content=content, Filter=Name.DCTDecode)}).pixels
        np.testing.assert_allclose(pixels[:96], np.asarray(Image.open(io.BytesIO(jpeg)), int)[:96], atol=2)


def group4(is_black):
    file = encoded(is_black, "TIFF", compression="group4", strip_size=2**30)
    tags = Image.open(io.BytesIO(file)).tag_v2
    return file[tags[273][0] :][: tags[279][0]]


def test_a_fax_needs_no_end_mark_but_all_its_rows(pdf):
    is_black = SCAN < 20
    coded = group4(is_black)

    def load(content):
        entries = {"Filter": Name.CCITTFaxDecode, "DecodeParms": {"/K": -1, "/Columns": 200}}
        return pdf.load(pictures={"Scan": pdf.picture(is_black, content, **entries)}).pixels

    np.testing.assert_array_equal(load(coded[:-3]) == 0, is_black)
    for kept in range(100, len(coded) - 10, 397):
        with pytest.raises(InputError, match="truncated or damaged"):
            load(coded[:kept])


@pytest.mark.parametrize(
    ("shape", "coding"),
    [((20, 70_001), "fax"), ((70_001, 20), "fax"), ((20, 140_003), "BlackIs1"), ((20, 140_003), "flate")],
)
def test_a_very_long_strip_with_a_box_on_its_far_end(pdf, shape, coding):
    height, width = shape
    is_black = np.random.default_rng(2).random(shape) < 0.05
    if coding == "flate":
        strip = pdf.picture(~is_black, zlib.compress(np.packbits(~is_black, axis=1)), Filter=Name.FlateDecode)
    else:
        parameters = {"/K": -1, "/Columns": width, "/BlackIs1": coding == "BlackIs1"}
        decode = [1, 0] if coding == "BlackIs1" else [0, 1]
        entries = {"Filter": [Name.CCITTFaxDecode], "DecodeParms": [parameters], "Decode": decode}
        strip = pdf.picture(is_black, group4(is_black), **entries)
    right, top = width * 0.24, height * 0.24
    box = pdf.annotation("Square", [right - 2.4, 0, right, 2.4], "0 0 1 1 re f")
    content = f"q {right} 0 0 {top} 0 0 cm /Scan Do Q"
    pixels = pdf.load(content, {"Scan": strip}, MediaBox=[0, 0, right, top], Annots=[box]).pixels
    is_black[-10:, -10:] = True
    np.testing.assert_array_equal(pixels < 128, is_black)
    assert np.mean((pixels > 0) & (pixels < 255)) < 1e-4, "it was resampled"


def text(words, x=20, y=70, before=""):
    return f"q BT {before} /F 12 Tf {x} {y} Td ({words}) Tj ET Q "


@pytest.mark.parametrize("page_turn", [0, 90])
@pytest.mark.parametrize("degrees", [0, 90, 180, 270, 30])
def test_text_comes_with_its_corners_as_it_is_read(pdf, degrees, page_turn):
    cos, sin = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    turned = f"{cos:f} {sin:f} {-sin:f} {cos:f} 100 55 cm " + text("HE 14:3E", 0, 0)
    page = pdf.load(turned, {}, Rotate=page_turn, CropBox=[8, 0, 200, 108], MediaBox=[0, 0, 200, 120])
    (line,) = page.text
    assert line.text == "HE 14:3E"
    # From Helvetica's measures at 12 points
    along, up = np.array([[0.9, 8.6], [50.7, 8.6], [50.7, -0.2], [0.9, -0.2]]).T
    x, y = 100 + along * cos - up * sin - 8, 55 + along * sin + up * cos
    shown = np.column_stack([y, x] if page_turn else [x, 108 - y])
    np.testing.assert_allclose(line.corners_px, shown * PX_PER_PT - 0.5, atol=2.5)


@pytest.mark.parametrize("turn", ["1 0 0 1 10 10", "0 1 -1 0 90 5", "-1 0 0 -1 190 90", "0 -1 1 0 10 95"])
def test_letters_placed_one_by_one_join_and_distant_words_do_not(pdf, turn):
    places = zip("11:05h", [0, 6.7, 13.4, 16.7, 23.4, 33.4], strict=True)
    content = "".join(text(letter, x, 0) for letter, x in places) + text("200", 65, 0) + text("180", 65, 20)
    assert sorted(line.text for line in pdf.load(f"{turn} cm {content}", {}).text) == [
        "11:05 h",
        "180",
        "200",
    ]


HIDINGS = {
    "recognized text": WHOLE_PAGE + text("secret", before="3 Tr"),
    "under the scan": text("secret") + WHOLE_PAGE,
    "under a box": text("secret") + "15 60 60 30 re f ",
    "white on white": text("secret", before="1 g"),
    "clipped": "q 0 0 5 5 re W n " + text("secret") + "Q ",
    "off the page": text("secret", x=300),
    "top half covered": text("SECRET") + "15 74 60 30 re f ",
}


@pytest.mark.parametrize("hiding", HIDINGS)
def test_hidden_text_is_not_given(pdf, hiding):
    assert [line.text for line in pdf.load(HIDINGS[hiding] + text("1 cm/min", 100, 20)).text] == ["1 cm/min"]


def test_text_under_an_annotation_is_left_out_of_its_line(pdf):
    page = pdf.load(text("Miller 14:30"), {}, Annots=[pdf.annotation("Square", BOX, "0 0 1 1 re f")])
    assert [line.text for line in page.text] == ["14:30"]


def test_of_a_date_that_was_covered_and_written_anew_only_the_new_one_is_given(pdf):
    page = pdf.load(text("25.03.74") + "1 g 15 60 90 30 re f 0 g " + text("26.08.75"), {})
    assert [line.text for line in page.text] == ["26.08.75"]


def test_text_on_a_scan_with_oblong_pixels_lies_where_it_is_drawn(pdf):
    page = pdf.load(WHOLE_PAGE + text("HE"), {"Scan": pdf.picture(np.full((200, 800), 255, np.uint8))})
    rows, columns = np.nonzero(page.pixels < 128)
    top_left, _, bottom_right, _ = page.text[0].corners_px
    drawn = [columns.min(), rows.min(), columns.max(), rows.max()]
    np.testing.assert_allclose([*top_left, *bottom_right], drawn, atol=2.5)
