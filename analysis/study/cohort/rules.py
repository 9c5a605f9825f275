"""Rules such as `pH < 7.05 or (BDecf >= 12 and Apgar5 < 7)`, parsed and never evaluated as code.

A comparison with a missing value is neither true nor false; `and`, `or` and `not` pass that on as SQL does.
"""

import math
import operator
import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NoReturn

from analysis.common.errors import UsageError
from analysis.common.tables import Table
from analysis.common.tables.numbers import is_ambiguous, is_missing, parse_number

Verdicts = list[bool | None]
"""One for each row of the table; None where a missing value leaves it open."""

MAX_NESTING = 30
_COMPARISONS: dict[str, Callable[[Any, Any], bool]] = {
    **dict.fromkeys(("<=", "≤"), operator.le),
    **dict.fromkeys((">=", "≥"), operator.ge),
    **dict.fromkeys(("!=", "<>", "≠"), operator.ne),
    **dict.fromkeys(("==", "="), operator.eq),
    "<": operator.lt,
    ">": operator.gt,
}
_COMPARISON = "|".join(_COMPARISONS)
_AND, _OR, _NOT = r"and\b|&&?", r"or\b|\|\|?", r"not\b"
_QUOTED = r"\"[^\"]*\"|'[^']*'|`[^`]*`"
_BARE = r"(?:(?!\s+(?:and|or)\b)[^<>=!≤≥≠()&|])+"


@dataclass(frozen=True)
class Rule:
    text: str
    verdicts: Verdicts
    columns: tuple[int, ...]
    """Those that it reads."""


def apply_rule(text: str, table: Table, option: str) -> Rule:
    """Judge every row. `option` names the rule in messages."""
    parser = _Parser(text, table, option)
    verdicts = parser.either(depth=0)
    if parser.rest:
        parser.fail("'and' or 'or'")
    return Rule(text, verdicts, tuple(dict.fromkeys(parser.columns)))


def find_column(table: Table, name: str, option: str) -> int:
    if (column := table.find(name)) is None:
        listed = ", ".join(column for column in table.columns if column)
        raise UsageError(f"{option}: {table.path} has no column {name!r}; it has {listed}")
    return column


class _Parser:
    def __init__(self, text: str, table: Table, option: str) -> None:
        self.rest, self.table, self.option = text.strip(), table, f"{option} {text!r}"
        self.columns: list[int] = []
        # Whole names first, as they may hold brackets or the word "and".
        names = "|".join(map(re.escape, sorted(filter(None, table.columns), key=len, reverse=True)))
        self.name = rf"(?:{names})(?=\s*(?:{_COMPARISON}))"

    def take(self, pattern: str) -> str:
        found = re.match(pattern, self.rest, re.IGNORECASE)
        if found is None:
            return ""
        self.rest = self.rest[found.end() :].lstrip()
        return found[0].strip()

    def fail(self, expected: str) -> NoReturn:
        place = f"at {self.rest!r}" if self.rest else "at its end"
        raise UsageError(
            f"{self.option}: expected {expected} {place}; a rule reads like 'pH<7.05 or Apgar5<7'"
        )

    def either(self, depth: int) -> Verdicts:
        verdicts = self.both(depth)
        while self.take(_OR):
            verdicts = _join(verdicts, self.both(depth), decisive=True)
        return verdicts

    def both(self, depth: int) -> Verdicts:
        verdicts = self.single(depth)
        while self.take(_AND):
            verdicts = _join(verdicts, self.single(depth), decisive=False)
        return verdicts

    def single(self, depth: int) -> Verdicts:
        if depth > MAX_NESTING:
            self.fail("fewer brackets")
        if not re.match(self.name, self.rest, re.IGNORECASE):
            if self.take(_NOT):
                return [None if verdict is None else not verdict for verdict in self.single(depth + 1)]
            if self.take(r"\("):
                verdicts = self.either(depth + 1)
                return verdicts if self.take(r"\)") else self.fail("')'")
        terms, signs = [self.term("a column")], []
        while sign := self.take(_COMPARISON):
            signs.append(sign)
            terms.append(self.term("a value"))
        if not signs:
            self.fail("one of < <= > >= = !=")
        verdicts = [True] * len(self.table.rows)
        for left, sign, right in zip(terms, signs, terms[1:], strict=False):  # as in 7.05 <= pH < 7.15
            verdicts = _join(verdicts, self.compare(left, sign, right), decisive=False)
        return verdicts

    def term(self, expected: str) -> str:
        if quoted := self.take(_QUOTED):
            return quoted[1:-1]
        return self.take(self.name) or self.take(_BARE) or self.fail(expected)

    def compare(self, left: str, sign: str, right: str) -> Verdicts:
        flipped = parse_number(left) is not None and self.table.find(left) is None
        name, value = (right, left) if flipped else (left, right)
        column, holds = find_column(self.table, name, self.option), _COMPARISONS[sign]
        self.columns.append(column)
        if is_ambiguous(value, ","):
            raise UsageError(
                f"{self.option}: {value} could be a decimal or thousands; write it without the comma"
            )
        if (number := parse_number(value)) is not None:
            cells = [math.nan if cell is None else cell for cell in self.table.numbers_or_none(column)]
            if all(map(math.isnan, cells)):
                raise UsageError(f"{self.option}: column {name!r} of {self.table.path} holds no numbers")
            pairs = [(number, cell) if flipped else (cell, number) for cell in cells]
            return [None if math.isnan(sum(pair)) else holds(*pair) for pair in pairs]
        if holds not in (operator.eq, operator.ne):
            raise UsageError(
                f"{self.option}: {value!r} is not a number; text can only be compared with = or !="
            )
        wanted = _word(value)
        texts = [_word(text) for text in self.table.texts(column)]
        if wanted not in texts:
            seen = ", ".join(sorted(set(self.table.texts(column)) - {""})[:12])
            raise UsageError(f"{self.option}: no row has {value!r} in column {name!r}; it holds {seen}")
        # "none" is an answer in a column of words.
        return [None if is_missing(t) and t not in (wanted, "none") else holds(t, wanted) for t in texts]


def _word(text: str) -> str:
    """Text without the differences that typing brings: case, spacing, a full stop."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split()).rstrip(".")


def _join(left: Verdicts, right: Verdicts, *, decisive: bool) -> Verdicts:
    """`or` if True decides the matter, `and` if False does."""
    pairs = zip(left, right, strict=True)
    return [decisive if decisive in pair else None if None in pair else not decisive for pair in pairs]
