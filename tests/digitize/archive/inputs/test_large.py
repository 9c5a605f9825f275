"""Pictures too large to hold. The limits are lowered here, so that small files take the same ways."""

import tempfile

import numpy as np
import pytest
import tifffile
from PIL import Image

from analysis.common.errors import InputError
from digitize import Options, digitize_paths
from digitize.archive.inputs import room
from digitize.archive.inputs.decode import load_page
from digitize.archive.inputs.raster import png, tiff_bands
from digitize.reader.common import paging
from digitize.reader.common.resizing import shrink

# Smooth enough that PNG filters each row against the one above.
RGB = np.cumsum(np.random.default_rng(0).integers(0, 5, (61, 90, 3)), axis=0).astype(np.uint8)


def load_as_large(path, monkeypatch):
    monkeypatch.setattr(room, "MOST_IN_MEMORY_BYTES", 1000)
    monkeypatch.setattr(paging, "_BAND_BYTES", 2000)
    for module in png, tiff_bands:
        monkeypatch.setattr(module, "BAND_PIXELS", 1300)
    return load_page(path).pixels


def assert_loads_alike(path, monkeypatch):
    whole = load_page(path).pixels
    paged = load_as_large(path, monkeypatch)
    assert paging.is_paged(paged) and not paging.is_paged(whole)
    np.testing.assert_array_equal(paged, whole)


@pytest.mark.parametrize("mode", ["RGB", "RGBA", "L", "LA", "P", "1", "I;16"])
def test_png_in_bands_is_the_same_picture(tmp_path, monkeypatch, mode):
    image = Image.fromarray(np.dstack([RGB, 255 - RGB[..., 0]]))
    image = (image if "A" in mode else image.convert("L" if mode == "I;16" else "RGB")).convert(mode)
    image.save(tmp_path / "a.png", **({"transparency": 0} if mode == "P" else {}))
    assert_loads_alike(tmp_path / "a.png", monkeypatch)


@pytest.mark.parametrize(
    "packing",
    [
        {},
        {"rowsperstrip": 25},
        {"compression": "zlib", "predictor": True, "rowsperstrip": 4},
        {"compression": "zlib", "tile": (16, 32), "bigtiff": True, "byteorder": ">"},
    ],
)
@pytest.mark.parametrize(
    "pixels", [RGB, RGB[..., 0], RGB.astype(np.uint16) * 257], ids=["rgb", "grey", "deep"]
)
def test_tiff_in_bands_is_the_same_picture(tmp_path, monkeypatch, pixels, packing):
    tifffile.imwrite(tmp_path / "a.tif", pixels, **packing)
    assert_loads_alike(tmp_path / "a.tif", monkeypatch)


@pytest.mark.parametrize(
    ("name", "mode", "options"),
    [
        ("a.tif", "RGB", {"compression": "tiff_lzw", "strip_size": 1000}),
        ("a.tif", "RGB", {"compression": "jpeg", "strip_size": 1000}),
        ("a.tif", "1", {"compression": "group4", "strip_size": 100}),
        ("a.tif", "P", {}),
        ("a.jpg", "RGB", {}),
        ("a.jpg", "L", {}),
        ("a.pdf", "RGB", {}),
    ],
)
def test_what_scanners_write_is_the_same_picture_paged(tmp_path, monkeypatch, name, mode, options):
    Image.fromarray(RGB).convert(mode).save(tmp_path / name, **options)
    assert_loads_alike(tmp_path / name, monkeypatch)


@pytest.mark.parametrize("kept", [0.3, 0.9])
def test_a_large_png_that_is_cut_short_is_refused(tmp_path, monkeypatch, kept):
    Image.fromarray(RGB).save(tmp_path / "a.png")
    content = (tmp_path / "a.png").read_bytes()
    (tmp_path / "a.png").write_bytes(content[: int(kept * len(content))])
    with pytest.raises(InputError, match="truncated or damaged"):
        load_as_large(tmp_path / "a.png", monkeypatch)


def test_without_a_temporary_folder_the_mend_is_named(tmp_path, monkeypatch):
    Image.fromarray(RGB).save(tmp_path / "a.png")
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "gone"))
    with pytest.raises(InputError, match=r"temporary folder .*gone.*make room"):
        load_as_large(tmp_path / "a.png", monkeypatch)


@pytest.mark.parametrize("factor", [1, 2, 3])
def test_a_paged_picture_shrinks_to_the_same_pixels(tmp_path, monkeypatch, factor):
    Image.fromarray(RGB).save(tmp_path / "a.png")
    paged = load_as_large(tmp_path / "a.png", monkeypatch)
    np.testing.assert_array_equal(shrink(paged, factor).pixels, shrink(RGB, factor).pixels)


def test_a_run_pages_in_its_output_and_gives_the_same_series(tmp_path, monkeypatch, draw_sheet):
    Image.fromarray(draw_sheet().pixels).save(tmp_path / "a.png")

    def series(out):
        (outcome,) = digitize_paths([tmp_path / "a.png"], tmp_path / out, options=Options(speed_cm_min=2))
        assert outcome.status == "ok" and (outcome.folder / "overlay-001.jpg").is_file()
        return np.genfromtxt(outcome.folder / "series.csv", delimiter=",", skip_header=1)[:, 1:3]

    held = series("held")
    monkeypatch.setattr(room, "MOST_IN_MEMORY_BYTES", 1000)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "gone"))
    assert np.nanmean(np.abs(series("paged") - held)) < 0.02
