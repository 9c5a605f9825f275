"""Cut a picture that is too long for PDFium into pieces that lie side by side."""

import io
from itertools import product
from typing import Any

import numpy as np
import pikepdf
from PIL import ExifTags

from analysis.common.errors import InputError
from digitize.archive.inputs.damage import DAMAGED
from digitize.archive.inputs.limits import check_pixels
from digitize.archive.inputs.pdf.entries import bits_per_pixel, entry, listed, mask_size_of, number, size_of
from digitize.archive.inputs.raster.opening import decoding
from digitize.archive.inputs.raster.repack import repacked
from digitize.reader.common.arrays import Pixels

# PDFium decodes no longer picture, and no longer one in a fax's or JBIG2 coding.
_LONGEST_PX, _LONGEST_BILEVEL_PX = 131_071, 65_535
# A multiple of 8, so that every cut falls between two bytes.
_PIECE_PX = 16_384
_LOOK = ("/Type", "/Subtype", "/ColorSpace", "/BitsPerComponent", "/ImageMask", "/Decode")
_TOO_LONG = (
    "a picture in the PDF is too long for its kind of compression; scan the strip as TIFF, or in parts"
)
_TIFF_GROUP_4, _TIFF_BITS_AS_CODED = 4, 1


def is_too_long(picture: Any) -> bool:
    longest_px = (
        _LONGEST_BILEVEL_PX if _coding(picture) in ("/CCITTFaxDecode", "/JBIG2Decode") else _LONGEST_PX
    )
    return max(size_of(picture)) > longest_px or max(mask_size_of(picture)) > _LONGEST_BILEVEL_PX


def with_pictures_cut(document: Any, pictures: list[Any]) -> io.BytesIO:
    """A copy of the document, in which each of these pictures is a form that draws its pieces."""
    for picture in pictures:
        _cut(document, picture)
    copy = io.BytesIO()
    document.save(copy, compress_streams=False, fix_metadata_version=False)
    return copy


def _cut(document: Any, picture: Any) -> None:
    width, height = size_of(picture)
    check_pixels(width, height)
    rows, bits = _rows(document, picture), bits_per_pixel(picture)
    look = {key: picture[key] for key in _LOOK if key in picture}
    pieces: dict[str, Any] = {}
    operators = []
    for top, left in product(range(0, height, _PIECE_PX), range(0, width, _PIECE_PX)):
        across, down = min(_PIECE_PX, width - left), min(_PIECE_PX, height - top)
        samples = rows[top : top + down, left * bits // 8 : -(-(left + across) * bits // 8)]
        name = f"/Piece{len(pieces)}"
        pieces[name] = document.make_stream(samples.tobytes(), look | {"/Width": across, "/Height": down})
        operators.append(f"q {across} 0 0 {down} {left} {height - top - down} cm {name} Do Q")
    for key in set(picture.keys()) - {"/Length", "/OC"}:
        del picture[key]
    # A picture fills the unit square.
    picture.write("\n".join([f"{1 / width:.16f} 0 0 {1 / height:.16f} 0 0 cm", *operators]).encode())
    picture.Subtype = pikepdf.Name.Form
    picture.BBox = [0, 0, 1, 1]
    picture.Resources = {"/XObject": pieces}


def _rows(document: Any, picture: Any) -> Pixels:
    """The samples, packed as the PDF packs them."""
    if any(mask_size_of(picture)):
        raise InputError(_TOO_LONG)
    width, height = size_of(picture)
    try:
        if _coding(picture) == "/CCITTFaxDecode":
            return _fax_rows(document, picture)
        samples = picture.read_bytes(pikepdf.StreamDecodeLevel.specialized)
    except pikepdf.PdfError as error:
        raise InputError(_TOO_LONG) from error
    row_bytes = -(-width * bits_per_pixel(picture) // 8)
    if len(samples) < height * row_bytes:
        raise InputError(DAMAGED)
    return np.frombuffer(samples, np.uint8, height * row_bytes).reshape(height, row_bytes)


def _fax_rows(document: Any, picture: Any) -> Pixels:
    """Group 4, through libtiff."""
    width, height = size_of(picture)
    parameters = (listed(entry(picture, "/DecodeParms")) or [None])[-1]
    if (entry(parameters, "/K") or 0) >= 0 or entry(parameters, "/EncodedByteAlign"):
        raise InputError(_TOO_LONG)
    coded = picture.read_raw_bytes()
    if wrappings := listed(picture.Filter)[:-1]:
        coded = document.make_stream(coded, Filter=wrappings).read_bytes(
            pikepdf.StreamDecodeLevel.specialized
        )
    columns = max(width, int(number(parameters, "/Columns")))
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
    return is_black if entry(parameters, "/BlackIs1") else ~is_black


def _coding(picture: Any) -> str:
    return str((listed(entry(picture, "/Filter")) or [None])[-1])
