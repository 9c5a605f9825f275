"""Rules such as `pH < 7.05 or (BDecf >= 12 and Apgar5 < 7)`, parsed and never evaluated as code.

A comparison with a missing value is neither true nor false; `and`, `or` and `not` pass that on as SQL does.
"""

import operator
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NoReturn

from analysis.common.errors import UsageError
from analysis.common.tables import Table
from analysis.common.tables.numbers import is_ambiguous, parse_number
from analysis.study.cohort.cells import MISSING_CODES, Value, is_unknown, read_values, spelled_number, word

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
    faults: dict[tuple[int, int], str]
    """By row and column: why a number was not believed."""


def apply_rule(text: str, table: Table, option: str) -> Rule:
    """Judge every row. `option` names the rule in messages."""
    parser = _Parser(text, table, option)
    verdicts = parser.either(depth=0)
    if parser.rest:
        parser.fail("'and' or 'or'")
    return Rule(text, verdicts, tuple(dict.fromkeys(parser.columns)), parser.faults)


def find_column(table: Table, name: str, option: str) -> int:
    if (column := table.find(name)) is None:
        listed = ", ".join(column for column in table.columns if column)
        raise UsageError(f"{option}: {table.path} has no column {name!r}; it has {listed}")
    return column


class _Parser:
    def __init__(self, text: str, table: Table, option: str) -> None:
        self.rest, self.table, self.option = text.strip(), table, f"{option} {text!r}"
        self.columns: list[int] = []
        self.faults: dict[tuple[int, int], str] = {}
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
        flipped = (parse_number(left), spelled_number(left)) != (None, None) and self.table.find(left) is None
        name, value = (right, left) if flipped else (left, right)
        column, holds = find_column(self.table, name, self.option), _COMPARISONS[sign]
        self.columns.append(column)
        if is_ambiguous(value, ","):
            raise UsageError(
                f"{self.option}: {value} could be a decimal or thousands; write it without the comma"
            )
        cells = read_values(self.table, column)
        number = parse_number(value)
        if number is None and any(cell.known for cell in cells):
            number = spelled_number(value)
        if number is not None:
            if not any(cell.known or cell.fault for cell in cells):
                raise UsageError(f"{self.option}: column {name!r} of {self.table.path} holds no numbers")
            self.faults |= {(row, column): cell.fault for row, cell in enumerate(cells) if cell.fault}
            return [_compared(cell, holds, number, flipped=flipped) for cell in cells]
        if holds not in (operator.eq, operator.ne):
            raise UsageError(
                f"{self.option}: {value!r} is not a number; text can only be compared with = or !="
            )
        wanted = word(value)
        texts = [word(text) for text in self.table.texts(column)]
        if wanted not in texts:
            seen = ", ".join(sorted(set(self.table.texts(column)) - {""})[:12])
            raise UsageError(f"{self.option}: no row has {value!r} in column {name!r}; it holds {seen}")
        unknown = [is_unknown(text) or parse_number(text) in MISSING_CODES for text in texts]
        return [
            None if lacks and t != wanted else holds(t, wanted)
            for t, lacks in zip(texts, unknown, strict=True)
        ]


def _compared(cell: Value, holds: Callable[[Any, Any], bool], number: float, *, flipped: bool) -> bool | None:
    """A censored value decides if all that it could be gives one answer."""
    could_be = (cell.low, cell.high, min(max(number, cell.low), cell.high))
    answers = {holds(number, value) if flipped else holds(value, number) for value in could_be}
    return answers.pop() if cell.known and len(answers) == 1 else None


def _join(left: Verdicts, right: Verdicts, *, decisive: bool) -> Verdicts:
    """`or` if True decides the matter, `and` if False does."""
    pairs = zip(left, right, strict=True)
    return [decisive if decisive in pair else None if None in pair else not decisive for pair in pairs]
