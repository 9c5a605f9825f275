"""Write flat Parquet tables. PyArrow would do it, at the price of a seventh of the whole install.

This is the format's plainest form (github.com/apache/parquet-format): optional columns, one gzipped page of
plain values for each column of a row group, and metadata in Thrift's compact protocol.
"""

import gzip
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import compress
from pathlib import Path
from typing import Any, BinaryIO, Literal

import numpy as np

Kind = Literal["bool", "int32", "float64", "text"]

_MAGIC = b"PAR1"
_TYPES = {"bool": 0, "int32": 1, "float64": 5, "text": 6}
_OPTIONAL, _UTF8, _DATA_PAGE, _PLAIN, _RUN_LENGTH, _GZIP = 1, 0, 0, 0, 3, 2
# Level 9 takes several times as long for a few bytes less.
_GZIP_LEVEL = 6


class _Int64(int):
    """Thrift tells these from the 32-bit integers that a plain `int` stands for."""


# A Thrift structure by its fields' numbers, which parquet.thrift names.
_Structure = dict[int, Any]
_THRIFT_TYPES = {int: 5, _Int64: 6, bytes: 8, list: 9, dict: 12}


class ParquetTable:
    def __init__(self, file: BinaryIO, kinds: Mapping[str, Kind]) -> None:
        self._file, self._kinds = file, kinds
        self._groups: list[_Structure] = []
        self._rows = 0

    def add_rows(self, columns: Mapping[str, Any]) -> None:
        """One row group, from a list or an array for each column. None and NaN are null."""
        (rows,) = {len(columns[name]) for name in self._kinds}
        if rows:
            start = self._file.tell()
            chunks = [self._write_chunk(name, columns[name]) for name in self._kinds]
            self._groups.append({1: chunks, 2: _Int64(self._file.tell() - start), 3: _Int64(rows)})
            self._rows += rows

    def footer(self) -> bytes:
        root = {4: b"schema", 5: len(self._kinds)}
        schema = [root, *(_schema_element(name, kind) for name, kind in self._kinds.items())]
        # Readers heed the least and greatest values only if the order is declared: each type's own.
        orders: list[_Structure] = [{1: {}} for _ in self._kinds]
        return _thrift(
            {1: 1, 2: schema, 3: _Int64(self._rows), 4: self._groups, 6: b"ctg-digitize", 7: orders}
        )

    def _write_chunk(self, name: str, values: Sequence[Any]) -> _Structure:
        kind, start = self._kinds[name], _Int64(self._file.tell())
        page = _page(kind, values)
        packed = gzip.compress(page, _GZIP_LEVEL, mtime=0)
        data_header = {1: len(values), 2: _PLAIN, 3: _RUN_LENGTH, 4: _RUN_LENGTH}
        header = _thrift({1: _DATA_PAGE, 2: len(page), 3: len(packed), 5: data_header})
        self._file.write(header + packed)
        metadata: _Structure = {
            1: _TYPES[kind],
            2: [_PLAIN, _RUN_LENGTH],
            3: [name.encode()],
            4: _GZIP,
            5: _Int64(len(values)),
            6: _Int64(len(header) + len(page)),
            7: _Int64(len(header) + len(packed)),
            9: start,
        }
        if kind == "text" and (texts := {text.encode() for text in set(values) - {None}}):
            # With these a reader goes straight to one recording's rows.
            metadata[12] = {3: _Int64(list(values).count(None)), 5: max(texts), 6: min(texts)}
        return {2: start, 3: metadata}


@contextmanager
def parquet_table(path: Path, kinds: Mapping[str, Kind]) -> Iterator[ParquetTable]:
    with path.open("wb") as file:
        file.write(_MAGIC)
        table = ParquetTable(file, kinds)
        yield table
        footer = table.footer()
        file.write(footer + _size(footer) + _MAGIC)


def _schema_element(name: str, kind: Kind) -> _Structure:
    element: _Structure = {1: _TYPES[kind], 3: _OPTIONAL, 4: name.encode()}
    return element | {6: _UTF8} if kind == "text" else element


def _page(kind: Kind, values: Sequence[Any]) -> bytes:
    """A bit for each row that says whether it has a value, then the values."""
    if kind == "text":
        is_known = np.array([text is not None for text in values])
        plain = b"".join(_size(text) + text for text in map(str.encode, compress(values, is_known)))
    else:
        numbers = np.array(values, float)
        is_known = ~np.isnan(numbers)
        known = numbers[is_known].astype(np.dtype(kind).newbyteorder("<"))
        plain = (np.packbits(known, bitorder="little") if kind == "bool" else known).tobytes()
    bits = np.packbits(is_known, bitorder="little").tobytes()
    # The lowest bit of its length marks a run as packed bits.
    run = _varint(len(bits) << 1 | 1) + bits
    return _size(run) + run + plain


def _size(content: bytes) -> bytes:
    return len(content).to_bytes(4, "little")


def _thrift(value: int | bytes | list[Any] | _Structure) -> bytes:
    """Integers are never negative here, and no field's number is more than 15 past the one before."""
    if isinstance(value, int):
        return _varint(value << 1)
    if isinstance(value, bytes):
        return _varint(len(value)) + value
    if isinstance(value, list):
        kind = _THRIFT_TYPES[type(value[0]) if value else dict]
        is_short = len(value) < 15
        head = bytes([len(value) << 4 | kind]) if is_short else bytes([0xF0 | kind]) + _varint(len(value))
        return head + b"".join(map(_thrift, value))
    fields, last = [], 0
    for number, field in value.items():
        fields += [bytes([(number - last) << 4 | _THRIFT_TYPES[type(field)]]), _thrift(field)]
        last = number
    return b"".join([*fields, b"\0"])


def _varint(number: int) -> bytes:
    """Seven bits to a byte, the lowest first."""
    return bytes([number]) if number < 0x80 else bytes([number & 0x7F | 0x80]) + _varint(number >> 7)
