"""JPEG through simplejpeg. Pillow is slower, and passes over lost data with the rest shifted."""

import re

import simplejpeg  # type: ignore[import-untyped, unused-ignore]

from analysis.common.errors import InputError
from digitize.archive.inputs.damage import DAMAGED
from digitize.archive.inputs.room import new_picture
from digitize.reader.common.arrays import Pixels
from digitize.reader.common.paging import let_go

_LOST_DATA = re.compile("premature end|bad (Huffman|arithmetic) code|instead of RST", re.IGNORECASE)
_COLOUR_SPACES = {"L": "GRAY", "RGB": "RGB", "CMYK": "CMYK"}


def decode_jpeg(content: bytes, mode: str, size_px: tuple[int, int]) -> Pixels | None:
    """`mode` is Pillow's. None for an unusual file, which is left to Pillow."""
    if mode == "CMYK":
        is_whole_jpeg(content, mode)
        return None
    pixels = new_picture(size_px[::-1] if mode == "L" else (*size_px[::-1], 3))
    decoded = _decode(content, mode, buffer=pixels.reshape(-1))
    let_go(pixels)
    return None if decoded is None else pixels


def is_whole_jpeg(content: bytes, mode: str) -> bool:
    """Raises if data are lost, and is False if that cannot be told. Decodes at an eighth of the size."""
    return _decode(content, mode, min_height=1, min_width=1) is not None


def _decode(content: bytes, mode: str, **options: int | Pixels) -> Pixels | None:
    try:
        pixels: Pixels = simplejpeg.decode_jpeg(content, _COLOUR_SPACES[mode], **options)
    except ValueError as error:
        if _LOST_DATA.search(str(error)):
            raise InputError(DAMAGED) from error
        return None
    return pixels
