"""Picture files, through Pillow; the usual JPEG through simplejpeg."""

import re
import struct
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import cv2
import numpy as np
import simplejpeg  # type: ignore[import-untyped, unused-ignore]
from PIL import ExifTags, Image, TiffImagePlugin, UnidentifiedImageError

from analysis.common.errors import InputError
from digitize.archive.inputs.limits import check_pages, check_pixels
from digitize.reader.common.arrays import Pixels

DAMAGED = "the file is truncated or damaged; copy or scan it again"

# Pillow knows many more, some of which start other programs.
_FORMATS = ("JPEG", "PNG", "TIFF", "BMP", "JPEG2000", "WEBP", "GIF", "PPM", "AVIF")
_DECODER_ERRORS = (OSError, ValueError, SyntaxError, EOFError, TypeError, LookupError, struct.error)
_GREY_MODES = ("1", "L", "LA", "La")
# Converting in bands this large spares a long strip two more copies of itself.
_BAND_PIXELS = 250_000
_LOST_DATA = re.compile("premature end|bad (Huffman|arithmetic) code|instead of RST", re.IGNORECASE)
# For each EXIF orientation: whether to mirror left and right, and how to turn after that.
_ORIENTATIONS = {
    2: (True, None),
    3: (False, cv2.ROTATE_180),
    4: (True, cv2.ROTATE_180),
    5: (True, cv2.ROTATE_90_COUNTERCLOCKWISE),
    6: (False, cv2.ROTATE_90_CLOCKWISE),
    7: (True, cv2.ROTATE_90_CLOCKWISE),
    8: (False, cv2.ROTATE_90_COUNTERCLOCKWISE),
}
_SUBFILE_TYPE, _THUMBNAIL_OR_MASK = 254, 0b101


def count_frames(path: Path, kind: str | None) -> int:
    """Only a TIFF has pages: further frames of other formats are previews and depth maps."""
    with _opened(path, kind) as image:
        return sum(1 for _ in _page_frames(image))


def decode_frame(path: Path, kind: str | None, index: int) -> Pixels:
    with _opened(path, kind) as image:
        if not next((whole for page, whole in enumerate(_page_frames(image)) if page == index), False):
            raise InputError(DAMAGED)
        check_pixels(*image.size)
        pixels = _decode_jpeg(path, image.mode) if kind == "JPEG" else None
        if pixels is None:
            image.load()  # This turns a TIFF upright and drops its orientation.
            pixels = _to_array(image)
        return _upright(pixels, image)


def _decode_jpeg(path: Path, mode: str) -> Pixels | None:
    """None for an unusual file. Pillow is slower, and passes over lost data with the rest shifted."""
    if mode not in ("L", "RGB"):
        return None
    try:
        pixels: Pixels = simplejpeg.decode_jpeg(path.read_bytes(), "GRAY" if mode == "L" else "RGB")
    except ValueError as error:
        if _LOST_DATA.search(str(error)):
            raise InputError(DAMAGED) from error
        return None
    return pixels[..., 0] if mode == "L" else pixels


@contextmanager
def _opened(path: Path, kind: str | None) -> Iterator[Image.Image]:
    formats = [*_FORMATS, _register_heif()] if kind == "HEIC" else list(_FORMATS)
    pillow_limit, Image.MAX_IMAGE_PIXELS = Image.MAX_IMAGE_PIXELS, None
    try:
        with warnings.catch_warnings(action="ignore"), path.open("rb") as file:
            yield Image.open(file, formats=formats)
    except UnidentifiedImageError:
        unknown = "this is no picture in a known format; save it as JPEG, PNG, TIFF or PDF"
        raise InputError(DAMAGED if kind else unknown) from None
    except _DECODER_ERRORS as error:
        if isinstance(error, OSError) and error.errno:
            raise
        raise InputError(DAMAGED) from error
    finally:
        Image.MAX_IMAGE_PIXELS = pillow_limit


def _register_heif() -> str:
    try:
        import pillow_heif
    except ImportError:
        raise InputError("HEIC needs one more package; run `pip install pillow-heif`") from None
    pillow_heif.register_heif_opener()
    return "HEIF"


def _page_frames(image: Image.Image) -> Iterator[bool]:
    """Move to each page in turn and say whether it is whole. Pages lost off a TIFF's end count as one."""
    if not isinstance(image, TiffImagePlugin.TiffImageFile):
        yield True
        return
    assert image.fp is not None
    file_size = image.fp.seek(0, 2)
    pages = 0
    while True:
        if not image.tag_v2.get(_SUBFILE_TYPE, 0) & _THUMBNAIL_OR_MASK:
            pages += 1
            check_pages(pages)
            yield _data_end(image) <= file_size
        following = image.tag_v2.next
        try:
            image.seek(image.tell() + 1)
        except _DECODER_ERRORS:
            if following or not pages:
                yield False
            return


def _data_end(image: TiffImagePlugin.TiffImageFile) -> float:
    """Where a frame's data end. Left to itself, libtiff fills in what is missing."""
    tags = image.tag_v2
    starts = tags.get(TiffImagePlugin.STRIPOFFSETS) or tags.get(TiffImagePlugin.TILEOFFSETS) or ()
    sizes = tags.get(TiffImagePlugin.STRIPBYTECOUNTS) or tags.get(TiffImagePlugin.TILEBYTECOUNTS) or (0,)
    return float(max((start + size for start, size in zip(starts, sizes, strict=False)), default=np.inf))


def _upright(pixels: Pixels, image: Image.Image) -> Pixels:
    try:
        mirrored, turn = _ORIENTATIONS[image.getexif()[ExifTags.Base.Orientation]]
    except _DECODER_ERRORS:
        return pixels  # Absent or broken EXIF data cost nothing: calibration finds the way up by itself.
    pixels = cv2.flip(pixels, 1) if mirrored else pixels
    return pixels if turn is None else cv2.rotate(pixels, turn)


def _to_array(image: Image.Image) -> Pixels:
    convert = _converter(image)
    width, height = image.size
    rows = max(1, _BAND_PIXELS // width)
    pixels: Pixels | None = None
    for top in range(0, height, rows):
        band = convert(image.crop((0, top, width, min(top + rows, height))))
        if pixels is None:
            pixels = np.empty((height, *band.shape[1:]), np.uint8)
        pixels[top : top + rows] = band
    if pixels is None:
        raise InputError(DAMAGED)
    return pixels


def _converter(image: Image.Image) -> Callable[[Image.Image], Pixels]:
    """How a band of this picture becomes 8-bit grey or RGB."""
    if image.mode.startswith(("I", "F")):
        gain = np.float32(255 / _white_level(np.asarray(image)))
        return lambda band: np.clip(np.nan_to_num(np.asarray(band)) * gain + 0.5, 0, 255)
    mode = "L" if image.mode in _GREY_MODES or _has_grey_palette(image) else "RGB"
    if image.has_transparency_data:
        return lambda band: np.asarray(_on_white(band).convert(mode))
    return lambda band: np.asarray(band if band.mode == mode else band.convert(mode))


def _white_level(values: Pixels) -> float:
    """Scanners put 10, 12 or 14 bits into 16 without saying so, and floats may end at 1."""
    brightest = float(np.max(values, where=np.isfinite(values), initial=0))
    return next((level for level in (1, 255, 1023, 4095, 16383, 65535) if brightest <= level), brightest)


def _has_grey_palette(image: Image.Image) -> bool:
    palette = image.getpalette() if image.mode == "P" else None
    return palette is not None and palette[0::3] == palette[1::3] == palette[2::3]


def _on_white(band: Image.Image) -> Image.Image:
    return Image.alpha_composite(Image.new("RGBA", band.size, "white"), band.convert("RGBA"))
