import io
import struct
import sys
import zlib

import cv2
import numpy as np
import pillow_heif
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image

from analysis.common.errors import InputError
from digitize.archive.inputs import limits
from digitize.archive.inputs.decode import count_pages, load_page

ROWS, COLUMNS = np.mgrid[:60, :90]
GREY = (2 * COLUMNS + ROWS + 15).astype(np.uint8)
RGB = np.dstack([GREY, 250 - 3 * ROWS, 40 + COLUMNS]).astype(np.uint8)
NOISE = np.random.default_rng(0).integers(0, 256, (60, 90, 3), np.uint8)
ORIENTATION = 274


def saved(path, image, **options):
    (Image.fromarray(image) if isinstance(image, np.ndarray) else image).save(path, **options)
    return path


def difference(path, expected, index=0):
    pixels = load_page(path, index).pixels
    assert (pixels.shape, pixels.dtype) == (expected.shape, np.uint8)
    return abs(pixels.astype(int) - expected).max()


@pytest.mark.parametrize("pixels", [GREY, RGB], ids=["grey", "rgb"])
@pytest.mark.parametrize("suffix", ["png", "TIF", "bmp", "jp2", "j2k", "ppm"])
def test_lossless_formats_come_back_exactly(tmp_path, suffix, pixels):
    assert difference(saved(tmp_path / f"é a.{suffix}", pixels), pixels) == 0


@pytest.mark.parametrize("suffix", ["JPG", "webp", "heic"])
def test_lossy_formats_come_back_closely(tmp_path, suffix):
    pillow_heif.register_heif_opener()
    assert difference(saved(tmp_path / f"a.{suffix}", RGB, quality=95), RGB) <= 8


def test_heic_without_its_package_says_what_to_install(tmp_path, monkeypatch):
    pillow_heif.register_heif_opener()
    path = saved(tmp_path / "a.heic", RGB)
    monkeypatch.setitem(sys.modules, "pillow_heif", None)
    with pytest.raises(InputError, match="pip install pillow-heif"):
        load_page(path)


def test_the_content_decides_and_not_the_suffix(tmp_path):
    assert difference(saved(tmp_path / "a.pdf", RGB, format="PNG"), RGB) == 0


@pytest.mark.parametrize("suffix", ["jpg", "png", "tif", "webp", "heic"])
@pytest.mark.parametrize("pixels", [GREY, RGB], ids=["grey", "rgb"])
def test_exif_orientation_is_applied_once(tmp_path, suffix, pixels):
    pillow_heif.register_heif_opener()
    stored = [pixels, pixels[:, ::-1], pixels[::-1, ::-1], pixels[::-1]]
    stored += [each.swapaxes(0, 1) for each in stored]
    quality = {} if suffix == "tif" else {"quality": 95}
    for orientation, each in enumerate(stored, 1):
        exif = Image.Exif()
        exif[ORIENTATION] = orientation
        path = saved(tmp_path / f"a.{suffix}", each.copy(), exif=exif.tobytes(), **quality)
        shown = np.atleast_3d(load_page(path).pixels).astype(int)
        assert abs(shown - np.atleast_3d(pixels)).max() <= 8, orientation


def test_a_jpeg_that_lost_data_in_its_middle_fails_but_harmless_padding_does_not(tmp_path):
    path = saved(tmp_path / "a.jpg", NOISE)
    content, pixels = path.read_bytes(), load_page(path).pixels
    path.write_bytes(content[:-2] + bytes(20) + content[-2:])
    assert difference(path, pixels) == 0
    path.write_bytes(content[:1500] + content[2000:])
    with pytest.raises(InputError, match="damaged"):
        load_page(path)


@pytest.mark.parametrize("suffix", ["png", "tif"])
@pytest.mark.parametrize("white", [65535, 4095])
def test_deep_grey_is_scaled_and_not_clipped(tmp_path, suffix, white):
    deep = np.round(GREY * (white / 255)).astype(np.uint16)
    assert difference(saved(tmp_path / f"a.{suffix}", deep), GREY) == 0


def test_sixteen_bit_colour_and_floats(tmp_path):
    cv2.imwrite(str(tmp_path / "deep.tif"), RGB[..., ::-1].astype(np.uint16) * 257)
    assert difference(tmp_path / "deep.tif", RGB) == 0
    assert difference(saved(tmp_path / "float.tif", GREY / np.float32(255)), GREY) == 0


@pytest.mark.parametrize("suffix", ["jpg", "tif"])
def test_cmyk(tmp_path, suffix):
    assert difference(saved(tmp_path / f"a.{suffix}", Image.fromarray(RGB).convert("CMYK")), RGB) <= 8


def test_palette(tmp_path):
    image = Image.fromarray(RGB).quantize(64)
    assert difference(saved(tmp_path / "a.png", image), np.asarray(image.convert("RGB"))) == 0
    assert difference(saved(tmp_path / "a.gif", GREY), GREY) == 0


def test_transparent_black_is_white_paper(tmp_path):
    ink = np.dstack([np.zeros_like(RGB), GREY])
    assert difference(saved(tmp_path / "a.png", ink), np.dstack([255 - GREY] * 3)) <= 1


def group4_pages(path, count=3):
    pages = [NOISE[..., k] > 128 for k in range(count)]
    first, *rest = map(Image.fromarray, pages)
    first.save(path, compression="group4", save_all=True, append_images=rest)
    return [page * 255 for page in pages]


def test_multi_page_group4_tiff(tmp_path):
    pages = group4_pages(tmp_path / "a.tif")
    assert count_pages(tmp_path / "a.tif") == 3
    assert [difference(tmp_path / "a.tif", page, index) for index, page in enumerate(pages)] == [0, 0, 0]


def test_previews_are_no_pages(tmp_path):
    thumbnail = Image.fromarray(RGB[::4, ::4])
    thumbnail.encoderinfo = {"tiffinfo": {254: 1}}
    assert count_pages(saved(tmp_path / "a.tif", RGB, save_all=True, append_images=[thumbnail])) == 1
    preview = Image.fromarray(RGB[::4, ::4])
    assert (
        count_pages(saved(tmp_path / "a.jpg", RGB, format="MPO", save_all=True, append_images=[preview])) == 1
    )


@pytest.mark.parametrize("kept", [0.45, 0.8])
def test_a_truncated_tiff_keeps_its_whole_pages_and_fails_the_rest(tmp_path, kept, capfd):
    path = tmp_path / "a.tif"
    pages = group4_pages(path)
    path.write_bytes(path.read_bytes()[: int(kept * path.stat().st_size)])
    assert difference(path, pages[0]) == 0
    with pytest.raises(InputError, match="truncated"):
        load_page(path, count_pages(path) - 1)
    assert capfd.readouterr().err == ""


@pytest.mark.parametrize("suffix", ["jpg", "png", "tif", "bmp", "jp2", "webp", "gif", "heic"])
@pytest.mark.parametrize("kept", [0.02, 0.7])
def test_truncated_files_fail(tmp_path, suffix, kept):
    pillow_heif.register_heif_opener()
    path = saved(tmp_path / f"a.{suffix}", NOISE)
    path.write_bytes(path.read_bytes()[: int(kept * path.stat().st_size)])
    with pytest.raises(InputError, match="truncated or damaged"):
        load_page(path)


@pytest.mark.parametrize(
    ("content", "cause"), [(b"", "is empty"), (b"Dear colleague", "no picture"), (None, "cannot be read")]
)
def test_other_bad_files_give_their_cause(tmp_path, content, cause):
    if content is not None:
        (tmp_path / "a.jpg").write_bytes(content)
    with pytest.raises(InputError, match=cause):
        count_pages(tmp_path / "a.jpg")


def png_that_claims(path, width, height):
    content = bytearray(saved(path, GREY).read_bytes())
    content[16:24] = struct.pack(">II", width, height)
    content[29:33] = struct.pack(">I", zlib.crc32(content[12:29]))
    path.write_bytes(content)
    return path


def test_too_many_pixels_are_refused_before_decoding(tmp_path):
    with pytest.raises(InputError, match="50000 x 50000 pixels, past the limit"):
        load_page(png_that_claims(tmp_path / "a.png", 50_000, 50_000))


def test_ten_metres_at_300_dpi_pass(tmp_path):
    strip = Image.new("1", (118_110, 1_900), 1)
    strip.putpixel((118_000, 7), 0)
    pixels = load_page(saved(tmp_path / "a.tif", strip, compression="group4")).pixels
    assert pixels.shape == (1_900, 118_110)
    assert pixels[7, 117_999:118_002].tolist() == [255, 0, 255]


def test_too_many_pages_are_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_PAGES", 2)
    group4_pages(tmp_path / "a.tif")
    with pytest.raises(InputError, match="more pages than the limit of 2"):
        count_pages(tmp_path / "a.tif")


@settings(derandomize=True, max_examples=150, deadline=None)
@given(st.sampled_from(["JPEG", "PNG", "TIFF", "WEBP"]), st.integers(0, 200), st.integers(0, 255))
def test_a_damaged_byte_gives_pixels_or_a_message(tmp_path_factory, kind, place, value):
    content = saved(io.BytesIO(), NOISE, format=kind).getbuffer()
    content[place] = value
    path = tmp_path_factory.getbasetemp() / "damaged"
    path.write_bytes(content)
    try:
        assert load_page(path, count_pages(path) - 1).pixels.dtype == np.uint8
    except InputError as error:
        assert ";" in str(error)
