"""Pictures in the fax coding Group 4, through libtiff."""

from typing import Any

import numpy as np
from PIL import ExifTags

from digitize.archive.inputs.limits import check_pixels
from digitize.archive.inputs.pdf.entries import coding_of, entry, listed, number, size_of
from digitize.archive.inputs.raster.opening import decoding
from digitize.archive.inputs.raster.repack import repacked
from digitize.reader.common.arrays import Pixels

_TIFF_GROUP_4, _TIFF_BITS_AS_CODED = 4, 1
_END_MARK = "000000000001" * 2
# Enough for the end mark and the line end that some programs put after it.
_TAIL_BYTES = 8
# Codes for "the same as the row above", and for two short runs of white and black.
_ENDINGS = (b"\xff" * 64, bytes.fromhex("2f" * 64))


def is_group_4(picture: Any) -> bool:
    """Not with rows that begin on whole bytes, which libtiff does not know."""
    parameters = _parameters(picture)
    is_fax = coding_of(picture) == "/CCITTFaxDecode"
    return is_fax and (entry(parameters, "/K") or 0) < 0 and not entry(parameters, "/EncodedByteAlign")


def group_4_rows(picture: Any, coded: bytes) -> Pixels:
    """The samples, packed as the PDF packs them."""
    width, height = size_of(picture)
    columns = max(width, int(number(_parameters(picture), "/Columns")))
    check_pixels(columns, height)
    tags: dict[int, int] = {
        ExifTags.Base.ImageWidth: columns,
        ExifTags.Base.ImageLength: height,
        ExifTags.Base.RowsPerStrip: height,
        ExifTags.Base.Compression: _TIFF_GROUP_4,
        ExifTags.Base.PhotometricInterpretation: _TIFF_BITS_AS_CODED,
    }
    with decoding():
        is_black = np.frombuffer(repacked(tags, [coded]).tobytes(), np.uint8).reshape(height, -1)
    return is_black if entry(_parameters(picture), "/BlackIs1") else ~is_black


def is_whole_group_4(picture: Any, coded: bytes) -> bool:
    """The end mark is optional. Without it, the data are whole if nothing put after them shows."""
    if _END_MARK in "".join(f"{byte:08b}" for byte in coded[-_TAIL_BYTES:]):
        return True
    one, other = (group_4_rows(picture, coded + ending) for ending in _ENDINGS)
    return np.array_equal(one, other)


def _parameters(picture: Any) -> Any:
    return (listed(entry(picture, "/DecodeParms")) or [None])[-1]
