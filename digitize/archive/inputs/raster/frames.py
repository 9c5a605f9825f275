"""Count and decode the pages of a picture file."""

from pathlib import Path
from typing import BinaryIO

from PIL import ExifTags, Image, UnidentifiedImageError

from analysis.common.errors import InputError
from digitize.archive.inputs.damage import DAMAGED, DECODER_ERRORS
from digitize.archive.inputs.limits import check_pixels
from digitize.archive.inputs.raster.aspect import pixel_aspect
from digitize.archive.inputs.raster.colours import join_bands, to_array
from digitize.archive.inputs.raster.jpeg import decode_jpeg
from digitize.archive.inputs.raster.opening import decoding
from digitize.archive.inputs.raster.orientation import upright, upright_aspect
from digitize.archive.inputs.raster.png import comes_in_bands, png_bands
from digitize.archive.inputs.raster.tiff import count_tiff_pages, decode_tiff_page
from digitize.archive.inputs.room import is_large
from digitize.archive.inputs.squaring import squared_page
from digitize.reader.common.page import Page

# Pillow knows many more, some of which start other programs.
_FORMATS = ("JPEG", "PNG", "BMP", "JPEG2000", "WEBP", "GIF", "PPM", "AVIF")
# Enough for a JPEG 2000 header with a colour profile in it.
_HEADER_BYTES = 65536


def count_frames(path: Path, kind: str | None) -> int:
    """Only a TIFF has pages: further frames of other formats are previews and depth maps."""
    with decoding(), path.open("rb") as file:
        if kind == "TIFF":
            return count_tiff_pages(file)
        _open(file, kind)
        return 1


def decode_frame(path: Path, kind: str | None, index: int, label: str) -> Page:
    with decoding(), path.open("rb") as file:
        if kind == "TIFF":
            return squared_page(*decode_tiff_page(file, index), label)
        if index:
            raise InputError(DAMAGED)
        head = file.read(_HEADER_BYTES)
        image = _open(file, kind)
        check_pixels(*image.size)
        pixels = decode_jpeg(path.read_bytes(), image.mode, image.size) if kind == "JPEG" else None
        if kind == "PNG" and is_large(*image.size, 3) and comes_in_bands(image):
            pixels = join_bands(png_bands(image, file), image.height)
            image.info.setdefault("exif", b"")  # Or Pillow would decode the picture to look for it.
        if pixels is None:
            pixels = to_array(image)
        orientation = _orientation(image)
        aspect = upright_aspect(pixel_aspect(image, head), orientation)
        return squared_page(upright(pixels, orientation), aspect, label)


def _open(file: BinaryIO, kind: str | None) -> Image.Image:
    formats = [*_FORMATS, _register_heif()] if kind == "HEIC" else list(_FORMATS)
    try:
        return Image.open(file, formats=formats)
    except UnidentifiedImageError:
        unknown = "this is no picture in a known format; save it as JPEG, PNG, TIFF or PDF"
        raise InputError(DAMAGED if kind else unknown) from None


def _register_heif() -> str:
    try:
        import pillow_heif
    except ImportError:
        raise InputError("HEIC needs one more package; run `pip install pillow-heif`") from None
    pillow_heif.register_heif_opener()
    return "HEIF"


def _orientation(image: Image.Image) -> object:
    try:
        return image.getexif().get(ExifTags.Base.Orientation)
    except DECODER_ERRORS:
        return None  # Broken EXIF data cost nothing: calibration finds the way up by itself.
