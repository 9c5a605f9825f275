"""A table of text cells that remembers where each came from."""

import math
import unicodedata
from dataclasses import dataclass
from pathlib import Path

from analysis.common.errors import InputError
from analysis.common.tables.numbers import decimal_marks, is_ambiguous, is_missing, parse_number


def name_key(name: str) -> str:
    """What is left of a column's name without case, accents, spaces and punctuation."""
    return "".join(c for c in unicodedata.normalize("NFKD", name).casefold() if c.isalnum())


@dataclass(frozen=True)
class Table:
    """Cells are trimmed text, and every row is as long as `columns`."""

    path: Path
    columns: tuple[str, ...]
    rows: tuple[tuple[str, ...], ...]
    lines: tuple[int, ...]
    """Each row's number as a spreadsheet shows it."""
    delimiter: str = ","
    notes: tuple[str, ...] = ()
    """What had to be assumed, for the user to see."""

    def find(self, *names: str) -> int | None:
        """The column called by the first of `names` that occurs, whatever its case and punctuation."""
        for name in names:
            exact = [i for i, column in enumerate(self.columns) if column == name]
            found = exact or [i for i, c in enumerate(self.columns) if c and name_key(c) == name_key(name)]
            if len(found) > 1:
                raise InputError(f"{self.path}: {len(found)} columns are called {name!r}; rename all but one")
            if found:
                return found[0]
        return None

    def texts(self, column: int) -> list[str]:
        return [row[column] for row in self.rows]

    def numbers(self, column: int) -> list[float]:
        """A column's values, NaN where missing. Text, or a number with two readings, is an error."""
        values = self.numbers_or_none(column)
        if None in values:
            row = values.index(None)
            raise InputError(f"{self.place(row, column)} is not a number; correct or empty the cell")
        return [value for value in values if value is not None]

    def numbers_or_none(self, column: int) -> list[float | None]:
        """As `numbers`, with None for a cell that holds text."""
        cells = self.texts(column)
        decimal = self._decimal_mark(column, cells)
        values = {text: math.nan if is_missing(text) else parse_number(text, decimal) for text in set(cells)}
        return [values[text] for text in cells]

    def place(self, row: int, column: int) -> str:
        """The start of a message about one cell."""
        text = self.rows[row][column]
        return f"{self.path}: line {self.lines[row]}, column {self.columns[column]!r}: {text!r}"

    def _decimal_mark(self, column: int, cells: list[str]) -> str:
        marks = decimal_marks(cells)
        if len(marks) == 1:
            return marks.pop()
        doubtful = [(i, m) for i, text in enumerate(cells) for m in ",." if is_ambiguous(text, m)]
        if not doubtful:
            return "."
        row, mark = doubtful[0]
        marks = marks or decimal_marks(cell for cells in self.rows for cell in cells)
        if len(marks) == 1:
            return marks.pop()
        if not marks and mark == ("," if self.delimiter == ";" else "."):
            return mark
        raise InputError(
            f"{self.place(row, column)} could be a decimal or a count of thousands; "
            "save the table with one decimal mark and no thousands separators"
        )
