"""Spell out a line of small print, as far as a paper speed needs it."""

from dataclasses import dataclass

import numpy as np

from digitize.reader.common.arrays import Floats, Pixels
from digitize.reader.print import networks
from digitize.reader.print.contrast import even_contrast, resized
from digitize.reader.print.finder import Line

ALPHABET = "_0123456789cmin/.:-分 x"
"""``_`` is the blank, ``x`` any other letter or a hidden one. Case is folded, and a comma is a point."""

STRIP_HEIGHT_PX = 20
CAPITAL_PX = 11.5
"""The network sees a line as a strip with capitals of this height."""

FRAME_PX = 2
"""The network answers for every second column."""

OVERHANG_CAPITALS = 3.0
"""The finder may miss the first or last characters of a line."""


@dataclass(frozen=True)
class Spelling:
    """Characters, each with its probability and its column in the picture."""

    text: str
    probability: Floats
    x_px: Floats


def spell(grey: Pixels, line: Line, *, zoom: float = 1.0, stretch: float = 1.0) -> Spelling:
    """Read a line. ``zoom`` and ``stretch`` give other views of it, for a second opinion."""
    scale = zoom * CAPITAL_PX / line.height_px
    overhang = OVERHANG_CAPITALS * line.height_px
    left, right = max(0, round(line.x_px[0] - overhang)), min(grey.shape[1], round(line.x_px[-1] + overhang))
    columns = np.arange(left, right)
    height = round(STRIP_HEIGHT_PX / scale)
    rows = np.interp(columns, line.x_px, line.y_px) + (np.arange(height) - (height - 1) / 2)[:, None]
    rows = np.clip(rows, 0, grey.shape[0] - 1)
    above = rows.astype(int)
    below = np.minimum(above + 1, grey.shape[0] - 1)
    along = grey[above, columns] * (1 + above - rows) + grey[below, columns] * (rows - above)
    width = max(STRIP_HEIGHT_PX, round(len(columns) * scale * stretch))
    strip = even_contrast(resized(along.astype(np.float32), width, STRIP_HEIGHT_PX))
    spelling = decode(networks.run("text", strip[None])[0])
    return Spelling(spelling.text, spelling.probability, left + spelling.x_px * len(columns) / width)


def decode(scores: Floats) -> Spelling:
    """The best path through scores of shape (alphabet, frames), with repeats and blanks dropped."""
    best = scores.argmax(axis=0)
    probability = 1 / np.exp(scores - scores.max(axis=0)).sum(axis=0)
    starts = np.flatnonzero(np.diff(best, prepend=-1))
    printed = best[starts] > 0
    return Spelling(
        "".join(ALPHABET[index] for index in best[starts][printed]),
        np.maximum.reduceat(probability, starts)[printed],
        FRAME_PX * starts[printed].astype(float),
    )
