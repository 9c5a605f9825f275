"""Refuse a page with a damaged picture. PDFium leaves out what it cannot decode, and says nothing."""

import io
import math
from typing import Any

import pypdfium2.raw as pdfium_c
from PIL import Image

from analysis.common.errors import InputError
from digitize.archive.inputs.damage import DAMAGED
from digitize.archive.inputs.limits import check_pixels
from digitize.archive.inputs.pdf.entries import PageEntries, bits_per_pixel, size_of
from digitize.archive.inputs.pdf.fax import is_group_4, is_whole_group_4
from digitize.archive.inputs.pdf.layout import pictures_on
from digitize.archive.inputs.raster.jpeg import is_whole_jpeg
from digitize.archive.inputs.raster.opening import decoding

_JPEG_START, _JPEG_END = b"\xff\xd8", b"\xff\xd9"
_LONGEST_JPEG_PX = 65_500
_JPEG_2000_TILE = b"\xff\x90\x00\x0a"


def check_pictures(page: Any, entries: PageEntries) -> None:
    for picture in pictures_on(page):
        size_px = picture.get_px_size()
        check_pixels(*size_px)
        check_pixels(*entries.mask_size(size_px))
        if all(size_px) and not _is_whole(picture, entries.pictures.get(size_px, [])):
            raise InputError(DAMAGED)


def _is_whole(picture: Any, alike: list[Any]) -> bool:
    coding = picture.get_filters(skip_simple=True)
    if not coding:
        size = pdfium_c.FPDFImageObj_GetImageDataDecoded(picture, None, 0)
        return bool(size >= min(map(_plain_bytes, alike), default=0))
    content = bytes(picture.get_data(decode_simple=True))
    if coding[-1] in ("DCTDecode", "DCT"):
        return _is_whole_jpeg(content[max(0, content.find(_JPEG_START)) :])
    if coding[-1] == "JPXDecode" and content.rfind(_JPEG_END) < content.rfind(_JPEG_2000_TILE):
        return False
    if coding[-1] == "CCITTFaxDecode" and alike and all(map(is_group_4, alike)):
        return is_whole_group_4(alike[0], content)
    picture.get_bitmap().close()  # It raises where drawing would keep silent.
    return True


def _is_whole_jpeg(content: bytes) -> bool:
    with decoding():
        image = Image.open(io.BytesIO(content), formats=["JPEG"])
        if image.height > _LONGEST_JPEG_PX:
            # A sheet feeder writes the header before it knows how long the sheet is. PDFium mends that.
            return content.rstrip(b"\0\r\n ").endswith(_JPEG_END)
        # With the end mark added, only lost pixels are a fault.
        if not is_whole_jpeg(content + _JPEG_END, image.mode):
            image.load()
    return True


def _plain_bytes(picture: Any) -> int:
    width, height = size_of(picture)
    return height * math.ceil(width * bits_per_pixel(picture) / 8)
