"""Part lines into phrases, the words that were printed together, and find the fields that are spoilt."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from digitize.reader.print.findings import Box
from digitize.reader.print.lines.line import Direction, Line
from digitize.reader.print.meaning.layout import Layout
from digitize.reader.print.wording.alphabet import UNREAD
from digitize.reader.print.wording.fields import FIELDS, Kind, Token, parse

_WIDEST_GAP_PITCHES = 4.6
"""Between the middles of two characters: three spaces, but not four."""

_STACK_CAPITALS = 2.5
"""The lines of one block of print are at most this far apart."""

_EDGE_PITCHES = 1.8
"""With less room than this before the paper's edge, a character may be missing after a space."""

_SCRAPS = " ?*':./-"
"""What the paper's edge or a cut character is read as."""

_AFTER_A_DATE = " ,.)г"  # noqa: RUF001
"""Anything else right after a short year is a misread digit of a long one: 20i1 is not 2020."""

_OVERHANG_MM = 6.0
"""Paper often ends this little beyond its grid. Print that reaches further shows that it goes on."""

_HOLE_PITCHES = 1.65
"""Neighbours in a word are never this far apart."""

_LEAST_LEGIBLE = 0.65
"""A word whose letters are less likely is probably a stain, a trace or print that shows through."""

_SPACE_PITCHES = 1.3
"""In widely set print, 13 or 0.1 may be read with a space in it. A real one parts digits further."""


@dataclass(frozen=True, eq=False)
class Phrase:
    line: Line
    tokens: tuple[Token, ...]

    @cached_property
    def kinds(self) -> frozenset[Kind]:
        return frozenset(token.kind for token in self.tokens)

    @cached_property
    def box(self) -> Box:
        return self.line.box(self.tokens[0].start, self.tokens[-1].stop)

    @cached_property
    def span_mm(self) -> tuple[float, float]:
        """From the first character's middle to the last one's, in the direction of reading."""
        return float(self.line.along_mm[self.tokens[0].start]), float(
            self.line.along_mm[self.tokens[-1].stop - 1]
        )

    @cached_property
    def below_mm(self) -> float:
        return float(self.line.below_mm[self.tokens[0].start])

    def probability(self, token: Token) -> float:
        printed = [at for at in range(token.start, token.stop) if self.line.text[at] != " "]
        if token.kind == "speed":
            # The amount and its cm or mm decide, and an m that might have been mV.
            amount = [at for at in printed if not self.line.text[at].isalpha() and self.line.text[at] != "/"]
            printed = printed[: len(amount) + 1] + printed[-1:] * token.open_right
        return float(self.line.probability[printed].prod())

    def is_stacked_on(self, other: "Phrase") -> bool:
        """Whether one of the two stands right above the other."""
        if self.line.direction is not other.line.direction or self.line is other.line:
            return False
        (start, stop), (other_start, other_stop) = self.span_mm, other.span_mm
        capital_mm = max(self.line.capital_mm, other.line.capital_mm)
        near = 0.7 < abs(self.below_mm - other.below_mm) / capital_mm < _STACK_CAPITALS
        return near and start < other_stop and other_start < stop

    def ends_abruptly(self, token: Token, layout: Layout) -> tuple[bool, bool]:
        """Whether characters may be missing before the token, and after it."""
        line = self.line
        if line.exact:
            return False, False
        before, after = line.text[: token.start], line.text[token.stop :]
        hidden_before = before.rstrip(":./-,").endswith(UNREAD)
        # AM or PM would follow after a space.
        hidden_after = (after.lstrip(" ") if token.kind == "time" else after).startswith(UNREAD)
        if token.kind == "date":
            hidden_after = after[:1] not in _AFTER_A_DATE
        if token.kind == "speed":
            hidden_before |= self._continues_a_number(token)
            # The speller ends a word with a space, unless it sees more there than it can read.
            hidden_after |= not after
        if line.direction is not Direction.LEVEL:
            return hidden_before, hidden_after
        box, room_mm = line.box(token.start, token.stop), _EDGE_PITCHES * line.widest_pitch_mm
        to_left_mm = box.left_mm - layout.x_mm[0], box.left_mm - layout.picture.left_mm
        to_right_mm = layout.x_mm[1] - box.right_mm, layout.picture.right_mm - box.right_mm
        cut_before = not before.strip(_SCRAPS) and _at_edge(*to_left_mm, room_mm)
        room_mm += line.pitch_mm * (token.kind == "time")
        cut_after = len(after.strip(_SCRAPS)) < 2 and _at_edge(*to_right_mm, room_mm)
        return hidden_before or cut_before, hidden_after or cut_after

    def _continues_a_number(self, speed: Token) -> bool:
        line, at = self.line, self.tokens.index(speed)
        before = line.text[: speed.start].rstrip()
        if not at or self.tokens[at - 1].kind in FIELDS or not before.rstrip(".")[-1:].isdigit():
            return False
        gap_mm = float(line.along_mm[speed.start] - line.along_mm[len(before) - 1])
        return gap_mm < _SPACE_PITCHES * line.pitch_mm or before.split()[-1] == "0."


def _at_edge(to_grid_end_mm: float, to_picture_end_mm: float, room_mm: float) -> bool:
    return -_OVERHANG_MM < to_grid_end_mm < room_mm or to_picture_end_mm < room_mm


def phrases_in(lines: Iterable[Line]) -> list[Phrase]:
    return [Phrase(line, tuple(tokens)) for line in lines for tokens in _part(line)]


def _part(line: Line) -> list[list[Token]]:
    """A phrase ends at a wide gap, and before it would have a second time, date or speed."""
    widest_mm = _WIDEST_GAP_PITCHES * line.widest_pitch_mm
    parts: list[list[Token]] = []
    for token in parse(line.text):
        if token.kind == "word" and line.probability[token.start : token.stop].mean() < _LEAST_LEGIBLE:
            token = replace(token, kind="debris")
        if token.kind in ("time", "date", "number") and _has_a_hole(line, token):
            token = Token("debris", token.start, token.stop)
        if not parts or _gap_mm(line, parts[-1][-1], token) > widest_mm:
            parts.append([token])
            continue
        tokens = [*parts.pop(), token]
        start = _next_stamp(line, tokens)
        parts += [tokens[:start], tokens[start:]] if start else [tokens]
    return parts


def _has_a_hole(line: Line, token: Token) -> bool:
    """Whether a digit is missing within it, as one is that a trace hides: 2 /04/90 was the 21st."""
    text, steps_mm = line.text[token.start : token.stop], np.diff(line.along_mm[token.start : token.stop])
    return not line.exact and any(
        step_mm > _HOLE_PITCHES * line.widest_pitch_mm and " " not in pair and any(map(str.isdigit, pair))
        for pair, step_mm in zip(pairwise(text), steps_mm, strict=True)
    )


def _next_stamp(line: Line, tokens: list[Token]) -> int:
    """The token with which a second stamp begins, given that only the last one can have shown it; or 0."""
    last, kinds = len(tokens) - 1, [token.kind for token in tokens]
    fields = [kind for kind in kinds[:last] if kind in FIELDS]
    if kinds[last] == "time" and kinds[last - 1] == "pointer":
        return last - 1 if fields else 0
    if kinds[last] not in fields:
        return 0
    if kinds[last] == fields[0] != "speed":
        return last
    # The line began with the tail of a stamp.
    earlier = kinds.index(kinds[last])
    gaps_mm = [_gap_mm(line, tokens[at], tokens[at + 1]) for at in range(earlier, last)]
    return earlier + 1 + int(np.argmax(gaps_mm))


def _gap_mm(line: Line, left: Token, right: Token) -> float:
    return float(line.along_mm[right.start] - line.along_mm[left.stop - 1])
