"""A large TIFF page in bands of rows. Left to itself, Pillow holds all of it, at four bytes a pixel."""

import math
from collections.abc import Iterator
from typing import Any, BinaryIO

from PIL import ExifTags, Image

from digitize.archive.inputs.raster.repack import read_pieces, repacked
from digitize.archive.inputs.room import BAND_PIXELS

_Tag = ExifTags.Base
_UNCOMPRESSED, _OLD_JPEG = 1, 6
_YCBCR = 6
Places = list[tuple[int, int]]


def comes_in_bands(coding: dict[int, Any]) -> bool:
    deep_grey = max(coding.get(_Tag.BitsPerSample, (1,))) > 8 and coding.get(_Tag.SamplesPerPixel, 1) < 3
    compression = coding.get(_Tag.Compression, _UNCOMPRESSED)
    subsampled = compression == _UNCOMPRESSED and coding.get(_Tag.PhotometricInterpretation) == _YCBCR
    in_planes = coding.get(_Tag.PlanarConfiguration, 1) != 1
    return not (deep_grey or subsampled or in_planes or compression == _OLD_JPEG)


def tiff_bands(
    coding: dict[int, Any], places: Places, file: BinaryIO, *, big_endian: bool
) -> Iterator[Image.Image]:
    """`places` has the start and size of each strip or tile."""
    width, height = coding[_Tag.ImageWidth], coding[_Tag.ImageLength]
    if coding.get(_Tag.Compression, _UNCOMPRESSED) == _UNCOMPRESSED and _Tag.TileWidth not in coding:
        coding, places = coding | {_Tag.RowsPerStrip: 1}, _single_rows(coding, places)
    piece_rows = coding.get(_Tag.TileLength) or coding.get(_Tag.RowsPerStrip, height)
    abreast = math.ceil(width / coding.get(_Tag.TileWidth, width))
    step = max(BAND_PIXELS // (width * piece_rows), 1)
    for first in range(0, math.ceil(height / piece_rows), step):
        rows = min(step * piece_rows, height - first * piece_rows)
        pieces = read_pieces(file, places[first * abreast : (first + step) * abreast])
        yield repacked(coding | {_Tag.ImageLength: rows}, pieces, big_endian=big_endian)


def _single_rows(coding: dict[int, Any], strips: Places) -> Places:
    """Many programs write an uncompressed picture as one strip, and that can be cut anywhere."""
    bits = coding.get(_Tag.BitsPerSample, (1,))[0] * coding.get(_Tag.SamplesPerPixel, 1)
    row_bytes, height = math.ceil(coding[_Tag.ImageWidth] * bits / 8), coding[_Tag.ImageLength]
    rows = min(coding.get(_Tag.RowsPerStrip, height), height)
    return [(start + row * row_bytes, row_bytes) for start, _ in strips for row in range(rows)][:height]
