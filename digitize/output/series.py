"""series.csv."""

import csv
import math
from pathlib import Path

import numpy as np

from analysis.errors import InputError
from digitize.results import Series

_FORMATS = {"fhr_bpm": ".2f", "uc_mmhg": ".2f", "fhr2_bpm": ".2f", "confidence": ".2f", "movement": ".0f"}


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


def load_series(path: Path) -> Series:
    try:
        with path.open(encoding="utf-8-sig", newline="") as file:
            rows = list(csv.DictReader(file))
        if [int(row["time_s"]) for row in rows] != list(range(len(rows))) or not rows:
            raise ValueError("seconds are missing")
        return Series(**{name: np.array([float(row[name] or "nan") for row in rows]) for name in _FORMATS})
    except (OSError, ValueError, KeyError, TypeError, csv.Error) as error:
        raise InputError(
            f"{path}: this is not as digitizing wrote it; delete it and digitize again"
        ) from error
