# ruff: noqa: RUF001
"""The ways to write a date, and the days that each may mean."""

import datetime
import re
from collections.abc import Iterator
from dataclasses import dataclass

from digitize.reader.print.findings import DateOrder, PrintedDate
from digitize.reader.print.wording.months import month_named

FIRST_YEAR = 1960
"""No monitor is older. A year lies in the hundred from here, which also settles one of two digits."""

LETTER = "[a-zа-яσ]"
_START, _END = r"(?<!\d)(?<![\d?][./-])", r"(?!\d|[./-]\d)"
_DAY, _YEAR, _NAME = r"(?P<day>\d\d?)", r"'?(?P<year>\d{4}|\d\d)", rf"(?P<month>{LETTER}+)"
_BETWEEN = r"(?: de |[.,]? ?|\.?[/-])"
_NUMERIC = re.compile(rf"{_START}(\d{{1,4}})([./-]) ?(\d\d?)\2 ?(\d{{1,4}}){_END}")
_CHINESE = re.compile(rf"{_START}{_YEAR} ?年 ?(?P<month>\d\d?) ?月 ?{_DAY} ?日")
_NAMED = (
    re.compile(rf"{_START}{_DAY}{_BETWEEN}{_NAME}{_BETWEEN}{_YEAR}{_END}"),
    re.compile(rf"{_START}(?P<year>\d{{4}}){_BETWEEN}{_NAME}{_BETWEEN}{_DAY}{_END}"),
    re.compile(rf"(?<![\w?]){_NAME}{_BETWEEN}{_DAY}(?:[,.] ?|[ /-]){_YEAR}{_END}"),
)


@dataclass(frozen=True)
class Dates:
    usual: tuple[PrintedDate, ...]
    unusual: tuple[PrintedDate, ...] = ()


def find_dates(text: str) -> Iterator[tuple[re.Match[str], Dates]]:
    """Every date in folded text. They may overlap, and the likelier comes first."""
    for match in _NUMERIC.finditer(text):
        if dates := _numeric(*match.groups()):
            yield match, dates
    for match in _CHINESE.finditer(text):
        if iso := _iso(match["year"], match["month"], match["day"]):
            yield match, Dates((PrintedDate(iso),))
    for pattern in _NAMED:
        start = 0
        # What is no date, as in "1 TOCO 24 Aug 97", may hold the start of one.
        while named := pattern.search(text, start):
            start = named.start() + 1
            if dates := _named(named["day"], named["month"], named["year"]):
                yield named, dates


def _numeric(first: str, separator: str, second: str, third: str) -> Dates | None:
    orders: dict[DateOrder, tuple[str, str, str]] = {
        "dmy": (third, second, first),
        "mdy": (third, first, second),
        "ymd": (first, second, third),
    }
    readings = [PrintedDate(iso, order) for order, parts in orders.items() if (iso := _iso(*parts))]
    # Few who shorten the year put it first, and few who put the month first write points.
    customary = ("dmy",) if separator == "." else ("dmy", "mdy")
    usual = [reading for reading in readings if reading.order in customary] or readings
    return Dates(tuple(usual), tuple(r for r in readings if r not in usual)) if readings else None


def _named(day: str, name: str, year: str) -> Dates | None:
    if (month := month_named(name)) is None:
        return None
    day_first, year_first = _iso(year, str(month), day), _iso(day, str(month), year)
    other = (PrintedDate(year_first, "ymd"),) if year_first else ()
    if day_first:
        return Dates((PrintedDate(day_first),), other)
    return Dates(other) if other else None


def _iso(year: str, month: str, day: str) -> str | None:
    if len(year) not in (2, 4) or len(month) > 2 or len(day) > 2:
        return None
    full_year = int(year) if len(year) == 4 else FIRST_YEAR + (int(year) - FIRST_YEAR) % 100
    if not FIRST_YEAR <= full_year < FIRST_YEAR + 100:
        return None
    try:
        return datetime.date(full_year, int(month), int(day)).isoformat()
    except ValueError:
        return None
