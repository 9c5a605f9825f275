"""Outcomes as registries write them: censored, coded as missing, in weeks and days, or as yes and no."""

import math
import re
import statistics
import unicodedata
from dataclasses import dataclass, replace

from analysis.common.tables import Table, name_key
from analysis.common.tables.numbers import is_missing

UNKNOWN = frozenset(
    {
        *("unknown", "unk", "not known", "n.k", "nk", "missing", "not recorded", "not stated", "not done"),
        *(
            "not measured",
            "not available",
            "no data",
            "n.a",
            "n.d",
            "nd",
            "n/k",
            "unbekannt",
            "k.a",
            "inconnu",
        ),
    }
)
_YES = ("y", "yes", "true", "ja", "j", "oui", "si", "sí", "wahr")
_NO = ("n", "no", "false", "nein", "non", "falsch")
ANSWERS = dict.fromkeys(_YES, 1.0) | dict.fromkeys(_NO, 0.0)
MISSING_CODES = (-1, -7, -8, -9, -88, -99, -999, -9999, 88, 98, 99, 99.9, 99.99, 888, 999, 999.9, 9999, 99999)
# By a column's name: what a living newborn, or its mother, can have.
_PH, _APGAR = (6.3, 7.8), (0.0, 10.0)
_WEEKS, _DEFICIT, _EXCESS = (20.0, 46.0), (-8.0, 40.0), (-40.0, 15.0)
_RANGES = {
    r"\b(u?[av]|n[av]|cord|art\w*|ven\w*)? ?ph\b": _PH,
    r"apgar": _APGAR,
    r"\b(gest\w*|weeks?|ga|ssw|wks)\b": _WEEKS,
    r"\b(s?b[de] ?(ecf)?|base ?(deficit|excess))\b": _DEFICIT,
    r"weight|gewicht|\bbw\b": (200.0, 7000.0),
    r"lactat|laktat": (0.1, 30.0),
    r"\bage\b": (10.0, 60.0),
}
_CENSORED = re.compile(r"(<=?|>=?|≤|≥)\s*(.+)")
_WEEKS_AND_DAYS = re.compile(
    r"(\d\d)\s*(?:w(?:eeks?|ks?)?(?:\s*\+?\s*([0-6])\s*(?:d(?:ays?)?)?)?|\+\s*([0-6])(?:/7)?|\s([0-6])/7)"
)
_JUST = 1e-9


@dataclass(frozen=True)
class Value:
    """A number lies from `low` to `high`; they differ if it is censored, and are NaN if it is unknown."""

    low: float = math.nan
    high: float = math.nan
    fault: str = ""
    """Why a number in the cell was not believed."""

    @property
    def known(self) -> bool:
        return not math.isnan(self.low)

    @property
    def nearest(self) -> float:
        """For a censored one, its limit."""
        return self.high if math.isinf(self.low) else self.low


def word(text: str) -> str:
    """Text without the differences that typing brings: case, spacing, a full stop."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split()).rstrip(".")


def is_unknown(text: str) -> bool:
    """ "none" is an answer in a column of words."""
    return word(text) in UNKNOWN or (is_missing(word(text)) and word(text) != "none")


def spelled_number(text: str) -> float | None:
    """1 for yes, 0 for no, and weeks for a gestational age such as 39+5."""
    if age := _WEEKS_AND_DAYS.fullmatch(word(text)):
        return int(age[1]) + int(age[2] or age[3] or age[4] or 0) / 7
    return ANSWERS.get(word(text))


def read_values(table: Table, column: int) -> list[Value]:
    cells = table.texts(column)
    signs, bare = zip(*map(_split_sign, cells), strict=True) if cells else ((), ())
    rows = tuple(
        (*row[:column], text, *row[column + 1 :]) for row, text in zip(table.rows, bare, strict=True)
    )
    plain = replace(table, rows=rows).numbers_or_none(column)
    spelled = (
        spelled_number(text) if number is None else number for number, text in zip(plain, bare, strict=True)
    )
    numbers = [math.nan if number is None else number for number in spelled]
    faults = _faults(table.columns[column], [number for number in numbers if not math.isnan(number)])
    return [
        Value(fault=faults[number]) if number in faults else _value(sign, number)
        for sign, number in zip(signs, numbers, strict=True)
    ]


def _split_sign(text: str) -> tuple[str, str]:
    censored = _CENSORED.fullmatch(text)
    return (censored[1], censored[2]) if censored else ("", text)


def _value(sign: str, number: float) -> Value:
    if math.isnan(number) or not sign:
        return Value(number, number)
    beyond = _JUST * (sign in "<>")
    return Value(-math.inf, number - beyond) if sign[0] in "<≤" else Value(number + beyond, math.inf)


def _faults(name: str, numbers: list[float]) -> dict[float, str]:
    """The numbers of a column that cannot be measurements, each with the reason."""
    usual = [number for number in numbers if number not in MISSING_CODES]
    if limits := _plausible(name, statistics.median(usual) if usual else math.nan):
        low, high = limits
        return {n: f"is not plausible ({low:g} to {high:g})" for n in numbers if not low <= n <= high}
    if len(set(usual)) < 2:
        return {}
    # Without a known range, a code gives itself away by its sign, or by lying far from all else.
    if set(usual) - {9} == {0, 1}:
        codes = set(numbers) - {0, 1}
    else:
        low, high = min(usual), max(usual)
        lowest = 0 if low >= 0 else 2 * low - high
        codes = {n for n in numbers if not lowest <= n <= 2 * high - min(low, 0) + max(0, -high)}
    return dict.fromkeys(codes, "looks like a code for a missing value")


def _plausible(name: str, median: float) -> tuple[float, float] | None:
    """None for an unknown name, or for a column in another unit."""
    words = " ".join(re.findall(r"[^\W\d_]+", name)).casefold()
    for pattern, limits in _RANGES.items():
        if re.search(pattern, words) or re.fullmatch(pattern, name_key(name)):
            if limits == _DEFICIT and (median < 0 or re.search(r"\bs?be|excess", words)) and not median > 2:
                return _EXCESS
            if limits[0] <= median <= limits[1] or (limits == _PH and not median < 2):
                return limits
    return None
