"""Cut a picture that is too long for PDFium into pieces that lie side by side."""

import io
from itertools import product
from typing import Any

import numpy as np
import pikepdf

from analysis.common.errors import InputError
from digitize.archive.inputs.damage import DAMAGED
from digitize.archive.inputs.limits import check_pixels
from digitize.archive.inputs.pdf.entries import bits_per_pixel, coding_of, listed, mask_size_of, size_of
from digitize.archive.inputs.pdf.fax import group_4_rows, is_group_4, is_whole_group_4
from digitize.reader.common.arrays import Pixels

# PDFium decodes no longer picture, and no longer one in a fax's or JBIG2 coding.
_LONGEST_PX, _LONGEST_BILEVEL_PX = 131_071, 65_535
# A multiple of 8, so that every cut falls between two bytes.
_PIECE_PX = 16_384
_LOOK = ("/Type", "/Subtype", "/ColorSpace", "/BitsPerComponent", "/ImageMask", "/Decode")
_TOO_LONG = (
    "a picture in the PDF is too long for its kind of compression; scan the strip as TIFF, or in parts"
)


def is_too_long(picture: Any) -> bool:
    longest_px = (
        _LONGEST_BILEVEL_PX if coding_of(picture) in ("/CCITTFaxDecode", "/JBIG2Decode") else _LONGEST_PX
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
        if is_group_4(picture):
            coded = _unwrapped(document, picture)
            if not is_whole_group_4(picture, coded):
                raise InputError(DAMAGED)
            return group_4_rows(picture, coded)
        samples = picture.read_bytes(pikepdf.StreamDecodeLevel.specialized)
    except pikepdf.PdfError as error:
        raise InputError(_TOO_LONG) from error
    row_bytes = -(-width * bits_per_pixel(picture) // 8)
    if len(samples) < height * row_bytes:
        raise InputError(DAMAGED)
    return np.frombuffer(samples, np.uint8, height * row_bytes).reshape(height, row_bytes)


def _unwrapped(document: Any, picture: Any) -> bytes:
    """The data with all filters undone but the last."""
    stream = document.make_stream(picture.read_raw_bytes(), Filter=listed(picture.Filter)[:-1])
    return bytes(stream.read_bytes(pikepdf.StreamDecodeLevel.specialized))
