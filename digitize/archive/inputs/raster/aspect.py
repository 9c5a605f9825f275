"""The shape of a picture's pixels, from whichever header states it."""

import math
import re
import struct
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

from PIL import ExifTags, Image

from digitize.archive.inputs.damage import DECODER_ERRORS

# 1200 by 150 dpi. Past it one figure is a placeholder, as in "300 by 1".
_MOST_OBLONG = 8
_JPEG_2000_RESOLUTION = re.compile(rb"\x00\x00\x00\x12res([cd])(.{10})", re.DOTALL)
_GIF_ASPECT_BYTE = 12
_PHOTOSHOP_RESOLUTION = 0x03ED
_Tag = ExifTags.Base


def pixel_aspect(image: Image.Image, head: bytes) -> float:
    """A stored pixel's height over its width, before any turn. `head` is the file's beginning."""
    with suppress(*DECODER_ERRORS):  # Broken EXIF data say nothing.
        for across, down in _stated_resolutions(image, head):
            if aspect := _plausible(across, down):
                return aspect
    return 1.0


def tiff_pixel_aspect(tags: Mapping[int, Any]) -> float:
    return _plausible(tags.get(_Tag.XResolution), tags.get(_Tag.YResolution)) or 1.0


def _plausible(across: Any, down: Any) -> float | None:
    try:
        aspect = float(across) / float(down)
    except (TypeError, ValueError, ZeroDivisionError):
        return None
    return aspect if 1 / _MOST_OBLONG <= aspect <= _MOST_OBLONG else None


def _stated_resolutions(image: Image.Image, head: bytes) -> Iterator[tuple[Any, Any]]:
    """In any unit. The format's own header comes first, since editors carry EXIF data along unchanged."""
    info = image.info
    if image.format in ("JPEG", "MPO"):
        # Equal figures without a unit are what is written when nothing is known.
        if "jfif_density" in info and (info["jfif_unit"] or len(set(info["jfif_density"])) > 1):
            yield info["jfif_density"]
    elif image.format == "JPEG2000":
        yield from _jpeg_2000_resolutions(head)
    elif image.format == "GIF":
        if head[_GIF_ASPECT_BYTE]:
            yield 64, head[_GIF_ASPECT_BYTE] + 15
    elif image.format == "HEIF":
        return  # It is turned already, so its EXIF data describe other axes.
    else:
        yield from (info[key] for key in ("dpi", "aspect") if key in info)
    exif = image.getexif()
    if _is_reshaped(image, exif.get_ifd(ExifTags.IFD.Exif)):
        return
    yield exif.get(_Tag.XResolution), exif.get(_Tag.YResolution)
    photoshop = info.get("photoshop", {}).get(_PHOTOSHOP_RESOLUTION, {})
    yield photoshop.get("XResolution"), photoshop.get("YResolution")


def _jpeg_2000_resolutions(head: bytes) -> Iterator[tuple[float, float]]:
    """That for display, then that of capture. Pillow gives only the second."""
    for _, box in sorted(_JPEG_2000_RESOLUTION.findall(head), reverse=True):
        down, down_per, across, across_per, down_power, across_power = struct.unpack(">4H2b", box)
        yield across * down_per * 10.0**across_power, down * across_per * 10.0**down_power


def _is_reshaped(image: Image.Image, exif: Mapping[int, Any]) -> bool:
    """Whether the picture was stretched or turned after its EXIF data were written."""
    width, height = exif.get(_Tag.ExifImageWidth, 0), exif.get(_Tag.ExifImageHeight, 0)
    return bool(width and height) and not math.isclose(
        width / height, image.width / image.height, rel_tol=0.01
    )
