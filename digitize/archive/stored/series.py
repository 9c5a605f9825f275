"""series.csv."""

import csv
from pathlib import Path

import numpy as np

from analysis.common.errors import InputError
from digitize.reader.common.arrays import Floats, Mask
from digitize.reader.series.segment import Series

_FORMATS = {
    **dict.fromkeys(("fhr_bpm", "uc_mmhg", "fhr2_bpm", "confidence"), ".2f"),
    **dict.fromkeys(("movement", "corrected"), ".0f"),
    "mhr_bpm": ".2f",
}
COLUMNS = tuple(_FORMATS)


def encode_series(series: Series, corrected: Mask | None = None) -> bytes:
    values = vars(series) | {"corrected": np.zeros(len(series)) if corrected is None else corrected}
    table = np.column_stack([np.arange(len(series)), *(values[name] for name in _FORMATS)])
    row = ",".join(["%d", *(f"%{style}" for style in _FORMATS.values())]) + "\n"
    # One call formats all rows, which is several times quicker than one for each cell.
    text = row * len(table) % tuple(np.where(np.isfinite(table), table, np.nan).ravel().tolist())
    return f"time_s,{','.join(_FORMATS)}\n{text.replace('nan', '').replace('-0.00', '0.00')}".encode()


def load_series(path: Path) -> dict[str, Floats]:
    """Every column but the time, by its name."""
    try:
        with path.open(encoding="utf-8-sig", newline="") as file:
            header, *rows = csv.reader(file)
        values = np.array([[float(cell or "nan") for cell in row] for row in rows])
        columns = dict(zip(header, values.T, strict=True))
        columns.setdefault("mhr_bpm", np.full(len(rows), np.nan))  # Format 1 had no such column.
        if not np.array_equal(columns.pop("time_s"), np.arange(len(rows))) or _FORMATS.keys() - columns:
            raise ValueError("seconds or columns are missing")
    except (OSError, ValueError, KeyError, csv.Error) as error:
        raise InputError(
            f"{path}: this is not as digitizing wrote it; delete it and digitize again"
        ) from error
    return columns
