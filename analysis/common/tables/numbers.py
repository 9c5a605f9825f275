"""Numbers as spreadsheets spell them."""

import math
import re
from collections.abc import Iterable

MISSING = frozenset({"", "na", "nan", "n/a", "#n/a", "null", "none", "-", "--", ".", "?", "\u2013", "\u2014"})

_SPELLING = str.maketrans({"\u2212": "-", "\u00a0": None, "\u202f": None, "\u2019": None, "'": None})
_SPELLING |= {code: chr(code - 0xFEE0) for code in range(0xFF0B, 0xFF1A)}  # full-width digits and signs
_SPACED = re.compile(r"[+-]?\d{1,3}( \d{3})+([.,]\d*)?")
_GROUPED = {mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ".,"}
_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_OTHER_MARK = {".": ",", ",": "."}


def is_missing(text: str) -> bool:
    return text.lower() in MISSING


def parse_number(text: str, decimal: str = ".") -> float | None:
    """The value of a cell whose decimal mark is `decimal`, or None if it is no finite number."""
    if decimal != "." or not _PLAIN.fullmatch(text):
        text = _respelled(text, decimal)
        if not _PLAIN.fullmatch(text):
            return None
    value = float(text)
    return value if math.isfinite(value) else None


def _respelled(text: str, decimal: str) -> str:
    text = text.translate(_SPELLING)
    if _SPACED.fullmatch(text):
        text = text.replace(" ", "")
    whole, mark, fraction = text.partition(decimal)
    group = _OTHER_MARK[decimal]
    if _GROUPED[group].fullmatch(whole):
        whole = whole.replace(group, "")
    elif not mark:
        whole = whole.replace(group, ".")  # typed by hand with the other mark: "7,1" among "7.25"
    return f"{whole}.{fraction}" if mark else whole


def is_number(text: str) -> bool:
    return parse_number(text) is not None or parse_number(text, ",") is not None


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The decimal marks that some cell proves; `1,234` and `1.234` prove nothing."""
    texts = set(cells)
    return {mark for mark in ".," if any(_proves(text, mark) for text in texts if mark in text)}


def _proves(text: str, mark: str) -> bool:
    is_last = text.rfind(mark) > text.rfind(_OTHER_MARK[mark])
    return is_last and not _GROUPED[mark].fullmatch(text) and parse_number(text, mark) is not None


def is_ambiguous(text: str, mark: str) -> bool:
    """Whether `mark` could be this number's decimal mark as well as its thousands separator."""
    return text.count(mark) == 1 and bool(_GROUPED[mark].fullmatch(text))
