"""Two Parquet tables for all recordings, of seconds and of dips. A gap is null."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np

from digitize.archive.export.dips import DIP_COLUMNS
from digitize.archive.export.item import Item
from digitize.archive.export.parquet_file import Kind, parquet_table
from digitize.archive.stored.series import COLUMNS

_NOT_FLOATS: dict[str, Kind] = {
    "recording": "text",
    "time_s": "int32",
    "type": "text",
    "figo_type": "text",
    "figo_type_reason": "text",
    "reasons": "text",
    "edited": "bool",
}


def write(items: Iterable[Item], folder: Path) -> None:
    """A row group for each recording, so that one can be read without the others."""
    with (
        parquet_table(folder / "series.parquet", _kinds(["recording", "time_s", *COLUMNS])) as series,
        parquet_table(folder / "dips.parquet", _kinds(DIP_COLUMNS)) as dips,
    ):
        for item in items:
            places = {"recording": [item.name] * item.duration_s, "time_s": np.arange(item.duration_s)}
            series.add_rows({**item.columns, **places})
            measures = {name: [dip.get(name) for dip in item.dips] for name in DIP_COLUMNS}
            dips.add_rows(measures | {"recording": [item.name] * len(item.dips)})


def _kinds(names: Iterable[str]) -> dict[str, Kind]:
    return {name: _NOT_FLOATS.get(name, "float64") for name in names}
