"""Tell the maker's running numbers from reorder numbers, scales and labels, as far as one page can."""

from dataclasses import dataclass
from itertools import combinations

from digitize.reader.print.findings import Box, SheetNumber
from digitize.reader.print.meaning.layout import Layout
from digitize.reader.print.meaning.phrases import Phrase
from digitize.reader.print.wording.fields import FIELDS, Token

_DIGITS = range(3, 9)
_LEAST_DIGITS_ALONE = 4
_LEAST_DIGITS_IN_PANEL = 5
"""Shorter ones may be a scale's: some panels count up to 2500."""

_LEAST_PROBABILITY = 0.7
_ALONE = 0.6
"""How far a number is believed that no second one on the page shows to run."""

_SHORTEST_SHEET_MM = 60.0
_LARGEST_STEP = 10
"""Numbers rise or fall by 1 or by 10 from sheet to sheet."""


@dataclass(frozen=True, eq=False)
class _Number:
    phrase: Phrase
    token: Token
    digits: str
    box: Box

    def believed(self, share: float) -> SheetNumber:
        return SheetNumber(int(self.digits), self.box, share * self.phrase.probability(self.token))


def find_sheet_numbers(phrases: list[Phrase], layout: Layout) -> list[SheetNumber]:
    """The one series that runs best, from left to right. Failing that, a number that stands alone."""
    numbers = sorted(_candidates(phrases, layout), key=lambda number: number.box.left_mm)
    pairs = [pair for pair in combinations(numbers, 2) if _alike(*pair)]
    constant = {number for one, other in pairs if one.digits == other.digits for number in (one, other)}
    running = [pair for pair in pairs if _run(*pair) and not constant & {*pair}]
    if running:
        # A count of the sheets that are left falls, and is shorter.
        first, _ = max(running, key=lambda pair: (pair[1].digits > pair[0].digits, len(pair[0].digits)))
        series = {number for pair in running if _alike(first, pair[0]) for number in pair}
        return [number.believed(1.0) for number in numbers if number in series]
    paired = {number for pair in pairs for number in pair}
    alone = [number for number in numbers if number not in paired and _stands_clear(number, phrases, layout)]
    tallest = max(alone, key=lambda number: number.phrase.line.capital_mm, default=None)
    return [tallest.believed(_ALONE)] if tallest else []


def _candidates(phrases: list[Phrase], layout: Layout) -> list[_Number]:
    numbers = [
        _Number(phrase, token, str(token.value), phrase.line.box(token.start, token.stop))
        for phrase in phrases
        for token in phrase.tokens
        if token.kind == "number" and len(str(token.value)) in _DIGITS
    ]
    return [
        number
        for number in numbers
        if number.phrase.probability(number.token) >= _LEAST_PROBABILITY
        and (layout.zone(number.box) != "panel" or len(number.digits) >= _LEAST_DIGITS_IN_PANEL)
    ]


def _stands_clear(number: _Number, phrases: list[Phrase], layout: Layout) -> bool:
    """Whether it is whole, and has no words beside, above or below it to make it some other number."""
    phrase = number.phrase
    wordy = [other for other in phrases if other.kinds & {"word", "warning", *FIELDS}]
    return (
        len(phrase.tokens) == 1
        and len(number.digits) >= _LEAST_DIGITS_ALONE
        and not any(phrase.ends_abruptly(number.token, layout))
        and not any(phrase.is_stacked_on(other) for other in wordy)
    )


def _alike(one: _Number, other: _Number) -> bool:
    """Whether both have one length, direction and place across the paper."""
    return (
        one.phrase.line.direction is other.phrase.line.direction
        and len(one.digits) == len(other.digits)
        and abs(one.box.top_mm - other.box.top_mm) < one.phrase.line.capital_mm
    )


def _run(left: _Number, right: _Number) -> bool:
    sheets = int((right.box.left_mm - left.box.left_mm) / _SHORTEST_SHEET_MM)
    step = abs(int(right.digits) - int(left.digits))
    return 0 < step <= sheets or (step % _LARGEST_STEP == 0 and 0 < step // _LARGEST_STEP <= sheets)
