"""CSV that appears whole, and whose text a spreadsheet does not run as a formula."""

import csv
import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

from analysis.common.atomic import replacing

Cell = str | float | bool | None
DECIMALS = 4
_FORMULA = re.compile(r"'*[=+\-@\t\r]")


def guard(text: str) -> str:
    """Put the apostrophe before text that a spreadsheet would evaluate."""
    return f"'{text}" if _FORMULA.match(text.lstrip(" ")) else text


def unguard(text: str) -> str:
    return text[1:] if text[:1] == "'" and _FORMULA.match(text[1:].lstrip(" ")) else text


def format_cell(value: Cell) -> str:
    if value is None:
        return ""
    if isinstance(value, str):
        return guard(value)
    number = float(value)
    if not math.isfinite(number):
        return ""
    if number.is_integer():
        return str(int(number))
    return f"{number:.{DECIMALS}g}" if abs(number) < 0.1 else f"{number:.{DECIMALS}f}".rstrip("0").rstrip(".")


@contextmanager
def csv_writer(path: Path, columns: Sequence[str]) -> Iterator[Callable[[Mapping[str, Cell]], object]]:
    """Yield a function that writes one row; the file replaces `path` when the block ends without an error."""
    with replacing(path) as draft, draft.open("w", encoding="utf-8", errors="replace", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(map(guard, columns))
        yield lambda row: writer.writerow([format_cell(row.get(column)) for column in columns])


def write_csv(path: Path, columns: Sequence[str], rows: Iterable[Mapping[str, Cell]]) -> None:
    """Write UTF-8 CSV. None, NaN and absent keys are empty cells; True and False are 1 and 0."""
    with csv_writer(path, columns) as write:
        for row in rows:
            write(row)
