"""Tell the maker's running numbers from reorder numbers, scales and labels, as far as one page can."""

from itertools import combinations

from digitize.reader.print.findings import SheetNumber
from digitize.reader.print.lines.line import Direction
from digitize.reader.print.meaning.layout import Layout
from digitize.reader.print.meaning.phrases import Phrase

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


def find_sheet_numbers(phrases: list[Phrase], layout: Layout) -> list[SheetNumber]:
    """The one series that runs best, from left to right. Failing that, a number that stands alone."""
    numbers = [phrase for phrase in phrases if _may_be_one(phrase, layout)]
    numbers.sort(key=lambda phrase: phrase.box.left_mm)
    pairs = [pair for pair in combinations(numbers, 2) if _alike(*pair)]
    constant = {phrase for one, other in pairs if _digits(one) == _digits(other) for phrase in (one, other)}
    running = [pair for pair in pairs if _run(*pair) and not constant & {*pair}]
    if running:
        # A count of the sheets that are left falls, and is shorter.
        first = max(running, key=lambda pair: (_digits(pair[1]) > _digits(pair[0]), len(_digits(pair[0]))))[0]
        members = {
            phrase for pair in running if pair[0] is first or _alike(first, pair[0]) for phrase in pair
        }
        return [_number(phrase, 1.0) for phrase in numbers if phrase in members]
    wordy = [phrase for phrase in phrases if phrase.kinds & {"word", "warning", "date"}]
    alone = [
        phrase
        for phrase in numbers
        if phrase not in constant
        and len(_digits(phrase)) >= _LEAST_DIGITS_ALONE
        and not any(phrase.ends_abruptly(phrase.tokens[0], layout))
        and not any(phrase.is_stacked_on(other) for other in wordy)
        and not any(phrase in pair for pair in pairs)
    ]
    tallest = max(alone, key=lambda phrase: phrase.line.capital_mm, default=None)
    return [_number(tallest, _ALONE)] if tallest else []


def _may_be_one(phrase: Phrase, layout: Layout) -> bool:
    if len(phrase.tokens) > 1 or phrase.kinds != {"number"} or len(_digits(phrase)) not in _DIGITS:
        return False
    on_a_scale = layout.zone(phrase.box) == "panel" and len(_digits(phrase)) < _LEAST_DIGITS_IN_PANEL
    return not on_a_scale and phrase.probability(phrase.tokens[0]) >= _LEAST_PROBABILITY


def _digits(phrase: Phrase) -> str:
    return str(phrase.tokens[0].value)


def _alike(one: Phrase, other: Phrase) -> bool:
    """Whether both have one length, size and place across the paper."""
    level = [phrase.line.direction is Direction.LEVEL for phrase in (one, other)]
    return (
        level[0] == level[1]
        and len(_digits(one)) == len(_digits(other))
        and abs(one.box.top_mm - other.box.top_mm) < one.line.capital_mm
    )


def _run(left: Phrase, right: Phrase) -> bool:
    sheets = int((right.box.left_mm - left.box.left_mm) / _SHORTEST_SHEET_MM)
    step = abs(int(_digits(right)) - int(_digits(left)))
    return 0 < step <= sheets or (step % _LARGEST_STEP == 0 and 0 < step // _LARGEST_STEP <= sheets)


def _number(phrase: Phrase, belief: float) -> SheetNumber:
    return SheetNumber(int(_digits(phrase)), phrase.box, belief * phrase.probability(phrase.tokens[0]))
