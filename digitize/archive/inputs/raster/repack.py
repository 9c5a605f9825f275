"""Put compressed strips or tiles into a plain TIFF of one page, for Pillow to decode."""

import io
import struct
from collections.abc import Mapping, Sequence
from itertools import accumulate
from typing import BinaryIO

from PIL import Image
from PIL import TiffImagePlugin as Tiff

Tags = Mapping[int, int | Sequence[int] | bytes]
_HEADER_BYTES, _ENTRY_BYTES, _FIELD_BYTES = 8, 12, 4
_SHORT, _LONG, _UNDEFINED = 3, 4, 7


def read_pieces(file: BinaryIO, places: Sequence[tuple[int, int]]) -> list[bytes]:
    """`places` has each one's start and size."""
    pieces = []
    for start, size in places:
        file.seek(start)
        pieces.append(file.read(size))
    return pieces


def repacked(tags: Tags, pieces: Sequence[bytes], *, big_endian: bool = False) -> Image.Image:
    """`tags` describe the pixels; where the pieces lie is added here."""
    order, mark = (">", b"MM") if big_endian else ("<", b"II")
    sizes = [len(piece) for piece in pieces]
    *starts, end = accumulate(sizes, initial=_HEADER_BYTES)
    if Tiff.TILEWIDTH in tags:
        places = {Tiff.TILEOFFSETS: starts, Tiff.TILEBYTECOUNTS: sizes}
    else:
        places = {Tiff.STRIPOFFSETS: starts, Tiff.STRIPBYTECOUNTS: sizes}
    header = mark + struct.pack(f"{order}HL", 42, end)
    content = b"".join([header, *pieces, _directory({**tags, **places}, end, order)])
    return Image.open(io.BytesIO(content), formats=["TIFF"])


def _directory(tags: Tags, start: int, order: str) -> bytes:
    entries = struct.pack(f"{order}H", len(tags))
    long_values = b""
    long_values_start = start + len(entries) + len(tags) * _ENTRY_BYTES + _FIELD_BYTES
    for tag, value in sorted(tags.items()):
        values = [value] if isinstance(value, int) else value
        if isinstance(values, bytes):
            kind, field = _UNDEFINED, values
        else:
            kind, code = (_SHORT, "H") if max(values) < 2**16 else (_LONG, "L")
            field = struct.pack(f"{order}{len(values)}{code}", *values)
        if len(field) > _FIELD_BYTES:
            place = long_values_start + len(long_values)
            long_values += field
            field = struct.pack(f"{order}L", place)
        entries += struct.pack(f"{order}HHL4s", tag, kind, len(values), field)
    return entries + bytes(_FIELD_BYTES) + long_values
