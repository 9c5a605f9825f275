"""series.csv."""

import csv
import math
from pathlib import Path

import numpy as np

from analysis.errors import InputError
from digitize.arrays import Floats
from digitize.results import Series

_FORMATS = {"fhr_bpm": ".2f", "uc_mmhg": ".2f", "fhr2_bpm": ".2f", "confidence": ".2f", "movement": ".0f"}


COLUMNS = tuple(_FORMATS)


def encode_series(series: Series) -> bytes:
    columns = [
        [
            format(value, f"z{style}") if math.isfinite(value) else ""
            for value in getattr(series, name).tolist()
        ]
        for name, style in _FORMATS.items()
    ]
    rows = zip(map(str, range(len(series))), *columns, strict=True)
    return "".join(f"{','.join(row)}\n" for row in [("time_s", *_FORMATS), *rows]).encode()


def load_series(path: Path) -> dict[str, Floats]:
    """Every column but the time, by its name."""
    try:
        with path.open(encoding="utf-8-sig", newline="") as file:
            header, *rows = csv.reader(file)
        values = np.array([[float(cell or "nan") for cell in row] for row in rows])
        columns = dict(zip(header, values.T, strict=True))
        if not np.array_equal(columns.pop("time_s"), np.arange(len(rows))) or _FORMATS.keys() - columns:
            raise ValueError("seconds or columns are missing")
    except (OSError, ValueError, KeyError, csv.Error) as error:
        raise InputError(
            f"{path}: this is not as digitizing wrote it; delete it and digitize again"
        ) from error
    return columns
