"""Two Parquet tables for all recordings, of seconds and of dips. A gap is null."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from digitize.archive.export.dips import DIP_COLUMNS
from digitize.archive.export.item import Item
from digitize.archive.stored.series import COLUMNS

_NOT_NUMBERS = dict.fromkeys(("recording", "type", "reasons"), pa.string()) | {"edited": pa.bool_()}
_SERIES = pa.schema(
    [("recording", pa.string()), ("time_s", pa.int32()), *((name, pa.float64()) for name in COLUMNS)]
)
_DIPS = pa.schema([(name, _NOT_NUMBERS.get(name, pa.float64())) for name in DIP_COLUMNS])


def write(items: Iterable[Item], folder: Path) -> None:
    """A row group for each recording, so that one can be read without the others."""
    with (
        pq.ParquetWriter(folder / "series.parquet", _SERIES) as series,
        pq.ParquetWriter(folder / "dips.parquet", _DIPS) as dips,
    ):
        for item in items:
            values = [pa.array(item.columns[name], mask=np.isnan(item.columns[name])) for name in COLUMNS]
            places = [pa.repeat(item.name, item.duration_s), np.arange(item.duration_s, dtype=np.int32)]
            series.write_table(pa.table([*places, *values], schema=_SERIES))
            if item.dips:
                rows = [{**dip, "recording": item.name} for dip in item.dips]
                dips.write_table(pa.Table.from_pylist(rows, schema=_DIPS))
