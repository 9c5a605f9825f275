"""A square on the paper is a square on the page, however the file states its two resolutions."""

import struct
import zlib

import numpy as np
import pytest
import tifffile
from PIL import ExifTags, Image
from reportlab.lib.utils import ImageReader
from reportlab.pdfgen.canvas import Canvas

from digitize.archive.inputs.decode import load_page

Tag = ExifTags.Base
SHOWN = np.full((80, 120), 255, np.uint8)
SHOWN[20:40, 30:50] = 0
# At 400 by 200 dpi
STORED = SHOWN[::2]


def assert_shows(path, expected=SHOWN, index=0):
    pixels = load_page(path, index).pixels
    np.testing.assert_array_equal(np.atleast_3d(pixels)[..., 0] > 128, expected > 128)


def exif(**tags):
    data = Image.Exif()
    for name, value in tags.items():
        (data.get_ifd(ExifTags.IFD.Exif) if name.startswith("Exif") else data)[Tag[name]] = value
    return data.tobytes()


def saved(path, pixels=STORED, **options):
    Image.fromarray(pixels).save(path, **options)
    return path


def patched(path, place, content, *, replacing=None):
    old = path.read_bytes()
    path.write_bytes(
        old[:place] + content + old[place + (len(content) if replacing is None else replacing) :]
    )
    return path


@pytest.mark.parametrize("suffix", ["jpg", "png", "tif", "bmp", "pdf"])
def test_in_dots_per_inch(tmp_path, suffix):
    assert_shows(saved(tmp_path / f"a.{suffix}", dpi=(400, 200)))
    assert_shows(saved(tmp_path / f"b.{suffix}", SHOWN[:, ::2], dpi=(200, 400)))


@pytest.mark.parametrize("suffix", ["jpg", "png", "webp"])
def test_in_exif_data_alone(tmp_path, suffix):
    assert_shows(saved(tmp_path / f"a.{suffix}", exif=exif(XResolution=400, YResolution=200)))


@pytest.mark.parametrize("suffix", ["jpg", "png", "tif"])
def test_the_resolutions_are_those_of_the_picture_before_it_is_turned(tmp_path, suffix):
    assert_shows(
        saved(tmp_path / f"a.{suffix}", dpi=(400, 200), exif=exif(Orientation=6)), np.rot90(SHOWN, -1)
    )


def test_the_page_says_which_way_it_was_stretched(tmp_path):
    assert load_page(saved(tmp_path / "a.png", dpi=(300, 300))).stretch == (1, 1)
    assert load_page(saved(tmp_path / "a.png", dpi=(400, 200))).stretch == (1, 2)
    assert load_page(saved(tmp_path / "a.png", dpi=(400, 200), exif=exif(Orientation=8))).stretch == (2, 1)


def test_as_a_bare_ratio(tmp_path):
    assert_shows(patched(saved(tmp_path / "a.jpg"), 13, struct.pack(">BHH", 0, 2, 1)))
    assert_shows(patched(saved(tmp_path / "a.gif"), 12, bytes([32 - 15])))
    chunk = b"pHYs" + struct.pack(">LLB", 2, 1, 0)
    chunk = struct.pack(">L", 9) + chunk + struct.pack(">L", zlib.crc32(chunk))
    assert_shows(patched(saved(tmp_path / "a.png"), 33, chunk, replacing=0))
    tifffile.imwrite(tmp_path / "a.tif", STORED, resolution=(2, 1), resolutionunit="none")
    assert_shows(tmp_path / "a.tif")


@pytest.mark.parametrize("box", [b"resc", b"resd"])
def test_in_jpeg_2000(tmp_path, box):
    path = saved(tmp_path / "a.jp2")
    start = path.read_bytes().index(b"jp2h") - 4
    (size,) = struct.unpack_from(">L", path.read_bytes(), start)
    stated = struct.pack(">L4sL4s4H2b", 26, b"res ", 18, box, 7874, 1, 15748, 10, 0, 1)
    patched(path, start + size, stated, replacing=0)
    assert_shows(patched(path, start, struct.pack(">L", size + 26)))


def test_each_page_of_a_fax_has_its_own(tmp_path):
    with tifffile.TiffWriter(tmp_path / "a.tif") as fax:
        fax.write(STORED, resolution=(200, 100))
        fax.write(SHOWN, resolution=(200, 200))
    assert_shows(tmp_path / "a.tif", index=0)
    assert_shows(tmp_path / "a.tif", index=1)


def test_on_a_turned_pdf_page(tmp_path):
    canvas = Canvas(str(tmp_path / "a.pdf"), (80, 120))
    canvas.setPageRotation(90)
    canvas.drawImage(ImageReader(Image.fromarray(STORED)), 0, 0, 120, 80)
    canvas.save()
    assert_shows(tmp_path / "a.pdf", np.rot90(SHOWN, -1))


@pytest.mark.parametrize(
    "options",
    [
        {"dpi": (300, 1)},
        {"dpi": (300, 300), "exif": exif(XResolution=400, YResolution=200)},
        {"exif": exif(XResolution=400, YResolution=200, ExifImageWidth=120, ExifImageHeight=40)},
        {"exif": exif(XResolution=400, YResolution=0)},
    ],
    ids=["placeholder", "header overrules", "stretched since", "zero"],
)
def test_figures_that_are_stale_or_senseless_are_not_followed(tmp_path, options):
    assert_shows(saved(tmp_path / "a.jpg", SHOWN, **options))
