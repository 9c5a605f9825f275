"""The identity tape: `NAME/NNN NAME/NNN` in five-channel ITA2 teleprinter code.

A column is a number from 0 to 31 whose lowest bit is channel 1, the tape's top row.
"""

import re
from collections.abc import Iterable

from stencils.stencil import Tape

FEED_ROW = 2
BIT_ROWS = (0, 1, 3, 4, 5)
UNKNOWN = "?"

_BLANK, _SPACE, _TO_FIGURES, _TO_LETTERS = 0, 4, 27, 31
# Indexed by column. Signs that no identity holds are left unknown.
_LETTERS = "?E?A SIU?DRJNFCKTZLWHYPQOBG?MXV?"
_FIGURES = "?3?- ?87??4?????5??2?6019????/??"
_NAME = "[A-Z0-9-]+"
_COPY = re.compile(rf"({_NAME})/(?!000)([0-9]{{3}})")
# Blank columns before the text, which leave an end to hold the tape by.
_LEADER = 2


class TapeError(ValueError):
    """A name or number cannot go on a tape. The message gives the cause and the mend."""


def encode(text: str) -> list[int]:
    """The columns for a text, with a shift before each run of letters or figures and after each space."""
    columns, shift = [], None
    for character in text:
        if character == UNKNOWN or character not in _LETTERS + _FIGURES:
            raise TapeError(f"a tape cannot carry {character!r}; use A-Z, 0-9 and the hyphen")
        if character == " ":
            columns.append(_SPACE)
            shift = None
            continue
        needed, table = (_TO_LETTERS, _LETTERS) if character in _LETTERS else (_TO_FIGURES, _FIGURES)
        if needed != shift:
            columns.append(shift := needed)
        columns.append(table.index(character))
    return columns


def decode(columns: Iterable[int]) -> str:
    """The text of any columns, with `?` for what is no part of an identity or lacks its shift."""
    text, table = "", None
    for column in columns:
        if column in (_TO_LETTERS, _TO_FIGURES):
            table = _LETTERS if column == _TO_LETTERS else _FIGURES
        elif column == _SPACE:
            text, table = text + " ", None
        elif column != _BLANK:
            text += table[column] if table else UNKNOWN
    return text


def identity_text(recording: str, number: int) -> str:
    if not re.fullmatch(_NAME, recording):
        raise TapeError(f"{recording!r} cannot go on a tape; name recordings with A-Z, 0-9 and the hyphen")
    if not 1 <= number <= 999:
        raise TapeError(f"exposure {number} cannot go on a tape; numbers run from 1 to 999")
    return f"{recording}/{number:03d} {recording}/{number:03d}"


def identities(text: str) -> list[tuple[str, int]]:
    """Recording and number from each copy that is whole: two on an undamaged tape."""
    matches = [_COPY.fullmatch(word) for word in text.split()]
    if not any(matches):  # The space between the copies may be what is damaged.
        matches = [_COPY.match(text)]
    return [(match[1], int(match[2])) for match in matches if match]


def holes_mm(tape: Tape, text: str) -> list[tuple[float, float, float]]:
    """x, y and diameter on the card of every hole of a tape with this text, the feed holes too."""
    columns = encode(text)
    if len(columns) > tape.columns:
        raise TapeError(
            f"{text!r} takes {len(columns)} columns and this stencil's tape has {tape.columns}; "
            "shorten the name, or change less often between letters and digits"
        )
    first = min(_LEADER, tape.columns - len(columns))
    holes = [(index, FEED_ROW, tape.feed_hole_mm) for index in range(tape.columns)]
    for index, column in enumerate(columns, first):
        holes += [(index, row, tape.hole_mm) for bit, row in enumerate(BIT_ROWS) if column >> bit & 1]
    return [(tape.left_mm + i * tape.pitch_mm, tape.top_mm + j * tape.pitch_mm, size) for i, j, size in holes]
