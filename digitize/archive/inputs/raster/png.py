"""A large PNG in bands of rows. Left to itself, Pillow holds all of it, at four bytes a pixel."""

import struct
import zlib
from collections.abc import Iterator
from typing import BinaryIO

from PIL import Image

from analysis.common.errors import InputError
from digitize.archive.inputs.damage import DAMAGED
from digitize.archive.inputs.room import BAND_PIXELS

# The layouts that have a byte to a sample, and so are the same in the file as in Pillow.
_BYTES_PER_PIXEL = {"L": 1, "P": 1, "LA": 2, "RGB": 3, "RGBA": 4}
_SIGNATURE_BYTES, _CHECKSUM_BYTES = 8, 4
_UNFILTERED = b"\0"
_READ_BYTES = 1 << 20


def comes_in_bands(image: Image.Image) -> bool:
    packing = getattr(image, "tile", [[None]])[0][-1]
    return packing == image.mode and image.mode in _BYTES_PER_PIXEL and not image.info.get("interlace")


def png_bands(image: Image.Image, file: BinaryIO) -> Iterator[Image.Image]:
    """`image` is the file as Pillow has opened it, not yet loaded."""
    row_bytes, rows = image.width * _BYTES_PER_PIXEL[image.mode], max(BAND_PIXELS // image.width, 1)
    inflater, coded, above = zlib.decompressobj(), _coded_data(file), bytes(row_bytes)
    for top in range(0, image.height, rows):
        height = min(rows, image.height - top)
        # A row's filter looks at the row above, so that is put in front of the band.
        filtered, size = bytearray(_UNFILTERED + above), (height + 1) * (row_bytes + 1)
        while len(filtered) < size:
            more = inflater.unconsumed_tail or next(coded, b"")
            inflated = inflater.decompress(more, size - len(filtered))
            if not (more or inflated):
                raise InputError(DAMAGED)
            filtered += inflated
        stored = zlib.compress(filtered, level=0)
        band = Image.frombytes(image.mode, (image.width, height + 1), stored, "zip", image.mode)
        above = band.crop((0, height, image.width, height + 1)).tobytes()
        band.info = image.info
        if image.mode == "P" and image.palette:
            band.putpalette(image.palette.palette)
        yield band.crop((0, 1, image.width, height + 1))


def _coded_data(file: BinaryIO) -> Iterator[bytes]:
    file.seek(_SIGNATURE_BYTES)
    while len(head := file.read(8)) == 8:
        size, kind = struct.unpack(">L4s", head)
        end = file.tell() + size
        while kind == b"IDAT" and (data := file.read(min(end - file.tell(), _READ_BYTES))):
            yield data
        file.seek(end + _CHECKSUM_BYTES)
