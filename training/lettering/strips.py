"""Lines of small print, as the text reader gets them from the finder."""

import numpy as np

from digitize.reader.common.arrays import Floats, Pixels
from digitize.reader.print.contrast import resized
from digitize.reader.print.text import CAPITAL_PX, STRIP_HEIGHT_PX
from training.lettering import phrases, typefaces, wear

WIDTH_PX = 160
SHAPE = (2 * STRIP_HEIGHT_PX, 2 * WIDTH_PX)


def draw_strip(rng: np.random.Generator) -> tuple[Pixels, str, Floats]:
    """The picture, the characters whose middle is in it, and their columns."""
    style = typefaces.random_style(rng, typefaces.FOR_TEXT)
    text = phrases.line_of_text(rng, 0.75)
    row, middles = typefaces.set_text(text, style)
    capital = 2 * CAPITAL_PX * wear.log_uniform(rng, 0.8, 1.22)
    width = round(row.shape[1] * capital / typefaces.CAPITAL_PX * wear.log_uniform(rng, 0.58, 1.7))
    middles = middles * width / row.shape[1]
    mark = resized(row, width, round(2 * capital))
    left = round(rng.uniform(*sorted((12, SHAPE[1] - width - 12))))
    if "/" in text and rng.random() < 0.8:
        left = round(np.clip(left, *(np.array([0.4, 0.75]) * SHAPE[1] - middles[text.index("/")])))
    top = round(STRIP_HEIGHT_PX - capital + rng.normal(0, 1.7))
    ink = _surroundings(rng, mark, top)
    if rng.random() < 0.1:  # dead dots of a thermal head
        mark[rng.integers(len(mark), size=3)] *= 0.2
    if rng.random() < 0.04:  # upside down, and so not to be read
        mark, text = mark[::-1, ::-1], "".join(c if c == " " else "x" for c in text[::-1])
        middles = width - middles[::-1]
    wear.stamp(ink, mark, left, top)
    pen = np.zeros(SHAPE, np.uint8)
    if rng.random() < 0.15:
        wear.draw_scribble(rng, pen)
    digits = [at for at, character in enumerate(text) if character.isdigit()]
    if digits and rng.random() < 0.15:
        wear.draw_scribble(rng, pen, (left + middles[rng.choice(digits)], STRIP_HEIGHT_PX + rng.normal(0, 6)))
    text = "".join("x" if _buried(pen, left + x) else c for c, x in zip(text, middles, strict=True))
    grey = wear.photograph(rng, ink, pen.astype(np.float32) / 255, capital / 2)
    columns = (middles + left) / 2
    shown = [
        at for at, x in enumerate(columns) if 1 <= x < WIDTH_PX - 2 and text[max(at - 1, 0) : at + 1] != "  "
    ]
    return grey, "".join(text[at] for at in shown), columns[shown]


def _buried(pen: Pixels, x: float) -> bool:
    """Whether handwriting hides the character at this column; it is then not to be guessed."""
    cell = pen[9:-9, max(0, round(x) - 7) : max(0, round(x) + 7)]
    return bool(cell.size and cell.mean() > 0.3 * 255)


def _surroundings(rng: np.random.Generator, mark: Floats, top: int) -> Floats:
    """Grid lines, a panel's edge and a neighbouring line of text."""
    ink = np.zeros(SHAPE, np.float32)
    if rng.random() < 0.4:
        step, strength = rng.integers(30, 160), rng.uniform(0.2, 1)
        for x in range(rng.integers(step), SHAPE[1], step):
            ink[:, x : x + rng.integers(2, 7)] = strength
    for y in (rng.integers(0, 6), rng.integers(34, 40), rng.integers(-40, 80)):
        if y >= 0 and rng.random() < 0.2:
            ink[y : y + rng.integers(1, 4)] = rng.uniform(0.2, 1)
    if rng.random() < 0.12:
        offset = round(rng.choice([-1, 1]) * len(mark) * rng.uniform(0.65, 0.8))
        wear.stamp(ink, mark[:, ::-1], int(rng.integers(-100, 200)), top + offset)
    return ink
