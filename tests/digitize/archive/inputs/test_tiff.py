"""Sound TIFFs that Pillow does not open."""

import numpy as np
import pytest
import tifffile

from analysis.common.errors import InputError
from digitize.archive.inputs.decode import count_pages, load_page

RGB = np.random.default_rng(0).integers(0, 256, (40, 70, 3), np.uint8)
GREY = RGB[..., 0]
DEEP = GREY.astype(np.uint16) * 257
BIG_ENDIAN_BIG = {"bigtiff": True, "byteorder": ">"}
PACKINGS = pytest.mark.parametrize(
    "packing",
    [
        {"rowsperstrip": 7},
        {"compression": "zlib", "predictor": True, "rowsperstrip": 7},
        {"compression": "zlib", "predictor": True, "tile": (16, 32)},
    ],
    ids=["plain", "strips", "tiles"],
)


def assert_shows(path, expected, index=0):
    np.testing.assert_allclose(load_page(path, index).pixels.astype(int), expected, atol=1)


@PACKINGS
def test_big_endian_bigtiff_of_several_pages(tmp_path, packing):
    with tifffile.TiffWriter(tmp_path / "a.tif", **BIG_ENDIAN_BIG) as file:
        file.write(RGB, **packing)
        file.write(RGB[::2, ::2], subfiletype=1)
        file.write(DEEP, **packing)
        file.write(GREY > 99, photometric="miniswhite")
        file.write(GREY, extratags=[(274, "H", 1, 6)], **packing)
    assert count_pages(tmp_path / "a.tif") == 4
    for index, expected in enumerate([RGB, GREY, 255 * (GREY <= 99), np.rot90(GREY, -1)]):
        assert_shows(tmp_path / "a.tif", expected, index)


@PACKINGS
@pytest.mark.parametrize("byteorder", "<>")
@pytest.mark.parametrize("planes", ["contig", "separate"])
def test_deep_grey_with_alpha(tmp_path, packing, byteorder, planes):
    alpha = RGB[..., 1].astype(np.uint16) * 257
    samples = np.stack([DEEP, alpha], axis=-1 if planes == "contig" else 0)
    layout = {"photometric": "minisblack", "extrasamples": [2], "planarconfig": planes}
    tifffile.imwrite(tmp_path / "a.tif", samples, byteorder=byteorder, **layout, **packing)
    assert_shows(tmp_path / "a.tif", np.round(255 - (255 - GREY) * (alpha / 65535)))


@pytest.mark.parametrize("byteorder", "<>")
def test_deep_grey_in_which_zero_is_white(tmp_path, byteorder):
    tifffile.imwrite(tmp_path / "a.tif", ~DEEP, photometric="miniswhite", byteorder=byteorder)
    assert_shows(tmp_path / "a.tif", GREY)


def test_a_truncated_bigtiff_fails(tmp_path):
    path = tmp_path / "a.tif"
    tifffile.imwrite(path, RGB, **BIG_ENDIAN_BIG)
    path.write_bytes(path.read_bytes()[:-500])
    with pytest.raises(InputError, match="truncated"):
        load_page(path)


def test_a_kind_that_cannot_be_read_is_not_called_damaged_and_costs_no_other_page(tmp_path):
    with tifffile.TiffWriter(tmp_path / "a.tif") as file:
        file.write(GREY.astype(np.complex64))
        file.write(GREY)
    with pytest.raises(InputError, match="this kind of TIFF cannot be read"):
        load_page(tmp_path / "a.tif")
    assert_shows(tmp_path / "a.tif", GREY, index=1)
