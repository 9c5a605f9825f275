"""Cells of an xlsx workbook, as text."""

import datetime
import io
import re
import warnings
from pathlib import Path
from typing import Any

from analysis.common.errors import InputError


def read_sheets(data: bytes, path: Path) -> dict[str, list[list[str]]]:
    """The rows of each visible sheet, by its name."""
    import openpyxl

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions that do not concern us
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            sheets = {}
            for sheet in book.worksheets:
                if sheet.sheet_state == "visible":
                    sheet.reset_dimensions()  # some programs declare a wrong size
                    sheets[sheet.title] = [[_text(cell) for cell in row] for row in sheet.iter_rows()]
            return sheets
    except Exception as error:  # a damaged workbook raises whatever its zip or XML parser does
        raise InputError(
            f"{path}: this is no readable xlsx workbook; save it again as xlsx or CSV"
        ) from error


def _text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value)
    if float(value).is_integer():
        padding = cell.number_format if re.fullmatch("0+", cell.number_format or "") else ""
        return str(int(value)).zfill(len(padding))
    text = f"{value:.15g}"
    # A fourth decimal keeps 7.125 from being taken for thousands beside cells typed with a comma.
    return text + "0" if re.fullmatch(r"-?\d+\.\d{3}", text) else text
