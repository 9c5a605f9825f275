"""Join a page's visible letters into runs of text."""

from itertools import pairwise
from typing import Any

import numpy as np

from digitize.archive.inputs.pdf.layout import Layout
from digitize.archive.inputs.pdf.letters import Letter, visible_letters
from digitize.reader.common.arrays import Floats, Pixels
from digitize.reader.common.page import TextLine

# Between letters. A space is about 0.28 em wide, and two of a typewriter's are 1.2.
_SPACE_EM, _APART_EM = 0.15, 1.3
_SAME_LINE_EM = 0.3
# As a share of the em, in size and direction together.
_SAME_TYPE = 0.3


def visible_text(page: Any, layout: Layout, drawn: Pixels, size_px: tuple[int, ...]) -> tuple[TextLine, ...]:
    """`drawn` is the page at `layout`. The corners are for that picture resized to `size_px`."""
    inks = visible_letters(page, layout, drawn)
    runs: list[list[Letter]] = []
    for letter in inks:
        if runs and _follows(runs[-1][-1], letter):
            runs[-1].append(letter)
        elif letter.ahead.any():
            runs.append([letter])
    lines = []
    for run in runs:
        corners = _corners(np.concatenate([inks[letter] for letter in run]), run[0], 0.5 / layout.scale.max())
        corners_px = (corners * layout.scale + layout.shift_px) / layout.size_px * size_px - 0.5
        lines.append(TextLine(_wording(run), tuple((x, y) for x, y in corners_px.tolist())))
    return tuple(lines)


def _axes(letter: Letter) -> Floats:
    """Unit vectors along the line, and from its top to its foot."""
    x, y = letter.ahead / np.hypot(*letter.ahead)
    return np.array([[x, y], [-y, x]])


def _follows(last: Letter, letter: Letter) -> bool:
    em = np.hypot(*last.ahead)
    along, down = _axes(last) @ (letter.origin - last.origin) / em
    same_type = np.hypot(*(letter.ahead - last.ahead)) < _SAME_TYPE * em
    return bool(same_type and abs(down) < _SAME_LINE_EM and along >= 0 and _gap_em(last, letter) < _APART_EM)


def _gap_em(last: Letter, letter: Letter) -> float:
    along = _axes(last)[0]
    start, end = (letter.room * along).min(axis=0).sum(), (last.room * along).max(axis=0).sum()
    return float((start - end) / np.hypot(*last.ahead))


def _wording(run: list[Letter]) -> str:
    text = run[0].character
    for last, letter in pairwise(run):
        is_spaced = letter.after_space or _gap_em(last, letter) > _SPACE_EM
        text += f" {letter.character}" if is_spaced else letter.character
    return text


def _corners(ink: Floats, first: Letter, margin: float) -> Floats:
    axes = _axes(first)
    in_line = ink @ axes.T
    (left, top), (right, bottom) = in_line.min(axis=0) - margin, in_line.max(axis=0) + margin
    return np.array([[left, top], [right, top], [right, bottom], [left, bottom]]) @ axes
