"""Gather the phrases of each stamp, which may stand side by side or on several lines."""

from dataclasses import dataclass

from digitize.reader.print.findings import Box
from digitize.reader.print.lines.line import Direction
from digitize.reader.print.meaning.phrases import Phrase
from digitize.reader.print.wording.fields import FIELDS, Kind, Token

_FOLLOWING_PITCHES = 12.0
"""A date or a speed this far after a time still belongs to it."""


@dataclass(eq=False)
class Block:
    """Phrases with at most one time, date and speed between them. The first has the time, if any has."""

    phrases: list[Phrase]
    crowded: bool = False
    """Other text stands right above or below it, as on a label or in a page's header."""

    @property
    def kinds(self) -> set[Kind]:
        return {kind for phrase in self.phrases for kind in phrase.kinds}

    @property
    def level(self) -> bool:
        return self.phrases[0].line.direction is Direction.LEVEL

    def tokens(self, *kinds: Kind) -> list[tuple[Phrase, Token]]:
        return [(phrase, token) for phrase in self.phrases for token in phrase.tokens if token.kind in kinds]

    @property
    def words(self) -> list[str]:
        """The unknown ones."""
        return [phrase.line.text[token.start : token.stop] for phrase, token in self.tokens("word")]

    @property
    def bare(self) -> bool:
        """Whether it has none of what else a stamp has beside its time."""
        return not self.kinds & {"date", "speed", "pointer", "mode"}

    @property
    def box(self) -> Box:
        """Around what is the stamp's own: other words, which may be names, stay outside where they can."""
        own = self.tokens(*FIELDS, "mode", "pointer", "caption")
        boxes = [phrase.line.box(token.start, token.stop) for phrase, token in own]
        return Box(
            min(box.left_mm for box in boxes),
            min(box.top_mm for box in boxes),
            max(box.right_mm for box in boxes),
            max(box.bottom_mm for box in boxes),
        )

    def shares_row_with(self, other: "Block") -> bool:
        one, two = self.phrases[0], other.phrases[0]
        return self.level and other.level and abs(one.below_mm - two.below_mm) < 0.7 * one.line.capital_mm


def gather(phrases: list[Phrase]) -> list[Block]:
    blocks = [Block([phrase]) for phrase in phrases if "time" in phrase.kinds]
    rest = [phrase for phrase in phrases if "time" not in phrase.kinds and phrase.kinds & {*FIELDS, "mode"}]
    while rest:
        # Those that join a block go first: a third line may reach its block only through the second.
        pairs = ((phrase, block) for phrase in rest for block in blocks if _belongs(phrase, block))
        phrase, block = next(pairs, (rest[0], None))
        rest.remove(phrase)
        if block:
            block.phrases.append(phrase)
        else:
            blocks.append(Block([phrase]))
    wordy = [phrase for phrase in phrases if phrase.kinds & {"word", "warning"}]
    for block in blocks:
        others = [phrase for phrase in wordy if phrase not in block.phrases]
        block.crowded = any(own.is_stacked_on(other) for own in block.phrases for other in others)
    return blocks


def _belongs(phrase: Phrase, block: Block) -> bool:
    if not any(phrase.is_stacked_on(own) or _follows(phrase, own) for own in block.phrases):
        return False
    return not phrase.kinds & block.kinds & {*FIELDS} and "warning" not in phrase.kinds


def _follows(phrase: Phrase, leader: Phrase) -> bool:
    line = leader.line
    return (
        0 < phrase.span_mm[0] - leader.span_mm[1] < _FOLLOWING_PITCHES * line.pitch_mm
        and phrase.line.direction is line.direction
        and abs(phrase.below_mm - leader.below_mm) < 0.7 * line.capital_mm
    )
