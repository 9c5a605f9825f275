"""Dates and times of a manifest, as ISO 8601. What could be read in two ways is refused."""

import re
from collections.abc import Container, Sequence
from contextlib import suppress
from datetime import date, datetime, time

from analysis.common.errors import InputError
from analysis.common.tables import Table
from analysis.common.tables.numbers import is_missing

_CLOCK = re.compile(
    r"(?:^|[\s,T]+)(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,]\d+)?)?\s*(?:([ap])\.?m\.?)?\s*(Z|[+-]\d\d:?\d\d)?$", re.I
)
_YEAR_LAST = re.compile(r"(\d{1,2})([./-])\s?(\d{1,2})\2\s?(\d{4})")
_YEAR_FIRST = re.compile(r"(\d{4})([./-])(\d{1,2})\2(\d{1,2})|(\d{4})(\d\d)(\d\d)")
_WITH_MONTH_NAME = ("%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y")
_MONTHS = 12


def parse_times(
    table: Table, columns: Sequence[int], what: str, *, undated: bool = False, blanks: Container[str] = ()
) -> list[str | None]:
    """Each row's moment, from one column or from a date and a time column.

    With `undated`, a time alone will do. Cells that are among `blanks` count as empty.
    """
    cells = [[row[column] for column in columns if row[column].lower() not in blanks] for row in table.rows]
    texts = [_joined(each) for each in cells]
    numbers = [match for text in texts if (match := _YEAR_LAST.match(text)) and match[2] != "."]
    proofs = {first for m in numbers for first, n in ((True, m[1]), (False, m[3])) if int(n) > _MONTHS}
    day_first = proofs.pop() if len(proofs) == 1 else None
    starts = []
    for line, text in zip(table.lines, texts, strict=True):
        try:
            starts.append(_parse(text, day_first, undated=undated) if text else None)
        except ValueError:
            raise InputError(
                f"{table.path}: line {line}: {what} {text!r} is no date, or could be more than one; "
                "write it as 1974-03-25 14:30"
            ) from None
    return starts


def _joined(cells: list[str]) -> str:
    cells = [cell for cell in cells if not is_missing(cell)]
    if len(cells) == 2:  # A workbook gives a plain date the time of midnight.
        cells[0] = cells[0].removesuffix(" 00:00:00")
        return " ".join(cells) if _CLOCK.match(cells[1]) else cells[1]
    return "".join(cells)


def _parse(text: str, day_first: bool | None, *, undated: bool) -> str:
    clock = _CLOCK.search(text)
    if clock is None:
        return _day(text, day_first).isoformat()
    hour, minute, second = (int(part or 0) for part in clock.groups()[:3])
    if clock[4]:
        hour = hour % 12 + 12 * (clock[4].lower() == "p")
    if undated and not text[: clock.start()]:
        return time(hour, minute, second).isoformat()
    day = _day(text[: clock.start()], day_first)
    return datetime.fromisoformat(
        f"{day}T{hour:02}:{minute:02}:{second:02}{(clock[5] or '').upper()}"
    ).isoformat()


def _day(text: str, day_first: bool | None) -> date:
    if match := _YEAR_FIRST.fullmatch(text):
        return date(*(int(part) for part in match.groups() if part and part.isdigit()))
    if match := _YEAR_LAST.fullmatch(text):
        first, second, year = int(match[1]), int(match[3]), int(match[4])
        if match[2] == "." or day_first or first == second or first > _MONTHS:
            return date(year, second, first)
        if day_first is False or second > _MONTHS:
            return date(year, first, second)
    for pattern in _WITH_MONTH_NAME:
        with suppress(ValueError):
            return datetime.strptime(" ".join(re.split(r"[\s,.-]+", text)), pattern).date()
    raise ValueError(text)
